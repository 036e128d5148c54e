"""IEEE floats of 64, 32 and 16 bits. A value beyond a narrow format's range saturates."""

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import copy_bytes, read, write
from .codec import FLOAT32, FLOAT64, Codec

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_LARGEST_HALF = 65504.0
_HALF_TO_DOUBLE = 2.0 ** (1023 - 15)  # the difference of the two formats' exponent biases


@inlined
def single(value: float) -> np.float32:
    return np.float32(max(-_LARGEST_SINGLE, min(value, _LARGEST_SINGLE)))


@inlined
def _to_half(value: float) -> np.uint16:
    """Round to nearest, ties to even. Numba has no 16-bit float."""
    size = min(abs(value), _LARGEST_HALF)
    if size < 2.0**-14:
        bits = np.int64(np.rint(size * 2.0**24))
    else:
        wide = np.float64(size / _HALF_TO_DOUBLE).view(np.int64)
        bits = (wide + (1 << 41) - 1 + (wide >> 42 & 1)) >> 42
    return np.uint16(bits | (0x8000 if value < 0 else 0))


@inlined
def _from_half(half: np.uint16) -> float:
    bits = np.int64(half) & 0x7FFF
    if bits < 0x400:
        size = bits * 2.0**-24
    else:
        size = np.int64(bits << 42).view(np.float64) * _HALF_TO_DOUBLE
    return -size if half & 0x8000 else size


@inlined
def encode(codec: Codec, values: np.ndarray, payload: np.ndarray) -> None:
    if codec.kind == FLOAT64:
        copy_bytes(payload, 0, values, 0, 8 * codec.taps)
    elif codec.kind == FLOAT32:
        for m in range(codec.taps):
            write(payload, 4 * m, single(values[m]))
    else:
        for m in range(codec.taps):
            write(payload, 2 * m, _to_half(values[m]))


@inlined
def decode(codec: Codec, payload: np.ndarray, values: np.ndarray) -> None:
    if codec.kind == FLOAT64:
        copy_bytes(values, 0, payload, 0, 8 * codec.taps)
    elif codec.kind == FLOAT32:
        for m in range(codec.taps):
            values[m] = read(payload, 4 * m, np.float32)
    else:
        for m in range(codec.taps):
            values[m] = _from_half(read(payload, 2 * m, np.uint16))


@inlined
def all_finite(payload: np.ndarray, count: int, width: int) -> bool:
    """Whether none of the first ``count`` floats of ``width`` bytes is infinite or NaN."""
    exponent = 0x7FF0 if width == 8 else 0x7F80 if width == 4 else 0x7C00
    for m in range(1, count + 1):
        if read(payload, m * width - 2, np.uint16) & exponent == exponent:
            return False
    return True
