"""Dates: in one cell, in columns of year, month and day, or in a pattern that the user gives."""

import re
from itertools import repeat
from typing import Any, Literal, NamedTuple

import numpy as np

from .....support.errors import InputError
from ..cells import as_text, is_number
from ..spellings import month_number
from ..table import Table
from .columns import DAY_OF_YEAR, HOUR, has_clocks, unit_of
from .written import DAY, ORDERS, Written, clock_seconds, days_since_1970, full_year, zone_of

# The number of digits in each field of a pattern.
_DIGITS = {"Y": 4, "j": 3} | dict.fromkeys("ymdHIMS", 2)
_PACKED = re.compile(r"(?!%Y)(%[YjymdHIMS]){2,}")
# If consecutive days are misread as consecutive months, at least this much time passes between two
# rows.
_LEAP = 27 * DAY


class Times(NamedTuple):
    seconds: np.ndarray
    kind: Literal["dates", "clock", "seconds", "counts"]


class BrokenTimes(InputError):
    """The times in some ``rows`` cannot be read."""

    def __init__(self, message: str, rows: Any = None) -> None:
        super().__init__(message)
        self.rows = rows


class TimeSource(NamedTuple):
    """The columns that hold a table's times, and the time format that the user has set."""

    table: Table
    columns: list[int]
    form: str | None
    section: str  # The section of the scenario whose key ``time_format`` gives ``form``.

    @property
    def key(self) -> str:
        return f"{self.section}.time_format"

    def decide(self, choice: str, rival: str = "", form: str = "") -> None:
        """Record how the times are read. ``form`` is the ``time_format`` that selects the rival."""
        self.table.decide("time format", choice, self.key + f' = "{form}"' * bool(form), rival)

    def refuse(self, wrong: np.ndarray, column: int, what: str) -> None:
        """Refuse the first ``wrong`` cell. ``what`` describes what the cell should have been."""
        skip = ", or skip such rows with signals.skip_broken_rows" * (self.section == "signals")
        try:
            self.table.refuse(wrong, column, f"is not {what}. Set {self.key}{skip}.")
        except InputError as error:
            raise BrokenTimes(str(error), wrong) from None


def from_dates(source: TimeSource, written: Written, clock: np.ndarray | float) -> np.ndarray:
    """Return the dates in seconds, in the order of day, month and year that fits every row.

    ``clock`` is the time of day from another column, and is added to the dates.
    """
    table, column, key = source.table, source.columns[0], source.key
    is_given = source.form in ORDERS
    zone = zone_of(table, source.columns, written.zones)
    orders = [str(source.form)] if is_given else written.orders()
    readings = {order: written.seconds(order, zone) + clock for order in orders}
    unread = min(map(np.isnan, readings.values()), key=np.count_nonzero)
    if unread.all():
        problem = (
            f"is not a date in the order {source.form}"
            if is_given
            else "is not a date in a known format"
        )
        mend = f'Set {key} to its pattern, such as "%d/%m/%Y %H:%M".'
        table.refuse(unread, column, f"{problem}. {mend}")
    source.refuse(unread, column, "a date like the others")

    fitting = {order: times for order, times in readings.items() if not np.isnan(times).any()}
    if written.is_dotted and "dmy" in fitting:  # Dates with dots never have the month first.
        fitting.pop("mdy", None)
    order = _choose_order(source, fitting)
    rivals = [ORDERS[other] for other, times in fitting.items() if (times != fitting[order]).any()]
    choice = f"dates such as {table.cell(0, column)!r}"
    choice = f"{ORDERS[order]} in {choice}" if written.numbers["is_open"].any() else choice
    source.decide(choice, " or ".join(rivals))
    return fitting[order]


def _choose_order(source: TimeSource, readings: dict[str, np.ndarray]) -> str:
    """Among the orders that fit, choose the one in which each day is followed by the next."""
    orders = list(readings)
    if len(orders) > 1 and "ymd" in orders:
        orders.remove("ymd")
        is_shortest = all(np.ptp(readings["ymd"]) < np.ptp(readings[order]) for order in orders)
        if is_shortest and _runs_on(readings["ymd"], DAY):
            return "ymd"
    if len(orders) > 1:
        # One row a day cannot decide the order: 01/02, 01/03, 01/04 may equally be monthly.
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
    """Parse dates with a ``strptime`` pattern, which may span several columns."""
    table, (first, *rest) = source.table, source.columns
    has_clock = re.search("%[HIXTc]", pattern) is not None
    is_joined = has_clock or (is_number(table.cell(0, first)) and " " in pattern)
    parts = (table.texts(column) for column in (source.columns if is_joined else [first]))
    texts = _with_zeros(list(map(" ".join, zip(*parts, strict=True))), pattern)
    seconds = _parse(source, texts, pattern)
    without_clock = re.split("[ T]%[HIXT]", pattern)[0]  # A spreadsheet leaves out the time 00:00.
    if (failed := np.flatnonzero(np.isnan(seconds))).size:
        seconds[failed] = _parse(source, [texts[row] for row in failed], without_clock)
    if np.isnan(seconds).all():
        mend = 'Correct the pattern, or give only the order: "dmy", "mdy" or "ymd".'
        raise table.error(0, f"{texts[0][:40]!r} does not fit {source.key} = {pattern!r}. {mend}")
    source.refuse(np.isnan(seconds), first, f"a date of the pattern {pattern!r}")
    zone = 0 if re.search("%[zZ]", pattern) else zone_of(table, source.columns)
    return seconds - zone + time_of_day(source, [] if is_joined else rest)


