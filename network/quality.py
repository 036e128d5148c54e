"""How well each link carries frames."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class LossTrace(NamedTuple):
    """The frame loss of every link, as steps over the rounds.

    Link i has the steps ``starts[i]:starts[i + 1]``, the first of which begins at round 0.
    """

    starts: np.ndarray
    rounds: np.ndarray
    loss: np.ndarray
    period: float  # rounds after which the trace repeats

    @classmethod
    def constant(cls, loss: np.ndarray) -> "LossTrace":
        return cls(np.arange(len(loss) + 1), np.zeros(len(loss)), loss.astype(float), math.inf)


class Bursts(NamedTuple):
    """A Gilbert–Elliott chain that steps once a frame and keeps each link's mean loss."""

    length: float = 0.0  # mean frames in the bad state; 0 makes losses independent
    good_loss: float = 0.0
    bad_loss: float = 1.0


@dataclass(frozen=True)
class LinkQuality:
    """Loss and delay, for each link of a network."""

    trace: LossTrace
    bursts: Bursts
    delay: np.ndarray  # rounds
    jitter: np.ndarray  # up to this many rounds more

    @classmethod
    def perfect(cls, links: int) -> "LinkQuality":
        none = np.zeros(links, np.int64)
        return cls(LossTrace.constant(none), Bursts(), none, none)

    @property
    def longest_delay(self) -> int:
        return int((self.delay + self.jitter).max(initial=0))


def path_loss(lengths: np.ndarray, reach: float, exponent: float, shadowing: float) -> np.ndarray:
    """Frame loss under log-distance path loss with log-normal fading of ``shadowing`` dB.

    A frame is lost when its fade exceeds the margin, 10·exponent·log10(reach/length) dB, so half
    of all frames cross ``reach`` metres.
    """
    margin = 10 * exponent * np.log10(reach / np.maximum(lengths, 1e-9))
    return np.array([math.erfc(x) / 2 for x in margin / (shadowing * math.sqrt(2))])
