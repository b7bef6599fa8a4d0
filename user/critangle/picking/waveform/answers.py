"""The angle, velocities, depth and dip that a vector of unknowns stands for."""

import math
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.traveltimes import critical_ray


class Answers(NamedTuple):
    """Degrees, m/s and m. `depth` is under the source, and `dip` is toward positive offsets."""

    angle: float
    v1: float
    v2: float
    depth: float
    offset: float
    dip: float


def answers(ground: Ground, x: Array, member: int, side: float = 1.0) -> Answers:
    """For one gather. The critical offset is that on its `side` of the source, +1 or -1."""
    setting, target = ground.setting, ground.target_of(member)
    values, ray = ground.values(x, target), critical_ray(ground, x, target)
    v1, v2 = ground.velocities(x, target)
    angle = float(ray.angle)
    if not setting.covers and math.isfinite(angle):
        # The phase angle at the interface itself, where the wave is faster than in any sublayer.
        sine2, eta = (v1 / v2) ** 2, values.get("eta", 0.0)
        vertical = math.sqrt(max(1 - sine2 / (1 - 2 * eta * sine2), 0))
        angle = math.degrees(math.atan2(v1 / v2, vertical))
    if math.isfinite(angle):
        v1 = v2 * math.sin(math.radians(angle))

    heading, source = setting.layout.headings[member], setting.layout.sources[member]
    slope, flat = ground.slope(x), setting.floor + values["height"]
    depth = flat * math.exp(values.get(f"step{member}", 0.0)) + (source - setting.reference) @ slope
    # The critical offset grows with the depth under its own midpoint.
    per_depth, along = float(ray.offset) / flat, side * slope @ heading
    offset = per_depth * depth / (math.sqrt(1 - along**2) - per_depth * along / 2)
    dip = math.asin(np.sin(np.radians([values["dip"], values["cross_dip"]])) @ heading)
    return Answers(angle, v1, v2, depth / math.sqrt(1 - slope @ slope), offset, math.degrees(dip))


def bed_thickness(ground: Ground, x: Array) -> float:
    """Of the bed on the interface (m), or 0 if the data asked for no more than a blur."""
    place, stack = ground.parameters.index("bed"), ground.stack(x)
    asked = x[place] != ground.parameters.start[place]
    return float(stack.layers.thickness[stack.above]) if asked else 0.0
