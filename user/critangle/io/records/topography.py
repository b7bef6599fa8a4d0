"""`topography=`: the heights of sources and receivers, from a levelled profile."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.mapping import line_direction
from critangle.io.spreads import Spread
from critangle.io.tables import read_table

_POSITIONS = ("position", "x", "offset", "gx", "easting", "chainage", "station")
_NORTHINGS = ("y", "gy", "northing")
_HEIGHTS = (
    "elevation",
    "z",
    "gz",
    "height",
    "elev",
    "altitude",
    "thickness",
    "y",
)  # "h" is read as thickness
_ALONG_X = 0.999  # cosine of the angle, 2.6°, within which a line follows x


def with_topography(spreads: Sequence[Spread], path: Path | str) -> list[Spread]:
    """The spreads with heights interpolated along the line.

    The table holds `position elevation`, or `x y z` on the map. A position is the records' own x
    where the line follows x, and otherwise the distance from the line's first station.
    """
    readable = [spread for spread in spreads if not spread.fault]
    if len(readable) > 1 and any(spread.source is None for spread in readable):
        raise InputError("topography= needs the shots' positions; give geometry= with sx and gx")
    stations = np.vstack([_stations(spread) for spread in readable])
    direction = line_direction(stations)
    places, heights = _profile(path)
    origin = 0.0
    if places.shape[1] == 2:
        along = places @ direction
    elif direction[0] > _ALONG_X:
        along, direction = places[:, 0], np.array([1.0, 0.0])
    else:
        along, origin = places[:, 0], (stations @ direction).min()
    order = np.argsort(along)
    along, heights = along[order], heights[order]
    _check_cover(path, along, stations @ direction - origin)

    def placed(spread: Spread) -> Spread:
        found = np.interp(_stations(spread) @ direction - origin, along, heights)
        return replace(spread, source_elevation=float(found[0]), elevations=found[1:])

    return [spread if spread.fault else placed(spread) for spread in spreads]


def _stations(spread: Spread) -> Array:
    """The source, then the receivers. Bare offsets lie along x from a source at 0."""
    if spread.source is None or spread.receivers is None:
        return np.outer(np.r_[0.0, spread.offsets], (1.0, 0.0))
    return np.vstack([spread.source, spread.receivers])


def _profile(path: Path | str) -> tuple[Array, Array]:
    """Positions (a column, or two on the map) and their heights."""
    table = read_table(path, headerless=("x", "y", "z"))
    x, y, z = (
        next((name for name in names if name in table), None)
        for names in (_POSITIONS, _NORTHINGS, _HEIGHTS)
    )
    if x is None or z is None:
        raise InputError(
            f"{path} has the columns {', '.join(table.fields)}; name them position and elevation"
        )
    on_map = y not in (None, z) and x != "position" and bool(table[str(y)].any())
    names = (x, str(y), z) if on_map else (x, z)
    for name in names:
        if units.factor(unit := str(table.notes.get(f"unit_{name}", "m")), "m") is None:
            raise InputError(f"the column {name} of {path} has the unit {unit}; give it in m")
    rows = np.column_stack([table[name] for name in names])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError(f"{path} has no row with both a position and an elevation; fill them in")
    return rows[:, :-1], rows[:, -1]


def _check_cover(path: Path | str, along: Array, stations: Array) -> None:
    spans = (
        f"{path} runs from {along[0]:g} to {along[-1]:g} m, and the line from "
        f"{stations.min():g} to {stations.max():g} m"
    )
    if stations.min() > along[-1] or stations.max() < along[0]:
        raise InputError(f"{spans}; measure both from one origin")
    slack = np.median(np.diff(along)) if len(along) > 1 else 0.0
    if stations.min() < along[0] - slack or stations.max() > along[-1] + slack:
        caution(f"{spans}; the ground beyond its ends is taken as level")
