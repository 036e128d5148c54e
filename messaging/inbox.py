"""The receiving side of an exchange, which holds what each path has decoded."""

from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import SCRATCH
from ..support.kernels.bound import BoundKernel, call
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.packs import padded
from .group_links import GroupLinks
from .ledger import DELIVERIES, FATES, LOSSES, UNDECODABLE
from .message import SILENT, slot_of

DUE, FATE_COUNTS = "due", "fates"
# A message that still waits for the shared channel has this in place of the round in which it is
# due.
UNDECIDED = 1 << 62


class Inbox(NamedTuple):
    """The decoders of one kind of message, with one row for each decoder.

    The first rows belong to the group's own lanes, because a sender decodes its own messages to
    learn what its neighbours get from them. A row for each path follows. If a path's row would
    decode the same bytes to the same values as its sender's row, it just points to that row.
    """

    senders: np.ndarray  # This is the lane that sends to each row.
    # This is the lane that receives in each row. A remote lane decodes in its own group, not here.
    receivers: np.ndarray
    # This is the number of own lanes, and so also the row of the first path. It is unsigned for the
    # reason given in ``slot_of``.
    lanes: np.uint32
    due: np.ndarray  # rows × slots: the round in which a slot's message arrives, or −1
    last_due: np.ndarray  # For each slot, no message in the slot is due after this round.
    # rows × taps: the values last decoded, with NaN for any that the message did not carry
    values: np.ndarray
    sizes: np.ndarray  # For each fresh row, this is the number of values in its message.
    # The nodes read this. It is ``values`` itself, or a copy to which the links' noise is added.
    heard: np.ndarray
    # For each fresh row, this is the row that holds its values: the row itself or its sender's row.
    source_rows: np.ndarray
    fresh: np.ndarray  # A row is *fresh* if it has decoded a message in this round.
    ages: np.ndarray  # For each fresh path, this is how many rounds late its message was.
    fates: np.ndarray  # paths × ledger.FATES
    queue: np.ndarray  # This is scratch space for a list of rows.


def make_inbox(links: GroupLinks, slots: int, taps: int, is_noisy: bool) -> Inbox:
    layout = links.layout
    with links.allocator.as_volatile():
        values = links.by_decoder("decoded", padded(taps))
    senders = layout.lanes_of(np.concatenate([layout.nodes, links.senders]))
    receivers = layout.lanes_of(np.concatenate([layout.nodes, links.receivers]))
    return Inbox(
        senders=senders.astype(np.uint32),
        receivers=receivers.astype(np.uint32),
        lanes=np.uint32(layout.lanes),
        due=links.by_decoder(DUE, slots, dtype=np.int64, initial=-1, saves_own=False),
        last_due=np.full(slots, -1),
        values=values,
        sizes=links.by_decoder(SCRATCH, dtype=np.int32, initial=taps),
        heard=links.by_decoder("noisy", padded(taps), saves_own=False) if is_noisy else values,
        source_rows=np.arange(len(senders), dtype=np.uint32),
        fresh=links.by_decoder("fresh", dtype=bool, saves_own=False),
        ages=links.by_path("ages", dtype=np.int16),
        fates=links.by_path(FATE_COUNTS, len(FATES), dtype=np.int64, columns=FATES),
        queue=links.by_decoder(SCRATCH, dtype=np.uint32),
    )


def renew_last_due(inbox: Inbox) -> None:
    """Recompute ``last_due``. Call this after ``due`` has been loaded from a checkpoint."""
    inbox.last_due[:] = inbox.due.max(axis=0, initial=-1, where=inbox.due != UNDECIDED)


def copy_from_senders(inbox: Inbox) -> None:
    """Copy into each fresh row the values that it points to, so that a checkpoint has them."""
    rows = np.flatnonzero(inbox.fresh)
    inbox.values[rows] = inbox.values[inbox.source_rows[rows]]


@inlined
def note_decoded(inbox: Inbox, row: int, count: int, most: int) -> None:
    """Record that a row has decoded ``count`` values, and zero the others up to ``most``.

    A ``count`` of 0 means that the message could not be used.
    """
    inbox.fresh[row] = count > 0
    if count:
        inbox.sizes[row] = count
        for m in range(count, most):
            inbox.values[row, m] = 0.0
    if row >= inbox.lanes:
        inbox.source_rows[row] = row
        inbox.fates[row - inbox.lanes, UNDECODABLE] += count == 0


