"""The trimmed mean, which withstands up to b lying neighbours.

In each tap, a node drops the b largest and the b smallest of the values that it hears, and takes
the plain mean of the rest and its own ψ.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ...support.errors import some
from ...support.registry import Key
from ..user.heard import Heard
from .contract import Protocol
from .stages import OF_A_CLASS


class TrimmedMean:
    def __init__(self, taps: int, step_size: float, trim: int) -> None:
        self.step_size, self.trim = step_size, trim
        self.intermediate = np.zeros(taps)

    def send(
        self, w: np.ndarray, u: Any, d: Any, delta: np.ndarray, coupling: np.ndarray
    ) -> np.ndarray:
        self.intermediate = w + self.step_size * (delta + coupling)
        return self.intermediate

    def receive(self, w: np.ndarray, heard: Heard) -> np.ndarray:
        ordered = np.sort(heard.values[1:], axis=0)
        kept = ordered[self.trim : max(len(ordered) - self.trim, 0)]
        return (self.intermediate + np.ones(len(kept)) @ kept) / (1 + len(kept))


def _doubts(values: Any, communication: Communication, weights: np.ndarray) -> Iterator[str]:
    network, dropped = communication.heard, 2 * values["trim"]
    neighbours = network.neighbourhoods() - 1
    if few := [network.ids[k] for k in np.flatnonzero((neighbours > 0) & (neighbours <= dropped))]:
        yield (
            f"drops {dropped} values, which is all that node {some(few)} can hear in its cluster, "
            "so that node learns alone; lower algorithm.trim, or add links"
        )


TRIMMED_MEAN = Protocol(
    "trimmed-mean",
    OF_A_CLASS,
    label="trimmed mean",
    kind=TrimmedMean,
    keys=[
        Key(
            "trim",
            int,
            1,
            least=0,
            most=1000,
            meaning="The number b of largest values, and of smallest values, that a node drops "
            "in each tap.",
        )
    ],
    doubts=_doubts,
)
