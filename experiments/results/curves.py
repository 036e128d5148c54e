"""The curves of a run, thinned to one row for each stride of rounds."""

import numpy as np
import pandas as pd

from ...nodes import meter
from ...support.units import decibels
from ..plan.plan import Plan

# After the measures come half the 95% intervals of two of them.
COLUMNS = *meter.MEASURES, "deviation_margin", "error_margin"
_MSD_MARGIN, _MSE_MARGIN = range(len(meter.MEASURES), len(COLUMNS))


def half_interval(values: np.ndarray) -> np.ndarray:
    """Half the 95% confidence interval of the mean over the last axis; NaN for one value."""
    from scipy.special import stdtrit

    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    return stdtrit(count - 1, 0.975) * values.std(axis=-1, ddof=1) / np.sqrt(count)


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

    @np.errstate(all="ignore")  # a stride may have no prediction
    def table(self, rounds: int) -> pd.DataFrame:
        """The curves of the first ``rounds``. MSD and MSE are means over each row's rounds."""
        ends = self._plan.row_ends(rounds)
        rows = self.rows[: len(ends)].T
        deviations = np.diff(ends, prepend=0) * self._plan.network.size
        if self._plan.blueprint.signals.target is None:
            deviations = deviations * np.nan
        columns = {"round": ends, "sample": ends * self._plan.samples_per_round}
        bands = {}
        for name, total, margin, count in (
            ("msd", rows[meter.DEVIATION], rows[_MSD_MARGIN], deviations),
            ("mse", rows[meter.ERROR], rows[_MSE_MARGIN], rows[meter.PREDICTIONS]),
        ):
            columns[f"{name}_db"] = decibels(total / count)
            # With few trials the interval can reach below zero; it is cut 10 dB down.
            bands[f"{name}_low_db"] = decibels(np.maximum(total - margin, total / 10) / count)
            bands[f"{name}_high_db"] = decibels((total + margin) / count)
        columns["message_bytes"] = rows[meter.MESSAGE_BYTES]
        columns["air_bytes"] = rows[meter.AIR_BYTES]
        columns["energy_j"] = rows[meter.ENERGY]
        return pd.DataFrame(columns | bands)

    def totals(self, rounds: int) -> np.ndarray:
        """The meter's sums over the first ``rounds``."""
        return self.rows[: len(self._plan.row_ends(rounds)), : len(meter.SUMS)].sum(axis=0)
