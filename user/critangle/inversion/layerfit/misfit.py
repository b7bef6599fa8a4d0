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
from critangle.fitting.solver import Solution, minimise
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.coefficients import RecordCoefficients, RecordMatch
from critangle.inversion.layerfit.gabor import GaborPackets
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.responses import RecordResponses
from critangle.inversion.layerfit.schedule import FINAL, FitStage
from critangle.inversion.layerfit.unknowns import KINEMATIC, LayerUnknowns
from critangle.media.layers import Layers
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis


@dataclass(frozen=True, eq=False)
class LayerInversion:
    """Records to be fitted in `band` until `end` s after the source.

    With Q, the velocities hold at `fref` Hz. `slowest` (m/s) is roughly the slowest wave's.
    Records that are `too_short` for their surface waves give only a poor fit, however close.
    """

    records: Sequence[FitRecord]
    band: FrequencyBand
    end: float
    fref: float
    slowest: float
    too_short: bool = False


@dataclass(frozen=True)
class LayerModel:
    """One choice of unknowns, of how the first record was shot, and of whether gains are free."""

    unknowns: LayerUnknowns
    acquisition: Acquisition
    gains: bool


class StageData:
    """The records' coefficients at one stage. Every model is compared on the same ones.

    χ² is divided by `inflation`, since a model that misses the share `missed` of the signal leaves
    errors that the residuals have in common.
    """

    def __init__(self, inversion: LayerInversion, stage: FitStage, missed: float) -> None:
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
        self.options = Options(tol=tol, fref=inversion.fref, slack=1.1)
        self.records = [
            RecordCoefficients(record, packets, self.time_axis, stage)
            for record, packets in zip(records, tilings, strict=True)
        ]
        rows = 2 * sum(each.data.size for each in self.records)
        shared = 1 + tuning.SHARED_ERROR * rows * float(np.fmin(missed, tuning.FOLLOWED))
        most = math.inf if final else max(1.0, rows / tuning.EARLY_INDEPENDENT)
        self.inflation = min(shared, most)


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

    `earlier` has derivatives of the responses and the `x` at which they were taken, for reuse.
    """

    misfit: "GaborMisfit"
    data: StageData
    model: LayerModel
    x: Array
    responses: Sequence[Array]
    matches: Sequence[RecordMatch]
    earlier: tuple[Array, list[Array]] | None

    @property
    def unknowns(self) -> LayerUnknowns:
        return self.model.unknowns

    @cached_property
    def layers(self) -> Layers:
        return self.unknowns.layers(self.x)

    @cached_property
    def constraints(self) -> Array:
        return self.unknowns.constraints(self.x)

    @cached_property
    def residual(self) -> Array:
        """Of each record in turn, and last the constraints, which the inflation does not weaken."""
        parts = [part for m in self.matches for part in (m.residual.ravel(), m.gain_residual)]
        return np.concatenate([*parts, self.constraints * self.misfit.loss.scale])

    @cached_property
    def solution(self) -> Solution["LayerTrial"]:
        return minimise(self.misfit, self, loss=self.misfit.loss, iterations=0)

    @cached_property
    def deviance(self) -> float:
        """-2 ln posterior, which compares the fits of one stage whatever their weights."""
        prior = np.r_[self.unknowns.parameters.prior_residual(self.x), self.constraints]
        data = sum(map(RecordCoefficients.deviance, self.data.records, self.matches))
        return float(prior @ prior) + data / self.data.inflation

    @cached_property
    def missed(self) -> MissedPower:
        sums = map(RecordCoefficients.missed, self.data.records, self.matches)
        beyond_noise, signal, whole = np.sum(list(sums), axis=0)
        signal = np.where((signal > 0).all(), signal, np.nan)
        return MissedPower._make([*np.maximum(beyond_noise / signal, 0), whole[2] / signal[2]])

    @property
    def verdict(self) -> str:
        """Good if it explains every arrival, fair if it explains the strong ones, and else poor."""
        stage = self.data.stage
        if self.data.inversion.too_short:
            return "poor"
        if self.missed.all_arrivals <= tuning.GOOD and stage.whole:
            return "good"
        enough = stage.cycles >= tuning.FAIR_CYCLES or stage.whole
        return "fair" if self.missed.strong_arrivals <= tuning.FAIR and enough else "poor"

    @cached_property
    def derivatives(self) -> tuple[Array, list[Array]]:
        """As `earlier`, but taken afresh if `x` has moved too far from there."""
        cycles = np.where(self.unknowns.among(*KINEMATIC), self.data.stage.cycles, 1)
        if self.earlier and (cycles * np.abs(self.x - self.earlier[0])).max() < tuning.STALE:
            return self.earlier
        responses = self.misfit.responses(self.layers, self.unknowns.changes(self.layers))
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


class GaborMisfit:
    """A `fitting.solver.Problem`. A trial keeps the weights of the one that it came from."""

    def __init__(self, data: StageData, model: LayerModel) -> None:
        self.data, self.model, self.parameters = data, model, model.unknowns.parameters
        self.loss = Gaussian(math.sqrt(data.inflation))
        records = [each.record.shot_as(model.acquisition) for each in data.records]
        self.responses = RecordResponses(records, data.time_axis, data.options)

    def evaluate(self, x: Array, nearby: LayerTrial | None = None) -> LayerTrial:
        unknowns, records = self.model.unknowns, self.data.records
        x = unknowns.feasible(x)
        responses = [each[0] for each in self.responses(unknowns.layers(x))]
        weights = [m.weights for m in nearby.matches] if nearby else [r.weights(0) for r in records]
        parts = zip(records, responses, weights, strict=True)
        matches = [record.match(own, weight, self.model.gains) for record, own, weight in parts]
        earlier = nearby.derivatives if nearby else None
        return LayerTrial(self, self.data, self.model, x, responses, matches, earlier)

    def jacobian(self, trial: LayerTrial, free: Array) -> Array:
        unknowns = self.model.unknowns
        constraints = self.loss.scale * unknowns.constraint_jacobian(trial.x)
        jacobian = np.vstack([trial.projected(trial.derivatives[1]), constraints])
        # The wavelet absorbs a factor on all densities; rounding must not seem to resolve it.
        density = unknowns.among("rho")
        if density.sum() == len(unknowns.start):
            jacobian[:, density] -= jacobian[:, density].mean(axis=1, keepdims=True)
        return jacobian[:, free]
