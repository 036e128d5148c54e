"""One frame of a message and its ACK, from their start to their outcome on each link."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import Pack, element, with_element
from ...support.kernels.records import Record
from ...support.kernels.streams import draw
from ..latency import count_latency
from ..ledger import AIRTIME, COLLISION, DELIVERED, LINK, NODE_OFF, RECEIVE_ENERGY, book
from ..links.fading import first_draw, frame_fate, is_lost, loss_at
from .air import end_frame, start_frame
from .medium import Medium
from .outcomes import is_routed, settle, settle_routed
from .state import CAUGHT, MISSED


@inlined
def _book_to_link(medium: Medium, link: int, cost: Pack, reception: int) -> None:
    energy = element(cost, AIRTIME) * medium.rules.framing.receive_power * (reception != MISSED)
    book(medium.state.link_ledger, link, with_element(cost, RECEIVE_ENERGY, energy))


@inlined
def _draws(medium: Medium, link: int, kind: int, n: int, frame: Record) -> tuple[np.uint64, int]:
    """Return the random key of a message of round ``n``, and the first counter of this try."""
    number = n if kind < medium.rules.routed else medium.state.links[link].routed
    key = draw(medium.streams.links[link], number + medium.rules.random_keys[kind])
    return key, first_draw(frame.fragment, frame.attempt, medium.rules.attempts[kind])


@inlined
def is_frame_lost(medium: Medium, link: int, kind: int, n: int, frame: Record) -> bool:
    """Return whether the link itself loses a frame. ``frame`` gives the fragment and attempt."""
    rules, lost = medium.rules, False
    if rules.is_lossy:
        own, (key, counter) = medium.state.links[link], _draws(medium, link, kind, n, frame)
        loss = loss_at(rules.trace, link, n)
        own.chain, lost = frame_fate(rules.bursts, own.chain, loss, key, counter)
    return lost


@inlined
def is_ack_lost(medium: Medium, link: int, kind: int, n: int, frame: Record) -> bool:
    key, counter = _draws(medium, link, kind, n, frame)
    return is_lost(loss_at(medium.rules.trace, medium.rules.ack_links[link], n), key, counter + 2)


@inlined
def is_last_fragment(medium: Medium, node: int) -> bool:
    sender = medium.state.senders[node]
    return (sender.fragment + 1) * medium.rules.framing.payload >= sender.length


@inlined
def start_data(medium: Medium, node: int, now: int) -> int:
    """Start the frame that the node is sending, and return the time at which it ends."""
    sender, timing = medium.state.senders[node], medium.rules.timing
    start_frame(medium, node, sender.kind, sender.first, sender.last, now)
    sender.frame_end = now + timing.airtime[medium.rules.framing.rates[node], sender.size]
    medium.state.receivers[node].deaf_until = sender.frame_end + timing.turnaround
    return sender.frame_end


@kernel
def end_data(medium: Medium, node: int, now: int) -> None:
    """End the frame that the node is sending, whole or cut short, and book it to its links."""
    rules, sender = medium.rules, medium.state.senders[node]
    size = sender.size + rules.framing.overhead
    cost = end_frame(medium, node, rules.hearers[sender.first].link, size, now)
    for place in range(sender.first, sender.last):
        hearer = rules.hearers[place]
        _book_to_link(medium, hearer.link, cost, medium.state.receivers[hearer.node].reception)
    sender.spaced_until = now + rules.timing.spacing[sender.size]


@inlined
def _frame_outcome(medium: Medium, node: int, place: int) -> int:
    """Return the outcome of a frame at one hearer.

    A lost frame counts as a collision only if the link would otherwise have carried it.
    """
    sender, hearer = medium.state.senders[node], medium.rules.hearers[place]
    receiver = medium.state.receivers[hearer.node]
    lost = is_frame_lost(medium, hearer.link, sender.kind, sender.round, sender)
    if receiver.reception == CAUGHT:
        return LINK if lost else DELIVERED
    if medium.state.times[hearer.node].off_until > sender.frame_start or not receiver.is_on:
        return NODE_OFF
    return LINK if lost else COLLISION


@kernel
def judge_frame(medium: Medium, node: int, now: int) -> int:
    """Settle the outcomes that the frame which has just ended decides.

    Return the frame's outcome at its last hearer. The loss of a frame that may be tried again does
    not yet decide the outcome of its message.
    """
    sender, is_last = medium.state.senders[node], is_last_fragment(medium, node)
    is_final, outcome, deliveries = not medium.rules.has_acks[sender.kind], DELIVERED, 0
    for place in range(sender.first, sender.last):
        outcome = _frame_outcome(medium, node, place)
        if not (is_last if outcome == DELIVERED else is_final):
            continue
        if is_routed(medium, sender):
            settle_routed(medium, node, outcome, now)
        else:
            is_news = settle(medium, medium.rules.hearers[place].link, sender, outcome)
            deliveries += is_news and outcome == DELIVERED
    count_latency(
        medium.state.latencies, medium.state.latency_sum, now - sender.handed_over, deliveries
    )
    return outcome


@inlined
def start_ack(medium: Medium, node: int, now: int) -> None:
    """Start the ACK for the frame that ``node`` has sent. An ACK needs no clear channel."""
    sender = medium.state.senders[node]
    hearer = medium.rules.hearers[sender.first]
    start_frame(medium, hearer.node, sender.kind, hearer.back, hearer.back + 1, now)


@kernel
def end_ack(medium: Medium, node: int, now: int) -> bool:
    """End the ACK for the frame that ``node`` has sent, and return whether the ACK arrived."""
    rules, sender = medium.rules, medium.state.senders[node]
    hearer = rules.hearers[sender.first]
    cost = end_frame(medium, hearer.node, hearer.link, rules.framing.ack_bytes, now)
    reception = medium.state.receivers[node].reception if hearer.back >= 0 else MISSED
    _book_to_link(medium, hearer.link, cost, reception)
    is_lost_on_link = is_ack_lost(medium, hearer.link, sender.kind, sender.round, sender)
    return reception == CAUGHT and not is_lost_on_link
