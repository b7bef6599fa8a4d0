"""Longitude and latitude as metres in the Universal Transverse Mercator projection."""

import numpy as np

from critangle.core.arrays import Array

_EQUATORIAL_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # WGS 84, m
_CENTRAL_SCALE, _FALSE_EASTING, _SOUTHERN_FALSE_NORTHING = 0.9996, 5e5, 1e7
_MEAN_RADIUS = 6_371_000.0  # m


class UtmMap:
    """One map for a whole survey, in the zone and hemisphere of the first point that it is given.

    The zone's coordinates do not depend on the survey, so files that are read apart also agree.
    """

    def __init__(self) -> None:
        self._zone, self._south = 0, False

    def __str__(self) -> str:
        code = 32600 + 100 * self._south + self._zone
        return f"UTM zone {self._zone}{'S' if self._south else 'N'} (EPSG:{code})"

    def __bool__(self) -> bool:
        """Whether any point has been mapped."""
        return self._zone > 0

    def metres(self, points: Array) -> Array:
        """Easting and northing (m) for rows of longitude and latitude (degrees).

        This is Krüger's series to third order (Karney 2011, J. Geodesy 85, 475-485).
        """
        if not self:
            first = points[np.isfinite(points).all(axis=1)][0]
            self._zone, self._south = int((first[0] + 180) % 360 // 6) + 1, bool(first[1] < 0)
        longitude, latitude = np.radians(points - (6 * self._zone - 183, 0)).T
        n = _FLATTENING / (2 - _FLATTENING)
        e, sine = 2 * np.sqrt(n) / (1 + n), np.sin(latitude)
        conformal = np.sinh(np.arctanh(sine) - e * np.arctanh(e * sine))
        sphere = np.arctan2(conformal, np.cos(longitude))
        sphere = sphere + 1j * np.arctanh(np.sin(longitude) / np.hypot(1, conformal))
        series = (
            n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16,
            13 * n**2 / 48 - 0.6 * n**3,
            61 * n**3 / 240,
        )
        plane = sphere + sum(a * np.sin(2 * j * sphere) for j, a in enumerate(series, 1))
        plane *= _CENTRAL_SCALE * _EQUATORIAL_RADIUS / (1 + n) * (1 + n**2 / 4 + n**4 / 64)
        northing = plane.real + _SOUTHERN_FALSE_NORTHING * self._south
        return np.column_stack([plane.imag + _FALSE_EASTING, northing])


def map_scale(points: Array) -> Array:
    """Metres on the map for each metre on the ground, at rows of easting and northing."""
    return _CENTRAL_SCALE * np.cosh((points[:, 0] - _FALSE_EASTING) / _MEAN_RADIUS)
