"""Put readings made at stated times on even steps, so that a missing step becomes a gap."""

import numpy as np

from ....support.errors import InputError, warn
from ..tables.limits import MAX_VALUES, check_limit
from .series import Readings, Series

_MOST_STEPS_A_ROW = 1000
_JITTER = 0.25  # of a step
_STEADY = 0.8  # how alike the places of a node's readings within their steps are, from 0 to 1


def on_grid(readings: Readings | Series, rate: float | None = None) -> Series:
    """The series of ``readings``. One that is on its steps already stays as it is."""
    if isinstance(readings, Series):
        return readings
    times, kind = readings.times
    rate = rate or find_rate(readings)
    steps = np.zeros(len(times), np.intp) if rate is None else _find_steps(readings, rate)
    columns = readings.node[:, None] + np.arange(readings.values.shape[1])
    values = _place(readings.source, steps[:, None], columns, readings.values)
    rate, start = (None, None) if kind == "counts" else (rate, float(times.min()))
    return Series(
        values, readings.labels, rate, start, kind == "dates", columns_read=readings.columns_read
    )


def find_rate(readings: Readings) -> float | None:
    """The steps in a unit of time, or None if all rows have the same time."""
    times, node = readings.times.seconds, readings.node
    order = np.lexsort((times, node))
    intervals = np.diff(times[order])[np.diff(node[order]) == 0]
    if not intervals.any():
        intervals = np.diff(np.sort(times))
    intervals = intervals[intervals > 0]
    if not intervals.size:
        return None

    # A short interval is one step. The mean over all intervals then evens out the jitter.
    short = np.quantile(intervals, 0.25, method="lower")
    usual = intervals[np.rint(intervals / short) == 1].mean()
    length = intervals.sum() / np.rint(intervals / usual).sum()
    return 1 / float(f"{length:.9g}") if length >= 1 else float(f"{1 / length:.9g}")


def _find_steps(readings: Readings, rate: float) -> np.ndarray:
    times = readings.times.seconds
    exact = (times - times.min()) * rate
    if not exact.max() <= _MOST_STEPS_A_ROW * len(times):
        stray = int(np.abs(times - np.median(times)).argmax())
        raise InputError(
            f"{readings.quote(stray)} is very far from the other times. If it is misread, set "
            "signals.time_format. To skip its row, add it to signals.missing."
        )
    steps = np.rint(exact).astype(np.intp)
    is_moved = np.abs(exact - steps) > _JITTER
    if is_moved.any():
        warn(
            f"{readings.source}: moved {is_moved.sum()} uneven time(s) to the nearest step of "
            f"{1 / rate:g}."
        )
        by_node = np.argsort(readings.node, kind="stable")
        for rows in np.split(by_node, np.flatnonzero(np.diff(readings.node[by_node])) + 1):
            if is_moved[rows].any():
                steps[rows] = _in_own_rhythm(exact[rows], steps[rows])
    return steps


def _in_own_rhythm(exact: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """The steps of one node.

    If its clock ticks half-way between two steps, the nearest step is now the one before and now
    the one after, which would make up gaps. All its readings then go the same way.
    """
    beat = np.exp(2j * np.pi * exact).mean()
    phase = np.angle(beat) / (2 * np.pi)
    if abs(beat) < _STEADY or abs(phase) < 0.5 - _JITTER / 2:
        return nearest
    shifted = np.maximum(np.rint(exact - phase), 0).astype(np.intp)
    shared, still_shared = (len(steps) - len(np.unique(steps)) for steps in (nearest, shifted))
    return shifted if 10 * shared >= len(exact) and 10 * still_shared <= shared else nearest


def _place(source: str, steps: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Steps × columns of ``values``, which broadcast with their ``steps`` and ``columns``."""
    shape = int(steps.max()) + 1, int(columns.max()) + 1
    check_limit(source, shape[0] * shape[1], MAX_VALUES, "values, with its gaps")
    known = ~np.isnan(values)
    cells = (steps * shape[1] + columns)[known]
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    if repeats := len(cells) - np.count_nonzero(counts):
        mend = " If they are not alike, set signals.where, node_column or time_column."
        warn(
            f"{source}: {repeats} reading(s) share a step with another, and are averaged."
            + (mend if 4 * repeats >= len(cells) else "")
        )
    if missing := shape[0] - np.count_nonzero(np.bincount(steps.ravel())):
        warn(f"{source}: {missing} time step(s) have no row, and are gaps.")
    sums = np.full(len(counts), -0.0)  # adding to −0 changes no bit, not even the sign of 0
    np.add.at(sums, cells, values[known])
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)
