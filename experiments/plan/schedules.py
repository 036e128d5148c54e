"""Works out which node sends when, under the scheduled protocols TDMA and TSCH."""

import functools
import math
import operator

import numpy as np
from scipy.sparse import csr_array

from ...messaging.access import SECOND, Phase, Slotframe
from ...messaging.communication import Communication
from ...messaging.kinds import Kind
from ...messaging.mac.tsch.stack import WINDOW
from ...network.graph import Hearing
from ..scenario.communication import AccessSection
from .demand import make_demand
from .load import make_load

_MOST_NODES_AS_BITS = 20_000  # At this size, a bit set of nodes for every node takes 50 MB in all.
_SLOT, _MILLISECOND = 10_000_000, 1_000_000
_BEFORE_ACK = 1_200_000  # The time from the end of a frame to its ACK, with some to spare.
# The tree gets this many times the slots that it needs, so that routes can be repaired.
_SPARE_SLOTS = 1.5


def colours_of(hearing: Hearing, size: int) -> np.ndarray:
    """Return a colour for each node, such that no node hears two nodes of the same colour.

    Nodes of one colour are more than two hops apart. The method is greedy colouring of the graph's
    square, with the largest degree first. The square itself is not built for the colouring, because
    that takes cubic time in a dense graph. Sets are stored as the bits of integers.
    """
    own = np.arange(size)
    ends = [hearing.senders, hearing.hearers, own], [hearing.hearers, hearing.senders, own]
    rows, columns = map(np.concatenate, ends)
    near = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(size, size))
    around = [part.tolist() for part in np.split(near.indices, near.indptr[1:-1])]
    if size <= _MOST_NODES_AS_BITS:
        members = [sum(1 << node for node in nodes) for nodes in around]
        degrees = np.array([_union(members, nodes).bit_count() for nodes in around])
    else:
        degrees = np.diff((near @ near).indptr)
    # ``used`` holds, for each node, the colours that it or its neighbours have taken.
    colours, used = np.zeros(size, np.int64), [0] * size
    for node in np.argsort(-degrees, kind="stable").tolist():
        taken = _union(used, around[node])
        lowest_free = ~taken & (taken + 1)
        colours[node] = lowest_free.bit_length() - 1
        for neighbour in around[node]:
            used[neighbour] |= lowest_free
    return colours


def _union(sets: list[int], places: list[int]) -> int:
    return functools.reduce(operator.or_, (sets[place] for place in places))


def make_slotframe(
    communication: Communication, section: AccessSection, colours: np.ndarray, round_time: int
) -> Slotframe:
    """Return the TSCH slotframe. A slot lasts 10 ms, or more if the longest frame needs more."""
    timing = make_demand(communication, "tsch", is_routed=True).timing
    needed = timing.wake + WINDOW + timing.airtime[-1, -1] + _BEFORE_ACK + timing.ack_airtime[-1]
    slot_time = max(_SLOT, math.ceil(needed / _MILLISECOND) * _MILLISECOND)
    slots, refresh, count = section.slotframe, 0, 0
    if communication.gateway:
        seconds = slots * slot_time / SECOND
        refresh = max(round(section.route_refresh / seconds), section.route_refresh > 0)
        load = make_load(communication, "tsch")
        cells = load.cells(slots * slot_time / round_time, refresh)
        sent = load.at_both_ends(cells[0], cells[1] * (load.messages[1] > 0))
        by_colour = np.zeros(colours.max() + 1)
        np.maximum.at(by_colour, colours, sent)
        wanted = _SPARE_SLOTS * max(
            load.busy_slots(cells).max(), by_colour.sum() / section.channels
        )
        count = min(
            math.ceil(wanted) + 2 if communication.sent else max(100, 2 * math.ceil(wanted)),
            most_routed_slots(communication, slots),
        )
    return Slotframe(
        slots=slots,
        slot_time=slot_time,
        channels=section.channels,
        keep_alive=round(section.keep_alive * SECOND),
        route_refresh=int(refresh),
        routed=1 + np.arange(count) * (slots - 1) // max(count, 1),
        colours=colours,
        blocks={
            k.number: _blocks(communication, k, colours, section.channels)
            for k in communication.sent
        },
    )


def most_routed_slots(communication: Communication, slots: int) -> int:
    """Return how many slots of a slotframe routed messages may use.

    One slot is shared by all nodes. If neighbours also exchange estimates, half of the other slots
    are kept for that exchange.
    """
    return (slots - 1) // 2 if communication.sent else slots - 1


def _blocks(
    communication: Communication, kind: Kind, colours: np.ndarray, channels: int
) -> np.ndarray:
    """Assign each copy of a message to a block of slots, and return (block, sender, copy) rows.

    A copy gets the first block in which its sender and receivers are free and the sender can have a
    channel. Senders of the same colour share a channel. Sets of blocks are stored as the bits of
    integers.
    """
    network, rows = communication.network, []
    links = kind.links[np.argsort(network.senders[kind.links], kind="stable")]
    senders, firsts = np.unique(network.senders[links], return_index=True)
    takers = dict(
        zip(senders.tolist(), np.split(network.receivers[links], firsts[1:]), strict=True)
    )
    busy, full, with_colour = [0] * network.size, 0, [0] * (colours.max() + 1)
    used: dict[int, int] = {}  # The number of channels in use in each block.
    for sender in sorted(takers, key=lambda node: -len(takers[node])):
        own, colour, earlier = takers[sender].tolist(), colours[sender], 0
        for copy, receivers in enumerate(
            [[each] for each in own] if communication.unicast else [own]
        ):
            taken = earlier | _union(busy, [sender, *receivers]) | (full & ~with_colour[colour])
            bit = ~taken & (taken + 1)
            block, earlier = bit.bit_length() - 1, 2 * bit - 1
            for node in sender, *receivers:
                busy[node] |= bit
            if not with_colour[colour] & bit:
                with_colour[colour] |= bit
                used[block] = used.get(block, 0) + 1
                full |= bit * (used[block] == channels)
            rows.append((block, sender, copy))
    return np.array(sorted(rows), np.int64)


def with_blocks(phase: Phase, frame: Slotframe, kind: int, cells: int) -> Phase:
    """Return the phase with the times of its TSCH blocks, each of which has ``cells`` cells.

    The cycle's time depends on where in the slotframe it starts, so the longest case is used.
    """
    free, count = frame.free, (frame.blocks[kind][-1, 0] + 1) * cells
    frames, places = np.divmod(np.arange(len(free)) + count, len(free))
    longest = int((frames * frame.slots + free[places] - free).max()) + 1
    return phase._replace(slot=cells * frame.slot_time, cycle=longest * frame.slot_time)
