"""Conversion of coordinates to metres.

Coordinates that appear to be degrees or a drawing's pixels are taken as metres only with a warning.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....support.errors import InputError
from ..record import decide
from ..tables.cells import column_key, to_number
from ..tables.table import Table

Units = float | str | None  # The value of ``network.units``.

METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
PIXELS = "pixels"  # This is used in place of a crs (coordinate reference system) for a drawing.
DEGREES = ("degrees", "lat-lon", "lon-lat")

_PROJECTED = re.compile(r"utm|projcs|projcrs|\b(32[67]|258|269)\d\d\b|^m$")
_IN_FEET = re.compile(r"f(oo|ee)?t(us)?\b")
_WEB_MERCATOR = re.compile(r"\b(3857|900913)\b|pseudo.mercator|web.mercator")
_GEOGRAPHIC = re.compile(r"\b4[0-7]\d\d\b|crs:?84|longlat|latlong|^geog|^wgs.?(19)?84$|^nad.?83$")
# Both radii are in metres. The first is the Earth's mean radius.
_EARTH_RADIUS, _MERCATOR_RADIUS = 6_371_008.8, 6_378_137.0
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
    """Return the columns of x, y and any z, or else of latitude and longitude, or no columns."""
    x, y, z, latitude, longitude = map(table.find, (_X, _Y, _Z, _LATITUDE, _LONGITUDE))
    if x is not None and y is not None:
        # Latitude and longitude are preferred to an x in pixels, and to an x whose unit is spelt in
        # a less usual way.
        if latitude is not None and longitude is not None and table.key(x).endswith(_OTHER_WORDS):
            return [latitude, longitude]
        return [x, y] if z is None else [x, y, z]
    # Look for the words inside longer names, such as dec_lat_va and LON (east).
    if latitude is None and longitude is None:
        words = [set(re.findall("[a-z]+", name.lower())) for name in table.header or []]
        found = [[c for c, w in enumerate(words) if w & {*n}] for n in (_LATITUDE, _LONGITUDE)]
        if list(map(len, found)) == [1, 1] and found[0] != found[1]:
            return found[0] + found[1]
    return [] if latitude is None or longitude is None else [latitude, longitude]


def with_coordinates_in(table: Table, given: Sequence[str], units: Units) -> Table:
    """Rename the ``given`` columns to the usual coordinate names, which no other column keeps."""
    names = list(map(table.name, range(table.width)))
    # A number always counts the columns, and is never matched as a name.
    bare, key = replace(table, header=None), "network.coordinates"
    columns = [(bare if name.isdecimal() else table).chosen(name, key) for name in given]
    header = [f"other {name}" if column_key(name) in COORDINATE_COLUMNS else name for name in names]
    axes = ["latitude", "longitude", "altitude"] if units in DEGREES else ["x", "y", "z"]
    if units == "lon-lat":
        axes[:2] = axes[1::-1]
    for column, axis in zip(columns, axes, strict=False):
        is_known = units is None and column_key(names[column]) in (*_LATITUDE, *_LONGITUDE)
        header[column] = names[column] if is_known else axis
    return replace(table, header=header)


def read_coordinates(
    table: Table, columns: list[int], units: Units, crs: str = "", has_names: bool = True
) -> np.ndarray:
    """Return the positions in metres from a table's `coordinate_columns`. See also `in_metres`."""
    table.decide("coordinates", columns, "network.coordinates")
    if table.key(columns[0]) not in _X:
        table.decide("unit", "degrees", "network.units")
        latitude = _read_angles(table, columns[0], "latitude", "NS", 90)
        return project(latitude, _read_angles(table, columns[1], "longitude", "EW", 360))
    points = table.matrix(columns)
    known = _X | _Y | _Z
    own = [known[table.key(c)] or _UNITS.get(column_key(table.unit(c))) for c in columns]
    if units is None and any(isinstance(unit, float) for unit in own[:2]):
        scales = [unit if isinstance(unit, float) else 1.0 for unit in own]
        table.decide("unit", f"{scales[0]:g} m", "network.units")
        return points * scales
    if units is None and isinstance(own[-1], float):  # Only the height names its unit.
        points[:, -1] *= own[-1]
    units = units or ("lon-lat" if own[0] == "lon-lat" else None)
    crs = crs or PIXELS * (own[0] == PIXELS)
    return in_metres(table.source, points, units, crs, has_names)


