"""The horizontal P slowness of an orthorhombic target against azimuth, as picks see it.

A curve is held as its slownesses at 0°, 45° and 90° from x1, in which it is nearly linear. Every
function takes the unknowns `x` along the last axis of an array. Equation numbers are those of
Landrø and Tsvankin (2007).
"""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameter, Parameters
from critangle.inversion.anisotropy.readings import Readings
from critangle.media.christoffel import in_plane_moduli

# The places in `x`. After them come the errors that the readings share, each in its deviations.
AXIS, LEVEL, CONTRAST, BULGE, SHEAR, RAY_SHARE, DIP_X, DIP_Y, SHARED = range(9)
_SHAPE = (
    # ln of the slowness across x1 over that along it. Rocks seldom pass 0.2.
    Parameter("contrast", 0.0, lower=0, upper=0.7, prior_sd=0.12),
    # ln of the slowness at 45° over that of the ellipse through the two axes. It is 0.05 in model
    # M4 of the paper, which is an extreme.
    Parameter("bulge", 0.0, lower=-0.3, upper=0.2, prior_sd=0.03),
    # c66 over the mean of c11 and c22, or (Vs/Vp)². It matters only at second order.
    Parameter("shear", 0.25, lower=0.01, upper=0.6, prior_sd=0.1),
    # Where the readings lie from their least ray share, 0, to their greatest, 1.
    Parameter("ray_share", 0.5, lower=-0.5, upper=1.5, prior_sd=0.3),
    # The sines of the interface's dips toward azimuths 0° and 90°.
    Parameter("dip_x", 0.0, lower=-0.5, upper=0.5),
    Parameter("dip_y", 0.0, lower=-0.5, upper=0.5),
)
_AXIS_STEP = 10.0  # degrees: the most that the axis turns in one iteration
_LEAST_CONVEXITY = 0.2  # keeps the ray's turn finite where a trial curve has a cusp


