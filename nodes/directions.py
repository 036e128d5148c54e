"""Directions Δ: where an update moves the weights, given the scores φ_i of its rows.

    plain         φ·u
    projection    U·(εI + UᵀU)⁻¹·φ
    subband       Σ φ_i·u_i / (‖u_i‖² + ε)    (9)

A subband update is a projection of order one in each band, and so is NLMS in its only band.
"""

from typing import NamedTuple

import numpy as np

from ..messaging.compiled.kernels import inlined, kernel
from ..messaging.compiled.memory import aligned
from ..messaging.compiled.packs import WIDTH, Pack, fma, load, spread, store, where
from ..messaging.lanes import Layout
from .blueprint import PLAIN, Algorithm
from .regressors import Rows

_ROUNDING = 1e-15  # a pivot this far below its diagonal entry is rounding error


class Direction(NamedTuple):
    normalised: bool
    regularization: np.ndarray  # tiles × 8
    gram: np.ndarray  # scratch, order × order × 8
    delta: np.ndarray  # tiles × taps × 8


def make_direction(algorithm: Algorithm, layout: Layout) -> Direction:
    return Direction(
        algorithm.direction != PLAIN,
        layout.by_node(algorithm.regularization[layout.nodes]),
        aligned(algorithm.order, algorithm.order, WIDTH),
        aligned(layout.tiles, algorithm.taps, WIDTH),
    )


@inlined
def _product(ring: np.ndarray, first: int, second: int, taps: int) -> Pack:
    """u(first)ᵀu(second)."""
    even, odd, mask = spread(0.0), spread(0.0), len(ring) - 1
    for m in range(taps):  # two sums take turns, so that neither waits for the other
        product = fma(load(ring, (first - m) & mask), load(ring, (second - m) & mask), even)
        even, odd = odd, product
    return even + odd


@inlined
def _solve(gram: np.ndarray, gains: np.ndarray) -> None:
    """Overwrite ``gains`` with gram⁻¹·gains by LDLᵀ, from the lower triangle.

    A row that the earlier ones explain to rounding error, as with constant input, gets no gain.
    """
    order = len(gains)
    for i in range(order):
        diagonal = load(gram, i, i)
        pivot, gain = diagonal, load(gains, i)
        for j in range(i):
            entry = load(gram, i, j)
            for k in range(j):
                entry -= load(gram, i, k) * load(gram, k, j)
            factor = entry * load(gram, j, j)
            store(gram, entry, i, j)
            store(gram, factor, j, i)
            pivot -= entry * factor
            gain -= factor * load(gains, j)
        store(gram, where(pivot > diagonal * _ROUNDING, 1.0 / pivot, 0.0), i, i)
        store(gains, gain, i)
    for i in range(order - 1, -1, -1):
        gain = load(gains, i) * load(gram, i, i)
        for j in range(i + 1, order):
            gain -= load(gram, i, j) * load(gains, j)
        store(gains, gain, i)


@kernel
def direct(direction: Direction, rows: Rows, n: int) -> None:
    """Find Δ from the scores in ``rows.errors``."""
    gram, (tiles, taps, _) = direction.gram, direction.delta.shape
    now, mask = (n + 1) * len(rows.bank) - 1, rows.bands.shape[2] - 1
    for tile in range(tiles):
        delta, regularization = direction.delta[tile], load(direction.regularization, tile)
        for m in range(taps):
            store(delta, spread(0.0), m)
        for band in range(len(rows.bank)):
            ring, gains = rows.bands[tile, band], rows.errors[tile, band]
            if direction.normalised:
                for i in range(rows.order):
                    for j in range(i + 1):
                        store(gram, _product(ring, now - i, now - j, taps), i, j)
                    store(gram, load(gram, i, i) + regularization, i, i)
                _solve(gram, gains)
            for lag in range(rows.order):
                gain = load(gains, lag)
                for m in range(taps):
                    store(delta, fma(gain, load(ring, (now - lag - m) & mask), load(delta, m)), m)
