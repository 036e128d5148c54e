"""The round, compiled once more with one scenario's sizes as constants.

That runs nearly twice as fast and gives the same bits, but it takes as long to compile as the
general kernel did. So it is made only for long work, by a process of its own, while the general
kernel carries on. The cache then keeps it for all later runs of that shape, long or short.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from typing import Any

import numba
import numpy as np

from ..messaging.compiled.kernels import entry, is_cached, load_cached
from ..messaging.compiled.references import Reference
from .round import Nodes, play
from .signals import Recorded

_WORTHWHILE_SECONDS = 60.0  # of rounds, done and to come; less would not repay the compiling
_TELLING_SECONDS = 0.2  # a shorter span is mostly overhead, and says little of those to come

_tailors: dict[Any, "Tailor"] = {}
_lock = threading.RLock()


class Tailor:
    """Decides when to compile for one shape, and holds the result."""

    def __init__(self, shape: Any) -> None:
        block = np.zeros((0, 0, 0))
        others = Recorded(0, block, block), block, 0, 0
        self._shape, self._signature = shape, (shape, *map(numba.typeof, others))
        self.play: Any = entry(play.py_func, f"_{shape.name}")  # type: ignore[attr-defined]
        self.is_ready = load_cached(self.play, self._signature)
        self._seconds, self._may_start = 0.0, is_cached(self.play) and not self.is_ready
        self._process: subprocess.Popen[bytes] | None = None

    def note(self, seconds: float, spans_left: float) -> None:
        """Take note of a span, and of how many more like it the run has."""
        with _lock:
            self._seconds += seconds
            to_come = seconds * spans_left if seconds > _TELLING_SECONDS else 0
            if self._process and self._process.poll() is not None:
                self._stop()
                self.is_ready = load_cached(self.play, self._signature)
            elif self._may_start and self._seconds + to_come > _WORTHWHILE_SECONDS:
                self._start()

    def compile(self) -> None:
        """Make the kernel in this process, and wait for it."""
        self.play.compile(self._signature)
        self.is_ready, self._may_start = True, False

    def _start(self) -> None:
        self._may_start = False
        with contextlib.suppress(OSError):  # the general kernel will do
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
            )
            atexit.register(self._stop)
            assert self._process.stdin
            self._process.stdin.write(pickle.dumps(self._shape))

    def _stop(self) -> None:
        if self._process:
            with self._process:  # closes the pipe, and waits
                self._process.kill()
            self._process = None


def tailor_for(nodes: Nodes) -> Tailor:
    """The tailor that all groups of this shape share, whatever their nodes, trials and codec."""
    shape = numba.typeof(Reference(nodes, tailored=True))
    with _lock:
        if shape not in _tailors:
            _tailors[shape] = Tailor(shape)
        return _tailors[shape]


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent goes, even if it is killed
    os._exit(1)


if __name__ == "__main__":
    tailor = Tailor(pickle.load(sys.stdin.buffer))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    tailor.compile()
