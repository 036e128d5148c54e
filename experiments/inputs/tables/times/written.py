"""Splitting dates and times of day into their numbers and zones, and converting to seconds."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from .....support.errors import some
from ...record import given
from ..cells import to_places
from ..spellings import Layout, clock_layout, date_layout, shape_of
from ..table import Table

DAY = 86_400
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

FIRST_SHORT_YEAR = 69  # As in POSIX, the year 69 is 1969 and the year 68 is 2068.
_BLOCK_ROWS = 1 << 15
_OPEN_PLACES = {"first": "day", "second": "month", "third": "year"}

_ZONE_HOURS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
    **{"akdt": -8, "akst": -9, "hst": -10, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_OFFSET = re.compile(r"(?:GMT|UTC|^)\s*([-+−])(\d\d?)(?::?(\d\d))?\b")
# Several countries use these names for different zones.
_SHARED_ZONES = ("bst", "cst", "cdt", "pst")
_ZONE_COLUMNS = ("tz", "tzcd", "timezone", "utcoffset")


@dataclass
class Written:
    """The numbers in each cell of a column, before the order of day, month and year is known."""

    count: int
    numbers: dict[str, np.ndarray] = field(init=False)
    """The numbers by field name, with 0 where a cell lacks the field.

    ``clock`` is NaN for a cell that is not a valid time.
    """
    zones: set[str] = field(default_factory=set)
    is_dotted: bool = False

    def __post_init__(self) -> None:
        self.numbers = defaultdict(lambda: np.zeros(self.count, np.int32))
        self.numbers["clock"] = np.full(self.count, np.nan)

    def seconds(self, order: str = "dmy", zone: np.ndarray | int = 0) -> np.ndarray:
        """Return the seconds since 1970, or NaN for an invalid date.

        ``zone`` is the UTC offset in seconds for cells that do not give their own.
        """
        day, month, year = self.numbers["day"], self.numbers["month"], self.numbers["year"]
        is_open, is_short = self.numbers["is_open"], self.numbers["is_short"]
        if order == "mdy":
            day, month = np.where(is_open, [month, day], [day, month])
        elif order == "ymd":
            day, year = np.where(is_open, [year, day], [day, year])
        days = days_since_1970(np.where(is_short, full_year(year), year), month, day)
        offset = np.where(self.numbers["has_zone"], self.numbers["offset"], zone)
        return days * DAY - offset + self.numbers["clock"]

    def orders(self) -> list[str]:
        """Return the orders of day, month and year that the spelling of the cells allows."""
        is_open, is_short = self.numbers["is_open"], self.numbers["is_short"]
        return list(ORDERS)[: 1 + is_open.any() + (is_open & is_short).any()]


def split_dates(texts: list[str] | np.ndarray) -> Written:
    return _split(texts, date_layout)


def clock_seconds(texts: list[str]) -> np.ndarray:
    """Convert times of day or durations to seconds, with NaN for a cell that is neither."""
    numbers = _split(texts, clock_layout).numbers
    return numbers["clock"] - numbers["offset"]


def full_year(year: np.ndarray) -> np.ndarray:
    """Add the century to two-digit years."""
    return year + np.select([year < FIRST_SHORT_YEAR, year < 100], [2000, 1900])


def days_since_1970(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the days from 1970 to each date, or NaN if the date does not exist."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64)
    least = months.min()
    starts = np.arange(least, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = starts[months - least] + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - least + 1])
    return np.where(exists & (year >= 1), days, np.nan)


def _split(texts: list[str] | np.ndarray, layout_of: Callable[[str], Layout | None]) -> Written:
    written = Written(len(texts))
    for shape, rows, joined in _by_shape(texts):
        if (layout := layout_of(shape)) is None:
            continue
        codes = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
        digits = codes.reshape(len(rows), -1) - np.uint8(ord("0"))
        for name, values in _numbers(digits, layout).items():
            written.numbers[name][rows] = values
        written.zones |= {layout.zone} if layout.zone else set()
        written.is_dotted |= layout.is_dotted
    return written


def _by_shape(texts: list[str] | np.ndarray) -> Iterator[tuple[str, np.ndarray, str]]:
    """Yield, block by block, each shape, the rows that have it, and their cells as one string."""
    for start in range(0, len(texts), _BLOCK_ROWS):
        block = texts[start : start + _BLOCK_ROWS]
        cells = block if isinstance(block, list) else block.tolist()
        shapes = shape_of(joined := "\0".join(cells) + "\0")
        if shapes == f"{shape_of(cells[0])}\0" * len(cells):
            yield shape_of(cells[0]), start + np.arange(len(cells)), joined
            continue
        kinds, kind = to_places(shapes.split("\0")[: len(cells)])
        groups = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
        for shape, rows in zip(kinds, groups, strict=True):
            yield shape, start + rows, "".join([cells[row] for row in rows.tolist()])


def _numbers(digits: np.ndarray, layout: Layout) -> dict[str, np.ndarray | int]:
    """Return the fields of cells that share a layout, given one row of digits for each cell."""
    places = {_OPEN_PLACES.get(name, name): place for name, place in layout.places.items()}

    def number(name: str, default: int = 0) -> np.ndarray:
        if name not in places:
            return np.full(len(digits), default)
        own = digits[:, places[name]][:, :9].T
        return reduce(lambda sum, digit: 10 * sum + digit, own[1:], own[0].astype(np.int64))

    def length(name: str) -> int:
        return min(places[name].stop - places[name].start, 9) if name in places else 0

    hour, minute, second = number("hour"), number("minute"), number("seconds")
    is_time = (second <= 60) & ((minute < 60) | ("hour" not in places))
    if layout.half:
        is_time &= (hour <= 12) | ((hour < 24) & (layout.half == "p"))
        hour = hour % 12 + 12 * (layout.half == "p")
    clock = ((number("days") * 24 + hour) * 60 + minute) * 60 + second
    clock = clock + number("fraction") / 10 ** length("fraction")
    if "year" in places:
        is_time &= clock <= DAY  # 24:00 is valid, and is the end of a day.
    offset = (number("zone_hour") * 60 + number("zone_minute")) * (-60 if layout.is_west else 60)
    if "zone_hour" not in places:
        # The user's utc_offset overrides a named zone, unless that zone is UTC itself.
        hours = _ZONE_HOURS.get(layout.zone or "z")
        hours = hours if hours == 0 or given("utc_offset") is None else given("utc_offset")
        offset += round(3600 * (hours or 0))
    return {
        "year": number("year"),
        "month": number("month", layout.month or 0),
        "day": number("day", 1),
        "clock": np.where(is_time, clock, np.nan),
        "offset": offset,
        "has_zone": layout.zone is not None or "zone_hour" in places,
        "is_open": "first" in layout.places,
        "is_short": length("year") == 2,
    }


def zone_of(table: Table, columns: list[int], in_cells: Collection[str] = ()) -> np.ndarray | int:
    """Return the UTC offset in seconds for times that do not give their own.

    The offset comes from the key ``utc_offset``, from a column of zones, or from a column name such
    as ``Date Time, GMT-05:00``. ``in_cells`` has the zone names found in the cells, which are only
    needed to record the decision.
    """
    name = " ".join(f"{table.name(column)} {table.unit(column)}" for column in columns)
    hours = given("utc_offset")
    zone: np.ndarray | int = (_offset(name) or 0) if hours is None else round(3600 * hours)
    said = f"UTC{zone / 3600:+g} for times that give no zone"
    for column in (c for c, key in enumerate(table.keys) if key in _ZONE_COLUMNS and hours is None):
        cells, places = table.labels(column)
        if None not in (offsets := list(map(_offset, cells))):
            zone, said = np.array(offsets)[places], f"the zone given in {table.named([column])}"
            in_cells = {*in_cells, *(_ZONE_HOURS.keys() & map(str.lower, cells))}
            break
    named = sorted(name for name in in_cells if _ZONE_HOURS.get(name) != 0 and hours is None)
    read = some(f"{name.upper()} = UTC{_ZONE_HOURS.get(name, 0):+d}" for name in named)
    is_open = any(name in _SHARED_ZONES or name not in _ZONE_HOURS for name in named)
    table.decide("time zone", read or said, "utc_offset", "another zone of the same name" * is_open)
    return zone


def _offset(text: str) -> int | None:
    if found := _OFFSET.search(text):
        return (int(found[2]) * 60 + int(found[3] or 0)) * (60 if found[1] == "+" else -60)
    names = [word for word in re.findall(r"\b[A-Z]{1,4}\b", text) if word.lower() in _ZONE_HOURS]
    return 3600 * _ZONE_HOURS[names[0].lower()] if len(names) == 1 else None
