"""The sending side of an exchange: the schedule that decides who sends, and the message buffer."""

import math
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import SCRATCH
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.memory import copy_bytes, write
from ..support.kernels.packs import padded
from ..support.kernels.streams import Purpose, uniform
from .group_links import GroupLinks
from .message import HEADER_BYTES, OFF, SILENT, header, slot_of


class Schedule(NamedTuple):
    """The rules for sending. A node sends only when all of them allow it."""

    every: int = 1  # A turn comes once in this many rounds. With 0, nothing is ever sent.
    probability: float = 1.0  # A node uses its turn with this probability.
    min_change: float = 0.0  # A node sends only if ‖x − x_sent‖ / ‖x‖ is at least this.
    # A node does not send after a larger change than this, because it is then still learning or has
    # been hit by noise.
    max_change: float = math.inf


class MessageBuffer(NamedTuple):
    """The messages of the last few rounds, from both the group's own nodes and its remote nodes."""

    messages: np.ndarray  # lanes × slots × bytes; round n uses slot n % slots
    lengths: np.ndarray  # lanes × slots: the length in bytes, or SILENT or OFF


class Outbox(NamedTuple):
    """The senders of one kind of message, with one sender for each lane."""

    kind: int
    schedule: Schedule
    nodes: np.ndarray  # This is each sender's number, as the header gives it.
    has_receivers: np.ndarray
    streams: np.ndarray  # These random streams decide whether a turn is used.
    # This is the number of values that each lane has to send. A lane with none stays silent.
    sizes: np.ndarray
    counts: np.ndarray  # This counts the messages that each lane has sent.
    sent: np.ndarray  # This holds each value as it was when it was last sent.
    silent_until: np.ndarray  # A node that is joining sends nothing before this round.


def make_buffer(links: GroupLinks, slots: int, capacity: int) -> MessageBuffer:
    return MessageBuffer(
        links.by_known_lane("messages", slots, capacity, dtype=np.uint8),
        links.by_known_lane("lengths", slots, dtype=np.int64),
    )


def make_outbox(
    links: GroupLinks, kind: int, schedule: Schedule, taps: int, seed: int, silent_until: np.ndarray
) -> Outbox:
    layout = links.layout
    receivers = np.bincount(links.senders, minlength=len(layout.owners))[layout.nodes]
    return Outbox(
        kind=kind,
        schedule=schedule,
        nodes=layout.each_trial(layout.nodes),
        has_receivers=layout.each_trial(receivers > 0),
        streams=layout.streams(seed, Purpose.SCHEDULE, kind, layout.nodes),
        sizes=links.by_sender(SCRATCH, dtype=np.int32, initial=taps),
        counts=links.by_sender("counts", dtype=np.int64),
        sent=links.by_sender("sent", padded(taps)),
        silent_until=silent_until,
    )


@inlined
def has_turn(schedule: Schedule, n: int) -> bool:
    return schedule.every == 1 or (schedule.every > 0 and n % schedule.every == 0)


@inlined
def watches_change(schedule: Schedule) -> bool:
    return schedule.min_change > 0 or schedule.max_change < math.inf


@inlined
def _is_worth_sending(schedule: Schedule, values: np.ndarray, sent: np.ndarray) -> bool:
    if not watches_change(schedule):
        return True
    change, size = 0.0, 0.0
    for m in range(len(values)):
        change += (values[m] - sent[m]) ** 2
        size += values[m] ** 2
    if change > schedule.max_change**2 * size:
        # The next change is measured from these values.
        copy_bytes(sent, 0, values, 0, 8 * len(values))
        return False
    return change >= schedule.min_change**2 * size


@kernel
def start_messages(
    outbox: Outbox, buffer: MessageBuffer, values: np.ndarray, awake: np.ndarray, n: int
) -> None:
    """Write the header of a new message for each lane that sends in round ``n``."""
    every, probability = outbox.schedule.every, outbox.schedule.probability
    slot, turn = slot_of(n, buffer.lengths.shape[1]), n // every
    for lane in range(len(outbox.nodes)):
        sends = (
            awake[lane]
            and outbox.has_receivers[lane]
            and outbox.sizes[lane] > 0
            and n >= outbox.silent_until[lane]
            and (probability == 1 or uniform(outbox.streams[lane], n) < probability)
            and _is_worth_sending(outbox.schedule, values[lane], outbox.sent[lane])
        )
        buffer.lengths[lane, slot] = HEADER_BYTES if sends else SILENT if awake[lane] else OFF
        if sends:
            word = header(outbox.kind, outbox.nodes[lane], turn, False)
            write(buffer.messages[lane, slot], 0, word)
