"""When a node sends under CSMA-CA and ALOHA."""

from ...support.kernels.compiling import inlined
from ...support.kernels.streams import uniform
from ..access import NEVER
from ..routing.queues import earliest_queue
from .medium import Medium
from .state import SENSE, START
from .timing import ALOHA_RETRY_FRAMES, BACKOFF_UNIT, FIRST_EXPONENT, LAST_EXPONENT, SENSING
from .waiting import allowed_start


@inlined
def next_message(medium: Medium, node: int, now: int) -> tuple[int, int]:
    """Return when the next waiting message can begin, and its kind, which is 0 if none waits.

    If several kinds can begin at the same time, they take turns.
    """
    sender = medium.state.senders[node]
    earliest, chosen, kind, kinds = 0, 0, sender.kind, medium.rules.routed - 1
    for _ in range(kinds):
        kind = kind + 1 if kind < kinds else 1
        message = medium.state.waiting[node, kind]
        if message.length:
            ready = max(now, message.handed_over, sender.spaced_until)
            start = allowed_start(medium, node, kind, ready)
            if not chosen or start < earliest:
                earliest, chosen = start, kind
    ready = earliest_queue(medium.router, node)[0] if medium.rules.has_tree else NEVER
    if ready < NEVER:
        start = max(now, ready, sender.spaced_until, sender.duty_until)
        if not chosen or start < earliest + (sender.kind <= kinds):
            earliest, chosen = start, medium.rules.routed
    return earliest, chosen


@inlined
def _next_draw(medium: Medium, node: int) -> float:
    sender = medium.state.senders[node]
    sender.backoffs += 1
    return uniform(medium.streams.backoff[node], sender.backoffs)


@inlined
def back_off(medium: Medium, node: int, now: int) -> None:
    """Wait for a random back-off, and then sense the channel.

    As in ns-3, the channel is judged at the end of the sensing time.
    """
    sender = medium.state.senders[node]
    choices = 1 << min(FIRST_EXPONENT + sender.sensings, LAST_EXPONENT)
    units = int(_next_draw(medium, node) * choices)
    sender.step, sender.timer = SENSE, now + units * BACKOFF_UNIT + SENSING


@inlined
def is_clear(medium: Medium, node: int, now: int) -> bool:
    """Return whether a node hears no frame, and is not itself busy with an ACK."""
    receiver = medium.state.receivers[node]
    return not receiver.heard and now >= receiver.deaf_until


@inlined
def send_unheeding(medium: Medium, node: int, now: int) -> None:
    """Start a frame under ALOHA, without sensing the channel.

    A first try is sent at once. A retry waits for a random time, because it would otherwise collide
    with the same frame again.
    """
    sender = medium.state.senders[node]
    if sender.attempt:
        rate = medium.rules.framing.rates[node]
        longest = ALOHA_RETRY_FRAMES * medium.rules.timing.airtime[rate, sender.size]
        now += int(_next_draw(medium, node) * longest)
    sender.step, sender.timer = START, now
