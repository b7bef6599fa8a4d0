"""What a fit's residual says about the noise: the next fit's weights, and the fit's quality."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.fitting.losses import UnknownVariance
from critangle.fitting.uncertainty import correlation_length
from critangle.picking.waveform.groundroll import clear_of_roll
from critangle.picking.waveform.misfit import Misfit, WaveformTrial
from critangle.picking.waveform.weights import LOOSEST_WAVELET, local_energy
from critangle.processing.signal import fast_length, running_mean

_LEAST_ERROR = 0.003  # of the event's amplitude: no sample is trusted to be better
_OUTLIER = 3.0  # in energy; white noise seldom passes it
_ABSORBED = 3.0  # times the correlation length that the residual shows
# A trace is not fitted if this share of it is left, and that is so many times its noise floor.
_LOST, _ABOVE_NOISE = 0.5, 20.0
_POOR = 0.08  # the share of the event that a fit may miss before it is warned of
_POOR_UNDER_LAYERS = 0.35  # where the reflections of other beds always cross it


def reweighted(misfit: Misfit, trial: WaveformTrial) -> Misfit:
    """Weigh by the noise on each trace, by crossing waves, and by how much the gains scatter."""
    model, window, period = misfit.model(trial), misfit.window, misfit.period / misfit.dt
    energy = local_energy(trial.data - model, period)
    variance = _variance(energy, local_energy(model, period), window**2)
    variance += _LEAST_ERROR**2 * local_energy(trial.data * window, period).max(axis=1)[:, None]
    variance = np.maximum(variance, energy / _OUTLIER)
    weights = window / np.sqrt(variance + 1e-12 * variance.max())

    model, data = weights * model, weights * trial.data
    left = ((data - model) ** 2).sum()
    unit = left / misfit.independent
    power = (model**2).sum(axis=1) + 1e-12 * unit
    logs = np.log(trial.fit.gains * np.clip((model * data).sum(axis=1) / power, 0.1, 10))
    scatter = excess_variance(logs - np.median(logs), unit / power)
    # Gains that drift along the spread do not average out, so they count as looser.
    centred = logs - logs.mean()
    drift = np.mean(centred[1:] * centred[:-1]) / (max(np.mean(centred**2), scatter) + 1e-30)
    scatter *= correlation_length(drift, len(logs) / 4)
    return misfit.weighted_by(
        samples=weights,
        gain_regularisation=np.full(len(logs), unit / (scatter + 1e-6)),
        wavelet_regularisation=min(0.02 * left / (data**2).sum(), LOOSEST_WAVELET),
        unit=unit,
    )


def _variance(energy: Array, signal: Array, window: Array) -> Array:
    """Each trace's noise plus a share of the signal's energy, fitted to the residual's `energy`.

    The share stands for whatever the model lacks. Without it a slight error on the strong
    reflection would outvote the weak head wave. The updates are those of Févotte, Bertin and
    Durrieu 2009, Neural Comput. 21.
    """
    noise = (energy * window).sum(axis=1) / (window.sum(axis=1) + 1e-9)
    share = 0.3 * float(np.median(noise / ((signal * window).mean(axis=1) + 1e-300)))
    noise = noise + 1e-12 * noise.max()
    for _ in range(12):
        variance = noise[:, None] + share * signal
        weights, ratio = window / variance, np.minimum(energy / variance, _OUTLIER)
        share *= (weights * signal * ratio).sum() / ((weights * signal).sum() + 1e-300)
        noise = noise * ((weights * ratio).sum(axis=1) / (weights.sum(axis=1) + 1e-300) + 1e-3)
    around = np.median(sliding_window_view(np.pad(np.log(noise), 2, "reflect"), 5), axis=1)
    noise = np.maximum(np.exp(running_mean(around, 2)), noise / _OUTLIER)
    return noise[:, None] + share * signal


def excess_variance(values: Array, variances: Array) -> float:
    """The variance of values about 0 beyond their own `variances`, which are taken as 30% larger.

    The estimate is that of DerSimonian and Laird 1986, Control. Clin. Trials 7.
    """
    weights = 1 / (variances + np.median(variances))
    return max(float(np.average(values**2 - 1.3 * variances, weights=weights)), 0.0)


def _correlation_along_event(misfit: Misfit, residual: Array) -> Array:
    """The residual's autocorrelation by the number of traces apart: 0 for noise."""
    size = fast_length(1.3 * residual.shape[1])
    # Windows start on whole samples; this lines the event up exactly.
    lags = misfit.arrival.times / misfit.dt - misfit.samples[:, 0]
    shifts = np.exp(2j * np.pi * np.outer(lags - lags[0], np.fft.rfftfreq(size)))
    plane = np.fft.fft(np.fft.rfft(residual, size) * shifts, 2 * len(residual), axis=0)
    sums = np.fft.ifft((np.abs(plane) ** 2).sum(axis=1)).real
    return sums[: len(residual)] / (sums[0] + 1e-300)


