"""What a fit's residual says about the noise: the next fit's weights, and the errors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.picking.waveform.misfit import LOOSE_TIE, Misfit, Trial
from critangle.processing.signal import running_mean, sample_at

_FLOOR = 0.003  # of the event's amplitude: no sample is trusted to be better
_OUTLIER = 3.0  # in energy; white noise seldom passes it


def unweighted_model(misfit: Misfit, trial: Trial) -> Array:
    """Each part's fitted traces: [part, trace, sample]."""
    return misfit.convolved(trial.impulses, trial.filters) * trial.gains[:, None]


def reweigh(misfit: Misfit, trial: Trial) -> Trial:
    """Weigh by the noise on each trace, by crossing waves, and by how much the gains scatter."""
    parts, window = unweighted_model(misfit, trial), misfit.window
    energy = misfit.local_energy(misfit.data - parts.sum(axis=0))
    variance = _variance(energy, misfit.local_energy(parts.sum(axis=0)), window**2)
    variance += _FLOOR**2 * misfit.local_energy(misfit.data * window).max(axis=1, keepdims=True)
    variance = np.maximum(variance, energy / _OUTLIER)
    misfit.weights = window / np.sqrt(variance + 1e-12 * variance.max())

    model = misfit.weights * parts.sum(axis=0)
    unit = ((misfit.weighted - model) ** 2).sum() / misfit.independent
    misfit.tie = min(0.02 * unit * misfit.independent / (misfit.weighted**2).sum(), LOOSE_TIE)
    power = (model**2).sum(axis=1) + 1e-12 * unit
    own = np.log(trial.gains * np.clip((model * misfit.weighted).sum(axis=1) / power, 0.1, 10))
    # Gains that drift along the spread do not average out, so they count as looser.
    scatter = _excess_variance(own, unit / power)
    misfit.stiffness = np.full(len(own), unit / (scatter * _redundancy(own, scatter) + 1e-6))
    return misfit.trial(trial.x, trial)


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


def _excess_variance(values: Array, variances: Array) -> float:
    """The variance beyond the values' own (DerSimonian and Laird 1986, Control. Clin. Trials 7)."""
    weights = 1 / (variances + np.median(variances))
    mean = np.average(values, weights=weights)
    return max(float(np.average((values - mean) ** 2 - 1.3 * variances, weights=weights)), 0.0)


def _redundancy(values: Array, variance: float) -> float:
    centred = values - values.mean()
    shared = np.mean(centred[1:] * centred[:-1]) / (max(np.mean(centred**2), variance) + 1e-30)
    return _run_length(float(shared), len(values))


def _run_length(correlation: float, count: int) -> float:
    """How many neighbours with that correlation are worth one independent value."""
    correlation = min(max(correlation, 0.0), 0.999)
    return min((1 + correlation) / (1 - correlation), max(count / 4, 1.0))


def shared_by_neighbours(misfit: Misfit, residual: Array) -> float:
    """Correlation of neighbouring traces' residuals: 0 for noise, near 1 for model error."""
    gather, times = misfit.gather, misfit.arrival.times
    size = 4 * residual.shape[1]
    fine = np.fft.irfft(np.fft.rfft(residual, size // 2), 2 * size)[:, :size]
    centres = (times - gather.start) / gather.dt - misfit.samples[:, 0]
    aligned = sample_at(fine, 4 * (centres[:, None] + np.arange(-size // 4, size // 4)))
    return float((aligned[1:] * aligned[:-1]).sum() / ((aligned**2).sum() + 1e-300))


class Quality(NamedTuple):
    """`explained` and `missed` are shares of the event's energy, with noise left out of the latter.

    `significance` is the χ² that the interface removes, over what noise alone would let it.
    """

    explained: float
    missed: float
    significance: float

    @property
    def poor(self) -> bool:
        return self.missed > 0.03


def quality(misfit: Misfit, trial: Trial) -> Quality:
    parts, residual = unweighted_model(misfit, trial), misfit.weighted - trial.model
    event, left = ((misfit.weights * parts[0]) ** 2).sum(), (residual**2).sum()
    explained = float(event / (event + left))
    # The learnt weights look away from what the fit misses, so this is judged by the even ones.
    data = misfit.even_weights * misfit.data
    residual = np.clip(data - misfit.even_weights * parts.sum(axis=0), -2, 2)
    by_chance = 3 / math.sqrt(misfit.independent)
    shared = max(shared_by_neighbours(misfit, residual) - by_chance, 0.0)
    missed = shared * (residual**2).sum() / (data**2).sum()
    freedom = misfit.taps * misfit.gather.dt * 2 * misfit.band.high + len(trial.x)
    significance = float(event / left * misfit.independent / freedom)
    return Quality(explained, min(float(missed), 1.0), significance)


def independent_samples(misfit: Misfit, trial: Trial) -> float:
    """How many independent samples the residual is worth."""
    shared = shared_by_neighbours(misfit, misfit.weighted - trial.model)
    return misfit.independent / _run_length(shared, len(trial.gains))


def covariance(misfit: Misfit, trial: Trial, free: list[int]) -> Array:
    """Of all the unknowns, from the residual's own spectrum and its likeness from trace to trace.

    With slopes J and noise covariance C it is H⁻¹ (JᵀCJ + prior) H⁻¹, for H = JᵀJ + prior (White
    1980, Econometrica 48).
    """
    slopes, residual = misfit.slopes(trial, free)
    flat, count = slopes.reshape(-1, len(free)), len(residual)
    taper, size = misfit.window, 2 * misfit.window.shape[1]
    used = trial.filters.size * misfit.gather.dt * 2 * misfit.band.high + len(free)
    power = (np.abs(np.fft.fft(residual[:, :-1], size)) ** 2).sum(axis=0) / (taper**2).sum()
    power /= max(1 - used / misfit.independent, 0.2)
    spectra = np.fft.fft(slopes[:, :-1] * taper[..., None], size, axis=1) * np.sqrt(power)[:, None]
    spectra = spectra.reshape(-1, len(free))
    unit = trial.misfit / misfit.independent
    stationary = (spectra.conj().T @ spectra).real / size + unit * slopes[:, -1].T @ slopes[:, -1]
    # Errors that follow the signal, such as statics, show only in the traces' own pulls.
    pulls = (residual[:, None] @ slopes)[:, 0]
    pulls -= pulls.mean(axis=0)
    excess = np.trace(np.linalg.pinv(stationary, hermitian=True) @ pulls.T @ pulls) / len(free)
    scatter = stationary * max(excess / 1.3, 1.0)
    scatter *= _run_length(shared_by_neighbours(misfit, residual[:, :-1]), count)

    modelled = misfit.floor / 4  # the modeller's error does not average out
    scatter += modelled * flat.T @ flat
    unit = trial.misfit / independent_samples(misfit, trial) + modelled
    rows = misfit.interface.prior[0][:, free]
    prior = rows.T @ rows + 1e-2 * np.eye(len(free))
    inverse = np.linalg.inv(flat.T @ flat / unit + prior)
    result = np.zeros((len(trial.x), len(trial.x)))
    result[np.ix_(free, free)] = inverse @ (scatter / unit**2 + prior) @ inverse
    return result
