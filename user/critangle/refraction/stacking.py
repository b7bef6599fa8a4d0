"""Each trace stacked with its neighbours, to bring a faint first half-cycle out of the noise.

The neighbours are aligned on the trace by cross-correlation, so the stack keeps the trace's own
time. Their weights fall with their noise and their distance, so a clear trace stays as it is.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.refraction import tuning
from critangle.refraction.traces import Traces, energy_before
from critangle.refraction.tuning import PERIOD

_WINDOW = np.arange(-PERIOD // 4, PERIOD)  # samples about a break that are correlated
_MOST_LAG = PERIOD * 3 // 4  # samples; enough to undo a slip of half a cycle


def stacked_with_neighbours(traces: Traces, guide: Array, deviation: float) -> Traces:
    """The arrival is near the times `guide` (s); `deviation` (s) is that of their differences."""
    count, length = traces.data.shape
    each, order = np.arange(count), np.argsort(traces.offsets, kind="stable")
    rank, lags = np.argsort(order), np.arange(-_MOST_LAG, _MOST_LAG + 1)
    centres = np.clip(np.round((guide - traces.start) / traces.dt), 0, length).astype(int)
    guide = traces.start + traces.dt * centres
    wide = traces.around(guide, np.arange(_WINDOW[0] - _MOST_LAG, _WINDOW[-1] + _MOST_LAG + 1))
    windows = sliding_window_view(wide, len(_WINDOW), axis=1)  # [trace, lag, sample]
    rms = np.sqrt(np.mean(windows**2, axis=2)) + 1e-12
    own, own_rms = windows[:, _MOST_LAG], rms[:, _MOST_LAG]
    # The floor stands for errors that neighbours share, which stacking does not lower.
    noise = np.sqrt(np.maximum(traces.noise(guide, each) ** 2 - traces.floor**2, 0))
    noise += 1e-6 * own_rms
    lag_cost = 2.5 * np.log1p((lags * traces.dt / deviation) ** 2 / 4)  # Student's t

    margin, both = length + _MOST_LAG, np.stack([traces.data, traces.sharp], axis=1)
    delayed = sliding_window_view(np.pad(both, ((0, 0), (0, 0), (margin,) * 2)), length, axis=2)
    own_weight = (own_rms / noise) ** 2
    total, sums, variance = (
        own_weight.copy(),
        both * own_weight[:, None, None],
        own_weight**2 * noise**2,
    )
    reach = int(np.clip(count // 12, tuning.LEAST_NEIGHBOURS, tuning.MOST_NEIGHBOURS))
    for step in (*range(-reach, 0), *range(1, reach + 1)):
        change = tuning.PULSE_CHANGE**2 * abs(step) / count
        wanted = tuning.LEAST_WEIGHT * own_weight * change < 1
        rows = each[wanted & (rank + step >= 0) & (rank + step < count)]
        other = order[rank[rows] + step]
        correlation = np.einsum("ij,ikj->ik", own[rows], windows[other]) / len(_WINDOW)
        correlation /= own_rms[rows, None] * rms[other]
        likelihood = -tuning.INDEPENDENT / 2 * np.log(1.02 - correlation**2)
        best = (likelihood - lag_cost - tuning.REVERSAL_COST * (correlation < 0)).argmax(axis=1)
        match = correlation[np.arange(len(rows)), best]
        their_variance = (noise[other] / rms[other, best]) ** 2
        # What noise does not explain of a poor match is a different pulse.
        unlike = np.maximum(1 - match**2 - 2 * (their_variance + 1 / own_weight[rows]), 0)
        weight = 1 / (their_variance + change + unlike / 4)
        gain = weight * np.sign(match) * own_rms[rows] / rms[other, best]
        shifts = centres[other] - centres[rows] + lags[best]
        sums[rows] += gain[:, None, None] * delayed[other, :, margin + shifts]
        total[rows] += weight
        variance[rows] += (gain * noise[other]) ** 2
    data, sharp = (sums / total[:, None, None]).transpose(1, 0, 2)
    reduction = (variance / (total * noise) ** 2)[:, None]
    energy = np.maximum(traces.noise_rms**2 - traces.floor**2, 0) * reduction
    # Noise that neighbours share, such as traffic, is still there in the stack.
    energy = np.maximum(energy, np.minimum(energy_before(data), traces.noise_rms**2))
    return replace(traces, data=data, sharp=sharp, noise_rms=np.sqrt(energy + traces.floor**2))
