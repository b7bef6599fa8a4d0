"""Everything that is fitted to a record, and how it maps to a vector of unknowns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameter, Parameters
from critangle.picking.profile.corrections import DEPTH_KNOTS, SENSORS, Corrections
from critangle.picking.profile.profile import DENSITY, SHEAR, TIME, VELOCITY, Profile, hats

# The longest change in one iteration: of a logarithm or a delay in periods; of 1/Q; and of what
# moves far traces by many cycles.
_LONGEST_STEP, _LONGEST_LOSS_STEP, _LONGEST_SLOPE_STEP = 0.25, 0.02, 0.06
_SMOOTH = 0.004  # of ln velocity: cells that differ by less are merged
_FEWEST_CELLS = 3  # of a unit, which can then still have a gradient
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
    growth : float
        By how much ln velocity is expected to grow in a period of one-way time. While it is not 0,
        the prior also resists every fall of velocity.
    corrections, scales : mapping
        The values of the corrections, and the deviations of priors where they have been learnt.
    target : int
        The unit under the interface that matters most. Azimuths differ from there down.
    """

    profile: Profile
    acquisition: Acquisition
    delay: float
    polarity: Array
    growth: float = 0.0
    corrections: Mapping[str, Array] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    target: int = 0

    @cached_property
    def shot(self) -> Acquisition:
        """The `acquisition` with its depths corrected."""
        zs, zr = (math.exp(np.sum(self.corrections.get(name, 0))) for name in SENSORS)
        return replace(self.acquisition, zs=zs * self.acquisition.zs, zr=zr * self.acquisition.zr)

    @property
    def on_sea_floor(self) -> bool:
        """Whether the receivers lie at the base of the water, which must then keep its depth."""
        floor = np.isclose(self.profile.depths[1], self.acquisition.zr, rtol=1e-9, atol=0)
        return bool(self.profile.fluid[0] and floor)

    @cached_property
    def own_changes(self) -> Array:
        """What the effects in `OWN_GROUND` do to the profile's cells: [effect, 4, cell]."""
        profile = self.profile
        changes = np.zeros((3 + DEPTH_KNOTS, *profile.cells.shape))
        changes[[0, 1, 2], [VELOCITY, SHEAR, DENSITY]] = profile.units >= self.target
        # The knots are spread evenly over the units, since an interface is what dips.
        middles = (np.arange(len(profile)) + 0.5) / len(profile)
        places = (
            middles if not profile.units.any() else profile.units / max(profile.units[-1] - 1, 1)
        )
        changes[3:, TIME] = hats(places, np.linspace(0, 1, DEPTH_KNOTS)).T
        changes[3:, TIME, 0] *= not self.on_sea_floor
        return changes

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

    def under(self, own_ground: Array) -> Profile:
        """The profile with those effects."""
        cells = self.profile.cells + np.tensordot(own_ground, self.own_changes, 1)
        return replace(self.profile, cells=cells)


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
