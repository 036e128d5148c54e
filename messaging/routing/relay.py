"""What a node of the tree does with a message: forward it, add it to a sum, or receive it.

When messages are summed, a relay forwards each cluster's sum as soon as the sums of all its
children have arrived. If some are missing, it forwards the sum at a deadline that grows with the
height of its subtree. A sum that arrives later is added to the sum of the next turn. The gateway
waits in the same way, but then sends an answer in place of forwarding the sum.
"""

import numpy as np

from ...support.kernels.bound import call
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import copy_bytes
from ...support.kernels.records import Record
from ..latency import count_latency
from ..ledger import DELIVERED, EXPIRED, NODE_OFF
from ..message import SILENT
from .gateway import CONTROL, DOWN, UP, pack, rounded_off, size_of, unpack
from .queues import dequeue, draft, drop, enqueue, first_message, link_of, next_draw
from .router import NO_ROUTE, SENT, Router


@inlined
def _count_delivery(router: Router, direction: int, nodes: int, latency: int) -> None:
    state = router.state
    state.flows[direction, DELIVERED] += nodes
    count_latency(state.latencies[direction], state.latency_sums[direction], latency, nodes)


@inlined
def _handed_over(router: Router, now: int) -> int:
    """Return the time at which a message that is made at the start of a round is ready.

    The time has a random part, so that the nodes' messages are not all ready at once.
    """
    spread = router.map.spread
    return now + router.map.lead + (int(next_draw(router) * spread) if spread else 0)


@kernel
def _pass_down(router: Router, node: int, message: Record, payload: np.ndarray, now: int) -> None:
    """Handle an answer that has reached ``node``.

    The answer is forwarded to each child whose subtree has nodes of the answer's cluster.
    """
    state, cluster, left = router.state, message.subject, message.nodes
    if router.map.clusters[node] == cluster:
        lane = node * router.trials + router.trial
        router.outbound.lengths[lane, 0] = message.bytes
        copy_bytes(router.outbound.messages[lane, 0], 0, payload, 0, message.bytes)
        if node != router.map.gateway:
            _count_delivery(router, DOWN, 1, now - message.created)
            left -= 1
    child = state.routes[node].first_child
    while child >= 0:
        message.nodes = state.sums[child, cluster].members
        if message.nodes:
            enqueue(router, DOWN, child, message, payload, now)
        child, left = state.routes[child].next_sibling, left - message.nodes
    # If the tree has changed while the answer was on its way, the answer now reaches fewer or more
    # nodes than were counted when it was sent.
    state.flows[DOWN, NO_ROUTE if left > 0 else SENT] += abs(left)


@kernel
def answer(router: Router, cluster: int, n: int, now: int) -> None:
    """Send a cluster the gateway's answer to the turn of round ``n``, if there is an answer."""
    layout, state, centre = router.map, router.state, router.centre
    centre.is_done[0] = False
    call(centre.answer, router.trial, cluster, n)
    if centre.is_done[0] and state.routes[layout.gateway].is_on:
        turn = n // layout.turns.every
        pack(layout.down, DOWN, cluster, turn, centre.values, router.draft_payload)
        message = draft(router, DOWN, size_of(layout.down), cluster, n, now)
        message.nodes = state.sums[layout.gateway, cluster].members + state.cut_off[cluster]
        message.nodes -= layout.clusters[layout.gateway] == cluster
        state.flows[DOWN, SENT] += message.nodes
        _pass_down(router, layout.gateway, message, router.draft_payload, now)


@inlined
def _clear_sum(router: Router, node: int, cluster: int, keeps_rest: bool) -> None:
    state, own = router.state, router.state.sums[node, cluster]
    values, is_empty = state.sum_values[node, cluster], own.nodes == 0
    state.routes[node].open_sums -= own.is_open
    state.shared[0].open_sums -= own.is_open
    own.is_open = own.nodes = 0
    for m in range(0 if keeps_rest and is_empty else len(values)):
        is_kept = keeps_rest and m < router.map.up.values
        values[m] = rounded_off(router.map.up, values[m]) if is_kept else 0.0


