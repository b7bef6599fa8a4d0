"""The covariance of a fit's unknowns, for noise and model errors that are not independent."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting import uncertainty
from critangle.fitting.solver import Solution
from critangle.picking.waveform import noise
from critangle.picking.waveform.misfit import WaveformTrial
from critangle.picking.waveform.state import Fit
from critangle.picking.waveform.unknowns import BASIC

# Degrees for each period RMS of smooth statics, and the most that is put down to the interface
# rather than to the surface. Both are from finite-difference gathers over rough interfaces.
_SLOPE_OF_RELIEF, _STEEPEST_RELIEF = 40.0, 0.5
_DIP_OF_MISFIT = 10.0  # degrees, if the whole event were missed: what is missed can pass for dip
_SLIGHT = 0.02  # of the event's amplitude: what is missed even over an even interface
_NEARLY_WHITE = 1.5  # traces that share one error
_BLOCKS = 8  # stretches of each gather that the jackknife leaves out in turn


def expected(fit: Fit) -> Solution[WaveformTrial]:
    """The fit, linearised in its own terms and in all that real ground may be expected to have."""
    ground = fit.ground
    terms = fit.terms | {name for name, term in ground.terms.items() if term.expected}
    return replace(fit.linearised, free=ground.parameters.free(ground.names(*BASIC, terms=terms)))


def covariance(fit: Fit) -> Array:
    """Of all the unknowns, with the expected terms free: what the data cannot exclude counts.

    The noise is given the residual's own spectrum and its likeness from trace to trace. The
    statics may have a trend here, though the fit gave any trend to the velocities.
    """
    alignment = fit.misfit.weighting.alignment
    if alignment.trend_covariance is not None:
        looser = replace(alignment, covariance=alignment.covariance + alignment.trend_covariance)
        fit = replace(fit, misfit=fit.misfit.weighted_by(alignment=looser))
    misfit, trial, solution = fit.misfit, fit.trial, expected(fit)
    residual, count = trial.trace_residual, len(solution.free)
    by_trace = solution.jacobian[: residual.size].reshape(*residual.shape, count)
    priors = solution.jacobian[residual.size :]

    used = trial.fit.coefficients.size * misfit.dt * 2 * misfit.band.high + count
    power = (np.abs(np.fft.rfft(residual, 2 * residual.shape[1])) ** 2).sum(axis=0)
    power /= (misfit.window**2).sum() * max(1 - used / misfit.independent, 0.2)
    lags = np.arange(residual.shape[1])
    autocovariance = np.fft.irfft(power)[np.abs(lags - lags[:, None])]
    tapered = by_trace * misfit.window[..., None]
    scatter = tapered.reshape(-1, count).T @ (autocovariance @ tapered).reshape(-1, count)
    scatter *= noise.traces_per_error(misfit, trial)
    scatter += trial.misfit / misfit.independent * priors.T @ priors
    scatter += misfit.floor / 4 * solution.jacobian.T @ solution.jacobian  # it does not average out
    return uncertainty.covariance(solution, solution.weights**2 * scatter)


def dip_from_roughness(fit: Fit) -> float:
    """The false dip (degrees) that an uneven interface can give a spread on one side of its shot.

    The critical angle is set within one Fresnel zone, where relief has a slope of its own. The
    relief shows as statics that change smoothly, of which the fit has absorbed the larger part.
    """
    misfit, setting = fit.misfit, fit.ground.setting
    if setting.layout.azimuthal or setting.deep or setting.target.dip is not None:
        return 0.0
    statics = (fit.trial.statics - fit.trial.statics.mean()) / setting.period
    by_chance = 2 * np.mean(statics**2) / math.sqrt(len(statics))
    smooth = math.sqrt(max(np.mean(statics[1:] * statics[:-1]) - by_chance, 0.0))
    sides = np.unique(np.sign(misfit.traces.directions[:, 0]))
    relief = min(_SLOPE_OF_RELIEF * smooth, _STEEPEST_RELIEF)
    uneven = min(_DIP_OF_MISFIT * max(fit.quality.model_error - _SLIGHT, 0), _STEEPEST_RELIEF)
    uneven = (relief + uneven) / math.sqrt(len(setting.layout))
    return (uneven + _DIP_OF_MISFIT * fit.quality.poor * fit.quality.missed) / len(sides) ** 2


def jackknife(fit: Fit) -> Array:
    """The covariance that follows from how far the stretches of the spread disagree."""
    traces, (count, length) = fit.misfit.traces, fit.trial.data.shape
    if fit.loss.count > fit.misfit.independent / _NEARLY_WHITE and not fit.trial.statics.any():
        return np.zeros((len(fit.x),) * 2)  # it would only add its own scatter
    blocks = np.empty(count, int)
    for member in range(len(traces.layout)):
        rows = traces.rows(member)
        # Shots along a line see the same ground at the same offsets, so they share their blocks.
        first = member * _BLOCKS * traces.layout.azimuthal
        blocks[rows] = first + np.arange(len(rows)) * _BLOCKS // len(rows)
    rows = np.repeat(blocks, length)
    kept = np.full(len(fit.trial.residual) - len(rows), -1)
    return uncertainty.jackknife(expected(fit), np.r_[rows, kept])
