"""Sending a routed message over one link, try by try, for the protocols that use no events."""

from ...support.kernels.compiling import inlined
from ..ledger import DELIVERED
from ..routing.queues import dequeue, first_message
from ..routing.relay import settle_hop
from .frames import is_ack_lost, is_frame_lost
from .medium import Medium


@inlined
def frame_size(medium: Medium, direction: int, node: int) -> int:
    """Return how many bytes of a queue's first message go in its next frame."""
    router, payload = medium.router, medium.rules.framing.payload
    sent = router.state.queues[direction, node].fragment * payload
    return min(first_message(router, direction, node).bytes - sent, payload)


@inlined
def try_link(medium: Medium, direction: int, node: int) -> tuple[bool, bool]:
    """Return whether the link carries a queue's next frame, and whether the ACK comes back."""
    queue, kind = medium.router.state.queues[direction, node], medium.rules.routed + direction
    medium.state.links[queue.link].routed += not (queue.fragment or queue.attempt)
    n = medium.desk.clock[0]
    if is_frame_lost(medium, queue.link, kind, n, queue):
        return False, False
    return True, medium.rules.has_acks[kind] and not is_ack_lost(medium, queue.link, kind, n, queue)


@inlined
def end_try(
    medium: Medium, direction: int, node: int, outcome: int, is_acked: bool, now: int
) -> None:
    """End a try, and move on to the next try, the next fragment or the next message."""
    router, rules = medium.router, medium.rules
    queue, size = router.state.queues[direction, node], first_message(router, direction, node).bytes
    is_last = (queue.fragment + 1) * rules.framing.payload >= size
    queue.attempt += 1
    queue.got_through |= outcome == DELIVERED
    is_over = is_acked or queue.attempt == rules.attempts[rules.routed]
    if is_last if outcome == DELIVERED else is_over and not queue.got_through:
        settle_hop(router, direction, node, outcome, now)
    if is_over and is_last:
        dequeue(router, direction, node)
    elif is_over:
        queue.fragment, queue.attempt, queue.got_through = queue.fragment + 1, 0, 0
