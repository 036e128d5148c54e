"""The class Rls and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 39
class Rls:
    own_step = True

    def __init__(self, taps, forgetting=0.99):
        self.P, self.forgetting = np.eye(taps) / 1e-3, forgetting

    def update(self, w, u, e):
        Pu = self.P @ u
        divisor = self.forgetting + u @ Pu
        self.P = (self.P - np.outer(Pu, Pu) / divisor) / self.forgetting
        return e * Pu / divisor
