"""The radio channel: what each message costs, and whether and when it arrives.

The groups at both ends of a link work its fate out from the same keyed random numbers. That is
how a sender pays for its retries with no acknowledgement crossing between actors.
"""

from typing import NamedTuple

import numpy as np

from ..network.quality import Bursts, LossTrace
from .compiled.kernels import inlined, kernel
from .compiled.streams import draw, uniform
from .fading import is_lost, loss_at, step_chain
from .inbox import Inbox
from .ledger import DELIVERIES, LOSSES, RECEIVE_ENERGY, Ledger, count_frame, count_message
from .message import OFF, SILENT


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
    broadcast_power: np.ndarray  # for each own lane
    # For each path:
    links: np.ndarray  # its link and that link's reverse, as indices into the trace
    power: np.ndarray  # to send over it
    delay: np.ndarray  # least and most rounds
    keys: np.ndarray
    states: np.ndarray  # of the Gilbert–Elliott chain


class _Hop(NamedTuple):
    """One message on one path, with the ledger's rows for its three parties."""

    path: int
    listening: bool
    key: np.uint64
    sender: np.ndarray
    receiver: np.ndarray
    link: np.ndarray


@inlined
def _charge(hop: _Hop, size: int, airtime: float, send_power: float, receive_power: float) -> None:
    """Book a frame to the link, and listening for it to the receiver."""
    count_frame(hop.link, size, airtime, send_power)
    hop.link[RECEIVE_ENERGY] += airtime * receive_power
    hop.receiver[RECEIVE_ENERGY] += airtime * receive_power


@inlined
def _fragment_arrives(channel: Channel, hop: _Hop, size: int, n: int, counter: int) -> bool:
    """Send one fragment, again and again while its acknowledgement is awaited in vain."""
    framing, path, power = channel.framing, hop.path, channel.power[hop.path]
    on_air, airtime = size + framing.overhead, framing.airtime[size]
    mean_loss = loss_at(channel.trace, channel.links[path, 0], n)
    arrived = False
    for _ in range(framing.attempts):
        _charge(hop, on_air, airtime, power, framing.receive_power * hop.listening)
        if framing.unicast:
            count_frame(hop.sender, on_air, airtime, power)
        loss = mean_loss
        if channel.bursts.length:
            chance = uniform(hop.key, counter + 1)
            state, loss = step_chain(channel.bursts, channel.states[path], mean_loss, chance)
            channel.states[path] = state
        heard = hop.listening and not is_lost(loss, hop.key, counter)
        arrived |= heard
        if framing.ack_bytes and heard:
            back = _Hop(path, True, hop.key, hop.receiver, hop.sender, hop.link)
            _charge(back, framing.ack_bytes, framing.ack_airtime, power, framing.receive_power)
            count_frame(back.sender, framing.ack_bytes, framing.ack_airtime, power)
            if not is_lost(loss_at(channel.trace, channel.links[path, 1], n), hop.key, counter + 2):
                break
        counter += 3
    return arrived


@inlined
def _message_arrives(channel: Channel, hop: _Hop, length: int, n: int) -> bool:
    count_message(hop.link, length)
    if channel.framing.unicast:
        count_message(hop.sender, length)
    whole, counter = True, 1
    while length:
        size = min(length, channel.framing.payload)
        whole &= _fragment_arrives(channel, hop, size, n, counter)
        length, counter = length - size, counter + 3 * channel.framing.attempts
    return whole


@inlined
def _broadcast(framing: Framing, row: np.ndarray, length: int, power: float) -> None:
    count_message(row, length)
    while length:
        size = min(length, framing.payload)
        count_frame(row, size + framing.overhead, framing.airtime[size], power)
        length -= size


@kernel
def transmit(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    """Put round ``n``'s messages on the air, and note when each is due or that it is lost."""
    slots = lengths.shape[1]
    slot = n % slots
    for lane in range(inbox.lanes):
        length = lengths[lane, slot]
        if length > SILENT:
            inbox.due[lane, slot] = n
            if not channel.framing.unicast:
                power = channel.broadcast_power[lane]
                _broadcast(channel.framing, ledger.nodes[lane], length, power)
    for path in range(len(channel.keys)):
        row = inbox.lanes + path
        sender, receiver = inbox.senders[row], inbox.receivers[row]
        length = lengths[sender, slot]
        if length <= SILENT:
            continue
        listening, key = lengths[receiver, slot] != OFF, draw(channel.keys[path], n)
        nodes = ledger.nodes
        hop = _Hop(path, listening, key, nodes[sender], nodes[receiver], ledger.links[path])
        if not _message_arrives(channel, hop, length, n):
            hop.link[LOSSES] += 1
            continue
        least, most = channel.delay[path, 0], channel.delay[path, 1]
        due = n + least + (int(uniform(key, 0) * (most - least + 1)) if most > least else 0)
        for earlier in range(slots):  # a link keeps its messages in order
            due = max(due, inbox.due[row, earlier])
        inbox.due[row, slot] = due


@kernel
def deliver(inbox: Inbox, links: np.ndarray, awake: np.ndarray, n: int) -> None:
    """Book the messages due in round ``n``. One that finds its receiver off is lost."""
    for row in range(len(inbox.fresh)):
        inbox.fresh[row] = False
        if row < inbox.lanes or inbox.receivers[row] >= inbox.lanes:
            continue
        for slot in range(inbox.due.shape[1]):
            if inbox.due[row, slot] != n:
                continue
            if awake[inbox.receivers[row]]:
                links[row - inbox.lanes, DELIVERIES] += 1
            else:
                links[row - inbox.lanes, LOSSES] += 1
                inbox.due[row, slot] = -1
