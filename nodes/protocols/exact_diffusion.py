"""Exact diffusion, which has no bias where the nodes' own minimisers differ.

ψ_k = w_k + μ·Δ_k      φ_k = ψ_k + w_k − (ψ_k of the last round)      w_k = (φ_k + Σ α_mk·φ_m)/2
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ..user.heard import Heard
from .assumptions import unless_reliable, unless_symmetric
from .contract import Protocol
from .stages import OF_A_CLASS


class ExactDiffusion:
    def __init__(self, taps: int, step_size: float) -> None:
        self.step_size = step_size
        self.intermediate, self.corrected = np.zeros(taps), np.zeros(taps)

    def send(
        self, w: np.ndarray, u: Any, d: Any, delta: np.ndarray, coupling: np.ndarray
    ) -> np.ndarray:
        intermediate = w + self.step_size * (delta + coupling)
        self.corrected = intermediate + w - self.intermediate
        self.intermediate = intermediate
        return self.corrected

    def receive(self, w: np.ndarray, heard: Heard) -> np.ndarray:
        # Subtracting the node's own message as decoded keeps a codec's rounding from adding up.
        return self.corrected + (heard.weights @ heard.values - heard.values[0]) / 2


def _doubts(values: Any, communication: Communication, weights: np.ndarray) -> Iterator[str]:
    yield from unless_symmetric(communication, weights)
    yield from unless_reliable(communication)


EXACT_DIFFUSION = Protocol(
    "exact-diffusion", OF_A_CLASS, label="exact diffusion", kind=ExactDiffusion, doubts=_doubts
)
