"""Differential quantisation with error feedback.

The sender quantises how far its values are from what its receivers hold, so each rounding error
is part of the next difference. A receiver that misses a message sees the gap in their numbers
and waits for the next key message, which carries the values themselves at 16 bits.
"""

import numpy as np

from ..compiled.kernels import inlined
from ..compiled.memory import read, write
from . import uniform
from .codec import COUNT_BYTES, KEY_BITS, Codec, Decoder, Encoder

_KEY = 1 << 15  # the flag above the message's number


@inlined
def is_key(payload: np.ndarray) -> bool:
    return read(payload, 0, np.uint16) >= _KEY


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> bool:
    """Encode, and say whether this is a key message."""
    key = encoder.count % codec.refresh == 0
    write(payload, 0, np.uint16(encoder.count % _KEY + _KEY * key))
    difference = encoder.sent[: codec.taps]  # as scratch: it is overwritten after each send
    for m in range(codec.taps):
        difference[m] = encoder.values[m] - (0.0 if key else encoder.reference[m])
    uniform.encode(difference, KEY_BITS if key else codec.bits, payload, COUNT_BYTES, encoder.codes)
    return key


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    number, key = np.int64(read(payload, 0, np.uint16)) % _KEY, is_key(payload)
    values = decoder.values[: codec.taps]
    if key:
        for m in range(codec.taps):
            values[m] = 0.0
    elif number != decoder.expected[0]:
        decoder.expected[0] = -1
        return False
    decoder.expected[0] = (number + 1) % _KEY
    bits = KEY_BITS if key else codec.bits
    uniform.add_decoded(payload, COUNT_BYTES, bits, values, decoder.codes)
    return True
