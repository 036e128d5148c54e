"""A shortcut for exchanges in which every turn is like the one before.

If all nodes always broadcast a message of one size, and all hear it at once, only the values
differ from turn to turn. After the first, a turn then just encodes and decodes its messages. The
ledger catches up before it is read, with the very additions that the turns would have made, so
the shortcut changes no bit.
"""

from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.packs import Pack, element, load, store, with_element
from .codecs.contract import Codec
from .communication import Communication
from .group_links import GroupLinks
from .inbox import Inbox
from .ledger import AIRTIME, DELIVERIES, RECEIVE_ENERGY, SEND_ENERGY, Ledger
from .links.charging import message_cost
from .links.model import Channel
from .message import SILENT
from .outbox import Schedule

_NOT_BEGUN = -1
_FOR_NODES, _FOR_LINKS = range(2)


class Routine(NamedTuple):
    applies: bool
    trials: int  # whose totals are all the same, so that only the first is worked out
    length: int  # of every message
    heard: np.ndarray  # by own node: how many messages it gets in a turn
    unbooked: np.ndarray  # the turns that the nodes' totals lack, and those that the links' lack


def can_be_routine(communication: Communication, kind: int) -> bool:
    """Whether nothing about the messages or their links can make two turns differ."""
    codec = communication.codec.entry
    return (
        isinstance(codec, Codec)
        and codec.is_whole
        and communication.schedules[kind] == Schedule()
        and communication.access is None
        and communication.most_rounds_late == 0
        and not (communication.unicast or communication.quality.trace.loss.any())
    )


def make_routine(communication: Communication, links: GroupLinks, is_possible: bool) -> Routine:
    """A group that has peers takes full turns, as it must check what they send."""
    applies, layout = is_possible and not links.peers, links.layout
    heard = np.bincount(links.receivers, minlength=len(layout.owners))[layout.nodes]
    unbooked = np.full(2, _NOT_BEGUN)
    return Routine(applies, len(layout.trials), communication.capacity, heard, unbooked)


@inlined
def has_begun(routine: Routine) -> bool:
    """Whether a full turn has set the buffer and the inbox up as all later ones would."""
    return routine.unbooked[_FOR_NODES] != _NOT_BEGUN


@inlined
def count_turn(routine: Routine) -> None:
    """Call this after each turn, also the first."""
    for part in range(len(routine.unbooked)):
        routine.unbooked[part] += routine.applies


@inlined
def _with_added(total: Pack, cost: Pack, times: int) -> Pack:
    for _ in range(times):  # a product would round differently
        total += cost
    return total


@kernel
def book_for_nodes(routine: Routine, channel: Channel, lengths: np.ndarray, ledger: Ledger) -> None:
    """Bring the nodes' totals up to date."""
    turns, cost = routine.unbooked[_FOR_NODES], message_cost(channel.framing, routine.length)
    if turns <= 0:
        return
    airtime = element(cost, AIRTIME)
    for node, heard in enumerate(routine.heard):
        first = node * routine.trials
        total, receiving = load(ledger.nodes, first), ledger.nodes[first, RECEIVE_ENERGY]
        if lengths[first, 0] > SILENT:
            sending = with_element(cost, SEND_ENERGY, airtime * channel.broadcast_power[first])
            total = _with_added(total, sending, turns)
        for _ in range(turns * heard):
            receiving += airtime * channel.framing.receive_power
        for lane in range(first, first + routine.trials):
            store(ledger.nodes, with_element(total, RECEIVE_ENERGY, receiving), lane)
    routine.unbooked[_FOR_NODES] = 0


@kernel
def book_for_links(
    routine: Routine, channel: Channel, inbox: Inbox, ledger: Ledger, n: int
) -> None:
    """Bring the links' totals and the inbox up to date, now that round ``n`` is done."""
    turns, cost = routine.unbooked[_FOR_LINKS], message_cost(channel.framing, routine.length)
    if turns <= 0:
        return
    airtime = element(cost, AIRTIME)
    cost = with_element(cost, RECEIVE_ENERGY, airtime * channel.framing.receive_power)
    for first in range(0, len(ledger.links), routine.trials):
        sending = with_element(cost, SEND_ENERGY, airtime * channel.power[first])
        total = _with_added(load(ledger.links, first), sending, turns)
        for path in range(first, first + routine.trials):
            store(ledger.links, total, path)
            inbox.fates[path, DELIVERIES] += turns
    for row, is_fresh in enumerate(inbox.fresh):
        inbox.due[row, 0] = n if is_fresh else -1
    inbox.last_due[0] = n
    routine.unbooked[_FOR_LINKS] = 0
