"""Diffusion RLS. It takes the full step g·e, which μ does not scale.

    g = P·u / (λ + uᵀP·u),    P ← (P − g·uᵀP) / λ,    starting from P = I/ε

Only the lower triangle of P is kept, so rounding cannot make it unsymmetric. In a direction that
the input does not excite, as in silence, P would grow until rounding ruins it. A node therefore
stops forgetting while any element of P's diagonal is above a ceiling.
"""

from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.compiling import kernel
from ...support.kernels.maths import maximum
from ...support.kernels.packs import filled, fma, load, store, where
from .contract import Algorithm, AlgorithmSettings, Filters, Operations, Stage
from .huber import FORGETTING
from .nlms import REGULARIZATION, regularization
from .rows import PLAIN_ROWS, regressor, row_start

_CEILING = 1e10  # The ceiling is this value divided by the input's power.
_LEAST_POWER = 1e-90


class Rls(NamedTuple):
    forgetting: float  # λ
    ceiling: np.ndarray  # tiles × 8
    inverse: np.ndarray  # the lower triangle of P row by row, tiles × M(M + 1)/2 × 8
    product: np.ndarray  # scratch for P·u


def _init(settings: AlgorithmSettings, allocator: Allocator) -> Rls:
    if not settings.values["forgetting"]:
        raise InputError("algorithm.forgetting should be above 0 for md-rls; 0.99 to 1 is usual")
    layout, taps = allocator.layout, settings.taps
    ceiling = _CEILING / np.maximum(settings.input_power, _LEAST_POWER)
    start = np.minimum(1 / regularization(settings), ceiling)
    inverse, rows = allocator.tiled("rls.inverse", taps * (taps + 1) // 2), np.arange(taps)
    inverse[:, rows * (rows + 3) // 2] = layout.tiled_by_node(start[layout.nodes])[:, None]
    ceiling = layout.tiled_by_node(ceiling[layout.nodes])
    return Rls(settings.values["forgetting"], ceiling, inverse, allocator.tiled(SCRATCH, taps))


@kernel
def _update(state: Rls, filters: Filters, tile: int, n: int) -> None:
    inverse, product, taps = state.inverse[tile], state.product[tile], filters.delta.shape[1]
    usable, largest, at = load(filters.usable, tile) > 0.0, filled(0.0), 0
    start = row_start(filters, n, 0)
    for i in range(taps):
        own, total = regressor(filters, tile, 0, start - i), filled(0.0)
        for j in range(i):
            entry = load(inverse, at + j)
            total = fma(entry, regressor(filters, tile, 0, start - j), total)
            store(product, fma(entry, own, load(product, j)), j)
        store(product, fma(load(inverse, at + i), own, total), i)
        largest, at = maximum(largest, load(inverse, at + i)), at + i + 1

    keep = where(largest > load(state.ceiling, tile), 1.0, state.forgetting)
    divisor = keep
    for i in range(taps):
        divisor = fma(load(product, i), regressor(filters, tile, 0, start - i), divisor)
    error, growth, at = load(filters.errors, tile, 0, 0), 1.0 / keep, 0
    for i in range(taps):
        gain = load(product, i) / divisor
        store(filters.delta, gain * error, tile, i)
        for j in range(i + 1):
            entry = load(inverse, at + j)
            store(inverse, where(usable, (entry - gain * load(product, j)) * growth, entry), at + j)
        at += i + 1


def _operations(settings: AlgorithmSettings, n: np.ndarray, m: np.ndarray) -> Operations:
    """Count the operations for P·u, and two products for each element of the triangle."""
    taps = settings.taps
    return Operations(
        2 * taps**2 + (m + n + 5) * taps + 1, taps * (3 * taps + 1) // 2 + (m + n + 1) * taps
    )


_DIRECTION = Stage(_init, _update, [REGULARIZATION, FORGETTING])
MD_RLS = Algorithm("md-rls", PLAIN_ROWS, _DIRECTION, _operations, own_step=True)
