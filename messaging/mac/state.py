"""What the medium remembers."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.packs import WIDTH
from ...support.kernels.records import WHOLE, make_records
from ..communication import Communication
from ..latency import LATENCY_BINS
from ..ledger import COSTS
from ..routing.gateway import ROUTED_KINDS

RADIO_TIMES, LATENCIES, LATENCY_SUM = "medium.times", "medium.latencies", "medium.latency_sum"
NODE_FRAMES, LINK_FRAMES = "medium.node_ledger", "medium.link_ledger"

_RECEIVER = (
    "heard",  # the sum of the powers of all frames on the air here
    "locked_on",  # 1 + the node whose frame it is receiving, or 0
    "power",  # of that frame
    "errors",  # that this frame has had, as far as the next field
    "errors_until",
    "deaf_until",
    "is_on",
    "reception",  # of the frame that ended last: one of the next three
)
MISSED, SPOILED, CAUGHT = range(3)

_SENDER = (
    *("step", "timer"),  # what it does next, and when
    *("kind", "length", "round", "handed_over"),  # the message being sent; none if length is 0
    *("first", "last"),  # the hearers that this copy of it is for, as a range of all hearers
    *("fragment", "size", "attempt", "sensings"),  # the frame being sent
    *("got_through", "cause"),  # whether any try has delivered that frame, and if not, why
    *("frame_start", "frame_kind"),  # of what it has on the air, which may be an ACK
    "frame_end",  # of its last frame but for ACKs
    "spaced_until",
    "duty_until",  # the duty cycle lets it begin no message before this
    "backoffs",  # how many it has drawn
)
# The steps. Of those at one instant the lower goes first: sensing is of the time before it, and a
# frame ends before the next starts.
IDLE, SENSE, END, END_ACK, START, START_ACK, MISS_ACK, OPEN_SLOT, BEGIN = range(9)

_WAITING = "length", "round", "handed_over", "is_held"  # for each node and kind
_LINK = (
    "is_open",  # whether the message being sent has no outcome here yet
    "chain",  # the state of its bursts
    "routed",  # how many routed messages it has begun, which keys their losses
)
TIMES = (
    *("send", "receive", "wake"),
    *("on", "on_until"),  # a radio that sleeps is on while it listens, receives or sends
    "off_until",  # the end of the last phase in which the whole node was off
    "held_back",  # how many messages the duty cycle has delayed
)
_SHARED = (
    "is_busy",  # whether anything is left to happen
    *("window_start", "window_end"),  # of the turn around which sleeping radios listen
    "cycles_end",  # of the last cycle of TDMA or TSCH that is booked
)


class MediumState(NamedTuple):
    """Each array has the trials as its first axis, except in a trial's own view of it."""

    receivers: np.ndarray
    senders: np.ndarray
    waiting: np.ndarray
    links: np.ndarray
    times: np.ndarray
    shared: np.ndarray
    cycle_ends: np.ndarray  # by kind: those of the last two cycles
    node_ledger: np.ndarray  # nodes × kinds × COSTS, for frames alone
    link_ledger: np.ndarray
    latencies: np.ndarray
    latency_sum: np.ndarray


def make_state(communication: Communication, allocator: Allocator) -> MediumState:
    nodes, links = communication.network.size, len(communication.network.senders)
    kinds = len(communication.kinds) + 1  # so that a kind's number is an index
    medium = communication.medium
    all_kinds = kinds + len(ROUTED_KINDS) * bool(medium and medium.routed)

    def records(name: str, fields: tuple[str, ...], *shape: int) -> np.ndarray:
        return make_records(allocator, name, fields, *shape)

    return MediumState(
        receivers=records("medium.receivers", _RECEIVER, nodes),
        senders=records("medium.senders", _SENDER, nodes),
        waiting=records("medium.waiting", _WAITING, nodes, kinds),
        links=records("medium.links", _LINK, links),
        times=records(RADIO_TIMES, TIMES, nodes),
        shared=records("medium.shared", _SHARED, 1),
        cycle_ends=allocator.by_portion("medium.cycle_ends", WHOLE, all_kinds, 2, dtype=np.int64),
        node_ledger=allocator.by_portion(
            NODE_FRAMES, WHOLE, nodes, all_kinds, WIDTH, columns=COSTS
        ),
        link_ledger=allocator.by_portion(LINK_FRAMES, WHOLE, links, WIDTH, columns=COSTS),
        latencies=allocator.by_portion(LATENCIES, WHOLE, LATENCY_BINS, dtype=np.int64),
        latency_sum=allocator.by_portion(LATENCY_SUM, WHOLE, 1),
    )
