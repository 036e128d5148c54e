"""Assigning cells to the tree's links, as the 6TiSCH scheduler MSF would in its steady state.

Each node listens in one cell of its own, in which its parent sends to it, and in at least one cell
for each child. A link gets enough cells to keep them less than 75% full. A link that finds no free
cell uses the shared cell.

Without a gateway, the links have no cells of their own, because only keep-alives go up the tree.
"""

from ....support.kernels.compiling import inlined, kernel
from ....support.kernels.streams import uniform
from ...routing.gateway import DOWN, ETX_UNIT, ROUTE_BYTES, UP, size_of
from ...routing.queues import link_of
from .stack import Stack

MOST_FULL = 0.75


@inlined
def cells_for(tries: float) -> int:
    """Return the number of cells that a link needs for this mean number of tries per slotframe."""
    return int(tries / MOST_FULL) + 1


@inlined
def frames_of(size: int, payload: int) -> int:
    return -(-size // payload)


@inlined
def _tries(stack: Stack, direction: int, node: int) -> float:
    """Return the number of tries that a queue is expected to make in one slotframe."""
    schedule, rules, layout = stack.schedule, stack.medium.rules, stack.medium.router.map
    route, payload = stack.medium.router.state.routes[node], rules.framing.payload
    rounds = schedule.slots * schedule.slot_time / rules.round_time
    if direction == DOWN:
        frames = route.clusters * frames_of(size_of(layout.down), payload)
        frames *= (layout.down.values > 0) * rounds / layout.turns.every
    else:
        messages = route.clusters if layout.is_summed else route.size
        frames = messages * frames_of(size_of(layout.up), payload) * rounds / layout.turns.batch
        if schedule.route_refresh:
            frames += route.size * frames_of(ROUTE_BYTES, payload) / schedule.route_refresh
    return frames * min(layout.costs[route.up_link] / ETX_UNIT, rules.attempts[rules.routed])


@kernel
def _take_slot(stack: Stack, sender: int, listener: int, key: int) -> int:
    """Reserve a routed slot in which both radios are free and the sender has a channel.

    Return the slot, or −1 if there is none. As in MSF, the search starts at a random slot. A
    ``sender`` of −1 reserves a slot for the listener alone.
    """
    scratch, count = stack.scratch, len(stack.schedule.routed)
    first = int(uniform(stack.medium.streams.hand_over[listener], key) * count)
    for step in range(count):
        slot = (first + step) % count
        is_free = not scratch.is_busy[listener, slot]
        if is_free and sender >= 0:
            colours, own, channel = scratch.colours[slot], 1 + stack.schedule.colours[sender], 0
            while channel < len(colours) and colours[channel] and colours[channel] != own:
                channel += 1
            is_free = channel < len(colours) and not scratch.is_busy[sender, slot]
            if is_free:
                colours[channel], scratch.is_busy[sender, slot] = own, True
        if is_free:
            scratch.is_busy[listener, slot] = True
            stack.state.listens_before[slot + 1, listener] = 1
            return slot
    return -1


@kernel
def _add_cell(stack: Stack, direction: int, node: int, number: int, count: int) -> int:
    """Give a queue its cell with this ``number``, and return the new total of cells.

    ``count`` is the total of all queues' cells before the call.
    """
    router = stack.medium.router
    parent = router.state.routes[node].parent
    is_used = link_of(router, direction, node) >= 0 and (
        direction == UP or router.map.down.values > 0
    )
    sender, listener = (node, parent) if direction == UP else (parent, node)
    key = (2 * node + direction) * stack.schedule.slots + number
    slot = _take_slot(stack, sender if is_used else -1, listener, key)
    if not is_used or (slot < 0 and number):
        return count
    row = stack.scratch.cells[count]
    row[0], row[1], row[2] = slot + 1, direction, node
    return count + 1


@kernel
def assign_cells(stack: Stack) -> None:
    """Assign the cells of the tree's links.

    Every link gets its first cell before any link gets a second cell.
    """
    state, scratch, router = stack.state, stack.scratch, stack.medium.router
    for slot in range(len(stack.schedule.routed)):
        for node in range(len(scratch.is_busy)):
            scratch.is_busy[node, slot], state.listens_before[slot + 1, node] = False, 0
        for channel in range(stack.schedule.channels):
            scratch.colours[slot, channel] = 0
    order, count = router.state.order[: router.state.shared[0].reached], 0
    for direction in UP, DOWN:
        for node in order:
            if direction == DOWN or router.state.routes[node].parent >= 0:
                count = _add_cell(stack, direction, node, 0, count)
    for number in range(1, len(stack.schedule.routed)):
        before = count
        for node in order[1:]:
            for direction in UP, DOWN:
                if number < cells_for(_tries(stack, direction, node)):
                    count = _add_cell(stack, direction, node, number, count)
        if count == before:
            break
    _sort_by_slot(stack, count)


@kernel
def _sort_by_slot(stack: Stack, count: int) -> None:
    state, rows, starts = stack.state, stack.scratch.cells, stack.state.cell_starts
    for slot in range(len(starts)):
        starts[slot] = 0
    for i in range(count):
        starts[rows[i, 0]] += 1
    for slot in range(1, len(starts)):
        starts[slot] += starts[slot - 1]
    for i in range(count - 1, -1, -1):
        starts[rows[i, 0]] -= 1
        cell = state.cells[starts[rows[i, 0]]]
        cell.direction, cell.node = rows[i, 1], rows[i, 2]
    for slot in range(1, len(state.listens_before)):
        for node in range(state.listens_before.shape[1]):
            state.listens_before[slot, node] += state.listens_before[slot - 1, node]
