"""Where the traces of a SEG-Y or SU shot were recorded.

The coordinates, their scalar and the offset field say the same thing twice, and writers get each
of them wrong, so they are checked against each other.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.io.records.degrees import from_degrees
from critangle.io.records.record import interpolated, spread_of, unset, with_elevations
from critangle.io.spreads import Spread

LEGAL_SCALARS = (0, 1, 10, 100, 1000, 10000)
# Trace identification codes.
DEAD_CODES, AUXILIARY_CODES = (2, 3), (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21, 22)


def scalar_factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and 0 means 1."""
    size = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, 1 / size, size)


def header_spread(path: Path, headers: Array, dead: Array, metres: float) -> Spread | None:
    """The spread of one shot's trace headers, whose unit of length is `metres` long."""
    live = ~dead | dead.all()
    spread = _horizontal(path, headers, live, metres)
    factor = scalar_factor(headers["height_scalar"]) * metres
    sources, receivers = (
        interpolated(headers[name] * factor, ~live & (headers[name] == 0))
        for name in ("source_height", "receiver_height")
    )
    return spread and with_elevations(spread, sources, receivers)


def _horizontal(path: Path, headers: Array, live: Array, metres: float) -> Spread | None:
    """Offsets from the coordinates, which are finer, unless the offset field contradicts them."""
    stated = interpolated(headers["offset"] * metres, ~live & (headers["offset"] == 0))
    factor, scalar = scalar_factor(headers["scalar"]), int(headers["scalar"][live][0])
    legal = abs(scalar) in LEGAL_SCALARS
    spreads = _from_coordinates(headers, factor, live, metres)
    placed = [spread for spread in spreads if not _has_unset_position(spread)]
    if not (np.ptp(stated[live]) if live.sum() > 1 else stated[live][0]):
        if placed and not legal:
            caution(f"{path} has the illegal coordinate scalar {scalar}, which is applied; check "
                    "the offsets, or give geometry=")  # fmt: skip
        return placed[0] if placed else None
    if spread := _agreeing(spreads, stated, live):
        return spread
    if legal and scalar < 0 and (spread := _agreeing(spreads, stated * factor, live)):
        caution(
            f"the offset field of {path} fits its coordinates only if the scalar {scalar} applies "
            f"to both, so offsets reach {np.abs(spread.offsets).max():g} m; if not, give geometry="
        )
        return spread
    for other, how in ((np.ones_like(factor), "left out"), (1 / factor, "inverted")):
        if spread := _agreeing(_from_coordinates(headers, other, live, metres), stated, live):
            caution(f"the coordinate scalar {scalar} of {path} contradicts its offset field, "
                    f"and is {how}; geometry= overrides both")  # fmt: skip
            return spread
    if placed:
        caution(
            f"the coordinates in {path} contradict its offset field, which is used; "
            "geometry= overrides both"
        )
    return Spread(stated)


def _from_coordinates(headers: Array, factor: Array, live: Array, metres: float) -> list[Spread]:
    """The spreads that the coordinates may mean: as the angles they claim to be, and as lengths."""
    sources, receivers = (
        interpolated(headers[name] * factor[:, None], ~live & ~headers[name].any(axis=1))
        for name in ("source", "receiver")
    )
    points = np.vstack([sources, receivers])
    readings = [_geographic(points, int(headers["units"][live][0])), points * metres]
    spreads = (spread_of(*np.split(reading, 2)) for reading in readings if reading is not None)
    return [spread for spread in spreads if spread]


def _has_unset_position(spread: Spread) -> bool:
    assert spread.source is not None and spread.receivers is not None
    return bool(unset(np.vstack([spread.source, spread.receivers])).any())


def _agreeing(spreads: list[Spread], field: Array, live: Array) -> Spread | None:
    """The first spread whose offsets the field repeats, to its rounding; with the field's signs."""
    for spread in spreads:
        if (np.abs(np.abs(spread.offsets) - np.abs(field)) <= 1 + 0.01 * np.abs(field))[live].all():
            signs = np.where(field * spread.offsets < 0, -1, 1) if (field[live] < 0).any() else 1
            return replace(spread, offsets=spread.offsets * signs)
    return None


def _geographic(points: Array, code: int) -> Array | None:
    """Metres east and north, if the coordinates can be the longitude and latitude they claim."""
    if code == 2:
        points = points / 3600
    elif code == 4:  # DDDMMSS.ss
        size = np.abs(points)
        points = np.sign(points) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    possible = (np.abs(points) <= (360, 90)).all() and np.ptp(points, axis=0).max() <= 1
    return from_degrees(points) if code in (2, 3, 4) and possible else None
