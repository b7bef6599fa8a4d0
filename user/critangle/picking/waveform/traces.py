"""The traces of a model in a window, and their derivatives.

A trace over a dipping plane is that of flat layers as deep as the plane is under its midpoint. And
deepening all layers by some factor is the same as stretching offset and time by it. So one flat
response serves many traces, each of which reads it at its own offset and times.
"""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.synthesis import Synthesis
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import choose_sampling
from critangle.picking.waveform.corrections import (
    DELAYS,
    DEPTH,
    DIRECTIVITY,
    EFFECTS,
    GAINS,
    OWN_GROUND,
    SENSORS,
    SHOT,
)
from critangle.picking.waveform.model import Model, Unknowns
from critangle.picking.waveform.profile import Profile
from critangle.picking.waveform.record import band_pass, band_pass_slope
from critangle.picking.waveform.window import Window

_HIGHEST = 1.5  # of the band's top; its filter then lets through too little to ring
# The share that wraps round of a wave that comes too late for the transform's period: the least and
# the most, and that which it may then have of the weakest trace.
_LEAKS, _WRAPPED = (1e-5, 5e-4), 0.01
_UNDAMPING = 740  # the most by which errors are magnified at the end of the record
_WAVELET = (-2.5, 3.5)  # periods about the delay
_TAP_SPACING = 0.85  # samples, so that the wavelet can shift freely in all the filter's band
_SLACK = 1.1  # by which velocities may change in a stage, on its grid of wavenumbers
_ABOVE_SEA_FLOOR = 0.3  # wavelengths, from which no slow interface wave is recorded
_LEAST_DEPTH_FACTOR = 0.3  # where a plane would reach the surface
_LEAST_COSINE = 0.35  # of the angle at which a wave crosses the ground's relief
_STEEPEST = 2.5  # of the wavenumber in water, past which an array's directivity is held
_OFFSET_STEP = 0.03  # of the shortest wavelength or of the offset, for the derivative by offset
_DEPTH_STEP = 0.02  # relative, for the derivative by the depth of a source or a hydrophone


class TraceModeller:
    """What the traces of all the trials in one `window` share, when they start from one `model`.

    `lags` (s) are the times of the wavelet's samples, and `s` (1/s) the complex frequencies.
    """

    def __init__(self, window: Window, model: Model) -> None:
        self.window, self.unknowns = window, Unknowns(model, window.corrections)
        period, top_velocity = window.record.period, model.profile.velocities[0]
        self.lags = np.arange(_WAVELET[0] * period, _WAVELET[1] * period, window.dt * _TAP_SPACING)
        # Each survey has a wavelet of its own, which the other's traces do not feel.
        surveys = window.record.member[window.rows] * window.record.repeated
        self.own_taps = np.repeat(surveys[:, None] == np.unique(surveys), len(self.lags), axis=1)
        self.lags = np.resize(self.lags, self.own_taps.shape[1])
        self.operator = _operator(window, model, _factors(self.unknowns.effects(model))[:, 0])
        self.s = self.operator.clock.s
        in_wavelengths = self.operator.wavenumbers * top_velocity * period / (2 * np.pi)
        towed = model.profile.fluid[0] and model.acquisition.free
        self.steepness = (np.minimum(in_wavelengths, _STEEPEST) ** 2 * towed).astype("f4")
        self.statics = _elevation_statics(window, model)
        # Stretching space and time weakens a trace by this power of the factor: 1 for the longer
        # pulse, 1 for spreading in three dimensions, and 1 for each spatial derivative.
        shot = model.acquisition
        self.decay = shot.dim - 1 + (shot.source == "explosion") + (shot.comp == "p")


