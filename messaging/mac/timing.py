"""How long frames and the pauses between them take, in nanoseconds."""

from typing import NamedTuple

import numpy as np

from ...network.radio import Radio
from ..access import SECOND
from ..links.model import Framing

# The unslotted CSMA-CA of IEEE 802.15.4 at 2.4 GHz.
BACKOFF_UNIT, SENSING = 320_000, 128_000
FIRST_EXPONENT, LAST_EXPONENT, MOST_SENSINGS = 3, 5, 5
_TURNAROUND, _SHORT_SPACING, _LONG_SPACING = 192_000, 192_000, 640_000
_SHORT_FRAME_BYTES = 18 + 6  # with the 6 B of the PHY
# ALOHA tries an unacknowledged frame again after a random wait of up to so many of its airtimes.
ALOHA_RETRY_FRAMES = 8


class Timing(NamedTuple):
    airtime: np.ndarray  # of a frame, by its sender's rate and the bytes of the message in it
    spacing: np.ndarray  # by those bytes: the pause that its sender then makes
    turnaround: int  # between listening and sending, either way; the radio is deaf meanwhile
    ack_airtime: np.ndarray  # by that rate, as is the next
    ack_wait: np.ndarray  # after a frame, until its sender gives up on the ACK; 0 without ACKs
    wake: int


def make_timing(framing: Framing, radio: Radio, protocol: str) -> Timing:
    """The pauses are those of IEEE 802.15.4. LoRa and ALOHA have none."""
    pauses = protocol == "csma" or not (radio.lora or protocol == "aloha")
    is_short = np.arange(framing.payload + 1) + framing.overhead <= _SHORT_FRAME_BYTES
    turnaround = _TURNAROUND * pauses
    ack_airtime = np.rint(framing.ack_airtime * SECOND).astype(np.int64)
    return Timing(
        airtime=np.rint(framing.airtime * SECOND).astype(np.int64),
        spacing=np.where(is_short, _SHORT_SPACING, _LONG_SPACING) * pauses,
        turnaround=turnaround,
        ack_airtime=ack_airtime,
        ack_wait=(turnaround + ack_airtime + BACKOFF_UNIT) * (framing.ack_bytes > 0),
        wake=round(radio.wake_time * SECOND),
    )
