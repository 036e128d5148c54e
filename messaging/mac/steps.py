"""The steps that send a node's message. Each step sets the node's next step and its timer.

    BEGIN or OPEN_SLOT → SENSE … → START → END → START_ACK → END_ACK or MISS_ACK

A unicast message has a *copy* for each receiver. A copy is sent in fragments, and a fragment may
take several tries. The sender's timer also drives the ACK that the sender waits for, so a node
never needs a second timer.
"""

from ...support.kernels.compiling import inlined, kernel
from ..ledger import ACCESS_FAILURE, DELIVERED, EXPIRED
from ..routing.queues import dequeue, earliest_queue
from .csma_aloha import back_off, is_clear, next_message, send_unheeding
from .frames import end_ack, end_data, is_last_fragment, judge_frame, start_ack, start_data
from .medium import ALOHA, CSMA, TDMA, Medium
from .outcomes import hearers_of, is_routed, lose_at, queue_of
from .sleep import is_in_window, keep_on
from .state import BEGIN, END, END_ACK, IDLE, MISS_ACK, OPEN_SLOT, SENSE, START, START_ACK
from .tdma import next_slot, open_slot
from .timing import MOST_SENSINGS
from .waiting import take_message, take_routed


@kernel
def wait(medium: Medium, node: int, now: int) -> None:
    """Set a node's timer to its next slot, or to when its next message can begin."""
    sender = medium.state.senders[node]
    if medium.rules.protocol == TDMA:
        sender.timer, kind, _ = next_slot(medium, node, now)
        sender.step = OPEN_SLOT if kind else IDLE
    else:
        sender.timer, kind = next_message(medium, node, now)
        sender.step = BEGIN if kind else IDLE


@inlined
def _end_of_hearers(medium: Medium, node: int) -> int:
    """Return the end of the range of hearers that all copies of the current message cover."""
    sender = medium.state.senders[node]
    return sender.last if is_routed(medium, sender) else hearers_of(medium, node, sender.kind)[1]


@inlined
def _end_message(medium: Medium, node: int) -> None:
    medium.state.senders[node].length = 0
    if is_routed(medium, medium.state.senders[node]):
        direction, owner = queue_of(medium, node)
        dequeue(medium.router, direction, owner)


@kernel
def abandon(medium: Medium, node: int, cause: int, now: int) -> None:
    """Give up the message being sent, and cut short any frame of it that is on the air."""
    sender = medium.state.senders[node]
    if sender.step == END:
        end_data(medium, node, now)
    elif sender.step == END_ACK:
        end_ack(medium, node, now)
    lose_at(medium, node, sender.first, _end_of_hearers(medium, node), cause)
    _end_message(medium, node)
    sender.step = IDLE


@inlined
def await_ack_in_vain(medium: Medium, node: int) -> None:
    sender = medium.state.senders[node]
    ack_wait = medium.rules.timing.ack_wait[medium.rules.framing.rates[node]]
    sender.step, sender.timer = MISS_ACK, sender.frame_end + ack_wait


@kernel
def _try_frame(medium: Medium, node: int, now: int) -> None:
    rules, sender = medium.rules, medium.state.senders[node]
    payload, now = rules.framing.payload, max(now, sender.spaced_until)
    sender.size, sender.sensings = min(sender.length - sender.fragment * payload, payload), 0
    if rules.protocol == CSMA:
        back_off(medium, node, now)
    elif rules.protocol == ALOHA:
        send_unheeding(medium, node, now)
    else:
        sender.step, sender.timer = START, now


@kernel
def _next_copy(medium: Medium, node: int, now: int) -> None:
    sender, has_slots = medium.state.senders[node], medium.rules.protocol == TDMA
    if sender.last == _end_of_hearers(medium, node):
        _end_message(medium, node)
    sender.first, sender.last = sender.last, sender.last + 1
    sender.fragment = sender.attempt = sender.got_through = 0
    if has_slots or not sender.length:
        # With slots, adding 1 ns makes the node wait for a later slot than the one that has just
        # opened.
        wait(medium, node, now + has_slots)
    else:
        _try_frame(medium, node, now)


