"""The low bits of each value on a fine grid; the receiver's own estimate supplies the rest.

Neighbours in a cluster agree in all but the last few bits, so only those are sent, and no state
is shared that a loss could upset. The payload is the grid's step, a check byte over the whole
grid positions, and b bits a value. A receiver that is too far off fails the check and drops the
message. The step follows how far the sender has moved since its last message.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.maths import largest, magnitude, maximum
from ...support.kernels.packs import (
    WIDTH,
    Pack,
    element,
    element_numbers,
    filled,
    floor,
    fma,
    load,
    reinterpret,
    rotate,
    store,
)
from ...support.kernels.streams import draw
from .bits import read_codes, write_codes
from .codec import Codec, Decoder, Encoder

# The step is a float with 2 bits of fraction: byte s stands for (4 + s % 4)·2^(s // 4 − 46).
_FIRST_STEP, _UNUSED_BITS = (1023 - 44) << 2, 50
_STEP = ((np.arange(256) + _FIRST_STEP) << _UNUSED_BITS).view(np.float64)
_PERIOD = 2.0 ** np.arange(33)  # by the number of bits
# Half of each further bit goes to a finer grid, and half to a wider reach.
_STEP_FOR_MOVE = 1.5 / np.sqrt(_PERIOD)
_PER_STEP, _PER_PERIOD = 1 / _STEP, 1 / _PERIOD  # a division would hold up all that follows
_LARGEST_POSITION = 2.0**50
_MULTIPLIER = np.uint64(0xD1342543DE82EF95)


@inlined
def _wrapped(whole: Pack, bits: int) -> Pack:
    return fma(floor(whole * _PER_PERIOD[bits]), -_PERIOD[bits], whole)


@inlined
def _hashed(hashes: Pack, position: Pack) -> Pack:
    """A polynomial hash in each lane. The offset puts a whole number in a float's low bits."""
    return hashes * _MULTIPLIER + reinterpret(position + 1.5 * 2.0**52)


@inlined
def _check_byte(hashes: Pack) -> int:
    sums = hashes * (draw(element_numbers(), 0) | 1)
    sums += rotate(sums, 4)
    sums += rotate(sums, 2)
    return int(np.int64(draw(element(sums + rotate(sums, 1), 0), 0) >> np.uint64(56)))


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> None:
    wanted = filled(0.0)
    for m in range(0, codec.taps, WIDTH):
        value = load(encoder.values, m)
        by_move = magnitude(value - load(encoder.sent, m)) * _STEP_FOR_MOVE[codec.bits]
        wanted = maximum(wanted, maximum(by_move, magnitude(value) * (1 / _LARGEST_POSITION)))
    rounded_up = ((np.float64(largest(wanted)).view(np.int64) - 1) >> _UNUSED_BITS) + 1
    scale = max(0, min(int(rounded_up) - _FIRST_STEP, 255))
    hashes = element_numbers()
    for m in range(0, codec.taps, WIDTH):
        store(encoder.sent, load(encoder.values, m), m)
        position = floor(fma(load(encoder.values, m), _PER_STEP[scale], 0.5))
        hashes = _hashed(hashes, position)
        store(encoder.codes, _wrapped(position, codec.bits), m)
    payload[0], payload[1] = scale, _check_byte(hashes)
    write_codes(encoder.codes, codec.taps, codec.bits, payload, 2)


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    scale, reach, hashes = payload[0], _PERIOD[codec.bits - 1], element_numbers()
    store(decoder.codes, filled(0.0), codec.taps & -WIDTH)  # the padding
    read_codes(payload, 2, codec.taps, codec.bits, decoder.codes)
    for m in range(0, codec.taps, WIDTH):
        lowest = floor(fma(load(decoder.own, m), _PER_STEP[scale], 0.5)) - reach
        position = lowest + _wrapped(load(decoder.codes, m) - lowest, codec.bits)
        hashes = _hashed(hashes, position)
        store(decoder.values, position * _STEP[scale], m)
    return _check_byte(hashes) == payload[1]
