"""The reflection coefficient that a pulse from a nearby source sees.

Such a pulse is a sum of plane waves, and those in its first Fresnel zone all take part in the
reflection. Near a critical angle, where the plane-wave coefficient changes abruptly, the pulse's
own coefficient therefore changes later and more gently (Brekhovskikh 1980, Waves in Layered Media).
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.media.rays import RayPath

# Sines of take-off angles a quarter of a degree apart. A Fresnel zone spans ten of them or more
# for reflections up to 500 periods late.
_SINES = np.sin(np.radians(np.arange(0.125, 90, 0.25)))
# Shape of the gamma distribution that stands for the pulse's power spectrum. 16 gives the relative
# bandwidth of a Ricker pulse, a quarter.
_SPECTRUM_SHAPE = 16


@dataclass(frozen=True, eq=False)
class PlaneWaveFan:
    """A reflection's plane waves, from vertical to grazing: their horizontal `slowness` (s/m),
    `intercept` time (s) and `angle` of incidence (degrees)."""

    slowness: Array
    intercept: Array
    angle: Array

    @classmethod
    def of_path(cls, path: RayPath, azimuth: float = 0.0) -> "PlaneWaveFan":
        ray = path.at_slowness(_SINES * path.largest_slowness(azimuth), azimuth)
        real = np.isfinite(ray.time)
        intercept = ray.time - ray.slowness * ray.offset * np.cos(np.radians(ray.azimuth - azimuth))
        return cls(ray.slowness[real], intercept[real], ray.angle[real])

    @classmethod
    def of_hyperbola(cls, t0: float, vnmo: float, v1: float) -> "PlaneWaveFan":
        """For the times sqrt(t0² + (x/vnmo)²), with velocity `v1` just above the interface."""
        sines = np.minimum(_SINES * v1 / vnmo, _SINES[-1])
        return cls(_SINES / vnmo, t0 * np.sqrt(1 - _SINES**2), np.degrees(np.arcsin(sines)))

    def rays(self, offsets: Array) -> tuple[Array, Array]:
        """Time (s) and angle of incidence (degrees) at each offset (m): those of the plane wave
        whose time, intercept + slowness × offset, is stationary."""
        times = self.intercept + np.outer(np.abs(offsets), self.slowness)
        return times.max(axis=1), self.angle[times.argmax(axis=1)]

    def weights(self, offsets: Array, period: float) -> Array:
        """The matrix [offset, plane wave] that turns plane-wave coefficients into the pulse's.

        A plane wave that passes the receiver Δ from the ray's time has the weight
        ∫ P(ω) exp(iωΔ) dω = (1 - iΔω₀/n)⁻ⁿ, for a power spectrum P that is a gamma distribution of
        shape n about ω₀ = 2π / `period`. The sign is that of waves exp(-iωt).
        """
        along = np.outer(np.abs(offsets), self.slowness)
        ray = (self.intercept + along).max(axis=1, keepdims=True)
        weights = sum(
            (1 - 2j * np.pi * (self.intercept + side * along - ray) / period / _SPECTRUM_SHAPE)
            ** -_SPECTRUM_SHAPE
            for side in (1, -1)  # those that leave away from the receiver count at short offsets
        )
        return weights / np.sum(weights, axis=1, keepdims=True)
