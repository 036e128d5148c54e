"""One phase of one trial: take the nodes' reports, run the phase's events, and write the totals.

Events that follow each other in time happen at unrelated places in the network. If the network is
too large for a core's cache, each event would wait for memory about thirty times. The data for a
node's first events are therefore prefetched shortly before those events, which changes no result.
"""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import prefetch
from ..ledger import NODE_OFF
from ..message import SILENT
from ..routing.queues import link_of
from ..routing.relay import follow_the_tree
from .air import unlock
from .calendar import add_to_bucket, bucket_bits, earliest_node, push, rank_of, replace_earliest
from .frames import end_ack
from .medium import TDMA, Medium
from .outcomes import drop_older, is_routed, oldest_kept, queue_of
from .reports import (
    has_to_run,
    is_routing,
    note_who_is_on,
    phase_times,
    reported,
    start_routing,
    write_totals,
)
from .sleep import book_window, hold_window, open_window
from .state import BEGIN, END_ACK, IDLE, OPEN_SLOT, START_ACK
from .steps import abandon, await_ack_in_vain, take_step, wait
from .tdma import book_cycle, book_routed_cycle
from .waiting import hand_over

_CACHED_NODES = 400  # The medium's state for this many nodes fits in the cache.
_BUCKETS_AHEAD, _NODES_APART = 8, 4


@kernel
def _list_upcoming(medium: Medium, buckets: int) -> int:
    """List the nodes in the order of their first events, and return how many were listed.

    The list stays empty if the network is small enough that prefetching would not help.
    """
    calendar, count = medium.calendar, 0
    for bucket in range(buckets if len(calendar.following) > _CACHED_NODES else 0):
        node = calendar.heads[bucket]
        while node >= 0:
            calendar.upcoming[count, 0], calendar.upcoming[count, 1] = bucket, node
            count, node = count + 1, calendar.following[node]
    return count


@inlined
def _fetch_upcoming(medium: Medium, done: int, count: int, bucket: int, kind: int) -> int:
    """Prefetch for the listed nodes from ``done`` to a little beyond ``bucket``.

    Return the position in the list that has been reached.
    """
    upcoming = medium.calendar.upcoming
    while done < count and upcoming[done, 0] <= bucket + _BUCKETS_AHEAD:
        # Each of these calls reads data that the call above it fetched a few nodes earlier.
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
    _fetch(medium.rules.starts, node, 2)
    _fetch(medium.rules.takers, node)
    _fetch(medium.streams.backoff, node)


@inlined
def _fetch_hearers(medium: Medium, node: int) -> None:
    first, last = medium.rules.starts[node], medium.rules.starts[node + 1]
    _fetch(medium.rules.hearers, first, last - first)


@inlined
def _fetch_at_hearers(medium: Medium, node: int, kind: int) -> None:
    rules, state = medium.rules, medium.state
    for hearer in rules.hearers[rules.starts[node] : rules.starts[node + 1]]:
        _fetch(state.receivers, hearer.node)
        _fetch(state.times, hearer.node)
        _fetch(state.node_ledger[hearer.node], kind)
        if hearer.link >= 0:
            _fetch(state.links, hearer.link)
            _fetch(state.link_ledger, hearer.link)
            _fetch(medium.desk.link_groups, hearer.link)


def run_phase(medium: Medium, kind: int, is_turn: int) -> None:
    rules, shared = medium.rules, medium.state.shared[0]
    if has_to_run(medium, is_turn):
        start, end = phase_times(medium, kind)
        has_windows = rules.sleeps and rules.protocol != TDMA
        if is_turn and kind < rules.routed and rules.protocol == TDMA:
            book_cycle(medium, kind, start)
        elif is_turn and kind < rules.routed and has_windows:
            open_window(medium, kind, start)
        _take_reports(medium, kind, is_turn, start, end)
        _run_events(medium, min(kind, rules.routed - 1), start, end)
        is_listening = has_windows and book_window(medium, start, end)
        shared.is_busy = is_listening or _has_work(medium) or is_routing(medium)
    write_totals(medium)


@kernel
def _take_reports(medium: Medium, kind: int, is_turn: int, start: int, end: int) -> None:
    state, has_new_tree = medium.state, note_who_is_on(medium)
    for node in range(len(state.senders)):
        if not state.receivers[node].is_on:
            unlock(medium, node, start)
    if medium.rules.has_tree:
        _route(medium, kind, is_turn, has_new_tree, start, end)
    for node in range(len(state.senders)):
        _drop_what_cannot_go_on(medium, node, start)
        if reported(medium, node) > SILENT:
            hand_over(medium, node, kind, reported(medium, node), start)
        step = state.senders[node].step
        if step == IDLE or step == BEGIN or step == OPEN_SLOT:  # noqa: SIM109
            wait(medium, node, start)
    for node in range(len(state.senders)):
        if not state.receivers[node].is_on:
            # The node is off, so no time of this phase may be booked to it later.
            state.times[node].on_until = state.times[node].off_until = end


