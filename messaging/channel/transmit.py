"""The radio channel: what each message costs, and whether and when it arrives.

The groups at both ends of a link work its fate out from the same keyed random numbers. That is
how a sender pays for its retries with no acknowledgement crossing between actors.
"""

from typing import NamedTuple

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import Pack, element, filled, with_element
from ...support.kernels.streams import draw, uniform
from ..inbox import Inbox
from ..ledger import (
    AIRTIME,
    LOSSES,
    MESSAGE,
    PAYLOAD,
    RECEIVE_ENERGY,
    SEND_ENERGY,
    TRANSMISSIONS,
    Ledger,
    book,
    frame_cost,
)
from ..message import HEADER_BYTES, OFF, SILENT
from .loss import is_lost, loss_at, step_chain


class Framing(NamedTuple):
    """A radio as the kernels use it."""

    unicast: bool
    payload: int  # the most bytes of a message in one frame
    overhead: int
    airtime: np.ndarray  # of a frame, by the bytes of the message in it
    attempts: int
    ack_bytes: int  # 0 when frames are not acknowledged
    ack_airtime: float
    receive_power: float


class Channel(NamedTuple):
    framing: Framing
    trace: LossTrace
    bursts: Bursts
    is_lossy: bool
    broadcast_power: np.ndarray  # for each own lane
    # For each path:
    links: np.ndarray  # its link and that link's reverse, as indices into the trace
    power: np.ndarray  # to send over it
    delay: np.ndarray  # least and most rounds
    keys: np.ndarray
    states: np.ndarray  # of the Gilbert–Elliott chain


class _Hop(NamedTuple):
    """A path, as one message finds it."""

    path: int
    sender: int
    receiver: int
    listening: bool


@inlined
def _fragment_cost(framing: Framing, size: int) -> Pack:
    return frame_cost(size + framing.overhead, framing.airtime[size])


@inlined
def _message_cost(framing: Framing, length: int) -> Pack:
    """The cost of sending each fragment once, energy apart."""
    cost = with_element(with_element(filled(0.0), TRANSMISSIONS, 1), MESSAGE, length)
    cost = with_element(cost, PAYLOAD, length - HEADER_BYTES)
    while length:
        size = min(length, framing.payload)
        cost, length = cost + _fragment_cost(framing, size), length - size
    return cost


@inlined
def _charge(channel: Channel, ledger: Ledger, hop: _Hop, cost: Pack) -> None:
    """Book frames to the link and its two ends. A broadcast's sender has paid already."""
    airtime = element(cost, AIRTIME)
    sending = with_element(cost, SEND_ENERGY, airtime * channel.power[hop.path])
    receiving = airtime * channel.framing.receive_power if hop.listening else 0.0
    book(ledger.links, hop.path, with_element(sending, RECEIVE_ENERGY, receiving))
    ledger.nodes[hop.receiver, RECEIVE_ENERGY] += receiving
    if channel.framing.unicast:
        book(ledger.nodes, hop.sender, sending)


@inlined
def _is_heard(channel: Channel, hop: _Hop, loss: float, key: np.uint64, counter: int) -> bool:
    if channel.bursts.length:
        chance = uniform(key, counter + 1)
        state, loss = step_chain(channel.bursts, channel.states[hop.path], loss, chance)
        channel.states[hop.path] = state
    return hop.listening & (not is_lost(loss, key, counter))


@inlined
def _arrives(channel: Channel, ledger: Ledger, hop: _Hop, length: int, n: int) -> bool:
    """Whether every fragment is heard. With acknowledgements, each may take several tries."""
    framing, key = channel.framing, draw(channel.keys[hop.path], n)
    loss, whole, first = loss_at(channel.trace, channel.links[hop.path, 0], n), True, 1
    while length:
        size, arrived = min(length, framing.payload), False
        for attempt in range(framing.attempts):
            counter = first + 3 * attempt
            if attempt:
                _charge(channel, ledger, hop, _fragment_cost(framing, size))
            heard = _is_heard(channel, hop, loss, key, counter)
            arrived |= heard
            if framing.ack_bytes and heard:
                back = _Hop(hop.path, hop.receiver, hop.sender, True)
                _charge(channel, ledger, back, frame_cost(framing.ack_bytes, framing.ack_airtime))
                ack_loss = loss_at(channel.trace, channel.links[hop.path, 1], n)
                if not is_lost(ack_loss, key, counter + 2):
                    break
        whole &= arrived
        length, first = length - size, first + 3 * framing.attempts
    return whole


