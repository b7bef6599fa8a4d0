"""Angle, velocities and depth, from the branches of the first breaks and what the user knows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.warningcodes import WarningCode
from critangle.fitting.posterior import Estimate, Minimum, Posterior
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.picking.overburden import incident_layer, leg_velocities
from critangle.picking.pick import Pick, Reason, Target
from critangle.refraction.shot import Branch

UNKNOWN_DIP_SD = 3.0  # degrees; interfaces under a spread commonly dip by a few degrees
_CONFLICT = 0.1  # of v1; what the user gives may differ from the breaks by this or 3 deviations
_RESULTS = ("angle", "v1", "v2", "depth", "offset")


@dataclass(frozen=True, eq=False)
class Slopes:
    """The slownesses (s/m) of the `direct` wave and of the head wave on each side of the shot.

    `intercept` (s) is the head waves' mean intercept time less the direct wave's, and `dips`
    (radians) the dip that each side faces downward.
    """

    direct: float
    heads: Array
    intercept: float
    dips: Array

    def angle(self, v1: float) -> float:
        """The critical angle (radians); NaN if the head wave is no faster than `v1`."""
        with np.errstate(invalid="ignore"):
            return np.mean(np.arcsin(v1 * self.heads) - self.dips)

    def slowness_for(self, path: float) -> float:
        """The upper layer's slowness (s/m), given the depth of source and receiver above the
        interface, added together (m)."""
        vertical = self.intercept / path
        horizontal = np.mean((self.heads - vertical * np.sin(self.dips)) / np.cos(self.dips))
        return math.hypot(horizontal, vertical)


class Refractor:
    """What the branches say of one interface.

    Each of `readings` has the direct wave if it is recorded, the head waves by their sides (1, -1),
    and a cost. `origin_sd` (s) is how well time 0 is known, and `dip` (degrees) None if unknown.
    """

    def __init__(
        self, readings: Sequence[tuple[Branch | None, Mapping[int, Branch], float]],
        origin_sd: float, dip: float | None,
    ) -> None:  # fmt: skip
        self.direct, self.sides, minima = readings[0][0], np.array([*readings[0][1]]), []
        for direct, heads, cost in readings:
            first = np.column_stack([direct.line, direct.errors]) if direct else np.zeros((2, 1))
            lines = np.array([np.column_stack([head.line, head.errors]) for head in heads.values()])
            rows = np.vstack(
                [
                    np.broadcast_to(first[1], lines[0, 1].shape),
                    lines[:, 0].mean(axis=0) - first[0],
                    lines[:, 1],
                ]
            )
            covariance = np.pad(np.cov(rows[:, 1:]), (0, 1))
            covariance[1, 1] += origin_sd**2 * (direct is None)
            covariance[-1, -1] = UNKNOWN_DIP_SD**2 * (dip is None)  # two sides cancel it
            minima.append(Minimum(np.r_[rows[:, 0], dip or 0.0], covariance, cost))
        self._posterior = Posterior(minima)

    def estimate(self, formula: Callable[[Slopes], list[float]]) -> Estimate:
        return self._posterior.estimate(
            lambda x: np.array(formula(Slopes(x[0], x[2:-1], x[1], np.radians(x[-1]) * self.sides)))
        )


def critical_angle(refractor: Refractor, target: Target, azimuth: float) -> Pick:
    """v1 is the user's, or the overburden's, or the better of the direct wave's and the depth's."""
    apparent, depth = _apparent(refractor, target), target.depth
    buried = target.acquisition.zs + target.acquisition.zr
    if depth is not None and 2 * depth <= buried:
        raise InputError(f"depth={depth:g} must be below zs= and zr=")
    if target.overburden is not None and target.v1 is None:
        return _below_overburden(refractor, target, target.overburden, azimuth, apparent)
    if not (refractor.direct or target.v1 or depth):
        hint = f"no direct wave is recorded, only a head wave of {apparent.v2:.4g} m/s"
        return replace(apparent, message=f"{hint}; give v1= or depth=")

    def known(slopes: Slopes) -> float:
        """The upper layer's slowness (s/m) by what the user gives."""
        return 1 / target.v1 if target.v1 else slopes.slowness_for(2 * (target.depth or 0) - buried)

    use_known, conflict = bool(target.v1 or depth), ""
    if use_known and refractor.direct:
        both = refractor.estimate(lambda s: [s.direct, known(s), s.direct - known(s)])
        use_known = bool(target.v1) or both.sd[1] < both.sd[0]
        if abs(both.value[2]) > max(3 * both.sd[2], _CONFLICT * both.value[0]):
            conflict = f"v1= is used, but the direct wave has {1 / both.value[0]:.4g} m/s"
            if not target.v1:
                use_known, depth = False, None
                conflict = "depth= disagrees with the first breaks, and is not used"

    def solve(slopes: Slopes) -> list[float]:
        v1 = 1 / (known(slopes) if use_known else slopes.direct)
        angle = slopes.angle(v1)
        base = depth or (v1 * slopes.intercept / np.cos(angle) + buried) / 2
        offset = (2 * base - buried) * np.sin(angle) / np.mean(np.cos(angle + slopes.dips))
        return [np.degrees(angle), v1, v1 / np.sin(angle), base, offset]

    pick = _pick(refractor.estimate(solve), apparent)
    return pick.warned(WarningCode.OTHER, conflict) if conflict and pick.found else pick


