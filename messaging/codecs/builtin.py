"""The built-in codecs behind three functions."""

import numpy as np

from ...support.kernels.compiling import entry_point, inlined
from . import differential, floats, modulo, sparse, uniform
from .codec import (
    COUNT_BYTES,
    DIFFERENTIAL,
    FLOAT16,
    MODULO,
    UNIFORM,
    Codec,
    Decoder,
    Encoder,
    payload_bytes,
)


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> int:
    """Fill ``payload`` and return its size."""
    key = False
    if codec.kind <= FLOAT16:
        floats.encode(codec, encoder.values, payload)
    elif codec.kind == UNIFORM:
        uniform.encode(encoder.values, codec.taps, codec.bits, payload, encoder.codes)
    elif codec.kind == DIFFERENTIAL:
        key = differential.encode(codec, encoder, payload)
    elif codec.kind == MODULO:
        modulo.encode(codec, encoder, payload)
    else:
        sparse.encode(codec, encoder, payload)
    return payload_bytes(codec, key)


@inlined
def is_valid(codec: Codec, payload: np.ndarray, codes: np.ndarray) -> bool:
    """Whether ``payload`` has the exact size and holds finite values. Reads nothing past it."""
    key = (
        codec.kind == DIFFERENTIAL and len(payload) >= COUNT_BYTES and differential.is_key(payload)
    )
    if len(payload) != payload_bytes(codec, key):
        return False
    if codec.kind <= FLOAT16:
        return floats.all_finite(payload, codec.taps, 8 >> codec.kind)
    if codec.kind <= DIFFERENTIAL:
        return uniform.has_range(payload[0 if codec.kind == UNIFORM else COUNT_BYTES :])
    return codec.kind == MODULO or sparse.is_valid(codec, payload, codes)


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    """Decode a valid payload, and say whether this receiver could."""
    if codec.kind <= FLOAT16:
        floats.decode(codec, payload, decoder.values)
    elif codec.kind == UNIFORM:
        uniform.decode(payload, codec.taps, codec.bits, decoder, False)
    elif codec.kind == DIFFERENTIAL:
        return differential.decode(codec, payload, decoder)
    elif codec.kind == MODULO:
        return modulo.decode(codec, payload, decoder)
    else:
        sparse.decode(codec, payload, decoder)
    return True


@entry_point
def accepts(codec: Codec, payload: np.ndarray, codes: np.ndarray) -> bool:
    """``is_valid`` for Python."""
    return is_valid(codec, payload, codes)
