"""The cost of a slot to a node, which depends on what the node's radio does in the slot."""

from ....support.kernels.compiling import inlined, kernel
from ....support.kernels.packs import with_element
from ...access import SECOND
from ...ledger import RECEIVE_ENERGY, SEND_ENERGY, book, frame_cost
from ...routing.gateway import CONTROL
from .stack import (
    ACK_WINDOW,
    BROADCAST_RECEIVED,
    BROADCAST_SENT,
    IDLE,
    UNICAST_RECEIVED,
    UNICAST_SENT,
    WINDOW,
    Stack,
)

AIR_BYTES, ENERGY = range(2)  # These are the columns of ``totals``.


@inlined
def _wake(stack: Stack, node: int, what: int, count: int, time: int) -> None:
    """Book ``count`` slots of the type ``what``, with the radio on for ``time`` in each."""
    times = stack.medium.state.times[node]
    stack.state.counts[node, what] += count
    times.on += count * time
    times.wake += count * stack.medium.rules.timing.wake
    # The energy of the other types of slot is booked with their frames.
    own = stack.schedule.energies[IDLE] if what == IDLE else 0.0
    stack.state.totals[node, ENERGY] += count * (stack.schedule.active_energy + own)


@inlined
def listen(stack: Stack, node: int, count: int) -> None:
    """Book ``count`` slots as idle listening.

    If a frame does arrive in such a slot, the caller undoes the booking with a ``count`` of −1.
    """
    _wake(stack, node, IDLE, count, WINDOW)


@inlined
def _book_sent(
    stack: Stack, node: int, kind: int, link: int, size: int, time: int, energy: float
) -> None:
    state, cost = stack.medium.state, frame_cost(size, time / SECOND)
    state.times[node].send += time
    stack.state.totals[node, AIR_BYTES] += size
    stack.state.totals[node, ENERGY] += energy
    book(state.node_ledger[node], kind, with_element(cost, SEND_ENERGY, energy))
    book_to_link(stack, kind, link, size, time, energy)


@inlined
def book_to_link(stack: Stack, kind: int, link: int, size: int, time: int, energy: float) -> None:
    """Book a frame to a link's row, unless it is a control frame or ``link`` is −1."""
    if link >= 0 and kind != stack.medium.rules.routed + CONTROL:
        cost = with_element(frame_cost(size, time / SECOND), SEND_ENERGY, energy)
        book(stack.medium.state.link_ledger, link, cost)


@inlined
def _book_received(stack: Stack, node: int, kind: int, link: int, time: int, own: float) -> None:
    state, rules = stack.medium.state, stack.medium.rules
    energy = own + time * (rules.framing.receive_power / SECOND)
    state.times[node].receive += time
    state.node_ledger[node, kind, RECEIVE_ENERGY] += energy
    stack.state.totals[node, ENERGY] += energy
    if link >= 0 and kind != rules.routed + CONTROL:
        state.link_ledger[link, RECEIVE_ENERGY] += energy


@inlined
def airtime(stack: Stack, sender: int, size: int) -> int:
    rules = stack.medium.rules
    return rules.timing.airtime[rules.framing.rates[sender], size]


@inlined
def send_broadcast(stack: Stack, node: int, kind: int, size: int, power: float) -> float:
    """Book the sending of a broadcast frame, and return its energy."""
    time = airtime(stack, node, size)
    energy = stack.schedule.energies[BROADCAST_SENT] + time / SECOND * power
    _wake(stack, node, BROADCAST_SENT, 1, time)
    _book_sent(stack, node, kind, -1, size + stack.medium.rules.framing.overhead, time, energy)
    return energy


@inlined
def note_heard(stack: Stack, node: int, sender: int, now: int) -> None:
    """Note that a node has heard a frame. Any frame from its parent synchronises its clock."""
    if stack.medium.router.state.routes[node].parent == sender:
        stack.state.heard_parent[node] = max(stack.state.heard_parent[node], now)


@inlined
def receive_broadcast(stack: Stack, node: int, kind: int, link: int, time: int) -> None:
    """Book the reception of a broadcast frame, or of a unicast frame meant for another node."""
    listen(stack, node, -1)
    _wake(stack, node, BROADCAST_RECEIVED, 1, WINDOW // 2 + time)
    _book_received(stack, node, kind, link, time, stack.schedule.energies[BROADCAST_RECEIVED])


@kernel
def send_unicast(
    stack: Stack, kind: int, link: int, size: int, fate: tuple[bool, bool], now: int
) -> None:
    """Book a unicast frame at both ends of its link.

    ``fate`` says whether the frame arrives, and whether its ACK arrives.
    """
    rules, energies, (arrives, is_acked) = stack.medium.rules, stack.schedule.energies, fate
    sender, receiver = stack.medium.router.map.senders[link], rules.hearers[rules.places[link]].node
    time, power = airtime(stack, sender, size), rules.send_powers[1, link] / SECOND
    ack = rules.timing.ack_airtime[rules.framing.rates[sender]] if rules.has_acks[kind] else 0
    waiting = ACK_WINDOW // 2 + ack if is_acked else ACK_WINDOW * rules.has_acks[kind]
    energy = energies[UNICAST_SENT] + time * power
    _wake(stack, sender, UNICAST_SENT, 1, time + waiting)
    _book_sent(stack, sender, kind, link, size + rules.framing.overhead, time, energy)
    if arrives:
        listen(stack, receiver, -1)
        _wake(stack, receiver, UNICAST_RECEIVED, 1, WINDOW // 2 + time + ack)
        _book_received(stack, receiver, kind, link, time, energies[UNICAST_RECEIVED])
        note_heard(stack, receiver, sender, now)
    if arrives and rules.has_acks[kind]:
        _book_sent(stack, receiver, kind, link, rules.framing.ack_bytes, ack, ack * power)
    if is_acked:
        _book_received(stack, sender, kind, link, ack, 0.0)
    if is_acked or not rules.has_acks[kind]:
        note_heard(stack, sender, receiver, now)
