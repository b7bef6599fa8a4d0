"""One interface under a known overburden, as a vector of unknowns."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.layers import Layers
from critangle.media.rays import LEGS, Ray, RayPath
from critangle.picking.overburden import incident_layer
from critangle.picking.pick import Target
from critangle.picking.waveform.groundroll import ratio_for

_WATER = (1250.0, 1750.0)  # m/s, with room for a velocity read a tenth wrong
_USUAL_RATIO = math.log(2.2)


class Unknown(IntEnum):
    """Natural logarithms, but for the last three."""

    HEIGHT = 0  # of the lowest of source, receivers and known layers above the interface, m
    V1 = 1  # of the incident wave, m/s
    CONTRAST = 2  # v2 / v1
    RATIO1 = 3  # Vp / Vs above
    RATIO2 = 4  # and below
    DENSITY = 5  # below over above
    LOSS = 6  # 1 / Q of the two layers
    BLUR = 7  # how far a film above the interface has turned into the ground below: 0 is sharp
    ROLL = 8  # 1 if ground roll is modelled, 0 if it is left to the weights; never between


@dataclass(frozen=True, eq=False)
class Interface:
    """`cover` is the known overburden, whose last row the wave is incident in; None if unknown.

    `roll` is the velocity of the ground roll (m/s), where some is seen. `film` is the
    thickness (m) over which the interface may be blurred.
    """

    target: Target
    acquisition: Acquisition
    cover: Layers | None
    water: bool
    roll: float = math.nan
    film: float = 0.0

    @classmethod
    def of(cls, target: Target, azimuth: float, wavelength: float) -> "Interface":
        cover = target.overburden
        if cover is not None:
            cover = _along(cover.select(slice(incident_layer(target) + 1)), azimuth)
            water = bool(cover.fluid[-1])
        else:
            speed = target.v1 or (target.event.v if target.event else 0.0)
            water = target.acquisition.comp == "p" and _WATER[0] < speed < _WATER[1]
            water &= target.mode == "pp"
        if cover is not None and cover.fluid.any() and target.mode != "pp":
            _refuse_shear_in_fluid(cover, target)
        acquisition = target.acquisition
        if acquisition.free and (water if cover is None else cover.fluid[0]):
            # At the sea surface all is silent. Just below it only the ghosts' pattern counts.
            shallow = wavelength / 40
            acquisition = replace(
                acquisition, zs=acquisition.zs or shallow, zr=acquisition.zr or shallow
            )
        interface = cls(target, acquisition, cover, water)
        if target.depth is not None and target.depth <= interface.floor:
            raise InputError(f"depth={target.depth:g} must lie below zs= and zr=")
        return interface

    @property
    def floor(self) -> float:
        """The least depth that the interface can have, m."""
        return max(self._top, self.acquisition.zs, self.acquisition.zr)

    @property
    def _top(self) -> float:
        return 0.0 if self.cover is None else float(self.cover.tops[-1])

    @property
    def legs_differ(self) -> bool:
        return self.target.mode in ("sp", "ps")

    @property
    def rolls(self) -> bool:
        """Whether slow, strong waves run along the top: Rayleigh waves, or a force's direct S."""
        wet = self.water if self.cover is None else self.cover.fluid[0]
        slow = self.acquisition.free or self.acquisition.source != "explosion"
        return slow and not wet and self.target.mode != "sh"

    @property
    def usual_density(self) -> float:
        return 0.6 if self.water else 0.1

    @cached_property
    def known(self) -> dict[Unknown, float]:
        """The unknowns that the user has given, or on which the record cannot depend."""
        target, cover, known = self.target, self.cover, {}
        if self.water or target.mode == "sh":
            known[Unknown.RATIO1] = math.log(1.7)
        if target.mode == "sh":
            known[Unknown.RATIO2] = math.log(1.7)
        if cover is not None:
            known[Unknown.V1] = math.log((cover.vp if target.mode[0] == "p" else cover.vs)[-1])
            if not self.water:
                known[Unknown.RATIO1] = math.log(cover.vp[-1] / cover.vs[-1])
        if target.v1 is not None:
            known[Unknown.V1] = math.log(target.v1)
        if target.depth is not None:
            known[Unknown.HEIGHT] = math.log(target.depth - self.floor)
        return known

    def free(self, *wanted: Unknown) -> list[int]:
        return [int(unknown) for unknown in wanted if unknown not in self.known]

    def bounded(self, x: Array) -> Array:
        """The nearest unknowns that describe rocks, with the known ones in place."""
        low = [-np.inf, -np.inf, math.log(0.2), math.log(1.25), math.log(1.25), -1.4, 0, -1, 0]
        high = [np.inf, np.inf, math.log(25), math.log(14), math.log(40), 1.4, 0.2, 1, 1]
        x = np.clip(x, low, high)
        x[list(self.known)] = list(self.known.values())
        return x

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        """P and p such that |P x - p|² is a loose χ² of what soils and rocks are like."""
        unit = np.eye(len(Unknown))
        beliefs = [
            (unit[Unknown.CONTRAST], 0.0, 1.5),
            (unit[Unknown.RATIO1], _USUAL_RATIO, 0.7),
            (unit[Unknown.RATIO2], _USUAL_RATIO, 0.7),
            (unit[Unknown.DENSITY], self.usual_density, 0.35),
            (unit[Unknown.LOSS], 0.0, 0.1),
            (unit[Unknown.BLUR], 0.0, 0.3),
        ]
        rows, means, spreads = (np.array(part) for part in zip(*beliefs, strict=True))
        return rows / spreads[:, None], means / spreads

    def rolling(self, x: Array) -> Array:
        """The same unknowns with ground roll modelled, at the velocity that it was seen to have."""
        x = x.copy()
        x[Unknown.ROLL] = 1
        if self.target.mode[0] == "p":
            ratio = ratio_for(math.exp(x[Unknown.V1]), self.roll, self.acquisition.free)
            x[Unknown.RATIO1] = math.log(ratio)
        return self.bounded(x)

    def depth(self, x: Array) -> float:
        return self.floor + math.exp(x[Unknown.HEIGHT])

    def layers(self, x: Array) -> Layers:
        _, v1, contrast, ratio1, ratio2, density = np.exp(x[: Unknown.LOSS])
        mode = self.target.mode
        vp1 = v1 if mode[0] == "p" else v1 * ratio1
        vp2 = v1 * contrast * (1 if mode in ("pp", "sp") else ratio2)
        stack = {name: column.copy() for name, column in self._template.columns().items()}
        stack["thickness"][-2] = self.depth(x) - self._top
        stack["vp"][-2:] = vp1, vp2
        stack["vs"][-2:] = 0 if self.water else vp1 / ratio1, vp2 / ratio2
        stack["rho"][-1] = stack["rho"][-2] * density
        if loss := x[Unknown.LOSS]:
            for name in ("qp", "qs"):
                lossy = slice(-1 if self.water else -2, None)
                stack[name][lossy] = 1 / (1 / stack[name][lossy] + loss)
        return Layers(**stack)

    def above(self, x: Array) -> Layers:
        """The ground as it would be without the interface."""
        columns = self.layers(x).columns(slice(-1))
        columns["thickness"][-1] = 0.0
        return Layers(**columns)

    def blurred(self, x: Array) -> Layers:
        """The layers with the film. No real interface is sharp, and near grazing that shows."""
        layers, blur = self.layers(x), x[Unknown.BLUR]
        if not self.film:
            return layers
        stack = {
            name: np.insert(values, -1, values[-2]) for name, values in layers.columns().items()
        }
        for name in ("vp", "rho") if self.water else ("vp", "vs", "rho"):
            stack[name][-2] *= (stack[name][-1] / stack[name][-2]) ** blur
        stack["vs"][-2] = min(stack["vs"][-2], 0.8 * stack["vp"][-2])
        stack["thickness"][-3:-1] = stack["thickness"][-3] - (1 - blur) * self.film, self.film
        return Layers(**stack)

    @cached_property
    def _template(self) -> Layers:
        """The cover over an isotropic half-space that attenuates as the incident layer does."""
        cover = self.cover or Layers.of(vp=2, vs=1, rho=1000)
        kept = ("vp", "vs", "rho", "qp", "qs")
        return Layers(
            **{
                name: np.append(column, column[-1] if name in kept else 0.0)
                for name, column in cover.columns().items()
            }
        )

    def path(self, x: Array) -> RayPath:
        layers, acquisition = self.layers(x), self.acquisition
        return RayPath(layers, len(layers) - 1, self.target.mode, acquisition.zs, acquisition.zr)

    def critical(self, x: Array) -> Ray:
        """The ray whose slowness is 1/v2; NaN if none reaches the interface and returns."""
        return self.path(x).at_slowness(math.exp(-x[Unknown.V1] - x[Unknown.CONTRAST]))

    def head_times(self, x: Array, offsets: Array) -> Array:
        """Travel times of the head wave, s; NaN before the critical offset."""
        ray = self.critical(x)
        beyond = np.abs(offsets) - ray.offset
        return np.where(beyond >= 0, ray.time + beyond * ray.slowness, np.nan)


def _along(layers: Layers, azimuth: float) -> Layers:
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


def _refuse_shear_in_fluid(cover: Layers, target: Target) -> None:
    ends = (target.acquisition.zs, target.acquisition.zr)
    bases = np.r_[cover.tops[1:], np.inf]
    for wave, depth in zip(LEGS[target.mode], ends, strict=True):
        if wave != "p" and (cover.fluid & (bases > depth)).any():
            raise InputError(f"mode={target.mode} would cross a fluid as S; check layers= zs= zr=")
