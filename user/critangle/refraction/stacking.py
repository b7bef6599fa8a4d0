"""Each trace stacked with its neighbours, to bring a faint first half-cycle out of the noise.

The neighbours are aligned on the trace by cross-correlation, so the stack keeps the trace's own
time. Their weights fall with their noise and their distance, so a clear trace stays as it is.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.processing.signal import sample_at
from critangle.refraction.halfcycles import vertex
from critangle.refraction.traces import PERIOD, Traces, energy_before

_WINDOW = np.arange(-PERIOD // 4, PERIOD)  # samples about a break that are correlated
_MOST_LAG = PERIOD * 3 // 4  # samples; enough to undo a slip of half a cycle
_INDEPENDENT = 5.0  # samples in the window, which say how much a correlation proves
_REVERSAL_COST = 3.0  # -ln of the odds that two geophones have opposite polarity
_PULSE_CHANGE = 0.15  # of its RMS, by which the pulse differs across a whole spread
_LEAST_NEIGHBOURS, _MOST_NEIGHBOURS = 4, 16  # on each side; between these, a twelfth of the spread


def stacked_with_neighbours(traces: Traces, guide: Array, deviation: Array) -> Traces:
    """The arrival is near the times `guide` (s), whose steps from trace to trace have `deviation`."""
    count = len(guide)
    each, order = np.arange(count), np.argsort(traces.offsets, kind="stable")
    rank = np.argsort(order)
    lags = np.arange(-_MOST_LAG, _MOST_LAG + 1)
    wide = traces.around(guide, np.arange(_WINDOW[0] - _MOST_LAG, _WINDOW[-1] + _MOST_LAG + 1))
    shifted = sliding_window_view(wide, len(_WINDOW), axis=1)  # [trace, lag, sample]
    rms = np.sqrt(np.mean(shifted**2, axis=2)) + 1e-12
    own, own_rms = shifted[:, _MOST_LAG], rms[:, _MOST_LAG]
    noise = traces.noise(guide, each)
    # The floor stands for errors that neighbours share, which stacking does not lower.
    random_noise = np.sqrt(np.maximum(noise**2 - traces.floor**2, 0)) + 1e-6 * own_rms
    lag_cost = 2.5 * np.log1p((lags * traces.dt / deviation[:, None]) ** 2 / 4)

    total = (own_rms / random_noise) ** 2
    data, sharp = traces.data * total[:, None], traces.sharp * total[:, None]
    variance = (total * random_noise) ** 2
    samples = np.arange(traces.data.shape[1])
    reach = int(np.clip(count // 12, _LEAST_NEIGHBOURS, _MOST_NEIGHBOURS))
    for step in (*range(-reach, 0), *range(1, reach + 1)):
        rows = each[(rank + step >= 0) & (rank + step < count)]
        other = order[rank[rows] + step]
        correlation = np.einsum("ij,ikj->ik", own[rows], shifted[other]) / len(_WINDOW)
        correlation /= own_rms[rows, None] * rms[other]
        evidence = -_INDEPENDENT / 2 * np.log(1.02 - correlation**2)
        evidence -= lag_cost[rows] + _REVERSAL_COST * (correlation < 0)
        best, pairs = np.clip(evidence.argmax(axis=1), 1, len(lags) - 2), np.arange(len(rows))
        before, match, after = (correlation[pairs, best + k] for k in (-1, 0, 1))
        sign = np.sign(match)
        lag = lags[best] + np.clip(vertex(sign * before, sign * match, sign * after), -1, 1)
        their_noise, my_noise = (
            random_noise[other] / rms[other, best],
            (random_noise / own_rms)[rows],
        )
        unlike = np.maximum(1 - match**2 - 2 * (their_noise**2 + my_noise**2), 0)
        weight = 1 / (their_noise**2 + _PULSE_CHANGE**2 * abs(step) / count + unlike / 4)
        gain = weight * sign * own_rms[rows] / rms[other, best]
        positions = samples + ((guide[other] - guide[rows]) / traces.dt + lag)[:, None]
        data[rows] += gain[:, None] * sample_at(traces.data[other], positions)
        sharp[rows] += gain[:, None] * sample_at(traces.sharp[other], positions)
        total[rows] += weight
        variance[rows] += (gain * random_noise[other]) ** 2
    reduction = np.sqrt(variance) / total / random_noise
    random_part = np.maximum(traces.noise_rms**2 - traces.floor**2, 0) * reduction[:, None] ** 2
    data, sharp = data / total[:, None], sharp / total[:, None]
    # Noise that neighbours share, such as traffic, is still there in the stack.
    random_part = np.maximum(random_part, np.minimum(energy_before(data), traces.noise_rms**2))
    return replace(traces, data=data, sharp=sharp, noise_rms=np.sqrt(random_part + traces.floor**2))
