"""One send of one kind of message: schedule → encode → transport → channel → decode."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.kernels.bound import call
from ..support.kernels.compiling import kernel
from .codec_loops import CodecLoops, make_codec_loops
from .communication import Communication
from .group_links import GroupLinks
from .inbox import Inbox, begin_round, make_inbox, receive
from .ledger import Ledger, make_ledger
from .links.model import Channel, make_channel
from .links.transmit import transmit
from .mac.client import IS_DAMAGED, Client, is_needed
from .outbox import MessageBuffer, Outbox, has_turn, make_buffer, make_outbox, start_messages
from .routine import (
    Routine,
    book_for_links,
    book_for_nodes,
    can_be_routine,
    count_turn,
    has_begun,
    make_routine,
)
from .transport.bundles import Bundles, read_bundles, write_bundles
from .transport.swap import HOOK_WORDS, has_swapped

# A *pause* asks Python for what a kernel cannot do. It is one of these, and the kind of message.
Pause = tuple[int, int]
# TRANSPORT trades bundles, and consults any medium as well. CONSULT does only the latter.
ENCODE, TRANSPORT, DECODE, DAMAGED, CONSULT = 1, 2, 3, 4, 5


class Exchange(NamedTuple):
    """All that a group has for one kind of message."""

    values: np.ndarray  # by lane: what is sent
    codec: CodecLoops
    outbox: Outbox
    buffer: MessageBuffer
    has_remote_nodes: bool
    outgoing: Bundles
    incoming: Bundles
    transport_hook: np.ndarray  # with which an actor needs no pause for TRANSPORT
    consult_hook: np.ndarray
    channel: Channel
    inbox: Inbox
    ledger: Ledger
    routine: Routine


def make_exchange(
    communication: Communication,
    links: GroupLinks,
    values: np.ndarray,
    bundled: bool,
    can_be_off: bool,
) -> Exchange:
    """Unless ``bundled``, whoever runs the round puts the remote nodes' messages in the buffer."""
    slots, capacity = communication.most_rounds_late + 1, communication.capacity
    taps, group = communication.codec.taps, links.layout.group
    outbox = make_outbox(links, communication.schedules[links.kind], taps, communication.seed)
    buffer, inbox = make_buffer(links, slots, capacity), make_inbox(links, slots, taps)
    peers = links.peers if bundled else []
    may_repeat = can_be_routine(communication, links.kind) and not can_be_off
    return Exchange(
        values=values,
        codec=make_codec_loops(
            communication.codec, links, values, outbox, buffer, inbox, may_repeat
        ),
        outbox=outbox,
        buffer=buffer,
        has_remote_nodes=bool(links.peers),
        outgoing=Bundles.of([links.border(group, peer) for peer in peers], capacity),
        incoming=Bundles.of([links.border(peer, group) for peer in peers], capacity),
        transport_hook=np.zeros(HOOK_WORDS, np.int64),
        consult_hook=np.zeros(HOOK_WORDS, np.int64),
        channel=make_channel(communication, links),
        inbox=inbox,
        ledger=make_ledger(links),
        routine=make_routine(communication, links, may_repeat),
    )


@kernel
def send(exchange: Exchange, medium: Client, awake: np.ndarray, n: int) -> Iterator[Pause]:
    """Offer each lane's values to its neighbours, and fill the inbox for round ``n``."""
    codec, buffer, inbox = exchange.codec, exchange.buffer, exchange.inbox
    if has_begun(exchange.routine):
        call(codec.repeat, n)
        count_turn(exchange.routine)
        return
    kind, slots = exchange.outbox.kind, buffer.lengths.shape[1]
    sends = has_turn(exchange.outbox.schedule, n)
    contends = is_needed(medium, kind, sends)
    begin_round(inbox)
    if sends:
        start_messages(exchange.outbox, buffer, exchange.values, awake, n)
        call(codec.encode, n)
        if codec.is_in_python:
            yield ENCODE, kind
    if contends:
        call(medium.report, kind, sends, n)
    if sends and (exchange.has_remote_nodes or medium.has_remote_groups):
        write_bundles(exchange.outgoing, buffer, n)
        if not has_swapped(exchange.transport_hook):
            yield TRANSPORT, kind
        if not read_bundles(exchange.incoming, buffer, n):
            yield DAMAGED, kind
    elif contends and medium.has_remote_groups and not has_swapped(exchange.consult_hook):
        yield CONSULT, kind
    if contends:
        call(medium.take_answer, kind, sends, n)
        if medium.flags[IS_DAMAGED]:
            yield DAMAGED, kind
    elif sends:
        transmit(exchange.channel, buffer.lengths, inbox, exchange.ledger, n)
    if sends or slots > 1:  # in which case a late message may be due
        receive(inbox, codec.decode, codec.decodes_alike, awake, n)
    if codec.is_in_python:
        yield DECODE, kind
    count_turn(exchange.routine)


@kernel
def update_ledger(exchange: Exchange, with_links: bool, n: int) -> None:
    """Book what a routine has left unbooked after round ``n``, so that it can be read."""
    routine, channel, ledger = exchange.routine, exchange.channel, exchange.ledger
    book_for_nodes(routine, channel, exchange.buffer.lengths, ledger)
    if with_links:
        book_for_links(routine, channel, exchange.inbox, ledger, n)
