"""Fetching what a node's first events will need, shortly before they come.

In order of time, events jump about the network. If that is too large for a core's cache, each would
otherwise wait for memory some thirty times. None of this changes a result.
"""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import prefetch
from .medium import Medium
from .state import KINDS

_CACHED_NODES = 400  # the medium's state for so many stays in the cache
_BUCKETS_AHEAD, _NODES_APART = 8, 4


@kernel
def list_upcoming(medium: Medium, buckets: int) -> int:
    """List the nodes in the order of their first events, if it pays, and say how many there are."""
    calendar, count = medium.calendar, 0
    for bucket in range(buckets if len(calendar.following) > _CACHED_NODES else 0):
        node = calendar.heads[bucket]
        while node >= 0:
            calendar.upcoming[count, 0], calendar.upcoming[count, 1] = bucket, node
            count, node = count + 1, calendar.following[node]
    return count


@inlined
def fetch_upcoming(medium: Medium, done: int, count: int, bucket: int, kind: int) -> int:
    """Go on from ``done`` in the list to a little beyond ``bucket``, and say how far that is."""
    upcoming = medium.calendar.upcoming
    while done < count and upcoming[done, 0] <= bucket + _BUCKETS_AHEAD:
        # Each of these reads what the one before has fetched, a few nodes earlier.
        _fetch_own(medium, upcoming[min(done + 2 * _NODES_APART, count - 1), 1], kind)
        _fetch_hearers(medium, upcoming[min(done + _NODES_APART, count - 1), 1])
        _fetch_at_hearers(medium, upcoming[done, 1], kind)
        done += 1
    return done


@inlined
def _fetch(array: np.ndarray, first: int, rows: int = 1) -> None:
    start = np.int64(array.ctypes.data) + first * array.strides[0]
    prefetch(start & -64, (start & 63) + rows * array.strides[0])


@inlined
def _fetch_own(medium: Medium, node: int, kind: int) -> None:
    state = medium.state
    _fetch(state.senders, node)
    _fetch(state.waiting, node)
    _fetch(state.receivers, node)
    _fetch(state.times, node)
    _fetch(state.node_ledger[node], kind)
    _fetch(medium.rules.starts, KINDS * node, KINDS + 1)
    _fetch(medium.streams.backoff, node)


@inlined
def _fetch_hearers(medium: Medium, node: int) -> None:
    first, last = medium.rules.starts[KINDS * node], medium.rules.starts[KINDS * (node + 1)]
    _fetch(medium.rules.hearers, first, last - first)


@inlined
def _fetch_at_hearers(medium: Medium, node: int, kind: int) -> None:
    rules, state = medium.rules, medium.state
    for hearer in rules.hearers[rules.starts[KINDS * node] : rules.starts[KINDS * (node + 1)]]:
        _fetch(state.receivers, hearer.node)
        _fetch(state.times, hearer.node)
        _fetch(state.node_ledger[hearer.node], kind)
        if hearer.link >= 0:
            _fetch(state.links, hearer.link)
            _fetch(state.link_ledger, hearer.link)
            _fetch(medium.desk.link_groups, hearer.link)
