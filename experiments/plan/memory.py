"""How much memory a run needs, and how much there is."""

import contextlib
from pathlib import Path

import psutil

from ...messaging.communication import Protocol
from ...nodes.blueprint import HUBER
from ...nodes.signals.sampling import ring_length
from ...support.errors import InputError
from ...support.kernels.packs import padded
from ...support.units import in_words
from .algorithm import Form

ACTOR_BYTES = 130 << 20  # a Ray worker that has loaded the kernels
_COPIES = 2  # the groups' arrays, and the coordinator's checkpoint of them


def state_bytes(form: Form, protocol: Protocol, trials: int) -> int:
    """The size of all the arrays of a run, to within a few tenths."""
    taps, (bands, length) = padded(protocol.codec.taps), form.bank.shape
    history = 2 * ring_length(max(taps, length) + bands) + bands * ring_length(taps + form.order)
    trackers = bands * form.order * (2 * form.window + 5) * (form.score == HUBER)
    slots = protocol.quality.longest_delay + 1
    lane = 8 * (9 * taps + history + trackers + 60) + 2 * slots * (protocol.capacity + 16)
    path = 8 * (2 * taps + slots + 25)
    lanes, paths = padded(protocol.network.size * trials), len(protocol.kinds) * trials
    return _COPIES * (lanes * lane + paths * path)


def available_bytes() -> int:
    """Free memory, within this container's limit if it has one."""
    available = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available


def check_fits(needed: int) -> None:
    if needed > (available := available_bytes()):
        raise InputError(
            f"the run needs about {in_words(needed)} of memory, but {in_words(available)} is "
            "free; lower trials, algorithm.taps or the number of nodes"
        )
