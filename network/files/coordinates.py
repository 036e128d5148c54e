"""Coordinates in metres, from columns of x, y, z or of latitude and longitude."""

import math
import re

import numpy as np

from ...support.tables.cells import to_number
from ...support.tables.table import Table

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""

_METRES = {"": 1.0, "m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
_X, _Y, _Z = (
    {
        name + unit: metres
        for name in (axis, f"pos{axis}", f"{axis}pos", f"{axis}coord", *others)
        for unit, metres in _METRES.items()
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
        return [x, y] if z is None else [x, y, z]
    return [] if latitude is None or longitude is None else [latitude, longitude]


def read_coordinates(table: Table, columns: list[int]) -> np.ndarray:
    """The positions in metres that the `coordinate_columns` of a table give."""
    keys = [table.keys[column] for column in columns]
    if keys[0] in _X:
        return table.matrix(columns) * [(_X | _Y | _Z)[key] for key in keys]
    return project(
        _read_angles(table, columns[0], "latitude", "NS", 90),
        _read_angles(table, columns[1], "longitude", "EW", 360),
    )


def project(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Place points of the globe, in degrees, on axes east, north and up from their centre.

    The globe is only turned and shifted, so every distance is that of the straight line.
    """
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    x, y, z = points.mean(axis=0)
    turn, tilt = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    to_east = [-math.sin(turn), math.cos(turn), 0.0]
    to_up = [math.cos(tilt) * math.cos(turn), math.cos(tilt) * math.sin(turn), math.sin(tilt)]
    axes = np.column_stack([to_east, np.cross(to_up, to_east), to_up])
    return EARTH_RADIUS * (points - to_up) @ axes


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
