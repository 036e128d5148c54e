"""The queue of one phase's events. Each node has at most one event in it.

This is a calendar queue. The phase is cut into about as many *buckets* of time as there are nodes,
and only the events of the current bucket are sorted, in a heap. An event therefore costs the same
in a network of any size. The queue is refilled for each phase, so checkpoints do not keep it.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels.compiling import inlined

_NODE_BITS = 32


class Calendar(NamedTuple):
    heads: np.ndarray  # This is the first node in each bucket's list, or −1.
    following: np.ndarray  # For each node, this is the next node in the same list.
    times: np.ndarray  # These are the times in the heap, with the earliest first.
    ranks: np.ndarray  # These break ties between equal times in the heap.
    upcoming: np.ndarray  # These rows of (bucket, node) list the events whose data are prefetched.


def make_calendar(nodes: int) -> Calendar:
    following, times, ranks = np.zeros((3, nodes), np.int64)
    return Calendar(np.full(2 * nodes, -1), following, times, ranks, np.zeros((nodes, 2), np.int64))


@inlined
def bucket_bits(calendar: Calendar, length: int) -> int:
    """Return the binary logarithm of a bucket's duration, for a phase of this ``length``."""
    bits = 0
    while (length - 1) >> bits >= len(calendar.heads):
        bits += 1
    return bits


@inlined
def add_to_bucket(calendar: Calendar, bucket: int, node: int) -> None:
    calendar.following[node], calendar.heads[bucket] = calendar.heads[bucket], node


@inlined
def rank_of(step: int, node: int) -> int:
    return step << _NODE_BITS | node


@inlined
def earliest_node(calendar: Calendar) -> int:
    return calendar.ranks[0] & (1 << _NODE_BITS) - 1


@inlined
def _is_before(calendar: Calendar, place: int, time: int, rank: int) -> bool:
    own = calendar.times[place]
    return (own < time) | ((own == time) & (calendar.ranks[place] < rank))


@inlined
def push(calendar: Calendar, count: int, time: int, rank: int) -> None:
    """Add an event to the heap, which has ``count`` events before the call."""
    times, ranks, place = calendar.times, calendar.ranks, count
    while place and not _is_before(calendar, (place - 1) >> 1, time, rank):
        parent = (place - 1) >> 1
        times[place], ranks[place], place = times[parent], ranks[parent], parent
    times[place], ranks[place] = time, rank


@inlined
def replace_earliest(calendar: Calendar, count: int, time: int, rank: int) -> None:
    times, ranks, place = calendar.times, calendar.ranks, 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count:
            child += _is_before(calendar, child + 1, times[child], ranks[child])
        if not _is_before(calendar, child, time, rank):
            break
        times[place], ranks[place], place = times[child], ranks[child], child
    times[place], ranks[place] = time, rank
