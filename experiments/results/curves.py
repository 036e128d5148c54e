"""The curves of a run, thinned to one row for each stride of rounds."""

import numpy as np
import pandas as pd

from ...nodes import meter
from ...support.units import decibels
from ..plan.plan import Plan
from .intervals import half_interval, widened

# After the measures come half the 95% intervals of three of them.
COLUMNS = *meter.MEASURES, "deviation_margin", "error_margin", "excess_margin"
_MSD_MARGIN, _MSE_MARGIN, _EMSE_MARGIN = range(len(meter.MEASURES), len(COLUMNS))


class Curves:
    """Means over the trials. A span that is run again writes the same rows again."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._stride = plan, plan.blueprint.meter.stride
        self.rows = np.zeros((plan.rounds // self._stride + 1, len(COLUMNS)))

    @np.errstate(all="ignore")  # a span may hold the rounds after a divergence
    def record(self, first: int, readings: np.ndarray) -> None:
        rows = self.rows[first // self._stride :][: len(readings)]
        rows[:, : len(meter.MEASURES)] = readings.mean(axis=-1)
        rows[:, _MSD_MARGIN] = half_interval(readings[:, meter.DEVIATION])
        rows[:, _MSE_MARGIN] = half_interval(readings[:, meter.ERROR])
        rows[:, _EMSE_MARGIN] = half_interval(readings[:, meter.EXCESS_ERROR])

    @np.errstate(all="ignore")  # a stride may have no prediction
    def table(self, rounds: int) -> pd.DataFrame:
        """The curves of the first ``rounds``. Errors are means over each row's rounds."""
        ends = self._plan.row_ends(rounds)
        rows = self.rows[: len(ends)].T
        deviations = np.diff(ends, prepend=0) * self._plan.network.size
        if_target = np.nan if self._plan.blueprint.signals.target is None else 1
        columns = {"round": ends, "sample": ends * self._plan.samples_per_round}
        bands = {}
        for name, total, margin, count in (
            ("msd", rows[meter.DEVIATION], rows[_MSD_MARGIN], deviations * if_target),
            ("mse", rows[meter.ERROR], rows[_MSE_MARGIN], rows[meter.PREDICTIONS]),
            (
                "emse",
                rows[meter.EXCESS_ERROR],
                rows[_EMSE_MARGIN],
                rows[meter.EXCESS_COUNT] * if_target,
            ),
        ):
            columns[f"{name}_db"] = decibels(total / count)
            mean, margin = total / count, widened(margin / count, self._plan)
            # With few trials the interval can reach below zero; it is cut 10 dB down.
            bands[f"{name}_low_db"] = decibels(np.maximum(mean - margin, mean / 10))
            bands[f"{name}_high_db"] = decibels(mean + margin)
        columns["message_bytes"] = rows[meter.MESSAGE_BYTES]
        columns["air_bytes"] = rows[meter.AIR_BYTES]
        columns["energy_j"] = rows[meter.ENERGY]
        table = pd.DataFrame(columns | bands)
        return table[sorted(table, key=lambda name: name.startswith("emse"))]  # older ones first

    @np.errstate(all="ignore")
    def widening(self, rounds: int) -> float:
        """By how much the MSD's intervals are widened in the last tenth of the first ``rounds``."""
        ends = self._plan.row_ends(rounds)
        own = self.rows[: len(ends), _MSD_MARGIN] / np.diff(ends, prepend=0)
        last = slice(-max(1, len(ends) // 10), None)
        ratio = np.linalg.norm(widened(own, self._plan)[last]) / np.linalg.norm(own[last])
        return float(ratio) if np.isfinite(ratio) else 1.0

    def totals(self, rounds: int) -> np.ndarray:
        """The meter's sums over the first ``rounds``."""
        return self.rows[: len(self._plan.row_ends(rounds)), : len(meter.SUMS)].sum(axis=0)
