"""An algorithm's score and direction, compiled into the one kernel that the round calls."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import BoundKernel
from .contract import AlgorithmSettings, Filters


class UpdateArrays(NamedTuple):
    filters: Filters
    score: Any  # This field and the next hold the states of the two stages.
    direction: Any


def make_update(settings: AlgorithmSettings, filters: Filters, allocator: Allocator) -> BoundKernel:
    """Return a kernel that takes a tile and the round, and turns that tile's errors into Δ."""
    score, direction = settings.entry.score, settings.entry.direction
    arrays = UpdateArrays(
        filters, score.init(settings, allocator), direction.init(settings, allocator)
    )
    return BoundKernel(_chained(score.update, direction.update), arrays)


@functools.cache
def _chained(score: Callable[..., None], direction: Callable[..., None]) -> Callable[..., None]:
    def update(arrays: UpdateArrays, tile: int, n: int) -> None:
        score(arrays.score, arrays.filters, tile, n)
        direction(arrays.direction, arrays.filters, tile, n)

    return update
