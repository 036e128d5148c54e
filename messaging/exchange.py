"""Sending one kind of message in one round: schedule → encode → transport → link → decode."""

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

# The compiled round makes a *pause* to ask Python for something that a kernel cannot do. A pause is
# a pair of one of the reasons below and the kind of message.
Pause = tuple[int, int]
# TRANSPORT swaps bundles with other groups, and also consults the medium if there is one. CONSULT
# only consults the medium.
ENCODE, TRANSPORT, DECODE, DAMAGED, CONSULT = 1, 2, 3, 4, 5


class Exchange(NamedTuple):
    """Everything that a group needs to send and receive one kind of message."""

    values: np.ndarray  # These are the values to send, with a row for each lane.
    codec: CodecLoops
    outbox: Outbox
    buffer: MessageBuffer
    has_remote_nodes: bool
    outgoing: Bundles
    incoming: Bundles
    # This holds the address of the compiled socket exchange. If it is set, the round need not
    # return to Python for TRANSPORT. The next field does the same for CONSULT.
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
    """Return a group's exchange for one kind of message.

    If ``bundled`` is false, the remote nodes' messages do not come in bundles, and the code that
    runs the round must put them in the buffer.

    If ``nodes_codec`` is given, the nodes encode and decode their messages themselves. They are
    then offered every turn, and they apply the schedule's other rules themselves.
    """
    if nodes_codec:
        kind = replace(kind, schedule=Schedule(kind.schedule.every))
        # Setting ``can_be_off`` rules out a routine.
        silent_until, can_be_off = np.zeros_like(silent_until), True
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
    if is_turn or exchange.inbox.due.shape[1] > 1:
        # With more than one slot, a late message may be due even in a round that is not a turn.
        receive(exchange.inbox, codec.decode, codec.decodes_alike, awake, n)
        if codec.decodes_in_python[0]:
            yield DECODE, kind
        call(exchange.add_noise, n)
    if exchange.routine.applies:
        try_to_begin(exchange.routine, exchange.buffer.lengths, exchange.inbox)


@kernel
def _goes_on_with_routine(exchange: Exchange, n: int) -> bool:
    """Finish the turn as a routine one if it is like the last turn, and return whether it was.

    If the turn is different, book the earlier turns of the routine in the ledger.
    """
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
    """Carry the messages to other groups, and let the links or the medium decide their fates."""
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
    """Book the turns that a routine has left unbooked up to round ``n``.

    Call this before reading the ledger.
    """
    routine, channel, ledger = exchange.routine, exchange.channel, exchange.ledger
    book_for_nodes(routine, channel, ledger)
    if with_links:
        book_for_links(routine, channel, exchange.inbox, ledger, n)
