"""Estimates how much memory a run needs."""

from ...support.errors import InputError
from ...support.kernels.allocator import Allocator
from ...support.machine import available_bytes
from ...support.units import format_bytes

# The memory of a Ray worker that has loaded the kernels, with a safety margin.
ACTOR_BYTES = 130 << 20
COPIES = 2  # The state exists twice: in the groups, and in the coordinator's checkpoint.
# The allocator does not count what never changes, such as indices and the keys of random streams.
_CONSTANT_BYTES_PER_LANE, _CONSTANT_BYTES_PER_PATH = 150, 75
_MEDIUM_BYTES_PER_TRIAL = 6000  # For the addresses and shapes of the medium's arrays.


def memory_needed(allocator: Allocator, trials: int, has_medium: bool) -> int:
    """Return the bytes that a run needs, given an allocator that describes the whole network."""
    layout = allocator.layout
    constants = (
        len(layout.nodes) * _CONSTANT_BYTES_PER_LANE + len(layout.links) * _CONSTANT_BYTES_PER_PATH
    )
    constants += _MEDIUM_BYTES_PER_TRIAL * has_medium
    return COPIES * (allocator.size(trials) + trials * constants)


def check_fits(needed: int, qualifier: str = "about") -> None:
    if needed > (available := available_bytes()):
        raise InputError(
            f"the run needs {qualifier} {format_bytes(needed)} of memory, but "
            f"{format_bytes(available)} is free; "
            "lower trials, algorithm.taps or the number of nodes"
        )
