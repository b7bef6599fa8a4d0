"""The angle of incidence at every sample of a moveout-corrected gather."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.christoffel import horizontal_velocity, plane_wave
from critangle.media.fan import reflections, vertical_times
from critangle.media.incidence import LinearVelocity, incidence, overburden
from critangle.media.layers import Layers


@dataclass(frozen=True, eq=False)
class AngleModel:
    """The parameters of `incidence`; `depth` or `interface` names one reflector for all times."""

    depth: float | None = None
    v0: float | None = None
    gradient: float = 0.0
    layers: Layers | None = None
    interface: int | None = None
    azimuth: float = 0.0

    def angles(self, times: Array, offsets: Array, reach: float) -> tuple[Array, Array]:
        """Angles [time, offset] and the critical angle [time], in degrees; NaN where unknown.

        `times` are vertical two-way times. Those within `reach` s of an interface take its angles,
        since the wavelet that spans them was reflected there.
        """
        angle, critical = np.full((len(times), len(offsets)), np.nan), np.full(len(times), np.nan)
        model = overburden(self.v0, self.gradient, self.layers)
        if self.depth is not None or self.interface is not None:
            table = incidence(offsets, **vars(self))
            angle[:], critical[:] = table["angle"], table["critical_angle"][0]
        elif model is None:
            raise InputError(
                "the angles need a velocity; give v0= and gradient=, layers= or las=, or depth= "
                "for straight rays to one reflector"
            )
        elif isinstance(model, LinearVelocity):
            with np.errstate(over="ignore", invalid="ignore"):
                angle = model.angle(offsets, model.depth(times)[:, None])
        else:
            depths, interfaces = _depths(model, times, reach)
            if (below := depths > 0).any():
                angle[below] = reflections(model, depths[below], offsets, self.azimuth).angle
            slowness = 1 / horizontal_velocity(model, "p", self.azimuth)
            for i in np.unique(interfaces[interfaces > 0]).tolist():
                grazing = plane_wave(model, i - 1, "p", slowness[i], self.azimuth)
                critical[interfaces == i] = grazing.angle
        return angle, critical


def _depths(layers: Layers, times: Array, reach: float) -> tuple[Array, Array]:
    """The depth of each time, and the number of the interface within `reach` s of it, or 0."""
    tops = vertical_times(layers)
    rows = np.maximum(np.searchsorted(tops, times) - 1, 0)
    depths = layers.tops[rows] + (times - tops[rows]) * layers.vp[rows] / 2
    nearest = np.minimum(1 + np.searchsorted((tops[1:-1] + tops[2:]) / 2, times), len(tops) - 1)
    assigned = np.where(np.abs(times - tops[nearest]) <= reach, nearest, 0)
    return np.where(assigned > 0, layers.tops[assigned], depths), assigned
