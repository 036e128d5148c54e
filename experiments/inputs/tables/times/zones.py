"""Time zones: their names, and those that a table gives outside the cells of its times."""

import re
from collections.abc import Collection

import numpy as np

from .....support.errors import some
from ...record import decide, given
from ..table import Table

ZONE_HOURS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
    **{"akdt": -8, "akst": -9, "hst": -10, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}

_OFFSET = re.compile(r"(?:GMT|UTC|^)\s*([-+−])(\d\d?)(?::?(\d\d))?\b")
_ZONE_COLUMNS = ("tz", "tzcd", "timezone", "utcoffset")


def zone_of(table: Table, columns: list[int], in_cells: Collection[str] = ()) -> np.ndarray | int:
    """The offset in seconds of times that have none of their own, and not the zones ``in_cells``.

    It comes from a column of zones, or from a name such as ``Date Time, GMT-05:00``.
    """
    name = " ".join(f"{table.name(column)} {table.unit(column)}" for column in columns)
    hours = given("utc_offset")
    zone: np.ndarray | int = (_offset(name) or 0) if hours is None else round(3600 * hours)
    said = f"UTC{zone / 3600:+g} where a time names none"
    for column in (c for c, key in enumerate(table.keys) if key in _ZONE_COLUMNS and hours is None):
        cells, places = table.labels(column)
        if None not in (offsets := list(map(_offset, cells))):
            zone, said = np.array(offsets)[places], f"that in {table.named([column])}"
            in_cells = {*in_cells, *(ZONE_HOURS.keys() & map(str.lower, cells))}
            break
    # Several countries may use one name.
    named = sorted(name for name in in_cells if ZONE_HOURS.get(name) != 0 and hours is None)
    read = some(f"{name.upper()} = UTC{ZONE_HOURS.get(name, 0):+d}" for name in named)
    decide(table.source, "time zone", read or said, "utc_offset", read and "another of that name")
    return zone


def zone_seconds(name: str) -> int:
    """The offset of a zone's name, which the user may overrule unless it is UTC."""
    hours = None if ZONE_HOURS.get(name) == 0 else given("utc_offset")
    return round(3600 * (ZONE_HOURS.get(name, 0) if hours is None else hours))


def _offset(text: str) -> int | None:
    if found := _OFFSET.search(text):
        return (int(found[2]) * 60 + int(found[3] or 0)) * (60 if found[1] == "+" else -60)
    names = [word for word in re.findall(r"\b[A-Z]{1,4}\b", text) if word.lower() in ZONE_HOURS]
    return 3600 * ZONE_HOURS[names[0].lower()] if len(names) == 1 else None
