"""A column of times, as seconds."""

import re
import warnings

import numpy as np

from ..errors import warn
from .cells import is_date
from .table import Table

_UNITS = {"": 1.0, "utc": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_UNITS |= {"ns": 1e-9, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}

TIME_COLUMNS = {
    **{
        name + unit: seconds
        for name in ("datetime", "timestamp", "time", "date")
        for unit, seconds in _UNITS.items()
    },
    **{"t": 1.0, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0},
}
"""Names of a column of times, and the seconds in the unit that each implies."""

_CLOCK = re.compile(r"\d+:\d\d(:\d\d(\.\d+)?)?")
_SERIAL_1970 = 25_569  # a spreadsheet's number for that year's first day
_SERIAL_DAYS = (_SERIAL_1970, 73_000)  # until about 2100
_LATEST_EPOCH = 1e11  # seconds; the year 5138


def read_seconds(table: Table, column: int) -> np.ndarray:
    """The times in ``column``. Dates count from 1970, and are in UTC if they have no offset."""
    texts = table.texts(column)
    if not is_date(texts[0]):
        return _from_numbers(table, column)
    day = table.find(["date"])
    if _CLOCK.fullmatch(texts[0]) and day is not None and day != column:
        texts = [f"{date} {clock}" for date, clock in zip(table.texts(day), texts, strict=True)]
    if _CLOCK.fullmatch(texts[0]):
        return _from_clock(table, column)

    readings = [_parse_with_midnights(texts, form) for form in _date_formats(max(texts, key=len))]
    best, *others = sorted(readings, key=lambda seconds: np.isnan(seconds).sum())
    mend = "Write dates as 2024-01-31 13:00:00."
    table.refuse(np.isnan(best), column, f"is not a date like the others. {mend}")
    for other in others:
        if not np.isnan(other).any():
            table.refuse(other != best, column, f"may have the day or the month first. {mend}")
    return best


def parse_dates(texts: list[str], form: str = "ISO8601") -> np.ndarray:
    """Seconds since 1970 of dates in the format ``form``, and NaN for those that are not."""
    import pandas as pd

    dates = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    return (dates - pd.Timestamp(0, tz="UTC").as_unit("s")).total_seconds().to_numpy(copy=True)


def _parse_with_midnights(texts: list[str], form: str) -> np.ndarray:
    """As `parse_dates`, but allow for spreadsheets, which leave out a time of 00:00."""
    seconds = parse_dates(texts, form)
    failed = np.flatnonzero(np.isnan(seconds))
    seconds[failed] = parse_dates([texts[row] for row in failed], re.split(" %[HI]", form)[0])
    return seconds


def _date_formats(example: str) -> list[str]:
    """The formats that a date like ``example`` may have."""
    from pandas.tseries.api import guess_datetime_format

    if re.match(r"\d{4}", example):
        return ["ISO8601"]
    orders = [True] if re.match(r"\d+\.", example) else [True, False]  # dots: always day first
    with warnings.catch_warnings(action="ignore"):  # that the order asked for does not fit
        guesses = [guess_datetime_format(example, dayfirst=order) for order in orders]
    return [guess or "ISO8601" for guess in guesses]


def _from_numbers(table: Table, column: int) -> np.ndarray:
    key = table.keys[column] if table.header else ""
    seconds = table.numbers(column) * TIME_COLUMNS.get(key, 1.0)
    if _SERIAL_DAYS[0] < seconds.min() <= seconds.max() < _SERIAL_DAYS[1]:
        if key in ("date", "datetime"):
            return np.round((seconds - _SERIAL_1970) * 86400, 3)
        if key in ("time", "timestamp"):
            warn(
                f"{table.source}: the times are read as seconds. If they are a spreadsheet's day "
                "numbers, name the column date."
            )
    for name, scale in (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if _LATEST_EPOCH / 1e3 < seconds.min() / scale < _LATEST_EPOCH:
            warn(f"{table.source}: the times are so large that they are read as {name} since 1970.")
            return seconds / scale
    return seconds


def _from_clock(table: Table, column: int) -> np.ndarray:
    texts = table.texts(column)
    wrong = np.array([not _CLOCK.fullmatch(text) for text in texts])
    table.refuse(wrong, column, "is not a time of day like the others. Write it as 13:00:00.")
    seconds = np.array(
        [np.dot([*map(float, f"{t}:0".split(":")[:3])], [3600, 60, 1]) for t in texts]
    )
    passes_midnight = np.diff(seconds, prepend=0) < -12 * 3600
    table.refuse(passes_midnight, column, "seems to be on the next day. Add the dates.")
    return seconds
