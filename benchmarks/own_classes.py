"""Time users' classes against NumPy scripts, and against the built-in algorithms and codecs.

The classes are written as a researcher would write them, with no regard for speed.
"""

import random
from functools import partial

import numpy as np
from baselines import numpy_lms, numpy_rls, numpy_tracking
from numba.core.event import install_recorder
from timing import against_numpy, compare, per_update, ring, seconds, side_by_side, whole_call

from adaptnet.support.machine import cores

TRIALS = 10, 100


class Nlms:
    def update(self, w, u, e):
        return e * u / (u @ u + 1e-3)


class Rls:
    own_step = True

    def __init__(self, taps, forgetting=0.999):
        self.P, self.forgetting = np.eye(taps) / 1e-3, forgetting

    def update(self, w, u, e):
        Pu = self.P @ u
        divisor = self.forgetting + u @ Pu
        self.P = (self.P - np.outer(Pu, Pu) / divisor) / self.forgetting
        return e * Pu / divisor


class SparseLms:
    def update(self, w, u, e):
        attractor = np.sign(w) / (1 + 10 * np.abs(w))
        gradient = e * u
        return gradient - 1e-3 * attractor


class Diffusion:
    def __init__(self, step_size):
        self.step_size = step_size

    def send(self, w, u, d):
        return w + self.step_size * (d - u @ w) * u

    def receive(self, w, heard):
        return heard.weights @ heard.values


class Tracking:
    def __init__(self, taps, step_size):
        self.message_size, self.step_size = 2 * taps, step_size
        self.y, self.last = np.zeros(taps), np.zeros(taps)

    def send(self, w, u, d):
        direction = (d - u @ w) * u
        self.y = self.y + direction - self.last
        self.last = direction
        return np.concatenate((w, self.y))

    def receive(self, w, heard):
        mixed = heard.weights @ heard.values
        self.y = mixed[len(w) :]
        return mixed[: len(w)] + self.step_size * self.y


class Quantiser:
    """A codec that sends a range and 8 bits for each value, as the built-in ``uniform`` does."""

    def __init__(self, taps):
        self.max_bytes = 8 + taps

    def encode(self, values):
        low, high = values.min(), values.max()
        codes = np.round((values - low) / max(high - low, 1e-12) * 255).astype(np.uint8)
        return np.float32(low).tobytes() + np.float32(high).tobytes() + codes.tobytes()

    def decode(self, payload):
        low, high = np.frombuffer(payload[:8], np.float32)
        return low + np.frombuffer(payload[8:], np.uint8) / 255 * (high - low)


def first_compile() -> None:
    """Print how long a new protocol takes to compile.

    Compiled classes are cached on disk, so the class has a random constant that makes it new.
    """
    epsilon = random.uniform(1e-3, 2e-3)

    class Novel(Diffusion):
        def send(self, w, u, d):
            return w + self.step_size * (d - u @ w) * u / (u @ u + epsilon)

        def receive(self, w, heard):
            return (1 - epsilon) * (heard.weights @ heard.values)

    whole_call(ring({"algorithm.name": Diffusion, "samples": 10}))
    with install_recorder("numba:compile") as recorder:
        taken = seconds(lambda: whole_call(ring({"algorithm.name": Novel, "samples": 10})))
    compiled = {event.data["dispatcher"].py_func.__name__ for _, event in recorder.buffer}
    assert compiled, "nothing was compiled, so nothing was measured"
    verb = "was" if "run_rounds" in compiled else "was not"
    print(f"A new protocol first compiles in {taken:.1f} s. The round {verb} compiled again.")


def against_scripts() -> None:
    for kind, script in (
        (Rls, numpy_rls),
        (SparseLms, partial(numpy_lms, attraction=1e-3)),
        (Diffusion, numpy_lms),
        (Tracking, numpy_tracking),
    ):
        own = {"algorithm.name": kind, "algorithm.step_size": 0.002}
        against_numpy(kind.__name__, script, [ring(own | {"trials": each}) for each in TRIALS])


def against_built_in(name: str, own: dict[str, object], built_in: dict[str, object]) -> None:
    for trials in TRIALS:
        size = {"trials": trials}
        ours, theirs = side_by_side(per_update(ring(own | size)), per_update(ring(built_in | size)))
        compare(f"{name}, {trials} trials: against the built-in", ours, theirs, "µs", ours / theirs)


if __name__ == "__main__":
    print(f"A ring of 15 on {cores()} cores; µs are per node, round and trial")
    first_compile()
    against_scripts()
    against_built_in("NLMS", {"algorithm.name": Nlms}, {})
    against_built_in("Quantiser", {"exchange.codec": Quantiser}, {"exchange.codec": "uniform"})
