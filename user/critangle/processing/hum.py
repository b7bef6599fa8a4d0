"""Removal of hum: sinusoids, such as the mains and its harmonics, that last the whole record.

Each one's amplitude and phase on each trace come from least squares (Butler and Russell 1993,
Geophysics 58), weighted by the inverse of the local energy that is left. So the quiet stretches
decide, above all that before the first arrival. No band is notched, and the signal keeps its own.
"""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import fast_length, running_mean

_MOST_LINES = 8
_LEAST_CYCLES = 5  # in the record; a slower sinusoid cannot be told from a wave
_TRACES = 32  # that are searched for lines, and that are cleaned at a time
_WINDOWS = 60  # in the record, over each of which the energy is averaged
_LEAST_WINDOW = 8  # samples to either side; the energy of fewer is too unsteady for a weight
_QUIETEST = 5e-4  # of a trace's peak; stretches with less RMS, as in modelled data, weigh the same
_REWEIGHTINGS = 6
_BESIDE = np.arange(2, 8)  # resolution cells from a line, where its background is measured
_PROMINENCE = 4.0  # of a line over its background; records without hum seldom reach 3
_MAINS = (50.0, 60.0)  # Hz
_MAINS_GAIN = 0.5  # as `_LEAST_GAIN`, for mains that makes no line; noise alone gives up to 0.35
_MOST_LEFT = 10.0  # amplitude at a line's frequency that may remain, over that of the line
_LEAST_GAIN = 0.2  # by which subtracting a line must lower ln energy at the start of the traces
_LEAST_SHARE = 0.002  # of the weighted energy; a weaker line harms no method


