"""The class Qsgd and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 167
class Qsgd:
    """Rounds at random to a byte a value, and adds a little noise as it decodes."""

    def __init__(self, taps, rng, noise=0.0):
        self.max_bytes, self.rng, self.noise = 4 + taps, rng, noise

    def encode(self, values):
        scale = np.float32(max(np.abs(values).max(), 1e-9) / 126)
        levels = np.floor(values / scale + self.rng.random(len(values)))
        return scale.tobytes() + levels.astype(np.int8).tobytes()

    def decode(self, payload):
        scale = np.frombuffer(payload[:4], "<f4")[0]
        return self.rng.normal(np.frombuffer(payload[4:], np.int8) * scale, self.noise)
