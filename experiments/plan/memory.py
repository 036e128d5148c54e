"""How much memory a run needs, and how much there is."""

import contextlib
from pathlib import Path

import psutil

from ...messaging.communication import Communication
from ...nodes.blueprint import HUBER
from ...nodes.signals.sampling import ring_length
from ...support.errors import InputError
from ...support.kernels.packs import padded
from ...support.units import format_bytes
from .algorithm import Form

ACTOR_BYTES = 130 << 20  # a Ray worker that has loaded the kernels
_COPIES = 2  # the groups' arrays, and the coordinator's checkpoint of them


def state_bytes(form: Form, communication: Communication, trials: int) -> int:
    """The size of all the arrays of a run, to within a few tenths."""
    taps, (bands, length) = padded(communication.codec.taps), form.bank.shape
    history = 2 * ring_length(max(taps, length) + bands) + bands * ring_length(taps + form.order)
    trackers = bands * form.order * (2 * form.window + 5) * (form.score == HUBER)
    slots = communication.quality.longest_delay + 1
    lane = 8 * (9 * taps + history + trackers + 60) + 2 * slots * (communication.capacity + 16)
    path = 8 * (2 * taps + slots + 25)
    lanes, paths = padded(communication.network.size * trials), len(communication.kinds) * trials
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
            f"the run needs about {format_bytes(needed)} of memory, but "
            f"{format_bytes(available)} is free; "
            "lower trials, algorithm.taps or the number of nodes"
        )
