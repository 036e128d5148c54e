"""Places on the globe, in metres."""

import math

import numpy as np

EARTH_RADIUS = 6_371_008.8
"""The mean radius, in metres."""

_MERCATOR_RADIUS = 6_378_137.0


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


def from_web_mercator(points: np.ndarray) -> np.ndarray:
    """Place the points of a web map, whose metres are true only at the equator."""
    east, north = points.T[:2] / _MERCATOR_RADIUS
    return project(np.degrees(np.arctan(np.sinh(north.clip(-50, 50)))), np.degrees(east))