@kernel
def _route(
    medium: Medium, kind: int, is_turn: int, has_new_tree: bool, start: int, end: int
) -> None:
    rules, router = medium.rules, medium.router
    for node in range(len(medium.state.senders) if has_new_tree else 0):
        sender = medium.state.senders[node]
        if sender.length and is_routed(medium, sender):
            direction, owner = queue_of(medium, node)
            if link_of(router, direction, owner) != rules.hearers[sender.first].link:
                abandon(medium, node, NODE_OFF, start)
    if has_new_tree:
        follow_the_tree(router, start)
    start_routing(medium, kind, is_turn, start)
    if end > start and rules.protocol == TDMA and router.state.shared[0].backlog:
        book_routed_cycle(medium, start)
    elif end > start and rules.protocol != TDMA and rules.sleeps and is_routing(medium):
        hold_window(medium, start, end)
    router.news[0] = -1


@inlined
def _drop_what_cannot_go_on(medium: Medium, node: int, now: int) -> None:
    rules, state, sender = medium.rules, medium.state, medium.state.senders[node]
    oldest, cause = oldest_kept(medium, node)
    if sender.length and sender.round < oldest and not is_routed(medium, sender):
        abandon(medium, node, cause, now)
    drop_older(medium, node, oldest, cause)
    is_owed_ack = sender.step == START_ACK or sender.step == END_ACK
    if is_owed_ack and not state.receivers[rules.hearers[sender.first].node].is_on:
        if sender.step == END_ACK:
            end_ack(medium, node, now)
        await_ack_in_vain(medium, node)


@kernel
def _rouse_relay(medium: Medium, now: int, end: int) -> int:
    """Set the timer of a node that has just been given a message to forward, if it has no event.

    Return that node if it now has an event in this phase, and otherwise −1.
    """
    node, medium.router.news[0] = medium.router.news[0], -1
    sender = medium.state.senders[node]
    if sender.step == IDLE or (sender.step == BEGIN and sender.timer >= end):
        wait(medium, node, now)
        if sender.step != IDLE and sender.timer < end:
            return node
    return -1


@kernel
def _run_events(medium: Medium, kind: int, start: int, end: int) -> None:
    calendar, senders = medium.calendar, medium.state.senders
    bits = bucket_bits(calendar, end - start)
    for node in range(len(senders)):
        if senders[node].step != IDLE and senders[node].timer < end:
            add_to_bucket(calendar, (senders[node].timer - start) >> bits, node)
    buckets = ((end - start - 1) >> bits) + 1
    fetched, upcoming = 0, _list_upcoming(medium, buckets)
    for bucket in range(buckets):
        fetched = _fetch_upcoming(medium, fetched, upcoming, bucket, kind)
        count, node, calendar.heads[bucket] = 0, calendar.heads[bucket], -1
        while node >= 0:
            push(calendar, count, senders[node].timer, rank_of(senders[node].step, node))
            count, node = count + 1, calendar.following[node]
        bucket_end = min(start + ((bucket + 1) << bits), end)
        while count:
            node, now = earliest_node(calendar), calendar.times[0]
            take_step(medium, node)
            step, timer = senders[node].step, senders[node].timer
            if step != IDLE and timer < bucket_end:
                replace_earliest(calendar, count, timer, rank_of(step, node))
            else:
                count -= 1
                replace_earliest(calendar, count, calendar.times[count], calendar.ranks[count])
                if step != IDLE and timer < end:
                    add_to_bucket(calendar, (timer - start) >> bits, node)
            relay = _rouse_relay(medium, now, end) if medium.router.news[0] >= 0 else -1
            if relay >= 0 and senders[relay].timer < bucket_end:
                push(calendar, count, senders[relay].timer, rank_of(senders[relay].step, relay))
                count += 1
            elif relay >= 0:
                add_to_bucket(calendar, (senders[relay].timer - start) >> bits, relay)


@inlined
def _has_work(medium: Medium) -> bool:
    state = medium.state
    for node in range(len(state.senders)):
        work = state.senders[node].step
        for kind in range(1, state.waiting.shape[1]):
            work |= state.waiting[node, kind].length
        if work:
            return True
    return False
