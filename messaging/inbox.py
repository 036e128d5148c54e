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


@inlined
def _decode(coding: Coding, inbox: Inbox, row: int, message: np.ndarray, own: np.ndarray) -> bool:
    payload = message[HEADER_BYTES:]
    is_guest = inbox.senders[row] >= inbox.lanes
    if is_guest and not builtin.is_valid(coding.codec, payload, coding.codes):
        return False
    decoder = Decoder(inbox.values[row], inbox.expected[row], own, coding.codes)
    return builtin.decode(coding.codec, payload, decoder)


@inlined
def _copy_echo(coding: Coding, inbox: Inbox, row: int, message: np.ndarray) -> bool:
    """Take what the sender decoded from the same bytes, rather than decode them again."""
    is_stateful = coding.codec.kind == DIFFERENTIAL
    if is_stateful and not keeps_step(message[HEADER_BYTES:], inbox.expected[row]):
        return False
    for m in range(0, inbox.values.shape[1], WIDTH):
        store(inbox.values, load(inbox.values, inbox.senders[row], m), row, m)
    return True


@kernel
def receive(
    coding: Coding, inbox: Inbox, air: Air, own: np.ndarray, awake: np.ndarray, n: int
) -> None:
    """Decode the messages due in round ``n``, oldest first. One whose receiver is off is lost."""
    slots, kind = air.lengths.shape[1], coding.codec.kind
    for row in range(len(inbox.fresh)):
        inbox.fresh[row] = False
    for age in range(slots - 1, -1, -1):
        slot = (n - age) % slots
        for row in range(len(inbox.senders)):
            sender, receiver, path = inbox.senders[row], inbox.receivers[row], row - inbox.lanes
            if inbox.due[row, slot] != n or receiver >= inbox.lanes:
                continue
            if not awake[receiver]:
                inbox.due[row, slot] = -1
                inbox.fates[path, LOSSES] += 1
                continue
            if kind == CUSTOM:
                decoded = True  # by Python, in a moment
            elif path >= 0 and age == 0 and sender < inbox.lanes and kind != MODULO:
                decoded = _copy_echo(coding, inbox, row, air.messages[sender, slot])
            else:
                message = air.messages[sender, slot][: air.lengths[sender, slot]]
                decoded = _decode(coding, inbox, row, message, own[receiver])
            inbox.fresh[row] = decoded
            if path >= 0:
                inbox.fates[path, DELIVERIES] += 1
                inbox.fates[path, UNDECODABLE] += not decoded
