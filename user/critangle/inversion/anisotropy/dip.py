"""The interface's dip: from picks that state it, or from the part that changes sign with direction.

Over a plane whose dip along a line is φ, a head wave's apparent slowness on that line is
p cos φ + q sin φ, where p is the refractor's slowness and q the vertical slowness above it.
Anisotropy is the same in opposite directions, and q sin φ is opposite.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.fitting.uncertainty import deviations, inverse, propagate
from critangle.inversion.anisotropy.readings import Readings

_WIDEST_GAP = 135.0  # degrees between azimuths, beyond which no direction has its opposite
_SIGNIFICANT = 12.0  # of χ², for two unknowns
_WIDEST_DIRECTION = 30.0  # degrees


@dataclass(frozen=True, eq=False)
class Plane:
    """The `sines` of the dips toward azimuths 0° and 90°, and their `covariance`."""

    sines: Array
    covariance: Array

    def estimates(self) -> dict[str, tuple[float, float]]:
        """`dip` and `dip_azimuth` with their deviations, degrees. A flat plane has no azimuth."""
        azimuth = math.atan2(self.sines[1], self.sines[0])
        if not self.sines.any():
            return {"dip": (0.0, math.degrees(np.linalg.eigvalsh(self.covariance)[-1] ** 0.5))}

        def polar(sines: Array) -> Array:
            turned = complex(*sines) * np.exp(-1j * azimuth)
            return np.degrees([math.asin(min(abs(turned), 1)), azimuth + np.angle(turned)])

        (dip, toward), covariance = propagate(polar, self.sines, self.covariance)
        dip_sd, toward_sd = deviations(covariance)
        known = {"dip_azimuth": (toward % 360, toward_sd)} if toward_sd < _WIDEST_DIRECTION else {}
        return {"dip": (dip, dip_sd), **known}


def _directions(azimuths: Array) -> Array:
    return np.column_stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))])


def stated_plane(picks: Table) -> Plane | None:
    """The plane through the picks' own `dip`; None unless they lie on two lines or more.

    Picks of one fit have one plane and its error in common, so their deviations do not average.
    """
    picks = picks.select(np.isfinite(picks.get("dip") + picks.get("azimuth")))
    directions = _directions(picks.get("azimuth"))
    if len(picks) < 2 or np.linalg.svd(directions, compute_uv=False)[1] < 0.1:
        return None
    along = np.sin(np.radians(picks["dip"]))
    sines = np.linalg.lstsq(directions, along)[0] + 0.0
    scatter = np.sum((along - directions @ sines) ** 2) / max(len(picks) - 2, 1)
    stated = np.radians(np.nan_to_num(picks.get("dip_sd")).max()) ** 2
    return Plane(sines, stated * np.eye(2) + scatter * inverse(directions.T @ directions))


def without_dip(readings: Readings, v1: float) -> tuple[Readings, Plane | None, int]:
    """Apparent slownesses freed of a dip, its plane, and how many unknowns that has taken.

    The plane is None if the azimuths do not go round the shot, or if `v1` (m/s) is unknown.
    """
    around = np.sort(readings.azimuth % 360)
    if np.diff(around, append=around[0] + 360).max() > _WIDEST_GAP:
        return readings, None, 0
    # Of the slownesses without their dip, which is here taken roughly as the first harmonic.
    directions = _directions(readings.azimuth)
    harmonic = np.linalg.lstsq(np.c_[directions, np.ones(len(readings))], readings.slowness)[0]
    rough = readings.slowness - directions @ harmonic[:2]
    vertical = np.sqrt(np.maximum(v1**-2 - rough**2, 0))
    knows_v1 = bool((vertical > 0).all())
    odd = directions * (vertical if knows_v1 else readings.slowness)[:, None]
    even = np.hstack([_directions(n * readings.azimuth) for n in (0, 2, 4)])
    sd = np.nan_to_num(readings.sd)
    weights = 1 / np.hypot(sd if sd.all() else 0, 1e-7 * readings.slowness)
    # What anisotropy could mimic is taken out of both the data and the dip's two columns.
    even, weighted = even * weights[:, None], np.c_[odd, readings.slowness] * weights[:, None]
    mimicked, _, rank, _ = np.linalg.lstsq(even, weighted, rcond=1e-6)
    design, data = np.split(weighted - even @ mimicked, [2], axis=1)
    if np.linalg.svd(design, compute_uv=False)[1] < 0.2 * np.linalg.norm(weighted[:, 0]):
        return readings, None, 0
    covariance = inverse(design.T @ design)
    sines, freedom = covariance @ design.T @ data[:, 0], len(readings) - rank - 2
    if freedom > 0:
        covariance *= max(np.sum((data[:, 0] - design @ sines) ** 2) / freedom, 1.0)
    if sines @ inverse(covariance) @ sines < _SIGNIFICANT:
        return readings, Plane(0 * sines, covariance) if knows_v1 else None, 0
    slowness = readings.slowness - odd @ sines
    if knows_v1:
        slowness = slowness / np.sqrt(1 - np.minimum((directions @ sines) ** 2, 0.5))
    shared = np.hstack([readings.shared, odd @ np.linalg.cholesky(covariance)])
    freed = replace(readings, slowness=slowness, shared=shared)
    return freed, Plane(sines, covariance) if knows_v1 else None, 2
