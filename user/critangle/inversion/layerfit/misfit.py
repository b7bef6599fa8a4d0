"""The misfit: the weighted difference of Gabor coefficients, at one stage of the schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.layerfit.coefficients import RecordCoefficients, RecordMatch
from critangle.inversion.layerfit.gabor import GaborPackets
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.responses import RecordResponses
from critangle.inversion.layerfit.schedule import FitStage
from critangle.inversion.layerfit.unknowns import KINEMATIC, LayerUnknowns
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis

# Derivatives are reused until the latest wave may have shifted by this many radians, or a density
# or Q has changed by this fraction.
_STALE_PHASE, _STALE_AMPLITUDE = 0.3, 0.05


@dataclass(frozen=True, eq=False)
class LayerInversion:
    """Records to be fitted in `band` until `end` s after the source; `fref` Hz is for Q."""

    records: Sequence[FitRecord]
    unknowns: LayerUnknowns
    band: FrequencyBand
    end: float
    fref: float
    gains: bool


@dataclass(frozen=True)
class MissedPower:
    """Shares of the signal's power that a model misses; NaN if there is no signal.

    `all_arrivals` counts weak and strong ones alike, but not a weak coda that the model lacks.
    `strong_arrivals` counts each by its power. `with_coda` adds the coda to the first, and
    `with_noise` the noise as well.
    """

    all_arrivals: float
    strong_arrivals: float
    with_coda: float
    with_noise: float


@dataclass(eq=False)
class LayerTrial:
    """Unknowns `x`, with each record's impulse response and match.

    `derivatives` has the responses' latest derivatives, and the `x` at which they were taken.
    The Jacobian of a trial that is not `constrained` ignores the limit on Poisson's ratio.
    """

    misfit: "GaborMisfit"
    x: Array
    responses: Sequence[Array]
    matches: Sequence[RecordMatch]
    derivatives: tuple[Array, list[Array]] | None = field(default=None, repr=False)
    constrained: bool = True

    @cached_property
    def residual(self) -> Array:
        """Of each record in turn, and last the constraint on each layer."""
        constraint = self.misfit.unknowns.constraint(self.x)[0]
        parts = [part for m in self.matches for part in (m.residual.ravel(), m.gain_residual)]
        return np.concatenate([*parts, constraint])

    @cached_property
    def deviance(self) -> float:
        """-2 ln posterior, which compares the trials of one stage whatever their weights."""
        prior = self.misfit.parameters.prior_residual(self.x)
        return float(prior @ prior) + self.data_deviance

    @cached_property
    def data_deviance(self) -> float:
        pairs = zip(self.misfit.records, self.matches, strict=True)
        return sum(record.deviance(match) for record, match in pairs)

    @cached_property
    def missed(self) -> MissedPower:
        pairs = zip(self.misfit.records, self.matches, strict=True)
        beyond_noise, signal, whole = np.sum([r.missed(match.model) for r, match in pairs], axis=0)
        if not (signal > 0).all():
            return MissedPower(math.nan, math.nan, math.nan, math.nan)
        weak, strong, with_coda = np.maximum(beyond_noise / signal, 0).tolist()
        return MissedPower(weak, strong, with_coda, float(whole[2] / signal[2]))


class GaborMisfit:
    """A `fitting.solver.Problem`. A trial keeps the weights of the one that it came from."""

    def __init__(self, inversion: LayerInversion, stage: FitStage) -> None:
        self.inversion, self.stage, band = inversion, stage, inversion.band
        self.unknowns, self.parameters = inversion.unknowns, inversion.unknowns.parameters
        wavelength = inversion.unknowns.start.slowest.min() / stage.highest
        nearest = 0.0 if stage.final else 0.75 * wavelength
        records = [record.thinned(stage.traces, nearest) for record in inversion.records]
        tilings = [
            GaborPackets.tile(
                (band.lowest, stage.highest),
                (-1 / band.dominant, min(record.gather.times[-1], inversion.end)),
                stage.cycles,
            )
            for record in records
        ]
        highest = max(packets.highest for packets in tilings)
        dt, onset = 0.25 / highest, -stage.wavelet_half_length
        count = math.ceil((max(packets.end for packets in tilings) - onset) / dt)
        self.clock = TimeAxis(count, dt, highest, onset, onset, stage.tol)
        self.records = [
            RecordCoefficients(record, packets, self.clock, stage, inversion.gains)
            for record, packets in zip(records, tilings, strict=True)
        ]
        options = Options(tol=stage.tol, fref=inversion.fref, slack=1.05 if stage.final else 1.1)
        self.responses = RecordResponses(records, self.clock, options)
        kinematic = self.unknowns.among(*KINEMATIC)
        self._stale = np.where(
            kinematic, _STALE_PHASE / (2 * np.pi * stage.cycles), _STALE_AMPLITUDE
        )

    def evaluate(self, x: Array, nearby: LayerTrial | None = None) -> LayerTrial:
        x = self.unknowns.feasible(x)
        responses = [each[0] for each in self.responses(self.unknowns.layers(x))]
        if nearby is None:
            return self._trial(x, responses, [record.weights(0.0) for record in self.records])
        weights = [match.weights for match in nearby.matches]
        return self._trial(x, responses, weights, nearby.derivatives)

    def reweighted(self, trial: LayerTrial) -> LayerTrial:
        """The same trial, with weights from its own residual."""
        pairs = zip(self.records, trial.matches, strict=True)
        weights = [record.weights(match.model) for record, match in pairs]
        return self._trial(trial.x, trial.responses, weights, trial.derivatives)

    def jacobian(self, trial: LayerTrial, free: Array) -> Array:
        if trial.derivatives is None or (abs(trial.x - trial.derivatives[0]) > self._stale).any():
            layers = self.unknowns.layers(trial.x)
            responses = self.responses(layers, self.unknowns.changes(layers))
            trial.derivatives = trial.x, [each[1:] for each in responses]
        jacobian = self.projected(trial, trial.derivatives[1])
        # The wavelet absorbs a factor on all densities; rounding must not seem to resolve it.
        density = self.unknowns.among("rho")
        if density.sum() == len(self.unknowns.start):
            jacobian[:, density] -= jacobian[:, density].mean(axis=1, keepdims=True)
        if trial.constrained:
            jacobian[-len(self.unknowns.start) :] = self.unknowns.constraint(trial.x)[1]
        return jacobian if len(free) == len(density) else jacobian[:, free]

    def projected(self, trial: LayerTrial, derivatives: Sequence[Array]) -> Array:
        """The residual's derivatives [residual, change], from those of each record's response."""
        parts = zip(self.records, derivatives, trial.matches, strict=True)
        constraint = np.zeros((len(self.unknowns.start), len(derivatives[0])))
        return np.vstack(
            [*(record.jacobian(own, match) for record, own, match in parts), constraint]
        )

    def _trial(
        self, x: Array, responses: Sequence[Array], weights: Sequence[Array],
        derivatives: tuple[Array, list[Array]] | None = None,
    ) -> LayerTrial:  # fmt: skip
        parts = zip(self.records, responses, weights, strict=True)
        return LayerTrial(self, x, responses, [r.match(g, w) for r, g, w in parts], derivatives)
