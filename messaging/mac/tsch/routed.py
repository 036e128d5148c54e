"""The shared cell and the tree's cells: beacons, keep-alives, and the gateway's messages."""

from ....support.kernels.compiling import inlined, kernel
from ....support.kernels.streams import uniform
from ...ledger import COLLISION, DELIVERED, LINK
from ...links.fading import is_lost, loss_at
from ...routing.gateway import CONTROL, ROUTE_BYTES, UP
from ...routing.queues import draft, enqueue, first_message, next_draw, ready_at
from ..hops import end_try, frame_size, try_link
from .slots import airtime, listen, note_heard, receive_broadcast, send_broadcast, send_unicast
from .stack import BEACON_BYTES, Stack

_SENDING = -1
_LAST_EXPONENT = 5  # This is the largest exponent of the back-off in shared cells.


@inlined
def _queue_control(stack: Stack, node: int, size: int, now: int) -> None:
    router = stack.medium.router
    enqueue(router, UP, node, draft(router, CONTROL, size, node, 0, now), router.draft_payload, now)


@kernel
def queue_upkeep(stack: Stack, frame: int, now: int) -> None:
    """At the start of a slotframe, queue the routing messages and keep-alives that are due."""
    schedule, router, heard = stack.schedule, stack.medium.router, stack.state.heard_parent
    if schedule.route_refresh:
        for node in range(frame % schedule.route_refresh, len(heard), schedule.route_refresh):
            _queue_control(stack, node, ROUTE_BYTES, now)
    for node in range(len(heard) if schedule.keep_alive else 0):
        if now - heard[node] >= schedule.keep_alive and ready_at(router, UP, node) > now:
            heard[node] = now
            _queue_control(stack, node, 0, now)


@kernel
def _try_cell(stack: Stack, cell: int, is_clear: bool, end: int) -> bool:
    """Send the next frame of a cell's queue, and return whether it needs no further try."""
    medium, direction, node = (
        stack.medium,
        stack.state.cells[cell].direction,
        stack.state.cells[cell].node,
    )
    kind = medium.rules.routed + first_message(medium.router, direction, node).kind
    link, size = (
        medium.router.state.queues[direction, node].link,
        frame_size(medium, direction, node),
    )
    is_carried, is_acked = try_link(medium, direction, node)
    outcome = LINK if not is_carried else DELIVERED if is_clear else COLLISION
    send_unicast(stack, kind, link, size, (outcome == DELIVERED, is_acked and is_clear), end)
    end_try(medium, direction, node, outcome, is_acked and is_clear, end)
    return medium.router.state.queues[direction, node].attempt == 0


@kernel
def run_tree_cells(stack: Stack, frame: int, first: int, last: int) -> None:
    """Run the routed slots of a slotframe from ``first`` up to ``last``."""
    schedule, state, router = stack.schedule, stack.state, stack.medium.router
    slot = first
    for cell in range(state.cell_starts[first + 1], state.cell_starts[last + 1]):
        direction, node = state.cells[cell].direction, state.cells[cell].node
        if router.state.queues[direction, node].length:
            while state.cell_starts[slot + 2] <= cell:
                slot += 1
            start = (frame * schedule.slots + schedule.routed[slot]) * schedule.slot_time
            if ready_at(router, direction, node) <= start:
                _try_cell(stack, cell, True, start + schedule.slot_time)


@kernel
def _list_senders(stack: Stack, frame: int, now: int) -> int:
    """List the nodes that send in this shared cell, and return their number.

    A node sends a message here if the message's link has no cell of its own. Any other node may
    send a beacon, at random.
    """
    medium, scratch, count = stack.medium, stack.scratch, 0
    for cell in range(stack.state.cell_starts[1]):
        direction, node = stack.state.cells[cell].direction, stack.state.cells[cell].node
        if ready_at(medium.router, direction, node) <= now:
            queue = medium.router.state.queues[direction, node]
            sender = medium.router.map.senders[queue.link]
            if queue.backoff:
                queue.backoff -= 1
            elif scratch.heard[sender] != _SENDING:
                scratch.senders[count, 0], scratch.senders[count, 1] = sender, cell
                scratch.heard[sender], count = _SENDING, count + 1
    for node in range(len(scratch.heard)):
        is_due = uniform(medium.streams.backoff[node], frame) < stack.schedule.beacon_chances[node]
        if is_due and medium.state.receivers[node].is_on and scratch.heard[node] != _SENDING:
            scratch.senders[count, 0], scratch.senders[count, 1] = node, -1
            scratch.heard[node], count = _SENDING, count + 1
    return count


@inlined
def _is_clear(stack: Stack, place: int) -> bool:
    """Return whether a hearer is listening, and can capture this frame among all that it hears."""
    hearer = stack.medium.rules.hearers[place]
    heard = stack.scratch.heard[hearer.node]
    is_listening = heard != _SENDING and stack.medium.state.receivers[hearer.node].is_on > 0
    return is_listening and hearer.power >= stack.medium.rules.capture.threshold * (
        heard - hearer.power
    )


@kernel
def _send_in_shared_cell(stack: Stack, node: int, cell: int, frame: int, end: int) -> None:
    medium, rules = stack.medium, stack.medium.rules
    kind, size, link = rules.routed + CONTROL, min(BEACON_BYTES, rules.framing.payload), -1
    listen(stack, node, -1)
    if cell < 0:
        send_broadcast(stack, node, kind, size, stack.schedule.broadcast_powers[node])
    else:
        direction, owner = stack.state.cells[cell].direction, stack.state.cells[cell].node
        queue, size = (
            medium.router.state.queues[direction, owner],
            frame_size(medium, direction, owner),
        )
        link = queue.link
        if not _try_cell(stack, cell, _is_clear(stack, rules.places[link]), end):
            choices = 2 << min(queue.attempt, _LAST_EXPONENT - 1)
            queue.backoff = int(next_draw(medium.router) * choices)
    time = airtime(stack, node, size)
    for place in range(rules.starts[node], rules.starts[node + 1]):
        hearer = rules.hearers[place]
        if hearer.link >= 0 and hearer.link != link and _is_clear(stack, place):
            loss = loss_at(rules.trace, hearer.link, medium.desk.clock[0])
            if not is_lost(
                loss, medium.streams.links[hearer.link], frame + rules.random_keys[kind]
            ):
                receive_broadcast(stack, hearer.node, kind, -1, time)
                note_heard(stack, hearer.node, node, end)


@kernel
def run_shared_cell(stack: Stack, frame: int, now: int) -> None:
    rules, heard = stack.medium.rules, stack.scratch.heard
    senders = stack.scratch.senders[: _list_senders(stack, frame, now)]
    for node in senders[:, 0]:
        for hearer in rules.hearers[rules.starts[node] : rules.starts[node + 1]]:
            heard[hearer.node] += hearer.power * (heard[hearer.node] != _SENDING)
    for i in range(len(senders)):
        end = now + stack.schedule.slot_time
        _send_in_shared_cell(stack, senders[i, 0], senders[i, 1], frame, end)
    for node in range(len(heard) if len(senders) else 0):
        heard[node] = 0
