"""Primary reflections through flat layers, by ray theory.

A leg of thickness h adds h q to the intercept time and h tan ψ to the offset, for the vertical
slowness q and the group angle ψ that belong to the ray's horizontal slowness.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_choice
from critangle.media.christoffel import (
    PlaneWave,
    horizontal_velocity,
    isotropic_wave,
    plane_wave,
)
from critangle.media.layers import Layers

# The wave that goes down and the one that comes up.
LEGS = {
    "pp": ("p", "p"),
    "ss": ("sv", "sv"),
    "sh": ("sh", "sh"),
    "sp": ("sv", "p"),
    "ps": ("p", "sv"),
}
_TOLERANCE = 1e-10  # relative error of a ray's offset
_AZIMUTH_TOLERANCE = 1e-5  # degrees
_MOST_STEPS, _MOST_AZIMUTH_STEPS = 60, 12


@dataclass(frozen=True, eq=False)
class Ray:
    """Offset (m), time (s) and horizontal slowness (s/m); NaN where no such ray exists.

    `incident` and `reflected` are the waves at the interface, each with an `angle` and a
    `group_angle`. `azimuth` (degrees) is that of the offset. It leaves the azimuth of the slowness
    only off the symmetry planes of an anisotropic layer.
    """

    offset: Array
    time: Array
    slowness: Array
    azimuth: Array
    incident: PlaneWave
    reflected: PlaneWave

    @property
    def angle(self) -> Array:
        """Phase angle of incidence at the interface, degrees."""
        return self.incident.angle


@dataclass(frozen=True, eq=False)
class RayPath:
    """From a source at depth `zs` (m) to an interface, and up to a receiver at depth `zr`.

    Interface 1 is the base of the top layer. A negative depth extends the top layer upward.
    """

    layers: Layers
    interface: int = 1
    mode: str = "pp"
    zs: float = 0.0
    zr: float = 0.0

    def __post_init__(self) -> None:
        require_choice("mode", self.mode, LEGS)
        if not 1 <= self.interface < len(self.layers):
            raise InputError(
                f"interface={self.interface} is not among the {len(self.layers) - 1} that the "
                "layers have; 1 is the base of the top layer"
            )
        depth = self.layers.tops[self.interface]
        if max(self.zs, self.zr) > depth or min(self.zs, self.zr) == depth:
            raise InputError(f"zs= and zr= must lie above the interface, which is at {depth:g} m")

    def at_slowness(self, slowness: ArrayLike, azimuth: ArrayLike = 0.0) -> Ray:
        """The rays whose signed horizontal slowness (s/m) points toward `azimuth` degrees."""
        p, azimuth = np.broadcast_arrays(np.asarray(slowness, float), np.asarray(azimuth, float))
        intercept, along, across = self._sums(p, azimuth)
        sign = np.where(along < 0, -1.0, 1.0)
        incident, reflected = (
            plane_wave(self.layers, self.interface - 1, wave, p, azimuth)
            for wave in LEGS[self.mode]
        )
        deviation = np.degrees(np.arctan2(sign * across, sign * along))
        offset = sign * np.hypot(along, across)
        return Ray(offset, intercept + p * along, p, azimuth + deviation, incident, reflected)

    def at_offset(self, offset: ArrayLike, azimuth: ArrayLike = 0.0) -> Ray:
        """The rays to signed offsets (m) on a line toward `azimuth` degrees.

        Where a shear wavefront folds, this is one of its branches.
        """
        x, line = np.broadcast_arrays(np.asarray(offset, float), np.asarray(azimuth, float))
        slowness_azimuth, step, previous_error = line, 0 * line, 0 * line
        for _ in range(_MOST_AZIMUTH_STEPS):
            ray = self.at_slowness(
                np.sign(x) * self._slowness(np.abs(x), slowness_azimuth), slowness_azimuth
            )
            error = np.nan_to_num(ray.azimuth - line)
            unconverged = np.abs(error) > _AZIMUTH_TOLERANCE
            if not unconverged.any():
                break
            rate = np.divide(error - previous_error, step, out=np.ones_like(error), where=step != 0)
            step, previous_error = np.where(unconverged, -error / np.maximum(rate, 0.5), 0), error
            slowness_azimuth = slowness_azimuth + step
        return ray

    def largest_slowness(self, azimuth: ArrayLike = 0.0) -> Array:
        """The slowness (s/m) at which the ray turns horizontal in its fastest leg."""
        speeds = [
            horizontal_velocity(self.layers, wave, azimuth)[..., np.flatnonzero(thickness)]
            for wave, thickness in self._legs()
        ]
        fastest = np.concatenate(speeds, axis=-1).max(axis=-1)
        return 1 / np.where(fastest > 0, fastest, np.nan)

    def _legs(self) -> list[tuple[str, Array]]:
        """Each leg's wave, and the thickness that it crosses in each layer."""
        edges = np.r_[-np.inf, self.layers.tops[1 : self.interface + 1]]
        return [
            (wave, np.diff(np.maximum(edges, depth)))
            for wave, depth in zip(LEGS[self.mode], (self.zs, self.zr), strict=True)
        ]

    def _sums(self, p: Array, azimuth: Array) -> Array:
        """Intercept time, and offset along and across the slowness."""
        sums = np.zeros((3, *p.shape))
        isotropic = self.layers.isotropic[: self.interface]
        for wave, thickness in self._legs():
            rows = np.flatnonzero(thickness * isotropic)
            speed = self.layers.vp if wave == "p" else self.layers.vs
            leg = isotropic_wave(speed[rows], p[..., None])
            sums += np.stack([leg.q, leg.along, leg.across]) @ thickness[rows]
            for row in np.flatnonzero(thickness * ~isotropic).tolist():
                leg = plane_wave(self.layers, row, wave, p, azimuth)
                sums += thickness[row] * np.stack([leg.q, leg.along, leg.across])
        return sums

    def _slowness(self, distance: Array, azimuth: Array) -> Array:
        """Offset is nearly proportional to the fastest leg's tangent, so solve for that."""
        largest = self.largest_slowness(azimuth)

        def slowness(tangent: Array) -> Array:
            return largest * tangent / np.hypot(1, tangent)

        def offset(tangent: Array) -> Array:
            return np.hypot(*self._sums(slowness(tangent), azimuth)[1:])

        height = sum(thickness.sum() for _, thickness in self._legs())
        return slowness(_solve_rising(offset, distance, distance / height))


def _solve_rising(rising: Callable[[Array], Array], wanted: Array, guess: Array) -> Array:
    """Where a function that rises from the origin takes the wanted values: bracketed secants.

    All rays are solved together. SciPy's root finders are not used, because importing them takes
    longer than a whole run of `sfincidence`.
    """
    low, high = 0 * guess, np.full_like(guess, np.inf)
    old, old_error, new = low, -wanted, guess
    for _ in range(_MOST_STEPS):
        error = rising(new) - wanted
        active = np.abs(error) > _TOLERANCE * wanted
        if not active.any():
            break
        low, high = np.where(error < 0, new, low), np.where(error > 0, new, high)
        with np.errstate(invalid="ignore", divide="ignore"):
            step = new - error * (new - old) / (error - old_error)
        inside = (low < step) & (step < np.minimum(high, 100 * new))
        step = np.where(inside, step, np.minimum((low + high) / 2, 10 * new))
        new, old, old_error = np.where(active, step, new), new, error
    return np.where(np.isnan(error), np.nan, new)
