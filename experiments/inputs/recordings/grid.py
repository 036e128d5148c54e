"""Placing timed readings on an even time grid, on which a step with no reading is a gap."""

import numpy as np

from ....support.errors import InputError, warn
from ....support.units import parse_duration
from ..checks import check_step
from ..tables.limits import MAX_VALUES, check_limit
from .series import Readings, RecordingOptions, Series

_MOST_STEPS_A_ROW = 1000
_JITTER = 0.25  # A time may be off its step by this fraction of a step.
# A clock is steady if the phases of its readings within their steps agree this well, on a scale
# from 0 to 1.
_STEADY = 0.8


def on_grid(
    readings: Readings | Series, options: RecordingOptions, rate: float | None = None
) -> Series:
    """Return ``readings`` as an evenly spaced series. A `Series` is returned unchanged."""
    if isinstance(readings, Series):
        return readings
    (times, kind), step = readings.times, options.time_step
    if step:
        rate = 1 / (parse_duration(step).amount if isinstance(step, str) else step)
    rate = rate or find_rate(readings, is_checked=not options.hold)
    steps = np.zeros(len(times), np.intp)
    if rate is not None:
        steps = _find_steps(readings, rate, may_be_sparse=bool(step or options.hold))
    values = _place(readings, steps, bool(options.hold))
    rate, start = (None, None) if kind == "counts" else (rate, float(times.min()))
    return Series(values, readings.labels, rate, start, kind == "dates")


def find_rate(readings: Readings, is_checked: bool = False) -> float | None:
    """Return the number of steps per unit of time, or None if all rows have the same time."""
    times, node = readings.times.seconds, readings.node
    order = np.lexsort((times, node))
    intervals = np.diff(times[order])[np.diff(node[order]) == 0]
    if not intervals.any():
        intervals = np.diff(np.sort(times))
    intervals = intervals[intervals > 0]
    if not intervals.size:
        return None

    def evenness(step: float) -> float:
        turns = 2 * np.pi * (times - times.min()) / step
        return np.hypot(*(np.bincount(node, wave(turns)) for wave in (np.cos, np.sin))).sum()

    # The short intervals are taken to be one step. Averaging over all intervals then evens out the
    # jitter.
    single = intervals[np.rint(intervals / np.quantile(intervals, 0.25, method="lower")) == 1]
    length = intervals.sum() / np.rint(intervals / single.mean()).sum()
    # A few rows between the steps distort that average, so a step that ignores them may fit more
    # rows.
    if intervals.min() < (1 - _JITTER) * length:
        usual = np.quantile(single, 0.5, method="lower")
        counts = intervals / single[np.abs(single / usual - 1) < _JITTER].mean()
        fit = counts > 1 - _JITTER
        best = max(usual, intervals[fit].sum() / np.rint(counts[fit]).sum(), key=evenness)
        enough = max(evenness(length) + len(times) / 50 + 1, _STEADY * len(times))
        length = best if evenness(best) > enough else length
    if is_checked:
        check_step(readings.source, intervals, length)
    # A float that holds seconds since 1970 has few digits left for fractions of a second, so the
    # result is rounded to the digits that are reliable.
    noise = 2 * np.spacing(np.abs(times).max()) / np.ptp(times) * (times % 1).any()
    digits = max(int(-np.log10(max(noise, 1e-9))), 3)
    return 1 / float(f"{length:.{digits}g}") if length >= 1 else float(f"{1 / length:.{digits}g}")


def _find_steps(readings: Readings, rate: float, may_be_sparse: bool) -> np.ndarray:
    times = readings.times.seconds
    exact = (times - times.min()) * rate
    if not (may_be_sparse or exact.max() <= _MOST_STEPS_A_ROW * len(times)):
        stray = readings.quotes[times[np.abs(times - np.median(times)).argmax()]]
        raise InputError(
            f"{stray} is very far from the other times. If it was misread, set "
            "signals.time_format. To skip its row, add the time to signals.missing. If the rows "
            "really are this unevenly spaced, set signals.time_step."
        )
    what = f"values, counting its gaps, at a signals.time_step of {1 / rate:g}"
    check_limit(readings.source, (exact.max() + 1) * readings.width, MAX_VALUES, what)
    steps = np.rint(exact).astype(np.intp)
    is_moved = np.abs(exact - steps) > _JITTER
    if is_moved.any():
        moved = f"moved {is_moved.sum()} uneven time(s)"
        warn(f"{readings.source}: {moved} to the nearest step of {1 / rate:g}.")
        by_node = np.argsort(readings.node, kind="stable")
        for rows in np.split(by_node, np.flatnonzero(np.diff(readings.node[by_node])) + 1):
            if is_moved[rows].any():
                steps[rows] = _in_own_rhythm(exact[rows], steps[rows])
    return steps


def _in_own_rhythm(exact: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Return the step of each reading of one node.

    If the node's clock ticks half-way between two steps, the nearest step is sometimes the earlier
    and sometimes the later one, which would create false gaps. In that case all the node's readings
    are rounded in the same direction.
    """
    beat = np.exp(2j * np.pi * exact).mean()
    phase = np.angle(beat) / (2 * np.pi)
    if abs(beat) < _STEADY or abs(phase) < 0.5 - _JITTER / 2:
        return nearest
    shifted = np.maximum(np.rint(exact - phase), 0).astype(np.intp)
    shared, still_shared = (len(steps) - len(np.unique(steps)) for steps in (nearest, shifted))
    return shifted if 10 * shared >= len(exact) and 10 * still_shared <= shared else nearest


def _place(readings: Readings, steps: np.ndarray, is_held: bool) -> np.ndarray:
    """Return the readings as steps × nodes.

    Readings that share a step are averaged. If values are held, the last reading is used instead.
    """
    source, values, shape = readings.source, readings.values, (steps.max() + 1, readings.width)
    order = np.argsort(readings.times.seconds, kind="stable") if is_held else slice(None)
    if missing := not is_held and shape[0] - np.count_nonzero(np.bincount(steps)):
        warn(f"{source}: {missing} time step(s) have no row, and are gaps.")
    firsts, placed = steps * shape[1] + readings.node, np.full(shape[0] * shape[1], np.nan)
    if np.bincount(firsts).max() == 1:  # No two rows share a step and a node.
        placed.reshape(-1, values.shape[1])[firsts // values.shape[1]] = values
        return placed.reshape(shape)
    cells = firsts[order, None] + np.arange(values.shape[1])
    cells, values = cells[known := ~np.isnan(values[order])], values[order][known]
    placed[cells] = values
    if repeats := not is_held and len(cells) - np.count_nonzero(~np.isnan(placed)):
        mend = " If they belong to different series, set signals.where, node_column or time_column."
        mend *= bool(4 * repeats >= len(cells))
        warn(f"{source}: {repeats} reading(s) share a step with another, and are averaged.{mend}")
        counts, sums = (np.bincount(cells, weights, len(placed)) for weights in (None, values))
        placed = np.where(counts > 1, sums / counts.clip(1), placed)
    return placed.reshape(shape)