@kernel
def _next_fragment(medium: Medium, node: int, now: int) -> None:
    sender = medium.state.senders[node]
    if is_last_fragment(medium, node):
        _next_copy(medium, node, now)
    else:
        sender.fragment, sender.attempt, sender.got_through = sender.fragment + 1, 0, 0
        _try_frame(medium, node, now)


@inlined
def _begin(medium: Medium, node: int, now: int) -> None:
    start, kind = next_message(medium, node, now)
    if start > now:  # Since the timer was set, an ACK has used up more of the duty cycle.
        medium.state.senders[node].timer = start
        return
    if kind == medium.rules.routed:
        _, direction, owner = earliest_queue(medium.router, node)
        take_routed(medium, node, direction, owner)
    else:
        take_message(medium, node, kind)
    _try_frame(medium, node, now)


@inlined
def _sense(medium: Medium, node: int, now: int) -> None:
    sender = medium.state.senders[node]
    sender.sensings += 1
    if is_clear(medium, node, now):
        sender.step, sender.timer = START, now + medium.rules.timing.turnaround
        medium.state.receivers[node].deaf_until = sender.timer
    elif sender.sensings < MOST_SENSINGS:
        back_off(medium, node, now)
    else:
        lose_at(medium, node, sender.first, sender.last, ACCESS_FAILURE)
        _next_copy(medium, node, now)


@inlined
def _start(medium: Medium, node: int, now: int) -> None:
    rules, sender, receiver = medium.rules, medium.state.senders[node], medium.state.receivers[node]
    if now < receiver.deaf_until:  # The node is sending an ACK.
        sender.timer = receiver.deaf_until
    elif is_routed(medium, sender) and now < medium.state.shared[0].window_start:
        sender.timer = medium.state.shared[0].window_start
    elif rules.sleeps and rules.protocol != TDMA and not is_in_window(medium, now):
        abandon(medium, node, EXPIRED, now)
        wait(medium, node, now)
    else:
        sender.step, sender.timer = END, start_data(medium, node, now)


@inlined
def _end(medium: Medium, node: int, now: int) -> None:
    rules, sender, timing = medium.rules, medium.state.senders[node], medium.rules.timing
    end_data(medium, node, now)
    outcome = judge_frame(medium, node, now)
    if not rules.has_acks[sender.kind]:
        _next_fragment(medium, node, now)
    elif outcome == DELIVERED:
        sender.step, sender.timer, sender.got_through = START_ACK, now + timing.turnaround, 1
        receiver = medium.state.receivers[rules.hearers[sender.first].node]
        ack_airtime = timing.ack_airtime[rules.framing.rates[node]]
        receiver.deaf_until = sender.timer + ack_airtime + timing.turnaround
    else:
        sender.cause = outcome
        await_ack_in_vain(medium, node)


@inlined
def _miss_ack(medium: Medium, node: int, now: int) -> None:
    sender = medium.state.senders[node]
    if medium.rules.protocol == TDMA:
        keep_on(medium, node, now)
    sender.attempt += 1
    if sender.attempt < medium.rules.attempts[sender.kind]:
        _try_frame(medium, node, now)
    else:
        if not sender.got_through:
            lose_at(medium, node, sender.first, sender.last, sender.cause)
        _next_fragment(medium, node, now)


@inlined
def take_step(medium: Medium, node: int) -> None:
    sender, timing = medium.state.senders[node], medium.rules.timing
    step, now = sender.step, sender.timer
    if step == BEGIN:
        _begin(medium, node, now)
    elif step == SENSE:
        _sense(medium, node, now)
    elif step == START:
        _start(medium, node, now)
    elif step == END:
        _end(medium, node, now)
    elif step == OPEN_SLOT:
        if open_slot(medium, node, now):
            _try_frame(medium, node, now)
        else:
            wait(medium, node, now + 1)
    elif step == START_ACK:
        start_ack(medium, node, now)
        sender.step, sender.timer = (
            END_ACK,
            now + timing.ack_airtime[medium.rules.framing.rates[node]],
        )
    elif step == MISS_ACK:
        _miss_ack(medium, node, now)
    elif end_ack(medium, node, now):
        sender.spaced_until = now + timing.spacing[sender.size]
        _next_fragment(medium, node, now)
    else:
        await_ack_in_vain(medium, node)
