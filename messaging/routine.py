"""The *routine*, which is a shortcut for turns that are like the turn before.

If all nodes broadcast a message of the same size, and every neighbour receives it at once, only the
values differ from turn to turn. After the first such turn, a turn just encodes and decodes its
messages. The ledger is brought up to date before it is read, with exactly the additions that the
turns would have made, so the shortcut changes no bit of the results.

A user's class may fall silent or change the size of its messages. That ends the routine until the
turns are alike again.
"""

from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.maths import magnitude, total
from ..support.kernels.packs import Pack, element, filled, load, store, with_element
from .communication import Communication
from .group_links import GroupLinks
from .inbox import Inbox
from .kinds import Kind
from .ledger import AIRTIME, DELIVERIES, RECEIVE_ENERGY, SEND_ENERGY, Ledger
from .links.charging import message_cost
from .links.model import Channel
from .message import SILENT
from .outbox import Outbox, Schedule

_NOT_BEGUN = -1
_FOR_NODES, _FOR_LINKS = range(2)


class Routine(NamedTuple):
    applies: bool
    # This is true if the codec gives the same length to every message that has all its values.
    is_whole: bool
    sizes: np.ndarray  # This is ``Outbox.sizes``, or an empty array if the sizes never change.
    most: int
    trials: int
    senders: np.ndarray  # These are the lanes that have receivers.
    has_receivers: np.ndarray  # by lane
    heard: np.ndarray  # This is the number of messages that each own node receives in a turn.
    # This holds the length of every message in bytes, and then its number of values.
    length: np.ndarray
    # This holds the number of turns not yet booked for the nodes, and then the number for the
    # links.
    unbooked: np.ndarray


def _can_be_routine(communication: Communication, kind: Kind) -> bool:
    """Return whether the schedule, the links and the decoders treat every turn alike."""
    codec = kind.codec.entry
    return (
        (codec.decodes_alike if codec.plugin else codec.is_whole)
        and kind.schedule == Schedule()
        and communication.access is None
        and communication.most_rounds_late == 0
        and not (communication.unicast or communication.noise_variance)
        and not communication.quality.trace.loss.any()
        and len(communication.radio.rates(0)[1]) == 1
    )


def make_routine(
    communication: Communication, kind: Kind, links: GroupLinks, outbox: Outbox, can_be_off: bool
) -> Routine:
    """Return the routine of one exchange.

    The routine never applies in a group that has peers, because such a group must validate the
    messages that its peers send.
    """
    layout, senders = links.layout, np.flatnonzero(outbox.has_receivers)
    is_possible = _can_be_routine(communication, kind) and not can_be_off
    return Routine(
        applies=is_possible and not links.peers and len(senders) > 0,
        is_whole=is_possible and kind.codec.entry.is_whole,
        sizes=outbox.sizes if kind.codec.may_be_short else outbox.sizes[:0],
        most=kind.length,
        trials=len(layout.trials),
        senders=senders.astype(np.uint32),
        has_receivers=outbox.has_receivers,
        heard=np.bincount(links.receivers, minlength=len(layout.owners))[layout.nodes],
        length=np.zeros(2, np.int64),
        unbooked=np.full(2, _NOT_BEGUN),
    )


@inlined
def has_begun(routine: Routine) -> bool:
    """Return whether a routine is running, so that every row got its message in the last turn."""
    return routine.unbooked[_FOR_NODES] != _NOT_BEGUN


@inlined
def is_certain(routine: Routine) -> bool:
    """Return whether this turn is certain to be like the last, before its messages are made."""
    are_full = routine.is_whole and has_begun(routine) and routine.length[1] == routine.most
    for size in routine.sizes:
        are_full &= size == routine.most
    return are_full


@inlined
def is_usual(routine: Routine, lengths: np.ndarray) -> bool:
    """Return whether every sender has a message of the routine's length."""
    are_alike = routine.length[0] > SILENT
    for lane in routine.senders:
        are_alike &= lengths[lane, 0] == routine.length[0]
    return are_alike


@kernel
def try_to_begin(routine: Routine, lengths: np.ndarray, inbox: Inbox) -> None:
    """Begin a routine if the full turn that has just ended left the inbox as a routine would."""
    first = routine.senders[0]
    routine.length[0], routine.length[1] = lengths[first, 0], inbox.sizes[first]
    begins = is_usual(routine, lengths)
    for lane in routine.senders:
        begins &= inbox.fresh[lane] and inbox.sizes[lane] == routine.length[1]
    routine.unbooked[_FOR_NODES] = routine.unbooked[_FOR_LINKS] = 0 if begins else _NOT_BEGUN


@inlined
def count_turn(routine: Routine) -> None:
    routine.unbooked[_FOR_NODES] += 1
    routine.unbooked[_FOR_LINKS] += 1


@inlined
def _with_added(before: Pack, cost: Pack, times: int) -> Pack:
    for _ in range(times):  # A multiplication would round differently.
        before += cost
    return before


@inlined
def _differ(one: Pack, other: Pack) -> bool:
    """Return whether two rows of totals differ.

    The trials of a node or link usually have the same totals. The callers then make the additions
    for the first trial only, and copy the result.
    """
    return total(magnitude(one - other)) != 0


@kernel
def book_for_nodes(routine: Routine, channel: Channel, ledger: Ledger) -> None:
    """Bring the nodes' totals up to date."""
    turns = routine.unbooked[_FOR_NODES]
    if turns <= 0:
        return
    cost = message_cost(channel.framing, 0, routine.length[0])
    airtime = element(cost, AIRTIME)
    for node, heard in enumerate(routine.heard):
        before = after = filled(np.nan)
        for lane in range(node * routine.trials, (node + 1) * routine.trials):
            if _differ(load(ledger.nodes, lane), before):
                before = load(ledger.nodes, lane)
                sending = with_element(cost, SEND_ENERGY, airtime * channel.broadcast_power[lane])
                after = _with_added(before, sending, turns * routine.has_receivers[lane])
                receiving = element(before, RECEIVE_ENERGY)
                for _ in range(turns * heard):
                    receiving += airtime * channel.framing.receive_power
                after = with_element(after, RECEIVE_ENERGY, receiving)
            store(ledger.nodes, after, lane)
    routine.unbooked[_FOR_NODES] = 0


@kernel
def book_for_links(
    routine: Routine, channel: Channel, inbox: Inbox, ledger: Ledger, n: int
) -> None:
    """Bring the links' totals and the inbox up to date, as of the end of round ``n``."""
    turns = routine.unbooked[_FOR_LINKS]
    if turns <= 0:
        return
    cost = message_cost(channel.framing, 0, routine.length[0])
    airtime = element(cost, AIRTIME)
    cost = with_element(cost, RECEIVE_ENERGY, airtime * channel.framing.receive_power)
    for first in range(0, len(ledger.links), routine.trials):
        sending = with_element(cost, SEND_ENERGY, airtime * channel.power[first])
        before = after = filled(np.nan)
        for path in range(first, first + routine.trials):
            if _differ(load(ledger.links, path), before):
                before = load(ledger.links, path)
                after = _with_added(before, sending, turns)
            store(ledger.links, after, path)
            inbox.fates[path, DELIVERIES] += turns
    for row, is_fresh in enumerate(inbox.fresh):
        inbox.due[row, 0] = n if is_fresh else -1
    inbox.last_due[0] = n
    routine.unbooked[_FOR_LINKS] = 0
