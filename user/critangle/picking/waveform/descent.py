"""One stage of the search: Gauss-Newton steps on one window, with weights from the residual."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.core.threads import in_order
from critangle.fitting.solver import Solution, minimise
from critangle.picking.pick import Target
from critangle.picking.waveform.held import held_priors
from critangle.picking.waveform.interfaces import interfaces_of
from critangle.picking.waveform.misfit import ProfileMisfit, ProfileTrial
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.priors import FINEST_CELL, SCALES
from critangle.picking.waveform.record import Recording
from critangle.picking.waveform.window import ProfileStage, Window
from critangle.processing.tracking import track_event

LOW_BAND = ProfileStage(top=0.8, traces=40, steps=6, model_error=0.05)
MOST_PERIODS = 64  # of a record that are fitted, if no event is named
_AROUND_EVENT = 1.6  # periods on either side of a named event that belong to it
_AFTER_EVENT = 4  # periods that are fitted after a named event; later waves only hinder its fit
# The work grows as the cube of a record's length in periods. So one that is longer than this is
# fitted in a narrower band and in thicker cells, down to this share of the band.
_MANY_PERIODS, _NARROWEST_BAND = 36, 0.67
_SETTLED = 4.0  # of χ²: a smaller gain ends a stage
_ROUNDS, _LAST_ROUNDS = 2, 5  # of learning the priors' scales, on one Jacobian
_RELIEF = 0.03  # of their least values, to which the scales may fall in the last step
# A stage takes up to so many times its steps, while each adds this share to its gain of χ².
_STEP_FACTOR, _LEAST_GAIN = 3, 0.01
_LEVEL = 0.002  # the scale of the slope, for ground that is held level
_HIGH_PEAK = 0.6  # of the wavelet's highest
_NEIGHBOURS = 3  # traces on either side, against which a trace's polarity is judged
_OPPOSED = 0.7  # of their correlation, that a reversed trace has; noise alone has less
_ALIKE = 0.3  # the correlation with their model that those must reach


@dataclass(frozen=True, eq=False)
class ProfileFit:
    """The end of a descent.

    If scales were learnt in it, `hessian` is the inverse of the unknowns' covariance, and
    `remainder` is the change of them that would still lead to the minimum.
    """

    misfit: ProfileMisfit
    trial: ProfileTrial
    hessian: Array | None = None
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
        polarity[window.rows[(likeness < -_OPPOSED * around) & (around > _ALIKE)]] *= -1
        return replace(model, polarity=polarity)

    @cached_property
    def missed(self) -> float:
        """The share of the signal that is not explained; NaN if there is no signal."""
        return self.window.missed(self.trial.synthetic)

    @cached_property
    def cost(self) -> float:
        """-2 ln posterior, less that of no model. It compares the fits of one window."""
        prior = self.trial.residual[self.window.data.size :]
        cost = float(self.window.deviances(self.trial.synthetic).sum() + prior @ prior)
        return cost if math.isfinite(cost) else math.inf

    @cached_property
    def pulse_time(self) -> float:
        """When the envelope of the wavelet peaks (s), within the band that the record holds."""
        modeller, traces = self.misfit.modeller, self.trial.match.traces
        lags = modeller.lags
        band = np.abs(traces.response)
        band /= (band * np.abs(traces.taps).max(axis=1)).max(axis=1, keepdims=True)
        spectrum = self.trial.match.wavelet @ traces.taps[0] * band.mean(axis=0)
        times = np.linspace(lags[0], lags[-1], len(lags) ** 2)
        envelope = np.abs(np.exp(np.outer(times, modeller.s)) @ spectrum)
        # A bubble can be as strong as the pulse, so it is the first high peak that counts.
        falling = np.diff(envelope, append=0) < 0
        first = np.argmax(falling & (envelope > _HIGH_PEAK * envelope.max()))
        return self.trial.model.delay + float(times[first])


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits models to the `members` of a `record`, to the `target`.

    Its event is the one that was tracked on the record, where it has those `arrivals` (s).
    """

    record: Recording
    target: Target
    arrivals: Array
    members: Array

    @classmethod
    def of(cls, record: Recording, target: Target) -> "Fitter":
        """For the middle gather alone."""
        arrivals = np.full(len(record), (MOST_PERIODS - _AFTER_EVENT) * record.period)
        if target.event:
            own = record.member == record.middle
            track = track_event(record.gather.select(own), target.event)
            arrivals = track.event.times(record.distances)
            arrivals[own] = track.times
            target = replace(target, event=track.event, delay=target.event.delay)
        return cls(record, target, arrivals, np.array([record.middle]))

    @property
    def event(self) -> Event:
        assert self.target.event
        return self.target.event

    @property
    def ends(self) -> Array:
        """The last time (s) that is fitted on each trace."""
        return self.arrivals + _AFTER_EVENT * self.period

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
        stage = replace(stage, top=max(stage.top * self.band, min(stage.top, LOW_BAND.top)))
        span = np.array([self.arrivals - np.inf, np.minimum(self.ends, until)])
        if stage.event_only:
            span = self.arrivals + np.array([[-1], [1]]) * _AROUND_EVENT * self.period
        primaries = self._primaries(model) if stage.shared_errors else None
        return Window(self.record, stage, model, self.end, self.members, span, primaries)

    def _primaries(self, model: Model) -> Array:
        """The times [wave, trace] (s) of each interface's reflection and head wave."""
        record, times = self.record, [model.profile.first_arrivals(self.record.distances)]
        for member in self.members:
            own = np.where(record.member == member, record.gather.offsets, np.nan)
            for interface in interfaces_of(model, record, member, self.target.mode):
                times += interface.arrivals(own)
        return model.delay + np.array(times)

    def fits(self, window: Window, models: Iterable[Model], steps: int) -> list[ProfileFit]:
        """The fit of each model after so many steps."""
        return list(in_order(lambda model: self.descend(window, model, steps), list(models)))

    def ranked(self, window: Window, models: Iterable[Model], steps: int = 0) -> list[ProfileFit]:
        """The same, best first."""
        return sorted(self.fits(window, models, steps), key=lambda fit: fit.cost)

    def descend(self, window: Window, model: Model, steps: int | None = None) -> ProfileFit:
        """Steps under fixed priors. After each, the weights are made anew from the residual."""
        misfit = ProfileMisfit(window, model, held_priors(self.record, self.target))
        trial = misfit.evaluate(np.zeros(len(misfit.unknowns)))
        for _ in range(window.stage.steps if steps is None else steps):
            before = minimise(misfit, trial, iterations=0)
            after = before.improved(tolerance=_SETTLED / 4)
            trial = misfit.reweighted(after.trial)
            if before.cost - after.cost < _SETTLED:
                break
        return ProfileFit(misfit, trial)

    def levelled(self, fit: ProfileFit) -> ProfileFit:
        """The fit after a descent with the ground held level. Its dip is then free again."""
        model = fit.model.corrected("slope", fit.model.level)
        held = replace(model, scales={**model.scales, "slope": _LEVEL})
        level = self.descend(fit.window, held, LOW_BAND.steps).model
        return self.descend(fit.window, replace(level, scales=model.scales), 0)

    def refine(self, stage: ProfileStage, model: Model) -> ProfileFit:
        """As `descend`, from near the minimum, and with the priors' scales learnt at each step.

        The `last` stage goes to the plainest ground that the data allow. Its covariance is still
        that of the wider priors, since the data may hide a dip or a gradient.
        """
        fit = self.descend(self.window(stage, model), model, steps=0)
        misfit, trial = fit.misfit, fit.trial
        for step in range(1, _STEP_FACTOR * stage.steps + 1):
            before = wide = _with_learnt_priors(misfit, trial, _ROUNDS)
            if stage.last:
                before = _with_learnt_priors(misfit, wide.trial, _LAST_ROUNDS, _RELIEF)
            done = before.step @ wide.hessian @ before.step < _SETTLED
            after = before.improved(tolerance=0.0)
            if not done:
                # Weights from the residual hold a step back, so twice the step often fits better.
                twice = after.moved(after.x - before.x)
                after = min(after, twice, key=lambda each: ProfileFit(misfit, each.trial).cost)
            trial = misfit.reweighted(replace(after.trial, priors=wide.trial.priors))
            last, fit = fit, ProfileFit(misfit, trial, wide.hessian, wide.x + wide.step - after.x)
            slow = step >= stage.steps and last.cost - fit.cost < _LEAST_GAIN * abs(fit.cost)
            if done or slow or after is before:
                break
        return fit


def _with_learnt_priors(
    misfit: ProfileMisfit, trial: ProfileTrial, rounds: int, relief: float = 1.0
) -> Solution[ProfileTrial]:
    """The trial under the priors that suit the minimum of the linearised misfit."""
    solution = minimise(misfit, trial, iterations=0)
    for _ in range(rounds):
        x, covariance = trial.x + solution.step, np.linalg.inv(solution.hessian)
        scales = solution.trial.priors.learnt_scales(SCALES, x, covariance, relief)
        solution = minimise(misfit, replace(trial, priors=misfit.priors(x, scales)), iterations=0)
    return solution
