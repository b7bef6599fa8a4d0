"""`topography=`: the heights of sources and receivers, from a levelled profile."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.columnroles import question_unused
from critangle.core.errors import InputError, caution
from critangle.core.mapping import is_elevation, known_heights, line_direction
from critangle.io.spreads import Spread
from critangle.io.tables import read_table

_POSITIONS = ("position", "x", "offset", "gx", "station")
_NORTHINGS = ("y", "gy")
_HEIGHTS = ("elevation", "gz", "thickness")  # "h" is read as thickness
_ALONG_X = 0.999  # cosine of the angle, 2.6°, within which a line follows x


def with_topography(spreads: Sequence[Spread], path: Path | str) -> list[Spread]:
    """The spreads with heights interpolated along the line.

    The table holds `position elevation`, or `x y z` on the map. A position is the records' own x
    where the line follows x, and otherwise the distance from the line's first station.
    """
    readable = [spread for spread in spreads if not spread.fault]
    if readable[0].sort == "cmp":
        raise InputError("topography= applies to shot or receiver gathers; leave out sort=cmp")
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
    columns = table.columns()
    first = next((name for name in _POSITIONS if name in columns), "")
    x, y, z = (
        next((columns.pop(name) for name in names if name in columns), None)
        for names in (_POSITIONS, _NORTHINGS, _HEIGHTS)
    )
    # pyGIMLi's sensors have the height in y, and nothing or 0 in z.
    if (
        x is not None
        and y is not None
        and (z is None or not z.any())
        and is_elevation(x, y, str(path))
    ):
        y, z = None, y
    if x is None or z is None:
        raise InputError(
            f"{path} has the columns {', '.join(table.fields)}; name them position and elevation"
        )
    places = [x] if y is None or first == "position" or not y.any() else [x, y]
    doubtful = first == "station" or (len(places) > 1 and np.ptp(places[1]) > 0)
    if doubtful and x[0] >= 1 and len(x) > 1 and (np.diff(x) == 1).all():
        raise InputError(
            f"the column {first} of {path} seems to number the stations; head the columns in use "
            "position and elevation"
        )
    question_unused(columns, str(path))
    rows = np.column_stack([*places, known_heights(z, str(path))])
    if (np.isfinite(rows[:, -1]) & ~np.isfinite(rows).all(axis=1)).any():
        caution(f"an elevation in {path} has no position, and is left out")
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
