"""The misfit of a model to a window of a record: the weighted residual, and then the priors'."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameters
from critangle.fitting.priors import Prior, Priors
from critangle.fitting.solver import NormalEquations
from critangle.picking.waveform.model import Model, Unknowns
from critangle.picking.waveform.priors import priors, scales_of
from critangle.picking.waveform.traces import ModelTraces, TraceModeller
from critangle.picking.waveform.window import Window

_RIDGE = 1e-9  # of the trace of the wavelet's normal matrix, for what lies outside the band


class Match:
    """Those `traces` with the `wavelet` of least squares under `weights` [row, time]."""

    def __init__(self, traces: ModelTraces, weights: Array) -> None:
        self.traces, self.weights = traces, weights
        data = (traces.modeller.window.data * weights).ravel()
        self._design = (traces.columns * weights).reshape(len(traces.columns), -1)
        self.wavelet = _ridge_solve(self._design @ self._design.T, self._design @ data)
        self.residual = self.wavelet @ self._design - data
        self.synthetic = np.tensordot(self.wavelet, traces.columns, 1)

    @cached_property
    def normal_equations(self) -> NormalEquations:
        """With the wavelet eliminated (Kaufman 1975, BIT 15)."""
        corrections, taps = self.traces.modeller.window.corrections, len(self.wavelet)
        by_profile, by_effects = self.traces.derivatives(self.wavelet)
        shared = np.vstack([self.traces.columns, by_profile.swapaxes(0, 1)], dtype=float)
        shared *= self.weights
        own, flat = by_effects * self.weights[:, None], shared.reshape(len(shared), -1)
        # Each trace has its own effects, so their products are those of one trace at a time.
        cross = corrections.by_unknowns(own @ shared.transpose(1, 2, 0))
        among = (own @ own.mT)[..., corrections.effect] * corrections.along[:, None]
        products = np.block([[flat @ flat.T, cross.T], [cross, corrections.by_unknowns(among)]])
        wavelets = _ridge_solve(products[:taps, :taps], products[:taps, taps:])

        def transposed(residual: Array) -> Array:
            by_trace = own @ residual.reshape(len(own), -1, 1)
            sums = np.append(flat @ residual, corrections.by_unknowns(by_trace))
            return sums[taps:] - sums[:taps] @ wavelets

        hessian = products[taps:, taps:] - products[taps:, :taps] @ wavelets
        return NormalEquations(transposed(self.residual), hessian, transposed)


@dataclass(frozen=True, eq=False)
class ProfileTrial:
    """Unknowns `x`, with the `match` of their traces to the record, and their `priors`."""

    x: Array
    match: Match
    priors: Priors

    @cached_property
    def model(self) -> Model:
        return replace(self.match.traces.model, scales=self.priors.scales)

    @property
    def synthetic(self) -> Array:
        return self.match.synthetic

    @cached_property
    def residual(self) -> Array:
        return np.append(self.match.residual, self.priors.residual(self.x))


class ProfileMisfit:
    """A `fitting.solver.Problem`. A trial keeps the weights and priors of the one it came from.

    The unknowns are changes to the `model`. `held` gives further priors on them.
    """

    def __init__(
        self, window: Window, model: Model,
        held: Callable[[Unknowns, Array], list[Prior]] = lambda *_: [],
    ) -> None:  # fmt: skip
        self.window, self.modeller, self._held = window, TraceModeller(window, model), held
        self.unknowns = self.modeller.unknowns

    @property
    def parameters(self) -> Parameters:
        return self.unknowns.parameters

    def evaluate(self, x: Array, nearby: ProfileTrial | None = None) -> ProfileTrial:
        traces = ModelTraces(self.modeller, self.unknowns.moved(x))
        if nearby:
            return ProfileTrial(x, Match(traces, nearby.match.weights), nearby.priors)
        weights = self.window.weights(Match(traces, self.window.first_weights).synthetic)
        return ProfileTrial(x, Match(traces, weights), self.priors(x, scales_of(traces.model)))

    def jacobian(self, trial: ProfileTrial, free: Array) -> NormalEquations:
        """By all the unknowns, since none is ever fixed."""
        return trial.priors.added_to(trial.match.normal_equations, trial.x)

    def reweighted(self, trial: ProfileTrial) -> ProfileTrial:
        """The same trial, with weights from its own residual and departures."""
        match = Match(trial.match.traces, self.window.weights(trial.synthetic))
        return ProfileTrial(trial.x, match, self.priors(trial.x, trial.priors.scales))

    def priors(self, x: Array, scales: Mapping[str, float]) -> Priors:
        """With those `scales`, and the weights that long tails give the departures at `x`."""
        model = replace(self.unknowns.moved(x), scales=scales)
        terms = priors(self.unknowns, model, self.window.record.period)
        return Priors(terms + self._held(self.unknowns, x), x, scales)


def _ridge_solve(normal: Array, right: Array) -> Array:
    ridge = _RIDGE * np.trace(normal) + np.finfo(float).tiny
    return np.linalg.solve(normal + ridge * np.eye(len(normal)), right)
