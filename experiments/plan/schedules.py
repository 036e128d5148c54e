"""Who sends when, under the protocols that have a schedule: TDMA and TSCH."""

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
from ..scenario.sections import AccessSection
from .demand import make_demand
from .load import make_load

_MOST_NODES_AS_BITS = 20_000  # a set of nodes for each of them then takes 50 MB
_SLOT, _MILLISECOND = 10_000_000, 1_000_000
_BEFORE_ACK = 1_200_000  # from a frame's end to its ACK, with some to spare
_SPARE_SLOTS = 1.5  # times those that the tree needs, so that it can be mended


def colours_of(hearing: Hearing, size: int) -> np.ndarray:
    """Nodes of one colour are more than two hops apart, so nobody hears two of them.

    This is the greedy colouring of the graph's square, with the largest degree first. The square
    itself is never built, as that takes cubic time in a dense graph. Sets are the bits of integers.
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
    colours, used = np.zeros(size, np.int64), [0] * size  # by a node or by its neighbours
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
    """A slot lasts 10 ms, or longer if the radio's longest frame needs that."""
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
    """The exchange, if there is one, keeps half of the slots that are not shared."""
    return (slots - 1) // 2 if communication.sent else slots - 1


def _blocks(
    communication: Communication, kind: Kind, colours: np.ndarray, channels: int
) -> np.ndarray:
    """Give each copy the first block in which its radios are free, and its sender has a channel.

    The senders of one colour share a channel. Sets of blocks are the bits of integers.
    """
    network, rows = communication.network, []
    links = kind.links[np.argsort(network.senders[kind.links], kind="stable")]
    senders, firsts = np.unique(network.senders[links], return_index=True)
    takers = dict(
        zip(senders.tolist(), np.split(network.receivers[links], firsts[1:]), strict=True)
    )
    busy, full, with_colour = [0] * network.size, 0, [0] * (colours.max() + 1)
    used: dict[int, int] = {}  # channels, by block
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
    """A block has so many ``cells``. The cycle's time is the longest, wherever it starts."""
    free, count = frame.free, (frame.blocks[kind][-1, 0] + 1) * cells
    frames, places = np.divmod(np.arange(len(free)) + count, len(free))
    longest = int((frames * frame.slots + free[places] - free).max()) + 1
    return phase._replace(slot=cells * frame.slot_time, cycle=longest * frame.slot_time)