@dataclass(frozen=True, eq=False)
class SlownessCurve:
    """The Christoffel equation, or equation 11 if `weak`, under a layer of velocity `v1` (m/s)."""

    weak: bool = False
    v1: float = math.nan

    def slowness(self, x: Array, azimuth: Array) -> Array:
        """The phase slowness (s/m) toward an azimuth (degrees)."""
        angle = azimuth - x[..., AXIS]
        if self.weak:
            along, diagonal, across = self._three_slownesses(x)
            sin2 = np.sin(np.radians(angle)) ** 2
            mixed = (4 * diagonal - along - across) * sin2 * (1 - sin2)
            return along * (1 - sin2) ** 2 + across * sin2**2 + mixed
        return in_plane_moduli(*self._moduli(x), angle)[0] ** -0.5

    def expected(self, x: Array, readings: Readings) -> Array:
        """What each reading should be (s/m).

        Two azimuths, one deviation to either side, average a sector to third order in its width.
        Over a plane that dips φ along the line, a head wave shows p cos φ + q sin φ, where q is the
        vertical slowness above. Without `v1`, p stands in for q, and φ is no true dip.
        """
        least, greatest = readings.ray_shares.T
        share = least + x[..., RAY_SHARE] * (greatest - least)
        sides = (-readings.spread, readings.spread) if readings.spread.any() else (0,)
        flat = sum(self._head_wave(x, readings.azimuth + s, share) for s in sides) / len(sides)
        turn = np.radians(readings.azimuth)
        sine = x[..., DIP_X] * np.cos(turn) + x[..., DIP_Y] * np.sin(turn)
        vertical = flat if math.isnan(self.v1) else np.sqrt(np.abs(self.v1**-2 - flat**2))
        shared = np.sum(x[..., SHARED:] * readings.shared, axis=-1)
        return flat * np.sqrt(1 - sine**2) + vertical * sine + shared

    def columns(self, x: Array, vp2: float, vnmo: list[float]) -> dict[str, Array]:
        """Tsvankin's parameters and the horizontal velocities, for a vertical `vp2` (m/s).

        Superscript 2 names the plane normal to x2, so it goes with the velocity along x1.
        """
        along, diagonal, across = self._three_slownesses(x)
        if self.weak:
            eps2, eps1 = 1 - vp2 * along, 1 - vp2 * across  # eq. 17
            delta3 = 4 * (1 - vp2 * diagonal) - eps1 - 3 * eps2  # eq. 11 at 45°
        else:
            c11, c22, c66, coupling = self._moduli(x)
            eps2, eps1 = (c11 / vp2**2 - 1) / 2, (c22 / vp2**2 - 1) / 2
            delta3 = (coupling - (c11 - c66) ** 2) / (2 * c11 * (c11 - c66))
        columns = {"eps1": eps1, "eps2": eps2, "delta3": delta3, "deps": eps2 - eps1}
        columns |= {"eps": (eps1 + eps2) / 2, "vhor1": 1 / across, "vhor2": 1 / along}
        columns["vhor"] = (1 / across + 1 / along) / 2
        if vnmo:
            eta1, eta2 = ((across * vnmo[-1]) ** -2 - 1) / 2, ((along * vnmo[0]) ** -2 - 1) / 2
            columns |= {"eta1": eta1, "eta2": eta2, "eta": (eta1 + eta2) / 2}
        return columns

    def _head_wave(self, x: Array, azimuth: Array, share: Array) -> Array:
        """The slowness that a head wave shows on a line.

        Its time at offset x is the largest x p(φ) cos ψ + τ(p) over the directions φ, ψ off the
        line, and dτ/dp is minus the critical offset xc. An isotropic refractor gives the same time
        if its slowness is the largest p(φ) [1 − (1 − cos ψ) / w], for the `share` w = 1 − xc/x of
        the offset that is run in the refractor. That is the phase slowness at w = 0 and the ray
        slowness at w = 1. They differ at second order, so not in the weak equations.
        """
        here = self.slowness(x, azimuth)
        if self.weak or not np.any(share):
            return here
        before, after = (self.slowness(x, azimuth + side) / here for side in (-0.5, 0.5))
        step = np.radians(0.5)
        slope, bend = (after - before) / (2 * step), (after + before - 2) / step**2
        rate = slope / np.maximum(1 - share * bend, _LEAST_CONVEXITY)
        turn = share * rate  # ψ, by Newton's method; its error enters squared
        lost = turn * rate / 2 * np.sinc(turn / (2 * np.pi)) ** 2
        return self.slowness(x, azimuth + np.degrees(turn)) * (1 - np.minimum(lost, 0.5))

    def _three_slownesses(self, x: Array) -> tuple[Array, Array, Array]:
        """At 0°, 45° and 90° from x1."""
        along, across = (np.exp(x[..., LEVEL] + side * x[..., CONTRAST]) for side in (-0.5, 0.5))
        ellipse = (along + across) / 2 if self.weak else ((along**-2 + across**-2) / 2) ** -0.5
        return along, ellipse * np.exp(x[..., BULGE]), across

    def _moduli(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """c11, c22, c66 and (c12 + c66)², for unit density."""
        c11, diagonal, c22 = (slowness**-2 for slowness in self._three_slownesses(x))
        c66 = x[..., SHEAR] * (c11 + c22) / 2
        split = 2 * diagonal - (c11 + c22) / 2 - c66
        return c11, c22, c66, np.maximum(split**2 - (c11 - c22) ** 2 / 4, 0)


def unknowns(readings: Readings, axis: float = 0.0, axis_sd: float = math.inf) -> Parameters:
    """The azimuth of x1 (degrees), the mean ln slowness, the shape and the shared errors."""
    direction = Parameter("axis", axis, prior_sd=axis_sd, max_step=_AXIS_STEP)
    level = Parameter("level", math.log(np.median(readings.slowness)), max_step=0.5)
    shared = (Parameter(f"shared{n}", 0.0, prior_sd=1.0) for n in range(readings.shared.shape[1]))
    return Parameters([direction, level, *_SHAPE, *shared])
