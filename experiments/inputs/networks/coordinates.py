"""Coordinates in metres, from columns of x, y, z or of latitude and longitude."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..record import decide
from ..tables.cells import column_key, to_number
from ..tables.table import Table
from .units import DEGREES, METRES, Units, in_metres, project

_UNITS: dict[str, Units] = {"": None, **METRES, "px": "pixels", "pixels": "pixels"}
_UNITS |= {"deg": "lon-lat", "degrees": "lon-lat", "feet": 0.3048}
_UNITS |= {"meters": 1.0, "metres": 1.0}
_OTHER_WORDS = tuple(_UNITS.keys() - {"", *METRES})
_X, _Y, _Z = (
    {
        name + word: unit
        for name in (axis, f"pos{axis}", f"{axis}pos", f"{axis}coord", *others)
        for word, unit in _UNITS.items()
    }
    for axis, *others in (("x", "easting"), ("y", "northing"), ("z",))
)
_LATITUDE, _LONGITUDE = (
    [name + unit for name in names for unit in ("", "deg", "degrees")]
    for names in (("latitude", "lat"), ("longitude", "lon", "long", "lng"))
)
COORDINATE_COLUMNS = (*_X, *_Y, *_Z, *_LATITUDE, *_LONGITUDE)

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+−NSEW]?)\s*{_PART}(?:[°ºD:\s]+(?:{_PART}(?:['′’:\s]+(?:{_PART}[\"″”'′’]*)?)?)?)?"
    r"\s*([NSEW]?)"
)


def coordinate_columns(table: Table) -> list[int]:
    """The columns of x, y and perhaps z; else those of latitude and longitude; else none."""
    x, y, z, latitude, longitude = map(table.find, (_X, _Y, _Z, _LATITUDE, _LONGITUDE))
    if x is not None and y is not None:
        # Degrees come before pixels, and before an x whose unit is spelt in a less usual way.
        if latitude is not None and longitude is not None and table.key(x).endswith(_OTHER_WORDS):
            return [latitude, longitude]
        return [x, y] if z is None else [x, y, z]
    if latitude is None and longitude is None:  # as in dec_lat_va and LON (east)
        words = [set(re.findall("[a-z]+", name.lower())) for name in table.header or []]
        found = [
            [c for c, own in enumerate(words) if own & set(n)] for n in (_LATITUDE, _LONGITUDE)
        ]
        if list(map(len, found)) == [1, 1] and found[0] != found[1]:
            return found[0] + found[1]
    return [] if latitude is None or longitude is None else [latitude, longitude]


def with_coordinates_in(table: Table, given: Sequence[str], units: Units) -> Table:
    """The table with the usual names on the ``given`` columns, and on no others."""
    names = list(map(table.name, range(table.width)))
    by_number = replace(table, header=None)  # a number is the column's place, whatever its name
    columns = [
        (by_number if n.isdecimal() else table).chosen(n, "network.coordinates") for n in given
    ]
    header = [f"other {name}" if column_key(name) in COORDINATE_COLUMNS else name for name in names]
    axes = ["latitude", "longitude", "altitude"] if units in DEGREES else ["x", "y", "z"]
    if units == "lon-lat":
        axes[:2] = axes[1::-1]
    for column, axis in zip(columns, axes, strict=False):
        is_known = units is None and column_key(names[column]) in (*_LATITUDE, *_LONGITUDE)
        header[column] = names[column] if is_known else axis
    return replace(table, header=header)


def read_coordinates(
    table: Table,
    columns: list[int],
    units: Units,
    *,
    crs: str = "",
    is_drawing: bool = False,
    has_names: bool = True,
) -> np.ndarray:
    """The positions in metres that the `coordinate_columns` of a table give; see `in_metres`."""
    decide(table.source, "coordinates", table.named(columns), "network.coordinates")
    if table.key(columns[0]) not in _X:
        decide(table.source, "unit", "degrees", "network.units")
        return project(
            _read_angles(table, columns[0], "latitude", "NS", 90),
            _read_angles(table, columns[1], "longitude", "EW", 360),
        )
    points = table.matrix(columns)
    own = [
        (_X | _Y | _Z)[table.key(column)] or _UNITS.get(column_key(table.unit(column)))
        for column in columns
    ]
    if units is None and any(isinstance(unit, float) for unit in own[:2]):
        scales = [unit if isinstance(unit, float) else 1.0 for unit in own]
        decide(table.source, "unit", f"{scales[0]:g} m", "network.units")
        return points * scales
    if units is None and isinstance(own[-1], float):  # only the height names its unit
        points[:, -1] *= own[-1]
    units = units or ("lon-lat" if own[0] == "lon-lat" else None)
    is_drawing |= own[0] == "pixels"
    return in_metres(
        table.source, points, units, crs=crs, is_drawing=is_drawing, has_names=has_names
    )


def _read_angles(table: Table, column: int, name: str, sides: str, most: float) -> np.ndarray:
    degrees = np.array([_to_degrees(cell, sides) for cell in table.texts(column)])
    problem = f"is not a {name}. Write degrees, as in 48.855 or 48°51'18\"{sides[0]}."
    table.refuse(~(np.abs(degrees) <= most), column, problem)
    return degrees


def _to_degrees(cell: str, sides: str) -> float:
    """An angle whose positive and negative side have the letters ``sides``, or else NaN."""
    match = _ANGLE.fullmatch(cell.upper()) if len(cell) < 64 else None
    if match is None:
        return to_number(cell)
    before, *parts, after = match.groups("0")
    degrees, minutes, seconds = map(to_number, parts)
    side = before + after
    if side not in ("", "+", "-", "−", *sides) or max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "−", sides[1]) else 1)