def _with_zeros(texts: list[str], pattern: str) -> list[str]:
    """Restore the leading zeros of fields that run together, as when a logger wrote 0130 as 130."""
    widths = [sum(map(_DIGITS.get, word[1::2], repeat(0))) for word in pattern.split()]
    is_packed = [bool(_PACKED.fullmatch(word)) for word in pattern.split()]
    for row, words in enumerate(map(str.split, texts) if any(is_packed) else []):
        if len(words) == len(widths):
            parts = zip(words, widths, is_packed, strict=True)
            texts[row] = " ".join(w.zfill(width * (pad and w.isdigit())) for w, width, pad in parts)
    return texts


def _parse(source: TimeSource, texts: list[str], pattern: str) -> np.ndarray:
    import pandas as pd

    try:
        dates = pd.to_datetime(texts, format=pattern, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(
            f"{source.key} = {pattern!r} is not a valid date pattern: {error}"
        ) from None
    return (dates - pd.Timestamp(0, tz="UTC").as_unit("s")).total_seconds().to_numpy(copy=True)


def from_parts(source: TimeSource) -> np.ndarray:
    """Return the times from columns of year, month and day, or of year and day of the year.

    Any further columns give the time of day.
    """
    table, (first, second, *rest) = source.table, source.columns
    year = full_year(_whole(source, first, table.loose_numbers(first), 9999, "a year", least=0))
    middle, one = table.loose_numbers(second), np.ones_like(year)
    if table.key(second) in DAY_OF_YEAR or (np.nanmax(middle, initial=0) > 31):
        day = _whole(source, second, middle, 366, "a day of the year")
        days = days_since_1970(year, one, one) + day - 1
    else:
        named = np.flatnonzero(np.isnan(middle))
        middle[named] = [month_number(name) or 0 for name in table.rows(named).texts(second)]
        month, last = _whole(source, second, middle, 12, "a month"), rest.pop(0) if rest else None
        day = one if last is None else _whole(source, last, table.loose_numbers(last), 31, "a day")
        days = days_since_1970(year, month, day)
        source.refuse(np.isnan(days), first if last is None else last, "a day of its month")
    return days * DAY + time_of_day(source, rest) - zone_of(table, source.columns)


def time_of_day(source: TimeSource, columns: list[int]) -> np.ndarray | float:
    """Return the seconds since midnight, from a clock or from hours, minutes and seconds."""
    if not columns:
        return 0.0
    if has_clocks(source.table, columns[0]):
        seconds = clock_seconds(source.table.texts(columns[0]))
        source.refuse(np.isnan(seconds), columns[0], "a time of day like the others")
        return seconds + time_of_day(source, columns[1:])
    if len(columns) == 1:
        return _from_one_number(source, columns[0])
    parts = zip(columns, (25, 60, 61), (3600, 60, 1), strict=False)
    return sum(_below(source, column, limit) * seconds for column, limit, seconds in parts)


def _from_one_number(source: TimeSource, column: int) -> np.ndarray:
    """Return the seconds since midnight from a single numeric column.

    The numbers may be hours, hhmm, hhmmss or a spreadsheet's fraction of a day. If they are none of
    these, they are taken as seconds.
    """
    table, numbers = source.table, _below(source, column, np.inf)
    if (unit := unit_of(table, column)) is not None:
        return numbers * unit
    are_whole, cells = not (numbers % 1).any(), as_text(table.data[column])
    if numbers.max() <= 1 and not (are_whole or table.key(column) in HOUR):
        return np.round(numbers * DAY, 3)
    digits = np.strings.str_len(cells).max() if np.strings.isdigit(cells).all() else 0
    if numbers.max() <= 24 and digits < 4:
        if not are_whole and (numbers % 1).max() < 0.595 and (np.round(numbers * 4, 6) % 1).any():
            source.decide("decimal hours", 'hours and minutes, which the pattern "%H.%M" reads')
        return numbers * 3600
    packed = numbers if numbers.max() > 2400 or digits == 6 else 100 * numbers
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    if max(minute.max(), second.max()) < 60 and hour.max() <= 24:
        return (hour * 60 + minute) * 60 + second
    subject = f"time in {table.named([column])}"
    table.decide(subject, "seconds since midnight", source.key, "a fraction of a second")
    return numbers


def _below(source: TimeSource, column: int, limit: float) -> np.ndarray:
    numbers = source.table.loose_numbers(column)
    source.refuse(~((numbers >= 0) & (numbers < limit)), column, "part of a time of day")
    return numbers


def _whole(
    source: TimeSource, column: int, numbers: np.ndarray, most: int, what: str, least: int = 1
) -> np.ndarray:
    source.refuse(~((numbers >= least) & (numbers <= most) & (numbers % 1 == 0)), column, what)
    return numbers.astype(np.int64)
