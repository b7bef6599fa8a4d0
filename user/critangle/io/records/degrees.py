"""Longitude and latitude as metres on a local map."""

import numpy as np

from critangle.core.arrays import Array

_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69438e-3  # WGS 84, m


def from_degrees(points: Array) -> Array:
    """Metres east and north for rows of longitude and latitude that lie close together.

    Both count from the first point's nearest tenth of a degree, at the ellipsoid's scales there.
    Neighbouring shots then share one map, whose scale is off by 0.09% times tan(latitude) at most.
    """
    origin = np.round(points[0], 1)
    latitude = np.radians(origin[1])
    curvature = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east = _EQUATORIAL_RADIUS * np.cos(latitude) / np.sqrt(curvature)
    north = _EQUATORIAL_RADIUS * (1 - _ECCENTRICITY_SQUARED) / curvature**1.5
    return np.radians(points - origin) * (east, north)
