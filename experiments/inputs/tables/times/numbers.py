"""Times that are plain numbers: a running time, a count since 1970, or the digits of a date."""

from collections.abc import Callable, Iterator

import numpy as np

from .....support.errors import warn
from .columns import UNITS, unit_of
from .dates import from_dates
from .source import Times, TimeSource
from .written import DAY, FIRST_SHORT_YEAR, ORDERS, Written, split_dates

DAY_1970 = {"excel": 25_569, "matlab": 719_529}
"""The number that each program gives to the first day of 1970."""

_DAYS_TO_2100 = 47_431
_EPOCHS = 1e8, 1e11  # seconds that are taken to count from 1970: the years 1973 to 5138
_YEAR_2100 = _DAYS_TO_2100 * DAY
_YEAR = 365.25 * DAY


def from_numbers(source: TimeSource, clock: np.ndarray | float) -> Times:
    table, column, form, key = source.table, source.columns[0], source.form, source.key
    numbers, name = table.loose_numbers(column), table.key(column)
    source.refuse(np.isnan(numbers), column, "a time like the others")
    table.check_commas(table.cells[:, [column]])
    if form in UNITS:
        return _as_seconds(numbers * UNITS[form] + clock)
    if form in DAY_1970:
        return _as_days(numbers - DAY_1970[form], clock)

    unit = None if form else unit_of(table, column)
    is_named_date = name in ("date", "datetime") or len(source.columns) > 1 or form in ORDERS
    if unit is None and (written := _digits_as_dates(table.texts(column), numbers, is_named_date)):
        return Times(from_dates(source, written, clock), "dates")
    if form in ORDERS:
        raise table.error(0, f"{table.cells[0, column][:40]!r} is no date. Mend {key}.")
    for program, zero in DAY_1970.items():
        if unit is None and zero < numbers.min() <= numbers.max() < zero + _DAYS_TO_2100:
            if is_named_date:
                return _as_days(numbers - zero, clock)
            if name in ("time", "timestamp"):
                mend = f'If they are day numbers, set {key} = "{program}".'
                warn(f"{table.source}: the times are read as seconds. {mend}")

    seconds, mend = numbers * (unit or 1.0), f"If that is wrong, set {key}."
    for word, scale in (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)):
        if _EPOCHS[0] < seconds.min() / scale < _EPOCHS[1]:
            warn(f"{table.source}: the times are read as {word} since 1970. {mend}")
            return _as_seconds(seconds / scale)
    times = _as_seconds(seconds + clock)
    if unit is None and times.kind != "dates" and (is_named_date or _jump_like_dates(numbers)):
        warn(
            f"{table.source}: times such as {table.cells[0, column]} are read as seconds. If they "
            f'spell dates, set {key} to their pattern, such as "%y%m%d%H".'
        )
    return times


def _jump_like_dates(numbers: np.ndarray) -> bool:
    """Whether whole numbers of one length leap ahead, as 031423 does to 031500."""
    least, most = numbers.min(), numbers.max()
    if least < 1e5 or len(f"{least:.0f}") != len(f"{most:.0f}") or (numbers % 1).any():
        return False
    steps = np.diff(np.unique(numbers))
    return bool(steps.size and steps.max() > 10 * steps.min())


def _as_seconds(seconds: np.ndarray) -> Times:
    return Times(seconds, "dates" if _EPOCHS[0] < seconds.min() < _YEAR_2100 else "seconds")


def _as_days(days: np.ndarray, clock: np.ndarray | float) -> Times:
    return Times(np.round(days * DAY, 3) + clock, "dates")


def _digits_as_dates(texts: list[str], numbers: np.ndarray, is_named_date: bool) -> Written | None:
    """The dates that whole numbers such as 202503142100 spell, if nearly all of them do."""
    if (numbers % 1).any() or np.median(numbers) < (1e4 if is_named_date else 1e5):
        return None
    if not texts[0].isdigit():
        texts = [f"{number:.0f}" for number in numbers.tolist()]
    sample = texts[:: 1 + len(texts) // 200]
    length = max(map(len, sample))
    earliest = 1700 if length == 8 and is_named_date else 1900
    are_many = len(set(sample)) > 40  # more than could be dates of six digits by chance
    for spell in _spellings(sample, numbers.min(), is_named_date or (length == 6 and are_many)):
        written = split_dates(list(map(spell, sample)))
        years = (1970 + written.seconds(order) / _YEAR for order in written.orders())
        if any(np.mean((year > earliest - 1) & (year < 2100)) > 0.75 for year in years):
            return split_dates(list(map(spell, texts)))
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