# The next functions list rows in ``inbox.queue``. They write every candidate to the queue, but
# advance the count only if the candidate belongs there. This avoids a branch on a random loss,
# which the processor could not predict.


@inlined
def _list_senders(inbox: Inbox, slot: np.uint32, n: int) -> int:
    """List the lanes that have sent a message in this round, and return their number."""
    count = 0
    for lane in range(inbox.lanes):
        inbox.queue[count] = lane
        count += inbox.due[lane, slot] == n
    return count


@kernel
def _deliver(
    inbox: Inbox, awake: np.ndarray, sharing_lanes: np.uint32, slot: np.uint32, n: int
) -> int:
    """Deliver the messages in ``slot`` that arrive now, and list the rows that must decode one.

    Return the number of rows listed. A row need not decode if its sender is one of the first
    ``sharing_lanes`` lanes and has decoded the message for itself. Such a row points to the
    sender's row.
    """
    count = 0
    for path in range(len(inbox.fates)):
        row, receiver = inbox.lanes + path, inbox.receivers[inbox.lanes + path]
        if receiver >= inbox.lanes:
            continue
        arrives = inbox.due[row, slot] == n
        if not awake[receiver]:
            inbox.due[row, slot] = -1 if arrives else inbox.due[row, slot]
            inbox.fates[path, LOSSES] += arrives
            continue
        inbox.fates[path, DELIVERIES] += arrives
        if inbox.senders[row] < sharing_lanes and inbox.fresh[inbox.senders[row]] >= arrives:
            sender, source_row = inbox.senders[row], inbox.source_rows[row]
            inbox.source_rows[row] = sender if arrives else source_row
            inbox.fresh[row] |= arrives
        else:
            inbox.queue[count] = row
            count += arrives
    return count


@kernel
def _note_ages(inbox: Inbox, slot: np.uint32, age: int, n: int) -> None:
    for path in range(len(inbox.ages)):
        arrived = inbox.due[inbox.lanes + path, slot] == n
        inbox.ages[path] = age if arrived else inbox.ages[path]


@inlined
def keep_own_messages(inbox: Inbox, lengths: np.ndarray, n: int) -> None:
    """Make each sender's message of round ``n`` arrive at the sender's own decoder at once."""
    slot = slot_of(n, lengths.shape[1])
    for lane in range(inbox.lanes):
        inbox.due[lane, slot] = n if lengths[lane, slot] > SILENT else -1
    inbox.last_due[slot] = n


@inlined
def decode_own_messages(inbox: Inbox, decode: BoundKernel, lengths: np.ndarray, n: int) -> bool:
    """Let each sender decode its own message of round ``n``, and return whether all succeeded."""
    keep_own_messages(inbox, lengths, n)
    count, are_fresh = _list_senders(inbox, slot_of(n, lengths.shape[1]), n), True
    call(decode, count, n, False)
    for row in inbox.queue[:count]:
        are_fresh &= inbox.fresh[row]
    return are_fresh


@inlined
def begin_round(inbox: Inbox) -> None:
    """Mark every row as having decoded nothing yet."""
    for row in range(len(inbox.fresh)):
        inbox.fresh[row] = False


@kernel
def receive(
    inbox: Inbox, decode: BoundKernel, decodes_alike: bool, awake: np.ndarray, n: int
) -> None:
    """Deliver and decode the messages that are due in round ``n``, oldest first."""
    slots = inbox.due.shape[1]
    call(decode, _list_senders(inbox, slot_of(n, slots), n), n, False)
    for age in range(slots - 1, -1, -1):
        slot = slot_of(n - age, slots)
        if inbox.last_due[slot] < n:
            continue
        is_new = age == 0  # The sender's row holds only the message of this round.
        sharing_lanes = inbox.lanes if decodes_alike and is_new else np.uint32(0)
        count = _deliver(inbox, awake, sharing_lanes, slot, n)
        if count:
            call(decode, count, n - age, is_new)
        if slots > 1:
            _note_ages(inbox, slot, age, n)
