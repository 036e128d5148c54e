"""The exchange's turns under TSCH.

The turns have a slotframe of their own, which is as long as their period, so their cells cost
nothing between turns. As with TDMA, each turn starts a *cycle*, which waits until the previous
cycle has ended. Cycles are measured in free slots, counted from the start of the run.
"""

from ....support.kernels.compiling import inlined, kernel
from ...latency import count_latency
from ...ledger import DELIVERED, LINK, NODE_OFF
from ..frames import is_ack_lost, is_frame_lost, is_last_fragment
from ..outcomes import hearers_of, settle
from ..waiting import take_message
from .slots import (
    airtime,
    book_to_link,
    listen,
    note_heard,
    receive_broadcast,
    send_broadcast,
    send_unicast,
)
from .stack import Stack


@inlined
def free_before(stack: Stack, slot: int) -> int:
    frame, offset = divmod(slot, stack.schedule.slots)
    return frame * len(stack.schedule.free) + stack.schedule.free_before[offset]


@inlined
def _block_length(stack: Stack, kind: int) -> int:
    return stack.medium.rules.phases[kind].slot // stack.schedule.slot_time


@inlined
def _cycle_length(stack: Stack, kind: int) -> int:
    return stack.schedule.block_counts[kind] * _block_length(stack, kind)


@inlined
def book_cycle(stack: Stack, kind: int, now: int) -> None:
    """Book a cycle for a turn at ``now``, unless a booked cycle of this kind has yet to begin."""
    ends, shared = stack.medium.state.cycle_ends[kind], stack.medium.state.shared[0]
    first, length = (
        free_before(stack, -(-now // stack.schedule.slot_time)),
        _cycle_length(stack, kind),
    )
    if ends[1] - length < free_before(stack, now // stack.schedule.slot_time):
        shared.cycles_end = max(first, shared.cycles_end) + length
        ends[0], ends[1] = ends[1], shared.cycles_end


@inlined
def _frame_size(stack: Stack, node: int) -> int:
    sender, payload = stack.medium.state.senders[node], stack.medium.rules.framing.payload
    return min(sender.length - sender.fragment * payload, payload)


@kernel
def _broadcast(stack: Stack, node: int, kind: int, step: int, end: int) -> None:
    """Run one cell of a broadcast's block.

    A receiver listens in the block's later cells only if it has received all the frames so far.
    """
    medium, sender = stack.medium, stack.medium.state.senders[node]
    rules, (first, last) = medium.rules, hearers_of(medium, node, kind)
    if not sender.length:
        for hearer in rules.hearers[first : last if step == 0 else first]:
            listen(stack, hearer.node, medium.state.receivers[hearer.node].is_on)
        return
    size, is_last, deliveries = _frame_size(stack, node), is_last_fragment(medium, node), 0
    time, power = airtime(stack, node, size), rules.send_powers[0, rules.hearers[first].link]
    energy = send_broadcast(stack, node, kind, size, power)
    for hearer in rules.hearers[first:last]:
        book_to_link(stack, kind, hearer.link, size + rules.framing.overhead, time, energy)
        is_lost = is_frame_lost(medium, hearer.link, kind, sender.round, sender)
        if not medium.state.receivers[hearer.node].is_on:
            settle(medium, hearer.link, sender, NODE_OFF)
        elif medium.state.links[hearer.link].is_open:
            listen(stack, hearer.node, 1)
            if not is_lost:
                receive_broadcast(stack, hearer.node, kind, hearer.link, time)
                note_heard(stack, hearer.node, node, end)
            if is_lost or is_last:
                settle(medium, hearer.link, sender, LINK if is_lost else DELIVERED)
                deliveries += not is_lost
    state = medium.state
    count_latency(state.latencies, state.latency_sum, end - sender.handed_over, deliveries)
    sender.fragment, sender.length = sender.fragment + 1, 0 if is_last else sender.length


@kernel
def _unicast(stack: Stack, node: int, kind: int, copy: int, end: int) -> None:
    """Run one cell of a unicast's block.

    The receiver listens in every cell of the block, because it cannot know whether its ACK arrived.
    """
    medium, sender = stack.medium, stack.medium.state.senders[node]
    rules, state, (first, last) = medium.rules, medium.state, hearers_of(medium, node, kind)
    hearer = rules.hearers[first + copy]
    link, is_on = hearer.link, state.receivers[hearer.node].is_on > 0
    listen(stack, hearer.node, is_on)
    if not sender.length or sender.first != first + copy:
        return
    arrives = not is_frame_lost(medium, link, kind, sender.round, sender) and is_on
    is_acked = (
        arrives
        and rules.has_acks[kind]
        and not is_ack_lost(medium, link, kind, sender.round, sender)
    )
    send_unicast(stack, kind, link, _frame_size(stack, node), (arrives, is_acked), end)
    is_last = is_last_fragment(medium, node)
    if arrives and is_last and settle(medium, link, sender, DELIVERED):
        count_latency(state.latencies, state.latency_sum, end - sender.handed_over, 1)
    sender.attempt, sender.got_through = sender.attempt + 1, sender.got_through | arrives
    if is_acked or sender.attempt == rules.attempts[kind]:
        if not sender.got_through:
            settle(medium, link, sender, LINK if is_on else NODE_OFF)
        sender.fragment, sender.attempt, sender.got_through = sender.fragment + 1, 0, 0
        if is_last:
            sender.first, sender.fragment = sender.first + 1, 0
            sender.length *= sender.first < last


@kernel
def _run_cycle(stack: Stack, kind: int, begin: int, first: int, last: int) -> None:
    """Run the free slots from ``first`` up to ``last``, of the cycle that began at ``begin``."""
    schedule, medium, length = stack.schedule, stack.medium, _block_length(stack, kind)
    for ordinal in range(first, last):
        frame, place = divmod(ordinal, len(schedule.free))
        end = (frame * schedule.slots + schedule.free[place] + 1) * schedule.slot_time
        block, step = divmod(ordinal - begin, length)
        for row in range(
            schedule.block_starts[kind, block], schedule.block_starts[kind, block + 1]
        ):
            node, copy = schedule.blocks[row, 0], schedule.blocks[row, 1]
            if step == 0 and copy == 0 and medium.state.waiting[node, kind].length:
                take_message(medium, node, kind)
            if medium.rules.is_unicast[kind]:
                _unicast(stack, node, kind, copy, end)
            else:
                _broadcast(stack, node, kind, step, end)


@kernel
def run_free_slots(stack: Stack, first: int, last: int) -> None:
    """Run the parts of the booked cycles in the free slots from ``first`` up to ``last``."""
    cycle_ends = stack.medium.state.cycle_ends
    while first < min(last, stack.medium.state.shared[0].cycles_end):
        kind, end = 0, stack.medium.state.shared[0].cycles_end + 1
        for each in range(1, stack.medium.rules.routed):
            for own in cycle_ends[each]:
                if first < own < end:
                    kind, end = each, own
        begin = end - _cycle_length(stack, kind)
        _run_cycle(stack, kind, begin, max(first, begin), min(last, end))
        first = end
