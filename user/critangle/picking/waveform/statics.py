"""A delay for each trace, under a prior that is learnt from the delays themselves; and polarity."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.picking.waveform.misfit import Misfit, WaveformTrial
from critangle.picking.waveform.noise import excess_variance
from critangle.picking.waveform.weights import Alignment

_LAGS = np.linspace(-1.25, 1.25, 41)  # periods, tried on each trace
_LARGE = 0.35  # periods: the deviation of the loose prior under which lags are tried
_REVERSAL = 8.0  # the χ² that a reversed trace costs: about one in fifty is
_JUMP = 8.0  # the χ² by which another lag or polarity must be better than the present one
_ALIKE = 0.4  # the share of a trace's energy that may be left at a lag which is believed
_SKIPPED = 0.4  # periods from the neighbours' median
_LARGEST = 1.3  # periods
_NEGLIGIBLE = 0.003  # periods RMS
# Of the trend's variance. With none, a few end traces would be given up to cancel any trend.
_TREND_ALLOWED = 0.1
_RELIEF_ERROR = 0.5  # the relative doubt about the correction for elevation


@dataclass(frozen=True, eq=False)
class Delays:
    """Each trace's measured delay (s), its variance (s²) and its polarity."""

    values: Array
    variances: Array
    polarity: Array


def aligned(
    misfit: Misfit, trial: WaveformTrial, reversals: bool = True
) -> tuple[Misfit, WaveformTrial]:
    """The misfit with the statics' prior and the polarities that this trial shows, and its trial.

    Until the traces are roughly aligned, half a period's delay passes for a reversal; so the
    first passes may forbid `reversals`.
    """
    delays = measure_delays(misfit, trial, _REVERSAL if reversals else math.inf)
    covariance, trend = statics_covariance(delays, misfit)
    statics = np.zeros(len(delays.values))
    if covariance is not None:
        statics = covariance @ np.linalg.solve(
            covariance + np.diag(delays.variances), delays.values
        )
    elif not trial.statics.any() and (delays.polarity == misfit.weighting.alignment.polarity).all():
        return misfit.weighted_by(alignment=Alignment(statics, delays.polarity)), trial
    return realigned(misfit, trial, Alignment(statics, delays.polarity, covariance, trend))


def realigned(
    misfit: Misfit, trial: WaveformTrial, alignment: Alignment
) -> tuple[Misfit, WaveformTrial]:
    """The misfit and its trial under that alignment, with its prior scaled to the residual."""
    held = misfit.weighted_by(alignment=replace(alignment, covariance=None))
    trial = held.evaluate(trial.x, replace(trial, statics=alignment.statics))
    if alignment.covariance is None:
        return held, trial
    misfit = misfit.weighted_by(alignment=alignment, unit=trial.misfit / misfit.independent)
    return misfit, misfit.evaluate(trial.x, trial)