def _apparent(refractor: Refractor, target: Target) -> Pick:
    """The head wave's velocity, for want of v1. Without v1 not even a known dip can be removed."""
    v2 = refractor.estimate(lambda slopes: [1 / slopes.heads.mean()])
    dip = (UNKNOWN_DIP_SD if target.dip is None else target.dip) * (len(refractor.sides) < 2)
    by_dip = v2.value[0] * math.radians(dip) * math.sqrt(3)  # at a usual critical angle of 30°
    return Pick(Reason.NO_DIRECT_WAVE, v2=float(v2.value[0]), v2_sd=math.hypot(v2.sd[0], by_dip))


def _below_overburden(
    refractor: Refractor, target: Target, layers: Layers, azimuth: float, apparent: Pick
) -> Pick:
    """The incident layer is the one at `depth`, or else the last that is clearly slower than v2."""
    velocities = leg_velocities(layers, target.mode)[0]
    slower = velocities < (1 - _CONFLICT / 2) * apparent.v2
    row = incident_layer(target) if target.depth else int(np.append(slower, False).argmin()) - 1
    if row < 0:
        return _too_slow(apparent)
    zs, zr = target.acquisition.zs, target.acquisition.zr
    columns = layers.columns([*range(row + 1), row])
    columns["thickness"][row] = trial = max(zs, zr, 0) + 1
    path = RayPath(Layers.of(**columns), row + 1, target.mode, zs, zr)

    def solve(slopes: Slopes) -> list[float]:
        slowness = np.sin(slopes.angle(velocities[row])) / velocities[row]
        if not slowness > 0:
            return [math.nan] * len(_RESULTS)
        ray = path.at_slowness(slowness, azimuth)
        remaining = slopes.intercept - (ray.time - slowness * ray.offset)
        base = layers.tops[row] + trial
        depth = target.depth or base + remaining / (2 * ray.incident.q)
        offset = ray.offset + 2 * (depth - base) * ray.incident.along
        v1 = np.sin(np.radians(ray.angle)) / slowness
        return [float(ray.angle), v1, 1 / slowness, depth, offset]

    return _pick(refractor.estimate(solve), apparent)


def _too_slow(apparent: Pick) -> Pick:
    why = f"the first breaks, at {apparent.v2:.4g} m/s, are no faster than the layer above"
    return replace(apparent, reason=Reason.NO_CRITICAL_ANGLE, message=why)


def _pick(results: Estimate, apparent: Pick) -> Pick:
    values, deviations = results.value, results.sd
    if np.isnan(values[0]):
        return _too_slow(apparent)
    if not 0 < values[0] < 90:
        return replace(
            _too_slow(apparent), message="no interface with this dip= gives these first breaks"
        )
    if values[3] <= 0:  # a trigger that fired late
        values[3:] = deviations[3:] = np.nan
    numbers = dict(zip(_RESULTS, values.tolist(), strict=True))
    numbers |= {f"{name}_sd": float(sd) for name, sd in zip(_RESULTS[:4], deviations, strict=False)}
    return Pick(**numbers)
