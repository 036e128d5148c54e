"""What the sparse codecs share: a payload of ``keep`` values as float32, and then indices.

They send values rather than changes, so a lost message leaves nothing out of step. The indices in
the payload say where runs of consecutive values start, counting on from the last tap to the first.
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
    taps: int
    keep: int
    runs: int  # each of keep / runs values
    index_bits: int
    size: int  # of the payload
    starts: np.ndarray  # scratch: the first tap of each run


@inlined
def write_runs(state: Sparse, encoder: Encoder, payload: np.ndarray) -> int:
    """Encode the runs that begin at ``state.starts``."""
    length = state.keep // state.runs
    for run in range(state.runs):
        for i in range(length):
            m = _tap(state, run, i)
            encoder.sent[m] = encoder.values[m]
            write(payload, 4 * (run * length + i), to_single(encoder.values[m]))
    write_codes(state.starts, state.runs, state.index_bits, payload, 4 * state.keep)
    return state.size


@inlined
def _tap(state: Sparse, run: int, i: int) -> int:
    m = int(state.starts[run]) + i
    return m if m < state.taps else m - state.taps


@inlined
def _is_valid(state: Sparse, payload: np.ndarray) -> bool:
    if len(payload) != state.size:
        return False
    read_codes(payload, 4 * state.keep, state.runs, state.index_bits, state.starts)
    for run in range(state.runs):
        if state.starts[run] >= state.taps:
            return False
    return all_finite(payload, state.keep, 4)


@inlined
def _decode(state: Sparse, payload: np.ndarray, decoder: Decoder) -> bool:
    read_codes(payload, 4 * state.keep, state.runs, state.index_bits, state.starts)
    for m in range(state.taps):
        decoder.values[m] = np.nan
    length = state.keep // state.runs
    for run in range(state.runs):
        for i in range(length):
            decoder.values[_tap(state, run, i)] = read(payload, 4 * (run * length + i), np.float32)
    return True


def sparse_codec(name: str, encode: Callable[..., int], is_one_run: bool) -> Codec:
    """A codec whose values are one run, or else each a run of its own."""

    def make_state(settings: CodecSettings) -> Sparse:
        taps, keep = settings.taps, settings.values["keep"]
        if keep > taps:
            raise InputError(f"exchange.keep is {keep}, but there are only {taps} taps")
        runs, index_bits = 1 if is_one_run else keep, (taps - 1).bit_length()
        size = 4 * keep + packed_bytes(runs, index_bits)
        return Sparse(
            taps=taps,
            keep=keep,
            runs=runs,
            index_bits=index_bits,
            size=size,
            starts=make_codes(taps),
        )

    return Codec(
        name,
        lambda settings, links: make_state(settings),
        encode,
        _is_valid,
        _decode,
        max_bytes=lambda settings: make_state(settings).size,
        keys=[Key("keep", int, 4, least=1)],
        candidates=lambda taps: [{"keep": math.ceil(taps / 4)}],
        decodes_alike=True,
        notes_sent=True,
    )
