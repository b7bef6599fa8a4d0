"""Ray travel times of a trial's reflection and head wave."""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.media.rays import Ray, RayPath
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.traces import TraceSet

# Shares of the largest slowness, closer toward grazing. Between them a time errs by about 1e-5.
_FAN = np.sin(np.pi / 2 * (1 - np.linspace(1, 0.03, 200) ** 1.3))


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """For each trace: the `reflection`'s time (s) and the sine of its angle of incidence.

    `head` is the head wave's time, and NaN before the critical offset.
    """

    reflection: Array
    sine: Array
    head: Array


def ray_path(ground: Ground, x: Array, target: int = 0) -> RayPath:
    """To the interface as if it were sharp."""
    setting = ground.setting
    stack = ground.stack(x, target, ground.sublayers(x) - {"bed", "gradient2"})
    layers = stack.layers
    if eta := ground.values(x).get("eta"):
        eps = eta * (~layers.fluid & (np.arange(len(layers)) < stack.above - 1))
        layers = replace(layers, eps1=eps, eps2=eps)
    acquisition = setting.acquisition
    return RayPath(layers, stack.below, setting.target.mode, acquisition.zs, acquisition.zr)


def critical_ray(ground: Ground, x: Array, target: int = 0) -> Ray:
    """The flat layers' ray whose slowness is 1/v2; NaN if none reaches the interface."""
    return ray_path(ground, x, target).at_slowness(1 / ground.velocities(x, target)[1])


def travel_times(ground: Ground, x: Array, traces: TraceSet) -> TravelTimes:
    """A reflection's time is the largest of τ(p) + p x, and the head wave's is that at p = 1/v2."""
    wedge, owners = ground.wedge(x, traces), ground.target_of(traces.member)
    reflection, sine, head = np.empty((3, len(traces)))
    for target in np.unique(owners).tolist():
        rows, path = owners == target, ray_path(ground, x, target)
        v1, v2 = ground.velocities(x, target)
        rays = path.at_slowness(np.r_[path.largest_slowness() * _FAN, 1 / v2])
        distances = np.abs(wedge.offsets[rows])
        lines = rays.time + (distances[:, None] - rays.offset) * rays.slowness
        best = np.argmax(np.nan_to_num(lines[:, :-1], nan=-math.inf), axis=1)
        reflection[rows], sine[rows] = lines[np.arange(len(best)), best], rays.slowness[best] * v1
        head[rows] = np.where(distances >= rays.offset[-1], lines[:, -1], np.nan)
    return TravelTimes(wedge.scales * reflection, np.minimum(sine, 1), wedge.scales * head)


def reaches(ground: Ground, x: Array, traces: TraceSet, target: int = 0) -> bool:
    """Whether some trace over that half-space lies past the critical offset."""
    offsets = ground.wedge(x, traces).offsets[ground.target_of(traces.member) == target]
    return bool(critical_ray(ground, x, target).offset <= np.abs(offsets).max())
