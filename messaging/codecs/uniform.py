"""Uniform quantisation, which sends a range and says which of 2^b equal cells holds each value.

The ends of the range are rounded outwards to bfloat16, which is the top half of a float32. Each end
then takes two bytes, and suits weights in any unit. A value decodes to the middle of its cell.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import largest, maximum, minimum
from ...support.kernels.memory import read, write
from ...support.kernels.packs import (
    WIDTH,
    Pack,
    element_numbers,
    filled,
    floor,
    fma,
    load,
    store,
    to_floats,
    where,
)
from .bits import BITS, Quantiser, make_quantiser, packed_bytes, read_codes, write_codes
from .contract import Codec, Decoder, Encoder

RANGE_BYTES = 4
_LARGEST_END = 2.0**127


@inlined
def quantised_bytes(taps: int, bits: int) -> int:
    return RANGE_BYTES + packed_bytes(taps, bits)


@inlined
def are_taps(m: int, taps: int) -> Pack:
    """Return which elements of the pack that starts at tap ``m`` are taps and not padding."""
    return to_floats(element_numbers()) < taps - m


@inlined
def _end_value(end: int) -> float:
    return np.float64(np.uint32(np.int64(end) << 16).view(np.float32))


@inlined
def _end_beyond(value: float, direction: float) -> int:
    """Return ``value`` rounded to a bfloat16 in the given ``direction``."""
    value = max(-_LARGEST_END, min(value, _LARGEST_END))
    end = int(np.int64(np.float32(value).view(np.uint32))) >> 16
    if (value - _end_value(end)) * direction <= 0:
        return end
    return end + 1 if value * direction > 0 else end - 1  # Move away from zero, or towards it.


@inlined
def read_range(payload: np.ndarray) -> tuple[float, float]:
    low, high = read(payload, 0, np.uint16), read(payload, 2, np.uint16)
    return _end_value(low), _end_value(high)


@inlined
def is_quantised(payload: np.ndarray, taps: int, bits: int) -> bool:
    if len(payload) != quantised_bytes(taps, bits):
        return False
    low, high = read_range(payload)
    return -np.inf < low <= high < np.inf


@inlined
def write_range(values: np.ndarray, taps: int, payload: np.ndarray) -> tuple[float, float]:
    """Start the payload with a range that holds all the values, and return its ends."""
    highs = lows = filled(values[0])
    for m in range(0, taps, WIDTH):
        value = where(are_taps(m, taps), load(values, m), values[0])
        lows, highs = minimum(lows, value), maximum(highs, value)
    write(payload, 0, np.uint16(_end_beyond(-largest(0.0 - lows), -1.0)))
    write(payload, 2, np.uint16(_end_beyond(largest(highs), 1.0)))
    return read_range(payload)


@inlined
def quantise(
    values: np.ndarray, taps: int, bits: int, payload: np.ndarray, codes: np.ndarray
) -> int:
    low, high = write_range(values, taps, payload)
    cells = float(1 << bits)
    per_unit = cells / (high - low) if high > low else 0.0
    for m in range(0, taps, WIDTH):
        cell = floor((load(values, m) - low) * per_unit)
        store(codes, minimum(maximum(cell, filled(0.0)), filled(cells - 1)), m)
    write_codes(codes, taps, bits, payload, RANGE_BYTES)
    return quantised_bytes(taps, bits)


@inlined
def reconstruct(
    payload: np.ndarray, taps: int, bits: int, values: np.ndarray, codes: np.ndarray, adds: bool
) -> None:
    """Decode the output of ``quantise`` into ``values``, or add it to them if ``adds`` is set."""
    low, high = read_range(payload)
    width = (high - low) / (1 << bits)
    read_codes(payload, RANGE_BYTES, taps, bits, codes)
    for m in range(0, taps, WIDTH):
        value = where(are_taps(m, taps), fma(load(codes, m) + 0.5, width, low), 0.0)
        store(values, value + load(values, m) if adds else value, m)


@inlined
def _encode(state: Quantiser, encoder: Encoder, payload: np.ndarray) -> int:
    return quantise(encoder.values, encoder.size, state.bits, payload, state.codes)


@inlined
def _is_valid(state: Quantiser, payload: np.ndarray, count: int) -> bool:
    return is_quantised(payload, count, state.bits)


@inlined
def _decode(state: Quantiser, payload: np.ndarray, decoder: Decoder) -> bool:
    reconstruct(payload, decoder.size, state.bits, decoder.values, state.codes, False)
    return True


UNIFORM = Codec(
    "uniform",
    make_quantiser,
    _encode,
    _is_valid,
    _decode,
    max_bytes=lambda settings: quantised_bytes(settings.taps, settings.values["bits"]),
    multiplications_per_tap=(1, 1),
    keys=[BITS],
    candidates=lambda taps: [{"bits": bits} for bits in (8, 10, 12)],
    decodes_alike=True,
    is_whole=True,
)
