"""Models the average effect of links and codecs on a message: loss, lateness and rounding."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erf, ndtri

from ...messaging.codecs.contract import Codec, CodecSettings
from ...messaging.communication import Communication
from ...messaging.links.model import make_framing
from ...network.quality import Bursts

_QUANTILES = (np.arange(6) + 0.5) / 6
# The modulo codec rounds its step up to one of four values in each octave. This is the mean factor.
_ROUNDED_UP = 1.09


def delivery(communication: Communication) -> np.ndarray:
    """Return the probability that a whole message crosses each link, averaged over its trace."""
    quality, framing = communication.quality, make_framing(communication)
    frames, trace = math.ceil(communication.capacity / framing.payload), quality.trace
    share, chain, lost = _chain(trace.loss, quality.bursts)
    tries = (np.linalg.matrix_power(chain * lost, earlier) for earlier in range(framing.attempts))
    frame = sum(tries) @ (chain * (1 - lost))
    whole = (share @ np.linalg.matrix_power(frame, frames)).sum(axis=(1, 2))
    return trace._replace(loss=whole).mean_loss()[: len(communication.network.senders)]


def _chain(loss: np.ndarray, bursts: Bursts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each link's Gilbert–Elliott chain: state shares, transitions and loss by state."""
    bad = (loss - bursts.good_loss) / (bursts.bad_loss - bursts.good_loss)
    has_bursts = (bad > 0) & (bad < 1) & (bursts.length > 0)
    bad = np.where(has_bursts, bad, 0.5)
    leave = np.minimum(1 / (bursts.length or 1), (1 - bad) / bad)
    enter = leave * bad / (1 - bad)
    chain = np.stack([1 - enter, enter, leave, 1 - leave], axis=1).reshape(-1, 2, 2)
    lost = np.where(has_bursts[:, None], [bursts.good_loss, bursts.bad_loss], loss[:, None])
    return np.stack([1 - bad, bad], axis=1)[:, None], chain, lost[:, None]


def rounds_late(communication: Communication) -> int:
    """Return the most rounds by which a link's delay or a long TDMA cycle delays a message."""
    quality, access = communication.quality, communication.access
    late = int((quality.delay + quality.jitter)[communication.is_used].max(initial=0))
    if access and any(phase.cycle > phase.length for phase in access.phases.values()):
        late += math.ceil(sum(phase.cycle for phase in access.phases.values()) / access.round_time)
    return late


class Rounding(NamedTuple):
    """How a codec rounds each value to a grid.

    The width of a grid cell is a fixed part plus a part that is proportional to the move. The
    *move* is the RMS change of a tap since the sender's last message.
    """

    fixed_cell: np.ndarray | float = 0.0  # by node
    cell_per_move: float = 0.0
    # The modulo codec can be decoded only if the receiver is this close to the sender in every tap.
    # The distance is in units of the move, at several quantiles of the sender's largest change.
    reach: np.ndarray | None = None

    def variance(self, move: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Return the variance of a tap's rounding error at each node.

        ``apart`` is the RMS difference between the node's tap and the same tap of its neighbours.
        """
        cell = self.fixed_cell + self.cell_per_move * move
        if self.cell_per_move:
            return cell**2 / 12
        # On a shared grid, values less than a cell apart tend to round alike, so their errors
        # cancel.
        return cell**2 / 12 * np.tanh(4.8 * apart / np.maximum(cell, 1e-300))

    def decodable(self, move: np.ndarray, apart: np.ndarray, taps: int) -> np.ndarray | float:
        """Return the share of messages that the receiver of each link can decode."""
        if self.reach is None:
            return 1.0
        margin = np.outer((move + 1e-300) / (apart + 1e-300), self.reach)
        return (erf(margin / math.sqrt(2)) ** taps).mean(axis=1)


def _largest(taps: int) -> np.ndarray:
    """Return quantiles of the largest magnitude among ``taps`` standard normal values."""
    return ndtri((1 + _QUANTILES ** (1 / taps)) / 2)


def _half_floats(codec: CodecSettings, target: np.ndarray) -> Rounding:
    cells = np.spacing(abs(target).clip(max=6e4).astype(np.float16)).astype(float)
    return Rounding(np.sqrt((cells**2).mean(axis=1)))


def _uniform(codec: CodecSettings, target: np.ndarray) -> Rounding:
    return Rounding(np.ptp(target, axis=1) / 2 ** codec.values["bits"])


def _differential(codec: CodecSettings, target: np.ndarray) -> Rounding:
    # This is the mean range of that many standard normal values.
    span = 2 * ndtri((codec.taps - 0.375) / (codec.taps + 0.25))
    return Rounding(cell_per_move=span / 2 ** codec.values["bits"])


def _modulo(codec: CodecSettings, target: np.ndarray) -> Rounding:
    cells = 2 ** codec.values["bits"]
    steps = _largest(codec.taps) * _ROUNDED_UP * 1.5 / math.sqrt(cells)
    return Rounding(cell_per_move=math.sqrt((steps**2).mean()), reach=steps * cells / 2)


ROUNDING_CODECS: dict[str, Callable[[CodecSettings, np.ndarray], Rounding]] = {
    "float16": _half_floats,
    "uniform": _uniform,
    "differential": _differential,
    "modulo": _modulo,
}


def rounding(codec: CodecSettings, target: np.ndarray) -> Rounding | None:
    """Return how the codec rounds, or None if its rounding is negligible."""
    assert isinstance(codec.entry, Codec)
    return None if codec.entry.has_theory else ROUNDING_CODECS[codec.entry.name](codec, target)
