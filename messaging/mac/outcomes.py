"""Passing each message's outcome on each link to the receiver's group, or to the router."""

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.records import Record
from ..ledger import EXPIRED, NODE_OFF
from ..routing.gateway import UP
from ..routing.relay import settle_hop
from .medium import Medium
from .wire import pack_outcome


@inlined
def hearers_of(medium: Medium, node: int, kind: int) -> tuple[int, int]:
    """Return the range of the hearers that take this kind of message from ``node``."""
    return medium.rules.takers[node, kind, 0], medium.rules.takers[node, kind, 1]


@inlined
def is_routed(medium: Medium, sender: Record) -> bool:
    return sender.kind >= medium.rules.routed


@inlined
def queue_of(medium: Medium, node: int) -> tuple[int, int]:
    """Return the direction and the node of the queue whose first message ``node`` is sending."""
    sender = medium.state.senders[node]
    direction = sender.kind - medium.rules.routed
    return direction, node if direction == UP else medium.rules.hearers[sender.first].node


@inlined
def _tell(medium: Medium, link: int, kind: int, sent: int, outcome: int) -> None:
    desk = medium.desk
    group, path = desk.link_groups[link], link * desk.trials + medium.trial
    desk.answers[desk.outcome_ends[group]] = pack_outcome(path, kind, desk.clock[0] - sent, outcome)
    desk.outcome_ends[group] += 1


@inlined
def settle(medium: Medium, link: int, sender: Record, outcome: int) -> bool:
    """Give a message that is not routed its outcome on a link, unless it already has one there.

    Return whether the outcome is new.
    """
    was_open = medium.state.links[link].is_open > 0
    if was_open:
        medium.state.links[link].is_open = 0
        _tell(medium, link, sender.kind, sender.round, outcome)
    return was_open


@kernel
def settle_routed(medium: Medium, node: int, outcome: int, now: int) -> None:
    direction, owner = queue_of(medium, node)
    settle_hop(medium.router, direction, owner, outcome, now)


@kernel
def lose_at(medium: Medium, node: int, first: int, last: int, cause: int) -> None:
    """Mark the message being sent as lost, at those of these hearers that do not have it yet."""
    sender = medium.state.senders[node]
    if is_routed(medium, sender):
        settle_routed(medium, node, cause, 0)
        return
    for place in range(first, last):
        settle(medium, medium.rules.hearers[place].link, sender, cause)


@kernel
def drop_waiting(medium: Medium, node: int, kind: int, cause: int) -> None:
    message, (first, last) = medium.state.waiting[node, kind], hearers_of(medium, node, kind)
    message.length = 0
    for place in range(first, last):
        _tell(medium, medium.rules.hearers[place].link, kind, message.round, cause)


@inlined
def oldest_kept(medium: Medium, node: int) -> tuple[int, int]:
    """Return the oldest round whose messages a node may still send, and why older ones are lost.

    A node that is off loses all its messages. Any other node loses the messages that are too old
    for the inboxes to keep.
    """
    n = medium.desk.clock[0]
    if medium.state.receivers[node].is_on:
        return n - medium.rules.most_rounds + 1, EXPIRED
    return n + 1, NODE_OFF


@inlined
def drop_older(medium: Medium, node: int, oldest: int, cause: int) -> None:
    for kind in range(1, medium.rules.routed):
        message = medium.state.waiting[node, kind]
        if message.length and message.round < oldest:
            drop_waiting(medium, node, kind, cause)
