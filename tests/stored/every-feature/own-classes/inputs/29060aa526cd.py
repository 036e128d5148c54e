"""The class Alternating and what it uses, as adaptnet found them."""

from __future__ import annotations

import numpy as _numpy
import numpy as np


# written at line 86
class Single:
    """The float32 codec, to compare with the built-in one."""

    def __init__(self, taps, spare_bytes=0):
        self.max_bytes = 4 * taps + spare_bytes

    def encode(self, values):
        return values.astype("<f4").tobytes()

    def decode(self, payload):
        return np.frombuffer(payload, "<f4")


# written at line 99
class Alternating(Single):
    """Has state at both ends, and messages of two sizes."""

    count = 0

    def encode(self, values):
        self.count += 1
        return super().encode(values) if self.count % 3 else b""

    def decode(self, payload):
        self.count += 1
        return super().decode(payload) if payload and self.count % 5 else None