class ModelTraces:
    """The traces of a `model`: `columns` [tap, row, time] has those of each sample of the wavelet.

    `response` [row, frequency] is the ground's, and `taps` [row, tap, frequency] are the spectra
    of the wavelet's samples.
    """

    def __init__(self, modeller: TraceModeller, model: Model) -> None:
        self.modeller, self.model = modeller, model
        window, record, s = modeller.window, modeller.window.record, modeller.s
        effects = modeller.unknowns.effects(model)
        self._factors = factors = _factors(effects)
        self._offsets = record.gather.offsets[window.rows] / factors[:, 0]
        self._arrays = np.exp(-np.float32(effects[0, DIRECTIVITY]) * modeller.steepness)
        self._profiles = [
            model.under(effects[first, OWN_GROUND], record.tides[member]).toward(
                record.bearings[member]
            )
            for first in (rows[0] for rows in window.groups)
            for member in [record.member[window.rows[first]]]
        ]
        # Groups differ only once the search has told them apart.
        distinct = {each.key: each for each in self._profiles}
        waves = {key: self._waves(each, model) for key, each in distinct.items()}
        self._plane_waves = [waves[each.key] for each in self._profiles]
        self.unit = 1.0
        response = self._at_offsets(self._plane_waves, self._offsets)
        pulse = band_pass(s / factors, window.top, record.period)
        self.unit = 1 / np.abs(response * pulse).max()  # for the range of single precision
        self.response = (response * self.unit).astype("c8")
        shifts = _exp(-(s / factors)[:, None] * modeller.lags[:, None])
        self.taps = pulse.astype("c8")[:, None] * shifts * modeller.own_taps[..., None]

        gains, delays = ((effects[:, None, part] @ window.knots)[:, 0] for part in (GAINS, DELAYS))
        times = window.times - model.delay - modeller.statics - record.period * delays
        self._flat_times = times / factors
        self._in_time = Synthesis(s, self._flat_times, np.exp(gains) / factors**modeller.decay)
        self.columns = self._in_time(self.response[:, None] * self.taps).swapaxes(0, 1)

    def derivatives(self, samples: Array) -> tuple[Array, Array]:
        """For a wavelet of those samples: [row, the profile's unknown or the effect, time]."""
        modeller, window, factors = self.modeller, self.modeller.window, self._factors
        samples, count = samples.astype("f4"), modeller.unknowns.of_profile
        synthetic, wavelet = np.tensordot(samples, self.columns, 1), samples @ self.taps
        own = np.intersect1d(window.corrections.effect, np.arange(EFFECTS)[OWN_GROUND])
        by_ground = self._in_time(self._by_ground(own - OWN_GROUND.start) * wavelet[:, None])

        # Deeper layers shorten the offset of the flat response, and the wavelet within it.
        wavelength, stretched = self.model.profile.velocities[0] / window.top, modeller.s / factors
        waves, offsets = self._plane_waves, self._offsets
        share = _OFFSET_STEP / np.maximum(np.abs(offsets) / wavelength, 1)
        by_arrays = self._at_offsets(
            [-modeller.steepness[:, None] * each for each in waves], offsets
        )
        ahead, behind = (self._at_offsets(waves, offsets * (1 + way * share)) for way in (1, -1))
        by_offset = (ahead - behind) / (2 * share[:, None])
        filter_slope = band_pass_slope(stretched, window.top, window.record.period)
        by_stretch = stretched * ((samples * modeller.lags) @ self.taps) - filter_slope * wavelet
        spectra = (
            self.response * wavelet * modeller.s,
            self.response * by_stretch - by_offset * wavelet,
            by_arrays * wavelet,
            *(self._by_sensor(name) * wavelet for name in SENSORS),
        )
        rate, by_depth, *by_shot = self._in_time(np.stack(spectra, 1)).swapaxes(0, 1)

        by_effects = np.zeros((len(rate), EFFECTS, len(window.times)), "f4")
        by_effects[:, GAINS] = window.knots * synthetic[:, None]
        by_effects[:, DELAYS] = window.knots * (-window.record.period * rate / factors)[:, None]
        by_depth = by_depth - rate * self._flat_times - modeller.decay * synthetic
        by_effects[:, DEPTH], by_effects[:, SHOT] = by_depth / factors, np.stack(by_shot, 1)
        by_effects[:, own] = by_ground[:, count:]
        return by_ground[:, :count], by_effects

    def _by_ground(self, own: Array) -> Array:
        """∂response [row, change, frequency] by the profile's unknowns, and those own changes."""
        modeller, count = self.modeller, self.modeller.unknowns.of_profile
        cells = np.vstack([modeller.unknowns.cell_changes, self.model.own_changes[own]])
        loss = np.eye(len(cells))[:, count - 2 : count]
        spectra = [
            modeller.operator.shot_as(self.model.shot_over(each)).derivatives(
                each.layers(), each.changes(cells, loss), self._offsets[rows], self._arrays
            )
            for rows, each in zip(modeller.window.groups, self._profiles, strict=True)
        ]
        return (np.vstack(spectra) * self.unit).astype("c8")

    def _by_sensor(self, name: str) -> Array:
        """∂response by the logarithm of a depth in `SENSORS`, from a finite difference."""
        if name not in self.modeller.unknowns.sensors:
            return 0 * self.response
        deeper = self.model.corrected(name, self.model.corrections[name] + _DEPTH_STEP)
        waves = [self._waves(each, deeper) for each in self._profiles]
        return (self._at_offsets(waves, self._offsets) - self.response) / _DEPTH_STEP

    def _waves(self, profile: Profile, model: Model) -> Array:
        operator = self.modeller.operator.shot_as(model.shot_over(profile))
        return operator.plane_waves(profile.layers())[0] * self._arrays[:, None]

    def _at_offsets(self, plane_waves: list[Array], offsets: Array) -> Array:
        """Each group's plane waves, summed at its own rows' offsets (m)."""
        pairs = zip(plane_waves, self.modeller.window.groups, strict=True)
        at_offsets = self.modeller.operator.at_offsets
        return self.unit * np.vstack([at_offsets(each, offsets[rows])[0] for each, rows in pairs])


