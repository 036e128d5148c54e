"""How long frames and the pauses between them take, in nanoseconds."""

from typing import NamedTuple

import numpy as np

from ...network.radio import Radio
from ..access import SECOND
from ..links.model import Framing

# These are the constants of the unslotted CSMA-CA of IEEE 802.15.4 at 2.4 GHz.
BACKOFF_UNIT, SENSING = 320_000, 128_000
FIRST_EXPONENT, LAST_EXPONENT, MOST_SENSINGS = 3, 5, 5
_TURNAROUND, _SHORT_SPACING, _LONG_SPACING = 192_000, 192_000, 640_000
_SHORT_FRAME_BYTES = 18 + 6  # The size includes the 6 B of the PHY.
# ALOHA retries an unacknowledged frame after a random wait of up to this many times its airtime.
ALOHA_RETRY_FRAMES = 8


class Timing(NamedTuple):
    # This is a frame's airtime, indexed by its sender's rate and by the bytes of the message in it.
    airtime: np.ndarray
    # This is the pause that a sender makes after a frame, indexed by the same number of bytes.
    spacing: np.ndarray
    # The radio is deaf for this long while it switches between listening and sending, either way.
    turnaround: int
    # This field and the next are indexed by the rate of the frame's sender.
    ack_airtime: np.ndarray
    # A sender waits this long after a frame before it gives up on the ACK. It is 0 without ACKs.
    ack_wait: np.ndarray
    wake: int


def make_timing(framing: Framing, radio: Radio, protocol: str) -> Timing:
    """Return the durations of a radio's frames and pauses under this protocol.

    The pauses are those of IEEE 802.15.4. ALOHA has no pauses, and LoRa has them only under CSMA.
    """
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
