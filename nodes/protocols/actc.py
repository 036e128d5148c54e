"""Adapt-compress-then-combine (ACTC), which sends quantised differences.

Every node keeps a copy of q_m for itself and for each neighbour. The quantiser Q is the codec, and
``stochastic`` is the unbiased one that the method assumes.

    ψ_k = w_k + μ·Δ_k          q_k ← q_k + ζ·Q(ψ_k − q_k)          w_k = Σ α_mk·q_m
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ...support.registry import Key
from ..user.heard import Heard
from .assumptions import unless_reliable
from .contract import Protocol
from .stages import OF_A_CLASS


class Actc:
    def __init__(self, taps: int, neighbours: int, step_size: float, zeta: float) -> None:
        self.step_size, self.zeta = step_size, zeta
        self.intermediate = np.zeros(taps)
        self.copies, self.alphas = np.zeros((neighbours + 1, taps)), np.zeros(neighbours + 1)

    def send(
        self, w: np.ndarray, u: Any, d: Any, delta: np.ndarray, coupling: np.ndarray
    ) -> np.ndarray:
        self.intermediate = w + self.step_size * (delta + coupling)
        return self.intermediate - self.copies[0]

    def receive(self, w: np.ndarray, heard: Heard) -> np.ndarray:
        if not heard.sent and len(heard.places) == 1:  # Between turns, the node adapts alone.
            return self.intermediate
        for row in range(0 if heard.sent else 1, len(heard.places)):
            place = heard.places[row]
            self.copies[place] = self.copies[place] + self.zeta * heard.values[row]
            self.alphas[place] = heard.weights[row]
        own = self.copies[0] if heard.sent else self.intermediate
        return own + self.alphas[1:] @ (self.copies[1:] - own)


def _doubts(values: Any, communication: Communication, weights: np.ndarray) -> Iterator[str]:
    yield from unless_reliable(communication)
    if not ((codec := communication.codec.entry).is_whole or codec.plugin):
        yield (
            f"sends differences, and {codec.name} is made for estimates; "
            'set exchange.codec = "stochastic"'
        )


_ZETA = Key(
    "zeta",
    float,
    0.5,
    above=0,
    most=1,
    meaning="The gain ζ with which the shared copy of an estimate follows the quantised messages.",
)
ACTC = Protocol("actc", OF_A_CLASS, label="ACTC", kind=Actc, keys=[_ZETA], doubts=_doubts)
