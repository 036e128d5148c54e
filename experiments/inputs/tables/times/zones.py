"""Time zones: their names, and those that a table gives outside the cells of its times."""

import re

import numpy as np

from .....support.errors import some, warn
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


def zone_of(table: Table, columns: list[int]) -> np.ndarray | int:
    """The offset in seconds, from a column of zones or a name such as ``Date Time, GMT-05:00``."""
    for column in range(table.width):
        if table.key(column) in _ZONE_COLUMNS:
            cells = table.texts(column)
            offsets = {cell: _offset(cell) for cell in set(cells)}
            if None not in offsets.values():
                warn_of_zones(table.source, {cell.lower() for cell in offsets} & ZONE_HOURS.keys())
                return np.array([offsets[cell] for cell in cells])
    name = " ".join(f"{table.name(column)} {table.unit(column)}" for column in columns)
    return _offset(name) or 0


def warn_of_zones(source: str, zones: set[str]) -> None:
    """Say how names of zones are read, since several countries may use one name."""
    named = {zone.upper(): ZONE_HOURS.get(zone, 0) for zone in zones if ZONE_HOURS.get(zone) != 0}
    if named:
        read = some(f"{name} as UTC{hours:+d}" for name, hours in sorted(named.items()))
        warn(f"{source}: read the time zone {read}.")


def _offset(text: str) -> int | None:
    if found := _OFFSET.search(text):
        return (int(found[2]) * 60 + int(found[3] or 0)) * (60 if found[1] == "+" else -60)
    names = [word for word in re.findall(r"\b[A-Z]{1,4}\b", text) if word.lower() in ZONE_HOURS]
    return 3600 * ZONE_HOURS[names[0].lower()] if len(names) == 1 else None
