"""Which columns of a table give the time, and what their names say of units and zones."""

import re
from collections.abc import Callable, Collection

import numpy as np

from ..cells import column_key, is_date, is_number
from ..spellings import clock_layout, month_number, shape_of
from ..table import Table
from .written import DAY, split_dates

_NAMED_UNITS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_NAMED_UNITS |= {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
UNITS = _NAMED_UNITS | {"milliseconds": 1e-3, "msec": 1e-3, "microseconds": 1e-6, "μs": 1e-6}
UNITS |= {"hr": 3600.0, "d": float(DAY), "days": float(DAY)}
"""The number of seconds in each unit."""

TIME_NAMES = {
    name + unit: _NAMED_UNITS.get(unit)
    for name in ("datetime", "timestamp", "time", "date")
    for unit in ("", "utc", *_NAMED_UNITS)
}
"""The names of a time column, each with the seconds in the unit that it implies, or None."""
LOOSE_TIME_NAMES = {"t": None, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
"""Names of a time column that may also mean something else, as ``t`` may mean a temperature."""

_PARTS_OF_A_SECOND = {
    name + plural: float(f"1e-{3 * power}")
    for power, prefix in enumerate(("milli", "micro", "nano"), start=1)
    for name in (f"{'mun'[power - 1]}s", f"{'mun'[power - 1]}sec", f"{prefix}second", prefix)
    for plural in ("", "s")
}
_YEAR = ("year", "yyyy", "yy", "yr", "jahr", "annee", "ano", "anno")
_MONTH = ("month", "mm", "mo", "mon", "monat", "mois", "mes", "mese")
_DAY = ("day", "dd", "dy", "tag", "jour", "dia", "giorno")
DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday")
HOUR = ("hour", "hh", "hr", "hhmm", "hhmmss", "hrmn", "stunde", "heure", "hora", "ora")
_MINUTE = ("minute", "min", "mn", "mi", "mm")
_SECOND = ("second", "sec", "ss")
PART_NAMES = (*_YEAR[:3], *_MONTH[:2], *_DAY[:2], *HOUR[:2], "yyyymmdd")
"""The column names that most clearly denote a part of a date."""

_UNIT_IN_NAME = re.compile(r"[\s_(\[/](\w+)[)\]]?$")
_SINCE_1970 = re.compile(r"\d{9,10}")
_COMPACT = re.compile(r"(\d{8}|\d{10}|\d{12}|\d{14}|\d{17})(\.0+)?")


def find_time_columns(table: Table, taken: Collection[int], key: str = "") -> list[int]:
    """Return the columns that give the time of each row.

    The result is one column of times, or the columns of a date followed by those of the time of
    day. Columns are recognised by their names, or else by their cells. The columns in ``taken``
    already have another role. If ``key``, the scenario key that chooses the time column, is given,
    a warning names any other column that is equally plausible.
    """
    free = [column for column in range(table.width) if column not in taken]
    named = _named(table, free, TIME_NAMES)
    if named is None and (parts := _date_parts(table, free)):
        return parts + _time_of_day(table, [c for c in free if c not in parts], parts)
    dated = [column for column in free if has_times(table, column)]
    moving = [column for column in dated if len(set(table.sample(column))) > 1]
    loose = _named(table, free, LOOSE_TIME_NAMES) if named is None else None
    named = loose if loose is not None and (not dated or _runs_one_way(table, loose)) else named
    first = next(iter(moving or dated), None) if named is None else named
    found = [] if first is None else with_other_parts(table, first, free)
    is_settled = not key or (named is not None and not set(found).isdisjoint(dated))
    if not is_settled and (rivals := [column for column in moving if column not in found]):
        table.decide("time column", found, key, table.named(rivals))
    return found


def with_other_parts(table: Table, column: int, free: list[int]) -> list[int]:
    """Return ``column`` together with the columns that complete its times.

    A time of day is completed by a date, a date by a time of day, and whole seconds by a column of
    milliseconds, microseconds or nanoseconds.
    """
    found = _with_date_or_time(table, column, free)
    last = found[-1]
    if last + 1 in free and table.name(last + 1).lower() in _PARTS_OF_A_SECOND:
        first_cells = table.head(100)[:, last].tolist()
        is_whole = has_times(table, last) or all(map(_SINCE_1970.fullmatch, first_cells))
        if is_whole and len(set(first_cells)) < len(first_cells):
            return [*found, last + 1]
    return found


def _with_date_or_time(table: Table, column: int, free: list[int]) -> list[int]:
    others = [other for other in free if other != column]
    # A time of day such as 10.05.00 could also be read as a date.
    is_named_clock = table.key(column) == "time" and has_clocks(table, column)
    if _has_only_days(table, column) and not is_named_clock:
        return [column, *_time_of_day(table, others, [column])]
    if not (has_clocks(table, column) or _most(table.sample(column), is_number)):
        return [column]
    days = [other for other in others if _has_only_days(table, other)]
    days.sort(key=lambda other: (table.key(other) != "date", abs(other - column)))
    date = days[:1] or _date_parts(table, others)
    return [*date, column] if date and _is_time_of_day(table, column, date) else [column]


def has_times(table: Table, column: int) -> bool:
    """Return whether a column holds dates or times of day, judging only by its cells."""
    cells = table.sample(column)
    # This shortcut avoids the slower tests for columns of readings.
    if all(len(cell) < 8 and is_number(cell) for cell in cells[:3]):
        return False
    return _most(cells, is_date) or (len(set(cells)) > 1 and _are_compact(cells))


def has_clocks(table: Table, column: int) -> bool:
    """Return whether a column holds times of day or durations."""
    return _most(table.sample(column), lambda cell: clock_layout(shape_of(cell)) is not None)


def is_part(table: Table, column: int) -> bool:
    """Return whether a column's name denotes a part of a date."""
    return table.key(column) in (*_YEAR, *DAY_OF_YEAR, "month", "day", "hour", "minute", "second")


def unit_of(table: Table, column: int) -> float | None:
    """Return the seconds in the unit that a column's name or its row of units gives, or None."""
    # Durations are converted to seconds when they are read as numbers.
    if table.data[column].dtype.kind == "m":
        return 1.0
    if seconds := (TIME_NAMES | LOOSE_TIME_NAMES | _PARTS_OF_A_SECOND).get(table.key(column)):
        return seconds
    in_name = _UNIT_IN_NAME.search(table.name(column))
    words = [*table.unit(column).split()[:1], in_name[1] if in_name else ""]
    return next((UNITS[key] for key in map(column_key, words) if key in UNITS), None)


def _named(table: Table, free: list[int], names: Collection[str]) -> int | None:
    keys = {table.key(column) for column in free}
    return table.find(name for name in names if name in keys)


def _most(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _are_compact(cells: list[str]) -> bool:
    """Return whether all cells are dates from 1900 to 2099 that are written in digits only."""
    if not cells or not all(_COMPACT.fullmatch(c) and c[:2] in ("19", "20") for c in cells):
        return False
    return not np.isnan(split_dates([cell.partition(".")[0] for cell in cells]).seconds()).any()


def _has_only_days(table: Table, column: int) -> bool:
    """Return whether a column holds dates that have no time of day other than midnight."""
    cells = table.sample(column)
    if table.key(column) == "date" and _most(cells, re.compile(r"\d{5,6}(\.0+)?").fullmatch):
        return True  # These are a spreadsheet's day numbers, or YYMMDD.
    if _are_compact(cells):
        cells = [cell.partition(".")[0] for cell in cells]
    elif not has_times(table, column):
        return False
    written = split_dates(cells)
    exist = any(np.mean(np.isnan(written.seconds(order))) < 0.25 for order in written.orders())
    return exist and not np.nansum(written.numbers["clock"])


def _date_parts(table: Table, free: list[int]) -> list[int]:
    """Return the columns of year, month and day, or of year and day of the year, or no columns."""

    def first(names: Collection[str], least: int, most: int) -> list[int]:
        def fits(cell: str) -> bool:
            number = float(cell) if re.fullmatch(r"\d+(\.0+)?", cell) else month_number(cell)
            return number is not None and least <= number <= most

        named = (column for column in free if table.key(column) in names)
        return [column for column in named if _most(table.sample(column), fits)][:1]

    year, month, day = first(_YEAR, 0, 9999), first(_MONTH, 1, 12), first(_DAY, 1, 31)
    if year and month and day:
        return year + month + day
    day_of_year = first(DAY_OF_YEAR, 1, 366)
    return year + day_of_year if year and day_of_year else []


def _time_of_day(table: Table, free: list[int], date: list[int]) -> list[int]:
    """Return the column of a time of day, or the columns of the hour and any minute and second."""
    nearest = sorted(free, key=lambda column: abs(column - date[-1] - 0.5))
    for column in nearest:
        is_beside = abs(column - date[-1]) == 1 or table.key(column) in HOUR
        if is_beside and has_clocks(table, column):
            return [column]
    found = [column for column in nearest if table.key(column) in HOUR][:1]
    if not (found and _most(table.sample(found[0]), is_number)):
        return []
    # A column "min" may hold a minimum, so it counts only if it is next to the hour.
    for names in _MINUTE, _SECOND:
        named = [c for c in free if table.key(c) in names and c not in found]
        beside = [c for c in named if abs(c - found[-1]) == 1 or table.key(c) == names[0]]
        if not beside:
            break
        found.append(beside[0])
    return found


def _is_time_of_day(table: Table, column: int, date: list[int]) -> bool:
    """Return whether a column holds times of day rather than a running time.

    Plain numbers are times of day if they have leading zeros, or start again when the date changes.
    """
    if has_clocks(table, column):
        return True
    cells = table.sample(column)
    if any(re.fullmatch(r"0\d{3}(\d\d)?", cell) for cell in cells):
        return True
    times = table.loose_numbers(column)
    if not np.nanmax(times) < 24e4 or np.nanmin(times) < 0:
        return False
    days = [table.data[part] for part in date]
    is_next_day = np.any([day[1:] != day[:-1] for day in days], axis=0)
    if not is_next_day.any():
        return unit_of(table, column) is None and _are_compact(table.sample(date[0]))
    steps = np.diff(times)
    direction = np.sign(np.sum(np.sign(steps[~is_next_day])))
    return bool(np.mean(steps[is_next_day] * direction <= 0) > 0.5)


def _runs_one_way(table: Table, column: int) -> bool:
    steps = np.diff(table.loose_numbers(column))
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9) if len(steps) else True
