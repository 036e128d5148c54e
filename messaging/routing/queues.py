"""The bounded queue of each link of the tree, and the count of the messages that are dropped."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import copy_bytes
from ...support.kernels.records import Record
from ...support.kernels.streams import uniform
from ..access import NEVER
from .gateway import CONTROL, DOWN, UP
from .router import NO_ROUTE, QUEUE_FULL, Router


@inlined
def next_draw(router: Router) -> float:
    router.state.shared[0].draws += 1
    return uniform(router.stream[0], router.state.shared[0].draws)


@inlined
def link_of(router: Router, direction: int, node: int) -> int:
    """Return the link that a queue's messages take, or −1 if there is none."""
    route = router.state.routes[node]
    return route.up_link if direction == UP else route.down_link


@inlined
def first_message(router: Router, direction: int, node: int) -> Record:
    return router.state.messages[direction, node, router.state.queues[direction, node].head]


@inlined
def ready_at(router: Router, direction: int, node: int) -> int:
    """Return the time at which a queue's first message can be sent, or NEVER if it is empty."""
    is_empty = not router.state.queues[direction, node].length
    return NEVER if is_empty else first_message(router, direction, node).ready


@kernel
def earliest_queue(router: Router, holder: int) -> tuple[int, int, int]:
    """Return the ready time, direction and node of the first of ``holder``'s queues to be ready."""
    routes, best = router.state.routes, (ready_at(router, UP, holder), UP, holder)
    child = routes[holder].first_child if router.map.down.values else -1
    while child >= 0:
        if ready_at(router, DOWN, child) < best[0]:
            best = ready_at(router, DOWN, child), DOWN, child
        child = routes[child].next_sibling
    return best


@inlined
def drop(router: Router, holder: int, kind: int, nodes: int, cause: int) -> None:
    if kind != CONTROL:
        router.state.flows[kind, cause] += nodes
        router.state.routes[holder].dropped += 1


@kernel
def enqueue(
    router: Router, direction: int, node: int, message: Record, payload: np.ndarray, now: int
) -> None:
    """Queue a copy of a message, or drop the message if it has no route or the queue is full.

    The link's delay is applied while the message waits in the queue.
    """
    state, link = router.state, link_of(router, direction, node)
    queue, room = state.queues[direction, node], state.messages.shape[2]
    holder = node if direction == UP else state.routes[node].parent
    if link < 0 or queue.length == room:
        drop(router, holder, message.kind, message.nodes, NO_ROUTE if link < 0 else QUEUE_FULL)
        return
    if not queue.length:
        queue.head, queue.link = 0, link
    place = queue.head + queue.length
    place -= room * (place >= room)
    copy, delay = state.messages[direction, node, place], 0
    if message.kind != CONTROL:
        copy_bytes(state.payloads[direction, node, place], 0, payload, 0, message.bytes)
        delay, most = router.map.delays[link, 0], router.map.delays[link, 1]
        delay += int(next_draw(router) * (most - delay + 1)) if most > delay else 0
    copy.kind, copy.bytes, copy.subject = message.kind, message.bytes, message.subject
    copy.round, copy.nodes, copy.created = message.round, message.nodes, message.created
    copy.ready, copy.is_open = now + delay * router.map.round_time, 1
    queue.length += 1
    state.shared[0].backlog += 1
    state.routes[holder].longest_queue = max(state.routes[holder].longest_queue, queue.length)
    router.news[0] = holder


@inlined
def dequeue(router: Router, direction: int, node: int) -> None:
    queue, room = router.state.queues[direction, node], router.state.messages.shape[2]
    first_message(router, direction, node).is_open = 0
    queue.head, queue.length = queue.head + 1 if queue.head + 1 < room else 0, queue.length - 1
    queue.fragment = queue.attempt = queue.got_through = queue.backoff = 0
    router.state.shared[0].backlog -= 1


@inlined
def draft(router: Router, kind: int, size: int, subject: int, n: int, now: int) -> Record:
    """Return a new message that stands for one node. The next call overwrites it."""
    message = router.draft[0]
    message.kind, message.bytes, message.subject, message.round = kind, size, subject, n
    message.nodes, message.created = 1, now
    return message
