"""Receiving: what each path has decoded."""

from typing import NamedTuple

import numpy as np

from .codecs import builtin
from .codecs.codec import CUSTOM, DIFFERENTIAL, MODULO, Decoder
from .codecs.differential import keeps_step
from .compiled.kernels import inlined, kernel
from .compiled.packs import WIDTH, load, store
from .ledger import DELIVERIES, LOSSES, UNDECODABLE
from .message import HEADER_BYTES
from .outbox import Air, Coding


class Inbox(NamedTuple):
    """One decoder a row: first each own lane's, for its own messages, then each path's.

    A sender decodes its own messages, as an *echo*, to know what its neighbours make of them.
    """

    senders: np.ndarray  # lanes; unsigned, so that indexing needs no test for a negative
    receivers: np.ndarray  # lanes; those of guests decode in their own group
    lanes: int  # own lanes, and so the row of the first path
    due: np.ndarray  # rows × slots: the round in which a slot's message arrives, or −1
    values: np.ndarray  # rows × taps, as last decoded; NaN for a value that was not carried
    expected: np.ndarray  # rows × 1: see Decoder
    fresh: np.ndarray  # whether the row decoded a message in this round
    fates: np.ndarray  # paths × ledger.FATES
    queue: np.ndarray  # scratch for a list of rows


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
def _list_deliveries(inbox: Inbox, awake: np.ndarray, slot: int, n: int) -> int:
    """List the paths whose message in ``slot`` arrives now, and finds its receiver on."""
    count = 0
    for path in range(len(inbox.fates)):
        row, receiver = inbox.lanes + path, inbox.receivers[inbox.lanes + path]
        if receiver >= inbox.lanes:
            continue
        arrives = inbox.due[row, slot] == n
        if awake[receiver]:
            inbox.queue[count] = row
            inbox.fates[path, DELIVERIES] += arrives
            count += arrives
        elif arrives:
            inbox.due[row, slot] = -1
            inbox.fates[path, LOSSES] += 1
    return count


@kernel
def _copy_echoes(inbox: Inbox, air: Air, stateful: bool, slot: int, count: int) -> int:
    """Give the rows what their senders decoded from the same bytes. Guests' rows stay listed."""
    left = 0
    for row in inbox.queue[:count]:
        sender = inbox.senders[row]
        if sender >= inbox.lanes:
            inbox.queue[left] = row
            left += 1
        elif stateful and not keeps_step(
            air.messages[sender, slot][HEADER_BYTES:], inbox.expected[row]
        ):
            inbox.fresh[row] = False
            inbox.fates[row - inbox.lanes, UNDECODABLE] += 1
        else:
            inbox.fresh[row] = True
            for m in range(0, inbox.values.shape[1], WIDTH):
                store(inbox.values, load(inbox.values, sender, m), row, m)
    return left


@kernel
def _decode(coding: Coding, inbox: Inbox, air: Air, own: np.ndarray, slot: int, count: int) -> None:
    for row in inbox.queue[:count]:
        sender = inbox.senders[row]
        payload = air.messages[sender, slot][HEADER_BYTES : air.lengths[sender, slot]]
        values, expected = inbox.values[row], inbox.expected[row]
        decoder = Decoder(values, expected, own[inbox.receivers[row]], coding.codes)
        trusted = sender < inbox.lanes or builtin.is_valid(coding.codec, payload, coding.codes)
        inbox.fresh[row] = trusted and builtin.decode(coding.codec, payload, decoder)
        if row >= inbox.lanes:
            inbox.fates[row - inbox.lanes, UNDECODABLE] += not inbox.fresh[row]


@kernel
def receive(
    coding: Coding, inbox: Inbox, air: Air, own: np.ndarray, awake: np.ndarray, n: int
) -> None:
    """Decode the messages due in round ``n``, oldest first. A user's codec does so afterwards."""
    slots, kind = air.lengths.shape[1], coding.codec.kind
    for row in range(len(inbox.fresh)):
        inbox.fresh[row] = False
    if kind != CUSTOM:
        _decode(coding, inbox, air, own, n % slots, _list_echoes(inbox, n % slots, n))
    for age in range(slots - 1, -1, -1):
        slot = (n - age) % slots
        count = _list_deliveries(inbox, awake, slot, n)
        if kind == CUSTOM:
            continue
        if age == 0 and kind != MODULO:  # which decodes differently at each receiver
            count = _copy_echoes(inbox, air, kind == DIFFERENTIAL, slot, count)
        _decode(coding, inbox, air, own, slot, count)
