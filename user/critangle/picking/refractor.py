"""From the lines of the first breaks, and what the user knows, to angle, velocities and depth."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.warningcodes import WarningCode
from critangle.fitting import uncertainty
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.picking.overburden import incident_layer, leg_velocities
from critangle.picking.pick import Pick, Reason, Target
from critangle.refraction.lines import Line, Origin

UNKNOWN_DIP_SD = 3.0  # degrees; interfaces under a spread commonly dip by a few degrees
_USUAL_ANGLE = 30.0  # degrees; it says how much dip changes v2 where no v1 gives the angle
_PULSE_CHANGE = 0.8  # of the origin's deviation: head and direct wave differ in shape, so in break
_RESULTS = ("angle", "v1", "v2", "depth", "offset")


@dataclass(frozen=True, eq=False)
class Measured:
    """The direct wave's slowness and each head wave's (s/m), the head waves' mean intercept time
    behind the direct wave's (s), and the dip that each shot faces downward (radians)."""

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


@dataclass(frozen=True, eq=False)
class Slopes:
    """The direct wave if recorded, and one interface's head waves by their sides (1, -1)."""

    direct: Line | None
    heads: Mapping[int, Line]
    origin: Origin
    period: float

    def propagate(
        self, formula: Callable[[Measured], list[float]], dip: float | None
    ) -> tuple[Array, Array]:
        """A formula's results and their deviations. `dip` (degrees) is None where unknown."""
        timing = next(iter(self.heads.values())).timing
        unseen = Line(self.origin.time, math.nan, np.diag([self.origin.sd, 0]), 0.0, timing)
        lines = [self.direct or unseen, *self.heads.values()]
        values = np.r_[np.ravel([(line.intercept, line.slowness) for line in lines]), dip or 0.0]
        covariance = np.zeros((len(values),) * 2)
        for k, line in enumerate(lines):
            covariance[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = line.errors.T @ line.errors
        covariance[0, 0] += (_PULSE_CHANGE * self.origin.sd) ** 2
        covariance[-1, -1] = UNKNOWN_DIP_SD**2 * (dip is None)  # two sides cancel it
        if sides_disagree(self.heads, self.period):  # then either side may be the truer
            half = np.tile((values[2:4] - values[4:6]) / 2, 2)
            covariance[2:6, 2:6] += np.outer(half, half)

        def of_vector(v: Array) -> Array:
            dips = np.radians(v[-1]) * np.array(list(self.heads))
            return np.array(formula(Measured(v[1], v[3::2], v[2:-1:2].mean() - v[0], dips)))

        results, covariance = uncertainty.propagate(of_vector, values, np.nan_to_num(covariance))
        return results, uncertainty.deviations(covariance)


def sides_disagree(heads: Mapping[int, Line], period: float) -> bool:
    """Both head waves from one plane, dipping or not, have the same intercept."""
    if len(heads) < 2:
        return False
    deviation = np.linalg.norm(np.concatenate([line.errors[:, 0] for line in heads.values()]))
    return bool(abs(heads[1].intercept - heads[-1].intercept) > max(2.5 * deviation, period / 4))


def refractor(slopes: Slopes, target: Target, gather: Gather) -> Pick:
    """v1 is the user's, or the overburden's, or that which direct wave and known depth give."""
    apparent = _apparent(slopes, target)
    buried = target.acquisition.zs + target.acquisition.zr
    if target.depth is not None and 2 * target.depth <= buried:
        raise InputError(f"depth={target.depth:g} must be below zs= and zr=")
    if target.overburden is not None and target.v1 is None:
        azimuth = float(np.nan_to_num(gather.azimuth))
        return _below_overburden(slopes, target, target.overburden, azimuth, apparent)
    direct, depth = slopes.direct, target.depth
    if not (direct or target.v1 or depth):
        hint = f"no direct wave is recorded, only a head wave of {apparent.v2:.4g} m/s"
        return replace(apparent, message=f"{hint}; give v1= or depth=")

    path = 2 * (depth or 0) - buried
    share, conflict = float(direct is None), ""  # the known depth's share in v1
    if direct and target.v1:
        if abs(target.v1 * direct.slowness - 1) > max(0.1, 3 * target.v1 * direct.slowness_sd):
            conflict = f"v1= is used, but the direct wave has {1 / direct.slowness:.4g} m/s"
    elif direct and depth:
        (_, _, gap), (direct_sd, depth_sd, gap_sd) = slopes.propagate(
            lambda m: [m.direct, m.slowness_for(path), m.direct - m.slowness_for(path)], target.dip
        )
        # The mean of two correlated estimates that has the least variance.
        share = float(np.clip((direct_sd**2 - depth_sd**2 + gap_sd**2) / (2 * gap_sd**2), 0, 1))
        if abs(gap) > max(3 * gap_sd, 0.1 * direct.slowness):
            share, depth = 0.0, None
            conflict = "depth= disagrees with the first breaks, and is not used"

    def solve(m: Measured) -> list[float]:
        from_depth = share * m.slowness_for(path) if share and not target.v1 else 0.0
        v1 = target.v1 or 1 / (from_depth + (1 - share) * np.nan_to_num(m.direct))
        angle = m.angle(v1)
        base = depth or (v1 * m.intercept / np.cos(angle) + buried) / 2
        offset = (2 * base - buried) * np.sin(angle) / np.mean(np.cos(angle + m.dips))
        return [np.degrees(angle), v1, v1 / np.sin(angle), base, offset]

    pick = _pick(*slopes.propagate(solve, target.dip), apparent)
    return pick.warned(WarningCode.OTHER, conflict) if conflict and pick.found else pick


def _apparent(slopes: Slopes, target: Target) -> Pick:
    """The head wave's velocity, for want of v1. Without v1 not even a known dip can be removed."""
    (v2,), (sd,) = slopes.propagate(lambda m: [1 / m.heads.mean()], 0.0)
    dip = (UNKNOWN_DIP_SD if target.dip is None else target.dip) * (len(slopes.heads) < 2)
    by_dip = v2 * math.radians(dip) / math.tan(math.radians(_USUAL_ANGLE))
    return Pick(Reason.NO_DIRECT_WAVE, v2=v2, v2_sd=math.hypot(sd, by_dip))


def _below_overburden(
    slopes: Slopes, target: Target, layers: Layers, azimuth: float, apparent: Pick
) -> Pick:
    """The incident layer is the one at `depth`, or else the last before one as fast as v2."""
    velocities = leg_velocities(layers, target.mode)[0]
    slower = velocities < 0.95 * apparent.v2
    row = incident_layer(target) if target.depth else int(np.append(slower, False).argmin()) - 1
    if row < 0:
        return _pick(np.full(5, np.nan), np.full(5, np.nan), apparent)
    zs, zr = target.acquisition.zs, target.acquisition.zr
    columns = layers.columns([*range(row + 1), row])
    columns["thickness"][row] = trial = max(zs, zr, 0) + 1
    path = RayPath(Layers.of(**columns), row + 1, target.mode, zs, zr)

    def solve(m: Measured) -> list[float]:
        slowness = np.sin(m.angle(velocities[row])) / velocities[row]
        if not slowness > 0:
            return [math.nan] * len(_RESULTS)
        ray = path.at_slowness(slowness, azimuth)
        remaining = m.intercept - (ray.time - slowness * ray.offset)
        base = layers.tops[row] + trial
        depth = target.depth or base + remaining / (2 * ray.incident.q)
        offset = ray.offset + 2 * (depth - base) * ray.incident.along
        return [
            float(ray.angle),
            np.sin(np.radians(ray.angle)) / slowness,
            1 / slowness,
            depth,
            offset,
        ]

    return _pick(*slopes.propagate(solve, target.dip), apparent)


def _pick(results: Array, deviations: Array, apparent: Pick) -> Pick:
    if not 0 < results[0] < 90:
        why = f"the first breaks, at {apparent.v2:.4g} m/s, are no faster than the layer above"
        why = (
            why if np.isnan(results[0]) else "no interface with this dip= gives these first breaks"
        )
        return replace(apparent, reason=Reason.NO_CRITICAL_ANGLE, message=why)
    if results[3] <= 0:  # a trigger that fired late
        results[3:] = deviations[3:] = np.nan
    numbers = dict(zip(_RESULTS, map(float, results), strict=True))
    numbers |= {f"{name}_sd": float(sd) for name, sd in zip(_RESULTS[:4], deviations, strict=False)}
    return Pick(**numbers)  # type: ignore[arg-type]
