"""MD-LMS, whose direction is Δ = Σ φ_i·u_i. The normalised directions end with this sum too."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import filled, fma, load, store
from .contract import Algorithm, AlgorithmSettings, Filters, Operations, Stage, Theory, no_state
from .rows import PLAIN_ROWS, row_start


@kernel
def sum_rows(filters: Filters, tile: int, n: int) -> None:
    """Set Δ to the sum of the regressors, each multiplied by its entry in ``filters.errors``."""
    mask, delta = filters.bands.shape[2] - 1, filters.delta[tile]
    if len(filters.bank) == filters.order == 1:
        gain, start = load(filters.errors, tile, 0, 0), row_start(filters, n, 0)
        for m in range(len(delta)):
            store(delta, fma(gain, load(filters.bands, tile, 0, start - m & mask), 0.0), m)
        return
    for m in range(0, len(delta), 4):  # Four sums are computed at once, and stay in registers.
        a = b = c = d = filled(0.0)
        for band in range(len(filters.bank)):
            ring = filters.bands[tile, band]
            for lag in range(filters.order):
                gain, t = load(filters.errors, tile, band, lag), row_start(filters, n, lag) - m
                a, b = (
                    fma(gain, load(ring, t & mask), a),
                    fma(gain, load(ring, t - 1 & mask), b),
                )
                c = fma(gain, load(ring, t - 2 & mask), c)
                d = fma(gain, load(ring, t - 3 & mask), d)
        for i, total in enumerate((a, b, c, d)):
            if m + i < len(delta):
                store(delta, total, m + i)


@inlined
def _update(state: tuple[()], filters: Filters, tile: int, n: int) -> None:
    sum_rows(filters, tile, n)


def _operations(settings: AlgorithmSettings, n: np.ndarray, m: np.ndarray) -> Operations:
    """Return the operations that the paper's Table I gives."""
    return Operations((m + n + 1) * settings.taps + 1, (m + n) * settings.taps)


MD_LMS = Algorithm("md-lms", PLAIN_ROWS, Stage(no_state, _update), _operations, theory=Theory.LMS)
