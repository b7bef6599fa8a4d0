"""What the trace headers of SEG-Y and SU say: where, when and with which sensor.

The coordinates, their scalar and the offset field say the same thing twice, and writers get each
of them wrong, so they are checked against each other.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.core.mapping import signed_offsets
from critangle.io.records.components import DEAD, UNNAMED
from critangle.io.records.record import interpolated, new_traces, unset
from critangle.io.records.utm import UtmMap, map_scale

LEGAL_SCALARS = (0, 1, 10, 100, 1000, 10000)
# By trace identification code.
DEAD_CODES = (2, 3)
COMPONENT_CODES = {11: "p", 12: "z", 13: "y", 14: "x", 15: "v", 16: "t", 17: "r"}
# Time breaks, sweeps, gun signatures and the like; and from 23 on, revision 2's time-velocity
# pairs, depth-domain, gravity, electromagnetic and rotational data. Higher codes are the user's.
_AUXILIARY_CODES = [*range(4, 11), *range(18, 42)]


class _Positions(NamedTuple):
    """One reading of the headers' positions: signed offsets, and map positions (m) or NaN."""

    offset: Array
    source: Array
    receiver: Array


def is_auxiliary(codes: Array) -> Array:
    """Mask of the trace identification codes that are not seismic data in time."""
    return np.isin(codes, _AUXILIARY_CODES)


def scalar_factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and 0 means 1."""
    size = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, 1 / size, size)


def header_traces(path: Path, headers: Array, metres: float, utm: UtmMap) -> Array:
    """An array of `TRACE` for trace headers whose unit of length is `metres` long."""
    dead = np.isin(headers["kind"], DEAD_CODES) | is_auxiliary(headers["kind"])
    live = ~dead | dead.all()
    factor = scalar_factor(headers["height_scalar"]) * metres
    levels = {
        name: interpolated(headers[name] * factor, ~live & (headers[name] == 0))
        for name in ("source_height", "receiver_height", "source_depth")
    }
    water = np.where(headers["receiver_water"], headers["receiver_water"], headers["source_water"])
    # The time scalar's bytes were unassigned in revision 0, so only legal values count.
    legal = np.isin(np.abs(headers["time_scalar"]), LEGAL_SCALARS)
    starts = 1e-3 * headers["delay"] * scalar_factor(headers["time_scalar"] * legal)
    named = [COMPONENT_CODES.get(code, UNNAMED) for code in headers["kind"].tolist()]
    return new_traces(
        len(headers),
        channel=headers["channel"],
        component=np.where(dead, DEAD, named),
        start=np.where(live, starts, starts[live][0]),
        gain=~dead,
        cdp=headers["cdp"],
        water_depth=np.abs(water) * factor,
        **levels,
        **_horizontal(path, headers, live, metres, utm)._asdict(),
    )


def _horizontal(path: Path, headers: Array, live: Array, metres: float, utm: UtmMap) -> _Positions:
    """Offsets from the coordinates, which are finer, unless the offset field contradicts them."""
    stated = interpolated(headers["offset"] * metres, ~live & (headers["offset"] == 0))
    nowhere = np.full((len(stated), 2), np.nan)
    factor, scalar = scalar_factor(headers["scalar"]), int(headers["scalar"][live][0])
    legal = abs(scalar) in LEGAL_SCALARS

    def readings(factor: Array) -> list[_Positions]:
        return _from_coordinates(headers, factor, live, metres, utm)

    usual = readings(factor)
    placed = [each for each in usual if not unset(np.vstack([each.source, each.receiver])).any()]
    if reading := _agreeing(usual, stated, live):
        return reading
    if not (np.ptp(stated[live]) if live.sum() > 1 else stated[live][0]):
        if placed and not legal:
            caution(f"{path} has the illegal coordinate scalar {scalar}, which is applied; check "
                    "the offsets, or give geometry=")  # fmt: skip
        return placed[0] if placed else _Positions(nowhere[:, 0], nowhere, nowhere)
    if legal and scalar < 0 and (reading := _agreeing(usual, stated * factor, live)):
        caution(
            f"the offset field of {path} fits its coordinates only if the scalar {scalar} applies "
            f"to both, so offsets reach {np.abs(reading.offset).max():g} m; if not, give geometry="
        )
        return reading
    for other, how in ((np.ones_like(factor), "left out"), (1 / factor, "inverted")):
        if reading := _agreeing(readings(other), stated, live):
            caution(f"the coordinate scalar {scalar} of {path} contradicts its offset field, "
                    f"and is {how}; geometry= overrides both")  # fmt: skip
            return reading
    if placed and np.ptp(placed[0].offset):
        caution(
            f"the coordinates in {path} contradict its offset field, which is used; "
            "geometry= overrides both"
        )
    return _Positions(stated, nowhere, nowhere)


def _from_coordinates(
    headers: Array, factor: Array, live: Array, metres: float, utm: UtmMap
) -> list[_Positions]:
    """What the coordinates may mean: the angles that they claim to be, and lengths."""
    ends = [
        interpolated(headers[name] * factor[:, None], ~live & ~headers[name].any(axis=1))
        for name in ("source", "receiver")
    ]
    if (ends[0] == ends[1]).all():
        return []
    sources, receivers = (end * metres for end in ends)
    lengths = _Positions(signed_offsets(sources, receivers), sources, receivers)
    degrees = _degrees(np.vstack(ends), int(headers["units"][live][0]))
    if degrees is None:
        return [lengths]
    sources, receivers = np.split(utm.metres(degrees), 2)
    offsets = signed_offsets(sources, receivers) / map_scale(sources)
    return [_Positions(offsets, sources, receivers), lengths]


def _agreeing(readings: list[_Positions], field: Array, live: Array) -> _Positions | None:
    """The first reading whose offsets the field repeats, to its rounding; with its signs."""
    for reading in readings if field[live].any() else ():
        if (np.abs(np.abs(reading.offset) - np.abs(field)) <= 1 + 0.01 * np.abs(field))[live].all():
            signs = np.where(field * reading.offset < 0, -1, 1) if (field[live] < 0).any() else 1
            return reading._replace(offset=reading.offset * signs)
    return None


def _degrees(points: Array, code: int) -> Array | None:
    """Longitude and latitude, if the coordinates can be the angles that their unit's code says."""
    if code == 2:
        points = points / 3600
    elif code == 4:  # DDDMMSS.ss
        size = np.abs(points)
        points = np.sign(points) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    possible = (np.abs(points) <= (360, 90)).all() and np.ptp(points, axis=0).max() <= 1
    return points if code in (2, 3, 4) and possible else None
