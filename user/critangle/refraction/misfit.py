"""The misfit of a section to the picks of a line: its unknowns, residuals and priors.

The unknowns are each layer's thickness at each node and, for each kind of wave, each layer's
velocity at each node, its gradient, a delay that all shots share, each shot's trigger error and
each geophone's static. Along the line, each ln thickness and ln velocity has the prior of a
random walk.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import Regularised, StudentT
from critangle.fitting.parameters import LINEAR, LOG, Parameter, Parameters
from critangle.refraction.picks import Traveltimes
from critangle.refraction.rays import Rays, time_derivatives, trace_rays
from critangle.refraction.section import Section

DOF = 6.0  # of Student's t, for picks and triggers: a few of each are blunders
# The usual change of ln thickness and of ln velocity over the length of a spread.
THICKNESS_ROUGHNESS, VELOCITY_ROUGHNESS = 0.4, 0.15
_LEVEL_SD = 1.0  # of a layer's mean ln thickness or ln velocity about its start: next to no prior
_RISE_SD = 0.3  # of the relative rise in velocity across a layer
_HIDDEN_RISE_SD = 0.15  # the same where the picks show none
_MOST_RISE = 5.0
_TRIGGER_SD = 1.0  # in units of the picks' scatter; it includes the static of the source
_DELAY_SD = 1.0  # the same for the delay of all shots, which is that of the picks behind the onset
_CONTRAST_SD = 0.02  # by which ln velocity may fall across an interface, or miss being continuous
_MAX_STEP = 0.7  # of a logarithm; rays change their branches over more than this
_MOST_DENSE = 500  # unknowns, below which dense algebra is the faster


@dataclass(frozen=True, eq=False)
class Wave:
    """The picks of P or of S, and the present estimate of what explains them.

    `delay`, `triggers` (one a shot) and `statics` (one a geophone, with the prior deviation
    `statics_sd`) add to the rays' times, and `scatter` is the scale of a typical pick's residual,
    all in s. `roughness` is each layer's, as `VELOCITY_ROUGHNESS`. This wave's velocity does not
    jump at the interfaces in `continuous`, and has no gradient in the layers in `uniform`; both
    count from 0.
    """

    picks: Traveltimes
    section: Section
    delay: float
    triggers: Array
    scatter: float
    roughness: Array
    statics: Array
    statics_sd: float
    continuous: tuple[int, ...] = ()
    uniform: tuple[int, ...] = ()

    @cached_property
    def rays(self) -> Rays:
        return self._traced(self.picks)

    def _traced(self, picks: Traveltimes) -> Rays:
        return trace_rays(self.section, picks.sources, picks.receivers, picks.detour)

    def predict(self, picks: Traveltimes) -> Array:
        """The modelled times (s) of any picks of the same table."""
        rays = self.rays if picks is self.picks else self._traced(picks)
        return rays.times + self.delay + self.triggers[picks.shots] + self.statics[picks.geophones]

    @property
    def residuals(self) -> Array:
        """Picked less modelled times, s."""
        return self.picks.times - self.predict(self.picks)

    @property
    def deviations(self) -> Array:
        return self.scatter * self.picks.relative_sd


@dataclass(frozen=True, eq=False)
class SectionTrial:
    x: Array
    residual: Array
    waves: tuple[Wave, ...]


class SectionMisfit:
    """A `fitting` problem that starts from `waves`, whose sections share their thicknesses.

    The residuals are the picks, the triggers, the steps from node to node of each profile, and the
    contrast at each interface. `roughness` is that of each thickness.
    """

    def __init__(self, waves: Sequence[Wave], roughness: Array) -> None:
        from scipy import sparse

        self.waves, self.roughness = tuple(waves), roughness
        section = waves[0].section
        count, size = section.count, len(section.nodes)
        self.reach = max(wave.picks.distances.max() for wave in waves)
        self.parameters = Parameters(self._unknowns())
        first = [self.parameters.index(f"velocity{w}[0,0]") for w in range(len(waves))]
        self._velocity = [k + np.arange(count * size).reshape(count, size) for k in first]
        self._thickness = np.arange((count - 1) * size).reshape(count - 1, size)
        self.gradients = [places[-1, -1] + 1 + np.arange(count) for places in self._velocity]
        self._delay = [places[-1] + 1 for places in self.gradients]
        self._triggers = [
            place + 1 + np.arange(len(wave.triggers))
            for place, wave in zip(self._delay, waves, strict=True)
        ]
        self.statics = [
            places[-1] + 1 + np.arange(len(wave.statics))
            for places, wave in zip(self._triggers, waves, strict=True)
        ]

        identity = sparse.eye_array(len(self.parameters), format="csr")
        profiles = np.vstack([self._thickness, *self._velocity])
        self.profile_roughness = np.concatenate([roughness, *(wave.roughness for wave in waves)])
        step_sd = np.outer(self.profile_roughness, np.sqrt(np.diff(section.nodes) / self.reach))
        steps = identity[profiles[:, 1:].ravel()] - identity[profiles[:, :-1].ravel()]
        self.steps = sparse.diags_array(1 / step_sd.ravel()) @ steps
        triggers = [
            identity[places] / (_TRIGGER_SD * wave.scatter)
            for places, wave in zip(self._triggers, waves, strict=True)
        ]
        self._priors = sparse.vstack([*triggers, self.steps], format="csr")
        # ln det of the prior's covariance, but for factors that are the same for any section.
        scalars = np.concatenate([*self.gradients, self._delay, *self.statics])
        self.prior_volume = (
            2 * np.log(np.r_[step_sd.ravel(), self.parameters.prior_sd[scalars]]).sum()
        )
        self.pick_rows = sum(len(wave.picks) for wave in waves)
        robust_rows = self.pick_rows + sum(map(len, self._triggers))
        self.loss = Regularised(StudentT(DOF), robust_rows)

    def _unknowns(self) -> list[Parameter]:
        section = self.waves[0].section
        # Each node bears its share of the prior on the profile's mean.
        level_sd = _LEVEL_SD * np.sqrt(len(section.nodes))

        def profiles(name: str, values: Array) -> list[Parameter]:
            return [
                Parameter(f"{name}[{k},{j}]", value, LOG, prior_sd=level_sd, max_step=_MAX_STEP)
                for (k, j), value in np.ndenumerate(values)
            ]

        unknowns = profiles("thickness", section.thickness)
        for w, wave in enumerate(self.waves):
            unknowns += profiles(f"velocity{w}", wave.section.velocity)
            for k, span in enumerate(layer_spans(section, self.reach)):
                # A gradient that is held at 0 by its bounds still adds to the deviations.
                most, sd = (0, _HIDDEN_RISE_SD) if k in wave.uniform else (_MOST_RISE, _RISE_SD)
                limits = 0.0, most / span, sd / span, _MAX_STEP / span
                unknowns.append(Parameter(f"gradient{w}[{k}]", 0.0, LINEAR, *limits))
            unknowns.append(Parameter(f"delay{w}", 0.0, prior_sd=_DELAY_SD * wave.scatter))
            unknowns += [Parameter(f"trigger{w}[{s}]", 0.0) for s in range(len(wave.triggers))]
            unknowns += [
                Parameter(f"static{w}[{g}]", 0.0, prior_sd=wave.statics_sd)
                for g in range(len(wave.statics))
            ]
        return unknowns

    @property
    def start(self) -> Array:
        """The vector of the waves as they were given."""
        x = self.parameters.start.copy()
        for w, wave in enumerate(self.waves):
            x[self.gradients[w]] = wave.section.gradient
            x[self._delay[w]], x[self._triggers[w]] = wave.delay, wave.triggers
            x[self.statics[w]] = wave.statics
        return x

    def waves_at(self, x: Array) -> tuple[Wave, ...]:
        thickness = np.exp(x[self._thickness])
        return tuple(
            replace(
                wave,
                section=replace(
                    wave.section,
                    thickness=thickness,
                    velocity=np.exp(x[self._velocity[w]]),
                    gradient=x[self.gradients[w]],
                ),
                delay=float(x[self._delay[w]]),
                triggers=x[self._triggers[w]],
                statics=x[self.statics[w]],
            )
            for w, wave in enumerate(self.waves)
        )

    def evaluate(self, x: Array, nearby: SectionTrial | None = None) -> SectionTrial:
        waves = self.waves_at(x)
        picks = [-wave.residuals / wave.deviations for wave in waves]
        contrasts = [_contrast_excess(wave).ravel() / _CONTRAST_SD for wave in waves]
        return SectionTrial(x, np.concatenate([*picks, self._priors @ x, *contrasts]), waves)

    def jacobian(self, trial: SectionTrial, free: Array) -> Any:
        from scipy import sparse

        picks = [self._pick_derivatives(w, wave) for w, wave in enumerate(trial.waves)]
        contrasts = [self._contrast_derivatives(w, wave) for w, wave in enumerate(trial.waves)]
        whole = sparse.vstack([*picks, self._priors, *contrasts], format="csr")
        return whole.toarray() if len(free) < _MOST_DENSE else whole

    def _pick_derivatives(self, w: int, wave: Wave) -> Any:
        own = time_derivatives(wave.section, wave.rays).tocoo()
        places = np.r_[self._thickness.ravel(), self._velocity[w].ravel(), self.gradients[w]]
        each = np.arange(len(wave.picks))
        rows = np.r_[own.row, each, each, each]
        triggers, statics = (
            self._triggers[w][wave.picks.shots],
            self.statics[w][wave.picks.geophones],
        )
        delays = np.r_[np.full(len(each), self._delay[w]), triggers, statics]
        values = np.r_[own.data, np.ones(len(delays))] / wave.deviations[rows]
        return self._sparse(values, rows, np.r_[places[own.col], delays], len(each))

    def _contrast_derivatives(self, w: int, wave: Wave) -> Any:
        thickness, gradient = wave.section.thickness, wave.section.gradient[:-1, None]
        active = (_contrast_excess(wave) != 0) / _CONTRAST_SD
        per_gradient = active * thickness / (1 + gradient * thickness)
        values = [active, -active, per_gradient, per_gradient * gradient]
        velocity = self._velocity[w]
        columns = np.broadcast_arrays(
            velocity[:-1], velocity[1:], self.gradients[w][:-1, None], self._thickness
        )
        rows = np.tile(np.arange(active.size), len(values))
        return self._sparse(np.ravel(values), rows, np.ravel(columns), active.size)

    def _sparse(self, values: Array, rows: Array, columns: Array, height: int) -> Any:
        from scipy.sparse import coo_array

        return coo_array((values, (rows, columns)), shape=(height, len(self.parameters)))


def layer_spans(section: Section, reach: float) -> Array:
    """Each layer's mean thickness (m), and for the last about the depth that rays reach in it."""
    return np.r_[section.thickness.mean(axis=1), reach / 10]


def _contrast_excess(wave: Wave) -> Array:
    """ln(velocity above / velocity below) at each interface, where that is not allowed.

    First breaks cannot see a slower layer below a faster one, so none is fitted.
    """
    section = wave.section
    excess = np.log(section.base_velocity / section.velocity[1:])
    free_to_rise = ~np.isin(np.arange(len(excess)), wave.continuous)[:, None]
    return np.where(free_to_rise & (excess < 0), 0, excess)
