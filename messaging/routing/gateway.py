"""What nodes and gateway agree on: when messages are sent, and their bytes.

A routed message has a header of one little-endian word. From its lowest bit: the direction plus one
(2 bits), the subject (20 bits), and the turn (10 bits). The subject of a sum or an answer is a
cluster's number, and that of any other message is its origin's. A sum goes on with the count of
its nodes, as uint32. Then come the values, as IEEE floats of one width. NaN marks a gap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.maths import from_half, to_half
from ...support.kernels.memory import copy_bytes, read, write
from ..codecs.floats import to_single
from ..message import HEADER_BYTES

UP, DOWN, CONTROL = range(3)  # the two directions, and TSCH's own messages
ROUTED_KINDS = "up", "down", "control"
TURNS = 1024  # that a header can tell apart
ROUTE_BYTES = 40  # of a routing message under TSCH
ETX_UNIT = 1024  # expected transmissions are whole numbers of 1/this, so that ties are exact
PLAIN_ROUND = 1_000_000  # where no channel is shared, time goes in whole rounds of this length
_COUNT_BYTES, _HALF_NAN, _HALF_SPACING = 4, 0x7E00, 2.0**-10


class Format(NamedTuple):
    """Of the messages in one direction."""

    values: int = 0  # how many; 0 if there are no such messages
    width: int = 0  # the bytes of each
    start: int = HEADER_BYTES  # of the first

    @classmethod
    def of(cls, values: int, width: int, is_summed: bool = False) -> "Format":
        return cls(values, width, HEADER_BYTES + _COUNT_BYTES * is_summed)


class Turns(NamedTuple):
    """A turn comes at the end of a period."""

    every: int = 0  # rounds between the gateway's answers
    batch: int = 0  # rounds between a node's messages
    staggered: int = 0  # the number of nodes if each has its turn at another time, or else 0


@dataclass(frozen=True)
class Gateway:
    node: int
    turns: Turns
    up: Format
    down: Format
    queue: int  # the most messages that wait for one link
    memory: float  # the rounds in which the gateway's sums fade to 1/e; infinite for never
    tree: np.ndarray  # while all nodes are on: each node's link to its parent, or −1
    # These depend on the medium:
    hop_time: int = 0  # for how long a relay waits for each level of the tree below it
    transit: int = 0  # rounds in which nearly all messages have come up

    @property
    def is_summed(self) -> bool:
        return self.up.start > HEADER_BYTES

    @property
    def turns_kept(self) -> int:
        """For how many turns a node keeps its progress, to catch up with a late answer."""
        return 4 * self.transit // self.turns.every + 2

    @property
    def capacity(self) -> int:
        return max(size_of(self.up), size_of(self.down))


@inlined
def size_of(form: Format) -> int:
    return form.start + form.values * form.width


@inlined
def head_start(turns: Turns, node: int) -> int:
    """By how many rounds a node's turns come early."""
    return node * turns.batch // turns.staggered if turns.staggered else 0


@inlined
def is_any_turn(turns: Turns, n: int) -> bool:
    """Whether any node sends in round ``n``, or the gateway answers."""
    if not turns.batch:
        return False
    early = -(n + 1) % turns.batch
    node = -(-early * turns.staggered // turns.batch)  # the first that is so early, or more
    is_due = node < max(turns.staggered, 1) and head_start(turns, node) == early
    return is_due or (n + 1) % turns.every == 0


@inlined
def rounded_off(form: Format, value: float) -> float:
    """What a message loses of a value, if that is within the range of its floats.

    A sender adds this to its next message. Otherwise steps that are smaller than the floats'
    spacing would be lost in every turn, and the mean of the weights would stall.
    """
    if form.width == 8:
        return 0.0
    rest = value - (np.float64(to_single(value)) if form.width == 4 else from_half(to_half(value)))
    return rest if abs(rest) <= _HALF_SPACING * abs(value) else 0.0


@kernel
def pack(
    form: Format, direction: int, subject: int, turn: int, values: np.ndarray, message: np.ndarray
) -> None:
    """A sum's count is the value after its last."""
    write(message, 0, np.uint32(direction + 1 | subject << 2 | turn % TURNS << 22))
    if form.start > HEADER_BYTES:
        write(message, HEADER_BYTES, np.uint32(values[form.values]))
    if form.width == 8:
        copy_bytes(message, form.start, values, 0, 8 * form.values)
    for m in range(form.values if form.width < 8 else 0):
        value, place = values[m], form.start + m * form.width
        if form.width == 4:
            write(message, place, np.float32(value) if np.isnan(value) else to_single(value))
        else:
            write(message, place, np.uint16(_HALF_NAN) if np.isnan(value) else to_half(value))


@kernel
def unpack(form: Format, message: np.ndarray, values: np.ndarray) -> int:
    """Fill ``values`` as ``pack`` takes them, and give the header's turn."""
    if form.start > HEADER_BYTES:
        values[form.values] = read(message, HEADER_BYTES, np.uint32)
    if form.width == 8:
        copy_bytes(values, 0, message, form.start, 8 * form.values)
    for m in range(form.values if form.width < 8 else 0):
        if form.width == 4:
            values[m] = read(message, form.start + 4 * m, np.float32)
        else:
            half = read(message, form.start + 2 * m, np.uint16)
            values[m] = np.nan if half == _HALF_NAN else from_half(half)
    return int(np.int64(read(message, 0, np.uint32))) >> 22
