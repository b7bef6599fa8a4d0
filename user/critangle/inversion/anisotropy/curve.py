"""The horizontal P slowness of an orthorhombic medium against azimuth.

A curve is held as its slownesses at 0°, 45° and 90° from the axis, in which it is nearly linear,
and as c66 over the mean of c11 and c22, on which it depends only at second order. Those four lead
the last axis of `nodes`. Equation numbers are those of Landrø and Tsvankin (2007).
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.media.christoffel import in_plane_moduli

USUAL_SHEAR, SHEAR_SD = 0.25, 0.1  # (Vs/Vp)²: two deviations span Vp/Vs from 1.5 to 4.5
_TURN = 0.5  # degrees, for derivatives along the curve


@dataclass(frozen=True)
class SlownessCurve:
    """The Christoffel equation, or equation 11 if `weak`. `elliptic` ties 45° to the two axes."""

    weak: bool = False
    elliptic: bool = False

    def slowness(self, nodes: Array, angle: Array) -> Array:
        """Slowness at `angle` degrees from the axis, in the units of the nodes."""
        if self.weak:
            along, diagonal, across = self._three(nodes)
            sin2 = np.sin(np.radians(angle)) ** 2
            mixed = (4 * diagonal - along - across) * sin2 * (1 - sin2)
            return along * (1 - sin2) ** 2 + across * sin2**2 + mixed
        return in_plane_moduli(*self._moduli(nodes), angle)[0] ** -0.5

    def apparent(self, nodes: Array, angle: Array, share: Array) -> Array:
        """The slowness that a head wave shows on a line `angle` degrees from the axis.

        Its time at offset x is the largest x p(φ) cos ψ + τ(p) over the directions φ, ψ off the
        line, and dτ/dp is minus the critical offset xc. An isotropic refractor gives the same time
        if its slowness is the largest p(φ) [1 − (1 − cos ψ) / w], for the `share` w = 1 − xc/x of
        the offset that is run in the refractor. That is the phase slowness at w = 0 and the ray
        slowness at w = 1. They differ at second order, so not in the weak equations.
        """
        here = self.slowness(nodes, angle)
        if self.weak or not np.any(share):
            return here
        before, after = (self.slowness(nodes, angle + side * _TURN) / here for side in (-1, 1))
        step = np.radians(_TURN)
        slope, bend = (after - before) / (2 * step), (after + before - 2) / step**2
        rate = slope / np.maximum(1 - share * bend, 0.2)
        turn = share * rate  # ψ, by Newton's method; its error enters squared
        lost = turn * rate / 2 * np.sinc(turn / (2 * np.pi)) ** 2
        return self.slowness(nodes, angle + np.degrees(turn)) * (1 - np.minimum(lost, 0.5))

    def parameters(self, nodes: Array, vp2: float) -> dict[str, Array]:
        """Tsvankin's parameters with x1 along the axis, for nodes in s/m and a vertical `vp2`."""
        along, diagonal, across = self._three(nodes)
        if self.weak:
            eps2, eps1 = 1 - vp2 * along, 1 - vp2 * across  # eq. 17
            delta3 = 4 * (1 - vp2 * diagonal) - eps1 - 3 * eps2  # eq. 11 at 45°
        else:
            c11, c22, c66, coupling = self._moduli(nodes)
            eps2, eps1 = (c11 / vp2**2 - 1) / 2, (c22 / vp2**2 - 1) / 2
            delta3 = (coupling - (c11 - c66) ** 2) / (2 * c11 * (c11 - c66))
        return {"eps1": eps1, "eps2": eps2, "delta3": delta3}

    def _three(self, nodes: Array) -> tuple[Array, Array, Array]:
        along, diagonal, across = np.moveaxis(nodes, -1, 0)[:3]
        if self.elliptic and self.weak:
            diagonal = (along + across) / 2
        elif self.elliptic:
            diagonal = ((along**-2 + across**-2) / 2) ** -0.5
        return along, diagonal, across

    def _moduli(self, nodes: Array) -> tuple[Array, Array, Array, Array]:
        """c11, c22, c66 and (c12 + c66)², for unit density."""
        c11, diagonal, c22 = (node**-2 for node in self._three(nodes))
        c66 = nodes[..., 3] * (c11 + c22) / 2
        split = 2 * diagonal - (c11 + c22) / 2 - c66
        return c11, c22, c66, np.maximum(split**2 - (c11 - c22) ** 2 / 4, 0)