@kernel
def _close_sum(router: Router, node: int, cluster: int, now: int) -> None:
    layout, own, n = router.map, router.state.sums[node, cluster], router.state.shared[0].round
    values = router.state.sum_values[node, cluster]
    if own.nodes and node == layout.gateway:
        copy_bytes(router.centre.values, 0, values, 0, 8 * len(values))
        answer(router, cluster, n, now)
    elif own.nodes:
        pack(layout.up, UP, cluster, n // layout.turns.every, values, router.draft_payload)
        message = draft(router, UP, size_of(layout.up), cluster, n, own.created)
        message.nodes = own.nodes
        enqueue(router, UP, node, message, router.draft_payload, now)
    _clear_sum(router, node, cluster, node != layout.gateway)


@kernel
def _add_to_sum(router: Router, node: int, message: Record, payload: np.ndarray) -> None:
    own, values = router.state.sums[node, message.subject], router.centre.values
    unpack(router.map.up, payload, values)
    for m in range(router.state.sum_values.shape[2]):
        router.state.sum_values[node, message.subject, m] += values[m]
    own.created = min(own.created, message.created) if own.nodes else message.created
    own.nodes += message.nodes


@kernel
def close_sums(router: Router, node: int, now: int) -> None:
    """Close a node's open sums, without waiting for its children any longer."""
    for cluster in range(router.state.sums.shape[1]):
        if router.state.sums[node, cluster].is_open:
            is_gateway = node == router.map.gateway
            _close_sum(router, node, cluster, now if is_gateway else _handed_over(router, now))


@inlined
def keep_deadline(router: Router, node: int, now: int) -> None:
    route = router.state.routes[node]
    if route.open_sums and route.deadline <= now:
        close_sums(router, node, now)


@kernel
def _open_sums(router: Router, node: int, now: int) -> None:
    layout, state, route = router.map, router.state, router.state.routes[node]
    route.deadline = now + layout.lead + layout.spread + route.height * layout.hop_time
    for cluster in range(state.sums.shape[1]):
        own = state.sums[node, cluster]
        if own.members or own.nodes:
            own.is_open, own.heard = 1, 0
            route.open_sums += 1
            state.shared[0].open_sums += 1
            if not own.branches:
                is_gateway = node == layout.gateway
                _close_sum(router, node, cluster, now if is_gateway else _handed_over(router, now))


@kernel
def _pass_up(router: Router, node: int, message: Record, payload: np.ndarray, now: int) -> None:
    """Handle a message that has reached ``node`` on its way up, and that is not a sum."""
    if node != router.map.gateway:
        enqueue(router, UP, node, message, payload, now)
    elif message.kind == UP:
        unpack(router.map.up, payload, router.centre.values)
        router.centre.is_done[0] = False
        call(router.centre.read, router.trial, message.subject, message.round)
        if not router.centre.is_done[0]:
            drop(router, node, UP, message.nodes, EXPIRED)
        else:
            _count_delivery(router, UP, message.nodes, now - message.created)


@kernel
def take_turn(router: Router, n: int, now: int) -> None:
    """Take the messages that the nodes have made in round ``n``."""
    layout, state = router.map, router.state
    for node in range(len(state.routes) if state.shared[0].open_sums else 0):
        close_sums(router, node, now)
    state.shared[0].round = n
    for node in range(len(state.routes)):
        lane = node * router.trials + router.trial
        if router.inbound.lengths[lane, 0] > SILENT:
            subject = layout.clusters[node] if layout.is_summed else node
            message = draft(router, UP, size_of(layout.up), subject, n, now)
            payload, is_remote = router.inbound.messages[lane, 0], node != layout.gateway
            state.flows[UP, SENT] += is_remote
            if not state.routes[node].has_route:
                drop(router, node, UP, 1, NO_ROUTE)
            elif layout.is_summed:
                _add_to_sum(router, node, message, payload)
            else:
                message.nodes = is_remote
                _pass_up(router, node, message, payload, _handed_over(router, now))
        if layout.is_summed and state.routes[node].has_route:
            _open_sums(router, node, now)


@kernel
def _arrive(router: Router, direction: int, node: int, now: int) -> None:
    state, message = router.state, first_message(router, direction, node)
    payload = state.payloads[direction, node, state.queues[direction, node].head]
    parent = state.routes[node].parent
    if direction == DOWN:
        _pass_down(router, node, message, payload, now)
    elif message.kind == UP and router.map.is_summed:
        if parent == router.map.gateway:
            _count_delivery(router, UP, message.nodes, now - message.created)
        _add_to_sum(router, parent, message, payload)
        own = state.sums[parent, message.subject]
        own.heard += message.round == state.shared[0].round
        if own.is_open and own.heard >= own.branches:
            _close_sum(router, parent, message.subject, now)
    elif message.bytes:  # A keep-alive has no bytes, and is not forwarded.
        _pass_up(router, parent, message, payload, now)


@kernel
def settle_hop(router: Router, direction: int, node: int, outcome: int, now: int) -> None:
    """Give a queue's first message its outcome on this hop, unless it already has one."""
    state, message = router.state, first_message(router, direction, node)
    if not message.is_open:
        return
    message.is_open, link = 0, state.queues[direction, node].link
    sender = router.map.senders[link]
    if message.kind != CONTROL:
        state.hops[link, direction, outcome] += 1
        state.routes[sender].routed_bytes += message.bytes
        is_own = direction == UP and (
            state.routes[node].size == 1 if router.map.is_summed else message.subject == node
        )
        state.routes[sender].forwarded += not (is_own or sender == router.map.gateway)
    if outcome == DELIVERED:
        _arrive(router, direction, node, now)
    else:
        drop(router, sender, message.kind, message.nodes, outcome)


@kernel
def _reroute(router: Router, direction: int, node: int, now: int) -> None:
    """Adapt a queue to a new route: upward messages take it, and downward messages are dropped."""
    state, queue = router.state, router.state.queues[direction, node]
    if queue.fragment or queue.attempt:
        settle_hop(router, direction, node, NODE_OFF, now)
        dequeue(router, direction, node)
    holder, link = router.map.senders[queue.link], link_of(router, direction, node)
    cause = NO_ROUTE if state.routes[holder].is_on else NODE_OFF
    while queue.length and (direction == DOWN or link < 0):
        message = first_message(router, direction, node)
        drop(router, holder, message.kind, message.nodes, cause)
        dequeue(router, direction, node)
    queue.link = link


@kernel
def follow_the_tree(router: Router, now: int) -> None:
    """After the tree has changed, reroute the queues and drop whatever no longer has a route."""
    state = router.state
    for node in range(len(state.routes)):
        for direction in UP, DOWN:
            queue = state.queues[direction, node]
            if queue.length and queue.link != link_of(router, direction, node):
                _reroute(router, direction, node, now)
        route = state.routes[node]
        for cluster in range(0 if route.has_route else state.sums.shape[1]):
            nodes = state.sums[node, cluster].nodes
            if nodes and node != router.map.gateway:
                # A sum that is at the gateway has already been counted as delivered.
                drop(router, node, UP, nodes, NO_ROUTE if route.is_on else NODE_OFF)
            _clear_sum(router, node, cluster, False)
