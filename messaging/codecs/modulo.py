"""The low bits of each value on a fine grid; the receiver's own estimate supplies the rest.

Neighbours in a cluster agree in all but the last few bits, so only those are sent, and no state
is shared that a loss could upset. The payload is the grid's step, a check byte over the whole
grid positions, and b bits a value. A receiver that is too far off fails the check and drops the
message. The step follows how far the sender has moved since its last message.
"""

import numpy as np

from ..compiled.kernels import inlined
from ..compiled.maths import largest, magnitude, maximum
from ..compiled.packs import (
    WIDTH,
    Pack,
    floor,
    fma,
    lane_numbers,
    lane_of,
    load,
    reinterpret,
    spread,
    store,
)
from ..compiled.streams import draw
from .bits import pack, unpack
from .codec import Codec, Decoder, Encoder

# The step is a float with 2 bits of fraction: byte s stands for (4 + s % 4)·2^(s // 4 − 46).
_FIRST_STEP, _UNUSED_BITS = (1023 - 44) << 2, 50
_LARGEST_POSITION = 2.0**50


@inlined
def _step(scale: int) -> float:
    return np.int64((np.int64(scale) + _FIRST_STEP) << _UNUSED_BITS).view(np.float64)


@inlined
def _wrapped(whole: Pack, period: float) -> Pack:
    return fma(floor(whole * (1 / period)), -period, whole)


@inlined
def _check_byte(hashes: Pack) -> int:
    total = np.uint64(0)
    for i in range(WIDTH):
        total += lane_of(hashes, i) * np.uint64(2 * i + 1)
    return int(np.int64(total >> np.uint64(56)))


@inlined
def encode(codec: Codec, encoder: Encoder, payload: np.ndarray) -> None:
    period, wanted = float(1 << codec.bits), spread(0.0)
    for m in range(0, codec.taps, WIDTH):
        value = load(encoder.values, m)
        # Half of each further bit goes to a finer grid, and half to a wider reach.
        by_move = magnitude(value - load(encoder.sent, m)) * (1.5 / np.sqrt(period))
        wanted = maximum(wanted, maximum(by_move, magnitude(value) * (1 / _LARGEST_POSITION)))
    rounded_up = ((np.float64(largest(wanted)).view(np.int64) - 1) >> _UNUSED_BITS) + 1
    scale = max(0, min(int(rounded_up) - _FIRST_STEP, 255))
    hashes = lane_numbers()
    for m in range(0, codec.taps, WIDTH):
        store(encoder.sent, load(encoder.values, m), m)
        position = floor(fma(load(encoder.values, m), 1 / _step(scale), 0.5))
        hashes += draw(reinterpret(position), m)
        store(encoder.codes, _wrapped(position, period), m)
    payload[0], payload[1] = scale, _check_byte(hashes)
    pack(encoder.codes, codec.taps, codec.bits, payload, 2)


@inlined
def decode(codec: Codec, payload: np.ndarray, decoder: Decoder) -> bool:
    step, period, hashes = _step(payload[0]), float(1 << codec.bits), lane_numbers()
    store(decoder.codes, spread(0.0), (codec.taps - 1) & -WIDTH)  # the padding
    unpack(payload, 2, codec.taps, codec.bits, decoder.codes)
    for m in range(0, codec.taps, WIDTH):
        lowest = floor(fma(load(decoder.own, m), 1 / step, 0.5)) - period / 2
        position = lowest + _wrapped(load(decoder.codes, m) - lowest, period)
        hashes += draw(reinterpret(position), m)
        store(decoder.values, position * step, m)
    return _check_byte(hashes) == payload[1]
