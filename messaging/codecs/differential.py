"""Differential quantisation with error feedback.

The sender quantises how far its values are from what its receivers hold, so each rounding error
is part of the next difference. A receiver that misses a message sees the gap in their numbers
and waits for the next key message, which carries the values themselves at 16 bits.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import read, write
from ...support.kernels.packs import WIDTH, load, store
from . import uniform
from .codec import COUNT_BYTES, KEY_BITS, Codec, Decoder, Encoder

_KEY = 1 << 15  # the flag above the message's number


@inlined
def is_key(payload: np.ndarray) -> bool:
    return read(payload, 0, np.uint16) >= _KEY


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> bool:
    """Encode, and say whether this is a key message."""
    key = encoder.number % codec.refresh == 0
    write(payload, 0, np.uint16(encoder.number % _KEY + _KEY * key))
    difference = encoder.sent  # as scratch: the outbox renews it if a schedule reads it
    for m in range(0, codec.taps, WIDTH):
        value = load(encoder.values, m)
        store(difference, value if key else value - load(encoder.reference, m), m)
    bits = KEY_BITS if key else codec.bits
    uniform.encode(difference, codec.taps, bits, payload[COUNT_BYTES:], encoder.codes)
    return key


@inlined
def keeps_step(payload: np.ndarray, expected: np.ndarray) -> bool:
    """Whether a receiver can use this message. Notes which it must get next."""
    number = np.int64(read(payload, 0, np.uint16)) % _KEY
    usable = is_key(payload) or number == expected[0]
    expected[0] = (number + 1) % _KEY if usable else -1
    return usable


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    if not keeps_step(payload, decoder.expected):
        return False
    key = is_key(payload)
    bits = KEY_BITS if key else codec.bits
    uniform.decode(payload[COUNT_BYTES:], codec.taps, bits, decoder, not key)
    return True