@inlined
def _survives(channel: Channel, path: int, length: int, n: int) -> bool:
    """``_arrives`` with no acknowledgements and no bursts: the same draws, in a third the time."""
    key, loss = draw(channel.keys[path], n), loss_at(channel.trace, channel.links[path, 0], n)
    whole, counter = True, 1
    while length > 0:
        whole &= uniform(key, counter) >= loss
        length, counter = length - channel.framing.payload, counter + 3
    return whole


@inlined
def _hop(inbox: Inbox, lengths: np.ndarray, path: int, slot: int) -> _Hop:
    sender, receiver = inbox.senders[inbox.lanes + path], inbox.receivers[inbox.lanes + path]
    return _Hop(path, sender, receiver, lengths[receiver, slot] != OFF)


@kernel
def _broadcast(channel: Channel, lengths: np.ndarray, ledger: Ledger, slot: int) -> None:
    """Charge each sender once, however many listen."""
    priced, cost = SILENT, filled(0.0)
    for lane, power in enumerate(channel.broadcast_power):
        if lengths[lane, slot] > SILENT:
            if lengths[lane, slot] != priced:
                priced = lengths[lane, slot]
                cost = _message_cost(channel.framing, priced)
            book(
                ledger.nodes, lane, with_element(cost, SEND_ENERGY, element(cost, AIRTIME) * power)
            )


@kernel
def _address(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    """Charge each path for its message's first try, and make the message due at once."""
    slot, priced, cost = n % lengths.shape[1], SILENT, filled(0.0)
    for path in range(len(channel.keys)):
        hop = _hop(inbox, lengths, path, slot)
        length = lengths[hop.sender, slot]
        if length > SILENT:
            if length != priced:
                priced, cost = length, _message_cost(channel.framing, length)
            _charge(channel, ledger, hop, cost)
            inbox.due[inbox.lanes + path, slot] = n if hop.listening else -1
            if not hop.listening:
                inbox.fates[path, LOSSES] += 1


@kernel
def _lose_simply(channel: Channel, lengths: np.ndarray, inbox: Inbox, n: int) -> None:
    slot = n % lengths.shape[1]
    for path in range(len(channel.keys)):
        row = inbox.lanes + path
        if inbox.due[row, slot] == n:
            lost = not _survives(channel, path, lengths[inbox.senders[row], slot], n)
            inbox.due[row, slot] = n | -int(lost)  # no branch, which could only be guessed
            inbox.fates[path, LOSSES] += lost


@kernel
def _lose(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    slot = n % lengths.shape[1]
    for path in range(len(channel.keys)):
        hop = _hop(inbox, lengths, path, slot)
        length = lengths[hop.sender, slot]
        if length > SILENT:
            arrives = _arrives(channel, ledger, hop, length, n)
            inbox.due[inbox.lanes + path, slot] = n if arrives else -1
            inbox.fates[path, LOSSES] += hop.listening & (not arrives)


@kernel
def _delay(channel: Channel, inbox: Inbox, n: int) -> None:
    """Put off the messages just sent. A link keeps its messages in order."""
    slot = n % inbox.due.shape[1]
    for path in range(len(channel.keys)):
        in_flight = inbox.due[inbox.lanes + path]
        if in_flight[slot] == n:
            least, most = channel.delay[path, 0], channel.delay[path, 1]
            due = n + least + int(uniform(draw(channel.keys[path], n), 0) * (most - least + 1))
            for earlier in in_flight:
                due = max(due, earlier)
            in_flight[slot] = due


@kernel
def transmit(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    """Put round ``n``'s messages on the air, and note when each is due or that it is lost."""
    slot = n % lengths.shape[1]
    for lane in range(inbox.lanes):
        inbox.due[lane, slot] = n if lengths[lane, slot] > SILENT else -1  # its echo
    if not channel.framing.unicast:
        _broadcast(channel, lengths, ledger, slot)
    _address(channel, lengths, inbox, ledger, n)
    if channel.framing.ack_bytes or (channel.is_lossy and channel.bursts.length):
        _lose(channel, lengths, inbox, ledger, n)
    elif channel.is_lossy:
        _lose_simply(channel, lengths, inbox, n)
    if lengths.shape[1] > 1:
        _delay(channel, inbox, n)
