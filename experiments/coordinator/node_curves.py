"""Each node's errors and costs, and the weights that are watched, on some of the curves' rows."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...nodes.meter import AIR_BYTES, DEVIATION, ENERGY, ERROR, MEASURES, PREDICTIONS
from ...support.later import later
from ...support.units import decibels
from ..plan.plan import Plan

# A table has at most so many points in time, and fewer if they would make more rows than this.
_MOST_POINTS, _MOST_ROWS = 250, 100_000
_HISTORY = np.array([ERROR, PREDICTIONS, AIR_BYTES, ENERGY])


@np.errstate(all="ignore")  # a span may hold the rounds after a divergence
def _means(batches: Sequence[np.ndarray], *index: object) -> np.ndarray:
    """Over all trials, of a part of each batch's readings."""
    parts = np.concatenate([batch[index] for batch in batches], axis=-1)  # type: ignore[index]
    return np.ascontiguousarray(parts).mean(axis=-1)


class _Thinned:
    """Means over the trials at every ``step``-th row of the curves, counted back from the last."""

    def __init__(self, rows: int, series: int, *shape: int) -> None:
        points = min(_MOST_POINTS, max(1, _MOST_ROWS // max(series, 1)))
        self.kept = np.arange(rows - 1, -1, -math.ceil(rows / points))[::-1]
        self.values = np.full((len(self.kept), *shape), np.nan)

    def due(self, first_row: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The places that ``count`` readings fill, and which of the readings go there."""
        places = np.flatnonzero((first_row <= self.kept) & (self.kept < first_row + count))
        return places, self.kept[places] - first_row


class NodeCurves:
    """A span that is run again writes the same rows again.

    Its tables are for a ``Result``, which makes them only if they are read.
    """

    def __init__(self, plan: Plan, saved: Mapping[str, np.ndarray] = {}) -> None:
        self._plan, self._meter = plan, plan.blueprint.meter
        rows, size = len(plan.row_ends(plan.rounds)), plan.network.size
        nodes, taps = len(self._meter.watched_nodes), len(self._meter.watched_taps)
        self._has_target = plan.blueprint.signals.target is not None
        self.latest_costs = np.zeros((2, size))  # each node's bytes on air, and its energy
        self._deviations = _Thinned(rows, size, size)
        self._history = _Thinned(rows, size, len(_HISTORY), size)
        self._weights = _Thinned(rows, nodes * taps, 2 * taps, nodes)
        for name, values in saved.items():
            self.arrays[name][:] = values

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """For checkpoints to copy."""
        parts = {"deviations": self._deviations, "history": self._history, "weights": self._weights}
        return {name: part.values for name, part in parts.items()}

    def record(self, first: int, batches: Sequence[np.ndarray]) -> None:
        span = first // self._meter.stride, len(batches[0])
        self.latest_costs = _means(batches, -1, [AIR_BYTES, ENERGY])
        places, rows = self._deviations.due(*span)
        self._deviations.values[places] = _means(batches, rows, DEVIATION)
        self._history.values[places] = _means(batches, *np.ix_(rows, _HISTORY))
        places, rows = self._weights.due(*span)
        taps = len(MEASURES) + np.arange(2 * len(self._meter.watched_taps))
        watched = np.ix_(rows, taps, self._meter.watched_nodes)
        self._weights.values[places] = _means(batches, *watched)

    def msd_table(self, rounds: int) -> pd.DataFrame | None:
        """Of the first ``rounds``. An MSD is the mean over its row's rounds."""
        if not self._has_target:
            return None
        ends = self._plan.row_ends(rounds)
        rows = self._deviations.kept[self._deviations.kept < len(ends)]
        msd = self._deviations.values[: len(rows)] / np.diff(ends, prepend=0)[rows, None]
        return self._table(ends[rows], {"node": self._plan.network.ids}, msd_db=decibels(msd))

    @np.errstate(all="ignore")  # a node may have made no prediction in a row
    def history_table(self, rounds: int) -> pd.DataFrame:
        """Of the first ``rounds``. An MSE is the mean over its row's rounds; costs are totals."""
        ends = self._plan.row_ends(rounds)
        rows = self._history.kept[self._history.kept < len(ends)]
        errors, predictions, sent, energy = self._history.values[: len(rows)].swapaxes(0, 1)
        columns = {"mse_db": decibels(errors / predictions), "air_bytes": sent, "energy_j": energy}
        return self._table(ends[rows], {"node": self._plan.network.ids}, **columns)

    def weight_table(self, rounds: int) -> pd.DataFrame | None:
        """Of the first ``rounds``. A weight is that at its row's end."""
        if not len(self._meter.watched_nodes):
            return None
        ends = self._plan.row_ends(rounds)
        rows = self._weights.kept[self._weights.kept < len(ends)]
        own, true = self._weights.values[: len(rows)].swapaxes(1, 2).reshape(-1, 2).T
        ids = [self._plan.network.ids[node] for node in self._meter.watched_nodes]
        series = {"node": ids, "tap": self._meter.watched_taps.tolist()}
        true = true if self._has_target else np.full_like(true, np.nan)
        return self._table(ends[rows], series, weight=own, true_weight=true)

    def _table(
        self, ends: np.ndarray, series: dict[str, list[str]], **values: np.ndarray
    ) -> pd.DataFrame:
        copies = {name: column.flatten() for name, column in values.items()}
        return later(partial(_long_table, ends, self._plan.samples_per_round, series, copies))


def _long_table(
    ends: np.ndarray, per_round: int, series: dict[str, list[str]], values: dict[str, np.ndarray]
) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([ends, *series.values()], names=["round", *series])
    table = index.to_frame(index=False)
    table.insert(1, "sample", table["round"] * per_round)
    return table.assign(**values)
