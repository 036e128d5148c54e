"""Receiving: what each path has decoded."""

from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.packs import WIDTH, load, padded, store
from ..support.kernels.store import SCRATCH
from .codecs import builtin
from .codecs.codec import CUSTOM, DIFFERENTIAL, FLOAT64, MODULO, Decoder
from .codecs.differential import keeps_step
from .ledger import DELIVERIES, FATES, LOSSES, UNDECODABLE
from .links import GroupLinks
from .message import HEADER_BYTES
from .outbox import Coding, MessageBuffer, as_float64

DUE, FATE_COUNTS = "due", "fates"


class Inbox(NamedTuple):
    """One decoder a row: first each own lane's, for its own messages, then each path's.

    A sender decodes its own messages, as an *echo*, to know what its neighbours make of them. A
    row that would decode the same bytes to the same values just points to that echo.
    """

    senders: np.ndarray  # lanes
    receivers: np.ndarray  # lanes; those of guests decode in their own group
    lanes: int  # own lanes, and so the row of the first path
    due: np.ndarray  # rows × slots: the round in which a slot's message arrives, or −1
    values: np.ndarray  # rows × taps, as last decoded; NaN for a value that was not carried
    source_rows: np.ndarray  # for each fresh row, where its values are: in itself, or in an echo
    expected: np.ndarray  # rows × 1: see Decoder
    fresh: np.ndarray  # whether the row decoded a message in this round
    fates: np.ndarray  # paths × ledger.FATES
    queue: np.ndarray  # scratch for a list of rows


def make_inbox(links: GroupLinks, slots: int, taps: int) -> Inbox:
    layout = links.layout
    senders = layout.lanes_of(np.concatenate([layout.nodes, links.senders]))
    receivers = layout.lanes_of(np.concatenate([layout.nodes, links.receivers]))
    return Inbox(
        senders.astype(np.uint32),
        receivers.astype(np.uint32),
        layout.lanes,
        links.by_decoder(DUE, slots, dtype=np.int64, initial=-1, saves_own=False),
        links.by_decoder("decoded", padded(taps)),
        np.arange(len(senders), dtype=np.uint32),
        links.by_decoder("expected", 1, dtype=np.int64, initial=-1),
        links.by_decoder("fresh", dtype=bool, saves_own=False),
        links.by_path(FATE_COUNTS, len(FATES), dtype=np.int64, columns=FATES),
        links.by_decoder(SCRATCH, dtype=np.uint32),
    )


def unshare(inbox: Inbox) -> None:
    """Copy into each fresh row the values that it points to, as a checkpoint needs them."""
    rows = np.flatnonzero(inbox.fresh)
    inbox.values[rows] = inbox.values[inbox.source_rows[rows]]


# The next functions work on a list of rows: the first ``count`` entries of ``inbox.queue``.


@inlined
def _list_echoes(inbox: Inbox, slot: int, n: int) -> int:
    """List the lanes that have sent in this round."""
    count = 0
    for lane in range(inbox.lanes):
        inbox.queue[count] = lane
        count += inbox.due[lane, slot] == n
    return count


@kernel
def _deliver(inbox: Inbox, awake: np.ndarray, echoes: int, slot: int, n: int) -> int:
    """Take the messages in ``slot`` that arrive now, and list those that need decoding.

    Those from the first ``echoes`` lanes need none.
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
        if inbox.senders[row] < echoes:
            sender, source_row = inbox.senders[row], inbox.source_rows[row]
            inbox.source_rows[row] = sender if arrives else source_row
            inbox.fresh[row] |= arrives
        else:
            inbox.queue[count] = row
            count += arrives
    return count


@kernel
def _copy_echoes(inbox: Inbox, buffer: MessageBuffer, slot: int, count: int) -> int:
    """Give differential rows, which must keep their values, a copy. Guests' rows stay listed."""
    left = 0
    for row in inbox.queue[:count]:
        sender = inbox.senders[row]
        if sender >= inbox.lanes:
            inbox.queue[left] = row
            left += 1
        elif not keeps_step(buffer.messages[sender, slot][HEADER_BYTES:], inbox.expected[row]):
            inbox.fresh[row] = False
            inbox.fates[row - inbox.lanes, UNDECODABLE] += 1
        else:
            inbox.fresh[row] = True
            for m in range(0, inbox.values.shape[1], WIDTH):
                store(inbox.values, load(inbox.values, sender, m), row, m)
    return left


@inlined
def _decode_all(
    coding: Coding, inbox: Inbox, buffer: MessageBuffer, own: np.ndarray, slot: int, count: int
) -> None:
    for row in inbox.queue[:count]:
        sender = inbox.senders[row]
        payload = buffer.messages[sender, slot][HEADER_BYTES : buffer.lengths[sender, slot]]
        values, expected = inbox.values[row], inbox.expected[row]
        decoder = Decoder(values, expected, own[inbox.receivers[row]], coding.codes)
        trusted = sender < inbox.lanes or builtin.is_valid(coding.codec, payload, coding.codes)
        inbox.fresh[row] = trusted and builtin.decode(coding.codec, payload, decoder)
        if row >= inbox.lanes:
            inbox.source_rows[row] = row
            inbox.fates[row - inbox.lanes, UNDECODABLE] += not inbox.fresh[row]


@kernel
def _decode(
    coding: Coding, inbox: Inbox, buffer: MessageBuffer, own: np.ndarray, slot: int, count: int
) -> None:
    if coding.codec.kind == FLOAT64:
        _decode_all(as_float64(coding), inbox, buffer, own, slot, count)
    else:
        _decode_all(coding, inbox, buffer, own, slot, count)


@inlined
def forget(inbox: Inbox) -> None:
    """Begin a round."""
    for row in range(len(inbox.fresh)):
        inbox.fresh[row] = False


@kernel
def receive(
    coding: Coding, inbox: Inbox, buffer: MessageBuffer, own: np.ndarray, awake: np.ndarray, n: int
) -> None:
    """Decode the messages due in round ``n``, oldest first. A user's codec does so afterwards."""
    slots, kind = buffer.lengths.shape[1], coding.codec.kind
    # Modulo decodes differently at each receiver.
    echoes = 0 if kind in (CUSTOM, DIFFERENTIAL, MODULO) else inbox.lanes
    if kind != CUSTOM:
        _decode(coding, inbox, buffer, own, n % slots, _list_echoes(inbox, n % slots, n))
    for age in range(slots - 1, -1, -1):
        slot = (n - age) % slots
        count = _deliver(inbox, awake, 0 if age else echoes, slot, n)
        if kind == CUSTOM:
            continue
        if age == 0 and kind == DIFFERENTIAL:
            count = _copy_echoes(inbox, buffer, slot, count)
        _decode(coding, inbox, buffer, own, slot, count)
