"""The misfit of a model to a window of a record, with its derivatives.

A trace over a dipping plane is that of flat layers as deep as the plane is under its midpoint. And
deepening all layers by some factor is the same as stretching offset and time by it. So one flat
response serves many traces, each of which reads it at its own offset and times.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameters
from critangle.fitting.priors import Prior, stacked
from critangle.fitting.solver import NormalEquations
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import choose_sampling
from critangle.picking.profile.corrections import (
    DELAY,
    DEPTH,
    DIRECTIVITY,
    EFFECTS,
    GAIN,
    OWN_GROUND,
)
from critangle.picking.profile.model import Model, Unknowns
from critangle.picking.profile.priors import priors, scales_of
from critangle.picking.profile.profile import Profile
from critangle.picking.profile.record import band_pass
from critangle.picking.profile.window import Window

_HIGHEST = 1.5  # of the band's top; its filter then lets through too little to ring
_LEAK = 5e-4  # of a wave that comes too late for the transform's period, and wraps round
_WAVELET = (-2.5, 3.5)  # periods about the delay
_TAP_SPACING = 0.85  # samples, so that the wavelet can shift freely in all the filter's band
_PADDING = 1.15  # of the record's length, in the period of the transform
_SLACK = 1.1  # by which velocities may change in a stage, on its grid of wavenumbers
_ABOVE_SEA_FLOOR = 0.3  # wavelengths, from which no slow interface wave is recorded
_LEAST_DEPTH_FACTOR = 0.3  # where a plane would reach the surface
_USUAL_COSINE = 0.85  # of the angle at which waves cross the ground's relief
_STEEPEST = 2.5  # of the wavenumber in water, past which an array's directivity is held
_OFFSET_STEP = 0.03  # of the shortest wavelength or of the offset, for the derivative by offset
_RIDGE = 1e-9  # of the trace of the wavelet's normal matrix, for what lies outside the band


@dataclass(frozen=True, eq=False)
class _Traces:
    """The steps from a model to its traces, which their derivatives use again.

    `plane_waves` are those of each group of traces, and `response` [row, frequency] is their sum at
    each of the `offsets`. `synthesis` [row, 2 frequency, time] takes spectra to traces at
    `flat_times`. `taps` [row, tap, frequency] are the spectra of the wavelet's samples, and
    `columns` [tap, row, time] the traces of each.
    """

    effects: Array
    offsets: Array
    plane_waves: list[Array]
    response: Array
    flat_times: Array
    synthesis: Array
    taps: Array
    columns: Array


@dataclass(frozen=True, eq=False)
class ProfileTrial:
    """Unknowns `x` with their `model`, the `wavelet` of least squares, and its `synthetic`."""

    x: Array
    residual: Array
    model: Model
    traces: _Traces
    wavelet: Array
    synthetic: Array


class ProfileMisfit:
    """A `fitting.solver.Problem`: the weighted residual in a `window`, and then the priors'.

    The weights of both are those of the last call to `reweighted`. `held` gives further priors.
    """

    def __init__(
        self, window: Window, model: Model,
        held: Callable[[Unknowns, Array], list[Prior]] = lambda *_: [],
    ) -> None:  # fmt: skip
        self.window, self.unknowns, self._held = window, Unknowns(model, window.corrections), held
        period, profile = window.record.period, model.profile
        self.lags = np.arange(_WAVELET[0] * period, _WAVELET[1] * period, window.dt * _TAP_SPACING)
        self.priors: list[Prior] = []
        self._weights = window.first_weights
        self._prior = np.zeros((0, len(self.unknowns))), np.zeros(0)
        factors = _factors(self.unknowns.effects(self.unknowns.moved(np.zeros(len(self.unknowns)))))
        self._operator = _operator(window, model, factors[:, 0])
        self.s = self._operator.clock.s
        in_wavelengths = self._operator.wavenumbers * profile.velocities[0] * period / (2 * np.pi)
        towed = profile.fluid[0] and model.acquisition.free
        self._steepness = (np.minimum(in_wavelengths, _STEEPEST) ** 2 * towed).astype("f4")
        # Stretching space and time weakens a trace by this power of the factor: 1 for the longer
        # pulse, 1 for spreading in three dimensions, and 1 for each spatial derivative.
        shot = model.acquisition
        self._decay = shot.dim - 1 + (shot.source == "explosion") + (shot.comp == "p")
        self._unit = 0.0  # brings the response to order 1, for single precision

    @property
    def parameters(self) -> Parameters:
        return self.unknowns.parameters

    def evaluate(self, x: Array, nearby: ProfileTrial | None = None) -> ProfileTrial:
        window, record, model = self.window, self.window.record, self.unknowns.moved(x)
        model = replace(model, scales=nearby.model.scales) if nearby else model
        effects = self.unknowns.effects(model)
        factors, taper = _factors(effects), self._array_response(effects)[:, None]
        offsets = record.gather.offsets[window.rows] / factors[:, 0]
        waves = [
            self._operator.plane_waves(profile.layers())[0] * taper
            for _, profile in self._profiles(model, effects)
        ]
        response, stretched = self._at_offsets(waves, offsets), self.s / factors
        pulse = band_pass(stretched, window.top, record.period)
        self._unit = self._unit or 1 / np.abs(response * pulse).max()
        response = (response * self._unit).astype("c8")
        taps = pulse.astype("c8")[:, None] * _exp(-stretched[:, None] * self.lags[:, None])

        gains, delays = ((effects[:, None, part] @ window.knots)[:, 0] for part in (GAIN, DELAY))
        top_velocity = self.unknowns.model.profile.velocities[0]
        statics = _USUAL_COSINE * record.heights[window.rows, None] / top_velocity
        flat_times = (window.times - model.delay - statics - record.period * delays) / factors
        synthesis = _synthesis(self.s, flat_times, np.exp(gains) / factors**self._decay)
        columns = _in_time(response[:, None] * taps, synthesis).swapaxes(0, 1)
        traces = _Traces(effects, offsets, waves, response, flat_times, synthesis, taps, columns)
        return self._with_wavelet(x, model, traces)

    def reweighted(
        self, trial: ProfileTrial, scales: dict[str, float] | None = None
    ) -> ProfileTrial:
        """The same trial, with weights from its own residual and any newly learnt `scales`."""
        model = replace(trial.model, scales={**trial.model.scales, **(scales or {})})
        self._weights = self.window.weights(trial.synthetic)
        self.priors = priors(self.unknowns, model, self.window.record.period)
        self.priors += self._held(self.unknowns, trial.x)
        matrix, departures = stacked(self.priors, scales_of(model))
        self._prior = matrix, departures - matrix @ trial.x
        return self._with_wavelet(trial.x, model, trial.traces)

    def jacobian(self, trial: ProfileTrial, free: Array) -> NormalEquations:
        """With the wavelet eliminated (Kaufman 1975, BIT 15)."""
        from scipy.sparse import bsr_array

        by_profile, by_effects = self.derivatives(trial)
        shared = np.vstack([trial.traces.columns, by_profile.swapaxes(0, 1)], dtype=float)
        shared *= self._weights
        own, rows = by_effects * self._weights[:, None], np.arange(len(by_effects) + 1)
        # Each trace has its own effects, so their products are those of one trace at a time.
        to_effects, flat = self.window.corrections.matrix, shared.reshape(len(shared), -1)
        cross = to_effects.T @ (own @ shared.transpose(1, 2, 0)).reshape(-1, len(shared))
        blocks = to_effects.T @ bsr_array((own @ own.mT, rows[:-1], rows)) @ to_effects
        products = np.block([[flat @ flat.T, cross.T], [cross, blocks.toarray()]])
        taps, kept = slice(len(self.lags)), len(self.lags) + free
        wavelets = _ridge_solve(products[taps, taps], products[taps, kept])
        prior = self._prior[0][:, free]

        def transposed(residual: Array) -> Array:
            samples, departures = np.split(residual, [self._weights.size])
            by_trace = own @ samples.reshape(len(own), -1, 1)
            sums = np.append(flat @ samples, to_effects.T @ by_trace.ravel())
            return sums[kept] - sums[taps] @ wavelets + departures @ prior

        hessian = products[np.ix_(kept, kept)] - products[kept, taps] @ wavelets + prior.T @ prior
        return NormalEquations(transposed(trial.residual), hessian, transposed)

    def derivatives(self, trial: ProfileTrial) -> tuple[Array, Array]:
        """Of the synthetic, with the wavelet held: [row, profile's unknown or effect, time]."""
        window, traces, count = self.window, trial.traces, self.unknowns.of_profile
        factors, samples = _factors(traces.effects), trial.wavelet.astype("f4")
        wavelet, stretched = samples @ traces.taps, self.s / factors

        by_ground = _in_time(
            self._by_ground(trial.model, traces) * wavelet[:, None], traces.synthesis
        )

        # Deeper layers shorten the offset of the flat response, and the wavelet within it.
        wavelength = trial.model.profile.velocities[0] / window.top
        share = _OFFSET_STEP / np.maximum(np.abs(traces.offsets) / wavelength, 1)
        ahead, behind = (
            self._at_offsets(traces.plane_waves, traces.offsets * (1 + way * share))
            for way in (1, -1)
        )
        by_offset = (ahead - behind) * self._unit / (2 * share[:, None])
        band = [
            band_pass(stretched * (1 + way * _OFFSET_STEP / 30), window.top, window.record.period)
            for way in (1, -1)
        ]
        filter_slope = np.log(band[0] / band[1]) / (2 * _OFFSET_STEP / 30)
        by_stretch = stretched * ((samples * self.lags) @ traces.taps) - filter_slope * wavelet
        steep = [-self._steepness[:, None] * each for each in traces.plane_waves]
        spectra = (
            traces.response * wavelet * self.s,
            traces.response * by_stretch - by_offset * wavelet,
            self._at_offsets(steep, traces.offsets) * self._unit * wavelet,
        )
        rate, by_depth, by_arrays = _in_time(np.stack(spectra, 1), traces.synthesis).swapaxes(0, 1)

        by_effects = np.empty((len(rate), EFFECTS, len(window.times)), "f4")
        by_effects[:, GAIN] = window.knots * trial.synthetic[:, None]
        by_effects[:, DELAY] = window.knots * (-window.record.period * rate / factors)[:, None]
        by_effects[:, DEPTH] = (
            by_depth - rate * traces.flat_times - self._decay * trial.synthetic
        ) / factors
        by_effects[:, DIRECTIVITY], by_effects[:, OWN_GROUND] = by_arrays, by_ground[:, count:]
        return by_ground[:, :count], by_effects

    def _by_ground(self, model: Model, traces: _Traces) -> Array:
        """∂response [row, change, frequency] by the profile's unknowns, then by `OWN_GROUND`."""
        count, taper = self.unknowns.of_profile, self._array_response(traces.effects)
        cells = np.vstack([self.unknowns.cell_changes, model.own_changes])
        loss = np.eye(len(cells))[:, count - 2 : count]
        spectra = [
            self._operator.derivatives(
                profile.layers(), profile.changes(cells, loss), traces.offsets[rows], taper
            )
            for rows, profile in self._profiles(model, traces.effects)
        ]
        return (np.vstack(spectra) * self._unit).astype("c8")

    def _with_wavelet(self, x: Array, model: Model, traces: _Traces) -> ProfileTrial:
        data = (self.window.data * self._weights).ravel()
        design = (traces.columns * self._weights).reshape(len(self.lags), -1)
        wavelet = _ridge_solve(design @ design.T, design @ data)
        matrix, departures = self._prior
        residual = np.append(wavelet @ design - data, matrix @ x + departures)
        return ProfileTrial(
            x, residual, model, traces, wavelet, np.tensordot(wavelet, traces.columns, 1)
        )

    def _profiles(self, model: Model, effects: Array) -> Iterator[tuple[Array, Profile]]:
        """Each group's rows, and the ground under them."""
        record = self.window.record
        for rows in self.window.groups:
            profile = model.under(effects[rows[0], OWN_GROUND])
            yield rows, profile.toward(record.bearings[record.member[self.window.rows[rows[0]]]])

    def _at_offsets(self, plane_waves: list[Array], offsets: Array) -> Array:
        pairs = zip(plane_waves, self.window.groups, strict=True)
        return np.vstack(
            [self._operator.at_offsets(each, offsets[rows])[0] for each, rows in pairs]
        )

    def _array_response(self, effects: Array) -> Array:
        """The factor on each wavenumber, of short arrays of guns and hydrophones."""
        return np.exp(-np.float32(effects[0, DIRECTIVITY]) * self._steepness)


def _operator(window: Window, model: Model, factors: Array) -> ForwardOperator:
    """The modeller for a window, whose traces lie over depths `factors` times the profile's."""
    record, profile, acquisition = window.record, model.profile, model.acquisition
    onset = (_WAVELET[0] * record.period - 1 / window.top) / factors.min()
    length = (window.times[-1] - model.delay) / min(factors.min(), 1) - onset
    tick, tol = window.dt / 4, window.stage.tol  # the tick only rounds the transform's period
    highest = _HIGHEST * window.top * max(factors.max(), 1)
    axis = TimeAxis(math.ceil(length / tick), tick, highest, onset, onset, _LEAK, _PADDING)
    # How far the head wave of any cell gets within the window, over that time.
    speeds = np.maximum.accumulate(profile.velocities)
    fastest = np.max(speeds * (1 - np.diag(profile.intercepts(1 / speeds)) / length))
    if profile.wave == "s" and acquisition.comp != "t":
        fastest *= profile.vp_over_vs.max()
    options = Options(
        direct=model.direct, tol=tol, fref=1 / record.period, slack=_SLACK, fastest=fastest
    )
    layers = profile.toward(record.bearings[record.middle]).layers()
    clear = _ABOVE_SEA_FLOOR * profile.velocities[0] * record.period
    if profile.fluid[0] and max(acquisition.zs, acquisition.zr) < profile.depths[1] - clear:
        layers = replace(layers, vs=0 * layers.vs)  # so that the grid stops short of the S waves
    distances = np.unique(record.distances[window.rows] / factors)
    grids = choose_sampling(layers, acquisition, distances, axis, options).grids
    return ForwardOperator(acquisition, axis, grids, options)


def _factors(effects: Array) -> Array:
    """Each trace's depths over those of the profile, as a column."""
    return np.maximum(1 + effects[:, DEPTH, None], _LEAST_DEPTH_FACTOR)


def _ridge_solve(normal: Array, right: Array) -> Array:
    return np.linalg.solve(
        normal + (_RIDGE * np.trace(normal) + 1e-300) * np.eye(len(normal)), right
    )


def _exp(z: Array) -> Array:
    """exp(z) in single precision, which NumPy computes far faster from its parts."""
    angles, turns = z.imag.astype("f4"), np.empty(z.shape, "c8")
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns * np.exp(z.real.astype("f4"))


def _synthesis(s: Array, times: Array, gains: Array) -> Array:
    """The inverse Laplace transform from `s` to `times` [row, time], as a real matrix."""
    angles = s.imag.astype("f4")[:, None] * times.astype("f4")[:, None]
    matrix = np.empty((*angles.shape[:2], 2, angles.shape[2]), "f4")
    np.cos(angles, out=matrix[:, :, 0])
    np.sin(np.negative(angles, out=angles), out=matrix[:, :, 1])
    matrix[:, 0] /= 2  # the other frequencies stand for their negatives too
    matrix *= (gains * np.exp(s[0].real * times)).astype("f4")[:, None, None]
    return matrix.reshape(len(times), -1, times.shape[1])


def _in_time(spectra: Array, synthesis: Array) -> Array:
    """Traces [row, any, time] from spectra [row, any, frequency]."""
    return np.ascontiguousarray(spectra, "c8").view("f4") @ synthesis
