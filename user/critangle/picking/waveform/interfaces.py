"""The interfaces of a profile: where they are, what is measured at each, and their rays."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.media.rays import Ray, RayPath
from critangle.picking.overburden import named_among
from critangle.picking.waveform.corrections import DEPTH_KNOTS, OWN
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.profile import TIME, VELOCITY, Profile
from critangle.picking.waveform.record import Recording

LEAST_CONTRAST = 0.1  # of ln velocity, for an interface; fine layering stays under it
# Periods of one-way time, which are also wavelengths, over which v1 and v2 are measured.
ABOVE, BELOW = 0.25, 0.375
_SPAN = 0.3  # periods either side of an edge, whose mean velocities give its contrast
_APART = 0.4  # periods between two interfaces
_PART_OF_STEP = 0.2  # the share of an interface's step that makes the cell beside it transitional
_LAYERED = 4  # periods above an interface, in which the scatter of velocity is measured
_RAYS = 80  # that trace a reflection


def find_interfaces(profile: Profile, period: float, least: float = LEAST_CONTRAST) -> Array:
    """The one-way times (s) of the sea floor, and of each contrast of at least so much."""
    inner, steps = profile.edges[1:-1], np.diff(profile.cells[VELOCITY])
    sizes = np.abs(contrasts(profile, inner, period))
    shores = inner[profile.fluid[1:] != profile.fluid[:-1]]
    steps[profile.fluid[1:] != profile.fluid[:-1]] = 0
    found: list[float] = []
    for at in np.argsort(-sizes, kind="stable"):
        near = np.abs(inner - inner[at]) < _APART / 2 * period
        step = steps[near].sum()
        alone = all(abs(inner[at] - other) > _APART * period for other in found)
        if (
            alone
            and sizes[at] >= least
            and abs(step) > least / 2
            and sizes[at] == sizes[near].max()
        ):
            found.append(
                np.average(inner, weights=np.maximum(steps * np.sign(step), 0) ** 2 * near)
            )
    times = np.array(found)
    # A thinner top layer is a skin, which stays within the first unit.
    apart = np.abs(times[:, None] - shores).min(axis=1, initial=np.inf) > period / 20
    return np.sort(np.append(shores, times[apart & (times > 0.9 * ABOVE * period)]))


def contrasts(profile: Profile, times: Array, period: float) -> Array:
    """The rise of ln velocity across each of those one-way times (s)."""
    span = _SPAN * period
    shares = profile.overlaps(times, times + span) - profile.overlaps(times - span, times)
    return shares @ profile.cells[VELOCITY]


class Measures(NamedTuple):
    """What is measured at an interface, in m, s, m/s and degrees. See docs/columns.md."""

    angle: float
    v1: float
    v2: float
    depth: float
    dip: float
    t0: float
    angle_pp: float
    angle_ss: float
    angle_sp: float
    poisson1: float
    poisson2: float
    vp1: float
    vs1: float
    vp2: float
    vs2: float
    density_ratio: float = 0.0
    v1_thickness: float = 0.0
    v2_thickness: float = 0.0


@dataclass(frozen=True, eq=False)
class Interface:
    """The top of a `unit` of a model, under the source of one `member` of the record."""

    model: Model
    unit: int
    record: Recording
    member: int
    mode: str

    @cached_property
    def profile(self) -> Profile:
        """The member's own. Its depths are still to be multiplied by `depth_factor`."""
        own = {name: self._value(name).reshape(-1, count) for name, count in OWN.items()}
        own["unit_slope"] = np.outer(self._positions[:, 0], own["unit_slope"])
        effects = np.concatenate([each[self.member] for each in own.values()])
        return self.model.under(effects, self.record.tides[self.member])

    @cached_property
    def cell(self) -> int:
        return int(self.model.profile.interfaces[self.unit - 1])

    @cached_property
    def depth_factor(self) -> float:
        return float(
            1 + (self._positions @ self._value("slope") + self._value("shot_depth"))[self.member]
        )

    @cached_property
    def slope(self) -> float:
        """The share by which the interface deepens in a metre toward positive offsets."""
        profile, heading = self.profile, self.record.headings[self.member]
        thicknesses = np.diff(profile.depths)[: self.cell]
        units, slopes = 0.0, self._value("unit_slope")
        if slopes.any():
            by_knot = self.model.own_changes[-DEPTH_KNOTS:, TIME, : self.cell] @ thicknesses
            units = slopes @ by_knot / thicknesses.sum() * heading[0]
        return float(self._value("slope") @ heading + units) / self.record.slope_length

    @property
    def waves(self) -> str:
        """The incident wave and the refracted one, each "p" or "s"."""
        return self.mode.replace("h", "s")

    @property
    def phase_angle(self) -> float:
        """The critical angle (degrees), with any anisotropy that is known above."""
        if self.path.layers.isotropic[self.cell - 1]:
            return self.measures.angle
        return float(self.path.at_slowness(1 / self.measures.v2).angle)

    def _spans(self, wavelengths: Array) -> tuple[Array, Array]:
        """The tops and lengths (one-way, s) of the ground that gives v1 and v2.

        A thin bed above, or a cell that holds part of the step, belongs to the interface and to
        neither side.
        """
        profile, period, first = self.model.profile, self.record.period, self.cell
        steps = np.diff(profile.cells[VELOCITY], prepend=np.nan, append=np.nan)
        steps = steps[first - 1 : first + 2]
        thin = profile.times[first - 1 : first + 1] < ABOVE * period
        thin &= np.bincount(profile.units)[self.unit - 1 : self.unit + 1] > 1
        upper, lower = thin & (steps[::2] / np.nansum(steps) > _PART_OF_STEP)
        base, top = self.profile.edges[[first - int(upper), first + int(lower)]]
        bounds = np.r_[0, profile.edges[profile.interfaces], np.inf][[self.unit - 1, self.unit + 1]]
        room, spans = np.abs(bounds - [base, top]), wavelengths * period
        if self.under_bed:
            base = self.profile.edges[profile.interfaces[self.unit - 2]]
        if profile.wave == "s" and self.mode == "pp":  # P waves are longer, if the unit has room
            spans = np.clip(room, spans, spans * profile.vp_over_vs[first - 1 : first + 1])
        spans = np.minimum(spans, [base, max(room[1], ABOVE * period)])
        return np.array([base - spans[0], top]), spans

    @property
    def layering(self) -> float:
        """The scatter of ln velocity above. A bed too thin to resolve may differ by as much."""
        profile = self.model.profile
        top = max(profile.edges[self.cell] - _LAYERED * profile.period, ABOVE * profile.period)
        unknown = (profile.units == self.unit - 1) & (profile.rows < 0)
        cells = np.flatnonzero(unknown & (profile.edges[:-1] > top))[1:]
        values = profile.cells[VELOCITY, cells]
        return float(np.std(values[2:] - values[:-2])) if len(cells) > 4 else 0.0

    @property
    def thin_refractor(self) -> bool:
        """Whether the fast ground is under a wavelength thick, so that waves tunnel through it.

        It is if the velocity falls by a whole contrast within that depth, or if its unit ends
        there, over ground that is no faster.
        """
        profile, top = self.profile, self.profile.edges[self.cell]
        starts = top + profile.period * np.arange(0, 2, ABOVE)
        means = profile.overlaps(starts, starts + ABOVE * profile.period) @ profile.cells[VELOCITY]
        near, deeper = np.split(means, 2)
        falls = np.max(np.maximum.accumulate(near) - near) > LEAST_CONTRAST
        ends = np.any(profile.edges[profile.interfaces[self.unit :]] < top + profile.period)
        return bool(falls or (ends and deeper.mean() < near.mean()))

    @property
    def under_bed(self) -> bool:
        """Whether the unit above is too thin for its two reflections to be told apart."""
        profile = self.model.profile
        above = profile.times[profile.units == self.unit - 1].sum()
        return bool(self.unit > 1 and above < _APART * self.record.period)

    @cached_property
    def measures(self) -> Measures:
        return self.measured(1)

    def measured(self, factor: float) -> Measures:
        """With v1 and v2 the means over so many times the usual thicknesses."""
        profile = self.profile
        starts, spans = self._spans(factor * np.array([ABOVE, BELOW]))
        # The thickness of each cell within the two spans, which weights its slowness and density.
        weights = profile.overlaps(starts, starts + spans) * spans[:, None] * profile.velocities
        thickness, (_, vp, vs, rho) = weights.sum(axis=1), profile.values[:4]
        # The fit measures offsets along the surface, and the waves travel along the interface.
        tilt = math.atan(self.slope * profile.depths[self.cell])
        surface = math.atan(self.record.surface_slope @ self.record.headings[self.member])
        along = math.cos(tilt) / math.cos(surface)
        vp = along * thickness / (weights @ (1 / vp))
        vs = (
            along
            * thickness
            / (weights @ (1 / np.maximum(vs, 1e-30)))
            * (weights @ profile.fluid == 0)
        )
        down, up = (vp if wave == "p" else vs for wave in self.waves)
        with np.errstate(invalid="ignore", divide="ignore"):
            sines = np.array([down[0] / up[1], vp[0] / vp[1], vs[0] / vs[1], vs[0] / vp[1]])
            angle, *angles = np.degrees(np.arcsin(np.where(sines > 0, sines, np.nan)))
        poisson = (vp**2 / 2 - vs**2) / (vp**2 - vs**2)
        density = weights @ rho / thickness
        return Measures._make([
            angle, down[0], up[1], self.depth_factor * profile.depths[self.cell],
            math.degrees(tilt - surface), self.depth_factor * self._vertical_time, *angles,
            *poisson, vp[0], vs[0], vp[1], vs[1], density[1] / density[0], *thickness,
        ])  # fmt: skip

    @cached_property
    def path(self) -> RayPath:
        layers = self.profile.toward(self.record.bearings[self.member]).layers()
        ends = np.minimum(self._ends, layers.tops[self.cell])
        return RayPath(layers, self.cell, self.mode, *ends.tolist())

    @cached_property
    def reflection(self) -> Ray:
        """Rays from the vertical one nearly to the horizontal."""
        sines = np.sin(np.linspace(0, np.pi / 2, _RAYS + 1)[:-1])
        return self.path.at_slowness(sines * self.path.largest_slowness())

    def critical_offset(self, v2: float) -> float:
        """Where the ray of slowness 1 / `v2` returns (m); infinite if it turns higher up."""
        flat = float(self.path.at_slowness(math.cos(math.radians(self.measures.dip)) / v2).offset)
        toward = (
            np.sign(np.median(self.record.gather.offsets[self.record.member == self.member])) or 1
        )
        shortening = 1 - flat * toward * self.slope / 2  # it reflects under its own midpoint
        return flat * self.depth_factor / shortening if shortening > 0 and v2 > 0 else math.inf

    def arrivals(self, offsets: Array) -> tuple[Array, Array]:
        """The travel times (s) of the reflection, and of the head wave once it has parted."""
        factors = np.maximum(self.depth_factor + self.slope * offsets / 2, 0.1)
        distances, ray = np.abs(offsets) / factors, self.reflection
        critical = self.path.at_slowness(1 / self.measures.v2)
        head = critical.time + (distances - critical.offset) * critical.slowness
        times = (
            np.interp(distances, ray.offset, ray.time),
            np.where(distances > critical.offset, head, np.nan),
        )
        return factors * times[0], factors * times[1]

    @property
    def under_sensors(self) -> bool:
        """Whether the source and the receivers can see its reflection."""
        depth = self.profile.depths[self.cell]
        return bool(max(self._ends) <= depth * (1 + 1e-9) and min(self._ends) < depth)

    @cached_property
    def _vertical_time(self) -> float:
        profile, total = self.profile, 0.0
        for leg, end in zip(self.mode, self._ends, strict=True):
            tops = np.append(min(end, 0), profile.depths[1 : self.cell])
            paths = np.maximum(profile.depths[1 : self.cell + 1] - np.maximum(tops, end), 0)
            total += paths @ (1 / np.maximum(profile.values[1 + (leg != "p"), : self.cell], 1e-30))
        return total

    @property
    def _ends(self) -> tuple[float, float]:
        """The depths (m) from which times count. A wave and its ghost centre on the sea surface."""
        acquisition = self.model.shot_over(self.profile)
        towed = self.model.profile.fluid[0] and acquisition.free
        return acquisition.zs * (not towed), acquisition.zr * (self.model.on_sea_floor or not towed)

    @cached_property
    def _positions(self) -> Array:
        sources = self.record.sources
        return (sources - sources[self.record.middle]) / self.record.slope_length

    def _value(self, name: str) -> Array:
        return self.model.corrections[name]


def interfaces_of(model: Model, record: Recording, member: int, mode: str) -> list[Interface]:
    """Those whose reflections can be recorded, from the top."""
    units = range(1, model.profile.units[-1] + 1)
    found = (Interface(model, unit, record, member, mode) for unit in units)
    return [each for each in found if each.under_sensors]


def named_unit(interfaces: list[Interface], event: Event, delay: float) -> int:
    """The unit under the interface that an event names, or 0. `delay` is the pulse's time (s).

    A user who gave no delay may have read t0 from the shot or from the pulse, so both are allowed.
    """
    if not interfaces:
        return 0
    period = interfaces[0].record.period
    times = np.array([each.measures.t0 for each in interfaces])
    sizes = (
        np.array([math.log(each.measures.v2 / each.measures.v1) for each in interfaces])
        if interfaces[0].mode in ("pp", "ss", "sh")
        else np.ones(len(times))
    )
    wanted = np.median([times, 0 * times + event.t0, 0 * times + event.t0 + event.delay - delay], 0)
    at = named_among(times, sizes, wanted, period / 2)
    return 0 if at is None else interfaces[at].unit
