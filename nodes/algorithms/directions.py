"""Directions Δ: where an update moves the weights, given the scores φ_i of its rows.

    plain         φ·u
    projection    U·(εI + UᵀU)⁻¹·φ
    subband       Σ φ_i·u_i / (‖u_i‖² + ε)    (9)

A subband update is a projection of order one in each band, and so is NLMS in its only band.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, Pack, filled, fma, load, store, where
from ...support.kernels.store import SCRATCH, Store
from .contract import PLAIN, Algorithm
from .rows import Rows

_ROUNDING = 1e-15  # a pivot this far below its diagonal entry is rounding error


class Direction(NamedTuple):
    normalised: bool
    regularization: np.ndarray  # tiles × 8
    gram: np.ndarray  # scratch, order × order × 8
    delta: np.ndarray  # tiles × taps × 8


def make_direction(algorithm: Algorithm, store: Store) -> Direction:
    layout = store.layout
    return Direction(
        algorithm.direction != PLAIN,
        layout.tiled_by_node(algorithm.regularization[layout.nodes]),
        aligned(algorithm.order, algorithm.order, WIDTH),
        store.tiled(SCRATCH, algorithm.taps),
    )


@inlined
def _product(ring: np.ndarray, first: int, second: int, taps: int) -> Pack:
    """u(first)ᵀu(second)."""
    even, odd, mask = filled(0.0), filled(0.0), len(ring) - 1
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


@inlined
def _normalise(direction: Direction, rows: Rows, tile: int, now: int) -> None:
    """Turn one tile's scores into gains."""
    gram, taps = direction.gram, direction.delta.shape[1]
    regularization = load(direction.regularization, tile)
    for band in range(len(rows.bank)):
        ring, gains = rows.bands[tile, band], rows.errors[tile, band]
        if rows.order == 1:
            store(gains, load(gains, 0) / (_product(ring, now, now, taps) + regularization), 0)
            continue
        for i in range(rows.order):
            for j in range(i + 1):
                store(gram, _product(ring, now - i, now - j, taps), i, j)
            store(gram, load(gram, i, i) + regularization, i, i)
        _solve(gram, gains)


@kernel
def direct(direction: Direction, rows: Rows, tile: int, n: int) -> None:
    """Find Δ from the scores in ``rows.errors``."""
    now, mask = (n + 1) * len(rows.bank) - 1, rows.bands.shape[2] - 1
    if direction.normalised:
        _normalise(direction, rows, tile, now)
    delta = direction.delta[tile]
    for m in range(0, len(delta), 4):  # four sums at once, kept in registers
        a = b = c = d = filled(0.0)
        for band in range(len(rows.bank)):
            ring = rows.bands[tile, band]
            for lag in range(rows.order):
                gain, t = load(rows.errors, tile, band, lag), now - lag - m
                a, b = (
                    fma(gain, load(ring, t & mask), a),
                    fma(gain, load(ring, t - 1 & mask), b),
                )
                c = fma(gain, load(ring, t - 2 & mask), c)
                d = fma(gain, load(ring, t - 3 & mask), d)
        for i, total in enumerate((a, b, c, d)):
            if m + i < len(delta):
                store(delta, total, m + i)