def _operator(window: Window, model: Model, factors: Array) -> ForwardOperator:
    """The modeller for a window, whose traces lie over depths `factors` times the profile's."""
    record, profile, acquisition = window.record, model.profile, model.shot
    onset = (_WAVELET[0] * record.period - 1 / window.top) / factors.min()
    length = (window.times[-1] - model.delay) / min(factors.min(), 1) - onset
    tick, tol = window.dt / 4, window.stage.tol  # the tick only rounds the transform's period
    highest = _HIGHEST * window.top * max(factors.max(), 1)
    # Waves that are strong where the window ends, as ground roll is, go on after it.
    peaks = window.power.max(axis=1)
    last = window.power[:, window.times > window.times[-1] - 2 * record.period].max()
    leak = np.clip(_WRAPPED * math.sqrt(peaks.min() / last) if profile.direct else 1, *_LEAKS)
    padding = -math.log(leak) / math.log(_UNDAMPING)
    axis = TimeAxis(math.ceil(length / tick), tick, highest, onset, onset, leak, padding)
    # How far the head wave of any cell gets within the window, over that time.
    thickness, speeds = profile.values[[0, 1 + (acquisition.comp == "t")]]
    vertical = np.sqrt(np.maximum(speeds**-2 - speeds[:, None] ** -2, 0))
    fastest = np.max(speeds * (1 - 2 * np.tril(vertical, -1) @ thickness / length))
    options = Options(
        direct=profile.direct, tol=tol, fref=1 / record.period, slack=_SLACK, fastest=fastest
    )
    layers = profile.toward(record.bearings[record.middle]).layers()
    clear = _ABOVE_SEA_FLOOR * profile.velocities[0] * record.period
    if profile.fluid[0] and max(acquisition.zs, acquisition.zr) < profile.depths[1] - clear:
        layers = replace(layers, vs=0 * layers.vs)  # so that the grid stops short of the S waves
    distances = np.unique(record.distances[window.rows] / factors)
    grids = choose_sampling(layers, acquisition, distances, axis, options).grids
    return ForwardOperator(acquisition, axis, grids, options)


def _elevation_statics(window: Window, model: Model) -> Array:
    """The time (s) that each sample's wave takes to cross the heights of its source and receiver.

    Its angle is that of a hyperbola through the sample, or before the direct wave of a line.
    """
    record, profile = window.record, model.profile
    travel = np.maximum(window.times - model.delay, window.dt)
    velocities = profile.rms_velocities(travel / 2)
    ratios = record.distances[window.rows, None] / (velocities * travel)
    sines = profile.velocities[0] / velocities * ratios / np.maximum(ratios, 1) ** 2
    cosines = np.sqrt(np.maximum(1 - sines**2, _LEAST_COSINE**2))
    return cosines * record.heights[window.rows, None] / profile.velocities[0]


def _factors(effects: Array) -> Array:
    """Each trace's depths over those of the profile, as a column."""
    return np.maximum(1 + effects[:, DEPTH, None], _LEAST_DEPTH_FACTOR)


def _exp(z: Array) -> Array:
    """exp(z) in single precision, which NumPy computes far faster from its parts."""
    angles, turns = z.imag.astype("f4"), np.empty(z.shape, "c8")
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns * np.exp(z.real.astype("f4"))
