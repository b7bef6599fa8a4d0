"""From the lines of the first breaks, and what the user knows, to angle, velocities and depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.fitting import uncertainty
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.picking.overburden import incident_layer, leg_velocities
from critangle.picking.pick import Pick, Reason, Target
from critangle.refraction.lines import Line, Origin

_RESULTS = ("angle", "v1", "v2", "depth", "offset")
_PULSE_CHANGE = 0.8  # of the origin's deviation: head and direct wave differ in shape, so in break


@dataclass(frozen=True, eq=False)
class Slopes:
    """The direct wave if recorded, and one interface's head wave on one side or on both."""

    direct: Line | None
    heads: tuple[Line, ...]
    origin: Origin
    period: float

    def values(self) -> tuple[Array, Array]:
        """Intercept and slowness of the direct and of each head wave, flat; and their errors."""
        direct = self.direct or Line(
            self.origin.time, math.nan, np.diag([self.origin.sd, 0]), 0.0, self.heads[0].timing
        )
        lines = [direct, *self.heads]
        places = np.eye(len(lines))
        errors = np.vstack([
            *(np.kron(place, line.errors) for place, line in zip(places, lines, strict=True)),
            np.kron(places[0], (_PULSE_CHANGE * self.origin.sd, 0)),
        ])  # fmt: skip
        values = np.ravel([(line.intercept, line.slowness) for line in lines])
        if sides_disagree(self.heads, self.period):  # then either side may be the truer
            half = (values[2:4] - values[4:6]) / 2
            errors = np.vstack([errors, np.r_[0, 0, half, half]])
        return values, errors


def sides_disagree(heads: tuple[Line, ...], period: float) -> bool:
    """Both head waves from one plane, dipping or not, have the same intercept."""
    if len(heads) < 2:
        return False
    deviation = np.linalg.norm(np.concatenate([line.errors[:, 0] for line in heads]))
    return bool(abs(heads[0].intercept - heads[1].intercept) > max(2.5 * deviation, period / 4))


def refractor(slopes: Slopes, target: Target, gather: Gather) -> Pick:
    """v1 is the user's, or the overburden's, or that which direct wave and known depth give."""
    values, errors = slopes.values()
    (v2,), (v2_sd,) = _propagated(lambda v: 1 / v[3::2].mean(keepdims=True), values, errors)
    alone = Pick(Reason.NO_DIRECT_WAVE, v2=v2, v2_sd=v2_sd)
    buried = target.acquisition.zs + target.acquisition.zr
    if target.depth is not None and 2 * target.depth <= buried:
        raise InputError(f"depth={target.depth:g} must be below zs= and zr=")
    if target.overburden is not None and target.v1 is None:
        azimuth = float(np.nan_to_num(gather.azimuth))
        return _below_overburden(values, errors, target, target.overburden, azimuth, alone)
    if not (slopes.direct or target.v1 or target.depth):
        hint = f"no direct wave is recorded, only a head wave of {v2:.4g} m/s; give v1= or depth="
        return replace(alone, message=hint)

    def from_depth(v: Array) -> float:
        return math.hypot(
            v[3::2].mean(), (v[2::2].mean() - v[0]) / (2 * (target.depth or 0) - buried)
        )

    share, message = float(slopes.direct is None), ""  # the known depth's share in v1
    if slopes.direct and target.v1:
        miss = abs(target.v1 * slopes.direct.slowness - 1)
        if miss > max(0.1, 3 * target.v1 * slopes.direct.slowness_sd):
            message = f"v1= is used, but the direct wave has {1 / slopes.direct.slowness:.4g} m/s"
    elif slopes.direct and target.depth:
        (_, _, gap), (own, other, apart) = _propagated(
            lambda v: np.array([v[1], from_depth(v), v[1] - from_depth(v)]), values, errors
        )
        share = float(np.clip((own**2 - other**2 + apart**2) / (2 * apart**2), 0, 1))
        if abs(gap) > max(3 * apart, 0.1 * values[1]):
            share, message = 0.0, "depth= disagrees with the first breaks, and is not used"
            target = replace(target, depth=None)

    def solve(v: Array) -> Array:
        if target.v1:
            v1 = target.v1
        else:
            v1 = 1 / (
                v[1] if not share else share * from_depth(v) + (1 - share) * np.nan_to_num(v[1])
            )
        with np.errstate(invalid="ignore"):
            angle = np.arcsin(v1 * v[3::2]).mean()
        depth = target.depth or (v1 * (v[2::2].mean() - v[0]) / np.cos(angle) + buried) / 2
        offset = (2 * depth - buried) * np.tan(angle)
        return np.array([np.degrees(angle), v1, v1 / np.sin(angle), depth, offset])

    return _pick(*_propagated(solve, values, errors), message, alone)


def _below_overburden(
    values: Array, errors: Array, target: Target, layers: Layers, azimuth: float, alone: Pick
) -> Pick:
    """The incident layer is the one at `depth`, or else the last before one as fast as v2."""
    slower = leg_velocities(layers, target.mode)[0] < 0.95 * alone.v2
    row = incident_layer(target) if target.depth else int(np.append(slower, False).argmin()) - 1
    if row < 0:
        return _pick(np.full(5, np.nan), np.full(5, np.nan), "", alone)
    zs, zr = target.acquisition.zs, target.acquisition.zr
    columns = layers.columns([*range(row + 1), row])
    columns["thickness"][row] = trial = max(zs, zr, 0) + 1
    path = RayPath(Layers.of(**columns), row + 1, target.mode, zs, zr)

    def solve(v: Array) -> Array:
        ray = path.at_slowness(slowness := v[3::2].mean(), azimuth)
        unspent = v[2::2].mean() - v[0] - (ray.time - slowness * ray.offset)
        base = layers.tops[row] + trial
        depth = target.depth or base + unspent / (2 * ray.incident.q)
        offset = ray.offset + 2 * (depth - base) * ray.incident.along
        return np.array(
            [ray.angle, np.sin(np.radians(ray.angle)) / slowness, 1 / slowness, depth, offset]
        )

    return _pick(*_propagated(solve, values, errors), "", alone)


def _propagated(
    formula: Callable[[Array], Array], values: Array, errors: Array
) -> tuple[Array, Array]:
    """Results and deviations. Each row of `errors` is one independent error's effect on values."""
    errors = np.nan_to_num(errors)
    results, covariance = uncertainty.propagate(formula, values, errors.T @ errors)
    return results, uncertainty.deviations(covariance)


def _pick(results: Array, deviations: Array, message: str, alone: Pick) -> Pick:
    if not np.isfinite(results[0]):
        why = f"the first breaks, at {alone.v2:.4g} m/s, are no faster than the layer above"
        return replace(alone, reason=Reason.NO_CRITICAL_ANGLE, message=why)
    if results[3] <= 0:  # a trigger that fired late
        results[3:] = deviations[3:] = np.nan
    numbers = dict(zip(_RESULTS, map(float, results), strict=True))
    numbers |= {f"{name}_sd": float(sd) for name, sd in zip(_RESULTS[:4], deviations, strict=False)}
    return replace(Pick(message=message), **numbers)  # type: ignore[arg-type]
