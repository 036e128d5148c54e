"""The format of a message, which is a header of four bytes followed by a codec's payload.

The header is one little-endian word. From its lowest bit, it has a code (2 bits), the sender's
number in node order (20 bits) and the turn (10 bits). The turn counts the rounds in which the
schedule lets this kind of message be sent. A message has no checksum, because the radio adds one,
which is counted in the radio's frame overhead.

Codes 1 and 2 are the numbers of the first two kinds. With codes 3 and 0, the lowest 4 bits of the
turn field hold the kind's number minus 2, and the other 6 bits count the turns.

Code 0 marks a *short* message, which has fewer values than its kind allows, and whose last two
bytes give their number. A message of estimates is never short. For estimates, code 0 therefore
marks a *whole* message, which has every value as float16 so that a new node can decode it.
"""

from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import inlined

HEADER_BYTES, COUNT_BYTES = 4, 2
MOST_EXCHANGES, MOST_VALUES = 16, 65_535
_SHORT, _LAST_PLAIN, _EXTENDED = 0, 2, 3

# These two codes stand in place of a message's length when there is no message.
SILENT = 0  # The node listens, but sends nothing.
OFF = -1  # The node's radio is off.


class Header(NamedTuple):
    kind: int
    sender: int
    turn: int  # The turn is counted modulo ``turns``.
    turns: int
    is_short: bool

    def is_due_by(self, turn: int) -> bool:
        return (turn - self.turn) % self.turns < self.turns // 2


@inlined
def header(kind: int, sender: int, turn: int, is_short: bool) -> np.uint32:
    if kind <= _LAST_PLAIN and not is_short:
        return np.uint32(kind | sender << 2 | (turn & 1023) << 22)
    code = _SHORT if is_short else _EXTENDED
    return np.uint32(code | sender << 2 | (kind - _LAST_PLAIN) << 22 | (turn & 63) << 26)


@inlined
def is_short(message: np.ndarray) -> bool:
    return message[0] & 3 == _SHORT


def parse_header(message: bytes) -> Header:
    word = int.from_bytes(message[:HEADER_BYTES], "little")
    code, sender = word & 3, word >> 2 & 0xFFFFF
    if code in (_SHORT, _EXTENDED):
        return Header(_LAST_PLAIN + (word >> 22 & 15), sender, word >> 26, 64, code == _SHORT)
    return Header(code, sender, word >> 22, 1024, False)


@inlined
def slot_of(n: int, slots: int) -> np.uint32:
    """Return the slot in which a buffer with this many slots keeps the messages of round ``n``.

    The result is unsigned because Numba tests every signed index for being negative, which
    measurably slows the loops over paths.
    """
    return np.uint32(n % slots)
