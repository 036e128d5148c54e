"""The payload that the sparse codecs share: ``keep`` values as float32, followed by indices.

These codecs send values rather than changes, so a lost message leaves no state out of step. The
indices say where each run of consecutive values starts. A run wraps around from the last tap to the
first.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.kernels.compiling import inlined
from ...support.kernels.memory import read, write
from ...support.registry import Key
from .bits import make_codes, packed_bytes, read_codes, write_codes
from .contract import Codec, CodecSettings, Decoder, Encoder
from .floats import all_finite, to_single


class Sparse(NamedTuple):
    keep: int
    is_one_run: bool  # If this is false, each value is a run of its own.
    index_bits: int
    starts: np.ndarray  # scratch: the first tap of each run


@inlined
def _shape(state: Sparse, count: int) -> tuple[int, int]:
    """Return the number of runs in a message for ``count`` values, and the length of each run."""
    kept = min(state.keep, count)
    return (1, kept) if state.is_one_run else (kept, 1)


@inlined
def _size(state: Sparse, count: int) -> int:
    runs, length = _shape(state, count)
    return 4 * runs * length + packed_bytes(runs, state.index_bits)


@inlined
def write_runs(state: Sparse, encoder: Encoder, payload: np.ndarray) -> int:
    """Encode the runs that begin at ``state.starts``."""
    runs, length = _shape(state, encoder.size)
    for run in range(runs):
        for i in range(length):
            m = _tap(state, run, i, encoder.size)
            encoder.sent[m] = encoder.values[m]
            write(payload, 4 * (run * length + i), to_single(encoder.values[m]))
    write_codes(state.starts, runs, state.index_bits, payload, 4 * runs * length)
    return _size(state, encoder.size)


@inlined
def _tap(state: Sparse, run: int, i: int, count: int) -> int:
    m = int(state.starts[run]) + i
    return m if m < count else m - count


@inlined
def _is_valid(state: Sparse, payload: np.ndarray, count: int) -> bool:
    if len(payload) != _size(state, count):
        return False
    runs, length = _shape(state, count)
    read_codes(payload, 4 * runs * length, runs, state.index_bits, state.starts)
    for run in range(runs):
        if state.starts[run] >= count:
            return False
    return all_finite(payload, runs * length, 4)


@inlined
def _decode(state: Sparse, payload: np.ndarray, decoder: Decoder) -> bool:
    runs, length = _shape(state, decoder.size)
    read_codes(payload, 4 * runs * length, runs, state.index_bits, state.starts)
    for m in range(decoder.size):
        decoder.values[m] = np.nan
    for run in range(runs):
        for i in range(length):
            value = read(payload, 4 * (run * length + i), np.float32)
            decoder.values[_tap(state, run, i, decoder.size)] = value
    return True


def sparse_codec(name: str, encode: Callable[..., int], is_one_run: bool) -> Codec:
    """Return a codec that sends either one run of values, or each value with its own index."""

    def make_state(settings: CodecSettings) -> Sparse:
        taps, keep = settings.taps, settings.values["keep"]
        if keep > taps and not settings.may_be_short:
            raise InputError(f"exchange.keep is {keep}, but there are only {taps} taps")
        return Sparse(min(keep, taps), is_one_run, (taps - 1).bit_length(), make_codes(taps))

    return Codec(
        name,
        lambda settings, links, streams: make_state(settings),
        encode,
        _is_valid,
        _decode,
        max_bytes=lambda settings: _size(make_state(settings), settings.taps),
        keys=[Key("keep", int, 4, least=1, meaning="The number of values in each message.")],
        candidates=lambda taps: [{"keep": math.ceil(taps / 4)}],
        decodes_alike=True,
        notes_sent=True,
        needs_an_estimate=True,
    )
