"""Dates: the order of their day, month and year, or the pattern that the user gives for them."""

import re

import numpy as np

from .....support.errors import InputError, warn
from ..cells import is_number
from .parts import time_of_day
from .source import TimeSource
from .written import DAY, ORDERS, Written
from .zones import warn_of_zones, zone_of

_LEAP = 27 * DAY  # the least that passes between two rows if a new day is read as a new month


def from_dates(source: TimeSource, written: Written, clock: np.ndarray | float) -> np.ndarray:
    """The dates in the one order that fits every row, with the ``clock`` of another column."""
    table, column, key = source.table, source.columns[0], source.key
    is_given = source.form in ORDERS
    zone = zone_of(table, source.columns)
    orders = [str(source.form)] if is_given else written.orders()
    readings = {order: written.seconds(order, zone) + clock for order in orders}
    unread = min(map(np.isnan, readings.values()), key=np.count_nonzero)
    if unread.all():
        problem = f"is no date in the order {source.form}" if is_given else "is no known date"
        mend = f'Set {key} to its pattern, such as "%d/%m/%Y %H:%M".'
        table.refuse(unread, column, f"{problem}. {mend}")
    source.refuse(unread, column, "a date like the others")
    warn_of_zones(table.source, written.zones)

    fitting = {order: times for order, times in readings.items() if not np.isnan(times).any()}
    if written.is_dotted and "dmy" in fitting:  # with dots, the month does not come first
        fitting.pop("mdy", None)
    order = _choose_order(source, fitting)
    if any((times != fitting[order]).any() for times in fitting.values()):
        warn(
            f"{table.source}: dates such as {table.cells[0, column]!r} are read as "
            f'{ORDERS[order]}. If that is wrong, set {key} to "dmy", "mdy" or "ymd".'
        )
    return fitting[order]


def _choose_order(source: TimeSource, readings: dict[str, np.ndarray]) -> str:
    """Of the orders that fit, the one in which the times run on from one day into the next."""
    orders = list(readings)
    if len(orders) > 1 and "ymd" in orders:
        orders.remove("ymd")
        is_shortest = all(np.ptp(readings["ymd"]) < np.ptp(readings[order]) for order in orders)
        if is_shortest and _runs_on(readings["ymd"], DAY):
            return "ymd"
    if len(orders) > 1:
        # Daily rows would not tell: 01/02, 01/03, 01/04 may as well be monthly.
        running = [order for order in orders if _runs_on(readings[order], DAY / 2)]
        if len(running) == 1:
            return running[0]
        problem = f'may have the day or the month first. Set {source.key} to "dmy" or "mdy".'
        source.table.refuse(readings["dmy"] != readings["mdy"], source.columns[0], problem)
    return orders[0]


def _runs_on(times: np.ndarray, usual_step: float) -> bool:
    steps = np.diff(np.unique(times))
    return bool(steps.size and np.median(steps) <= usual_step and steps.max() < _LEAP)


def from_pattern(source: TimeSource, pattern: str) -> np.ndarray:
    """Dates by a pattern of ``strptime``, which may span several columns."""
    table, (first, *rest) = source.table, source.columns
    has_clock = re.search("%[HIXTc]", pattern) is not None
    is_joined = has_clock or (is_number(table.cells[0, first]) and " " in pattern)
    parts = (table.texts(column) for column in (source.columns if is_joined else [first]))
    texts = list(map(" ".join, zip(*parts, strict=True)))
    seconds = _parse(source, texts, pattern)
    without_clock = re.split("[ T]%[HIXT]", pattern)[0]  # a spreadsheet leaves 00:00 out
    if (failed := np.flatnonzero(np.isnan(seconds))).size:
        seconds[failed] = _parse(source, [texts[row] for row in failed], without_clock)
    if np.isnan(seconds).all():
        raise table.error(
            0,
            f"{texts[0][:40]!r} does not fit {source.key} = {pattern!r}. Mend that, or give only "
            'the order: "dmy", "mdy" or "ymd".',
        )
    source.refuse(np.isnan(seconds), first, f"a date of the pattern {pattern!r}")
    zone = 0 if re.search("%[zZ]", pattern) else zone_of(table, source.columns)
    return seconds - zone + time_of_day(source, [] if is_joined else rest)


def _parse(source: TimeSource, texts: list[str], pattern: str) -> np.ndarray:
    import pandas as pd

    try:
        dates = pd.to_datetime(texts, format=pattern, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(f"{source.key} = {pattern!r} is no pattern of a date: {error}") from None
    return (dates - pd.Timestamp(0, tz="UTC").as_unit("s")).total_seconds().to_numpy(copy=True)