def traces_per_error(misfit: Misfit, trial: WaveformTrial, absorbed: float = _ABSORBED) -> float:
    """How many neighbouring traces share one independent error.

    It is the sum of the autocorrelation under a triangular window (Newey and West 1987,
    Econometrica 55), over a quarter of a gather either way. An error of the model is longer than it
    looks, since the fit has absorbed its longest part. The crossing reflections of a deep target's
    overburden are not.
    """
    reach = max(len(misfit.traces) // len(misfit.traces.layout) // 4, 2)
    correlation = _correlation_along_event(misfit, trial.trace_residual)[1:reach]
    neighbours = 2 * float(correlation @ (1 - np.arange(1, reach) / reach))
    beyond_chance = max(neighbours - 2 * math.sqrt(4 * reach / 3 / misfit.independent), 0.0)
    unseen = 0.0 if misfit.ground.setting.deep else absorbed * beyond_chance
    layout = misfit.traces.layout
    shots = 1 if layout.azimuthal else len(layout)  # which see the same ground, and its errors
    return float(np.clip(1 + neighbours + shots * unseen, 1, 2 * reach * shots))


def likelihood(misfit: Misfit, trial: WaveformTrial) -> UnknownVariance:
    """The loss of as many independent samples as this trial's residual is worth."""
    return UnknownVariance(misfit.independent / traces_per_error(misfit, trial), misfit.floor)


class Quality(NamedTuple):
    """`explained` and `missed` are shares of the event's energy, with noise left out of the latter.

    `left` is the share that is not fitted, noise and all. `model_error` is the relative amplitude
    of what is missed, under the learnt weights.

    `significance` is the χ² that the interface removes, over what noise alone would let it.
    """

    explained: float
    missed: float
    significance: float
    left: float
    model_error: float
    poor: bool


def quality(misfit: Misfit, trial: WaveformTrial, rows: Array | slice = slice(None)) -> Quality:
    """Of the fit on some of its traces."""
    added = misfit.weighting.samples * misfit.parts(trial.impulses, trial.fit)[0]
    event, left = (added[rows] ** 2).sum(), (trial.trace_residual[rows] ** 2).sum() + 1e-300
    # The learnt weights look away from what the fit misses, so this is judged by the even ones.
    data, residual = np.zeros((2, *added.shape))
    weights = misfit.even_weights * _clear_of_ground_roll(misfit, trial)
    data[rows] = (weights * trial.data)[rows]
    residual[rows] = np.clip(data - weights * misfit.model(trial), -2, 2)[rows]
    independent = misfit.independent * len(data[rows]) / len(data)
    coherent = max(_correlation_along_event(misfit, residual)[1] - 3 / math.sqrt(independent), 0.0)
    unfitted = min(float((residual**2).sum() / (data**2).sum()), 1.0)
    # A trace that is out of step is unlike its neighbours too, yet it is no noise.
    lost = (residual**2).sum(axis=1) > np.maximum(
        _LOST * (data**2).sum(axis=1), _ABOVE_NOISE * misfit.noise_energy * (weights**2).sum(axis=1)
    )
    missed = max(float(coherent * unfitted), _LOST * lost.sum() / len(data[rows]))
    freedom = misfit.taps * misfit.dt * 2 * misfit.band.high + 9
    significance = float(event / left * independent / freedom)
    weighted = np.zeros(added.shape)
    weighted[rows] = trial.trace_residual[rows]
    alike = _correlation_along_event(misfit, weighted)[1] - 3 / math.sqrt(independent)
    amplitude = math.sqrt(max(alike, 0.0) * left / (event + left))
    limit = _POOR_UNDER_LAYERS if misfit.ground.setting.deep else _POOR
    return Quality(
        float(event / (event + left)), missed, significance, unfitted, amplitude, missed > limit
    )


def _clear_of_ground_roll(misfit: Misfit, trial: WaveformTrial) -> Array | float:
    """Mask of the samples that ground roll does not cross, where that is not modelled."""
    ground, setting = misfit.ground, misfit.ground.setting
    if not setting.has_slow_surface_waves or ground.values(trial.x)["roll"]:
        return 1.0
    times = misfit.traces.gather.start + misfit.dt * misfit.samples - misfit.arrival.delay
    velocity = setting.roll_velocity
    if math.isnan(velocity):
        velocity = float(ground.stack(trial.x, sublayers=frozenset()).layers.vs[0])
    clear = clear_of_roll(misfit.traces.offsets, times, velocity, setting.period)
    return clear if (clear * misfit.window).sum() > 0.5 * misfit.window.sum() else 1.0
