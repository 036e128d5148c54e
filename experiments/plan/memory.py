"""How much memory a run needs."""

from ...support.errors import InputError
from ...support.kernels.allocator import Allocator
from ...support.machine import available_bytes
from ...support.units import format_bytes

ACTOR_BYTES = 130 << 20  # a Ray worker that has loaded the kernels
COPIES = 2  # the groups' arrays, and the coordinator's checkpoint of them
# The allocator does not count what never changes, such as indices and the keys of random streams.
_CONSTANT_BYTES_PER_LANE, _CONSTANT_BYTES_PER_PATH = 150, 75
_MEDIUM_BYTES_PER_TRIAL = 6000  # the addresses and shapes of its arrays


def memory_needed(allocator: Allocator, trials: int, has_medium: bool) -> int:
    """The bytes that a run takes, given a description of the whole network's arrays."""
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
