"""Warns when a scenario breaks an assumption that some protocols make."""

from collections.abc import Iterator

import numpy as np

from ...messaging.communication import Communication

_TOLERANCE = 1e-9
_METROPOLIS = 'set network.combination = "metropolis"'


def unless_symmetric(communication: Communication, weights: np.ndarray) -> Iterator[str]:
    network = communication.network
    back = np.append(weights, 0.0)[network.reverse]
    if (abs(weights - back) > _TOLERANCE)[network.within].any():
        yield f"needs symmetric combination weights, or it may be biased or diverge; {_METROPOLIS}"


def unless_balanced(communication: Communication, weights: np.ndarray) -> Iterator[str]:
    network, within = communication.network, communication.network.within
    ends = network.senders[within], network.receivers[within]
    given, taken = (np.bincount(end, weights[within], network.size) for end in ends)
    if (abs(given - taken) > _TOLERANCE).any():
        yield f"needs doubly stochastic combination weights, or it is biased; {_METROPOLIS}"


def unless_reliable(communication: Communication) -> Iterator[str]:
    kind, access, quality = communication.exchanges[0], communication.access, communication.quality
    if (
        (quality.trace.mean_loss()[kind.links] > 0).any()
        or quality.longest_delay
        or (access is not None and not access.is_scheduled)
    ):
        yield "needs every message in its own round: one that is lost or late does lasting harm"
    if communication.noise_variance:
        yield "adds up the noise of the links, so its error grows with the length of the run"
