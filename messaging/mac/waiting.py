"""The messages that wait for the channel: routed ones, and one of each other kind at each node."""

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.streams import uniform
from ..ledger import REPLACED
from ..routing.queues import first_message
from .medium import TDMA, TSCH, Medium
from .outcomes import drop_waiting, hearers_of


@inlined
def hand_over(medium: Medium, node: int, kind: int, length: int, now: int) -> None:
    """Accept a message that is ready ``now``. It replaces any waiting message of its kind."""
    rules, n = medium.rules, medium.desk.clock[0]
    message, phase = medium.state.waiting[node, kind], rules.phases[kind]
    if message.length:
        drop_waiting(medium, node, kind, REPLACED)
    if rules.protocol != TDMA and rules.protocol != TSCH:
        now += rules.timing.wake + phase.guard if rules.sleeps else 0
        counter = 2 * n + kind + rules.random_keys[kind]
        now += int(uniform(medium.streams.hand_over[node], counter) * phase.spread)
    message.length, message.round, message.handed_over, message.is_held = length, n, now, 0


@inlined
def allowed_start(medium: Medium, node: int, kind: int, start: int) -> int:
    """Return the earliest time from ``start`` on at which the duty cycle lets a message begin."""
    message, allowed = medium.state.waiting[node, kind], medium.state.senders[node].duty_until
    if allowed <= start:
        return start
    medium.state.times[node].held_back += not message.is_held
    message.is_held = 1
    return allowed


@kernel
def take_message(medium: Medium, node: int, kind: int) -> None:
    """Make a waiting message the one being sent. A unicast goes to each receiver in turn."""
    sender, message = medium.state.senders[node], medium.state.waiting[node, kind]
    first, last = hearers_of(medium, node, kind)
    sender.kind, sender.length, message.length = kind, message.length, 0
    sender.round, sender.handed_over = message.round, message.handed_over
    sender.first, sender.last = first, first + 1 if medium.rules.is_unicast[kind] else last
    sender.fragment = sender.attempt = sender.got_through = 0
    for place in range(first, last):
        medium.state.links[medium.rules.hearers[place].link].is_open = 1


@kernel
def take_routed(medium: Medium, node: int, direction: int, owner: int) -> None:
    """Start sending the first message of a queue that ``node`` holds."""
    rules, sender = medium.rules, medium.state.senders[node]
    link = medium.router.state.queues[direction, owner].link
    sender.kind, sender.round = rules.routed + direction, medium.desk.clock[0]
    sender.length = first_message(medium.router, direction, owner).bytes
    sender.first, sender.last = rules.places[link], rules.places[link] + 1
    sender.fragment = sender.attempt = sender.got_through = 0
    medium.state.links[link].routed += 1
