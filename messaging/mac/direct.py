"""Carrying a gateway's messages when there is no shared channel.

A hop takes no time apart from its link's delay. As in ``links/``, a receiver pays for every frame
that is addressed to it, and for nothing else.
"""

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import with_element
from ..ledger import DELIVERED, LINK, RECEIVE_ENERGY, SEND_ENERGY, book, frame_cost
from ..routing.gateway import DOWN, UP
from ..routing.queues import ready_at
from ..routing.relay import follow_the_tree, keep_deadline
from .hops import end_try, frame_size, try_link
from .medium import Medium
from .reports import has_to_run, is_routing, note_who_is_on, start_routing, write_totals


def run_directly(medium: Medium, kind: int, is_turn: int) -> None:
    router, now = medium.router, medium.desk.clock[0] * medium.rules.round_time
    if has_to_run(medium, is_turn):
        if note_who_is_on(medium):
            follow_the_tree(router, now)
        start_routing(medium, kind, is_turn, now)
        order = router.state.order[: router.state.shared[0].reached]
        for node in order[::-1]:
            keep_deadline(router, node, now)
            # Whatever the node sends is forwarded at once. Otherwise a queue further up could
            # overflow within a single instant.
            relay = node
            while ready_at(router, UP, relay) <= now:
                _empty_queue(medium, UP, relay, now)
                relay = router.state.routes[relay].parent
        for node in order:
            _empty_queue(medium, DOWN, node, now)
        medium.state.shared[0].is_busy = is_routing(medium)
    write_totals(medium)


@kernel
def _empty_queue(medium: Medium, direction: int, node: int, now: int) -> None:
    framing, router = medium.rules.framing, medium.router
    while ready_at(router, direction, node) <= now:
        link, parent = router.state.queues[direction, node].link, router.state.routes[node].parent
        ends = (node, parent) if direction == UP else (parent, node)
        size, rate = frame_size(medium, direction, node), framing.rates[ends[0]]
        _charge(medium, direction, link, ends, size + framing.overhead, framing.airtime[rate, size])
        arrives, is_acked = try_link(medium, direction, node)
        if arrives and framing.ack_bytes:
            back = ends[1], ends[0]
            _charge(medium, direction, link, back, framing.ack_bytes, framing.ack_airtime[rate])
        end_try(medium, direction, node, DELIVERED if arrives else LINK, is_acked, now)


@inlined
def _charge(
    medium: Medium, direction: int, link: int, ends: tuple[int, int], size: int, airtime: float
) -> None:
    rules, state, kind = medium.rules, medium.state, medium.rules.routed + direction
    cost = with_element(
        frame_cost(size, airtime), SEND_ENERGY, airtime * rules.send_powers[1, link]
    )
    receiving = airtime * rules.framing.receive_power
    book(state.node_ledger[ends[0]], kind, cost)
    state.node_ledger[ends[1], kind, RECEIVE_ENERGY] += receiving
    book(state.link_ledger, link, with_element(cost, RECEIVE_ENERGY, receiving))
