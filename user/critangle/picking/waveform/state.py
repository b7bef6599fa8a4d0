"""A fit as it stands: its misfit, its best trial and its terms, and the steps that move it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import UnknownVariance
from critangle.fitting.solver import Solution, minimise
from critangle.picking.waveform import noise, statics
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.misfit import Misfit, WaveformTrial
from critangle.picking.waveform.unknowns import BASIC, OF_TARGET
from critangle.picking.waveform.weights import Alignment

_TOLERANCE = 0.5  # of χ²


@dataclass(frozen=True, eq=False)
class Start:
    """Unknowns `x`, when their pulse peaks (s), the `terms` to fit, and any known statics."""

    x: Array
    delay: float
    terms: frozenset[str]
    alignment: Alignment | None


@dataclass(frozen=True, eq=False)
class Fit:
    """The best `trial` of a `misfit` under a `loss`, in the basic unknowns and those of `terms`."""

    misfit: Misfit
    trial: WaveformTrial
    loss: UnknownVariance
    terms: frozenset[str]

    @property
    def ground(self) -> Ground:
        return self.misfit.ground

    @property
    def x(self) -> Array:
        return self.trial.x

    @property
    def names(self) -> list[str]:
        return self.ground.names(*BASIC, terms=self.terms)

    @cached_property
    def quality(self) -> noise.Quality:
        return noise.quality(self.misfit, self.trial)

    @cached_property
    def linearised(self) -> Solution[WaveformTrial]:
        """The same trial with every term free, whether the data called for it or not."""
        free = self.misfit.parameters.free(self.ground.names(*BASIC, terms=self.ground.terms))
        return Solution(self.misfit, self.trial, self.loss, free)

    def descended(
        self, start: Array | WaveformTrial, iterations: int, names: Iterable[str] | None = None,
        goal: float = math.inf,
    ) -> Solution[WaveformTrial]:  # fmt: skip
        """The nearest minimum to a `start`, under this fit's weights."""
        if isinstance(start, np.ndarray):
            start = self.misfit.evaluate(start, self.trial)
        # The last steps matter less where errors of the model outweigh the noise.
        tolerance = _TOLERANCE * min(self.misfit.independent / self.loss.count, 3)
        names = self.names if names is None else names
        return minimise(self.misfit, start, names, self.loss, iterations, tolerance, goal)

    def with_basic_unknowns(self, x: Array) -> Array:
        """This fit's unknowns, but for the half-space and Vp/Vs above, which come from `x`."""
        places = self.ground.parameters.free(self.ground.names(*OF_TARGET, "ratio1", "roll"))
        return np.where(np.isin(np.arange(len(x)), places), x, self.x)

    def start_at(self, trial: WaveformTrial) -> Start:
        """The start of a new fit at one of this fit's trials."""
        statics = trial.statics - trial.statics.mean()  # the delay has the mean
        alignment = replace(self.misfit.weighting.alignment, statics=statics)
        return Start(trial.x, self.misfit.delay(trial), self.terms, alignment)

    def delta_chi2(self, other: Solution[WaveformTrial]) -> float:
        """By how much another solution of the same misfit is worse."""
        return other.cost - self.linearised.cost


def settled(fit: Fit, iterations: int = 4) -> Fit:
    """The best fit under the statics and weights that the last one shows."""
    misfit, trial = statics.aligned(fit.misfit, fit.trial)
    misfit = noise.reweighted(misfit, trial)
    trial = misfit.evaluate(trial.x, trial)
    fit = Fit(misfit, trial, noise.likelihood(misfit, trial), fit.terms)
    return replace(fit, trial=fit.descended(trial, iterations).trial)
