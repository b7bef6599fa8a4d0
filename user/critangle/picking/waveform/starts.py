"""First models: the ground that the nearest traces, a named event or a known overburden suggest.

Each is right at the top at best. Under that its velocity grows steadily, and the search finds the
rest.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.media.layers import Layers
from critangle.picking.overburden import leg_velocities, locate, vertical_times
from critangle.picking.pick import Target
from critangle.picking.waveform.interfaces import find_interfaces
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.neartraces import NearTraces
from critangle.picking.waveform.priors import (
    FINEST_CELL,
    PLANE_GROUND,
    WATER_DENSITY,
    WATER_VELOCITY,
)
from critangle.picking.waveform.profile import (
    SHEAR,
    VELOCITY,
    Profile,
    usual_density,
    usual_ratio,
)
from critangle.picking.waveform.record import Recording

FIRST_CELL = 2 * FINEST_CELL  # periods; enough for the low frequencies that come first
_TRIALS, _CORRECTIONS = 200, 3  # of Vp/Vs and reflection points; and of Vp, to match a moveout
_LEAST_RATIO = 1.5  # Vp/Vs of dry rock
_WATER = (1400.0, 1570.0)  # m/s, from cold fresh water to a warm sea
_USUAL_RATIO, _RATIOS = 2.4, (1.7, 2.0, 2.4, 3.2, 4.3, 5.8)  # Vp/Vs, from rock to wet soil
_OF_MUD = 5.0  # Vp/Vs of sediment that is no faster than water
_CONTRASTS = (1.12, 1.7, 3.0)  # of velocity under an interface that is placed at the start
# Periods by which a sea floor may lie below its envelope's peak. In shallow water, the floor's echo
# makes the direct wave seem late.
_LATE_PEAKS = np.linspace(-0.6, 1.2, 7)
# A spread of few P wavelengths sees layers that only the shorter S waves resolve. Under so many,
# the ground is profiled in S from the first, or if a profile in P fails.
_VERY_SHORT_SPREAD, _SHORT_SPREAD = 7.0, 16.0
_TOW_DEPTH = 1 / 6  # wavelengths, for a gun or a streamer whose depth is not given
_SOURCE_DEPTHS = (0.0, 0.15, 0.4, 1.0)  # wavelengths of S, to try on land
# A start grows by this much in ln velocity in a period. One that is longer than so many periods
# grows more slowly, by this power of its length, since deep sediment is already compacted.
_GROWTH, _GROWTH_PERIODS, _FLATTENING = 0.1, 9.0, 1.3
_FIRM_SHEAR = -0.5  # Vp/Vs falls no further than 2 as the velocity grows
_DEEPEST = 0.45  # of the longest offset over the top velocity: the one-way time to the last cell
_LATEST = 0.4  # of the record's length: the same, so that its reflection can still be recorded
_UNDER_EVENT = (2.0, 6.0)  # periods of one-way time that are fitted under a named event


class Starts:
    """Models to try on a record that is used up to `end` (s)."""

    def __init__(self, record: Recording, target: Target, end: float) -> None:
        self._record, self._target, self._end = record, target, end
        self._near = NearTraces(record, end)
        # With no line on the nearest traces, any wave that crosses the spread will do for a start.
        self._lines = self._near.direct_waves() or [(record.distances.max() / end, target.delay)]
        self._delay = self._lines[0][1]
        self._wave = "s" if target.mode[0] == "s" or target.acquisition.comp == "t" else "p"

    def growing(self) -> list[Model]:
        """The top of the ground as the nearest traces show it, or as it is known."""
        target, period = self._target, self._record.period
        if target.overburden is not None:
            if target.event:
                return []
            tops = [(_over_halfspace(_known_cover(target, None), 1), self._delay)]
        else:
            tops = list(_solid_tops(self._lines, target.acquisition.comp == "t"))
            if self._wave == "p":
                tops += _seas(self._near, target.acquisition, period)
        return [self._growing(layers, delay, _VERY_SHORT_SPREAD) for layers, delay in tops]

    def blocky(
        self, event: Event, delay: float | None = None, top: Model | None = None
    ) -> list[Model]:
        """A uniform or known cover over a half-space, whose reflection is that event.

        With a `delay` (s), the pulse leaves then and the model has direct waves. A `top` that has
        been fitted to those gives their velocities more closely, and the source.
        """
        target, lines, far = self._target, self._lines, self._record.distances.max()
        if delay is not None and not delay < event.delay + event.t0 / 2:
            return []
        event = event if delay is None else _with_delay(event, delay, far)
        if top:
            vp, vs = top.profile.values[1:3, 0]
            speeds = [vp, vs * _rayleigh(vp / vs) ** target.acquisition.free] if vs else []
            lines = [(speed, top.delay) for speed in speeds]
        models = []
        covers = _uniform_covers(target, event, lines, far)
        for cover in [_known_cover(target, event)] if target.overburden else covers:
            layers = _over_halfspace(cover, _CONTRASTS[1])
            model = self._model(layers, event.delay, direct=delay is not None)
            shot, unit = (top or model).shot, model.profile.units[-1]
            models.append(replace(model, acquisition=shot, scales=PLANE_GROUND, target=unit))
        return models

    def delays(self, event: Event) -> list[float]:
        """When the pulse may have left (s), by the direct wave's envelope and by the `event`."""
        apart = abs(self._delay - event.delay) > self._record.period / 2
        return [self._delay, event.delay][: 1 + apart]

    def in_shear_time(self, models: list[Model]) -> list[Model]:
        """The tops of those growing P profiles as S profiles, where the spread is short enough."""
        tops = [(each, each.profile.layers().select(slice(1))) for each in models]
        return [
            replace(self._growing(top, each.delay, math.inf), acquisition=each.shot)
            for each, top in tops
            if each.profile.wave == "p" and self._spans(top) < _SHORT_SPREAD
        ]

    def _spans(self, layers: Layers) -> float:
        """The spread's length in P wavelengths, if the ground may be profiled in S as well."""
        if layers.fluid.any() or self._target.event or self._target.overburden:
            return math.inf
        return float(self._record.distances.max() / (layers.vp[0] * self._record.period))

    def _growing(self, layers: Layers, delay: float, wavelengths: float) -> Model:
        model = self._model(layers, delay, wavelengths)
        new = base_time(self._record, self._target, model, self._end) - model.profile.edges[-2]
        length = max(new / self._record.period / _GROWTH_PERIODS, 1)
        return replace(model, profile=replace(model.profile, growth=_GROWTH / length**_FLATTENING))

    def _model(
        self, layers: Layers, delay: float, wavelengths: float = 0, direct: bool = True
    ) -> Model:
        """The layers as a profile, which is of S if the spread spans fewer P `wavelengths`."""
        period = self._record.period
        known = len(layers) - 1 if self._target.overburden else 0
        wave = "s" if self._spans(layers) < wavelengths else self._wave
        speeds = layers.vp if wave == "p" else layers.vs
        top = float(layers.thickness[:-1] @ (1 / speeds[:-1]))
        profile = Profile.of(layers, wave, period, top + FIRST_CELL * period, known)
        profile = replace(profile, direct=direct)
        if known:
            interfaces = find_interfaces(profile, period)
            interfaces = np.append(interfaces[interfaces < top - FIRST_CELL * period], top)
            profile = profile.divided(FIRST_CELL * period, interfaces)
        acquisition = _towed(self._target.acquisition, profile, period)
        rise = self._record.surface_slope * self._record.slope_length
        return Model(profile, acquisition, delay, np.ones(len(self._record)), surface_rise=rise)


