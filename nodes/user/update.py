"""Runs a user's ``update(self, w, u, e)``, which gives Δ for one node in one trial."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...support.compiler.answer import NUMBER
from ...support.compiler.compilation import UserKernel
from ...support.compiler.instances import Calls, Instances, real_array
from ...support.compiler.operations import require
from ...support.compiler.translation import Method
from ...support.errors import InputError
from ...support.kernels.bound import BoundKernel, call
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, padded
from ...support.kernels.transposing import from_tiles, to_tiles
from ..algorithms.contract import AlgorithmSettings, Filters
from ..algorithms.rows import stack_regressors

if TYPE_CHECKING:  # ``UserKernel`` supplies these names at run time.
    for_each = load_state = users_method = save_state = cast(Any, None)

UPDATE = Method("update", ("w", "u", "e"))


class TileByLane(NamedTuple):
    """One tile of the filters, as a row for each of its lanes."""

    filters: Filters
    stacked: np.ndarray  # scratch: a tile of all rows' regressors, one after another
    weights: np.ndarray
    regressors: np.ndarray
    errors: np.ndarray
    deltas: np.ndarray


class UpdateArrays(NamedTuple):
    calls: Calls
    gather: BoundKernel
    scatter: BoundKernel
    usable: np.ndarray
    # These have a row for each lane of the tile, in the shapes that the user's method expects.
    weights: np.ndarray
    regressors: np.ndarray
    errors: np.ndarray
    deltas: np.ndarray


class UserUpdate:
    def __init__(self, instances: Instances, settings: AlgorithmSettings, filters: Filters) -> None:
        self._instances, self._filters = instances, filters
        taps, rows = settings.taps, settings.row_count
        tile = TileByLane(
            filters,
            aligned(1, rows * taps, WIDTH),
            *(aligned(WIDTH, length) for length in (taps, rows * taps, rows, padded(taps))),
        )
        each = (WIDTH,) if settings.entry.rows.is_plain else (WIDTH, rows)
        self._arrays = UpdateArrays(
            calls=instances.calls(),
            gather=BoundKernel(_gather, tile),
            scatter=BoundKernel(_scatter, tile),
            usable=filters.usable,
            weights=tile.weights,
            regressors=tile.regressors.reshape(*each, taps),
            errors=tile.errors.reshape(each),
            deltas=tile.deltas,
        )
        self.kernel = UserKernel(
            _update_tile,
            _update_lane,
            self._arrays,
            instances=instances,
            method=UPDATE,
            in_python=self._in_python,
        )

    def _in_python(self, n: int) -> None:
        """Write Δ for the lanes that the compiled code has not handled."""
        arrays, gather, gathered = self._arrays, self._arrays.gather.for_python(), None
        for lane in self._instances.left_to_python(arrays.calls):
            tile, i = divmod(lane, WIDTH)
            if arrays.usable[tile, i]:
                if tile != gathered:
                    gather(gathered := tile, n)
                take = functools.partial(_take, self._filters.delta[tile, :, i])
                arguments = arrays.weights[i], arrays.regressors[i], arrays.errors[i]
                self._instances.call("update", lane, n, take, *(x.copy() for x in arguments))


def _take(delta: np.ndarray, given: Any) -> None:
    answer = real_array("update", given)
    # A plain 0 is allowed, and means no update.
    if answer.shape != delta.shape and (answer.ndim or answer):
        raise InputError(
            f"update gave the shape {answer.shape}, but it must return a direction with the shape "
            f"of w, {delta.shape}"
        )
    delta[:] = answer


def _gather(by_lane: TileByLane, tile: int, n: int) -> None:
    filters = by_lane.filters
    stack_regressors(filters, tile, n, by_lane.stacked)
    for band in range(len(filters.bank)):
        for lag in range(filters.order):
            for i in range(WIDTH):
                by_lane.errors[i, band * filters.order + lag] = filters.errors[tile, band, lag, i]
    from_tiles(by_lane.stacked, by_lane.regressors)
    from_tiles(filters.weights[tile : tile + 1], by_lane.weights)


def _scatter(by_lane: TileByLane, tile: int) -> None:
    to_tiles(by_lane.deltas, by_lane.filters.delta[tile : tile + 1])


def _update_tile(a: UpdateArrays, tile: int, n: int) -> None:
    call(a.gather, tile, n)
    for_each(a, tile * WIDTH, min((tile + 1) * WIDTH, len(a.calls.failed)), n)
    call(a.scatter, tile)


def _update_lane(a: UpdateArrays, node: Any, lane: int, n: int) -> None:
    i = lane & WIDTH - 1
    if a.usable[lane >> 3, i]:
        load_state(node, a.calls, lane)
        w, delta = a.weights[i], a.deltas[i][: a.weights.shape[1]]
        size = users_method(delta, a.calls.arena, node, w, a.regressors[i], a.errors[i])
        if size != len(w):
            require(size == NUMBER and delta[0] == 0)
            delta[:] = 0
        save_state(node, a.calls, lane)
