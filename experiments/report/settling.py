"""Whether a run's curve has levelled off where its "steady" figures are measured."""

import math

import numpy as np
import pandas as pd

from ...support.units import decibels
from .run import ReportedRun

NOT_SETTLED = "not settled"
_TENTHS, _BLOCKS = 2, 10  # a line is fitted to so many means over the last tenths of the run
# A slope is steep from 1.5 times the steady figure's margin on, but within these dB a tenth.
_STEEP_MARGINS, _STEEP_DB = 1.5, (0.4, 1.0)
_STEEP_SHARE = 0.25  # of the mean pace since the start, for a curve that has hardly moved at all
_LEAST_DB = 0.01
_CLEAR = 4  # standard errors, by which a slope must stand out of the curve's own noise


def has_settled(curves: pd.DataFrame, flip_at: int | None, margin_db: float | None) -> bool:
    """Judged on the MSD, or on the MSE where there is no target. Too short a curve has not."""
    column = "msd_db" if curves["msd_db"].notna().any() else "mse_db"
    end = curves["sample"].iloc[-1]
    curves = curves.dropna(subset=column)
    start = end * (1 - _TENTHS / 10)
    if flip_at is not None and start < flip_at < end:
        if flip_at > 0.9 * end:
            return False
        start = flip_at
    last = curves[curves["sample"] > start]
    if len(last) < _BLOCKS:
        return False
    tenths, levels = (
        np.array([block.mean() for block in np.array_split(values.to_numpy(), _BLOCKS)])
        for values in (10 * last["sample"] / end, 10 ** (last[column] / 10))
    )
    levels, tenths = decibels(levels), tenths - tenths.mean()
    slope = tenths @ levels / (tenths @ tenths)
    scatter = np.std(levels - slope * tenths, ddof=2)
    pace = abs(curves[column].iloc[0] - levels.mean()) / 9
    steep = np.clip(_STEEP_MARGINS * margin_db, *_STEEP_DB) if margin_db else np.mean(_STEEP_DB)
    is_steep = abs(slope) > min(steep, max(_STEEP_SHARE * pace, _LEAST_DB))
    return not (is_steep and abs(slope) > _CLEAR * scatter / math.sqrt(tenths @ tenths))


def settled(run: ReportedRun) -> bool | None:
    """The summary's ``settled``, worked out if it has none, as in a result from before that key."""
    if "settled" in run.summary or run.summary["status"] != "complete":
        return run.summary.get("settled")
    return has_settled(
        run.curves, run.scenario.signals.flip_at, run.summary["steady_msd_margin_db"]
    )
