"""The low bits of each value on a fine grid; the receiver's own estimate supplies the rest.

Neighbours in a cluster agree in all but the last few bits, so only those are sent, and no state
is shared that a loss could upset. The payload is the grid's step, a check byte over the whole
grid positions, and b bits a value. A receiver that is too far off fails the check and drops the
message. The step follows how far the sender has moved since its last message.
"""

import numpy as np

from ..compiled.kernels import inlined
from .bits import pack, unpack
from .codec import Codec, Decoder, Encoder

_STEPS = np.array([(4 + i % 4) * 2.0 ** (i // 4 - 46) for i in range(256)])  # four an octave
_LARGEST_POSITION = 2.0**52


@inlined
def _nearest(value: float) -> int:
    return int(np.rint(value)) if abs(value) < _LARGEST_POSITION else 0


@inlined
def _checked(check: int, position: int) -> int:
    return (check * 31_337 + (position & 0xFFFFFFFF)) % 65_521


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> None:
    move, size = 0.0, 0.0
    for m in range(codec.taps):
        move = max(move, abs(encoder.values[m] - encoder.sent[m]))
        size = max(size, abs(encoder.values[m]))
    # Half of each further bit goes to a finer grid, and half to a wider reach.
    wanted = max(1.5 * move / np.sqrt(1 << codec.bits), 2 * size / _LARGEST_POSITION)
    scale = 0
    for bit in range(7, -1, -1):
        if _STEPS[scale + (1 << bit) - 1] < wanted:
            scale += 1 << bit
    check = 1
    for m in range(codec.taps):
        position = _nearest(encoder.values[m] / _STEPS[scale])
        check = _checked(check, position)
        encoder.codes[m] = position & (1 << codec.bits) - 1
    payload[0], payload[1] = scale, check & 0xFF
    pack(encoder.codes, codec.taps, codec.bits, payload, 2)


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    step, period, check = _STEPS[payload[0]], 1 << codec.bits, 1
    unpack(payload, 2, codec.taps, codec.bits, decoder.codes)
    for m in range(codec.taps):
        low_bits = decoder.codes[m]
        position = low_bits + period * _nearest((decoder.own[m] / step - low_bits) / period)
        check = _checked(check, position)
        decoder.values[m] = position * step
    return check & 0xFF == payload[1]
