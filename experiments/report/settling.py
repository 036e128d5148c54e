"""When a run's curve converges, and whether it is level where its "steady" figures are taken."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.units import decibels
from .run import ReportedRun, has_faults

NOT_SETTLED = "not settled"
_BLOCKS = 10  # A line is fitted to this many means over the last part of the run.
# Slopes are in dB per tenth of the run. A slope is steep if it exceeds 1.5 times the margin of the
# steady figure, but that threshold is kept between these two limits.
_STEEP_MARGINS, _STEEP_DB = 1.5, (0.4, 1.0)
# If a curve has hardly moved, this share of its mean slope since the start already counts as steep.
_STEEP_SHARE = 0.25
_LEAST_DB = 0.01
_CLEAR = 4  # A slope must exceed this many standard errors to stand out of the curve's noise.
# With coloured input, a quick fall is followed by a slow one that is too gentle to count as steep.
# That slow fall is straight, whereas a curve that levels off bends.
_STRAIGHT = 12  # The last half is straight if its slope exceeds this many standard errors.
_KEPT_SHARE = 0.4  # The fall goes on if the last fifth keeps this share of the last half's slope.


class _Line(NamedTuple):
    """A fitted line. Its level is in dB, and its slope is in dB per tenth of the run."""

    level: float
    slope: float
    slope_error: float


def has_settled(curves: pd.DataFrame, last_change: int | None, margin_db: float | None) -> bool:
    """Return whether the MSD curve, or without a target the MSE curve, has levelled off.

    A curve that is too short to judge has not settled. ``last_change`` is the sample of the last
    flip, move or fault, and only the part of the curve after it is judged.
    """
    levels, samples = curves["msd_db"].to_numpy(float), curves["sample"].to_numpy()
    if np.isnan(levels).all():
        levels = curves["mse_db"].to_numpy(float)
    end, is_known = samples[-1], ~np.isnan(levels)
    tenths, levels = 10 * samples[is_known] / end, levels[is_known]
    change = 10 * last_change / end if last_change is not None and last_change < end else 0
    last_half, last_fifth = (tenths > max(start, change) for start in (5, 8))
    if change > 9 or last_fifth.sum() < _BLOCKS:
        return False
    half, fifth = (_fit(tenths[part], levels[part]) for part in (last_half, last_fifth))
    pace = abs(levels[0] - fifth.level) / 9
    steep = np.clip(_STEEP_MARGINS * margin_db, *_STEEP_DB) if margin_db else np.mean(_STEEP_DB)
    steep = min(steep, max(_STEEP_SHARE * pace, _LEAST_DB))
    is_steep = abs(fifth.slope) > max(steep, _CLEAR * fifth.slope_error)
    is_straight = abs(half.slope) > max(_LEAST_DB, _STRAIGHT * half.slope_error)
    return not (is_steep or (is_straight and fifth.slope / half.slope > _KEPT_SHARE))


def _fit(times: np.ndarray, curve: np.ndarray) -> _Line:
    tenths, powers = (
        np.array([block.mean() for block in np.array_split(values, _BLOCKS)])
        for values in (times, 10 ** (curve / 10))
    )
    levels, tenths = decibels(powers), tenths - tenths.mean()
    slope = tenths @ levels / (tenths @ tenths)
    scatter = np.std(levels - slope * tenths, ddof=2)
    return _Line(levels.mean(), slope, scatter / math.sqrt(tenths @ tenths))


def settled(run: ReportedRun) -> bool | None:
    """Return the summary's ``settled``, or work it out if the summary lacks that key.

    It is None for a run that is not complete. It is also None with ``score_from``, because the
    figures are then means over a stated time, whether or not the curve is level.
    """
    summary, signals = run.summary, run.scenario.signals
    if (
        "settled" in summary
        or summary["status"] != "complete"
        or run.scenario.score_from is not None
    ):
        return summary.get("settled")
    curves, margin_db = run.curves, summary["steady_msd_margin_db"]
    if has_faults(summary):
        curves = curves.assign(msd_db=curves["sound_msd_db"], mse_db=curves["sound_mse_db"])
        margin_db = summary["steady_sound_msd_margin_db"]
    changes = [signals.flip_at, *(move.at for move in signals.moves)]
    changes += [time for fault in signals.faults for time in (fault.at, fault.until)]
    past = [time for time in changes if time is not None and time < summary["samples"]]
    return has_settled(curves, max(past, default=None), margin_db)


def is_under_way(run: ReportedRun) -> bool:
    """Return whether the run's steady figures need the caveat that it has not settled."""
    return not settled(run) and run.scenario.score_from is None


def samples_to_reach(curves: pd.DataFrame, level: float, column: str = "msd_db") -> float:
    """Return the interpolated sample at which a curve first falls to ``level``, or infinity."""
    values, samples = curves[column].to_numpy(), curves["sample"].to_numpy()
    if not len(below := np.flatnonzero(values <= level)):
        return math.inf
    rows = [below[0], max(below[0] - 1, 0)]
    if np.isnan(values[rows]).any():
        return float(samples[below[0]])
    return float(np.interp(level, values[rows], samples[rows]))
