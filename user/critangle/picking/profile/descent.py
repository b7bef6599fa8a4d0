"""One stage of the search: Gauss-Newton steps on one window, with weights from the residual."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.priors import learnt_scales
from critangle.fitting.solver import Solution, minimise
from critangle.fitting.uncertainty import inverse
from critangle.picking.pick import Target
from critangle.picking.profile.held import held_priors
from critangle.picking.profile.misfit import ProfileMisfit, ProfileTrial
from critangle.picking.profile.model import Model
from critangle.picking.profile.priors import FINEST_CELL, SCALES, scales_of
from critangle.picking.profile.record import Recording
from critangle.picking.profile.window import ProfileStage, Window
from critangle.processing.tracking import track_event

LOW_BAND = ProfileStage(top=0.8, traces=40, steps=6, model_error=0.05)
MOST_PERIODS = 64  # of a record that are fitted, if no event is named
_AFTER_EVENT = 4  # periods that are fitted after a named event; later waves only hinder its fit
# The work grows as the cube of a record's length in periods. So one that is longer than this is
# fitted in a narrower band and in thicker cells, down to this share of the band.
_MANY_PERIODS, _NARROWEST_BAND = 36, 0.67
_SETTLED = 3.0  # of χ²: a smaller gain ends a stage
_NEIGHBOURS = 3  # traces on either side, against which a trace's polarity is judged
_ALIKE = 0.3  # the correlation with their model that those must reach


@dataclass(frozen=True, eq=False)
class ProfileFit:
    """The end of a descent.

    If scales were learnt in it, `covariance` is that of the unknowns, and `remainder` is the
    change of them that would still lead to the minimum.
    """

    misfit: ProfileMisfit
    trial: ProfileTrial
    covariance: Array | float = 0.0
    remainder: Array | float = 0.0

    @property
    def window(self) -> Window:
        return self.misfit.window

    @cached_property
    def model(self) -> Model:
        """With each trace reversed that opposes its model, where its neighbours match theirs."""
        window, model = self.window, self.trial.model
        data, synthetic = np.array([window.data, self.trial.synthetic]) * window.weights(0.0)
        norms = np.linalg.norm(data, axis=1) * np.linalg.norm(synthetic, axis=1)
        likeness = (data * synthetic).sum(axis=1) / (norms + np.finfo(float).tiny)
        padded = np.pad(likeness, _NEIGHBOURS, "reflect")
        around = np.median(np.lib.stride_tricks.sliding_window_view(padded, len(likeness)), axis=0)
        polarity = model.polarity.copy()
        polarity[window.rows[(likeness < -around / 2) & (around > _ALIKE)]] *= -1
        return replace(model, polarity=polarity)

    @cached_property
    def missed(self) -> float:
        """The share of the signal that is not explained; NaN if there is no signal."""
        return self.window.missed(self.trial.synthetic)

    @cached_property
    def cost(self) -> float:
        """-2 ln posterior, less that of no model. It compares the fits of one window."""
        prior = self.trial.residual[self.window.data.size :]
        cost = self.window.deviance(self.trial.synthetic) + float(prior @ prior)
        return cost if math.isfinite(cost) else math.inf

    @cached_property
    def pulse_time(self) -> float:
        """When the envelope of the wavelet peaks (s), within the band that the record holds."""
        lags, traces = self.misfit.lags, self.trial.traces
        band = np.abs(traces.response)
        band /= (band * np.abs(traces.taps[:, 0])).max(axis=1, keepdims=True)
        spectrum = self.trial.wavelet @ traces.taps[0] * band.mean(axis=0)
        times = np.linspace(lags[0], lags[-1], len(lags) ** 2)
        envelope = np.abs(np.exp(np.outer(times, self.misfit.s)) @ spectrum)
        return self.trial.model.delay + float(times[envelope.argmax()])


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits models to the `members` of a `record`, each trace up to its entry of `ends` (s).

    The `target`'s event is the one that was tracked on the record.
    """

    record: Recording
    target: Target
    ends: Array
    members: Array

    @classmethod
    def of(cls, record: Recording, target: Target) -> "Fitter":
        """For the middle gather alone."""
        ends = np.full(len(record), MOST_PERIODS * record.period)
        if target.event:
            own = record.member == record.middle
            event = track_event(record.gather.select(own), target.event).event
            ends = event.times(record.distances) + _AFTER_EVENT * record.period
            target = replace(target, event=event, delay=target.event.delay)
        return cls(record, target, ends, np.array([record.middle]))

    @property
    def period(self) -> float:
        return self.record.period

    @cached_property
    def end(self) -> float:
        """The last time (s) that is fitted."""
        return float(min(self.ends.max(), self.record.gather.times[-1]))

    @cached_property
    def band(self) -> float:
        """The share of each stage's band that is fitted."""
        return float(np.clip(_MANY_PERIODS * self.period / self.end, _NARROWEST_BAND, 1))

    @property
    def cell(self) -> float:
        """The one-way time (s) of the thinnest cell that this band can resolve."""
        return FINEST_CELL * self.period / self.band

    def window(self, stage: ProfileStage, model: Model, until: float = math.inf) -> Window:
        stage = replace(stage, top=max(stage.top * self.band, LOW_BAND.top))
        ends = np.minimum(self.ends, until)
        return Window(self.record, stage, model, self.end, self.members, ends)

    def ranked(self, window: Window, models: Iterable[Model], steps: int = 0) -> list[ProfileFit]:
        """The fits of several models after so many steps, best first."""
        fits = (self.descend(window, model, steps) for model in models)
        return sorted(fits, key=lambda fit: fit.cost)

    def descend(self, window: Window, model: Model, steps: int | None = None) -> ProfileFit:
        """Steps under fixed priors. After each, the weights are made anew from the residual."""
        misfit = ProfileMisfit(window, model, held_priors(self.record, self.target))
        trial = misfit.reweighted(misfit.evaluate(np.zeros(len(misfit.unknowns))))
        for _ in range(window.stage.steps if steps is None else steps):
            before = minimise(misfit, trial, iterations=0)
            after = before.improved(tolerance=_SETTLED / 4)
            trial = misfit.reweighted(after.trial)
            if before.cost - after.cost < _SETTLED:
                break
        return ProfileFit(misfit, trial)

    def refine(self, stage: ProfileStage, model: Model) -> ProfileFit:
        """As `descend`, from near the minimum. The priors' scales are learnt after each step."""
        fit = self.descend(self.window(stage, model), model, steps=0)
        misfit = fit.misfit
        for _ in range(stage.steps):
            before = minimise(misfit, fit.trial, iterations=0)
            after = before.improved(tolerance=_SETTLED / 4)
            if after is not before:
                # Weights from the residual hold a step back, so twice the step often fits better.
                twice = after.moved(after.x - before.x)
                after = min(after, twice, key=lambda each: ProfileFit(misfit, each.trial).cost)
            covariance, newton = inverse(before.hessian), _newton_step(before)
            step, scales = after.x - before.x, scales_of(fit.trial.model)
            scales = learnt_scales(misfit.priors, scales, SCALES, step, covariance)
            fit = ProfileFit(
                misfit, misfit.reweighted(after.trial, scales), covariance, newton - step
            )
            if after is before or -newton @ before.gradient < _SETTLED:
                break
        return fit


def _newton_step(solution: Solution[ProfileTrial]) -> Array:
    """The undamped step to the minimum, by the unknowns that do not press on their lower bound."""
    moving = (solution.x > solution.problem.parameters.lower) | (solution.gradient < 0)
    step = np.zeros(len(moving))
    step[moving] = -np.linalg.solve(solution.hessian[moving][:, moving], solution.gradient[moving])
    return step