def measure_delays(misfit: Misfit, trial: WaveformTrial, reversal: float) -> Delays:
    """The lag of best correlation where that is clearly elsewhere, then one Gauss-Newton step.

    A reversed trace costs `reversal` of χ².
    """
    polarity = misfit.weighting.alignment.polarity
    weights, period = misfit.weighting.samples, misfit.ground.setting.period
    data, samples = weights * trial.data, np.arange(weights.shape[1])
    shifts = np.sinc(samples - samples[:, None] - (_LAGS * period / misfit.dt)[:, None, None])
    delayed = misfit.model(trial) @ shifts  # [lag, trace, sample]
    overlap, power = (weights * data * delayed).sum(axis=2), ((weights * delayed) ** 2).sum(axis=2)
    energy, count = (data**2).sum(axis=1) + 1e-300, (misfit.window**2).sum(axis=1) + 1e-6
    count *= misfit.independent / count.sum()
    left = 1 - overlap**2 / (power * energy + 1e-300)
    chi2 = count * np.log(left + 0.02) + ((trial.statics / period + _LAGS[:, None]) / _LARGE) ** 2
    chi2 += np.where(overlap * polarity < 0, min(reversal, 1e6), 0)
    traces, present = np.arange(len(data)), len(_LAGS) // 2
    best = chi2.argmin(axis=0)
    clear = (chi2[present] - chi2[best, traces] > _JUMP) & (left[best, traces] < _ALIKE)
    best = np.where(clear, best, present)
    gains = (overlap / (power + 1e-300))[best, traces]
    # A reversal needs the same proof as a jump: noise alone can make a weak trace correlate so.
    proven = (best != present) | (count * np.log(left[present] + 0.02) < -reversal - _JUMP)
    signs = np.where(proven & (gains < 0), -1.0, 1.0)
    model = np.maximum(signs * gains, 0.7)[:, None] * delayed[best, traces]
    rates, residual = weights * misfit.rates(model), signs[:, None] * data - weights * model
    units = (residual**2).sum(axis=1) / count
    information = (rates**2).sum(axis=1) + 1e-300
    variances = np.minimum(np.maximum(units, np.median(units) / 2) / information, period**2)
    steps = np.clip(-(rates * residual).sum(axis=1) / information, -period, period)
    values = trial.statics + _LAGS[best] * period + steps
    values = np.clip(values, *(np.median(values) + np.array([-_LARGEST, _LARGEST]) * period))
    # A trace far from its neighbours, where they agree, has skipped a cycle.
    around = np.median(sliding_window_view(np.pad(values, 3, "reflect"), 7), axis=1)
    apart = np.abs(values - around)
    skipped = apart > max(_SKIPPED * period, 8 * np.median(apart))
    values, variances = np.where(skipped, around, values), np.where(skipped, period**2, variances)
    return Delays(values, variances + (1e-4 * period) ** 2, signs * polarity)


def statics_covariance(delays: Delays, misfit: Misfit) -> tuple[Array | None, Array | None]:
    """The prior's covariance (s²) and its trend's; None if the delays are within their errors.

    It has a part of each trace's own, and one that fades exponentially along the spread. Both are
    measured about a parabola in offset, since a trend is the velocity's or the dip's to explain.
    """
    traces, setting = misfit.traces, misfit.ground.setting
    relief, period = traces.relief / setting.event.v, setting.period
    weights = 1 / (delays.variances + np.median(delays.variances))
    count = len(traces)
    detrending = np.eye(count)
    for member in range(len(traces.layout)):
        rows = traces.rows(member)
        x = traces.offsets[rows] / np.abs(traces.offsets[rows]).max()
        powers, root = np.vander(x, 3), np.sqrt(weights[rows])
        detrending[np.ix_(rows, rows)] -= powers @ np.linalg.pinv(powers * root[:, None]) * root
    scatter = detrending @ delays.values
    total = excess_variance(scatter, delays.variances)
    by_chance = 3 * math.sqrt(2 / count) * np.average(delays.variances, weights=weights)
    shots = len(traces.layout) > 1 and not traces.layout.azimuthal
    least = (_NEGLIGIBLE * period) ** 2
    if total < max(by_chance, least) and not shots and not relief.any():
        return None, None
    total = max(total, least)

    def autocovariance(lag: int) -> float:
        pairs = np.sqrt(weights[lag:] * weights[:-lag])
        return float(np.average(scatter[lag:] * scatter[:-lag], weights=pairs))

    smooth = float(np.clip(autocovariance(1), 0, 0.98 * total))
    longest = max(count // len(traces.layout) // 4, 2)
    length = next((n for n in range(2, longest) if autocovariance(n) < smooth / math.e), longest)
    same_gather = traces.member[:, None] == traces.member
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    fading = same_gather * np.exp(-apart / length)
    detrended, trending = detrending @ fading @ detrending.T, np.eye(count) - detrending
    scale = smooth / np.average(np.diag(detrended), weights=weights)
    trend = scale * trending @ fading @ trending.T
    covariance = (total - smooth) * np.eye(count) + scale * detrended + _TREND_ALLOWED * trend
    # Each shot has a trigger error, which for a single one the wavelet takes up.
    covariance += (_LARGE * period) ** 2 * (same_gather if shots else 1)
    return covariance + _RELIEF_ERROR**2 * np.outer(relief, relief), trend
