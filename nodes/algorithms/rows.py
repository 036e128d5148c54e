"""The rows of an update: its regressors u_i and their errors e_i = d_i − u_iᵀw.

A subband update has a row for each band, a projection one for each of the last P samples, and a
plain update just one. All are the same scheme: a row for each band and lag.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.maths import is_number
from ...support.kernels.packs import Pack, filled, fma, load, store, where
from ...support.kernels.store import SCRATCH, Store
from ..signals.sampling import Samples, response, ring_length
from .contract import Algorithm


class Rows(NamedTuple):
    bank: np.ndarray
    order: int
    bands: np.ndarray  # tiles × bands × ring × 8: the filtered input
    errors: np.ndarray  # tiles × bands × order × 8
    whole: np.ndarray  # tiles × 8: 1 where no row has a gap in it, else 0


def make_rows(algorithm: Algorithm, store: Store) -> Rows:
    ring = ring_length(algorithm.taps + algorithm.order - 1)
    return Rows(
        np.ascontiguousarray(algorithm.bank),
        algorithm.order,
        store.tiled("bands", len(algorithm.bank), ring),
        store.tiled(SCRATCH, len(algorithm.bank), algorithm.order),
        store.tiled(SCRATCH),
    )


@inlined
def _filter_one(bank: np.ndarray, band: int, ring: np.ndarray, t: int) -> Pack:
    total = filled(0.0)
    for j in range(bank.shape[1]):
        total = fma(bank[band, j], load(ring, (t - j) & (len(ring) - 1)), total)
    return total


@inlined
def _analyse(bank: np.ndarray, ring: np.ndarray, t: int, out: np.ndarray, at: int) -> None:
    """Put sample ``t`` of each band in ``out[band, at]``, four bands to a pass over the ring."""
    together = len(out) & ~3
    for band in range(0, together, 4):
        a = b = c = d = filled(0.0)
        for j in range(bank.shape[1]):
            sample = load(ring, (t - j) & (len(ring) - 1))
            a, b = fma(bank[band, j], sample, a), fma(bank[band + 1, j], sample, b)
            c, d = fma(bank[band + 2, j], sample, c), fma(bank[band + 3, j], sample, d)
        store(out, a, band, at)
        store(out, b, band + 1, at)
        store(out, c, band + 2, at)
        store(out, d, band + 3, at)
    for band in range(together, len(out)):
        store(out, _filter_one(bank, band, ring, t), band, at)


@inlined
def _analyse_pair(bank: np.ndarray, ring: np.ndarray, t: int, out: np.ndarray) -> None:
    """Put samples ``t`` and ``t + 1`` in the rings ``out``. Eight sums keep the core busy."""
    mask = out.shape[1] - 1
    for band in range(0, len(out), 4):
        a = b = c = d = e = f = g = h = filled(0.0)
        later = load(ring, (t + 1) & (len(ring) - 1))
        for j in range(bank.shape[1]):
            sample = load(ring, (t - j) & (len(ring) - 1))
            a, e = fma(bank[band, j], sample, a), fma(bank[band, j], later, e)
            b, f = fma(bank[band + 1, j], sample, b), fma(bank[band + 1, j], later, f)
            c, g = fma(bank[band + 2, j], sample, c), fma(bank[band + 2, j], later, g)
            d, h = fma(bank[band + 3, j], sample, d), fma(bank[band + 3, j], later, h)
            later = sample
        for i, (first, second) in enumerate(((a, e), (b, f), (c, g), (d, h))):
            store(out, first, band + i, t & mask)
            store(out, second, band + i, (t + 1) & mask)


@kernel
def form_rows(rows: Rows, samples: Samples, weights: np.ndarray, tile: int, n: int) -> None:
    """Filter round ``n``'s samples, and find each row's error at the last of them."""
    count, mask = len(rows.bank), rows.bands.shape[2] - 1
    now = (n + 1) * count - 1
    bands, errors = rows.bands[tile], rows.errors[tile]
    if count % 4 == 0:
        for pair in range(count // 2):
            _analyse_pair(rows.bank, samples.input[tile], n * count + 2 * pair, bands)
    else:
        for t in range(n * count, now + 1):
            _analyse(rows.bank, samples.input[tile], t, bands, t & mask)
    total = filled(0.0)
    for lag in range(rows.order):
        _analyse(rows.bank, samples.desired[tile], now - lag, errors, lag)
        for band in range(count):
            error = load(errors, band, lag) - response(weights[tile], bands[band], now - lag)
            store(errors, error, band, lag)
            total += error
    store(rows.whole, where(is_number(total), 1.0, 0.0), tile)
