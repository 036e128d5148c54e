"""IEEE floats of 64, 32 and 16 bits. A value beyond a narrow format's range saturates."""

from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import copy_bytes, read, write
from .contract import Codec, Decoder, Encoder

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_LARGEST_HALF = 65504.0
_HALF_TO_DOUBLE = 2.0 ** (1023 - 15)  # the difference of the two formats' exponent biases


class Floats(NamedTuple):
    taps: int
    width: int  # bytes


@inlined
def to_single(value: float) -> np.float32:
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
def all_finite(payload: np.ndarray, count: int, width: int) -> bool:
    """Whether none of the first ``count`` floats of ``width`` bytes is infinite or NaN."""
    exponent = 0x7FF0 if width == 8 else 0x7F80 if width == 4 else 0x7C00
    for m in range(1, count + 1):
        if read(payload, m * width - 2, np.uint16) & exponent == exponent:
            return False
    return True


@inlined
def _is_valid(state: Floats, payload: np.ndarray) -> bool:
    return len(payload) == state.taps * state.width and all_finite(payload, state.taps, state.width)


@inlined
def _encode_double(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    copy_bytes(payload, 0, encoder.values, 0, 8 * state.taps)
    return 8 * state.taps


@inlined
def _decode_double(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    copy_bytes(decoder.values, 0, payload, 0, 8 * state.taps)
    return True


@inlined
def _encode_single(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    for m in range(state.taps):
        write(payload, 4 * m, to_single(encoder.values[m]))
    return 4 * state.taps


@inlined
def _decode_single(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    for m in range(state.taps):
        decoder.values[m] = read(payload, 4 * m, np.float32)
    return True


@inlined
def _encode_half(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    for m in range(state.taps):
        write(payload, 2 * m, _to_half(encoder.values[m]))
    return 2 * state.taps


@inlined
def _decode_half(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    for m in range(state.taps):
        decoder.values[m] = _from_half(read(payload, 2 * m, np.uint16))
    return True


def _float_codec(width: int, encode: Any, decode: Any, has_theory: bool) -> Codec:
    return Codec(
        f"float{8 * width}",
        lambda settings, links: Floats(settings.taps, width),
        encode,
        _is_valid,
        decode,
        max_bytes=lambda settings: width * settings.taps,
        has_theory=has_theory,
        decodes_alike=True,
        is_whole=True,
    )


FLOAT64 = _float_codec(8, _encode_double, _decode_double, has_theory=True)
FLOAT32 = _float_codec(4, _encode_single, _decode_single, has_theory=True)
FLOAT16 = _float_codec(2, _encode_half, _decode_half, has_theory=False)
