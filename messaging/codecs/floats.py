"""IEEE floats of 64, 32 and 16 bits. A value beyond a narrow format's range saturates."""

from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import from_half, to_half
from ...support.kernels.memory import copy_bytes, read, write
from .contract import Codec, Decoder, Encoder

_LARGEST_SINGLE = float(np.finfo(np.float32).max)


class Floats(NamedTuple):
    width: int  # bytes


@inlined
def to_single(value: float) -> np.float32:
    return np.float32(max(-_LARGEST_SINGLE, min(value, _LARGEST_SINGLE)))


@inlined
def all_finite(payload: np.ndarray, count: int, width: int) -> bool:
    """Return whether the first ``count`` floats of ``width`` bytes are all finite."""
    exponent = 0x7FF0 if width == 8 else 0x7F80 if width == 4 else 0x7C00
    for m in range(1, count + 1):
        if read(payload, m * width - 2, np.uint16) & exponent == exponent:
            return False
    return True


@inlined
def _is_valid(state: Floats, payload: np.ndarray, count: int) -> bool:
    return len(payload) == count * state.width and all_finite(payload, count, state.width)


@inlined
def _encode_double(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    copy_bytes(payload, 0, encoder.values, 0, 8 * encoder.size)
    return 8 * encoder.size


@inlined
def _decode_double(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    copy_bytes(decoder.values, 0, payload, 0, 8 * decoder.size)
    return True


@inlined
def _encode_single(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    for m in range(encoder.size):
        write(payload, 4 * m, to_single(encoder.values[m]))
    return 4 * encoder.size


@inlined
def _decode_single(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    for m in range(decoder.size):
        decoder.values[m] = read(payload, 4 * m, np.float32)
    return True


@inlined
def _encode_half(state: Floats, encoder: Encoder, payload: np.ndarray) -> int:
    for m in range(encoder.size):
        write(payload, 2 * m, to_half(encoder.values[m]))
    return 2 * encoder.size


@inlined
def _decode_half(state: Floats, payload: np.ndarray, decoder: Decoder) -> bool:
    for m in range(decoder.size):
        decoder.values[m] = from_half(read(payload, 2 * m, np.uint16))
    return True


def _float_codec(width: int, encode: Any, decode: Any, has_theory: bool) -> Codec:
    return Codec(
        f"float{8 * width}",
        lambda settings, links, streams: Floats(width),
        encode,
        _is_valid,
        decode,
        max_bytes=lambda settings: width * settings.taps,
        has_theory=has_theory,
        decodes_alike=True,
        is_whole=True,
        value_bytes=width,
    )


FLOAT64 = _float_codec(8, _encode_double, _decode_double, has_theory=True)
FLOAT32 = _float_codec(4, _encode_single, _decode_single, has_theory=True)
FLOAT16 = _float_codec(2, _encode_half, _decode_half, has_theory=False)