def without_hum(gather: Gather) -> Gather:
    """The gather less its hum, or the same gather if it has none. Dead traces stay as they are."""
    live = np.flatnonzero(gather.live)
    if gather.nt < 8 * _LEAST_WINDOW or not live.size:
        return gather
    frequencies = _lines(_centred(gather.data[live[:: -(-live.size // _TRACES)]]), gather.dt)
    if not frequencies.size:
        return gather
    data = gather.data.astype(np.result_type(gather.data, np.float32))
    for rows in np.array_split(live, -(-live.size // _TRACES)):
        data[rows] -= _fit(_centred(data[rows]), frequencies)[0].sum(axis=0)
    return gather.with_data(data)


def _centred(data: Array) -> Array:
    """The traces less the level of their quiet stretches."""
    data = data - data.mean(axis=1, keepdims=True, dtype=float)
    for _ in range(2):
        data = data - np.average(data, 1, _weights(data, data), keepdims=True)
    return data


def _lines(data: Array, dt: float) -> Array:
    """The frequencies of the hum (radians a sample), found one at a time."""
    frequencies, hum = np.zeros(0), np.zeros((0, *data.shape))
    while len(frequencies) < _MOST_LINES:
        left = data - hum.sum(axis=0)
        line = _most_prominent(left, data, frequencies) or _mains(left, data, frequencies, dt)
        if not line:
            break
        hum, frequencies = _fit(data, np.r_[frequencies, line], tune=True)
    left = data - hum.sum(axis=0)
    # A wave that rings is a line too, but it is not there before it arrives. Nor is it steady: far
    # more of it is left than was subtracted.
    rest = np.abs(left @ np.exp(1j * np.outer(np.arange(data.shape[1]), frequencies))).T
    steady = np.median(2 * rest / data.shape[1] / (hum.max(axis=2) + 1e-300), axis=1) < _MOST_LEFT
    # Neighbouring lines can cancel each other at the start, so they must also gain together.
    gains = np.minimum(_gain(left + hum, left, data), _gain(data, left, data))
    return frequencies[(gains > _LEAST_GAIN) & steady]


def _gain(before: Array, after: Array, data: Array) -> Array:
    """The fall of ln energy at the start of the typical trace."""
    first = slice(2 * _window(data))
    old, new = (np.mean(v[..., first] ** 2, axis=-1) + _floor(data) for v in (before, after))
    return np.log(old / new).mean(axis=-1)


def _mains(left: Array, data: Array, known: Array, dt: float) -> float:
    """A frequency of the mains (radians a sample) that explains the start of the traces, or 0.

    Where the waves drown the hum from the first arrival on, it makes no sharp line.
    """
    trials = 2 * np.pi * dt * np.outer(_MAINS, np.arange(1, _MOST_LINES if known.size else 2))
    trials = trials[(trials * data.shape[1] > 2 * np.pi * _LEAST_CYCLES) & (trials < np.pi / 2)]
    if not trials.size:
        return 0.0
    weights, waves = _weights(left, data), np.exp(1j * np.outer(np.arange(data.shape[1]), trials))
    line = trials[np.argmax((1 / weights.sum(axis=1)) @ np.abs((weights * left) @ waves) ** 2)]
    cleaned = data - _fit(data, np.r_[known, line])[0].sum(axis=0)
    return float(line) if _gain(left, cleaned, data) > _MAINS_GAIN else 0.0


def _window(data: Array) -> int:
    return max(data.shape[1] // (2 * _WINDOWS), _LEAST_WINDOW)


def _floor(data: Array) -> Array:
    return (_QUIETEST * np.abs(data).max(axis=1)) ** 2


def _weights(left: Array, data: Array) -> Array:
    """One over the mean square about each sample of what is `left` of the `data`."""
    return 1 / (running_mean(left**2, _window(data)) + _floor(data)[:, None])


def _most_prominent(left: Array, data: Array, known: Array) -> float:
    """The frequency (radians a sample) of the sharpest line in what is `left`, or 0 for none."""
    count, weights = data.shape[1], _weights(left, data)
    size = fast_length(4 * count)
    power = 2 * np.abs(np.fft.rfft(weights * left, size)) ** 2
    # The share of each trace's weighted energy that a sinusoid would explain.
    shares = np.mean(power.T / weights.sum(axis=1), axis=1) / count
    lags = np.round(_BESIDE * size / count).astype(int)
    background = np.maximum(
        *(np.median([np.roll(shares, side * lag) for lag in lags], axis=0) for side in (1, -1))
    )
    prominence = np.where(shares > _LEAST_SHARE, shares / (background + 1e-30), 0)
    prominence[: _LEAST_CYCLES * size // count] = prominence[-lags[0] :] = 0
    # Half the prominence will do for a harmonic of a known line, since few frequencies are tried.
    harmonics = np.round(np.outer(known, np.arange(2, _MOST_LINES)) * size / (2 * np.pi))
    prominence[harmonics[harmonics < len(shares)].astype(int)] *= 2
    bins = 2 * np.pi * np.arange(len(shares)) / size
    prominence[(np.abs(bins[:, None] - known) < 2 * np.pi / count).any(axis=1)] = 0
    return float(bins[prominence.argmax()]) if prominence.max() > _PROMINENCE else 0.0


def _fit(data: Array, frequencies: Array, tune: bool = False) -> tuple[Array, Array]:
    """The hum as [line, trace, sample], and its frequencies, which are fitted too if `tune`."""
    samples, left = np.arange(data.shape[1]), data
    for _ in range(_REWEIGHTINGS):
        weights, waves = _weights(left, data), np.exp(1j * np.outer(frequencies, samples))
        basis = np.vstack([waves.real, -waves.imag, np.ones(len(samples))])
        normal = np.array([(basis * each) @ basis.T for each in weights])
        normal += 1e-9 * normal * np.eye(len(basis))  # a line may be tried twice
        solved = np.linalg.solve(normal, ((weights * data) @ basis.T)[..., None])[..., 0]
        cosines, sines = np.split(solved[:, :-1], 2, axis=1)
        amplitudes, left = cosines + 1j * sines, data - solved @ basis
        if tune:
            times = samples - (weights @ samples / weights.sum(axis=1))[:, None]
            gradient = -np.imag(amplitudes * ((weights * times * left) @ waves.T)).sum(axis=0)
            curvature = np.sum(weights * times**2, axis=1) @ np.abs(amplitudes) ** 2 / 2
            frequencies = frequencies + gradient / (curvature + 1e-300)
    return np.real(amplitudes.T[:, :, None] * waves[:, None]), frequencies
