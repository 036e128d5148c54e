"""The unit of coordinates. Degrees and a drawing's pixels never become metres in silence."""

import re

import numpy as np

from ....support.errors import InputError, warn
from .globe import from_web_mercator, project

Units = float | str | None
"""The value of ``network.units``."""

METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
DEGREES = ("degrees", "lat-lon", "lon-lat")

_PROJECTED = re.compile(r"utm|projcs|projcrs|\b(32[67]|258|269)\d\d\b|^m$")
_IN_FEET = re.compile(r"f(oo|ee)?t(us)?\b")
_WEB_MERCATOR = re.compile(r"\b(3857|900913)\b|pseudo.mercator|web.mercator")
_GEOGRAPHIC = re.compile(r"\b4[0-7]\d\d\b|crs:?84|longlat|latlong|^geog|^wgs.?(19)?84$|^nad.?83$")
_HOW = 'set network.units = "degrees", or if they are metres, "m"'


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
    if isinstance(units, str) and units in DEGREES:
        order = ("lon-lat" if has_names else "lat-lon") if units == "degrees" else units
        return _from_degrees(source, points, order, may_swap=units == "degrees")
    if units is not None:
        return points * (METRES[units] if isinstance(units, str) else units)
    if crs:
        return _by_crs(source, points, crs)
    if is_drawing:
        warn(
            f"{source}: the only coordinates are the pixels of a drawing, and each is taken as a "
            "metre. Set network.units to the metres in one pixel, or give network.positions."
        )
    elif _look_like_degrees(points):
        size = np.linalg.norm(np.ptp(points[:, :2], axis=0))
        warn(
            f"{source}: the coordinates are taken as metres, so the network is {size:.2g} m "
            f"across, but they look like degrees of latitude and longitude. If so, {_HOW}."
        )
    return points


def _by_crs(source: object, points: np.ndarray, crs: str) -> np.ndarray:
    name = crs.strip().lower()
    if _WEB_MERCATOR.search(name):
        return from_web_mercator(points)
    if _PROJECTED.search(name) and not _IN_FEET.search(name):
        return points
    if _GEOGRAPHIC.search(name) and np.abs(points[:, :2]).max() <= 360:
        return _from_degrees(source, points, "lon-lat", may_swap=True)
    warn(
        f"{source}: the coordinates in the crs {crs[:40]!r} are taken as metres. If that is wrong, "
        'set network.units, as to "ft" or "degrees".'
    )
    return points


def _from_degrees(source: object, points: np.ndarray, order: str, may_swap: bool) -> np.ndarray:
    latitude, longitude = points.T[:2] if order == "lat-lon" else points.T[1::-1]
    if may_swap and np.abs(latitude).max() > 90 >= np.abs(longitude).max():
        latitude, longitude = longitude, latitude
    elif may_swap and order == "lat-lon" and np.abs(longitude).max() <= 90:
        warn(
            f'{source}: the latitude is taken to come first. If not, set network.units = "lon-lat".'
        )
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        raise InputError(
            f"{source} has a latitude beyond 90° or a longitude beyond 360°. Mend network.units."
        )
    return project(latitude, longitude)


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
