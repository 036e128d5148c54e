"""The unit of coordinates. Degrees and a drawing's pixels never become metres in silence."""

import math
import re

import numpy as np

from ....support.errors import InputError
from ..record import decide

Units = float | str | None
"""The value of ``network.units``."""

METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
DEGREES = ("degrees", "lat-lon", "lon-lat")

_PROJECTED = re.compile(r"utm|projcs|projcrs|\b(32[67]|258|269)\d\d\b|^m$")
_IN_FEET = re.compile(r"f(oo|ee)?t(us)?\b")
_WEB_MERCATOR = re.compile(r"\b(3857|900913)\b|pseudo.mercator|web.mercator")
_GEOGRAPHIC = re.compile(r"\b4[0-7]\d\d\b|crs:?84|longlat|latlong|^geog|^wgs.?(19)?84$|^nad.?83$")
_EARTH_RADIUS, _MERCATOR_RADIUS = 6_371_008.8, 6_378_137.0  # the first is the mean, in metres


def in_metres(
    source: object,
    points: np.ndarray,
    units: Units,
    *,
    crs: str = "",
    is_drawing: bool = False,
    has_names: bool = True,
) -> np.ndarray:
    """Coordinates whose columns name no unit.

    Args:
        units: The user's word, which overrules all else.
        crs: The coordinate system that the file names.
        is_drawing: Whether they are the places of the nodes in a picture.
        has_names: Whether the columns are called x and y. In degrees, x is the longitude; but of
            two columns without names, the first is the latitude.
    """
    choice, key, rival = "metres", "network.units", ""
    if units is None and (name := crs.strip().lower()):
        if _WEB_MERCATOR.search(name):  # whose metres are true only at the equator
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
    elif is_drawing:
        rival = "the pixels of a drawing, whose scale is not known"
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
    decide(source, "unit", f"degrees with the {first} first", 'network.units = "lon-lat"', rival)
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise InputError(
            f"{source} has a latitude beyond 90° or a longitude beyond 360°. Mend network.units."
        )
    return project(latitude, longitude)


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
    return _EARTH_RADIUS * (points - to_up) @ axes


def _look_like_degrees(points: np.ndarray) -> bool:
    """A site in metres lies at its origin, or far beyond 360. One in degrees lies in between."""
    plane = points[:, :2]
    latitudes, longitudes = np.sort(np.abs(plane).max(axis=0))
    if len(plane) == 1 or latitudes > 90 or longitudes > 360 or not (plane % 1).any():
        return False
    low, high = plane.min(axis=0), plane.max(axis=0)
    from_origin = np.linalg.norm(np.clip(0, low, high))
    spans_continents = low.min() < -60 and latitudes < 80 and longitudes <= 180
    return bool(from_origin > max(5, np.linalg.norm(high - low) / 3) or spans_continents)
