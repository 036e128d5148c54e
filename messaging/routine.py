"""A shortcut for turns that are like the one before.

If all nodes broadcast a message of one size, and all hear it at once, only the values differ from
turn to turn. After the first, a turn then just encodes and decodes its messages. The ledger catches
up before it is read, with the very additions that the turns would have made, so the shortcut
changes no bit. A user's class may fall silent or change the size, which ends the routine until
the turns are alike again.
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
    is_whole: bool  # whether the codec gives one length to all messages that have all their values
    sizes: np.ndarray  # ``Outbox.sizes``; no rows if they never change
    most: int
    trials: int
    senders: np.ndarray  # the lanes that have receivers
    has_receivers: np.ndarray  # by lane
    heard: np.ndarray  # by own node: how many messages it gets in a turn
    length: np.ndarray  # of every message, and the number of its values
    unbooked: np.ndarray  # the turns that the nodes' totals lack, and those that the links' lack


def _can_be_routine(communication: Communication, kind: Kind) -> bool:
    """Whether nothing about the schedule, the links or the decoders can make two turns differ."""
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
    """A group that has peers takes full turns, as it must check what they send."""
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
    """Whether every row of the inbox has got its sender's message of the last turn."""
    return routine.unbooked[_FOR_NODES] != _NOT_BEGUN


@inlined
def is_certain(routine: Routine) -> bool:
    """Whether this turn is sure to be like the last, even before its messages are made."""
    are_full = routine.is_whole and has_begun(routine) and routine.length[1] == routine.most
    for size in routine.sizes:
        are_full &= size == routine.most
    return are_full


@inlined
def is_usual(routine: Routine, lengths: np.ndarray) -> bool:
    """Whether every sender has a message of the routine's length."""
    are_alike = routine.length[0] > SILENT
    for lane in routine.senders:
        are_alike &= lengths[lane, 0] == routine.length[0]
    return are_alike


@kernel
def try_to_begin(routine: Routine, lengths: np.ndarray, inbox: Inbox) -> None:
    """Call this after a full turn, which may have set the inbox up as later ones would."""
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
    for _ in range(times):  # a product would round differently
        before += cost
    return before


@inlined
def _differ(one: Pack, other: Pack) -> bool:
    """Trials mostly have the same totals, and the additions are then made for the first alone."""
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
    """Bring the links' totals and the inbox up to date, now that round ``n`` is done."""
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
