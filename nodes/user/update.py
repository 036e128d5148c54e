"""A user's ``update(self, w, u, e)``, which gives Δ for one node in one trial."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...support.errors import InputError
from ...support.kernels.bound import BoundKernel, call
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, padded, store
from ...support.kernels.transposing import from_tiles, to_tiles
from ..algorithms.contract import AlgorithmSettings, Filters
from ..algorithms.rows import regressor, row_start
from ..pauses import DIRECTION_FLAG
from .node_state import NodeState, StateArrays

if TYPE_CHECKING:  # ``UserKernel`` supplies these
    new_node = succeeds = load_state = users_method = save_state = cast(Any, None)


class TileByLane(NamedTuple):
    """One tile of the filters, as a row for each of its lanes."""

    filters: Filters
    stacked: np.ndarray  # scratch: a tile of all rows' regressors, one after another
    weights: np.ndarray
    regressors: np.ndarray
    errors: np.ndarray
    deltas: np.ndarray


class UpdateArrays(NamedTuple):
    own: StateArrays
    gather: BoundKernel
    scatter: BoundKernel
    usable: np.ndarray
    begun: np.ndarray  # scratch: how many lanes of the tile have been begun
    # By lane of the tile, in the shapes that the user's method has them in:
    weights: np.ndarray
    regressors: np.ndarray
    errors: np.ndarray
    deltas: np.ndarray


class UserUpdate:
    def __init__(self, state: NodeState, settings: AlgorithmSettings, filters: Filters) -> None:
        self._state, self._filters, taps, rows = state, filters, settings.taps, settings.row_count
        tile = TileByLane(
            filters,
            aligned(1, rows * taps, WIDTH),
            *(aligned(WIDTH, length) for length in (taps, rows * taps, rows, padded(taps))),
        )
        each = (WIDTH,) if settings.entry.rows.is_plain else (WIDTH, rows)
        self._arrays = UpdateArrays(
            own=state.arrays,
            gather=BoundKernel(_gather, tile),
            scatter=BoundKernel(_scatter, tile),
            usable=filters.usable,
            begun=aligned(1, dtype=np.int64),
            weights=tile.weights,
            regressors=tile.regressors.reshape(*each, taps),
            errors=tile.errors.reshape(each),
            deltas=tile.deltas,
        )
        self.kernel = state.kernel(
            _update_tile, _update_lanes, self._arrays, "update", DIRECTION_FLAG
        )

    def in_python(self, n: int) -> None:
        """Write Δ for those lanes that compiled code has not."""
        arrays, gather, gathered = self._arrays, self._arrays.gather.for_python(), None
        for tile, i in (
            divmod(lane, WIDTH) for lane in self._state.lanes_for_python(DIRECTION_FLAG)
        ):
            if arrays.usable[tile, i]:
                if tile != gathered:
                    gather(gathered := tile, n)
                take = functools.partial(_take, self._filters.delta[tile, :, i])
                arguments = arrays.weights[i], arrays.regressors[i], arrays.errors[i]
                self._state.call("update", tile * WIDTH + i, n, take, *arguments)


def _take(delta: np.ndarray, answer: np.ndarray) -> None:
    if answer.shape != delta.shape and (answer.ndim or answer):  # a plain 0 is no update
        raise InputError(f"update gave the shape {answer.shape}, not that of w, {delta.shape}")
    delta[:] = answer


def _gather(by_lane: TileByLane, tile: int, n: int) -> None:
    filters, taps, row = by_lane.filters, by_lane.weights.shape[1], 0
    for band in range(len(filters.bank)):
        for lag in range(filters.order):
            start = row_start(filters, n, lag)
            for m in range(taps):
                store(by_lane.stacked, regressor(filters, tile, band, start - m), 0, row * taps + m)
            for i in range(WIDTH):
                by_lane.errors[i, row] = filters.errors[tile, band, lag, i]
            row += 1
    from_tiles(by_lane.stacked, by_lane.regressors)
    from_tiles(filters.weights[tile : tile + 1], by_lane.weights)


def _scatter(by_lane: TileByLane, tile: int) -> None:
    to_tiles(by_lane.deltas, by_lane.filters.delta[tile : tile + 1])


def _update_tile(a: UpdateArrays, tile: int, n: int) -> None:
    call(a.gather, tile, n)
    node, own = new_node(), a.own
    a.begun[0] = 0
    while not succeeds(a, node, tile):  # one call for all lanes is quicker than one for each
        own.failed[tile * WIDTH + a.begun[0] - 1] = own.needs_python[DIRECTION_FLAG] = True
    call(a.scatter, tile)


def _update_lanes(a: UpdateArrays, node: Any, tile: int) -> None:
    """Update those lanes of the tile that have not been begun."""
    own, taps = a.own, a.weights.shape[1]
    for i in range(a.begun[0], min(WIDTH, own.lanes - tile * WIDTH)):
        a.begun[0] = i + 1
        if a.usable[tile, i]:
            load_state(node, own, tile * WIDTH + i)
            w, u, e = a.weights[i], a.regressors[i], a.errors[i]
            users_method(a.deltas[i][:taps], node, w, u, e)
            save_state(node, own, tile * WIDTH + i)
