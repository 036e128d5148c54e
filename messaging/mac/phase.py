"""One phase of one trial: take the nodes' reports, run the events to its end, give the totals.

In order of time, events jump about the network. If that is too large for a core's cache, each would
wait for memory some thirty times. So the data of a node's first events are fetched shortly before
they come, which changes no result.
"""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import prefetch, write
from ..access import SECOND
from ..ledger import AIR, RECEIVE_ENERGY, SEND_ENERGY
from ..message import OFF, SILENT
from .air import unlock
from .calendar import add_to_bucket, bucket_bits, earliest_node, push, rank_of, replace_earliest
from .frames import end_ack
from .medium import TDMA, Medium
from .outcomes import drop_waiting
from .sleep import book_window, open_window
from .state import BEGIN, END_ACK, IDLE, OPEN_SLOT, START_ACK
from .steps import abandon, await_ack_in_vain, take_step, wait
from .tdma import book_cycle
from .waiting import hand_over
from .wire import AIR_TOTAL, ENERGY_TOTAL, EXPIRED, NODE_OFF, TOTALS, WORD

_CACHED_NODES = 400  # the medium's state for so many stays in the cache
_BUCKETS_AHEAD, _NODES_APART = 8, 4


@kernel
def _list_upcoming(medium: Medium, buckets: int) -> int:
    """List the nodes in the order of their first events, if it pays, and say how many there are."""
    calendar, count = medium.calendar, 0
    for bucket in range(buckets if len(calendar.following) > _CACHED_NODES else 0):
        node = calendar.heads[bucket]
        while node >= 0:
            calendar.upcoming[count, 0], calendar.upcoming[count, 1] = bucket, node
            count, node = count + 1, calendar.following[node]
    return count


@inlined
def _fetch_upcoming(medium: Medium, done: int, count: int, bucket: int, kind: int) -> int:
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
    """A phase with no turn leaves an idle medium exactly as it was, so groups may skip it."""
    rules, shared = medium.rules, medium.state.shared[0]
    if is_turn or shared.is_busy:
        start = medium.desk.clock[0] * rules.round_time + rules.phases[kind].start
        end = start + rules.phases[kind].length
        has_windows = rules.sleeps and rules.protocol != TDMA
        if is_turn and rules.protocol == TDMA:
            book_cycle(medium, kind, start)
        elif is_turn and has_windows:
            open_window(medium, kind, start)
        _take_reports(medium, kind, start, end)
        _run_events(medium, kind, start, end)
        is_listening = has_windows and book_window(medium, start, end)
        shared.is_busy = is_listening or _has_work(medium)
    _write_totals(medium)


@inlined
def _reported(medium: Medium, node: int) -> int:
    return medium.desk.reports[medium.desk.length_places[node] + medium.trial]


@kernel
def _take_reports(medium: Medium, kind: int, start: int, end: int) -> None:
    state = medium.state
    for node in range(len(state.senders)):
        state.receivers[node].is_on = _reported(medium, node) != OFF
        if not state.receivers[node].is_on:
            unlock(medium, node, start)
    for node in range(len(state.senders)):
        _drop_what_cannot_go_on(medium, node, start)
        if _reported(medium, node) > SILENT:
            hand_over(medium, node, kind, _reported(medium, node), start)
        step = state.senders[node].step
        if step == IDLE or step == BEGIN or step == OPEN_SLOT:  # noqa: SIM109
            wait(medium, node, start)
    for node in range(len(state.senders)):
        if not state.receivers[node].is_on:  # none of this phase may be booked to it later
            state.times[node].on_until = state.times[node].off_until = end


@inlined
def _drop_what_cannot_go_on(medium: Medium, node: int, now: int) -> None:
    """That is all that a node has when it goes off, and messages that inboxes no longer keep."""
    rules, state, sender = medium.rules, medium.state, medium.state.senders[node]
    n, is_on = medium.desk.clock[0], state.receivers[node].is_on
    cause, oldest = (EXPIRED, n - rules.most_rounds + 1) if is_on else (NODE_OFF, n + 1)
    if sender.length and sender.round < oldest:
        abandon(medium, node, cause, now)
    for kind in range(1, len(rules.phases)):
        if state.waiting[node, kind].length and state.waiting[node, kind].round < oldest:
            drop_waiting(medium, node, kind, cause)
    is_owed_ack = sender.step == START_ACK or sender.step == END_ACK
    if is_owed_ack and not state.receivers[rules.hearers[sender.first].node].is_on:
        if sender.step == END_ACK:
            end_ack(medium, node, now)
        await_ack_in_vain(medium, node)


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
            node = earliest_node(calendar)
            take_step(medium, node)
            step, timer = senders[node].step, senders[node].timer
            if step != IDLE and timer < bucket_end:
                replace_earliest(calendar, count, timer, rank_of(step, node))
                continue
            count -= 1
            replace_earliest(calendar, count, calendar.times[count], calendar.ranks[count])
            if step != IDLE and timer < end:
                add_to_bucket(calendar, (timer - start) >> bits, node)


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


@kernel
def _write_totals(medium: Medium) -> None:
    rules, desk = medium.rules, medium.desk
    for node in range(len(medium.state.times)):
        times, costs = medium.state.times[node], medium.state.node_ledger[node]
        frames = air_bytes = 0.0
        for kind in range(1, len(costs)):
            frames += costs[kind, SEND_ENERGY] + costs[kind, RECEIVE_ENERGY]
            air_bytes += costs[kind, AIR]
        # The node itself pays for its resting state all the time, so here that is taken off.
        others = -rules.listen_power * (times.send + times.receive)
        others += (rules.listen_power - rules.sleep_power) * times.on
        others += (rules.wake_power - rules.sleep_power) * times.wake
        place = desk.total_places[node] + len(TOTALS) * medium.trial
        write(desk.answers, WORD * (place + AIR_TOTAL), air_bytes)
        write(desk.answers, WORD * (place + ENERGY_TOTAL), frames + others / SECOND)
