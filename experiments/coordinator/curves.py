"""The curves of a run. They have one row for each stride, which is a fixed number of rounds."""

import numpy as np
import pandas as pd

from ...nodes import meter
from ...support.units import decibels
from ..plan.plan import Plan
from .intervals import half_interval, widened

_SOUND = [f"sound_{meter.SUMS[measure]}" for measure in meter.SOUND_SUMS]
# For each of these sums, another column holds half the width of its 95% confidence interval.
_MARGINS = {
    "deviation": "deviation_margin",
    "error": "error_margin",
    "excess_error": "excess_margin",
    "sound_deviation": "sound_deviation_margin",
    "sound_error": "sound_error_margin",
}
COLUMNS = *meter.MEASURES, *_SOUND, *_MARGINS.values(), *meter.OWN_SUMS


class Curves:
    """The curves as means over the trials. A span that is run again overwrites its own rows."""

    def __init__(self, plan: Plan, saved: np.ndarray | None = None) -> None:
        self._plan, self._stride = plan, plan.blueprint.meter.stride
        settings = plan.blueprint.meter
        self._summed = [*meter.MEASURES, *_SOUND * bool(len(settings.faulty_nodes))]
        self._summed += meter.OWN_SUMS * settings.has_own_measure
        self.rows = np.zeros((plan.rounds // self._stride + 1, len(COLUMNS)))
        if saved is not None:
            self.rows[:] = saved

    @np.errstate(all="ignore")  # A span may include rounds after a divergence.
    def record(self, first: int, readings: np.ndarray) -> None:
        rows = self.rows[first // self._stride :][: len(readings)]
        rows[:, [COLUMNS.index(name) for name in self._summed]] = readings.mean(axis=-1)
        for place, name in enumerate(self._summed):
            if name in _MARGINS:
                rows[:, COLUMNS.index(_MARGINS[name])] = half_interval(readings[:, place])

    @np.errstate(all="ignore")  # A stride may have no prediction.
    def table(self, rounds: int) -> pd.DataFrame:
        """Return the curves of the first ``rounds``. An error is the mean over its row's rounds."""
        ends = self._plan.row_ends(rounds)
        rows = dict(zip(COLUMNS, self.rows[: len(ends)].T, strict=True))
        if_target = np.nan if self._plan.blueprint.signals.target is None else 1
        lengths, nodes = np.diff(ends, prepend=0) * if_target, self._plan.network.size
        means = {
            "msd": ("deviation", lengths * nodes),
            "mse": ("error", rows["predictions"]),
            "emse": ("excess_error", rows["excess_count"] * if_target),
        }
        if faulty := len(self._plan.blueprint.meter.faulty_nodes):
            means["sound_msd"] = "sound_deviation", lengths * (nodes - faulty)
            means["sound_mse"] = "sound_error", rows["sound_predictions"]
        columns = {"round": ends, "sample": ends * self._plan.samples_per_round}
        bands = {}
        for name, (summed, count) in means.items():
            mean, margin = rows[summed] / count, widened(rows[_MARGINS[summed]] / count, self._plan)
            columns[f"{name}_db"] = decibels(mean)
            # With few trials the interval can reach below zero, which has no value in dB. Its
            # lower end is therefore held at most 10 dB below the mean.
            bands[f"{name}_low_db"] = decibels(np.maximum(mean - margin, mean / 10))
            bands[f"{name}_high_db"] = decibels(mean + margin)
        table = columns | {name: rows[name] for name in meter.TOTALS} | bands
        order = sorted(table, key=lambda name: (name.startswith("sound"), "emse" in name))
        if self._plan.blueprint.meter.has_own_measure:
            table["measure"], order = rows["measure"] / rows["measure_count"], [*order, "measure"]
        # The columns of earlier releases come first, so that they keep their positions.
        return pd.DataFrame({name: table[name] for name in order})

    @np.errstate(all="ignore")
    def widening(self, rounds: int, summed: str = "deviation") -> float:
        """Return the factor by which ``widened`` grows the intervals in the run's last tenth."""
        ends = self._plan.row_ends(rounds)
        own = self.rows[: len(ends), COLUMNS.index(_MARGINS[summed])] / np.diff(ends, prepend=0)
        last = slice(-max(1, len(ends) // 10), None)
        ratio = np.linalg.norm(widened(own, self._plan)[last]) / np.linalg.norm(own[last])
        return float(ratio) if np.isfinite(ratio) else 1.0

    def totals(self, rounds: int) -> np.ndarray:
        """Return the meter's sums over the first ``rounds``."""
        return self.rows[: len(self._plan.row_ends(rounds)), : len(meter.SUMS)].sum(axis=0)
