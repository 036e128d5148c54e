"""A codec's settings, and the size of what it writes."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined
from .bits import packed_bytes

NAMES = ("float64", "float32", "float16", "uniform", "differential", "partial", "top-k", "modulo")
FLOAT64, FLOAT32, FLOAT16, UNIFORM, DIFFERENTIAL, PARTIAL, TOP_K, MODULO, CUSTOM = range(9)

SCALE_BYTES = 4  # the two ends of a quantiser's range
COUNT_BYTES = 2  # a differential message's number, and whether it is a key message
KEY_BITS = 16  # for each value of a key message


class Codec(NamedTuple):
    kind: int
    taps: int
    bits: int = 8  # for each value of the quantising codecs
    keep: int = 4  # values in each message of the sparse codecs
    refresh: int = 16  # every so many differential messages, one stands alone


@inlined
def index_bits(taps: int) -> int:
    bits = 0
    while 1 << bits < taps:
        bits += 1
    return bits


@inlined
def payload_bytes(codec: Codec, key: bool) -> int:
    """The exact size of a payload. ``key`` matters to the differential codec alone."""
    kind, taps = codec.kind, codec.taps
    if kind <= FLOAT16:
        return taps * (8 >> kind)
    if kind == UNIFORM:
        return SCALE_BYTES + packed_bytes(taps, codec.bits)
    if kind == DIFFERENTIAL:
        return COUNT_BYTES + SCALE_BYTES + packed_bytes(taps, KEY_BITS if key else codec.bits)
    if kind == MODULO:
        return 2 + packed_bytes(taps, codec.bits)
    return 4 * codec.keep + packed_bytes(codec.keep if kind == TOP_K else 1, index_bits(taps))


class Encoder(NamedTuple):
    """What one sender knows as it encodes. Its arrays are padded with zeros to whole packs."""

    values: np.ndarray
    number: int  # of this message, from 0
    sent: np.ndarray  # each value when it was last sent
    reference: np.ndarray  # what its last message decoded to
    codes: np.ndarray  # scratch


class Decoder(NamedTuple):
    """What one receiver knows as it decodes."""

    values: np.ndarray  # the last message's on entry; NaN marks a value that was not carried
    expected: np.ndarray  # one number: the count of the differential message that must come next
    own: np.ndarray  # the receiver's own estimate
    codes: np.ndarray  # scratch
