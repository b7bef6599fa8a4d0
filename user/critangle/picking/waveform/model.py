"""Everything that is fitted to a record, and how it maps to a vector of unknowns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameter, Parameters
from critangle.picking.waveform.corrections import DEPTH_KNOTS, OWN, SENSORS, Corrections
from critangle.picking.waveform.profile import (
    DENSITY,
    GARDNER_EXPONENT,
    LEAST_VP_OVER_VS,
    SHEAR,
    TIME,
    VELOCITY,
    Profile,
    hats,
)

# The longest change in one iteration: of a logarithm or a delay in periods; of 1/Q; and of what
# moves far traces by many cycles.
_LONGEST_STEP, _LONGEST_LOSS_STEP, _LONGEST_SLOPE_STEP = 0.25, 0.02, 0.06
_SMOOTH = 0.004  # of ln velocity: cells that differ by less are merged
_FEWEST_CELLS = 3  # of a unit, which can then still have a gradient
_OWN_STEP = 0.5  # periods of one-way time between the depths at which an own change may end
_STIFFEST = 5.0  # the most by which `SHEAR` follows ln Vp; its logarithm is steep near its least
_SLOPES = ("relief", "slope", "unit_slope", "shot_depth", "own_velocity")


@dataclass(frozen=True, eq=False)
class Model:
    """A `profile`, how it was shot, and the corrections to its traces.

    Attributes
    ----------
    delay : float
        The time (s) about which the wavelet is fitted.
    polarity : array
        -1 for each reversed trace of the record, and otherwise 1.
    corrections, scales : mapping
        The values of the corrections, and the deviations of priors where they have been learnt.
    target : int
        The unit under the interface that matters most. Azimuths differ from there down.
    surface_rise : array
        By how much the surface rises (m) along x and y, over the length that defines a slope.
    """

    profile: Profile
    acquisition: Acquisition
    delay: float
    polarity: Array
    corrections: Mapping[str, Array] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    target: int = 0
    surface_rise: Array | float = 0.0

    @cached_property
    def shot(self) -> Acquisition:
        """The `acquisition` with its depths corrected."""
        zs, zr = (math.exp(np.sum(self.corrections.get(name, 0))) for name in SENSORS)
        return replace(self.acquisition, zs=zs * self.acquisition.zs, zr=zr * self.acquisition.zr)

    @property
    def level(self) -> Array:
        """The correction for slope at which the target is horizontal, under a sloping surface."""
        profile = self.profile
        depth = profile.depths[profile.interfaces[: self.target]].max(initial=0) or math.inf
        return self.surface_rise / depth + np.zeros(2)

    @property
    def on_sea_floor(self) -> bool:
        """Whether the receivers lie at the base of the water, which must then keep its depth."""
        return bool(self.profile.fluid[0]) and math.isclose(
            self.profile.depths[1], self.acquisition.zr
        )

    @cached_property
    def own_changes(self) -> Array:
        """What the effects in `OWN_GROUND` do to the profile's cells: [effect, 4, cell]."""
        profile = self.profile
        below, solid = profile.units >= self.target, ~profile.fluid
        changes = {name: np.zeros((count, *profile.cells.shape)) for name, count in OWN.items()}
        under = (profile.edges[1:] - profile.times / 2 - profile.times @ ~below) / profile.period
        steps = under > _OWN_STEP * np.arange(1 + OWN["own_steps"])[:, None]
        velocity = np.eye(4)[VELOCITY][:, None] + 0 * profile.cells
        if profile.wave == "p":  # fractures and fluids change Vp, and hardly Vs or the density
            velocity[SHEAR] = np.minimum(1 / (1 - LEAST_VP_OVER_VS / profile.vp_over_vs), _STIFFEST)
            velocity[DENSITY] = -GARDNER_EXPONENT
        changes["own_velocity"], changes["own_steps"] = np.split(steps[:, None] * velocity, [1])
        for name, row in (("own_shear", SHEAR), ("own_density", DENSITY), ("own_time", TIME)):
            changes[name][0, row] = below
        # The water and the overburden change their velocities and keep their depths.
        above = solid & ~below
        knots = hats(np.cumsum(above) / max(above.sum(), 1), np.linspace(0, 1, DEPTH_KNOTS)).T
        for name, shapes in (
            ("water_velocity", profile.fluid * 1.0),
            ("overburden", knots * above),
        ):
            changes[name][:, VELOCITY], changes[name][:, TIME] = shapes, -shapes
        changes["water_time"][0, TIME] = profile.fluid * (not self.on_sea_floor)
        # The knots of a slope are spread evenly over the units, since an interface is what dips.
        middles = (np.arange(len(profile)) + 0.5) / len(profile)
        places = profile.units / max(profile.units[-1] - 1, 1) if profile.units.any() else middles
        changes["unit_slope"][:, TIME] = hats(places, np.linspace(0, 1, DEPTH_KNOTS)).T
        changes["unit_slope"][:, TIME, 0] *= not self.on_sea_floor
        return np.concatenate(list(changes.values()))

    def with_unit(self, unit: int, row: int, value: float) -> "Model":
        """The model with one `value` all through a unit, in that row of `Profile.cells`."""
        cells = self.profile.cells.copy()
        cells[row, self.profile.units == unit] = value
        return replace(self, profile=replace(self.profile, cells=cells))

    def corrected(self, name: str, values: Array) -> "Model":
        """The model with those values of one correction."""
        return replace(self, corrections={**self.corrections, name: values})

    def merged(self, cell: float) -> "Model":
        """The model in cells of `cell` s one way, or in fewer where a unit is nearly uniform."""
        profile = self.profile
        steps = np.abs(np.diff(profile.cells[VELOCITY])) * (np.diff(profile.units) == 0)
        counts = _FEWEST_CELLS + np.bincount(profile.units, np.append(0, steps)) / _SMOOTH
        cells = np.maximum(np.bincount(profile.units, profile.times) / counts, cell)
        return replace(self, profile=profile.divided(cells))

    def under(self, own_ground: Array, tide: float) -> Profile:
        """The profile with those effects, and with a `tide` (m) over receivers on the sea floor."""
        cells = self.profile.cells.copy()
        if own_ground.any():
            cells += np.tensordot(own_ground, self.own_changes, 1)
        if tide and self.on_sea_floor:
            cells[TIME, 0] += math.log1p(tide / self.acquisition.zr)
        return replace(self.profile, cells=cells)

    def shot_over(self, profile: Profile) -> Acquisition:
        """The `shot`, with any receivers on the sea floor at that profile's own."""
        return replace(self.shot, zr=profile.depths[1]) if self.on_sea_floor else self.shot


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The changes `x` to a `model`: first those of its profile, and then of the `corrections`.

    The profile's are each cell's velocity; each unit's time, knots of Vp/Vs and density; and the
    two losses.
    """

    model: Model
    corrections: Corrections

    @cached_property
    def bases(self) -> dict[int, Array]:
        """For each row of `Profile.cells`, what its unknowns do to it: [unknown, cell]."""
        profile = self.model.profile
        units = 1.0 * (profile.units == np.arange(profile.units[-1] + 1)[:, None])
        timed = units[int(self.model.on_sea_floor) : -1]
        return {VELOCITY: np.eye(len(profile)), TIME: timed, **profile.bases}

    @cached_property
    def cell_changes(self) -> Array:
        """[unknown of the profile, 4, cell]."""
        blocks = [np.eye(4)[row][:, None] * basis[:, None] for row, basis in self.bases.items()]
        if self.model.profile.growth and self.model.profile.wave == "p":
            # Until there are units, Vp/Vs can step at an interface only by following Vp.
            blocks[0][:, SHEAR] = -self.model.profile.shear_by_velocity * self.bases[VELOCITY]
        blocks[0][0, TIME, 0] = -1.0 * self.model.on_sea_floor  # the water keeps its depth
        return np.vstack([*blocks, np.zeros((2, *self.model.profile.cells.shape))])

    @property
    def of_profile(self) -> int:
        """How many unknowns the profile has. The last two are its losses."""
        return len(self.cell_changes)

    @cached_property
    def places(self) -> dict[str, Array]:
        """Where each correction's unknowns lie in `x`."""
        ends = np.cumsum([len(used) for used in self.corrections.used.values()])
        places = np.split(self.of_profile + np.arange(ends[-1]), ends[:-1])
        return dict(zip(self.corrections.used, places, strict=True))

    @property
    def sensors(self) -> list[str]:
        """Those of `SENSORS` that can move."""
        shot = self.model.acquisition
        return [name for name in SENSORS if len(self.places[name]) and getattr(shot, name)]

    def __len__(self) -> int:
        return self.of_profile + len(self.corrections.effect)

    @cached_property
    def parameters(self) -> Parameters:
        longest, lower = np.full(len(self), _LONGEST_STEP), np.full(len(self), -np.inf)
        losses = slice(self.of_profile - 2, self.of_profile)
        longest[losses], lower[losses] = _LONGEST_LOSS_STEP, -self.model.profile.loss
        longest[np.concatenate([self.places[name] for name in _SLOPES])] = _LONGEST_SLOPE_STEP
        return Parameters(
            Parameter(str(place), 0.0, lower=low, max_step=step)
            for place, (low, step) in enumerate(zip(lower.tolist(), longest.tolist(), strict=True))
        )

    def moved(self, x: Array) -> Model:
        profile, own = self.model.profile, x[: self.of_profile]
        cells = profile.cells + np.tensordot(own, self.cell_changes, 1)
        values = self._values(self.model)
        for name, used in self.corrections.used.items():
            values[name][used] += x[self.places[name]]
        profile = replace(profile, cells=cells, loss=profile.loss + own[-2:])
        return replace(self.model, profile=profile, corrections=values)

    def effects(self, model: Model) -> Array:
        """What the corrections of a model do: [row, EFFECTS]."""
        values = self._values(model)
        used = [values[name][each] for name, each in self.corrections.used.items()]
        return self.corrections.effects(np.concatenate(used))

    def _values(self, model: Model) -> dict[str, Array]:
        """A copy of its corrections, with zeros for those that it lacks."""
        sizes = self.corrections.sizes
        return {name: model.corrections.get(name, 0) + np.zeros(sizes[name]) for name in sizes}