def _with_delay(event: Event, delay: float, far: float) -> Event:
    """The hyperbola with another delay (s) and the same times at offsets 0 and `far` (m)."""
    near, last = event.times(np.array([0, far])) - delay
    return Event(near, far / math.sqrt(last**2 - near**2), delay)


def base_time(record: Recording, target: Target, model: Model, end: float) -> float:
    """The one-way time (s) down to which a model is fitted: as deep as a ray can turn critical."""
    profile, period = model.profile, record.period
    top = profile.edges[profile.interfaces].max(initial=0)
    water = profile.times @ profile.fluid
    solid = profile.velocities[np.argmin(profile.fluid)]
    base = min(water + _DEEPEST * record.distances.max() / solid, _LATEST * (end - model.delay))
    if target.event:
        under = target.event.t0 / 2 + period * np.array(_UNDER_EVENT)
        base = float(np.clip(base, *under))
    return max(base, top + _UNDER_EVENT[0] * period)


def deepened(model: Model, base: float, period: float) -> Model:
    """The model in its first cells down to the one-way time `base` (s), growing where it is new."""
    old, profile = model.profile, model.profile.divided(FIRST_CELL * period, end=base)
    rise = old.growth * np.maximum(profile.edges[1:] - old.edges[-1], 0) / period
    cells = profile.cells.copy()
    cells[VELOCITY] += rise
    cells[SHEAR] -= np.clip(cells[SHEAR] - _FIRM_SHEAR, 0, old.shear_by_velocity * rise)
    return replace(model, profile=replace(profile, cells=cells))


