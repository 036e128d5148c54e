"""What one turn asks of the channel, if every node sends its longest message.

Where nodes have data rates of their own, times are those of the slowest.
"""

from dataclasses import dataclass

import numpy as np

from ...messaging.communication import Communication
from ...messaging.links.model import Framing, make_framing
from ...messaging.mac import timing as times
from ...messaging.mac.timing import Timing, make_timing
from ...network.radio import Radio
from ...support.errors import InputError

# CSMA: from the wish to send a frame to its start, on a clear channel and at the very worst.
_MEAN_ACCESS = (2**times.FIRST_EXPONENT - 1) * times.BACKOFF_UNIT // 2 + times.SENSING
LONGEST_ACCESS = sum(
    (2 ** min(times.FIRST_EXPONENT + busy, times.LAST_EXPONENT) - 1) * times.BACKOFF_UNIT
    + times.SENSING
    for busy in range(times.MOST_SENSINGS)
)
_LONGEST_FRAME = 86_400.0  # s


@dataclass(frozen=True)
class Demand:
    """Times are in nanoseconds, for one *copy* of a message: a unicast has one for each link."""

    copies: dict[int, np.ndarray]  # by node, for each kind of message that is sent
    acks: dict[int, np.ndarray]  # likewise, the copies that a node acknowledges
    timing: Timing
    frames: int
    attempts: int
    airtime: int
    airtimes: np.ndarray  # by node, at its own rate
    occupied: int  # with the spacing of the frames, and their ACKs
    usual: int  # with the waits on a clear channel too
    longest: int  # with every retry and the longest waits

    @property
    def turn_airtime(self) -> int:
        """The most that a node can send in a turn of each kind, ACKs included but no retries."""
        copies = sum(int(each.max()) for each in self.copies.values())
        acks = sum(int(each.max()) for each in self.acks.values())
        return copies * self.airtime + acks * self.frames * int(self.timing.ack_airtime[-1])


def make_demand(
    communication: Communication, protocol: str, size: int | None = None, is_routed: bool = False
) -> Demand:
    """For messages of ``size`` bytes; by default the longest of any kind."""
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
