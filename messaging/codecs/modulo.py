"""The modulo codec, which sends only the low bits of each value's position on a fine grid.

Neighbours in a cluster agree in all but the last few bits, so the receiver takes the high bits from
its own estimate. Sender and receiver share no state that a lost message could upset.

The payload holds the grid's step, a check byte over the full grid positions, and b bits for each
value. If the receiver's estimate is too far from the sender's, the check fails and the receiver
drops the message. The step is proportional to how far the sender has moved since its last message.
"""

from collections.abc import Mapping
from typing import Any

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
from .bits import BITS, Quantiser, make_quantiser, packed_bytes, read_codes, write_codes
from .contract import Codec, Decoder, Encoder

# The step is a float with 2 bits of fraction: byte s stands for (4 + s % 4)·2^(s // 4 − 46).
_FIRST_STEP, _UNUSED_BITS = (1023 - 44) << 2, 50
_STEP = ((np.arange(256) + _FIRST_STEP) << _UNUSED_BITS).view(np.float64)
_PERIOD = 2.0 ** np.arange(33)  # The index is the number of bits.
# The ratio of the step to the sender's largest move. Each further bit makes the grid √2 times
# finer, and lets a receiver be √2 times farther off.
STEP_FOR_MOVE = 1.5 / np.sqrt(_PERIOD)
_PER_STEP, _PER_PERIOD = 1 / _STEP, 1 / _PERIOD  # Multiplying is faster than dividing.
_LARGEST_POSITION = 2.0**50
_MULTIPLIER = np.uint64(0xD1342543DE82EF95)


@inlined
def _payload_bytes(taps: int, bits: int) -> int:
    return 2 + packed_bytes(taps, bits)


@inlined
def _wrapped(whole: Pack, bits: int) -> Pack:
    """Return the whole numbers modulo 2^bits."""
    return fma(floor(whole * _PER_PERIOD[bits]), -_PERIOD[bits], whole)


@inlined
def _hashed(hashes: Pack, position: Pack) -> Pack:
    """Add a position to the polynomial hash in each element of the pack.

    Adding 1.5·2^52 to a whole number moves that number into the low bits of the float.
    """
    return hashes * _MULTIPLIER + reinterpret(position + 1.5 * 2.0**52)


@inlined
def _check_byte(hashes: Pack) -> int:
    sums = hashes * (draw(element_numbers(), 0) | 1)
    sums += rotate(sums, 4)
    sums += rotate(sums, 2)
    return int(np.int64(draw(element(sums + rotate(sums, 1), 0), 0) >> np.uint64(56)))


@np.errstate(over="ignore")
def check_factors(taps: int) -> tuple[int, list[int]]:
    """Return the hash as a starting value and a factor for each position.

    In this form the hash is a single sum, which suits a small processor. The check byte is the top
    byte of ``draw(sum, 0)``.
    """
    packs, multiplier, zero = -(-taps // WIDTH), int(_MULTIPLIER), 0x4338 << 48  # 1.5·2^52
    odd = [int(draw(np.uint64(i), 0)) | 1 for i in range(WIDTH)]
    powers = [pow(multiplier, packs - 1 - pack, 2**64) for pack in range(packs)]
    factors = [power * each % 2**64 for power in powers for each in odd]
    start = sum(i * multiplier * factors[i] for i in range(WIDTH)) + zero * sum(factors)
    return start % 2**64, factors[:taps]


@inlined
def _encode(state: Quantiser, encoder: Encoder, payload: np.ndarray) -> int:
    wanted = filled(0.0)
    for m in range(0, encoder.size, WIDTH):
        value = load(encoder.values, m)
        by_move = magnitude(value - load(encoder.sent, m)) * STEP_FOR_MOVE[state.bits]
        wanted = maximum(wanted, maximum(by_move, magnitude(value) * (1 / _LARGEST_POSITION)))
    rounded_up = ((np.float64(largest(wanted)).view(np.int64) - 1) >> _UNUSED_BITS) + 1
    scale = max(0, min(int(rounded_up) - _FIRST_STEP, 255))
    hashes = element_numbers()
    for m in range(0, encoder.size, WIDTH):
        store(encoder.sent, load(encoder.values, m), m)
        position = floor(fma(load(encoder.values, m), _PER_STEP[scale], 0.5))
        hashes = _hashed(hashes, position)
        store(state.codes, _wrapped(position, state.bits), m)
    payload[0], payload[1] = scale, _check_byte(hashes)
    write_codes(state.codes, encoder.size, state.bits, payload, 2)
    return _payload_bytes(encoder.size, state.bits)


@inlined
def _is_valid(state: Quantiser, payload: np.ndarray, count: int) -> bool:
    return len(payload) == _payload_bytes(count, state.bits)


@inlined
def _decode(state: Quantiser, payload: np.ndarray, decoder: Decoder) -> bool:
    scale, reach, hashes = payload[0], _PERIOD[state.bits - 1], element_numbers()
    store(state.codes, filled(0.0), decoder.size & -WIDTH)  # Clear the padding.
    read_codes(payload, 2, decoder.size, state.bits, state.codes)
    for m in range(0, decoder.size, WIDTH):
        lowest = floor(fma(load(decoder.own, m), _PER_STEP[scale], 0.5)) - reach
        position = lowest + _wrapped(load(state.codes, m) - lowest, state.bits)
        hashes = _hashed(hashes, position)
        store(decoder.values, position * _STEP[scale], m)
    return _check_byte(hashes) == payload[1]


def _check(values: Mapping[str, Any]) -> None:
    if values["bits"] < 3:
        raise ValueError("the modulo codec needs at least 3 bits")


MODULO = Codec(
    "modulo",
    make_quantiser,
    _encode,
    _is_valid,
    _decode,
    max_bytes=lambda settings: _payload_bytes(settings.taps, settings.values["bits"]),
    multiplications_per_tap=(6, 5),
    keys=[BITS],
    check=_check,
    candidates=lambda taps: [{"bits": bits} for bits in (5, 4, 6, 8)],
    notes_sent=True,
    needs_an_estimate=True,
)
