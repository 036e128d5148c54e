"""Each node's errors and costs, and the weights that are watched, on some of the curves' rows."""

import math

import numpy as np
import pandas as pd

from ...nodes.meter import BY_NODE
from ...support.units import decibels
from ..plan.plan import Plan

# A table has at most so many points in time, and fewer if they would make more rows than this.
_MOST_POINTS, _MOST_ROWS = 250, 100_000


class _Thinned:
    """Means over the trials at every ``step``-th row of the curves, counted back from the last."""

    def __init__(self, rows: int, series: int, *shape: int) -> None:
        points = min(_MOST_POINTS, max(1, _MOST_ROWS // max(series, 1)))
        self.kept = np.arange(rows - 1, -1, -math.ceil(rows / points))[::-1]
        self.values = np.full((len(self.kept), *shape), np.nan)

    @np.errstate(all="ignore")  # a span may hold the rounds after a divergence
    def record(self, first_row: int, readings: np.ndarray) -> None:
        places = np.flatnonzero((first_row <= self.kept) & (self.kept < first_row + len(readings)))
        chosen = np.ascontiguousarray(readings[self.kept[places] - first_row])
        self.values[places] = chosen.mean(axis=-1)


class NodeCurves:
    """A span that is run again writes the same rows again."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._meter = plan, plan.blueprint.meter
        rows, size = len(plan.row_ends(plan.rounds)), plan.network.size
        nodes, taps = len(self._meter.watched_nodes), len(self._meter.watched_taps)
        self._has_target = plan.blueprint.signals.target is not None
        self._deviations = _Thinned(rows, size, size)
        self._history = _Thinned(rows, size, len(BY_NODE) - 1, size)
        self._weights = _Thinned(rows, nodes * taps, 2 * taps, nodes)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """For checkpoints to copy, and to fill."""
        parts = {"deviations": self._deviations, "history": self._history, "weights": self._weights}
        return {name: part.values for name, part in parts.items()}

    def record(self, first: int, by_node: np.ndarray) -> None:
        first_row = first // self._meter.stride
        self._deviations.record(first_row, by_node[:, 0])
        self._history.record(first_row, by_node[:, 1 : len(BY_NODE)])
        self._weights.record(first_row, by_node[:, len(BY_NODE) :, self._meter.watched_nodes])

    def msd_table(self, rounds: int) -> pd.DataFrame | None:
        """Of the first ``rounds``. An MSD is the mean over its row's rounds."""
        if not self._has_target:
            return None
        ends = self._plan.row_ends(rounds)
        rows = self._deviations.kept[self._deviations.kept < len(ends)]
        msd = self._deviations.values[: len(rows)] / np.diff(ends, prepend=0)[rows, None]
        table = self._table(ends[rows], node=self._plan.network.ids)
        return table.assign(msd_db=decibels(msd).ravel())

    @np.errstate(all="ignore")  # a node may have made no prediction in a row
    def history_table(self, rounds: int) -> pd.DataFrame:
        """Of the first ``rounds``. An MSE is the mean over its row's rounds; costs are totals."""
        ends = self._plan.row_ends(rounds)
        rows = self._history.kept[self._history.kept < len(ends)]
        values = self._history.values[: len(rows)].swapaxes(0, 1).reshape(len(BY_NODE) - 1, -1)
        errors, predictions, air_bytes, energy = values
        return self._table(ends[rows], node=self._plan.network.ids).assign(
            mse_db=decibels(errors / predictions), air_bytes=air_bytes, energy_j=energy
        )

    def weight_table(self, rounds: int) -> pd.DataFrame | None:
        """Of the first ``rounds``. A weight is that at its row's end."""
        if not len(self._meter.watched_nodes):
            return None
        ends = self._plan.row_ends(rounds)
        rows = self._weights.kept[self._weights.kept < len(ends)]
        values = self._weights.values[: len(rows)].swapaxes(1, 2).reshape(-1, 2)
        ids = [self._plan.network.ids[node] for node in self._meter.watched_nodes]
        table = self._table(ends[rows], node=ids, tap=self._meter.watched_taps)
        true_weights = values[:, 1] if self._has_target else np.nan
        return table.assign(weight=values[:, 0], true_weight=true_weights)

    def _table(self, ends: np.ndarray, **series: list[str] | np.ndarray) -> pd.DataFrame:
        levels = {"round": ends} | series
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        table = index.to_frame(index=False)
        table.insert(1, "sample", table["round"] * self._plan.samples_per_round)
        return table
