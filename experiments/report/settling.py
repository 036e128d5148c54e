"""Whether a run's curve has levelled off where its "steady" figures are measured."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.units import decibels
from .run import ReportedRun

NOT_SETTLED = "not settled"
_BLOCKS = 10  # a line is fitted to so many means over the last part of the run
# A slope is steep from 1.5 times the steady figure's margin on, but within these dB a tenth.
_STEEP_MARGINS, _STEEP_DB = 1.5, (0.4, 1.0)
_STEEP_SHARE = 0.25  # of the mean pace since the start, for a curve that has hardly moved at all
_LEAST_DB = 0.01
_CLEAR = 4  # standard errors, by which a slope must stand out of the curve's own noise
# With coloured input a quick fall gives way to a slow one, too gentle to be steep. But it is
# straight, where a curve that levels off bends.
_STRAIGHT = 12  # standard errors of the last half's slope
_KEPT_SHARE = 0.4  # of that slope, in the last fifth


class _Line(NamedTuple):
    """In dB, and dB for a tenth of the run."""

    level: float
    slope: float
    slope_error: float


def has_settled(curves: pd.DataFrame, flip_at: int | None, margin_db: float | None) -> bool:
    """Judged on the MSD, or on the MSE where there is no target. Too short a curve has not."""
    column = "msd_db" if curves["msd_db"].notna().any() else "mse_db"
    end = curves["sample"].iloc[-1]
    curve = curves.set_index(10 * curves["sample"] / end)[column].dropna()  # by tenths of the run
    flip = 10 * flip_at / end if flip_at is not None and flip_at < end else 0
    last_half, last_fifth = (curve[curve.index > max(start, flip)] for start in (5, 8))
    if flip > 9 or len(last_fifth) < _BLOCKS:
        return False
    half, fifth = _fit(last_half), _fit(last_fifth)
    pace = abs(curve.iloc[0] - fifth.level) / 9
    steep = np.clip(_STEEP_MARGINS * margin_db, *_STEEP_DB) if margin_db else np.mean(_STEEP_DB)
    steep = min(steep, max(_STEEP_SHARE * pace, _LEAST_DB))
    is_steep = abs(fifth.slope) > max(steep, _CLEAR * fifth.slope_error)
    is_straight = abs(half.slope) > max(_LEAST_DB, _STRAIGHT * half.slope_error)
    return not (is_steep or (is_straight and fifth.slope / half.slope > _KEPT_SHARE))


def _fit(curve: "pd.Series[float]") -> _Line:
    tenths, powers = (
        np.array([block.mean() for block in np.array_split(values.to_numpy(), _BLOCKS)])
        for values in (curve.index, 10 ** (curve / 10))
    )
    levels, tenths = decibels(powers), tenths - tenths.mean()
    slope = tenths @ levels / (tenths @ tenths)
    scatter = np.std(levels - slope * tenths, ddof=2)
    return _Line(levels.mean(), slope, scatter / math.sqrt(tenths @ tenths))


def settled(run: ReportedRun) -> bool | None:
    """The summary's ``settled``, worked out if it has none, as in a result from before that key."""
    if "settled" in run.summary or run.summary["status"] != "complete":
        return run.summary.get("settled")
    return has_settled(
        run.curves, run.scenario.signals.flip_at, run.summary["steady_msd_margin_db"]
    )
