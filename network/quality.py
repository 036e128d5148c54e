"""How well each link carries frames."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .graph import Network


class LossTrace(NamedTuple):
    """The frame loss of every link, as a step function of the round.

    The steps of link i are at ``starts[i]:starts[i + 1]`` in ``rounds`` and ``loss``. A link's
    first step begins at round 0.
    """

    starts: np.ndarray
    rounds: np.ndarray
    loss: np.ndarray
    period: float  # The trace repeats after this many rounds.

    @classmethod
    def constant(cls, loss: np.ndarray) -> "LossTrace":
        return cls(np.arange(len(loss) + 1), np.zeros(len(loss)), loss.astype(float), math.inf)

    def mean_loss(self) -> np.ndarray:
        """Return each link's loss, averaged over time."""
        if not math.isfinite(self.period):
            return self.loss[self.starts[:-1]]
        ends = np.append(self.rounds[1:], 0.0)
        ends[self.starts[1:] - 1] = self.period
        return np.add.reduceat(self.loss * (ends - self.rounds), self.starts[:-1]) / self.period

    def of(self, links: np.ndarray) -> "LossTrace":
        """Return the trace of only these links, in the given order."""
        counts = np.diff(self.starts)[links]
        starts = np.append(0, np.cumsum(counts))
        steps = np.arange(starts[-1]) + np.repeat(self.starts[links] - starts[:-1], counts)
        return LossTrace(starts, self.rounds[steps], self.loss[steps], self.period)


class Bursts(NamedTuple):
    """The settings of a Gilbert–Elliott chain, which makes a link's losses come in bursts.

    The chain takes one step for each frame, and preserves each link's mean loss.
    """

    # This is the mean number of frames for which the bad state lasts. With 0, the losses are
    # independent.
    length: float = 0.0
    good_loss: float = 0.0
    bad_loss: float = 1.0


@dataclass(frozen=True)
class LinkQuality:
    """The loss and the delay of each link of a network."""

    # This covers the network's links, and then any links that only carry their ACKs.
    trace: LossTrace
    bursts: Bursts
    delay: np.ndarray  # rounds
    jitter: np.ndarray  # A message takes up to this many rounds more than ``delay``.
    # This is the index in the trace of the link that carries each link's ACKs, or −1 if there is
    # none.
    ack_links: np.ndarray

    @classmethod
    def perfect(cls, network: Network) -> "LinkQuality":
        none = np.zeros(len(network.senders), np.int64)
        return cls(LossTrace.constant(none), Bursts(), none, none, network.reverse)

    def of(self, links: np.ndarray) -> "LinkQuality":
        """Return the quality of only these links. Their ACKs still return over the same links."""
        back = self.ack_links[links]
        trace = self.trace.of(np.concatenate([links, back[back >= 0]]))
        places = np.where(back >= 0, len(links) + np.cumsum(back >= 0) - 1, -1)
        return LinkQuality(trace, self.bursts, self.delay[links], self.jitter[links], places)

    @property
    def longest_delay(self) -> int:
        return int((self.delay + self.jitter).max(initial=0))


def path_loss(lengths: np.ndarray, reach: float, exponent: float, shadowing: float) -> np.ndarray:
    """Return each link's frame loss under log-distance path loss with log-normal fading.

    ``shadowing`` is the fading's standard deviation in dB. A frame is lost when its fade exceeds
    the margin of 10·exponent·log10(reach/length) dB. A link that is ``reach`` metres long therefore
    delivers half of its frames.
    """
    margin = 10 * exponent * np.log10(reach / np.maximum(lengths, 1e-9))
    return np.array([math.erfc(x) / 2 for x in margin / (shadowing * math.sqrt(2))])


def best_links(network: Network, loss: np.ndarray, useful: np.ndarray, count: int) -> np.ndarray:
    """Return the numbers of each node's ``count`` best incoming links, in the network's order.

    The ``useful`` links rank first, and links are then ranked by their ``loss``. A tie goes first
    to a link within the node's own cluster, and then to the shorter link. Any remaining tie goes to
    the sender that follows the receiver most closely in node order, wrapping around at the end, so
    that the nodes do not all pick the same senders.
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
