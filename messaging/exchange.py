"""One send of one kind of message: schedule → encode → transport → link → decode."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..support.kernels.bound import BoundKernel, call
from ..support.kernels.compiling import kernel
from ..support.kernels.streams import Purpose
from .codec_loops import CodecLoops, Ends, make_codec_loops
from .communication import Communication
from .group_links import GroupLinks
from .inbox import Inbox, begin_round, decode_own_messages, make_inbox, receive
from .kinds import Kind
from .ledger import Ledger, make_ledger
from .links.model import Channel, make_channel
from .links.noise import make_noise
from .links.transmit import transmit
from .mac.client import IS_DAMAGED, Client, is_needed
from .outbox import (
    MessageBuffer,
    Outbox,
    Schedule,
    has_turn,
    make_buffer,
    make_outbox,
    start_messages,
)
from .routine import (
    Routine,
    book_for_links,
    book_for_nodes,
    count_turn,
    has_begun,
    is_certain,
    is_usual,
    make_routine,
    try_to_begin,
)
from .transport.bundles import Bundles, read_bundles, write_bundles
from .transport.swap import HOOK_WORDS, has_swapped
from .user_codec import UserCodec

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
    # The address of the compiled socket exchange. If it is set, TRANSPORT needs no pause.
    transport_hook: np.ndarray
    consult_hook: np.ndarray
    channel: Channel
    add_noise: BoundKernel
    inbox: Inbox
    ledger: Ledger
    routine: Routine


def make_exchange(
    communication: Communication,
    kind: Kind,
    links: GroupLinks,
    values: np.ndarray,
    *,
    bundled: bool,
    can_be_off: bool,
    silent_until: np.ndarray,
    burst_states: np.ndarray | None,
    nodes_codec: Callable[[Ends], CodecLoops] | None = None,
) -> Exchange:
    """Unless ``bundled``, whoever runs the round puts the remote nodes' messages in the buffer.

    With ``nodes_codec``, the nodes make and read their messages themselves. They are then offered
    every turn, and apply the rest of the schedule.
    """
    if nodes_codec:
        kind = replace(kind, schedule=Schedule(kind.schedule.every))
        silent_until, can_be_off = np.zeros_like(silent_until), True  # which rules out a routine
    slots, capacity, group = communication.most_rounds_late + 1, kind.capacity, links.layout.group
    with links.allocator.as_volatile():
        outbox = make_outbox(
            links, kind.number, kind.schedule, kind.length, communication.seed, silent_until
        )
    buffer = make_buffer(links, slots, capacity)
    inbox = make_inbox(links, slots, kind.length, communication.noise_variance > 0)
    routine = make_routine(communication, kind, links, outbox, can_be_off)
    peers, ends = links.peers if bundled else [], Ends(values, outbox, buffer, inbox)

    def streams(purpose: Purpose, *names: np.ndarray) -> np.ndarray:
        return links.layout.streams(communication.seed, purpose, kind.number, *names)

    with links.allocator.as_volatile():
        if nodes_codec:
            codec = nodes_codec(ends)
        elif kind.codec.entry.plugin:
            codec = UserCodec(kind.codec, links, ends, streams, communication.network.ids).loops
        else:
            codec = make_codec_loops(kind.codec, links, ends, streams, routine.is_whole)
    return Exchange(
        values=values,
        codec=codec,
        outbox=outbox,
        buffer=buffer,
        has_remote_nodes=bool(links.peers),
        outgoing=Bundles.of([links.border(group, peer) for peer in peers], capacity),
        incoming=Bundles.of([links.border(peer, group) for peer in peers], capacity),
        transport_hook=np.zeros(HOOK_WORDS, np.int64),
        consult_hook=np.zeros(HOOK_WORDS, np.int64),
        channel=make_channel(communication, kind, links, burst_states),
        add_noise=make_noise(communication, kind, links, inbox),
        inbox=inbox,
        ledger=make_ledger(links),
        routine=routine,
    )


@kernel
def send(exchange: Exchange, medium: Client, awake: np.ndarray, n: int) -> Iterator[Pause]:
    """Offer each lane's values to its neighbours, and fill the inbox for round ``n``."""
    codec, kind = exchange.codec, exchange.outbox.kind
    if is_certain(exchange.routine):
        call(codec.repeat, n)
        count_turn(exchange.routine)
        return
    is_turn = has_turn(exchange.outbox.schedule, n)
    if is_turn:
        start_messages(exchange.outbox, exchange.buffer, exchange.values, awake, n)
        call(codec.encode, n)
        if codec.encodes_in_python[0]:
            yield ENCODE, kind
    if has_begun(exchange.routine) and _goes_on_with_routine(exchange, n):
        return
    begin_round(exchange.inbox)
    for pause in _carry(exchange, medium, is_turn, n):
        yield pause
    if is_turn or exchange.inbox.due.shape[1] > 1:  # in which case a late message may be due
        receive(exchange.inbox, codec.decode, codec.decodes_alike, awake, n)
        if codec.decodes_in_python[0]:
            yield DECODE, kind
        call(exchange.add_noise, n)
    if exchange.routine.applies:
        try_to_begin(exchange.routine, exchange.buffer.lengths, exchange.inbox)


@kernel
def _goes_on_with_routine(exchange: Exchange, n: int) -> bool:
    """Finish a turn that is like the last one. If it is not, book the turns before it."""
    lengths = exchange.buffer.lengths
    if is_usual(exchange.routine, lengths) and decode_own_messages(
        exchange.inbox, exchange.codec.decode, lengths, n
    ):
        count_turn(exchange.routine)
        return True
    update_ledger(exchange, True, n - 1)
    return False


@kernel
def _carry(exchange: Exchange, medium: Client, is_turn: bool, n: int) -> Iterator[Pause]:
    """Bring the messages to other groups, and have the links or the medium decide their fates."""
    kind, buffer = exchange.outbox.kind, exchange.buffer
    contends = is_needed(medium, kind, is_turn)
    if contends:
        call(medium.report, kind, is_turn, n)
    if is_turn and (exchange.has_remote_nodes or medium.has_remote_groups):
        write_bundles(exchange.outgoing, buffer, n)
        if not has_swapped(exchange.transport_hook):
            yield TRANSPORT, kind
        if not read_bundles(exchange.incoming, buffer, n):
            yield DAMAGED, kind
    elif contends and medium.has_remote_groups and not has_swapped(exchange.consult_hook):
        yield CONSULT, kind
    if contends:
        call(medium.take_answer, kind, is_turn, n)
        if medium.flags[IS_DAMAGED]:
            yield DAMAGED, kind
    elif is_turn:
        transmit(exchange.channel, buffer.lengths, exchange.inbox, exchange.ledger, n)


@kernel
def update_ledger(exchange: Exchange, with_links: bool, n: int) -> None:
    """Book what a routine has left unbooked after round ``n``, so that it can be read."""
    routine, channel, ledger = exchange.routine, exchange.channel, exchange.ledger
    book_for_nodes(routine, channel, ledger)
    if with_links:
        book_for_links(routine, channel, exchange.inbox, ledger, n)
