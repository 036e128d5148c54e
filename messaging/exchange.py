"""One send of one kind of message: schedule → encode → transport → channel → decode."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import kernel
from ..support.kernels.memory import aligned
from ..support.kernels.packs import padded
from . import inbox, outbox
from .channel.arrays import Channel, make_channel
from .channel.transmit import transmit
from .codecs.codec import CUSTOM
from .communication import Communication
from .ledger import Ledger, make_ledger
from .links import GroupLinks
from .transport import bundles

# What a kernel cannot do itself. It pauses by yielding one of these plus the kind of message.
ENCODE, TRANSPORT, DECODE, DAMAGED = 4, 8, 12, 16


class Exchange(NamedTuple):
    """All that a group holds for one kind of message."""

    coding: outbox.Coding
    outbox: outbox.Outbox
    buffer: outbox.MessageBuffer
    has_remote_nodes: bool
    outgoing: bundles.Bundles
    incoming: bundles.Bundles
    channel: Channel
    inbox: inbox.Inbox
    ledger: Ledger


def make_exchange(communication: Communication, links: GroupLinks, bundled: bool) -> Exchange:
    """Unless ``bundled``, whoever runs the round puts the remote nodes' messages in the buffer."""
    slots, capacity = communication.quality.longest_delay + 1, communication.capacity
    taps, group = communication.codec.taps, links.layout.group
    peers = links.peers if bundled else []
    return Exchange(
        outbox.Coding(communication.codec, aligned(padded(taps + 1))),
        outbox.make_outbox(links, communication.schedules[links.kind], taps, communication.seed),
        outbox.make_buffer(links, slots, capacity),
        bool(links.peers),
        bundles.Bundles.of([links.border(group, peer) for peer in peers], capacity),
        bundles.Bundles.of([links.border(peer, group) for peer in peers], capacity),
        make_channel(communication, links, capacity),
        inbox.make_inbox(links, slots, taps),
        make_ledger(links),
    )


@kernel
def send(exchange: Exchange, values: np.ndarray, awake: np.ndarray, n: int) -> Iterator[int]:
    """Offer each lane's ``values`` to its neighbours, and fill the inbox for round ``n``."""
    kind, custom = exchange.outbox.kind, exchange.coding.codec.kind == CUSTOM
    has_turn = outbox.has_turn(exchange.outbox.schedule, n)
    inbox.forget(exchange.inbox)
    if has_turn:
        outbox.schedule(exchange.outbox, exchange.buffer, values, awake, n)
        if custom:
            yield ENCODE + kind
        else:
            echo = exchange.inbox.values
            outbox.encode(exchange.coding, exchange.outbox, exchange.buffer, values, echo, n)
        if exchange.has_remote_nodes:
            bundles.write_bundles(exchange.outgoing, exchange.buffer, n)
            yield TRANSPORT + kind
            if not bundles.read_bundles(exchange.incoming, exchange.buffer, n):
                yield DAMAGED + kind
        transmit(exchange.channel, exchange.buffer.lengths, exchange.inbox, exchange.ledger, n)
    if has_turn or exchange.buffer.lengths.shape[1] > 1:  # or a delayed message may be due
        inbox.receive(exchange.coding, exchange.inbox, exchange.buffer, values, awake, n)
    if custom:
        yield DECODE + kind
