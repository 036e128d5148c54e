"""Gradient tracking, in which y follows the mean direction of the cluster. One message has w and y.

y_k ← y_k + Δ_k − (Δ_k of the last round)      w_k = Σ α_mk·(w_m + μ·y_m)      y_k = Σ α_mk·y_m
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ..user.heard import Heard
from .assumptions import unless_balanced, unless_reliable
from .contract import Protocol
from .stages import OF_A_CLASS


class GradientTracking:
    def __init__(self, taps: int, step_size: float) -> None:
        self.message_size, self.step_size = 2 * taps, step_size
        self.tracker, self.direction = np.zeros(taps), np.zeros(taps)

    def send(
        self, w: np.ndarray, u: Any, d: Any, delta: np.ndarray, coupling: np.ndarray
    ) -> np.ndarray:
        direction = delta + coupling
        self.tracker = self.tracker + direction - self.direction
        self.direction = direction
        return np.concatenate((w, self.tracker))

    def receive(self, w: np.ndarray, heard: Heard) -> np.ndarray:
        # Subtracting the node's own message as decoded keeps a codec's rounding from adding up.
        change = heard.weights @ heard.values - heard.values[0]
        self.tracker = self.tracker + change[len(w) :]
        return w + change[: len(w)] + self.step_size * self.tracker


def _doubts(values: Any, communication: Communication, weights: np.ndarray) -> Iterator[str]:
    yield from unless_balanced(communication, weights)
    yield from unless_reliable(communication)


GRADIENT_TRACKING = Protocol(
    "gradient-tracking",
    OF_A_CLASS,
    label="gradient tracking",
    kind=GradientTracking,
    doubts=_doubts,
)
