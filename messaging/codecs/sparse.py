"""Some of the values as float32, then their indices.

Partial diffusion sends a run of values that rotates, and the index of its first. Top-k sends
those that have changed most since they were last sent. Both send values rather than changes, so
a lost message leaves nothing out of step.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import read, write
from .bits import read_codes, write_codes
from .codec import TOP_K, Codec, Decoder, Encoder, index_bits
from .floats import all_finite, single


@inlined
def _index_count(codec: Codec) -> int:
    return codec.keep if codec.kind == TOP_K else 1


@inlined
def _change(encoder: Encoder, m: int) -> float:
    return abs(encoder.values[m] - encoder.sent[m])


@inlined
def _most_changed(codec: Codec, encoder: Encoder) -> None:
    """Put the indices of the largest changes in ``codes``, largest first."""
    best = encoder.codes
    for m in range(codec.taps):
        change, place = _change(encoder, m), min(m, codec.keep)
        while place and change > _change(encoder, int(best[place - 1])):
            best[place] = best[place - 1]
            place -= 1
        best[place] = m


@inlined
def _index(codec: Codec, codes: np.ndarray, i: int) -> int:
    return int(codes[i]) if codec.kind == TOP_K else (int(codes[0]) + i) % codec.taps


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> None:
    if codec.kind == TOP_K:
        _most_changed(codec, encoder)
    else:
        encoder.codes[0] = encoder.number * codec.keep % codec.taps
    for i in range(codec.keep):
        m = _index(codec, encoder.codes, i)
        encoder.sent[m] = encoder.values[m]
        write(payload, 4 * i, single(encoder.values[m]))
    write_codes(encoder.codes, _index_count(codec), index_bits(codec.taps), payload, 4 * codec.keep)


@inlined
def is_valid(codec: Codec, payload: np.ndarray, codes: np.ndarray) -> bool:
    read_codes(payload, 4 * codec.keep, _index_count(codec), index_bits(codec.taps), codes)
    for i in range(_index_count(codec)):
        if codes[i] >= codec.taps:
            return False
    return all_finite(payload, codec.keep, 4)


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> None:
    read_codes(payload, 4 * codec.keep, _index_count(codec), index_bits(codec.taps), decoder.codes)
    for m in range(codec.taps):
        decoder.values[m] = np.nan
    for i in range(codec.keep):
        decoder.values[_index(codec, decoder.codes, i)] = read(payload, 4 * i, np.float32)
