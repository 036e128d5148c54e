"""One phase of one trial under TSCH. A slot belongs to the phase in which it ends."""

from ....support.kernels.compiling import inlined, kernel
from ...message import SILENT
from ...routing.relay import follow_the_tree
from ..outcomes import drop_older, hearers_of, lose_at, oldest_kept
from ..reports import note_who_is_on, phase_times, reported, start_routing, write_total
from ..waiting import hand_over
from .cells import assign_cells
from .routed import queue_upkeep, run_shared_cell, run_tree_cells
from .slots import AIR_BYTES, ENERGY, listen
from .stack import Stack
from .turns import book_cycle, free_before, run_free_slots


def run_slots(stack: Stack, kind: int, is_turn: int) -> None:
    medium, schedule = stack.medium, stack.schedule
    start, end = phase_times(medium, kind)
    first, last = start // schedule.slot_time, end // schedule.slot_time
    if note_who_is_on(medium):
        follow_the_tree(medium.router, start)
        assign_cells(stack)
    start_routing(medium, kind, is_turn, start)
    if is_turn and kind < medium.rules.routed:
        book_cycle(stack, kind, start)
    if medium.state.shared[0].cycles_end > free_before(stack, first):
        _take_reports(stack, kind, start)
    for frame in range(first // schedule.slots, -(-last // schedule.slots)):
        offset = frame * schedule.slots
        _run_slotframe(stack, frame, max(first - offset, 0), min(last - offset, schedule.slots))
    _book_listening(stack, first, last)
    medium.state.shared[0].is_busy = True


@kernel
def _take_reports(stack: Stack, kind: int, now: int) -> None:
    medium = stack.medium
    for node in range(len(medium.state.senders)):
        sender, (oldest, cause) = medium.state.senders[node], oldest_kept(medium, node)
        if sender.length and sender.round < oldest:
            lose_at(medium, node, sender.first, hearers_of(medium, node, sender.kind)[1], cause)
            sender.length = 0
        drop_older(medium, node, oldest, cause)
        if reported(medium, node) > SILENT:
            hand_over(medium, node, kind, reported(medium, node), now)


@inlined
def _run_slotframe(stack: Stack, frame: int, first: int, last: int) -> None:
    """Run the slots of one slotframe from the offset ``first`` up to ``last``."""
    schedule = stack.schedule
    if first == 0 and last > 0:
        now = frame * schedule.slots * schedule.slot_time
        queue_upkeep(stack, frame, now)
        run_shared_cell(stack, frame, now)
    if stack.medium.router.state.shared[0].backlog:
        run_tree_cells(stack, frame, schedule.routed_before[first], schedule.routed_before[last])
    before = frame * len(schedule.free)
    run_free_slots(stack, before + schedule.free_before[first], before + schedule.free_before[last])


@kernel
def _book_listening(stack: Stack, first: int, last: int) -> None:
    """Book listening in the shared and the tree's cells among these slots, and write the totals."""
    schedule, state, medium = stack.schedule, stack.state, stack.medium
    (begin, start), (end, stop) = divmod(first, schedule.slots), divmod(last, schedule.slots)
    shared = end - begin + (stop > 0) - (start > 0)
    whole = state.listens_before[-1]
    before = state.listens_before[schedule.routed_before[start]]
    after = state.listens_before[schedule.routed_before[stop]]
    for node in range(len(whole)):
        count = shared + (end - begin) * whole[node] + after[node] - before[node]
        listen(stack, node, count * medium.state.receivers[node].is_on)
        write_total(medium, node, state.totals[node, AIR_BYTES], state.totals[node, ENERGY])
