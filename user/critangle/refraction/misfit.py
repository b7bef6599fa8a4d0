"""The misfit of a section to the picks of a line: its unknowns, residuals and priors.

The unknowns are each layer's thickness at each node and, for each kind of wave, each layer's
velocity at each node, its gradient, and the `corrections` of the times. Thickness and velocity may
change along the line, and the data decide how quickly: each logarithm has a random walk as prior.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import Regularised, StudentT
from critangle.fitting.parameters import Parameter, Parameters
from critangle.refraction import settings
from critangle.refraction.boreholes import Boreholes
from critangle.refraction.picks import Traveltimes
from critangle.refraction.rays import Rays, time_derivatives, trace_rays
from critangle.refraction.section import Section

_HELD = 1e-3  # of its usual prior deviation, with which an unknown stays where it is
_MOST_DENSE = 500  # unknowns, below which dense algebra is the faster


@dataclass(frozen=True, eq=False)
class Wave:
    """The picks of P or of S, and the present estimate of what explains them.

    Attributes
    ----------
    corrections : mapping
        Times (s) that add to those of the rays, by the names of `Traveltimes.design`.
    scatter, statics_sd : float
        The scale (s) of a typical pick's residual, and that of the geophones' statics.
    roughness : array
        The change of each layer's ln velocity over the length of a spread.
    continuous, uniform : tuple of int
        The interfaces at which the velocity does not jump, and the layers in which it has no
        gradient. Both count from 0.
    """

    picks: Traveltimes
    section: Section
    corrections: Mapping[str, Array]
    scatter: float
    statics_sd: float
    roughness: Array
    continuous: tuple[int, ...] = ()
    uniform: tuple[int, ...] = ()

    @cached_property
    def rays(self) -> Rays:
        return trace_rays(self.section, self.picks.sources, self.picks.receivers, self.picks.detour)

    @cached_property
    def times(self) -> Array:
        """The modelled times (s), with all corrections."""
        return self.rays.times + sum(self.correction(name) for name in self.corrections)

    def correction(self, name: str) -> Array:
        """What one kind of correction adds to each pick (s)."""
        return self.picks.design[name] @ self.corrections[name]

    def without(self, name: str) -> "Wave":
        """The wave with one kind of correction set to 0."""
        return replace(self, corrections={**self.corrections, name: 0 * self.corrections[name]})

    @property
    def delay(self) -> float:
        """By how much all the picks are late (s)."""
        return float(self.corrections["delay"][0])

    @property
    def lag_sd(self) -> float:
        """The usual size (s) of that delay, which comes of picks that lag the onsets."""
        return max(self.scatter, settings.PICK_LAG * self.picks.least_sd)

    @property
    def delayed(self) -> bool:
        """Whether the time zero that all shots share is far out."""
        return abs(self.delay) > settings.WRONG_TRIGGER * self.lag_sd

    @property
    def residuals(self) -> Array:
        """Picked less modelled times, s."""
        return self.picks.times - self.times

    @property
    def misfit(self) -> float:
        """The RMS residual (s) of the picks that are not doubtful, if there are any."""
        return float(np.sqrt(np.mean(self.residuals[self.picks.trusted] ** 2)))

    @property
    def deviations(self) -> Array:
        return self.scatter * self.picks.relative_sd

    @property
    def correction_sd(self) -> dict[str, float]:
        """The prior deviation (s) of each kind of correction.

        That of the delay grows with it, which makes its prior Student's t with 2 degrees of
        freedom: a delay is rare, but it can have any size.
        """
        drift = max(self.scatter, settings.PULSE_DRIFT * self.picks.least_sd)
        delay = np.sqrt((2 * self.lag_sd**2 + self.delay**2) / 3)
        return {"delay": delay, "trigger": self.scatter, "static": self.statics_sd, "drift": drift}


@dataclass(frozen=True, eq=False)
class SectionPrior:
    """What is assumed of the ground, for all kinds of wave.

    The roughness of each thickness is the `usual_roughness[0]` unless the fit has estimated its
    own `roughness`, and `usual_roughness[1]` is that of the velocities. With `gradients`, velocity
    may rise with depth inside a layer. Unless it is `drifting`, the pulse's drift is held and
    only adds to the deviations. `level_sd` is how far the mean ln thickness may leave its start.
    """

    usual_roughness: tuple[float, float] = (
        settings.THICKNESS_ROUGHNESS,
        settings.VELOCITY_ROUGHNESS,
    )
    gradients: bool = True
    drifting: bool = True
    boreholes: Boreholes = field(default_factory=Boreholes)
    roughness: tuple[float, ...] = ()
    level_sd: float = 1.0


@dataclass(frozen=True, eq=False)
class SectionTrial:
    x: Array
    residual: Array
    waves: tuple[Wave, ...]


class SectionMisfit:
    """A `fitting` problem that starts from `waves`, whose sections share their thicknesses.

    The residuals are the picks, the triggers, the `steps` from node to node of each profile, the
    boreholes, and the contrast at each interface. `thickness` and each of `places` say where the
    unknowns lie in the vector `x`, which holds thicknesses and velocities as logarithms.
    """

    def __init__(self, waves: Sequence[Wave], prior: SectionPrior) -> None:
        from scipy import sparse

        self.waves, self.prior, section = tuple(waves), prior, waves[0].section
        reach = max(wave.picks.distances.max() for wave in waves)
        self._unknowns: list[tuple[Parameter, float]] = []
        self.thickness = self._profiles(section.thickness, prior.level_sd)
        self.places = [self._places_of(wave) for wave in waves]
        self.parameters = Parameters(parameter for parameter, _ in self._unknowns)
        self.start = np.array([start for _, start in self._unknowns])

        identity = sparse.eye_array(len(self.parameters), format="csr")
        profiles = np.vstack([self.thickness, *(each["velocity"] for each in self.places)])
        thickness = prior.roughness or (prior.usual_roughness[0],) * len(self.thickness)
        self.roughness = np.concatenate([thickness, *(wave.roughness for wave in waves)])
        step_sd = np.outer(self.roughness, np.sqrt(np.diff(section.nodes) / reach)).ravel()
        steps = identity[profiles[:, 1:].ravel()] - identity[profiles[:, :-1].ravel()]
        self.steps = sparse.diags_array(1 / step_sd) @ steps
        triggers = np.concatenate([each["trigger"] for each in self.places])
        trigger_sd = np.repeat([w.scatter for w in waves], [w.picks.shot_count for w in waves])
        scaled_triggers = sparse.diags_array(1 / trigger_sd) @ identity[triggers]
        self._linear_priors = sparse.vstack([scaled_triggers, self.steps], format="csr")
        self._boreholes = prior.boreholes.weights(section)
        others = np.delete(self.parameters.prior_sd, np.r_[profiles.ravel(), triggers])
        # ln det of the prior's covariance, but for factors that are the same for any section.
        self.log_prior_volume = 2 * np.log(np.r_[step_sd, trigger_sd, others]).sum()
        # Student's t is a Gaussian whose variance has a prior of its own, which costs this much.
        widened = np.array([w.correction_sd["delay"] / w.lag_sd for w in waves]) ** 2
        self.log_prior_volume += 2 * np.sum(np.log(widened) + 1 / widened)
        self.pick_rows = sum(len(wave.picks) for wave in waves)
        self.loss = Regularised(StudentT(settings.DOF), self.pick_rows + len(triggers))

    def _add(self, starts: Array, centred: bool = False, **options: float) -> Array:
        """Add unknowns, and return their places. Their prior is about 0 unless it is `centred`."""
        first = len(self._unknowns)
        for place, start in enumerate(np.ravel(starts).tolist(), first):
            parameter = Parameter(str(place), start if centred else 0.0, **options)  # type: ignore[arg-type]
            self._unknowns.append((parameter, start))
        return np.arange(first, len(self._unknowns)).reshape(np.shape(starts))

    def _profiles(self, values: Array, level_sd: float) -> Array:
        # A profile's mean logarithm has the deviation `level_sd` about its start, where 1 is next
        # to no prior. Each node bears its share of that.
        sd = level_sd * np.sqrt(values.shape[1])
        return self._add(np.log(values), True, prior_sd=sd, max_step=settings.MAX_STEP)

    def _places_of(self, wave: Wave) -> dict[str, Array]:
        places, gradients = {"velocity": self._profiles(wave.section.velocity, 1.0)}, []
        for layer, span in enumerate(layer_spans(wave.section, wave.picks)):
            # A gradient that its bounds hold at 0 still adds to the deviations.
            free = self.prior.gradients and layer not in wave.uniform
            sd = settings.RISE_SD / span / (1 if free else 2) if self.prior.gradients else 1e-9
            limits = {
                "upper": free * settings.MOST_RISE / span,
                "max_step": settings.MAX_STEP / span,
            }
            gradients.append(
                self._add(wave.section.gradient[layer], lower=0, prior_sd=sd, **limits)
            )
        # Triggers get their prior among the residuals, where it can be Student's t.
        prior_sd = wave.correction_sd | {"trigger": np.inf}
        for name, start in wave.corrections.items():
            held = name == "drift" and not self.prior.drifting
            places[name] = self._add(start, held, prior_sd=prior_sd[name] * (_HELD if held else 1))
        return places | {"gradient": np.array(gradients)}

    def waves_at(self, x: Array) -> tuple[Wave, ...]:
        return tuple(
            replace(
                wave,
                section=replace(
                    wave.section,
                    thickness=np.exp(x[self.thickness]),
                    velocity=np.exp(x[places["velocity"]]),
                    gradient=x[places["gradient"]],
                ),
                corrections={name: x[places[name]] for name in wave.corrections},
            )
            for wave, places in zip(self.waves, self.places, strict=True)
        )

    def evaluate(self, x: Array, nearby: SectionTrial | None = None) -> SectionTrial:
        waves, holes = self.waves_at(x), self.prior.boreholes
        picks = [-wave.residuals / wave.deviations for wave in waves]
        depths = self._boreholes @ waves[0].section.thickness.ravel()
        ties = (depths - holes.depths) / holes.deviations
        contrasts = [_contrast_excess(wave).ravel() / settings.CONTRAST_SD for wave in waves]
        residual = np.concatenate([*picks, self._linear_priors @ x, ties, *contrasts])
        return SectionTrial(x, residual, waves)

    def jacobian(self, trial: SectionTrial, free: Array) -> Any:
        from scipy import sparse

        waves = list(zip(trial.waves, self.places, strict=True))
        ties = self._boreholes * trial.waves[0].section.thickness.ravel()
        ties /= self.prior.boreholes.deviations[:, None]
        blocks = [
            *(self._pick_derivatives(*each) for each in waves),
            self._linear_priors,
            self._sparse(ties[ties != 0], ties.nonzero()[0], ties.nonzero()[1], len(ties)),
            *(self._contrast_derivatives(*each) for each in waves),
        ]
        if len(free) < _MOST_DENSE:
            return np.vstack([block.toarray() for block in blocks])
        return sparse.vstack(blocks, format="csr")

    def _pick_derivatives(self, wave: Wave, places: dict[str, Array]) -> Any:
        ground = np.r_[self.thickness.ravel(), places["velocity"].ravel(), places["gradient"]]
        blocks = [(time_derivatives(wave.section, wave.rays), ground)]
        blocks += [(design, places[name]) for name, design in wave.picks.design.items()]
        entries = [(block.data, block.row, columns[block.col]) for block, columns in blocks]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return self._sparse(values / wave.deviations[rows], rows, columns, len(wave.picks))

    def _contrast_derivatives(self, wave: Wave, places: dict[str, Array]) -> Any:
        thickness, gradient = wave.section.thickness, wave.section.gradient[:-1, None]
        active = (_contrast_excess(wave) != 0) / settings.CONTRAST_SD
        per_gradient = active * thickness / (1 + gradient * thickness)
        values, velocity = (
            [active, -active, per_gradient, per_gradient * gradient],
            places["velocity"],
        )
        columns = np.broadcast_arrays(
            velocity[:-1], velocity[1:], places["gradient"][:-1, None], self.thickness
        )
        rows = np.tile(np.arange(active.size), len(values))
        return self._sparse(np.ravel(values), rows, np.ravel(columns), active.size)

    def _sparse(self, values: Array, rows: Array, columns: Array, height: int) -> Any:
        from scipy.sparse import coo_array

        return coo_array((values, (rows, columns)), shape=(height, len(self.parameters)))


def layer_spans(section: Section, picks: Traveltimes) -> Array:
    """Each layer's mean thickness (m), and for the last about the depth that rays reach in it."""
    return np.r_[section.thickness.mean(axis=1), settings.RAY_DEPTH * picks.distances.max()]


def _contrast_excess(wave: Wave) -> Array:
    """ln(velocity above / velocity below) at each interface, where that is not allowed.

    First breaks cannot see a slower layer below a faster one, so none is fitted.
    """
    section = wave.section
    excess = np.log(section.base_velocity / section.velocity[1:])
    free_to_rise = ~np.isin(np.arange(len(excess)), wave.continuous)[:, None]
    return np.where(free_to_rise & (excess < 0), 0, excess)
