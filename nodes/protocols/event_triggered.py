"""Event-triggered diffusion: a node sends ψ only if it is over δ away from the last ψ sent.

A node combines its own ψ with the last copy that it holds of each neighbour's ψ. If it has never
heard a neighbour, it gives that neighbour's weight to itself.
"""

from typing import Any

import numpy as np

from ...support.registry import Key
from ..user.heard import Heard
from .contract import Protocol
from .stages import OF_A_CLASS


class EventTriggered:
    def __init__(self, taps: int, neighbours: int, step_size: float, trigger: float) -> None:
        self.step_size, self.trigger = step_size, trigger
        self.intermediate, self.last_sent = np.zeros(taps), np.zeros(taps)
        self.copies, self.alphas = np.zeros((neighbours, taps)), np.zeros(neighbours)

    def send(
        self, w: np.ndarray, u: Any, d: Any, delta: np.ndarray, coupling: np.ndarray
    ) -> np.ndarray | None:
        self.intermediate = w + self.step_size * (delta + coupling)
        is_news = np.linalg.norm(self.intermediate - self.last_sent) > self.trigger
        return self.intermediate if is_news else None

    def receive(self, w: np.ndarray, heard: Heard) -> np.ndarray:
        if heard.sent:
            self.last_sent = self.intermediate
        for row in range(1, len(heard.places)):
            self.copies[heard.places[row] - 1] = heard.values[row]
            self.alphas[heard.places[row] - 1] = heard.weights[row]
        return self.intermediate + self.alphas @ (self.copies - self.intermediate)


EVENT_TRIGGERED = Protocol(
    "event-triggered",
    OF_A_CLASS,
    label="event-triggered",
    kind=EventTriggered,
    keys=[
        Key(
            "trigger",
            float,
            0.003,
            least=0,
            meaning="A node sends only if ψ has moved by more than this δ since it last sent.",
        )
    ],
)
