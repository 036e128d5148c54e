"""Frames on the air, and their reception at each node that hears them."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import Pack, with_element
from ...support.kernels.records import Record
from ...support.kernels.streams import uniform
from ..access import NEVER, SECOND
from ..ledger import RECEIVE_ENERGY, SEND_ENERGY, book, frame_cost
from .interference import add_errors, survival_chance
from .medium import TDMA, Medium
from .sleep import keep_on
from .state import CAUGHT, MISSED, SPOILED


@inlined
def _count_errors(medium: Medium, receiver: Record, now: int) -> None:
    """Count a locked frame's errors up to ``now``. Call this before the interference changes."""
    interference, time = receiver.heard - receiver.power, now - receiver.errors_until
    if interference and time:
        receiver.errors = add_errors(
            medium.rules.capture, receiver.errors, receiver.power, interference, time
        )
    receiver.errors_until = now


@inlined
def unlock(medium: Medium, node: int, now: int) -> None:
    """End any reception that is in progress at a node, and book its time and energy."""
    state = medium.state
    receiver = state.receivers[node]
    if receiver.locked_on:
        sender, receiver.locked_on = state.senders[receiver.locked_on - 1], 0
        state.times[node].receive += now - sender.frame_start
        energy = (now - sender.frame_start) * (medium.rules.framing.receive_power / SECOND)
        state.node_ledger[node, sender.frame_kind, RECEIVE_ENERGY] += energy
        if medium.rules.protocol == TDMA:
            keep_on(medium, node, now)


@kernel
def start_frame(medium: Medium, node: int, kind: int, first: int, last: int, now: int) -> None:
    """Put a frame on the air, addressed to the hearers from ``first`` up to ``last``."""
    rules, state, capture = medium.rules, medium.state, medium.rules.capture
    unlock(medium, node, now)
    sender = state.senders[node]
    sender.frame_start, sender.frame_kind = now, kind
    for place in range(rules.starts[node], rules.starts[node + 1]):
        hearer = rules.hearers[place]
        receiver = state.receivers[hearer.node]
        if receiver.locked_on:
            _count_errors(medium, receiver, now)
        listens = receiver.is_on and now >= receiver.deaf_until
        if (
            listens
            # Under TDMA, the other hearers are asleep.
            and (rules.protocol != TDMA or first <= place < last)
            and (capture.by_margin or not receiver.locked_on)
            and hearer.power >= capture.threshold * receiver.heard
        ):
            unlock(medium, hearer.node, now)
            receiver.locked_on, receiver.power = node + 1, hearer.power
            receiver.errors, receiver.errors_until = 0, now
        receiver.heard += hearer.power


@kernel
def end_frame(medium: Medium, node: int, link: int, size: int, now: int) -> Pack:
    """Take a frame of ``size`` bytes off the air, and set each hearer's ``reception``.

    Book the frame's cost to the sender, at the power that ``link`` needs, and return that cost.
    """
    rules, state = medium.rules, medium.state
    for place in range(rules.starts[node], rules.starts[node + 1]):
        hearer = rules.hearers[place]
        receiver = state.receivers[hearer.node]
        receiver.reception = MISSED
        if receiver.locked_on:
            _count_errors(medium, receiver, now)
            if receiver.locked_on == node + 1:
                unlock(medium, hearer.node, now)
                receiver.reception = CAUGHT
                if receiver.errors:
                    chance = uniform(medium.streams.bit_errors[hearer.node], now)
                    survives = chance < survival_chance(receiver.errors)
                    receiver.reception = CAUGHT if survives else SPOILED
        receiver.heard -= hearer.power

    sender = state.senders[node]
    time = now - sender.frame_start
    state.times[node].send += time
    if rules.protocol == TDMA:
        keep_on(medium, node, now)
    if rules.duty_cycle < 1:
        # A node starts the run with no credit.
        credit = rules.duty_credit if sender.duty_until else 0
        since = max(sender.duty_until, sender.frame_start - credit)
        sender.duty_until = since + int(min(np.ceil(time / rules.duty_cycle), NEVER - since))
    cost = frame_cost(size, time / SECOND)
    power = rules.send_powers[int(sender.frame_kind >= rules.routed), link]
    cost = with_element(cost, SEND_ENERGY, time / SECOND * power)
    book(state.node_ledger[node], sender.frame_kind, cost)
    return cost
