"""PP rays to every depth of a stack at once, for gathers that hold many reflections.

`RayPath` solves for each ray, which for all the interfaces of a well log costs the square of their
number. Here one fan of slownesses is carried down the stack, and rays are read between its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.media.christoffel import horizontal_velocity, plane_wave
from critangle.media.layers import Layers

_RAYS = 4000  # in the fan; the rays between them are interpolated
_GRAZING = 1 - 1e-9  # of the slowness of a horizontal ray, whose offset would be infinite


@dataclass(frozen=True, eq=False)
class Reflections:
    """Phase angle of incidence (degrees), slowness (s/m) and time (s), as [depth, offset]."""

    angle: Array
    slowness: Array
    time: Array


def vertical_times(layers: Layers) -> Array:
    """Two-way time (s) to each layer's top."""
    return np.r_[0.0, np.cumsum(2 * layers.thickness / layers.vp)[:-1]]


def reflections(layers: Layers, depths: Array, offsets: Array, azimuth: float = 0.0) -> Reflections:
    """The rays from the surface to positive `depths` (m) and back. An interface is met from above.

    Off the symmetry planes of an anisotropic layer, `azimuth` is that of the slowness.
    """
    distance = np.abs(offsets)
    limits = _GRAZING / np.maximum.accumulate(horizontal_velocity(layers, "p", azimuth))
    tops = layers.tops
    rows = np.searchsorted(tops, depths) - 1
    angle, slowness, time = np.empty((3, len(depths), len(distance)))
    for row, p, above, leg in _trace_down(layers, limits[: rows.max() + 1], azimuth):
        here = np.flatnonzero(rows == row)
        for i in here:
            intercept, along, across = above + 2 * (depths[i] - tops[row]) * leg
            # Against the chord's angle these curves stay smooth up to grazing incidence.
            chords, wanted = (
                np.arctan2(x, 2 * depths[i]) for x in (np.hypot(along, across), distance)
            )
            slowness[i] = np.interp(wanted, chords, p)
            time[i] = np.interp(slowness[i], p, intercept) + slowness[i] * distance
        if len(here):
            angle[here] = plane_wave(layers, row, "p", slowness[here], azimuth).angle
    return Reflections(angle, slowness, time)


def _trace_down(
    layers: Layers, limits: Array, azimuth: float
) -> Iterator[tuple[int, Array, Array, Array]]:
    """For each layer: the slownesses that cross it, their sums over the layers above, and its own.

    The sums are of intercept time and of offset along and across the slowness; the layer's own are
    for one metre of depth.
    """
    p = limits[-1] * np.sinh(np.linspace(0, np.arcsinh(limits[0] / limits[-1]), _RAYS))
    p = np.union1d(p, limits)
    above = np.zeros((3, len(p)))
    for row, limit in enumerate(limits):
        count = np.searchsorted(p, limit, "right")
        p, above = p[:count], above[:, :count]
        wave = plane_wave(layers, row, "p", p, azimuth)
        leg = np.stack([wave.q, wave.along, wave.across])
        yield row, p, above, leg
        above = above + 2 * layers.thickness[row] * leg
