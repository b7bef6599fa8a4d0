"""Directions, offsets and heights on the map."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution

# What elevation models and field software write where they have no height.
_NO_DATA_HEIGHTS = (-999.0, -999.25, -999.99, -9999.0, 9999.0, -32767.0, -32768.0)
_GREATEST_HEIGHT = 11_000.0  # m; no ground lies farther from sea level
_LEAST_CLIFF = 10.0  # m; a smaller step down to a height of 0 may be real ground
_STEEPEST_LINE = 0.75  # the slope, 37°, at which loose ground slides; no whole line is steeper
_STEEP_LINE = 0.2  # a whole line seldom has a greater slope


def line_direction(points: Array) -> Array:
    """Unit vector along the points' longest extent, toward +x (+y for a line along y)."""
    centred = points - points.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return direction * np.sign(direction[0] if abs(direction[0]) > 0.05 else direction[1])


def signed_offsets(sources: Array, receivers: Array) -> Array:
    """Horizontal distances between map positions (a row a trace), negative where the receiver is
    behind the source along the line. All are NaN if a position is unknown."""
    rays = receivers - sources
    if not np.isfinite(rays).all():
        return np.full(len(rays), np.nan)
    # The end that moves more lies along the line; the other may stand beside it.
    line = max(receivers, sources, key=lambda points: np.hypot(*np.ptp(points, axis=0)))
    line = line if np.ptp(line, axis=0).any() else np.vstack([sources, receivers])
    return np.hypot(*rays.T) * np.where(rays @ line_direction(line) < 0, -1, 1)


def is_elevation(x: Array, y: Array, name: str) -> bool:
    """Whether the second coordinate of stations in the file `name` is a height and no northing.

    Where it is read as a northing, or is steep for a height, there is a warning.
    """
    known = np.isfinite(x + y) & ~_is_no_data(y)
    varies = known.any() and np.ptp(y[known]) > 0
    run, rise = np.abs(line_direction(np.column_stack([x, y])[known])) if varies else (1, 0)
    if rise >= _STEEPEST_LINE * run or np.mean(np.abs(y) > _GREATEST_HEIGHT) > 0.5:
        caution(f"y in {name} cannot be an elevation, so the stations are put on a level map")
        return False
    if rise > _STEEP_LINE * run:
        caution(f"y in {name} is read as a steep elevation; if it is a northing, give heights as z")
    return True


def known_heights(heights: Array, name: str) -> Array:
    """Elevations (m) with NaN, and a warning, in place of those that stand for "no data".

    `name` says where the heights are from.
    """
    missing = _is_no_data(heights)
    if missing.any():
        caution(f"the elevation {heights[missing][0]:g} in {name} is taken as not measured")
    return np.where(missing, np.nan, heights)


def _is_no_data(heights: Array) -> Array:
    """Mask of the customary values such as -9999, of those that no ground has, and of a 0 that is
    farther from all other heights than they are from each other."""
    missing = np.isin(heights.round(2), _NO_DATA_HEIGHTS) | (np.abs(heights) > _GREATEST_HEIGHT)
    others = heights[~missing & np.isfinite(heights) & (heights != 0)]
    apart = others.size > 1 and np.abs(others).min() > max(np.ptp(others), _LEAST_CLIFF)
    return missing | ((heights == 0) & apart)
