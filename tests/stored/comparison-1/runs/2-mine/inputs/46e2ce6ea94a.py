"""The class Rls and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 3
class Rls:
    own_step = True

    def __init__(self, taps):
        self.P = 100 * np.eye(taps)

    def update(self, w, u, e):
        Pu = self.P @ u
        divisor = 0.99 + u @ Pu
        self.P = (self.P - np.outer(Pu, Pu) / divisor) / 0.99
        return e * Pu / divisor
