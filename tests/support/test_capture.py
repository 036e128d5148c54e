"""Classes in memory, as text that stands alone."""

import math
import runpy
from collections import deque
from pathlib import Path

import numpy as np
import pytest
import scipy.special
from scipy.special import erf as error_function

from adaptnet.experiments import InputError
from adaptnet.support.capture import capture

TABLE = {"gains": np.array([[1.5, math.inf]], np.float32), "pair": (1, "two")}
QUEUE = deque()


def helper(x):
    return scipy.special.gamma(x) + error_function(x) + TABLE["gains"][0, 0]


class Base:
    def value(self):
        return helper(3)


def with_gain(gain):
    class Made(Base):
        offset = 2 * gain

        def value(self, power=gain + 1):
            return gain * super().value() ** power + self.offset

    return Made


def revived(kind):
    Path("captured.py").write_text(capture(kind).source)
    return runpy.run_path("captured.py")[kind.__name__]


def test_a_captured_class_does_what_the_class_did():
    for gain in 1, 0.5:
        assert revived(with_gain(gain))().value() == with_gain(gain)().value()
    assert capture(with_gain(1)) == capture(with_gain(1)) != capture(with_gain(2))


def test_what_cannot_be_saved_is_named():
    class Queued:
        def value(self):
            return QUEUE

    with pytest.raises(InputError, match="Queued uses QUEUE, a deque"):
        capture(Queued)
    with pytest.raises(InputError, match="source of Typed cannot be found"):
        capture(type("Typed", (), {}))
