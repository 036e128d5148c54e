"""Forms the rows of an update: its regressors u_i and their errors e_i = d_i − u_iᵀw.

A subband update has a row for each band, a projection has a row for each of the last P samples, and
a plain update has just one row. All three are cases of one scheme, with a row for each band and
lag.

With whole regressors, the lags count only the samples that had no gap. A projection therefore goes
on learning when reference readings are scarce.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...support.errors import InputError
from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.maths import is_number
from ...support.kernels.packs import Pack, filled, fits_a_register, fma, load, store, where
from ...support.registry import Key
from ..signals.sampling import Samples, make_samples, response, ring_length
from .bank import cosine_bank
from .contract import AlgorithmSettings, Filters, RowKind, RowShape


def _subband_shape(values: Mapping[str, Any]) -> RowShape:
    subbands, length, bank = values["subbands"], values["bank_length"], values["bank_file"]
    if bank is None:
        if (length or math.inf) < 2 * subbands and subbands > 1:
            raise InputError("algorithm.bank_length should be at least twice algorithm.subbands")
        bank = cosine_bank(subbands, length)
    elif len(bank) > bank.shape[1]:
        raise InputError(
            f"algorithm.bank_file has {len(bank)} filters of {bank.shape[1]} taps; "
            "put one filter in each row"
        )
    return RowShape(bank, 1)


PLAIN_ROWS = RowKind(lambda values: RowShape(cosine_bank(1), 1), is_plain=True)
PROJECTION_ROWS = RowKind(
    lambda values: RowShape(cosine_bank(1), values["order"]),
    [
        Key(
            "order",
            int,
            2,
            least=1,
            most=256,
            meaning="The projection order P: the number of recent samples that an update uses.",
        )
    ],
)
SUBBAND_ROWS = RowKind(
    _subband_shape,
    [
        Key("subbands", int, 4, least=1, most=1024, meaning="The number of subbands, N_D."),
        Key(
            "bank_length",
            int,
            least=2,
            most=65536,
            meaning="The taps of each analysis filter. The default is 8·`subbands`.",
        ),
        Key(
            "bank_file",
            Path,
            meaning="A file of analysis filters, one in each row, in place of the default bank.",
        ),
    ],
)


def samples_for(settings: AlgorithmSettings, allocator: Allocator) -> Samples:
    # This is how many past samples one row reads.
    history = max(settings.bank.shape[1], settings.order)
    are_whole = settings.has_whole_regressors
    return make_samples(settings.samples_per_round, settings.taps, history, are_whole, allocator)


def make_filters(
    settings: AlgorithmSettings, weights: np.ndarray, are_predicting: bool, allocator: Allocator
) -> Filters:
    """Return the arrays of the filters.

    ``are_predicting`` says whether ``weights`` are also the weights with which d is predicted when
    a sample is taken.
    """
    bands, order, taps = len(settings.bank), settings.order, settings.taps
    are_whole = settings.has_whole_regressors
    return Filters(
        bank=np.ascontiguousarray(settings.bank),
        order=order,
        are_whole=are_whole,
        takes_prediction=order == 1 and np.array_equal(settings.bank, [[1]]) and are_predicting,
        filters_in_pairs=bands % 4 == 0 and fits_a_register(),
        bands=allocator.tiled(
            "bands", bands, ring_length(taps * order if are_whole else taps + order - 1)
        ),
        desired=allocator.tiled("row_desired", order) if are_whole else allocator.tiled(SCRATCH, 0),
        errors=allocator.tiled(SCRATCH, bands, order),
        usable=allocator.tiled(SCRATCH),
        weights=weights,
        delta=allocator.tiled(SCRATCH, taps),
    )


@inlined
def row_start(filters: Filters, n: int, lag: int) -> int:
    """Return where round ``n``'s regressor of this lag starts in its band's ring."""
    if filters.are_whole:
        return -lag * filters.delta.shape[1]
    return (n + 1) * len(filters.bank) - 1 - lag


@inlined
def regressor(filters: Filters, tile: int, band: int, place: int) -> Pack:
    """Return a value from a band's ring. Tap m of a row's regressor is at ``row_start`` − m."""
    return load(filters.bands, tile, band, place & (filters.bands.shape[2] - 1))


@inlined
def _filter_one(bank: np.ndarray, band: int, ring: np.ndarray, t: int) -> Pack:
    total = filled(0.0)
    for j in range(bank.shape[1]):
        total = fma(bank[band, j], load(ring, (t - j) & (len(ring) - 1)), total)
    return total


@inlined
def _analyse(bank: np.ndarray, ring: np.ndarray, t: int, out: np.ndarray, at: int) -> None:
    """Put sample ``t`` of each band in ``out[band, at]``, filtering four bands in each pass."""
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
    """Put samples ``t`` and ``t + 1`` of each band in the rings ``out``.

    Four bands at two times make eight independent sums, which the processor overlaps. This is
    faster only if all eight stay in registers.
    """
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
def _form_whole_rows(filters: Filters, samples: Samples, tile: int, n: int) -> None:
    """Make the new sample the first row, and move the older rows one lag back.

    A lane whose new sample has a gap keeps its rows as they are.
    """
    rows, inputs, weights = filters.bands[tile, 0], samples.input[tile], filters.weights[tile]
    mask, taps, desireds = len(rows) - 1, len(weights), filters.desired[tile]
    desired = load(samples.desired, tile, n & (samples.desired.shape[1] - 1))
    usable = is_number(desired - response(weights, inputs, 0))
    for lag in range(filters.order - 1, -1, -1):
        start = row_start(filters, n, lag)
        for m in range(taps):
            place = start - m
            newer = load(rows, (place + taps) & mask) if lag else load(inputs, -m & len(inputs) - 1)
            store(rows, where(usable, newer, load(rows, place & mask)), place & mask)
        own = where(usable, load(desireds, lag - 1) if lag else desired, load(desireds, lag))
        store(desireds, own, lag)
        store(filters.errors, own - response(weights, rows, start), tile, 0, lag)
    store(filters.usable, where(usable, 1.0, 0.0), tile)


@inlined
def form_rows(filters: Filters, samples: Samples, tile: int, n: int) -> None:
    """Make the rows of round ``n``'s samples, with their errors."""
    if filters.are_whole:
        _form_whole_rows(filters, samples, tile, n)
    elif filters.takes_prediction:
        _form_plain_row(filters, samples, tile, n)
    else:
        _form_filtered_rows(filters, samples, tile, n)


