"""Critical angles to first order in the anisotropy.

Equation numbers are those of Landrø and Tsvankin (2007), Geophysics 72(3), D41-D50.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.christoffel import horizontal_velocity
from critangle.media.layers import Layers


@dataclass(frozen=True, eq=False)
class WeakWave:
    """Phase velocity v0 (1 + a sin²θ + b sin⁴θ) in m/s; for P, a = δ and b = ε − δ.

    `edge` is the relative excess over v0 in the horizontal: ε for P. Arrays are [..., layer].
    """

    v0: Array
    a: Array
    b: Array
    edge: Array

    def __getitem__(self, rows: int | slice) -> "WeakWave":
        return WeakWave(*(part[..., rows] for part in (self.v0, self.a, self.b, self.edge)))

    def excess(self, sine: Array) -> Array:
        return self.a * sine**2 + self.b * sine**4

    def critical_angle(self, grazing: "WeakWave") -> Array:
        """This wave's phase angle (degrees) when `grazing` runs horizontally: eqs 12 to 16."""
        ratio = self.v0 / np.where(grazing.v0 > 0, grazing.v0, np.nan)
        sine = ratio * (1 - grazing.edge + self.excess(ratio))
        return np.degrees(np.arcsin(np.where((sine > 0) & (sine < 1), sine, np.nan)))

    def group_angle(self, angle: Array) -> Array:
        """The ray's angle for a phase angle, both in degrees: eq. 8."""
        phase = np.radians(angle)
        group = np.degrees(phase + (self.a + 2 * self.b * np.sin(phase) ** 2) * np.sin(2 * phase))
        return np.where(group < 90, group, np.nan)


def weak_wave(layers: Layers, wave: str, azimuth: ArrayLike) -> WeakWave:
    """The wave "p", "sv" or "sh" of every layer, in the vertical plane at `azimuth` degrees.

    Off a layer's symmetry planes the two shear waves couple, and their `a` and `b` are NaN.
    """
    sin2 = np.sin(np.radians(np.asarray(azimuth, float)[..., None] - layers.azimuth)) ** 2
    cos2 = 1 - sin2
    delta = layers.delta1 * sin2 + layers.delta2 * cos2  # eq. 10
    mixed = (2 * layers.eps2 + layers.delta3) * sin2 * cos2
    eps = layers.eps1 * sin2**2 + layers.eps2 * cos2**2 + mixed  # eq. 11
    if wave == "p":
        return WeakWave(layers.vp + 0 * eps, delta, eps - delta, eps)
    in_plane = np.where(layers.axisymmetric | (sin2 * cos2 < 1e-10), 1.0, np.nan)
    if wave == "sv":
        v0 = horizontal_velocity(layers, "sv", azimuth)
        sigma = in_plane * (layers.vp / np.where(v0 > 0, v0, np.nan)) ** 2 * (eps - delta)
        return WeakWave(v0, sigma, -sigma, 0 * eps)
    gamma = in_plane * (layers.gamma1 * sin2 + layers.gamma2 * cos2)
    v0 = horizontal_velocity(layers, "sv", np.add(azimuth, 90))
    edge = horizontal_velocity(layers, "sh", azimuth) / np.where(v0 > 0, v0, np.nan) - 1
    return WeakWave(v0, gamma, 0 * eps, edge)


def vti_along(layers: Layers, azimuth: float) -> Layers:
    """The VTI layers with the same kinematics at one azimuth.

    Exact in a symmetry plane, and elsewhere for weak anisotropy (Landrø and Tsvankin 2007, eqs 10
    and 11).
    """
    if layers.axisymmetric.all():
        return layers
    if math.isnan(azimuth):
        raise InputError("layers= differs with azimuth, but the gather has none; label its axis 3")
    s = np.sin(np.radians(azimuth - layers.azimuth)) ** 2
    c = 1 - s
    eps = layers.eps1 * s**2 + layers.eps2 * c**2 + (2 * layers.eps2 + layers.delta3) * s * c
    delta, gamma = layers.delta1 * s + layers.delta2 * c, layers.gamma1 * s + layers.gamma2 * c
    vs = layers.vs * np.sqrt(c + s * (1 + 2 * layers.gamma1) / (1 + 2 * layers.gamma2))
    kept = {name: getattr(layers, name) for name in ("thickness", "vp", "rho", "qp", "qs")}
    return Layers.of(**kept, vs=vs, eps=eps, delta=delta, gamma=gamma)
