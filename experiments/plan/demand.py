"""Works out how much channel time one turn needs, if every node sends its longest message.

If the nodes have different data rates, the times are those of the slowest node.
"""

from dataclasses import dataclass

import numpy as np

from ...messaging.communication import Communication
from ...messaging.links.model import Framing, make_framing
from ...messaging.mac import timing as times
from ...messaging.mac.timing import Timing, make_timing
from ...network.radio import Radio
from ...support.errors import InputError

# The time that CSMA takes to gain the channel for a frame: the mean on a clear channel, and the
# worst case.
_MEAN_ACCESS = (2**times.FIRST_EXPONENT - 1) * times.BACKOFF_UNIT // 2 + times.SENSING
LONGEST_ACCESS = sum(
    (2 ** min(times.FIRST_EXPONENT + busy, times.LAST_EXPONENT) - 1) * times.BACKOFF_UNIT
    + times.SENSING
    for busy in range(times.MOST_SENSINGS)
)
_LONGEST_FRAME = 86_400.0  # In seconds.


@dataclass(frozen=True)
class Demand:
    """The channel time that a turn needs.

    Times are in nanoseconds, and are for one *copy* of a message. A broadcast is one copy, and a
    unicast has one copy for each link.
    """

    copies: dict[int, np.ndarray]  # For each kind of message, the copies that each node sends.
    acks: dict[int, np.ndarray]  # For each kind, the copies that each node acknowledges.
    timing: Timing
    frames: int
    attempts: int
    airtime: int
    airtimes: np.ndarray  # The airtime of each node, at its own data rate.
    occupied: int  # The airtime plus the spacing between the frames and their ACKs.
    usual: int  # The occupied time plus the mean waits on a clear channel.
    longest: int  # The time with every retry and the longest waits.

    @property
    def turn_airtime(self) -> int:
        """The most airtime of a node for one turn of each kind, with ACKs but no retries."""
        copies = sum(int(each.max()) for each in self.copies.values())
        acks = sum(int(each.max()) for each in self.acks.values())
        return copies * self.airtime + acks * self.frames * int(self.timing.ack_airtime[-1])


def make_demand(
    communication: Communication, protocol: str, size: int | None = None, is_routed: bool = False
) -> Demand:
    """Return the demand of messages of ``size`` bytes, by default the longest of any kind."""
    network, framing = communication.network, make_framing(communication, is_routed)
    _check_airtime(framing, communication.radio)
    timing = make_timing(framing, communication.radio, protocol)
    whole, rest = divmod(size or communication.capacity, framing.payload)
    sizes = [framing.payload] * whole + [rest] * (rest > 0)
    frames, airtime = len(sizes), int(timing.airtime[-1, sizes].sum())
    spaced = airtime + int(timing.spacing[sizes].sum())
    ack = timing.turnaround + int(timing.ack_airtime[-1]) if framing.ack_bytes else 0
    usual_waits = longest_waits = 0
    if protocol == "csma":
        usual_waits = frames * (_MEAN_ACCESS + timing.turnaround)
        longest_waits = frames * (LONGEST_ACCESS + timing.turnaround)
    elif protocol == "aloha" and framing.attempts > 1:
        longest_waits = times.ALOHA_RETRY_FRAMES * airtime

    copies, acks = {}, {}
    for kind, links in ((kind.number, kind.links) for kind in communication.sent):
        receivers = np.bincount(network.senders[links], minlength=network.size)
        copies[kind] = receivers if framing.unicast else receivers.clip(max=1)
        acks[kind] = np.bincount(network.receivers[links], minlength=network.size) * (ack > 0)
    return Demand(
        copies=copies,
        acks=acks,
        timing=timing,
        frames=frames,
        attempts=framing.attempts,
        airtime=airtime,
        airtimes=timing.airtime[:, sizes].sum(axis=1)[framing.rates],
        occupied=spaced + frames * ack,
        usual=spaced + frames * ack + usual_waits,
        longest=framing.attempts * (spaced + frames * int(timing.ack_wait[-1]) + longest_waits),
    )


def _check_airtime(framing: Framing, radio: Radio) -> None:
    if max(framing.airtime[-1, -1], framing.ack_airtime[-1]) > _LONGEST_FRAME:
        key = "bandwidth" if radio.lora else "bitrate"
        raise InputError(f"one frame would be on the air for over a day; raise radio.{key}")
