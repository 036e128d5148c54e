"""MD-APA, MD-APM and MD-APMCC, whose direction is Δ = U·(εI + UᵀU)⁻¹·φ over the last P samples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.compiling import inlined
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, load, store, where
from .contract import Algorithm, AlgorithmSettings, Filters, Operations, Stage, Theory
from .correntropy import CORRENTROPY
from .huber import HUBER
from .lms import sum_rows
from .nlms import REGULARIZATION, Normaliser, inner_product, make_normaliser, normalise_and_sum
from .rows import PROJECTION_ROWS, row_start

_ROUNDING = 1e-15  # A pivot below this share of its diagonal entry is only rounding error.


class Projection(NamedTuple):
    normaliser: Normaliser
    gram: np.ndarray  # scratch for εI + UᵀU, order × order × 8


def _init(settings: AlgorithmSettings, allocator: Allocator) -> Projection:
    order = settings.order
    return Projection(make_normaliser(settings, allocator), aligned(order, order, WIDTH))


@inlined
def _solve(gram: np.ndarray, gains: np.ndarray) -> None:
    """Overwrite ``gains`` with gram⁻¹·gains, by LDLᵀ factorisation of the lower triangle.

    A row that depends linearly on the earlier rows, to within rounding error, gets a gain of zero.
    This happens with constant input, for example.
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
def _update(state: Projection, filters: Filters, tile: int, n: int) -> None:
    if filters.order == 1:
        normalise_and_sum(state.normaliser, filters, tile, n)
        return
    gram, ring = state.gram, filters.bands[tile, 0]
    epsilon, taps = load(state.normaliser.regularization, tile), filters.delta.shape[1]
    for i in range(filters.order):
        for j in range(i + 1):
            first, second = row_start(filters, n, i), row_start(filters, n, j)
            store(gram, inner_product(ring, first, second, taps), i, j)
        store(gram, load(gram, i, i) + epsilon, i, i)
    _solve(gram, filters.errors[tile, 0])
    sum_rows(filters, tile, n)


def _operations(settings: AlgorithmSettings, n: np.ndarray, m: np.ndarray) -> Operations:
    """Return the operations that the paper's Table I gives."""
    taps, p = settings.taps, settings.order
    return Operations(
        (p**2 + 2 * p + m + n) * taps + p**3 + p**2,
        (p**2 + 2 * p + 2 * m + n - 1) * taps + p**3,
        inversion_order=p,
    )


def _operations_with_correntropy(
    settings: AlgorithmSettings, n: np.ndarray, m: np.ndarray
) -> Operations:
    plain = _operations(settings, n, m)
    return plain._replace(multiplications=plain.multiplications + 6 * settings.order)


PROJECTION = Stage(_init, _update, [REGULARIZATION])
MD_APA = Algorithm("md-apa", PROJECTION_ROWS, PROJECTION, _operations, theory=Theory.AT_ORDER_ONE)
MD_APM = replace(MD_APA, name="md-apm", score=HUBER)
MD_APMCC = Algorithm(
    "md-apmcc", PROJECTION_ROWS, PROJECTION, _operations_with_correntropy, score=CORRENTROPY
)
