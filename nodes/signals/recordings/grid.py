"""Put readings made at stated times on even steps, so that a missing step becomes a gap."""

import numpy as np

from ....support.errors import warn
from ....support.tables.limits import MAX_VALUES, check_limit
from ....support.tables.table import Table

_MOST_STEPS_A_ROW = 1000
_JITTER = 0.25  # of a step


def find_steps(
    table: Table, times: np.ndarray, node: np.ndarray
) -> tuple[np.ndarray, float | None]:
    """The step on which each row falls, and the steps a unit of time if there are several."""
    order = np.lexsort((times, node))
    intervals = np.diff(times[order])[np.diff(node[order]) == 0]
    if not intervals.any():
        intervals = np.diff(np.sort(times))
    intervals = intervals[intervals > 0]
    if not intervals.size:
        return np.zeros(len(times), np.intp), None

    # A short interval is one step. The mean over all intervals then evens out the jitter.
    short = np.quantile(intervals, 0.25, method="lower")
    usual = intervals[np.rint(intervals / short) == 1].mean()
    length = intervals.sum() / np.rint(intervals / usual).sum()
    rate = 1 / float(f"{length:.9g}") if length >= 1 else float(f"{1 / length:.9g}")

    exact = (times - times.min()) * rate
    if not exact.max() <= _MOST_STEPS_A_ROW * len(times):
        stray = int(np.abs(times - np.median(times)).argmax())
        raise table.error(stray, "this time is very far from the others. Correct or remove it.")
    steps = np.rint(exact).astype(np.intp)
    if moved := np.sum(np.abs(exact - steps) > _JITTER):
        warn(f"{table.source}: moved {moved} uneven time(s) to the nearest step of {length:g}.")
    return steps, rate


def place(table: Table, steps: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Steps × columns of ``values``, which broadcast with their ``steps`` and ``columns``."""
    shape = int(steps.max()) + 1, int(columns.max()) + 1
    check_limit(table.source, shape[0] * shape[1], MAX_VALUES, "values, with its gaps")
    known = ~np.isnan(values)
    cells = (steps * shape[1] + columns)[known]
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    if repeats := len(cells) - np.count_nonzero(counts):
        warn(f"{table.source}: {repeats} reading(s) share a step with another, and are averaged.")
    if missing := shape[0] - len(np.unique(steps)):
        warn(f"{table.source}: {missing} time step(s) have no row, and are gaps.")
    sums = np.full(len(counts), -0.0)  # adding to −0 changes no bit, not even the sign of 0
    np.add.at(sums, cells, values[known])
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)
