"""When a node sends and listens under TDMA.

Each turn starts a *cycle*, in which every sender has a slot for each copy of its message. A cycle
starts only after the previous cycle has ended. A schedule that is too long therefore makes messages
late, but never makes them collide.

While routed messages are on their way, each phase adds a cycle for them, unless such a cycle is
already running.
"""

from ...support.kernels.compiling import inlined, kernel
from ..routing.queues import earliest_queue
from .medium import Medium
from .outcomes import hearers_of
from .sleep import keep_on, switch_on
from .waiting import allowed_start, take_message, take_routed


@inlined
def book_cycle(medium: Medium, kind: int, now: int) -> None:
    """Book a cycle for a turn at ``now``, unless a booked cycle of this kind has yet to begin."""
    ends, shared = medium.state.cycle_ends[kind], medium.state.shared[0]
    cycle = medium.rules.phases[kind].cycle
    if ends[1] - cycle < now:
        shared.cycles_end = max(now, shared.cycles_end) + cycle
        ends[0], ends[1] = ends[1], shared.cycles_end


@inlined
def book_routed_cycle(medium: Medium, now: int) -> None:
    if medium.state.cycle_ends[medium.rules.routed, 1] <= now:
        book_cycle(medium, medium.rules.routed, now)


@inlined
def _slots_of(medium: Medium, node: int, kind: int) -> int:
    if kind == medium.rules.routed:
        return medium.rules.routed_slots[node]
    first, last = hearers_of(medium, node, kind)
    return last - first if medium.rules.is_unicast[kind] else min(last - first, 1)


@kernel
def next_slot(medium: Medium, node: int, now: int) -> tuple[int, int, int]:
    """Return when the guard of a node's next slot ends, the slot's kind, and the slot's copy.

    The kind is 0 if the node has no further slot.
    """
    rules = medium.rules
    earliest, chosen, chosen_copy = 0, 0, 0
    for kind in range(1, len(rules.phases)):
        phase, copies = rules.phases[kind], _slots_of(medium, node, kind)
        offset = rules.timing.wake + rules.first_slots[node, kind] * phase.slot + phase.guard
        for end in medium.state.cycle_ends[kind]:
            start = end - phase.cycle + offset
            if end and copies and now <= start + (copies - 1) * phase.slot:
                copy = (now - start + phase.slot - 1) // phase.slot if now > start else 0
                if not chosen or start + copy * phase.slot < earliest:
                    earliest, chosen, chosen_copy = start + copy * phase.slot, kind, copy
    return earliest, chosen, chosen_copy


@kernel
def _open_routed_slot(medium: Medium, node: int, now: int) -> bool:
    """Open a node's slot for routed messages, and return whether it has a message to send.

    Of the other nodes, only the message's receiver wakes for the slot.
    """
    rules, sender = medium.rules, medium.state.senders[node]
    ready, direction, owner = earliest_queue(medium.router, node)
    if max(ready, sender.duty_until) > now:
        return False
    take_routed(medium, node, direction, owner)
    listener = rules.hearers[sender.first].node
    switch_on(medium, listener, now - rules.phases[rules.routed].guard)
    keep_on(medium, listener, now)
    switch_on(medium, node, now)
    return True


@kernel
def open_slot(medium: Medium, node: int, now: int) -> bool:
    """End the guard of a slot, and return whether the slot's owner has something to send in it.

    The slot's listeners are charged for the guard in either case.
    """
    rules, state = medium.rules, medium.state
    _, kind, copy = next_slot(medium, node, now)
    if kind == rules.routed:
        return _open_routed_slot(medium, node, now)
    first, last = hearers_of(medium, node, kind)
    if rules.is_unicast[kind]:
        first, last = first + copy, first + copy + 1
    for place in range(first, last):
        listener = rules.hearers[place].node
        if state.receivers[listener].is_on:
            switch_on(medium, listener, now - rules.phases[kind].guard)
            keep_on(medium, listener, now)
    has_message = copy == 0 and state.waiting[node, kind].length > 0
    if has_message and allowed_start(medium, node, kind, now) == now:
        take_message(medium, node, kind)
    if state.senders[node].length:
        switch_on(medium, node, now)
    return state.senders[node].length > 0
