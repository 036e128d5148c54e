"""Times that are plain numbers: a running time, a count since 1970, or the digits of a date."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from ...record import decide, given
from ..table import Table
from .columns import UNITS, has_clocks, unit_of
from .dates import TimeSource, from_dates, time_of_day
from .written import DAY, FIRST_SHORT_YEAR, ORDERS, Written, split_dates
from .zones import zone_of

DAY_1970 = {"excel": 25_569, "excel1904": 24_107, "matlab": 719_529}
"""The number that each program gives to the first day of 1970."""
TWO_COUNTS = {"s+ms": 1e3, "s+us": 1e6, "s+ns": 1e9}
"""Whole seconds in one column, and so many parts of a second in the next."""

_PARTS = dict(
    zip(("milliseconds", "microseconds", "nanoseconds"), TWO_COUNTS.values(), strict=True)
)
_DAYS_TO_2100 = 47_431
_EPOCHS = 1e8, 1e11  # seconds that are taken to count from 1970: the years 1973 to 5138
_YEAR_2100 = _DAYS_TO_2100 * DAY
_YEAR = 365.25 * DAY


class Times(NamedTuple):
    seconds: np.ndarray
    kind: Literal["dates", "clock", "seconds", "counts"]


def from_numbers(source: TimeSource) -> Times:
    table, (column, *rest), form, key = source.table, source.columns, source.form, source.key
    numbers, name, first = table.loose_numbers(column), table.key(column), table.cell(0, column)
    source.refuse(np.isnan(numbers), column, "a time like the others")
    table.check_commas([column])
    excel = "excel1904" if table.counts_from_1904 else "excel"
    unit = None if form else unit_of(table, column)
    is_named_date = name in ("date", "datetime") or bool(rest) or form in ORDERS
    is_open = unit is None and (not form or form in ORDERS)
    if is_open and (written := _digits_as_dates(table, column, numbers, is_named_date)):
        return Times(from_dates(source, written, time_of_day(source, rest)), "dates")
    if form in ORDERS or (form in TWO_COUNTS and len(rest) != 1):
        raise table.error(0, f"{first[:40]!r} is no date, or lacks its other column. Mend {key}.")
    if parts := _parts_of_a_second(source, numbers):
        return _as_seconds(numbers + table.numbers(rest[0]) / parts)
    clock = time_of_day(source, rest)
    if form in UNITS:
        return _as_seconds(numbers * UNITS[form] + clock)

    least, most = numbers.min(), numbers.max()
    fitting = (
        p
        for p in (excel, "matlab")
        if 0 < least - DAY_1970[p] <= most - DAY_1970[p] < _DAYS_TO_2100
    )
    program = (excel if form == "excel" else form) or (None if unit else next(fitting, None))
    if program and (form or is_named_date):
        decide(table.source, "time format", f"the day numbers of {program}", key)
        days = np.round((numbers - DAY_1970[program]) * DAY, 3)
        return Times(days + clock - (zone_of(table, []) if given("utc_offset") else 0), "dates")
    seconds = numbers * (unit or 1.0)
    for word, scale in _PARTS.items():
        if _EPOCHS[0] < seconds.min() / scale < _EPOCHS[1]:
            decide(table.source, "time format", f"{word} since 1970", key, "a running time")
            return _as_seconds(seconds / scale)
    times, rival = _as_seconds(seconds + clock), ""
    if program and (name in ("time", "timestamp") or (numbers % 1).any()):
        date = np.datetime64(round((numbers[0] - DAY_1970[program]) * DAY), "s")
        key, rival = (
            f'{key} = "{program}"',
            f"the day numbers of {program}, in which {first} is {date}",
        )
    elif unit is None and times.kind != "dates" and (is_named_date or _jump_like_dates(numbers)):
        rival = f'the digits of dates, in which {first} has a pattern such as "%y%m%d%H"'
    choice = f"units of {unit:g} s" if unit not in (None, 1) else "seconds"
    decide(
        table.source, "time format", choice + " since 1970" * (times.kind == "dates"), key, rival
    )
    return times


def _parts_of_a_second(source: TimeSource, numbers: np.ndarray) -> float | None:
    """After whole seconds since 1970, a second column counts so many parts of a second."""
    table, (_, *rest) = source.table, source.columns
    if source.form in TWO_COUNTS or len(rest) != 1 or has_clocks(table, rest[0]):
        return TWO_COUNTS.get(source.form or "")
    is_midnight = not (np.diff(numbers) % 3600).any() and np.ptp(numbers) > 0
    if source.form or unit_of(table, rest[0]) or numbers.min() < _EPOCHS[0] or is_midnight:
        return None
    most = table.numbers(rest[0]).max()
    fitting = [word for word, parts in _PARTS.items() if most < parts and np.ptp(numbers) > 0]
    for word in fitting[:1]:
        rival = "seconds and smaller parts of them" * bool(most < _PARTS[word] / 10)
        decide(table.source, "time format", f"seconds since 1970 and {word}", source.key, rival)
    return _PARTS[fitting[0]] if fitting else None


def _jump_like_dates(numbers: np.ndarray) -> bool:
    """Whether whole numbers of one length leap ahead, as 031423 does to 031500."""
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
    """The dates that whole numbers such as 202503142100 spell, if nearly all of them do."""
    if (numbers % 1).any() or np.median(numbers) < (1e4 if is_named_date else 1e5):
        return None

    def digits(rows: slice) -> list[str]:
        is_plain = table.cell(0, column).isdigit()
        return table.rows(rows).texts(column) if is_plain else [f"{n:.0f}" for n in numbers[rows]]

    sample = digits(slice(None, None, 1 + len(table) // 200))
    length = max(map(len, sample))
    earliest = 1700 if length == 8 and is_named_date else 1900
    are_many = len(set(sample)) > 40  # more than could be dates of six digits by chance
    for spell in _spellings(sample, numbers.min(), is_named_date or (length == 6 and are_many)):
        written = split_dates(list(map(spell, sample)))
        years = (1970 + written.seconds(order) / _YEAR for order in written.orders())
        if any(np.mean((year > earliest - 1) & (year < 2100)) > 0.75 for year in years):
            return split_dates(list(map(spell, digits(slice(None)))))
    return None


def _spellings(
    sample: list[str], least: float, is_named_date: bool
) -> Iterator[Callable[[str], str]]:
    """The ways to make a date of such digits, the most usual first."""
    length = max(map(len, sample))
    if length in (8, 10, 12, 14, 17):
        yield str
    clock = length - 8  # digits of the time of day
    if length in (12, 14) and len({text[-clock - 4 : -clock] for text in sample}) == 1:
        yield lambda text: f"{_with_year_last(text[:-clock])} {text[-clock:]}"
    if length == 12 or (length == 10 and least > 21e8):  # less may be seconds since 1970
        yield lambda text: ("20" if text < str(FIRST_SHORT_YEAR) else "19") + text
    if length in (7, 8) and is_named_date:
        yield _with_year_last
    if length == 6 and is_named_date:
        yield "{:0>6}".format
    if length == 6:
        yield "{}01".format


def _with_year_last(digits: str) -> str:
    return f"{digits[:-6]}/{digits[-6:-4]}/{digits[-4:]}"
