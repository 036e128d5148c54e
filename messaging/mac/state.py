"""The state that the medium keeps from one phase to the next."""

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
    "heard",  # This is the total power of all the frames that the node hears now.
    "locked_on",  # This is 1 + the node whose frame is being received, or 0 if there is none.
    "power",  # This is the power of the frame that is being received.
    "errors",  # These are that frame's expected errors, counted up to the time ``errors_until``.
    "errors_until",
    "deaf_until",
    "is_on",
    "reception",  # This is MISSED, SPOILED or CAUGHT, for the frame that ended last.
)
MISSED, SPOILED, CAUGHT = range(3)

_SENDER = (
    *("step", "timer"),  # These say what the node does next, and when.
    # These describe the message being sent. If the length is 0, there is none.
    *("kind", "length", "round", "handed_over"),
    # This is the range of the hearers that the current copy of the message is for.
    *("first", "last"),
    *("fragment", "size", "attempt", "sensings"),  # These describe the frame being sent.
    # These say whether any try has delivered that frame, and why not if none has.
    *("got_through", "cause"),
    # These describe the frame that the node has on the air, which may be an ACK.
    *("frame_start", "frame_kind"),
    "frame_end",  # This is the end of the node's last frame that was not an ACK.
    "spaced_until",
    "duty_until",  # The duty cycle lets the node begin no message before this time.
    "backoffs",  # This counts the random back-offs that the node has drawn.
)
# These are the steps of a sender. If several steps fall on the same instant, the lower number goes
# first. Sensing comes first because it judges the time before that instant, and a frame ends before
# the next frame starts.
IDLE, SENSE, END, END_ACK, START, START_ACK, MISS_ACK, OPEN_SLOT, BEGIN = range(9)

_WAITING = "length", "round", "handed_over", "is_held"  # for each node and kind
_LINK = (
    "is_open",  # This is true until the message being sent has an outcome on this link.
    "chain",  # This is the state of the link's Gilbert–Elliott chain.
    # This counts the routed messages begun on the link, and so gives each its own random losses.
    "routed",
)
TIMES = (
    *("send", "receive", "wake"),
    *("on", "on_until"),  # A radio that sleeps counts as on while it listens, receives or sends.
    "off_until",  # This is the end of the last phase in which the whole node was off.
    "held_back",  # This counts the messages that the duty cycle has delayed.
)
_SHARED = (
    "is_busy",  # This is true if anything is left to happen.
    *("window_start", "window_end"),  # Radios that sleep listen during this window around a turn.
    "cycles_end",  # This is the end of the last cycle that TDMA or TSCH has booked.
)


class MediumState(NamedTuple):
    """The state of the medium.

    The first axis of each array is the trial, except in the view that a single trial gets.
    """

    receivers: np.ndarray
    senders: np.ndarray
    waiting: np.ndarray
    links: np.ndarray
    times: np.ndarray
    shared: np.ndarray
    cycle_ends: np.ndarray  # For each kind, this has the ends of the last two cycles.
    node_ledger: np.ndarray  # nodes × kinds × COSTS, counting only the frames
    link_ledger: np.ndarray
    latencies: np.ndarray
    latency_sum: np.ndarray


def make_state(communication: Communication, allocator: Allocator) -> MediumState:
    nodes, links = communication.network.size, len(communication.network.senders)
    kinds = len(communication.kinds) + 1  # One is added so that a kind's number is an index.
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