def other_sources(model: Model, given: Acquisition, period: float) -> list[Model]:
    """The model with each usual source and source depth, for those that were not `given`."""
    profile, acquisition = model.profile, model.acquisition
    if profile.fluid[0]:
        return []
    either = "source" in given.assumed and given.comp in ("z", "r")
    sources = ("explosion", "fz") if either else (given.source,)
    depths = [given.zs]
    if "zs" in given.assumed and given.free:
        depths = [share * profile.values[2, 0] * period for share in _SOURCE_DEPTHS]
    others = (replace(acquisition, source=source, zs=zs) for source, zs in product(sources, depths))
    return [replace(model, acquisition=other) for other in others if other != acquisition]


def _towed(acquisition: Acquisition, profile: Profile, period: float) -> Acquisition:
    """The acquisition with a gun or a hydrophone that has no depth put just under water."""
    if not (profile.fluid[0] and acquisition.free):
        return acquisition
    depth = min(_TOW_DEPTH * profile.velocities[0] * period, profile.depths[1] / 2)
    return replace(acquisition, zs=acquisition.zs or depth, zr=acquisition.zr or depth)


def _solid_tops(lines: list[tuple[float, float]], sh: bool) -> Iterator[tuple[Layers, float]]:
    """A half-space and a delay (s) for each way in which the direct waves could be P and S."""
    for velocity, delay in lines:
        if sh:
            yield _solid(_USUAL_RATIO * velocity, velocity), delay
            continue
        for ratio in _RATIOS:
            yield _solid(velocity, velocity / ratio), delay
            yield _solid(ratio * velocity / _rayleigh(ratio), velocity / _rayleigh(ratio)), delay
    for (slow, delay), (fast, _) in combinations(sorted(lines), 2):
        if not sh and fast > _RATIOS[0] * slow:
            yield _solid(fast, slow / _rayleigh(fast / slow)), delay


def _seas(
    near: NearTraces, acquisition: Acquisition, period: float
) -> Iterator[tuple[Layers, float]]:
    """Water down to the receivers, or over each reflection that hydrophones show."""
    ((velocity, delay),) = near.direct_waves(_WATER)
    floors = [(acquisition.zr, delay)] if acquisition.zr > acquisition.zs else []
    if acquisition.comp == "p":
        least = 2 * max(acquisition.zs, acquisition.zr) / velocity + period / 2
        for t0, late in product(near.reflections(velocity, delay, least), period * _LATE_PEAKS):
            floors += [((t0 + late) * velocity / 2, delay - late / 2)] * bool(t0 + late > least)
    for (depth, earlier), contrast in product(floors, _CONTRASTS):
        yield _over_halfspace(_water(depth, WATER_VELOCITY), contrast), earlier


