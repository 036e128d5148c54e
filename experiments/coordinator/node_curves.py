"""Each node's errors and costs over time, and the weights that ``[watch]`` names."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ...nodes.meter import AIR_BYTES, DEVIATION, ENERGY, ERROR, MEASURES, PREDICTIONS
from ...support.later import later
from ...support.units import decibels
from ..plan.plan import Plan

# A table has at most _MOST_POINTS points in time, and fewer if it would exceed _MOST_ROWS rows.
_MOST_POINTS, _MOST_ROWS = 250, 100_000
_HISTORY = np.array([ERROR, PREDICTIONS, AIR_BYTES, ENERGY])


@np.errstate(all="ignore")  # A span may include rounds after a divergence.
def _means(batches: Sequence[np.ndarray], *index: object) -> np.ndarray:
    """Return the mean over all trials of the part of each batch's readings at ``index``."""
    parts = np.concatenate([batch[index] for batch in batches], axis=-1)  # type: ignore[index]
    return np.ascontiguousarray(parts).mean(axis=-1)


class _Thinned:
    """Means over the trials at evenly spaced rows of the curves, always with the last row."""

    def __init__(self, rows: int, series: int, *shape: int) -> None:
        points = min(_MOST_POINTS, max(1, _MOST_ROWS // max(series, 1)))
        self.kept = np.arange(rows - 1, -1, -math.ceil(rows / points))[::-1]
        self.values = np.full((len(self.kept), *shape), np.nan)

    def due(self, first_row: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the kept places that ``count`` readings fill, and which readings go there."""
        places = np.flatnonzero((first_row <= self.kept) & (self.kept < first_row + count))
        return places, self.kept[places] - first_row


class NodeCurves:
    """The records by node. A span that is run again overwrites its own rows.

    The tables are for a ``Result``, which builds them only if they are read.
    """

    def __init__(self, plan: Plan, saved: Mapping[str, np.ndarray] = {}) -> None:
        self._plan, self._meter = plan, plan.blueprint.meter
        rows, size = len(plan.row_ends(plan.rounds)), plan.network.size
        nodes, taps = len(self._meter.watched_nodes), len(self._meter.watched_taps)
        self._has_target = plan.blueprint.signals.target is not None
        self.latest_costs = np.zeros((2, size))  # Each node's bytes on air and its energy.
        self._deviations = _Thinned(rows, size, size)
        self._history = _Thinned(rows, size, len(_HISTORY), size)
        self._weights = _Thinned(rows, nodes * taps, 2 * taps, nodes)
        for name, values in saved.items():
            self.arrays[name][:] = values

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """The recorded arrays by name, for a checkpoint to copy."""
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
        """Return each node's MSD in the first ``rounds``, as a mean over each row's rounds."""
        if not self._has_target:
            return None
        ends = self._plan.row_ends(rounds)
        rows = self._deviations.kept[self._deviations.kept < len(ends)]
        msd = self._deviations.values[: len(rows)] / np.diff(ends, prepend=0)[rows, None]
        return self._table(ends[rows], {"node": self._plan.network.ids}, msd_db=decibels(msd))

    @np.errstate(all="ignore")  # A node may have made no prediction in a row.
    def history_table(self, rounds: int) -> pd.DataFrame:
        """Return each node's MSE and costs in the first ``rounds``.

        The MSE is a mean over the row's rounds, and the costs are running totals. ``scored_share``
        is the share of the row's samples that the node was scored on. It is below 1 while the node
        is off or its recording has a gap.
        """
        ends = self._plan.row_ends(rounds)
        rows = self._history.kept[self._history.kept < len(ends)]
        errors, predictions, sent, energy = self._history.values[: len(rows)].swapaxes(0, 1)
        columns = {"mse_db": decibels(errors / predictions), "air_bytes": sent, "energy_j": energy}
        samples = np.diff(ends, prepend=0)[rows, None] * self._plan.samples_per_round
        columns["scored_share"] = predictions / samples
        return self._table(ends[rows], {"node": self._plan.network.ids}, **columns)

    def weight_table(self, rounds: int) -> pd.DataFrame | None:
        """Return the watched weights in the first ``rounds``, as they are at each row's end."""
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
