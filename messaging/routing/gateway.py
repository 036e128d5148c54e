"""What the nodes and the gateway agree on: when messages are sent, and their format.

A routed message has a header of one little-endian word. From its lowest bit, the header has the
direction plus one (2 bits), the subject (20 bits) and the turn (10 bits). The subject of a sum or
of an answer is a cluster's number. The subject of any other message is the number of the node that
it comes from.

In a sum, the header is followed by the number of nodes in the sum, as a uint32. The values come
last, as IEEE floats that all have the same width. NaN marks a missing sample.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.maths import from_half, to_half
from ...support.kernels.memory import copy_bytes, read, write
from ..codecs.floats import to_single
from ..message import HEADER_BYTES

UP, DOWN, CONTROL = range(3)  # These are the two directions, and TSCH's control messages.
ROUTED_KINDS = "up", "down", "control"
TURNS = 1024  # A header can distinguish this many turns.
ROUTE_BYTES = 40  # This is the size of a routing message under TSCH.
# Expected transmissions are multiplied by this and rounded to whole numbers, so that ties are
# exact.
ETX_UNIT = 1024
# Without a shared channel, time advances in whole rounds of this nominal length.
PLAIN_ROUND = 1_000_000
_COUNT_BYTES, _HALF_NAN, _HALF_SPACING = 4, 0x7E00, 2.0**-10


class Format(NamedTuple):
    """The format of the messages in one direction."""

    values: int = 0  # A message has this many values. 0 means that there are no such messages.
    width: int = 0  # Each value takes this many bytes.
    start: int = HEADER_BYTES  # This is the byte offset of the first value.

    @classmethod
    def of(cls, values: int, width: int, is_summed: bool = False) -> "Format":
        return cls(values, width, HEADER_BYTES + _COUNT_BYTES * is_summed)


class Turns(NamedTuple):
    """The periods of the routed messages. A turn comes at the end of each period."""

    every: int = 0  # rounds between the gateway's answers
    batch: int = 0  # rounds between a node's messages
    # This is the number of nodes if their turns are spread over the period, and otherwise 0.
    staggered: int = 0


@dataclass(frozen=True)
class Gateway:
    node: int
    turns: Turns
    up: Format
    down: Format
    queue: int  # At most this many messages can wait for one link.
    # The gateway's sums fade to 1/e in this many rounds. Infinity means that they never fade.
    memory: float
    # This gives each node's link to its parent, or −1, for the case that all nodes are on.
    tree: np.ndarray
    # The next two fields depend on the medium.
    hop_time: int = 0  # A relay waits this long for each level of the tree below it.
    transit: int = 0  # Nearly all messages reach the gateway within this many rounds.

    @property
    def is_summed(self) -> bool:
        return self.up.start > HEADER_BYTES

    @property
    def turns_kept(self) -> int:
        """The number of turns for which a node keeps its progress, to add it to a late answer."""
        return 4 * self.transit // self.turns.every + 2

    @property
    def capacity(self) -> int:
        return max(size_of(self.up), size_of(self.down))


@inlined
def size_of(form: Format) -> int:
    return form.start + form.values * form.width


@inlined
def head_start(turns: Turns, node: int) -> int:
    """Return the number of rounds by which a node's turns come before the end of the period."""
    return node * turns.batch // turns.staggered if turns.staggered else 0


@inlined
def is_any_turn(turns: Turns, n: int) -> bool:
    """Return whether any node sends in round ``n``, or the gateway answers in that round."""
    if not turns.batch:
        return False
    early = -(n + 1) % turns.batch
    # This is the first node whose head start is at least ``early``.
    node = -(-early * turns.staggered // turns.batch)
    is_due = node < max(turns.staggered, 1) and head_start(turns, node) == early
    return is_due or (n + 1) % turns.every == 0


@inlined
def rounded_off(form: Format, value: float) -> float:
    """Return the rounding error of a value in a message, or 0 if the value is out of range.

    A sender adds this error to its next message. Otherwise, steps that are smaller than the spacing
    of the floats would be lost in every turn, and the mean of the weights would stall.
    """
    if form.width == 8:
        return 0.0
    rest = value - (np.float64(to_single(value)) if form.width == 4 else from_half(to_half(value)))
    return rest if abs(rest) <= _HALF_SPACING * abs(value) else 0.0


@kernel
def pack(
    form: Format, direction: int, subject: int, turn: int, values: np.ndarray, message: np.ndarray
) -> None:
    """Write a routed message. For a sum, ``values`` has the count of nodes after the last value."""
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
    """Read a routed message into ``values``, laid out as for ``pack``, and return its turn."""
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
