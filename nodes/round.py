"""The round, which every engine, protocol, algorithm and codec runs.

A round goes through the stages that the protocol has listed, and then records the error. The loop
is a compiled generator. It yields only for work that machine code cannot do, such as calling a
user's class in Python. Otherwise it runs a whole span of rounds without returning to Python.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..messaging.exchange import Pause, send, update_ledger
from ..messaging.joining import route
from ..support.kernels.bound import BoundKernel, call
from ..support.kernels.compiling import entry_point, kernel
from ..support.kernels.memory import prefetch
from .algorithms.rows import form_rows
from .group_arrays import GroupArrays
from .life import update_awake
from .meter import read_out, read_taps, record_deviation, record_errors
from .signals.sampling import RecordedTiles, take_samples
from .signals.target import draw_steps
from .stages import ROUTE, SAMPLE, SEND

IN_PYTHON = 0  # The pause (IN_PYTHON, place) asks Python to do the work of the stage at that place.
_CACHED_TILES = 64  # More tiles than this do not stay in a core's own cache from round to round.


class SpanArrays(NamedTuple):
    """The rounds from ``first`` up to ``last``, with their recordings and room for readings."""

    first: int
    last: int
    recorded: RecordedTiles
    readings: np.ndarray  # A row for each stride that ends, then one for the unfinished stride.


@kernel
def _prefetch(tiled_arrays: np.ndarray, tile: int) -> None:
    for i in range(len(tiled_arrays)):
        address, size = tiled_arrays[i, 0], tiled_arrays[i, 1]
        prefetch(address + tile * size, size)


@kernel
def _find_directions(
    group: GroupArrays, update: BoundKernel, recorded: RecordedTiles, n: int
) -> None:
    """Take the round's samples and compute Δ, finishing each tile while it is in the cache."""
    weights, filters = group.estimates.tiled, group.filters
    draw_steps(group.source.target, n * group.samples.per_round, (n + 1) * group.samples.per_round)
    for tile in range(len(weights)):
        if len(weights) > _CACHED_TILES:
            _prefetch(group.tiled_arrays, min(tile + 1, len(weights) - 1))
        take_samples(group.source, recorded, group.samples, weights, group.life.awake, tile, n)
        record_errors(group.meter, group.samples, tile, n)
        call(group.sense, tile, n)
        form_rows(filters, group.samples, tile, n)
        call(update, tile, n)


@kernel
def _read(group: GroupArrays, reading: np.ndarray, rounds: int, ends_span: bool) -> None:
    """Take the reading of a finished stride or, at the end of the span, of the unfinished one."""
    for place in range(len(group.exchanges)):
        update_ledger(group.exchanges[place], ends_span, rounds - 1)
    read_out(group.meter, group.life, group.spending, reading, rounds, not ends_span)
    read_taps(group.meter, group.source.target.weights, group.estimates.weights, reading)


@entry_point
def run_rounds(group: GroupArrays, span: SpanArrays) -> Iterator[Pause]:
    """Run the span's rounds. Python passes both arguments as a ``Struct``."""
    first, last, recorded, readings = span.first, span.last, span.recorded, span.readings
    for n in range(first, last):
        group.clock[0] = n
        update_awake(group.life, group.spending, n)
        for place in range(len(group.stages)):
            stage = group.stages[place]
            if stage.action == SEND:
                for pause in send(
                    group.exchanges[stage.kind - 1], group.medium, group.life.awake, n
                ):
                    yield pause
            elif stage.action == SAMPLE:
                _find_directions(group, stage.kernel, recorded, n)
            elif stage.action == ROUTE:
                for pause in route(group.post, group.medium, n):
                    yield pause
            else:
                call(stage.kernel, n)
            if stage.needs_python[0]:
                yield IN_PYTHON, place
        record_deviation(group.meter, group.source.target.weights, group.estimates.tiled, n)
        if (n + 1) % group.meter.stride == 0:
            row = n // group.meter.stride - first // group.meter.stride
            _read(group, readings[row], n + 1, False)
    _read(group, readings[-1], last, True)