def _uniform_covers(
    target: Target, event: Event, lines: list[tuple[float, float]], far: float
) -> list[Layers]:
    """Single layers whose base gives the event's times at offsets 0 and `far` (m).

    Their Vp/Vs are usual ones, and those that make one of the `lines` a direct wave or ground roll.
    """
    acquisition, converted = target.acquisition, target.mode in ("ps", "sp")
    ratios = np.geomspace(_LEAST_RATIO, 2 * _RATIOS[-1], _TRIALS)
    down, up = (ratios ** (leg != "p") for leg in target.mode)  # their slownesses, times Vp
    vp = event.v * np.sqrt(down * up)
    for _ in range(_CORRECTIONS):
        depths = (event.t0 * vp + acquisition.zs * down + acquisition.zr * up) / (down + up)
        # The reflection point is that of least time. The moveout falls as the square of Vp.
        along = np.linspace(0, far, _TRIALS)[:, None]
        paths = (
            np.hypot(along, depths - acquisition.zs) * down
            + np.hypot(far - along, depths - acquisition.zr) * up
        )
        vp *= np.sqrt(((paths.min(axis=0) / vp) ** 2 - event.t0**2) / (far / event.v) ** 2)
    chosen = set(np.searchsorted(ratios, _RATIOS[:4] if converted else _RATIOS[1:2]))
    waves = [vp / ratios * _rayleigh(ratios) ** acquisition.free, vp] * (acquisition.comp != "t")
    for (velocity, _), speeds in product(lines, waves):
        if np.ptp(speeds) > speeds[0] / 2:  # or the event itself has set this velocity
            chosen.update(np.flatnonzero(np.diff(speeds > velocity))[:1])
    if acquisition.comp == "p" and target.mode == "pp" and _WATER[0] < event.v < _WATER[1]:
        return [_water(depths[0], vp[0])]
    return [
        replace(_solid(vp[at], vp[at] / ratios[at]), thickness=depths[[at]])
        for at in sorted(chosen)
    ]


def _rayleigh(ratio: Any) -> Any:
    """The Rayleigh wave's velocity over Vs, for that Vp/Vs (Bergmann's formula, good to 0.5%)."""
    poisson = (ratio**2 / 2 - 1) / (ratio**2 - 1)
    return (0.87 + 1.12 * poisson) / (1 + poisson)


def _known_cover(target: Target, event: Event | None) -> Layers:
    """The known layers down to the named interface. The last keeps its thickness."""
    layers, acquisition = target.overburden, target.acquisition
    assert layers is not None
    row, at_base = locate(target) if event else (len(layers) - 1, False)
    thickness, cover = layers.thickness[: row + 1].copy(), layers.select(slice(row + 1))
    for speeds, depth in zip(
        leg_velocities(cover, target.mode), (acquisition.zs, acquisition.zr), strict=True
    ):
        if not speeds[cover.tops >= depth].all() or (target.mode[0] == "s" and not speeds.all()):
            raise InputError(f"mode={target.mode} would cross a fluid as S; check layers= zs= zr=")
    if not at_base:
        down, up = (speeds[-1] for speeds in leg_velocities(cover, target.mode))
        above = (
            vertical_times(cover, target)[-1]
            if row
            else -acquisition.zs / down - acquisition.zr / up
        )
        left = (event.t0 - above) / (1 / down + 1 / up) if event else 0.0
        thickness[-1] = max(left, 0.01 * cover.tops[-1], math.ulp(1))
    return replace(cover, thickness=thickness)


def _over_halfspace(cover: Layers, contrast: float) -> Layers:
    """The cover over ground that is so many times as fast. Vp/Vs falls as in wet sediment."""
    vp, fluid = contrast * cover.vp[-1], cover.fluid[-1]
    ratio = usual_ratio(_OF_MUD, contrast) if fluid else cover.vp[-1] / cover.vs[-1]
    rho = usual_density(vp) * (1 if fluid else cover.rho[-1] / usual_density(cover.vp[-1]))
    below = replace(_solid(vp, vp / ratio), rho=np.array([rho])).columns()
    return Layers(
        **{name: np.append(values, below[name]) for name, values in cover.columns().items()}
    )


def _solid(vp: float, vs: float) -> Layers:
    return Layers.of(vp=vp, vs=vs, rho=usual_density(vp))


def _water(depth: float, velocity: float) -> Layers:
    return replace(Layers.of(vp=velocity, vs=0, rho=WATER_DENSITY), thickness=np.array([depth]))
