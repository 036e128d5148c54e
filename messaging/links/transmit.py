"""Transmitting one round's messages: first their cost, then their loss, then their delay.

The groups at both ends of a link work out a message's fate from the same keyed random numbers. A
sender can therefore be charged for its retries without any acknowledgement passing between actors.
"""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.streams import draw, uniform
from ..inbox import UNDECIDED, Inbox, keep_own_messages
from ..ledger import LOSSES, Ledger, frame_cost
from ..message import SILENT, slot_of
from .charging import Hop, charge, charge_broadcasts, fragment_cost, hop_of, start_first_tries
from .fading import first_draw, frame_fate, is_lost, loss_at
from .model import Channel


@inlined
def _message_key(channel: Channel, path: int, n: int) -> np.uint64:
    return draw(channel.streams[path], n + channel.random_key)


@inlined
def delay_message(channel: Channel, inbox: Inbox, path: int, sent: int) -> None:
    """Add the link's delay to the message of round ``sent``, which never overtakes an older one."""
    in_flight, slot = inbox.due[inbox.lanes + path], slot_of(sent, inbox.due.shape[1])
    least, most = channel.delay[path, 0], channel.delay[path, 1]
    jitter = int(uniform(_message_key(channel, path, sent), 0) * (most - least + 1))
    due = in_flight[slot] + least + jitter
    for earlier in in_flight:
        due = max(due, earlier if earlier != UNDECIDED else -1)
    in_flight[slot] = due
    inbox.last_due[slot] = max(inbox.last_due[slot], due)


@kernel
def _delay_messages(channel: Channel, inbox: Inbox, n: int) -> None:
    """Give each of round ``n``'s messages its delay."""
    slot = slot_of(n, inbox.due.shape[1])
    for path in range(len(channel.streams)):
        if inbox.due[inbox.lanes + path, slot] == n:
            delay_message(channel, inbox, path, n)


@inlined
def _arrives(channel: Channel, ledger: Ledger, hop: Hop, length: int, n: int) -> bool:
    """Return whether every fragment arrives. With ACKs, a fragment may take several tries."""
    framing, key = channel.framing, _message_key(channel, hop.path, n)
    loss, whole, fragment = loss_at(channel.trace, channel.links[hop.path, 0], n), True, 0
    rate = channel.rates[hop.sender]
    while length:
        size, arrived = min(length, framing.payload), False
        for attempt in range(framing.attempts):
            counter = first_draw(fragment, attempt, framing.attempts)
            if attempt:
                charge(channel, ledger, hop, fragment_cost(framing, rate, size))
            state, lost = frame_fate(channel.bursts, channel.states[hop.path], loss, key, counter)
            channel.states[hop.path], heard = state, hop.listening & (not lost)
            arrived |= heard
            if framing.ack_bytes and heard:
                back = Hop(hop.path, hop.receiver, hop.sender, True)
                ack = frame_cost(framing.ack_bytes, framing.ack_airtime[rate])
                charge(channel, ledger, back, ack)
                ack_loss = loss_at(channel.trace, channel.links[hop.path, 1], n)
                if not is_lost(ack_loss, key, counter + 2):
                    break
        whole &= arrived
        length, fragment = length - size, fragment + 1
    return whole


@inlined
def _survives(channel: Channel, path: int, length: int, n: int) -> bool:
    """Return the same as ``_arrives`` when there are no ACKs or bursts, in a third of the time.

    This function must draw the same random numbers as ``_arrives``.
    """
    key, loss = _message_key(channel, path, n), loss_at(channel.trace, channel.links[path, 0], n)
    whole, counter = True, 1
    while length > 0:
        whole &= uniform(key, counter) >= loss
        length, counter = length - channel.framing.payload, counter + 3
    return whole


@kernel
def _lose_independently(channel: Channel, lengths: np.ndarray, inbox: Inbox, n: int) -> None:
    slot = slot_of(n, lengths.shape[1])
    for path in range(len(channel.streams)):
        row = inbox.lanes + path
        if inbox.due[row, slot] == n:
            lost = not _survives(channel, path, lengths[inbox.senders[row], slot], n)
            # This gives −1 if the message is lost, and n otherwise. It avoids a branch on a random
            # loss, which the processor could not predict.
            inbox.due[row, slot] = n | -int(lost)
            inbox.fates[path, LOSSES] += lost


@kernel
def _lose_frame_by_frame(
    channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int
) -> None:
    slot = slot_of(n, lengths.shape[1])
    for path in range(len(channel.streams)):
        hop = hop_of(inbox, lengths, path, slot)
        length = lengths[hop.sender, slot]
        if length > SILENT:
            arrives = _arrives(channel, ledger, hop, length, n)
            inbox.due[inbox.lanes + path, slot] = n if arrives else -1
            inbox.fates[path, LOSSES] += hop.listening & (not arrives)


@kernel
def _lose_messages(
    channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int
) -> None:
    """Decide which of round ``n``'s messages are lost, and charge for retries and ACKs."""
    if channel.framing.ack_bytes or (channel.is_lossy and channel.bursts.length):
        _lose_frame_by_frame(channel, lengths, inbox, ledger, n)
    elif channel.is_lossy:
        _lose_independently(channel, lengths, inbox, n)


@kernel
def transmit(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    """Put round ``n``'s messages on the air, and note when each is due or that it is lost."""
    slot = slot_of(n, lengths.shape[1])
    keep_own_messages(inbox, lengths, n)
    if not channel.framing.unicast:
        charge_broadcasts(channel, lengths, ledger, slot)
    start_first_tries(channel, lengths, inbox, ledger, n)
    _lose_messages(channel, lengths, inbox, ledger, n)
    if lengths.shape[1] > 1:
        _delay_messages(channel, inbox, n)
