"""Reading the time of each row in seconds.

Dates count from 1970, and are in UTC unless they name a zone. A plain number may be a running time,
a count of seconds or days since some date, or the digits of a date.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..cells import is_number
from ..frames import IN_UTC
from ..table import Table
from . import dates
from .columns import UNITS, has_clocks, has_times, unit_of
from .dates import Times, TimeSource, from_dates, time_of_day
from .written import DAY, FIRST_SHORT_YEAR, ORDERS, Written, split_dates, zone_of

# The day number that each program gives to 1 January 1970.
_DAY_1970 = {"excel": 25_569, "excel1904": 24_107, "matlab": 719_529}
# These formats have whole seconds in one column, and this many parts of a second in another.
_TWO_COUNTS = {"s+ms": 1e3, "s+us": 1e6, "s+ns": 1e9}
_PARTS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_LOGGER_STEPS = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)  # seconds
_DAYS_TO_2100 = 47_431
# Seconds in this range are taken to count from 1970, and mean the years 1973 to 5138.
_EPOCHS = 1e8, 1e11
_YEAR_2100 = _DAYS_TO_2100 * DAY
_YEAR = 365.25 * DAY


def check_format(form: str) -> str:
    """Validate the value of a ``time_format`` key, and return it in its standard spelling."""
    known = (*ORDERS, *_DAY_1970, *_TWO_COUNTS, *UNITS)
    if "%" not in form and form.strip().lower() not in known:
        raise ValueError(f'should be one of {", ".join(known)}, or a pattern such as "%d/%m/%Y"')
    return form if "%" in form else form.strip().lower()


def read_times(source: TimeSource) -> Times:
    table, (first, *rest) = source.table, source.columns
    if (times := table.data[first]).dtype.kind == "m":
        return Times(table.numbers(first), "seconds")
    if times.dtype.kind == "M":
        seconds = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        zone = 0 if table.name(first).endswith(IN_UTC) else zone_of(table, [first])
        return Times(seconds - zone + time_of_day(source, rest), "dates")
    source.decide(source.form or "dates")
    if source.form and "%" in source.form:
        return Times(dates.from_pattern(source, source.form), "dates")
    cells = table.sample(first)
    if 2 * len(numbers := list(filter(is_number, cells))) > len(cells):
        is_year = all(len(cell.partition(".")[0]) <= 4 for cell in numbers)
        has_parts = rest and is_year and source.form not in _TWO_COUNTS
        return Times(dates.from_parts(source), "dates") if has_parts else _from_numbers(source)
    # 14.03.25 is a date, but 14.00.25 is a time of day. The date column may follow the time.
    if has_clocks(table, first) and np.isnan(split_dates(cells).seconds()).any():
        if rest and has_times(table, rest[0]) and not has_clocks(table, rest[0]):
            return read_times(source._replace(columns=[rest[0], first, *rest[1:]]))
        source.decide("times of day, or durations")
        return Times(np.asarray(time_of_day(source, source.columns)), "clock")
    clock = time_of_day(source, rest)
    return Times(from_dates(source, split_dates(table.data[first]), clock), "dates")


def _from_numbers(source: TimeSource) -> Times:
    table, (column, *rest), form = source.table, source.columns, source.form
    numbers, name, first = table.loose_numbers(column), table.key(column), table.cell(0, column)
    source.refuse(np.isnan(numbers), column, "a time like the others")
    table.check_commas([column])
    unit = None if form else unit_of(table, column)
    is_named_date = name in ("date", "datetime") or bool(rest) or form in ORDERS
    is_open = form in ORDERS or not (form or unit)
    if is_open and (written := _digits_as_dates(table, column, numbers, is_named_date)):
        return Times(from_dates(source, written, time_of_day(source, rest)), "dates")
    if form in ORDERS or (form in _TWO_COUNTS and len(rest) != 1):
        raise table.error(
            0, f"{first[:40]!r} is not a date, or a time column is missing. Correct {source.key}."
        )
    if parts := _TWO_COUNTS.get(form or "") or (is_open and _parts_of_a_second(source, numbers)):
        return _as_seconds(numbers + table.numbers(rest[0]) / parts)
    clock = time_of_day(source, rest)
    if form in UNITS:
        return _as_seconds(numbers * UNITS[form] + clock)

    program = form or ("matlab" if numbers.min() > _DAY_1970["matlab"] else "excel")
    program += "1904" * (program == "excel" and table.counts_from_1904)
    days = numbers - _DAY_1970[program]
    are_days = is_open and 0 < days.min() <= days.max() < _DAYS_TO_2100
    if form or (are_days and (is_named_date or _fall_on_steps_of_a_day(days))):
        rival = "" if form or is_named_date else "seconds"
        source.decide(f"the day numbers of {program}", rival, "s")
        return Times(np.round(days * DAY, 3) + clock - zone_of(table, []), "dates")
    seconds = numbers * (unit or 1.0)
    for word, scale in _PARTS.items():
        if _EPOCHS[0] < seconds.min() / scale < _EPOCHS[1]:
            source.decide(f"{word} since 1970", "a running time")
            return _as_seconds(seconds / scale)
    times, choice = _as_seconds(seconds + clock), f"units of {unit:g} s" if unit else "seconds"
    if are_days and (name in ("time", "timestamp") or (numbers % 1).any()):
        date = np.datetime64(round(days[0] * DAY), "s")
        source.decide(choice, f"day numbers, in which {first} is {date}", program)
    elif is_open and times.kind != "dates" and (is_named_date or _jump_like_dates(numbers)):
        source.decide(choice, f'dates, in which {first} has a pattern such as "%y%m%d%H"')
    else:
        source.decide(choice + " since 1970" * (times.kind == "dates"))
    return times


def _parts_of_a_second(source: TimeSource, numbers: np.ndarray) -> float | None:
    """Return the parts per second that a second column counts, or None if it counts no such parts.

    The second column counts parts of a second if the first holds seconds since 1970 that are not
    all whole hours apart.
    """
    table, (_, *rest) = source.table, source.columns
    is_count = len(rest) == 1 and not (has_clocks(table, rest[0]) or unit_of(table, rest[0]))
    if is_count and numbers.min() > _EPOCHS[0] and (np.diff(numbers) % 3600).any():
        for word, parts in _PARTS.items():
            if (most := table.numbers(rest[0]).max()) < parts:
                rival = "seconds since 1970 and a finer unit" * bool(most < parts / 10)
                source.decide(f"seconds since 1970 and {word}", rival)
                return parts
    return None


def _fall_on_steps_of_a_day(days: np.ndarray) -> bool:
    """Return whether the numbers, read as days, are spaced by a step that loggers often use."""
    steps = np.diff(np.unique(days)) * DAY
    usual = [step for step in _LOGGER_STEPS if abs(steps.min(initial=DAY) - step) < 0.1]
    return bool(usual) and np.allclose(steps, np.rint(steps / usual[0]) * usual[0], 0, 0.1)


def _jump_like_dates(numbers: np.ndarray) -> bool:
    """Return whether whole numbers of equal length jump like dates, say from 031423 to 031500."""
    least, most = numbers.min(), numbers.max()
    if least < 1e5 or len(f"{least:.0f}") != len(f"{most:.0f}") or (numbers % 1).any():
        return False
    steps = np.diff(np.unique(numbers))
    return bool(steps.size and steps.max() > 10 * steps.min())


def _as_seconds(seconds: np.ndarray) -> Times:
    return Times(seconds, "dates" if _EPOCHS[0] < seconds.min() < _YEAR_2100 else "seconds")


def _digits_as_dates(
    table: Table, column: int, numbers: np.ndarray, is_named_date: bool
) -> Written | None:
    """Read whole numbers such as 202503142100 as dates. Return None unless most are valid dates."""
    if (numbers % 1).any() or np.median(numbers) < (1e4 if is_named_date else 1e5):
        return None

    def digits(rows: slice) -> list[str]:
        is_plain = table.cell(0, column).isdigit()
        return table.rows(rows).texts(column) if is_plain else [f"{n:.0f}" for n in numbers[rows]]

    sample = digits(slice(None, None, 1 + len(table) // 200))
    length = max(map(len, sample))
    earliest = 1700 if length == 8 and is_named_date else 1900
    # So many six-digit numbers would not all be valid dates by chance.
    are_many = len(set(sample)) > 40
    for spell in _spellings(sample, numbers.min(), is_named_date or (length == 6 and are_many)):
        written = split_dates(list(map(spell, sample)))
        years = (1970 + written.seconds(order) / _YEAR for order in written.orders())
        if any(np.mean((year > earliest - 1) & (year < 2100)) > 0.75 for year in years):
            return split_dates(list(map(spell, digits(slice(None)))))
    return None


def _spellings(
    sample: list[str], least: float, is_named_date: bool
) -> Iterator[Callable[[str], str]]:
    """Yield functions that each rewrite such digits as a date, the most common form first."""
    length = max(map(len, sample))
    if length in (8, 10, 12, 14, 17):
        yield str
    clock = length - 8  # This many digits belong to the time of day.
    if length in (12, 14) and len({text[-clock - 4 : -clock] for text in sample}) == 1:
        yield lambda text: f"{_with_year_last(text[:-clock])} {text[-clock:]}"
    # Smaller numbers may be seconds since 1970.
    if length == 12 or (length == 10 and least > 21e8):
        yield lambda text: ("20" if text < str(FIRST_SHORT_YEAR) else "19") + text
    if length in (7, 8) and is_named_date:
        yield _with_year_last
    if length == 6 and is_named_date:
        yield "{:0>6}".format
    if length == 6:
        yield "{}01".format


def _with_year_last(digits: str) -> str:
    return f"{digits[:-6]}/{digits[-6:-4]}/{digits[-4:]}"
