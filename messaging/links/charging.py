"""Working out what frames cost, and booking that cost in the ledger."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import Pack, element, filled, with_element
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
from ..message import HEADER_BYTES, OFF, SILENT, slot_of
from .model import Channel, Framing


class Hop(NamedTuple):
    """A path, with the lanes at its two ends and whether the receiver's radio is on."""

    path: int
    sender: int
    receiver: int
    listening: bool


@inlined
def hop_of(inbox: Inbox, lengths: np.ndarray, path: int, slot: np.uint32) -> Hop:
    sender, receiver = inbox.senders[inbox.lanes + path], inbox.receivers[inbox.lanes + path]
    return Hop(path, sender, receiver, lengths[receiver, slot] != OFF)


@inlined
def fragment_cost(framing: Framing, rate: int, size: int) -> Pack:
    return frame_cost(size + framing.overhead, framing.airtime[rate, size])


@inlined
def message_count(length: int) -> Pack:
    """Return a row of costs that counts one message and its bytes, but none of its frames."""
    cost = with_element(with_element(filled(0.0), TRANSMISSIONS, 1), MESSAGE, length)
    return with_element(cost, PAYLOAD, length - HEADER_BYTES)


@inlined
def message_cost(framing: Framing, rate: int, length: int) -> Pack:
    """Return the cost of sending each fragment once. The caller must fill in the energy."""
    cost = message_count(length)
    while length:
        size = min(length, framing.payload)
        cost, length = cost + fragment_cost(framing, rate, size), length - size
    return cost


@inlined
def charge(channel: Channel, ledger: Ledger, hop: Hop, cost: Pack) -> None:
    """Book frames to the link and to the nodes at its two ends.

    The sender of a broadcast is not charged here, because it has been charged already.
    """
    airtime = element(cost, AIRTIME)
    sending = with_element(cost, SEND_ENERGY, airtime * channel.power[hop.path])
    receiving = airtime * channel.framing.receive_power if hop.listening else 0.0
    book(ledger.links, hop.path, with_element(sending, RECEIVE_ENERGY, receiving))
    ledger.nodes[hop.receiver, RECEIVE_ENERGY] += receiving
    if channel.framing.unicast:
        book(ledger.nodes, hop.sender, sending)


@kernel
def charge_broadcasts(
    channel: Channel, lengths: np.ndarray, ledger: Ledger, slot: np.uint32
) -> None:
    """Charge each sender once for its broadcast, however many nodes listen."""
    priced, cost = (SILENT, 0), filled(0.0)
    for lane, power in enumerate(channel.broadcast_power):
        if lengths[lane, slot] > SILENT:
            length, rate = lengths[lane, slot], int(np.int64(channel.rates[lane]))
            if (length, rate) != priced:
                priced, cost = (length, rate), message_cost(channel.framing, rate, length)
            energy = element(cost, AIRTIME) * power
            book(ledger.nodes, lane, with_element(cost, SEND_ENERGY, energy))


@kernel
def start_first_tries(
    channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int
) -> None:
    """Charge each path for its message's first try, and make the message due at once."""
    slot, priced, cost = slot_of(n, lengths.shape[1]), (SILENT, 0), filled(0.0)
    for path in range(len(channel.streams)):
        hop = hop_of(inbox, lengths, path, slot)
        length = lengths[hop.sender, slot]
        if length > SILENT:
            rate = int(np.int64(channel.rates[hop.sender]))
            if (length, rate) != priced:
                priced, cost = (length, rate), message_cost(channel.framing, rate, length)
            charge(channel, ledger, hop, cost)
            inbox.due[inbox.lanes + path, slot] = n if hop.listening else -1
            if not hop.listening:
                inbox.fates[path, LOSSES] += 1
