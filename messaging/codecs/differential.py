"""Differential quantisation with error feedback.

The sender quantises the difference between its values and the values that its receivers hold, so
each rounding error becomes part of the next difference. Messages are numbered. A receiver that
misses one waits for the next *refresh message*, which carries the values themselves at 16 bits.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from ...support.kernels.memory import aligned, read, write
from ...support.kernels.packs import WIDTH, load, padded, store
from ...support.registry import Key
from ..group_links import GroupLinks
from .bits import BITS, make_codes
from .contract import Codec, CodecSettings, Decoder, Encoder, Streams
from .uniform import is_quantised, quantise, quantised_bytes, reconstruct

_NUMBER_BYTES = 2
_REFRESH_FLAG = 1 << 15  # This is the bit above the message's number.
_REFRESH_BITS = 16


class Differential(NamedTuple):
    bits: int
    refresh: int  # One message in this many is a refresh message.
    # For each decoder, the number that must come next, or −1 after a missed message.
    expected: np.ndarray
    difference: np.ndarray  # scratch
    codes: np.ndarray  # scratch


def _init(settings: CodecSettings, links: GroupLinks, streams: Streams) -> Differential:
    return Differential(
        bits=settings.values["bits"],
        refresh=settings.values["refresh"],
        expected=links.by_decoder("expected", 1, dtype=np.int64, initial=-1),
        difference=aligned(padded(settings.taps)),
        codes=make_codes(settings.taps),
    )


@inlined
def _is_refresh(payload: np.ndarray) -> bool:
    return read(payload, 0, np.uint16) >= _REFRESH_FLAG


@inlined
def _encode(state: Differential, encoder: Encoder, payload: np.ndarray) -> int:
    refreshes = encoder.number % state.refresh == 0
    write(payload, 0, np.uint16(encoder.number % _REFRESH_FLAG + _REFRESH_FLAG * refreshes))
    for m in range(0, encoder.size, WIDTH):
        value = load(encoder.values, m)
        store(state.difference, value if refreshes else value - load(encoder.last_decoded, m), m)
    bits, rest = _REFRESH_BITS if refreshes else state.bits, payload[_NUMBER_BYTES:]
    return _NUMBER_BYTES + quantise(state.difference, encoder.size, bits, rest, state.codes)


@inlined
def _is_valid(state: Differential, payload: np.ndarray, count: int) -> bool:
    if len(payload) < _NUMBER_BYTES:
        return False
    bits = _REFRESH_BITS if _is_refresh(payload) else state.bits
    return is_quantised(payload[_NUMBER_BYTES:], count, bits)


@inlined
def _decode(state: Differential, payload: np.ndarray, decoder: Decoder) -> bool:
    number, refreshes = np.int64(read(payload, 0, np.uint16)) % _REFRESH_FLAG, _is_refresh(payload)
    if not (refreshes or number == state.expected[decoder.row, 0]):
        state.expected[decoder.row, 0] = -1
        return False
    state.expected[decoder.row, 0] = (number + 1) % _REFRESH_FLAG
    # A receiver that has missed nothing gets the same values as the sender.
    if decoder.has_senders_result:
        for m in range(0, decoder.size, WIDTH):
            store(decoder.values, load(decoder.senders_result, m), m)
    else:
        bits, rest = _REFRESH_BITS if refreshes else state.bits, payload[_NUMBER_BYTES:]
        reconstruct(rest, decoder.size, bits, decoder.values, state.codes, not refreshes)
    return True


DIFFERENTIAL = Codec(
    "differential",
    _init,
    _encode,
    _is_valid,
    _decode,
    max_bytes=lambda settings: _NUMBER_BYTES + quantised_bytes(settings.taps, _REFRESH_BITS),
    multiplications_per_tap=(1, 1),
    keys=[
        BITS,
        Key(
            "refresh",
            int,
            16,
            least=1,
            meaning="One message in this many is sent whole, so receivers recover from a loss.",
        ),
    ],
    candidates=lambda taps: [{"bits": bits, "refresh": 64} for bits in (2, 3, 4)],
)
