"""How well each link carries frames."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .graph import Network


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

    def mean_loss(self) -> np.ndarray:
        """Each link's loss, averaged over time."""
        if not math.isfinite(self.period):
            return self.loss[self.starts[:-1]]
        ends = np.append(self.rounds[1:], 0.0)
        ends[self.starts[1:] - 1] = self.period
        return np.add.reduceat(self.loss * (ends - self.rounds), self.starts[:-1]) / self.period

    def of(self, links: np.ndarray) -> "LossTrace":
        """The trace of these links alone, in this order."""
        counts = np.diff(self.starts)[links]
        starts = np.append(0, np.cumsum(counts))
        steps = np.arange(starts[-1]) + np.repeat(self.starts[links] - starts[:-1], counts)
        return LossTrace(starts, self.rounds[steps], self.loss[steps], self.period)


class Bursts(NamedTuple):
    """A Gilbert–Elliott chain that steps once a frame and keeps each link's mean loss."""

    length: float = 0.0  # mean frames in the bad state; 0 makes losses independent
    good_loss: float = 0.0
    bad_loss: float = 1.0


@dataclass(frozen=True)
class LinkQuality:
    """Loss and delay, for each link of a network."""

    trace: LossTrace  # of those links, and then of any that only carry their ACKs
    bursts: Bursts
    delay: np.ndarray  # rounds
    jitter: np.ndarray  # up to this many rounds more
    ack_links: np.ndarray  # the place in the trace of each link's way back, or −1 for none

    @classmethod
    def perfect(cls, network: Network) -> "LinkQuality":
        none = np.zeros(len(network.senders), np.int64)
        return cls(LossTrace.constant(none), Bursts(), none, none, network.reverse)

    def of(self, links: np.ndarray) -> "LinkQuality":
        """The quality of these links alone. Their ACKs still come back as they did."""
        back = self.ack_links[links]
        trace = self.trace.of(np.concatenate([links, back[back >= 0]]))
        places = np.where(back >= 0, len(links) + np.cumsum(back >= 0) - 1, -1)
        return LinkQuality(trace, self.bursts, self.delay[links], self.jitter[links], places)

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


def best_links(network: Network, loss: np.ndarray, useful: np.ndarray, count: int) -> np.ndarray:
    """The numbers of each node's ``count`` best incoming links, in the network's order.

    ``useful`` links come first, and those by their ``loss``. Ties go to the node's own cluster,
    then to the shorter link, and then to the next senders in node order, around the end, so that
    not every node picks the same ones.
    """
    senders, receivers, lengths = network.senders, network.receivers, network.lengths
    ranks = (
        receivers,
        ~useful,
        loss.round(12),
        ~network.within,
        np.zeros(len(loss)) if lengths is None else lengths.round(9),
        (senders - receivers) % network.size,
    )
    places = np.arange(len(loss)) - np.searchsorted(receivers, receivers)
    return np.sort(np.lexsort(ranks[::-1])[places < count])
