"""Stochastic quantisation, which sends a range and one of 2^b levels for each value.

The levels span the range from end to end. A value is rounded up or down at random, so that the mean
of the result is the value itself. The range is the same as in ``uniform``.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import maximum, minimum
from ...support.kernels.packs import (
    WIDTH,
    element_numbers,
    filled,
    floor,
    fma,
    load,
    store,
    to_floats,
    where,
)
from ...support.kernels.streams import Purpose, draw
from ..group_links import GroupLinks
from .bits import BITS, make_codes, read_codes, write_codes
from .contract import Codec, CodecSettings, Decoder, Encoder, Streams
from .uniform import RANGE_BYTES, are_taps, is_quantised, quantised_bytes, read_range, write_range


class Stochastic(NamedTuple):
    bits: int
    streams: np.ndarray  # by sender
    codes: np.ndarray  # scratch


def _init(settings: CodecSettings, links: GroupLinks, streams: Streams) -> Stochastic:
    keys = streams(Purpose.ENCODER, links.layout.nodes)
    return Stochastic(settings.values["bits"], keys, make_codes(settings.taps))


@inlined
def _encode(state: Stochastic, encoder: Encoder, payload: np.ndarray) -> int:
    (low, high), top = write_range(encoder.values, encoder.size, payload), (1 << state.bits) - 1
    per_unit = top / (high - low) if high > low else 0.0
    keys = draw(state.streams[encoder.lane], encoder.number) + element_numbers()
    for m in range(0, encoder.size, WIDTH):
        chance = to_floats(draw(keys, m) >> np.uint64(12)) * 2.0**-52
        level = floor(fma(load(encoder.values, m) - low, per_unit, chance))
        store(state.codes, minimum(maximum(level, filled(0.0)), filled(top)), m)
    write_codes(state.codes, encoder.size, state.bits, payload, RANGE_BYTES)
    return quantised_bytes(encoder.size, state.bits)


@inlined
def _is_valid(state: Stochastic, payload: np.ndarray, count: int) -> bool:
    return is_quantised(payload, count, state.bits)


@inlined
def _decode(state: Stochastic, payload: np.ndarray, decoder: Decoder) -> bool:
    low, high = read_range(payload)
    spacing = (high - low) / ((1 << state.bits) - 1)
    read_codes(payload, RANGE_BYTES, decoder.size, state.bits, state.codes)
    for m in range(0, decoder.size, WIDTH):
        value = fma(load(state.codes, m), spacing, low)
        store(decoder.values, where(are_taps(m, decoder.size), value, 0.0), m)
    return True


STOCHASTIC = Codec(
    "stochastic",
    _init,
    _encode,
    _is_valid,
    _decode,
    max_bytes=lambda settings: quantised_bytes(settings.taps, settings.values["bits"]),
    multiplications_per_tap=(1, 1),
    keys=[BITS],
    # ``tune`` skips this codec, because ``uniform`` rounds estimates less with the same bytes.
    candidates=lambda taps: [],
    decodes_alike=True,
    is_whole=True,
    is_random=True,
)
