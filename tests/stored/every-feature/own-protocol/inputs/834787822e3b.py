"""The class Gossip and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 137
class Gossip:
    """Two exchanges, with silence and random numbers in both, and messages of several lengths."""

    exchanges = 2

    def __init__(self, taps, step_size, node, neighbours, rng):
        self.message_size, self.step_size, self.rng = (2, taps), step_size, rng
        self.talks, self.doubts = 0.6 + 0.1 * (node % 3), rng.uniform(1, 2, neighbours + 1)

    def send(self, w, u, d, n, exchange):
        if exchange == 0:
            error = d - u @ w
            self.doubts[0] = 0.9 * self.doubts[0] + 0.1 * min(abs(error), 5.0)
            report = np.array([self.doubts[0], self.rng.normal()])
            return report[: 1 + n % 2] if self.rng.random() < 0.9 else None
        psi = w + self.step_size * np.clip(d - u @ w, -3, 3) * u / (1 + u @ u)
        return psi if self.rng.random() < self.talks else None

    def receive(self, w, heard, exchange):
        if exchange == 0:
            for row in range(1, len(heard.places)):
                self.doubts[heard.places[row]] = abs(heard.values[row, 0])
            return w
        weights = heard.weights / (0.1 + self.doubts[heard.places])
        return weights @ heard.values / weights.sum()

    def measure(self, w, u, d):
        return self.doubts[0]
