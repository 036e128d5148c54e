"""What becomes of each message on each of its links, told to the receiver's group."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.packs import element, filled, reinterpret
from .medium import Medium
from .state import LATENCY_BINS, LATENCY_BITS, LEAST_LATENCY_POWER, Record
from .wire import pack_outcome

_FIRST_BIN = (1023 + LEAST_LATENCY_POWER) << LATENCY_BITS  # among the leading bits of a float


@inlined
def hearers_of(medium: Medium, node: int, kind: int) -> tuple[int, int]:
    """The range of the hearers that take this kind of message from ``node``."""
    return medium.rules.takers[node, kind, 0], medium.rules.takers[node, kind, 1]


@inlined
def _tell(medium: Medium, link: int, kind: int, sent: int, outcome: int) -> None:
    desk = medium.desk
    group, path = desk.link_groups[link], link * desk.trials + medium.trial
    desk.answers[desk.outcome_ends[group]] = pack_outcome(path, kind, desk.clock[0] - sent, outcome)
    desk.outcome_ends[group] += 1


@inlined
def settle(medium: Medium, link: int, sender: Record, outcome: int) -> bool:
    """Give the message being sent its outcome on a link. Says whether it had none there yet."""
    was_open = medium.state.links[link].is_open > 0
    if was_open:
        medium.state.links[link].is_open = 0
        _tell(medium, link, sender.kind, sender.round, outcome)
    return was_open


@kernel
def lose_at(medium: Medium, node: int, first: int, last: int, cause: int) -> None:
    """Lose the message being sent, at those of these hearers that do not have it yet."""
    for place in range(first, last):
        settle(medium, medium.rules.hearers[place].link, medium.state.senders[node], cause)


@kernel
def drop_waiting(medium: Medium, node: int, kind: int, cause: int) -> None:
    message, (first, last) = medium.state.waiting[node, kind], hearers_of(medium, node, kind)
    message.length = 0
    for place in range(first, last):
        _tell(medium, medium.rules.hearers[place].link, kind, message.round, cause)


@inlined
def count_latency(medium: Medium, latency: int, deliveries: int) -> None:
    bits = element(reinterpret(filled(float(latency))), 0)
    place = int(np.int64(bits >> np.uint64(52 - LATENCY_BITS))) - _FIRST_BIN
    medium.state.latencies[min(max(place, 0), LATENCY_BINS - 1)] += deliveries
    medium.state.latency_sum[0] += float(latency) * deliveries


def latency_bin_edges() -> np.ndarray:
    """In nanoseconds. The first bin also has all that is shorter, and the last all beyond."""
    bits = (_FIRST_BIN + np.arange(LATENCY_BINS + 1)) << (52 - LATENCY_BITS)
    return np.append(0.0, bits.view(np.float64)[1:])