@inlined
def _form_plain_row(filters: Filters, samples: Samples, tile: int, n: int) -> None:
    sample = load(samples.input, tile, n & (samples.input.shape[1] - 1))
    store(filters.bands, sample, tile, 0, n & (filters.bands.shape[2] - 1))
    desired = load(samples.desired, tile, n & (samples.desired.shape[1] - 1))
    error = desired - load(samples.predicted, tile, 0)
    store(filters.errors, error, tile, 0, 0)
    store(filters.usable, where(is_number(error), 1.0, 0.0), tile)


@kernel
def _form_filtered_rows(filters: Filters, samples: Samples, tile: int, n: int) -> None:
    """Filter the round's samples, and find each row's error at the last sample."""
    count, mask = len(filters.bank), filters.bands.shape[2] - 1
    now, weights = (n + 1) * count - 1, filters.weights
    bands, errors = filters.bands[tile], filters.errors[tile]
    if filters.filters_in_pairs:
        for pair in range(count // 2):
            _analyse_pair(filters.bank, samples.input[tile], n * count + 2 * pair, bands)
    else:
        for t in range(n * count, now + 1):
            _analyse(filters.bank, samples.input[tile], t, bands, t & mask)
    total = filled(0.0)
    for lag in range(filters.order):
        _analyse(filters.bank, samples.desired[tile], now - lag, errors, lag)
        for band in range(count):
            error = load(errors, band, lag) - response(weights[tile], bands[band], now - lag)
            store(errors, error, band, lag)
            total += error
    store(filters.usable, where(is_number(total), 1.0, 0.0), tile)


@inlined
def row_desired(filters: Filters, samples: Samples, tile: int, band: int, lag: int, n: int) -> Pack:
    """Return the desired value d of one of round ``n``'s rows."""
    if filters.are_whole:
        return load(filters.desired, tile, lag)
    return _filter_one(filters.bank, band, samples.desired[tile], row_start(filters, n, lag))


@kernel
def stack_regressors(filters: Filters, tile: int, n: int, stacked: np.ndarray) -> None:
    """Put the regressors of a tile's rows one after another in ``stacked``, which is one tile."""
    taps, row = filters.delta.shape[1], 0
    for band in range(len(filters.bank)):
        for lag in range(filters.order):
            start, usable = row_start(filters, n, lag), load(filters.usable, tile) > 0.0
            for m in range(taps):
                value = where(usable, regressor(filters, tile, band, start - m), 0.0)
                store(stacked, value, 0, row * taps + m)
            row += 1


@kernel
def clear_gaps(filters: Filters, tile: int) -> None:
    """Make Δ zero in the lanes that are not usable."""
    usable = load(filters.usable, tile) > 0.0
    for m in range(filters.delta.shape[1]):
        store(filters.delta, where(usable, load(filters.delta, tile, m), 0.0), tile, m)
