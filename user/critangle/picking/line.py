"""Picks along a line: where each belongs, and opposed shots combined into velocity and dip.

Over a plane that deepens at φ toward positive offsets, the head wave's apparent slowness is
sin(θ + φ) / v1 that way and sin(θ - φ) / v1 the other way, where sin θ = v1 / v2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.core.mapping import line_direction
from critangle.core.table import Table
from critangle.fitting import uncertainty
from critangle.picking.methods import Curve

COMBINED = ("partner", "angle_true", "angle_true_sd", "v2_true", "v2_true_sd", "dip", "dip_sd")
_IN_LINE = 0.2  # the largest sideways miss, as a share of the distance
_UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class Station:
    """A shot's record number, its source (x, y) and the unit vector toward positive offsets.

    `reach` holds its least and greatest offset, m.
    """

    number: float = math.nan
    source: tuple[float, float] = _UNKNOWN
    heading: tuple[float, float] = _UNKNOWN
    reach: tuple[float, float] = _UNKNOWN

    @classmethod
    def of(cls, recorded: Gather | Curve, number: float) -> "Station":
        if isinstance(recorded, Curve) or not recorded.live.any():
            return cls(number, getattr(recorded, "source", None) or _UNKNOWN)
        offsets = recorded.offsets[recorded.live]
        reach = (float(offsets.min()), float(offsets.max()))
        if recorded.source is None or recorded.receivers is None:
            return cls(number, reach=reach)
        x, y = offsets @ (recorded.receivers[recorded.live] - recorded.source)
        size = math.hypot(x, y) or math.nan
        return cls(number, recorded.source, (x / size, y / size), reach)


def dipping_interface(v1: Array, forward: Array, reverse: Array) -> tuple[Array, Array]:
    """Critical angle and dip (radians) from v1 (m/s) and the two apparent slownesses (s/m)."""
    with np.errstate(invalid="ignore"):
        down, up = np.arcsin(v1 * forward), np.arcsin(v1 * reverse)
    return (down + up) / 2, (down - up) / 2


def along_line(table: Table, stations: Sequence[Station]) -> Table:
    """The table with each shot's number and place, and for head waves the columns `COMBINED`."""
    columns = table.columns()
    numbers = np.array([station.number for station in stations])
    sources = np.array([station.source for station in stations])
    headings = np.array([station.heading for station in stations])
    reach = np.array([station.reach for station in stations])
    if np.isfinite(numbers).any():
        columns["shot"] = numbers
    placed = np.isfinite(sources + headings).all(axis=1)
    if placed.any():
        ends = sources[placed] + headings[placed] * reach[placed].mean(axis=1, keepdims=True)
        direction = line_direction(np.vstack([sources[placed], ends]))
        position = sources @ direction
        # Along an axis, coordinates are the surveyor's own chainage; on a map they are not.
        if np.abs(direction).max() < 1 - 1e-9 or np.nanmax(np.abs(position)) > 1e5:
            position -= np.nanmin(position)
        columns["position"] = position
    if "slowness_forward" in table and not np.isfinite(table["azimuth"]).any():
        combined = [
            _combine(table, row, _partner(table, row, sources, headings, reach))
            for row in range(len(table))
        ]
        columns |= dict(zip(COMBINED, np.transpose(combined), strict=True))
    return Table.of(columns, table.notes)


def _partner(
    table: Table, row: int, sources: Array, headings: Array, reach: Array
) -> tuple[int, int, str] | None:
    """This shot's side (+1 or -1), the row of the shot that faces it, and that shot's column.

    The best partner's head wave crosses most nearly the same ground the other way. Without
    coordinates it is the nearest gather shot the other way. A split spread can face itself.
    """
    sides = {1: "slowness_forward", -1: "slowness_reverse"}
    has = {side: np.isfinite(table[name]) for side, name in sides.items()}
    if has[1][row] and has[-1][row]:
        return 1, row, sides[-1]
    if not (has[1][row] or has[-1][row]):
        return None
    side = 1 if has[1][row] else -1
    if not np.isfinite(headings[row]).all():
        opposed = np.flatnonzero(has[-side] & np.isnan(headings[:, 0]))
        if not opposed.size:
            return None
        return side, int(opposed[np.argmin(np.abs(opposed - row))]), sides[-side]
    ahead, apart = side * headings[row], sources - sources[row]
    distance, sideways = apart @ ahead, apart @ (ahead[1], -ahead[0])
    own = np.sort(np.maximum(side * reach[row], 0))
    best: tuple[float, tuple[int, int, str] | None] = (0.0, None)
    for other_side, name in sides.items():
        facing = has[other_side] & (other_side * headings @ ahead < -0.95)
        facing &= np.abs(sideways) < _IN_LINE * distance
        far, near = (distance[:, None] - np.sort(np.maximum(other_side * reach, 0), axis=1)).T
        shared = np.minimum(far, own[1]) - np.maximum(near, own[0])
        covered = np.maximum(far, own[1]) - np.minimum(near, own[0])
        score = np.where(facing, shared / np.maximum(covered, 1e-9), 0)
        score *= 1 + 0.05 * table["found"]  # of equals, the one with its own v1
        if score.max() > best[0]:
            best = score.max(), (side, int(score.argmax()), name)
    return best[1]


def _combine(table: Table, row: int, partner: tuple[int, int, str] | None) -> list[float]:
    if partner is None:
        return [math.nan] * len(COMBINED)
    side, other, name = partner
    own = "slowness_forward" if side > 0 else "slowness_reverse"
    v1, v1_sd = _upper_velocity(table, row, other)
    values = np.array([v1, table[own][row], table[name][other]])
    deviations = np.array([v1_sd, table[f"{own}_sd"][row], table[f"{name}_sd"][other]])

    def solve(values: Array) -> Array:
        angle, dip = dipping_interface(*values)
        # With no v1 the dip is unknown; the mean slowness is then wrong only by its cosine.
        v2 = values[0] / np.sin(angle) if math.isfinite(v1) else 2 / values[1:].sum()
        return np.array([np.degrees(angle), v2, side * np.degrees(dip)])

    centre, covariance = uncertainty.propagate(
        solve, values, np.diag(np.nan_to_num(deviations) ** 2)
    )
    spread = uncertainty.deviations(covariance)
    return [table["gather"][other], *np.column_stack([centre, spread]).ravel()]


def _upper_velocity(table: Table, row: int, other: int) -> tuple[float, float]:
    """v1 and its deviation from the pair, or else from the nearest shot with a direct wave."""
    known = np.flatnonzero(np.isfinite(table["v1"]))
    rows = [r for r in {row, other} if r in known]
    if not rows and known.size:
        rows = [known[np.argmin(np.abs(known - row))]]
    if not rows:
        return math.nan, math.nan
    values, deviations = table["v1"][rows], np.nan_to_num(table["v1_sd"][rows])
    return values.mean(), max(np.linalg.norm(deviations) / len(rows), np.ptp(values) / 2)
