"""Small operations on traces that several methods share."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.gather import Gather


def usable_rows(gather: Gather, acquisition: Acquisition) -> Array:
    """The live traces in order of offset, but for one on the source, which cannot be modelled."""
    on_source = (gather.offsets == 0) & (acquisition.zs == acquisition.zr)
    rows = np.flatnonzero(gather.live & ~on_source)
    return rows[np.argsort(gather.offsets[rows], kind="stable")]


def live_samples(gather: Gather) -> Array:
    """The samples in double precision, with zeros for the dead traces."""
    return np.where(gather.live[:, None], gather.data, 0).astype(float)


def centred(gather: Gather) -> Array:
    """The samples less each trace's median."""
    return gather.data - np.median(gather.data, axis=1, keepdims=True).astype(float)


def running_mean(values: Array, half: int, axis: int = -1) -> Array:
    """Mean over 2 half + 1 samples, and over fewer at the ends."""
    values = np.moveaxis(values, axis, -1)
    count = values.shape[-1]
    sums = np.concatenate([np.zeros_like(values[..., :1]), np.cumsum(values, axis=-1)], axis=-1)
    first = np.maximum(np.arange(count) - half, 0)
    last = np.minimum(np.arange(count) + half + 1, count)
    return np.moveaxis((sums[..., last] - sums[..., first]) / (last - first), -1, axis)


def sample_at(traces: Array, positions: Array) -> Array:
    """Each trace at fractional sample numbers [trace, ...], linearly; zero outside the record."""
    padded = np.pad(traces, ((0, 0), (1, 2)))
    positions = np.clip(positions + 1, 0, traces.shape[1] + 1)
    index = positions.astype(int)
    rows = np.arange(len(traces)).reshape(-1, *[1] * (positions.ndim - 1))
    before = padded[rows, index]
    return before + (positions - index) * (padded[rows, index + 1] - before)


def along(gather: Gather, times: Array) -> Array:
    """Each trace at times (s) [trace, ...]."""
    return sample_at(gather.data, (times - gather.start) / gather.dt)


def on_times(gather: Gather, times: Array) -> Gather:
    """A gather of live traces at other, evenly spaced times (s) within its own, by a spline."""
    from scipy.interpolate import CubicSpline

    data = CubicSpline(gather.times, gather.data, axis=1)(times)
    return replace(gather, data=data, dt=float(times[1] - times[0]), start=float(times[0]))


def cut(traces: Array, first: Array, count: int) -> Array:
    """`count` samples of each trace from its fractional sample `first`, by a phase shift."""
    whole = np.floor(first)
    size = 2 * traces.shape[1]
    shift = np.exp(2j * np.pi * np.outer(first - whole, np.fft.rfftfreq(size)))
    shifted = np.fft.irfft(np.fft.rfft(traces, size) * shift)[:, : traces.shape[1]]
    return sample_at(shifted, whole[:, None] + np.arange(count))


def tukey(lags: Array, length: float | Array, ramp: float = 0.25) -> Array:
    """A window of that length about lag 0, with cosine ramps over the outer share `ramp`."""
    inside = (1 - 2 * np.abs(lags) / length) / ramp
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(inside, 0, 1))


def signal_power(power: Array) -> tuple[Array, float]:
    """A smooth power spectrum less its white-noise floor, and that floor."""
    smooth = running_mean(power, max(len(power) // 200, 1))
    floor = float(np.percentile(smooth, 30))
    return np.maximum(smooth - 1.2 * floor, 0), floor


def dominant_frequency(frequencies: Array, power: Array) -> float:
    """Centre (Hz) of the spectrum's crest; for a Ricker pulse, 3% above its peak frequency."""
    weight = (power[1:] / (power[1:].max() or 1.0)) ** 2 + 1e-30
    return float(np.average(frequencies[1:], weights=weight))


def fast_length(least: float) -> int:
    """An even FFT length with small factors. SciPy's would cost a short run its import."""
    return min(odd * 2 ** max(1, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15))
