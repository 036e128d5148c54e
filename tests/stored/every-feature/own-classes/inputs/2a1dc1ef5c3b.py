"""The class Momentum and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 19
class Momentum:
    """Has state of several kinds."""

    rows = "projection"

    def __init__(self, trials, taps):
        self.velocity, self.calls = np.zeros((trials, taps)), [0]
        self.generator = np.random.default_rng(1)

    def direction(self, weights, regressors, errors):
        self.calls[0] += 1
        self.velocity = 0.5 * self.velocity + np.einsum("tr,trm->tm", np.sign(errors), regressors)
        return self.velocity * self.generator.random() / (20 + self.calls[0] % 3)
