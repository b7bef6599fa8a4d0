"""The last fit: every trace, the whole band, and weights learnt from the residual."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking.waveform import noise
from critangle.picking.waveform.descent import BLURRED, LOSSY, descend, objective
from critangle.picking.waveform.interface import Interface, Unknown
from critangle.picking.waveform.misfit import Arrival, Misfit, Trial

_LONGEST_LEAD = 10  # periods by which the window follows the head wave ahead of the reflection
_LOOSE = 0.02  # relative deviation
_WORTH_A_PARAMETER = 9.0  # in chi-square


@dataclass(frozen=True, eq=False)
class Fit:
    """The best `trial` in the `wanted` unknowns, on `count` independent samples."""

    misfit: Misfit
    trial: Trial
    wanted: tuple[Unknown, ...]
    count: float

    @cached_property
    def quality(self) -> noise.Quality:
        return noise.quality(self.misfit, self.trial)

    @cached_property
    def covariance(self) -> Array:
        return noise.covariance(self.misfit, self.trial, self.misfit.interface.free(*self.wanted))

    def lag(self, other: Trial) -> float:
        """By how much χ² the other trial is worse."""
        misfit, count = self.misfit, self.count
        return objective(misfit, other, count) - objective(misfit, self.trial, count)


def refine(gather: Gather, interface: Interface, x: Array, delay: float, period: float) -> Fit:
    """From unknowns `x`, whose pulse has that `period` and peaks at `delay` (s)."""
    for _ in range(3):  # again, if the pulse has drifted toward the end of its filter
        misfit = _full_misfit(gather, interface, x, delay, period)
        fit = _by_turns(misfit, misfit.trial(x))
        x, delay = fit.trial.x, misfit.delay(fit.trial)
        if abs(delay - misfit.arrival.delay) < 0.6 * period or fit.quality.poor:
            break
    return fit


def rivals(fit: Fit, starts: list[Array]) -> list[Trial]:
    """The best trial near each start, kept on its own side of the spread's end."""
    misfit, found = fit.misfit, []
    for x in starts:
        x = x.copy()
        x[Unknown.LOSS] = fit.trial.x[Unknown.LOSS]
        trial, side = misfit.trial(x), misfit.reaches(x)
        for steps in (2, 4):
            moved = descend(misfit, trial, fit.wanted, fit.count, steps)
            if misfit.reaches(moved.x) != side:
                break
            trial = moved
            if fit.lag(trial) > 0.3 * fit.count:
                break
        found.append(trial)
    return found


def along_valley(fit: Fit) -> list[Trial]:
    """The best trials with Vp/Vs above held two deviations off, where the data leave it loose.

    The valley of good fits bends, so its curvature at one point says too little of the angle.
    """
    misfit, held = fit.misfit, Unknown.RATIO1
    if held in misfit.interface.known:
        return []
    spread = fit.covariance[held]
    if spread[held] < _LOOSE**2:
        return []
    step = spread / spread[held] * min(2 * math.sqrt(spread[held]), 0.35)
    rest = [unknown for unknown in fit.wanted if unknown != held]
    starts = (misfit.interface.bounded(fit.trial.x + sign * step) for sign in (-1, 1))
    return [descend(misfit, misfit.trial(x), rest, fit.count, 3) for x in starts]


def _full_misfit(
    gather: Gather, interface: Interface, x: Array, delay: float, period: float
) -> Misfit:
    """Windows that hold the reflection and the head wave of unknowns `x`."""
    travel = interface.path(x).at_offset(gather.offsets).time
    lead = np.nan_to_num(travel - interface.head_times(x, gather.offsets))
    lead = lead.clip(0, _LONGEST_LEAD * period)
    height, v1 = np.exp(x[[Unknown.HEIGHT, Unknown.V1]])
    interface = replace(interface, film=min(0.1 * v1 * period, 0.2 * height))
    return Misfit(gather, interface, Arrival(travel + delay, period, delay), 2.1, lead, final=True)


def _by_turns(misfit: Misfit, trial: Trial) -> Fit:
    """Weights and unknowns by turns. Ground roll and attenuation join if the data ask for them."""
    interface = misfit.interface
    fit = _settle(misfit, trial, BLURRED)
    trial = fit.trial
    if math.isfinite(interface.roll):
        rolling = descend(misfit, misfit.trial(interface.rolling(trial.x)), BLURRED, fit.count, 4)
        trial = rolling if fit.lag(rolling) < 0 else trial
    fit = _settle(misfit, trial, BLURRED)
    lossy = descend(misfit, fit.trial, LOSSY, fit.count, 4)
    asked = lossy.x[Unknown.LOSS] and fit.lag(lossy) < -_WORTH_A_PARAMETER
    if asked or trial.x[Unknown.LOSS]:
        fit = replace(fit, trial=lossy, wanted=LOSSY)
    for _ in range(1 if fit.quality.poor else 2):
        fit = _settle(misfit, fit.trial, fit.wanted)
    return fit


def _settle(misfit: Misfit, trial: Trial, wanted: tuple[Unknown, ...]) -> Fit:
    """The best fit under weights from the last one."""
    trial = noise.reweigh(misfit, trial)
    count = noise.independent_samples(misfit, trial)
    return Fit(misfit, descend(misfit, trial, wanted, count, 4), wanted, count)
