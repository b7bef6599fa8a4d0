"""The misfit: the weighted difference of Gabor coefficients, at one stage of the schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.fitting.losses import Gaussian
from critangle.fitting.solver import Solution
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.coefficients import RecordCoefficients, RecordMatch
from critangle.inversion.layerfit.gabor import GaborPackets
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.responses import RecordOperator, RecordOperators
from critangle.inversion.layerfit.schedule import FINAL, FitStage
from critangle.inversion.layerfit.unknowns import KINEMATIC, LayerUnknowns, is_lossy
from critangle.media.layers import Layers
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis


@dataclass(frozen=True, eq=False)
class LayerInversion:
    """Records to be fitted in `band` until `end` s after the source.

    With Q, the velocities hold at `fref` Hz. `slowest` (m/s) is roughly the slowest wave's.
    """

    records: Sequence[FitRecord]
    band: FrequencyBand
    end: float
    fref: float
    slowest: float


@dataclass(frozen=True)
class LayerModel:
    """One choice of unknowns, of how the first record was shot, and of whether gains are free."""

    unknowns: LayerUnknowns
    acquisition: Acquisition
    gains: bool

    @property
    def kind(self) -> tuple[Acquisition, bool, tuple[str, ...]]:
        """What two models share if they differ only in the centres of their priors."""
        return self.acquisition, self.gains, self.unknowns.names


class StageData:
    """The records' coefficients at one stage. Every model is compared on the same ones."""

    def __init__(self, inversion: LayerInversion, stage: FitStage) -> None:
        self.inversion, self.stage, band = inversion, stage, inversion.band
        final, tol = stage.precision is FINAL, stage.precision.tol
        nearest = 0.0 if final else inversion.slowest / stage.highest
        records = [record.thinned(stage.precision.traces, nearest) for record in inversion.records]
        tilings = [
            GaborPackets.tile(
                (band.lowest, stage.highest),
                (-1 / band.dominant, min(record.gather.times[-1], inversion.end)),
                stage.cycles,
            )
            for record in records
        ]
        highest = max(packets.highest for packets in tilings)
        dt, onset = 1 / (4 * highest), -stage.wavelet_half_length
        count = math.ceil((max(packets.end for packets in tilings) - onset) / dt)
        self.time_axis = TimeAxis(count, dt, highest, onset, onset, tol)
        options = Options(tol=tol, fref=inversion.fref, slack=1.1)
        self.operators = RecordOperators(records, self.time_axis, options)
        self.records = [
            RecordCoefficients(record, packets, self.time_axis, stage)
            for record, packets in zip(records, tilings, strict=True)
        ]

    def inflation(self, missed: float) -> float:
        """The divisor of χ² for a model that misses that share of the signal.

        What it misses is an error that many residuals have in common.
        """
        rows = 2 * sum(each.data.size for each in self.records)
        return 1 + tuning.SHARED_ERROR * rows * float(np.fmin(missed, tuning.MOST_MISSED))

    def trial(self, model: LayerModel, x: Array, inflation: float) -> "LayerTrial":
        return GaborMisfit(self, model, inflation).evaluate(x)


class MissedPower(NamedTuple):
    """Shares of the signal's power that a model misses; NaN if there is no signal.

    `all_arrivals` counts weak and strong ones alike, but not a weak coda that the model lacks.
    `strong_arrivals` counts each by its power. `with_coda` adds the coda to the first, and
    `with_noise` the noise as well.
    """

    all_arrivals: float
    strong_arrivals: float
    with_coda: float
    with_noise: float


