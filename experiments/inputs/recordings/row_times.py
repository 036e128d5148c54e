"""When each row of a recording was taken."""

import numpy as np

from ....support.errors import some, warn
from ..tables.table import Table
from ..tables.times.reader import read_times
from ..tables.times.source import BrokenTimes, Times, TimeSource
from ..tables.times.written import DAY
from .columns import is_counter
from .series import RecordingOptions

_EXACT = 1e-4  # of a step


def row_times(
    table: Table, columns: list[int], options: RecordingOptions
) -> tuple[Table, Times | None]:
    """The times, and the table without the rows whose time is broken, if they may be skipped."""
    if not columns:
        return table, None
    if len(columns) == 1 and not options.time_format and is_counter(table, columns[0]):
        return table, Times(table.numbers(columns[0]), "counts")
    while True:
        try:
            return table, read_times(TimeSource(table, columns, options.time_format, "signals"))
        except BrokenTimes as error:
            if not options.skip_broken_rows or error.rows.mean() > 0.5:
                raise
            table = table.skipping(error.rows, "broken time(s)")


def past_midnight(table: Table, times: Times | None, node: np.ndarray) -> Times:
    """A clock without dates that falls back by over twelve hours has reached the next day.

    Without any times, each node's rows are counted.
    """
    if times is None:
        warn(f"{table.source} has no time column, so each node's rows are taken as consecutive.")
        return Times(_sum_within(node, np.ones(len(node))), "counts")
    if times.kind != "clock" or times.seconds.max() > DAY:
        return times
    order = np.argsort(node, kind="stable")
    falls = np.zeros(len(node), bool)
    falls[order[1:]] = (np.diff(times.seconds[order]) < -DAY / 2) & (np.diff(node[order]) == 0)
    if falls.any():
        warn(
            f"{table.source} has no dates, so a new day begins on line {some(table.lines[falls])}."
        )
    return Times(times.seconds + DAY * _sum_within(node, falls), "clock")


def without_event_rows(
    table: Table, times: Times, values: np.ndarray
) -> tuple[Table, np.ndarray | slice]:
    """The table and the rows to keep, without those that only note an event, such as "Stopped".

    They have no reading, and fall between the steps of a logger that otherwise keeps exact time.
    """
    is_empty = np.isnan(values).all(axis=1)
    moments = np.unique(times.seconds[~is_empty]) if is_empty.any() else np.empty(0)
    if len(moments) < 3:
        return table, slice(None)
    steps = (times.seconds - moments[0]) / np.diff(moments).min()
    is_between = np.abs(steps - np.rint(steps)) > _EXACT
    if not is_between.any() or (is_between & ~is_empty).any() or is_between.mean() > 0.4:
        return table, slice(None)
    return table.skipping(is_between, "event(s) between steps"), ~is_between


def _sum_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each entry, the sum of the values of its group so far."""
    order = np.argsort(groups, kind="stable")
    running = np.append(0.0, np.cumsum(values[order]))
    sums = np.empty(len(order))
    sums[order] = running[1:] - running[np.searchsorted(groups[order], groups[order])]
    return sums
