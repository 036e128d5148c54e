"""Times that are spread over columns: year, month and day, and then the time of day."""

import numpy as np

from .....support.errors import warn
from ..spellings import month_number
from .columns import has_clocks, is_day_of_year, is_hour, unit_of
from .source import TimeSource
from .written import DAY, clock_seconds, days_since_1970, full_year
from .zones import zone_of


def from_parts(source: TimeSource) -> np.ndarray:
    """Columns of the year, the month and the day, or of the year and its day; then the time."""
    table, (first, second, *rest) = source.table, source.columns
    year = full_year(_whole(source, first, table.loose_numbers(first), 9999, "a year", least=0))
    middle, one = table.loose_numbers(second), np.ones_like(year)
    if is_day_of_year(table, second) or (np.nanmax(middle, initial=0) > 31):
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
    """The seconds since midnight, from a clock, or from hours, minutes and seconds."""
    if not columns:
        return 0.0
    if has_clocks(source.table, columns[0]):
        return from_clock(source, columns[0]) + time_of_day(source, columns[1:])
    if len(columns) == 1:
        return _from_one_number(source, columns[0])
    parts = zip(columns, (25, 60, 61), (3600, 60, 1), strict=False)
    return sum(_below(source, column, limit) * seconds for column, limit, seconds in parts)


def from_clock(source: TimeSource, column: int) -> np.ndarray:
    seconds = clock_seconds(source.table.texts(column))
    source.refuse(np.isnan(seconds), column, "a time of day like the others")
    return seconds


def _from_one_number(source: TimeSource, column: int) -> np.ndarray:
    """Hours, hhmm, hhmmss, a share of the day as spreadsheets have it, or else seconds."""
    table, numbers = source.table, _below(source, column, np.inf)
    if (unit := unit_of(table, column)) is not None:
        return numbers * unit
    are_whole, cells = not (numbers % 1).any(), table.cells[:, column]
    if numbers.max() <= 1 and not (are_whole or is_hour(table, column)):
        return np.round(numbers * DAY, 3)
    digits = np.strings.str_len(cells).max() if np.strings.isdigit(cells).all() else 0
    if numbers.max() <= 24 and digits < 4:
        return numbers * 3600
    packed = numbers if numbers.max() > 2400 or digits == 6 else 100 * numbers
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    if max(minute.max(), second.max()) < 60 and hour.max() <= 24:
        return (hour * 60 + minute) * 60 + second
    warn(f"{table.source}: {table.name(column)!r} is read as the seconds since midnight.")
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
