"""The round, which every engine, algorithm and codec runs:

    send w to other clusters → signals → adapt → send ψ in the cluster → combine → record

It is a compiled generator. It yields only for what machine code cannot do, which is a socket or
a user's own class, and otherwise runs a whole span of rounds without Python.
"""

from collections.abc import Iterator

import numpy as np

from ..messaging.exchange import Pause, send
from ..support.kernels.compiling import entry_point, kernel
from ..support.kernels.memory import prefetch
from .algorithms.directions import direct
from .algorithms.rows import form_rows
from .algorithms.scores import apply_score
from .arrays import GroupArrays
from .diffusion import adapt, combine
from .life import update_awake
from .meter import read_out, record_deviation, record_errors
from .signals.sampling import RecordedTiles, take_samples

_CACHED_TILES = 64  # more than these do not stay in a core's own cache from round to round
DIRECTION = 0, 0  # the pause in which a user's class gives Δ; messaging.exchange has the others


@kernel
def _prefetch(tiled_arrays: np.ndarray, tile: int) -> None:
    for i in range(len(tiled_arrays)):
        address, size = tiled_arrays[i, 0], tiled_arrays[i, 1]
        prefetch(address + tile * size, size)


@kernel
def _filter(nodes: GroupArrays, recorded: RecordedTiles, n: int) -> None:
    """From signals to Δ. Each tile goes all the way while it is in the cache."""
    weights, rows = nodes.estimates.tiled, nodes.rows
    for tile in range(len(weights)):
        if len(weights) > _CACHED_TILES:
            _prefetch(nodes.tiled_arrays, min(tile + 1, len(weights) - 1))
        take_samples(nodes.source, recorded, nodes.samples, nodes.life.awake, tile, n)
        record_errors(nodes.meter, nodes.samples, weights, tile, n)
        form_rows(rows, nodes.samples, weights, tile, n)
        apply_score(nodes.score, rows.errors, rows.whole, tile)
        if not nodes.is_custom:
            direct(nodes.direction, rows, tile, n)


@entry_point
def run_rounds(
    nodes: GroupArrays, recorded: RecordedTiles, readings: np.ndarray, first: int, last: int
) -> Iterator[Pause]:
    """Run the rounds from ``first`` up to ``last``.

    ``readings`` gets a row for each stride that ends, then one for the stride that is under way.
    """
    for n in range(first, last):
        nodes.clock[0] = n
        update_awake(nodes.life, nodes.w.ledger, nodes.psi.ledger, n)

        for pause in send(nodes.w, nodes.life.awake, n):
            yield pause

        _filter(nodes, recorded, n)
        if nodes.is_custom:
            yield DIRECTION
        adapt(
            nodes.estimates,
            nodes.direction.delta,
            nodes.rows.whole,
            nodes.others,
            nodes.differences,
        )

        for pause in send(nodes.psi, nodes.life.awake, n):
            yield pause

        combine(nodes.estimates, nodes.cluster)
        record_deviation(nodes.meter, nodes.source.target, nodes.estimates.tiled, n)
        if (n + 1) % nodes.meter.stride == 0:
            reading = readings[n // nodes.meter.stride - first // nodes.meter.stride]
            read_out(nodes.meter, nodes.w.ledger, nodes.psi.ledger, reading, True)
    read_out(nodes.meter, nodes.w.ledger, nodes.psi.ledger, readings[-1], False)