@dataclass(frozen=True, eq=False)
class LayerTrial:
    """Unknowns `x` of a `model`, with each record's impulse response and match to the `data`.

    χ² is divided by `inflation`. The responses are those of the `operator`. `earlier` has their
    derivatives at a trial nearby, and that trial's `x`.
    """

    data: StageData
    model: LayerModel
    inflation: float
    x: Array
    layers: Layers
    operator: RecordOperator
    responses: Sequence[Array]
    matches: Sequence[RecordMatch]
    earlier: tuple[Array, list[Array]] | None

    @property
    def unknowns(self) -> LayerUnknowns:
        return self.model.unknowns

    @property
    def stage(self) -> FitStage:
        return self.data.stage

    @cached_property
    def constraints(self) -> Array:
        return self.unknowns.constraints(self.x)

    @cached_property
    def residual(self) -> Array:
        """Of each record in turn, and last the constraints, which the inflation does not weaken."""
        parts = [part for m in self.matches for part in (m.residual.ravel(), m.gain_residual)]
        return np.concatenate([*parts, self.constraints * math.sqrt(self.inflation)])

    @cached_property
    def solution(self) -> Solution["LayerTrial"]:
        misfit = GaborMisfit(self.data, self.model, self.inflation)
        return Solution(misfit, self, Gaussian(math.sqrt(self.inflation)), np.arange(len(self.x)))

    @property
    def penalty(self) -> float:
        """The χ² that the layers, the attenuation and each trace's gain must earn."""
        gains = self.model.gains * sum(len(match.gains) for match in self.matches)
        terms = len(self.layers) + is_lossy(self.layers) + self.model.gains
        return tuning.CLEAR_GAIN * terms + 2 * gains / self.inflation

    @cached_property
    def cost(self) -> float:
        """-2 ln posterior plus the penalty. It compares any fits of one stage."""
        parameters = self.unknowns.parameters
        prior = np.r_[parameters.prior_residual(self.x), self.constraints]
        data = sum(map(RecordCoefficients.deviance, self.data.records, self.matches))
        return float(prior @ prior) + data / self.inflation + self.penalty

    @cached_property
    def missed(self) -> MissedPower:
        sums = map(RecordCoefficients.missed, self.data.records, self.matches)
        beyond_noise, signal, whole = np.sum(list(sums), axis=0)
        signal = np.where((signal > 0).all(), signal, np.nan)
        return MissedPower._make([*np.maximum(beyond_noise / signal, 0), whole[2] / signal[2]])

    @property
    def is_exact(self) -> bool:
        """Whether it leaves so little, noise included, that no other minimum can be better."""
        return self.missed.with_noise < tuning.AT_NOISE

    @property
    def explains_all(self) -> bool:
        """Whether it leaves only noise, and a coda too weak to hold the echo of another layer."""
        return self.missed.all_arrivals <= tuning.AT_NOISE and self.missed.with_coda <= tuning.GOOD

    @property
    def is_close(self) -> bool:
        return self.missed.all_arrivals <= tuning.GOOD

    @cached_property
    def derivatives(self) -> tuple[Array, list[Array]]:
        """As `earlier`, but taken afresh if `x` has moved too far from there."""
        cycles = np.where(self.unknowns.among(*KINEMATIC), self.stage.cycles, 1)
        if self.earlier and (cycles * np.abs(self.x - self.earlier[0])).max() < tuning.STALE:
            return self.earlier
        responses = self.operator(self.layers, self.unknowns.changes(self.layers))
        return self.x, [each[1:] for each in responses]

    def projected(self, derivatives: Sequence[Array]) -> Array:
        """Derivatives [row, change] of the records' residuals, from those of their responses."""
        records = self.data.records
        return np.vstack(list(map(RecordCoefficients.jacobian, records, derivatives, self.matches)))

    def reweighted(self) -> "LayerTrial":
        """The same fit, with weights from its own residual."""
        matches = [
            record.match(response, record.weights(match.model), self.model.gains)
            for record, response, match in zip(
                self.data.records, self.responses, self.matches, strict=True
            )
        ]
        return replace(self, matches=matches)

    def alternative(self, model: LayerModel, x: Array) -> "LayerTrial":
        """Another trial whose cost can be compared with this one's."""
        return self.data.trial(model, x, self.inflation)

    def distance(self, x: Array) -> float:
        """The squared standard deviations from this fit to a point, for each unknown."""
        return float((x - self.x) @ self.solution.hessian @ (x - self.x)) / len(x)

    def coincides(self, other: "LayerTrial") -> bool:
        """Whether the other is of the same kind of model, and lies within the deviations."""
        return self.model.kind == other.model.kind and self.distance(other.x) < 1


class GaborMisfit:
    """A `fitting.solver.Problem`. A trial keeps the weights of the one that it came from."""

    def __init__(self, data: StageData, model: LayerModel, inflation: float) -> None:
        self.data, self.model, self.inflation = data, model, inflation
        self.parameters = model.unknowns.parameters

    def evaluate(self, x: Array, nearby: LayerTrial | None = None) -> LayerTrial:
        data, model, records = self.data, self.model, self.data.records
        x = model.unknowns.feasible(x)
        layers = model.unknowns.layers(x)
        operator = data.operators.suited_to(layers, model.acquisition)
        responses = [each[0] for each in operator(layers)]
        weights = [m.weights for m in nearby.matches] if nearby else [r.weights(0) for r in records]
        parts = zip(records, responses, weights, strict=True)
        matches = [record.match(own, weight, model.gains) for record, own, weight in parts]
        earlier = nearby.derivatives if nearby else None
        return LayerTrial(
            data, model, self.inflation, x, layers, operator, responses, matches, earlier
        )

    def jacobian(self, trial: LayerTrial, free: Array) -> Array:
        unknowns = trial.unknowns
        constraints = math.sqrt(self.inflation) * unknowns.constraint_jacobian(trial.x)
        jacobian = np.vstack([trial.projected(trial.derivatives[1]), constraints])
        # The wavelet absorbs a factor on all densities; rounding must not seem to resolve it.
        density = unknowns.among("rho")
        if density.sum() == len(trial.layers):
            jacobian[:, density] -= jacobian[:, density].mean(axis=1, keepdims=True)
        return jacobian[:, free]
