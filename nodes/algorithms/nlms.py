"""MD-NLMS, and its direction for any number of bands: Δ = Σ φ_i·u_i / (‖u_i‖² + ε), as in (9)."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.compiling import inlined
from ...support.kernels.packs import Pack, filled, fma, load, store
from ...support.registry import Key
from .contract import Algorithm, AlgorithmSettings, Filters, Operations, Stage, Theory
from .lms import sum_rows
from .rows import PLAIN_ROWS, row_start

REGULARIZATION = Key(
    "regularization",
    float,
    "auto",
    least=0,
    by_entry=True,
    meaning='The constant ε that keeps the normalisation from dividing by 0. `"auto"` '
    "is 0.01·M times the node's mean input power. A table gives a value by "
    "algorithm, as in `{ md-nmsaf = 1e-8, others = 1e-3 }`.",
)
_LEAST_REGULARIZATION = 1e-100  # This keeps the gain of a nearly silent regressor finite.
_AUTO_REGULARIZATION = 0.01  # The automatic ε is this share of a regressor's mean energy.


class Normaliser(NamedTuple):
    regularization: np.ndarray  # tiles × 8


def regularization(settings: AlgorithmSettings) -> np.ndarray:
    """Return ε for each node."""
    given, power = settings.values["regularization"], settings.input_power
    if given == "auto":
        given = _AUTO_REGULARIZATION * settings.taps * power
    return np.maximum(np.broadcast_to(given, power.shape), _LEAST_REGULARIZATION)


def make_normaliser(settings: AlgorithmSettings, allocator: Allocator) -> Normaliser:
    return Normaliser(
        allocator.layout.tiled_by_node(regularization(settings)[allocator.layout.nodes])
    )


@inlined
def inner_product(ring: np.ndarray, first: int, second: int, taps: int) -> Pack:
    """Return the inner product of the regressors that start at these two places in the ring."""
    even, odd, mask = filled(0.0), filled(0.0), len(ring) - 1
    for m in range(taps):  # Two sums alternate, so that the processor can overlap them.
        product = fma(load(ring, (first - m) & mask), load(ring, (second - m) & mask), even)
        even, odd = odd, product
    return even + odd


@inlined
def normalise_and_sum(state: Normaliser, filters: Filters, tile: int, n: int) -> None:
    start, taps = row_start(filters, n, 0), filters.delta.shape[1]
    epsilon = load(state.regularization, tile)
    for band in range(len(filters.bank)):
        ring, gains = filters.bands[tile, band], filters.errors[tile, band]
        store(gains, load(gains, 0) / (inner_product(ring, start, start, taps) + epsilon), 0)
    sum_rows(filters, tile, n)


def normalised_operations(settings: AlgorithmSettings, n: np.ndarray, m: np.ndarray) -> Operations:
    """Return MD-NMSAF's operations from Table I, which has no row for MD-NSAF or MD-NLMS."""
    taps, bands = settings.taps, len(settings.bank)
    return Operations((m + n + bands + 2) * taps + 2, (m + n + 2 * bands - 1) * taps - bands)


NORMALISED = Stage(make_normaliser, normalise_and_sum, [REGULARIZATION])
MD_NLMS = Algorithm("md-nlms", PLAIN_ROWS, NORMALISED, normalised_operations, theory=Theory.ALWAYS)