def in_metres(
    source: object, points: np.ndarray, units: Units, crs: str = "", has_names: bool = True
) -> np.ndarray:
    """Convert coordinates whose columns name no unit to metres.

    The user's ``units`` override the file's ``crs``. In degrees, x is the longitude. If the columns
    have no names, however, the first is the latitude.
    """
    choice, key, rival = "metres", "network.units", ""
    if units is None and crs == PIXELS:
        rival = "the pixels of a drawing, whose scale is not known"
    elif units is None and (name := crs.strip().lower()):
        if _WEB_MERCATOR.search(name):  # Web Mercator's metres are true only at the equator.
            east, north = points.T[:2] / _MERCATOR_RADIUS
            decide(source, "unit", "Web Mercator's metres", key)
            return project(np.degrees(np.arctan(np.sinh(north.clip(-50, 50)))), np.degrees(east))
        if not _PROJECTED.search(name) or _IN_FEET.search(name):
            if _GEOGRAPHIC.search(name) and np.abs(points[:, :2]).max() <= 360:
                return _from_degrees(source, points, "lon-lat", may_swap=True)
            rival = f"feet or degrees, in the crs {crs[:40]!r}"
    elif isinstance(units, str) and units in DEGREES:
        order = ("lon-lat" if has_names else "lat-lon") if units == "degrees" else units
        return _from_degrees(source, points, order, may_swap=units == "degrees")
    elif units is not None:
        choice, points = f"{(scale := METRES.get(str(units), units)):g} m", points * scale
    elif _look_like_degrees(points):
        size = np.linalg.norm(np.ptp(points[:, :2], axis=0))
        choice = f"metres, so that the network is {size:.2g} m across"
        key, rival = f'{key} = "degrees"', "degrees of latitude and longitude"
    decide(source, "unit", choice, key, rival)
    return points


def _from_degrees(source: object, points: np.ndarray, order: str, may_swap: bool) -> np.ndarray:
    latitude, longitude = points.T[:2] if order == "lat-lon" else points.T[1::-1]
    first, other = ("latitude", "longitude")[:: 1 if order == "lat-lon" else -1]
    is_open = may_swap and order == "lat-lon" and np.abs(points[:, :2]).max() <= 90
    if may_swap and np.abs(latitude).max() > 90 >= np.abs(longitude).max():
        latitude, longitude, first = longitude, latitude, other
    rival = "degrees with the longitude first" * bool(is_open)
    key = "network.units"
    decide(source, "unit", f"degrees with the {first} first", f'{key} = "lon-lat"', rival)
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise InputError(
            f"{source}: a latitude is over 90° or a longitude is over 360°. Check {key}."
        )
    return project(latitude, longitude)


def project(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Convert degrees to metres east, north and up from the centre of the points.

    The globe is only rotated and shifted, so every distance is the true straight-line distance.
    """
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    x, y, z = points.mean(axis=0)
    turn, tilt = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    to_east = [-math.sin(turn), math.cos(turn), 0.0]
    to_up = [math.cos(tilt) * math.cos(turn), math.cos(tilt) * math.sin(turn), math.sin(tilt)]
    axes = np.column_stack([to_east, np.cross(to_up, to_east), to_up])
    return _EARTH_RADIUS * (points - to_up) @ axes


def _look_like_degrees(points: np.ndarray) -> bool:
    """Return whether coordinates that name no unit are probably degrees.

    A site in metres usually lies near its origin, or has coordinates far beyond 360. A site in
    degrees lies between those two cases.
    """
    plane = points[:, :2]
    latitudes, longitudes = np.sort(np.abs(plane).max(axis=0))
    if len(plane) == 1 or latitudes > 90 or longitudes > 360 or not (plane % 1).any():
        return False
    low, high = plane.min(axis=0), plane.max(axis=0)
    from_origin = np.linalg.norm(np.clip(0, low, high))
    spans_continents = low.min() < -60 and latitudes < 80 and longitudes <= 180
    return bool(from_origin > max(5, np.linalg.norm(high - low) / 3) or spans_continents)


def _read_angles(table: Table, column: int, name: str, sides: str, most: float) -> np.ndarray:
    degrees = np.array([_to_degrees(cell, sides) for cell in table.texts(column)])
    problem = f"is not a {name}. Write degrees, as in 48.855 or 48°51'18\"{sides[0]}."
    table.refuse(~(np.abs(degrees) <= most), column, problem)
    return degrees


def _to_degrees(cell: str, sides: str) -> float:
    """Parse an angle, or return NaN. ``sides`` has its positive and negative letter, as in "NS"."""
    match = _ANGLE.fullmatch(cell.upper()) if len(cell) < 64 else None
    if match is None:
        return to_number(cell)
    before, *parts, after = match.groups("0")
    degrees, minutes, seconds = map(to_number, parts)
    side = before + after
    if side not in ("", "+", "-", "−", *sides) or max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "−", sides[1]) else 1)
