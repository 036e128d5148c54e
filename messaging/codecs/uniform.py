"""Uniform quantisation: a range, then for each value which of its 2^b equal cells holds it.

The ends of the range are bfloat16, the top half of a float32, rounded outwards. That takes two
bytes each and suits weights in any unit. A value decodes to the middle of its cell.
"""

import numpy as np

from ..compiled.kernels import inlined
from ..compiled.memory import read, write
from .bits import pack, unpack
from .codec import SCALE_BYTES

_LARGEST_END = 2.0**127


@inlined
def _end_value(end: int) -> float:
    return np.float64(np.uint32(end << 16).view(np.float32))


@inlined
def _end_beyond(value: float, direction: float) -> int:
    """The nearest bfloat16 at ``value`` or past it in ``direction``."""
    value = max(-_LARGEST_END, min(value, _LARGEST_END))
    end = np.int64(np.float32(value).view(np.uint32)) >> 16
    return end + 1 if (value - _end_value(end)) * direction > 0 else end


@inlined
def _range(payload: np.ndarray, at: int) -> tuple[float, float]:
    low, high = read(payload, at, np.uint16), read(payload, at + 2, np.uint16)
    return _end_value(np.int64(low)), _end_value(np.int64(high))


@inlined
def has_range(payload: np.ndarray, at: int) -> bool:
    low, high = _range(payload, at)
    return -np.inf < low <= high < np.inf


@inlined
def encode(values: np.ndarray, bits: int, payload: np.ndarray, at: int, codes: np.ndarray) -> None:
    low, high = np.inf, -np.inf
    for value in values:
        low, high = min(low, value), max(high, value)
    write(payload, at, np.uint16(_end_beyond(low, -1.0)))
    write(payload, at + 2, np.uint16(_end_beyond(high, 1.0)))
    low, high = _range(payload, at)
    cells = float(1 << bits)
    per_unit = cells / (high - low) if high > low else 0.0
    for m in range(len(values)):
        cell = (values[m] - low) * per_unit
        codes[m] = int(min(cell, cells - 1) if cell > 0 else 0.0)
    pack(codes, len(values), bits, payload, at + SCALE_BYTES)


@inlined
def add_decoded(
    payload: np.ndarray, at: int, bits: int, values: np.ndarray, codes: np.ndarray
) -> None:
    low, high = _range(payload, at)
    width = (high - low) / (1 << bits)
    unpack(payload, at + SCALE_BYTES, len(values), bits, codes)
    for m in range(len(values)):
        values[m] += low + (codes[m] + 0.5) * width
