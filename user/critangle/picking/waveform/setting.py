"""What is settled about the ground before the fit: what is known, and which model applies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.media.layers import Layers
from critangle.media.rays import LEGS
from critangle.media.weak import vti_along
from critangle.picking.overburden import incident_layer
from critangle.picking.pick import Target
from critangle.picking.waveform.traces import ShotLayout

_WATER = (1250.0, 1750.0)  # m/s, with room for a velocity read a tenth wrong
_LEAST_TOW_DEPTH = 1 / 40  # wavelengths; the sea surface itself is silent
_DEEP = 11.0  # periods of two-way time, from which multiples and S waves are long behind
_CLEAR_OF_DIRECT = 3.0  # periods by which a deep reflection must follow the direct wave


@dataclass(frozen=True, eq=False)
class Sea:
    """The water's `velocity` (m/s), and its `depth` (m) at the map position `place`."""

    velocity: float
    velocity_sd: float
    depth: float
    depth_sd: float
    place: Array


@dataclass(frozen=True, eq=False)
class Setting:
    """The `target` and the `layout` of the gathers, with the event's `period` (s).

    `covers` holds the known overburden along each gather, down to the layer in which the wave is
    incident, or is empty. `water` says that this layer is a fluid. A `deep` target is modelled as
    a primary reflection under a smooth overburden. `reference` is the map position (m) at which
    the interface's depth is counted. `roll_velocity` (m/s) is NaN if no ground roll is seen.
    `sea` is what a direct wave in water says, if there is one. `height` is what the event's times
    say of the unknown of that name (m), with its relative deviation.
    """

    target: Target
    layout: ShotLayout
    event: Event
    period: float
    covers: tuple[Layers, ...]
    water: bool
    deep: bool
    reference: Array
    roll_velocity: float = math.nan
    sea: Sea | None = None
    height: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, target: Target, layout: ShotLayout, event: Event, period: float, midpoints: Array,
        deep: bool,
    ) -> "Setting":  # fmt: skip
        covers: tuple[Layers, ...] = ()
        if target.overburden is not None:
            above = target.overburden.select(slice(incident_layer(target) + 1))
            covers = tuple(vti_along(above, azimuth) for azimuth in layout.azimuths)
            _refuse_shear_in_fluid(above, target)
        water = bool(covers[0].fluid[-1]) if covers else _is_sea_floor(target)
        reference = midpoints.mean(axis=0) if target.depth is None else layout.sources.mean(axis=0)
        setting = cls(target, layout, event, period, covers, water, deep, reference)
        if target.depth is not None and target.depth <= setting.floor:
            raise InputError(f"depth={target.depth:g} must lie below zs= and zr=")
        return setting

    def with_sea(self, sea: Sea | None) -> "Setting":
        """With depth counted where the direct wave has measured it, unless the user gave it."""
        if sea is None or self.target.depth is not None:
            return replace(self, sea=sea)
        return replace(self, sea=sea, reference=sea.place)

    @property
    def wavelength(self) -> float:
        return self.period * self.event.v

    @property
    def marine(self) -> bool:
        """Whether source and receivers are in water, under a free surface."""
        acquisition = self.target.acquisition
        if self.covers:
            return acquisition.free and bool(self.covers[0].fluid[0])
        return acquisition.free and (self.water or (self.deep and acquisition.comp == "p"))

    @cached_property
    def acquisition(self) -> Acquisition:
        """The user's, with a source or streamer that has no depth put just under water."""
        given, least = self.target.acquisition, _LEAST_TOW_DEPTH * self.wavelength
        return replace(given, zs=given.zs or least, zr=given.zr or least) if self.marine else given

    @cached_property
    def cover_depth(self) -> float:
        """The depth of the top of the incident layer, m."""
        return float(self.covers[0].tops[-1]) if self.covers else 0.0

    @cached_property
    def floor(self) -> float:
        """The least depth that the interface can have, m."""
        return max(self.cover_depth, self.acquisition.zs, self.acquisition.zr)

    @property
    def has_slow_surface_waves(self) -> bool:
        """Whether Rayleigh waves, or a force's direct S wave, run along the top of the model."""
        dry = not (self.covers[0].fluid[0] if self.covers else self.water)
        slow = self.acquisition.free or self.acquisition.source != "explosion"
        return slow and dry and self.target.mode != "sh" and not self.deep


def is_deep(target: Target, event: Event, period: float, farthest: float) -> bool:
    """Whether the event is a PP primary, far below unknown layers and clear of the direct wave."""
    acquisition = target.acquisition
    plain = acquisition.source in ("explosion", "fz") and acquisition.comp in ("z", "p")
    if target.mode != "pp" or target.overburden is not None or _is_sea_floor(target) or not plain:
        return False
    if acquisition.free and acquisition.comp == "p":
        return True  # hydrophones over sediment, which one layer could not describe
    behind_direct = math.hypot(event.t0, farthest / event.v) - farthest / event.v
    return event.t0 > _DEEP * period and behind_direct > _CLEAR_OF_DIRECT * period


def _is_sea_floor(target: Target) -> bool:
    speed = target.v1 or (target.event.v if target.event else 0.0)
    return target.acquisition.comp == "p" and target.mode == "pp" and _WATER[0] < speed < _WATER[1]


def _refuse_shear_in_fluid(cover: Layers, target: Target) -> None:
    ends = (target.acquisition.zs, target.acquisition.zr)
    bases = np.r_[cover.tops[1:], np.inf]
    for wave, depth in zip(LEGS[target.mode], ends, strict=True):
        if wave != "p" and (cover.fluid & (bases > depth)).any():
            raise InputError(f"mode={target.mode} would cross a fluid as S; check layers= zs= zr=")
