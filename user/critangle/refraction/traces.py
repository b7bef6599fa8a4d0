"""Traces made ready for first breaks: on one scale in amplitude, and on one scale in time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import dominant_frequency, sample_at, signal_power
from critangle.refraction import tuning
from critangle.refraction.tuning import PERIOD


@dataclass(frozen=True, eq=False)
class Traces:
    """Live traces, smoothed, of unit peak, and sampled `PERIOD` times a period.

    `sharp` holds the same traces with almost no smoothing. `noise_rms` is the noise that an
    arrival at each sample would have to stand out of. It is never under `floor`.
    """

    data: Array
    sharp: Array
    noise_rms: Array
    offsets: Array
    start: float
    dt: float
    floor: float

    @property
    def period(self) -> float:
        return PERIOD * self.dt

    @property
    def has_event(self) -> Array:
        """Mask of the traces that rise farther above their quiet parts than steady noise does."""
        return _quiet_energy(self.data, 10) < tuning.EVENT_RATIO**-2

    def with_floor(self, floor: float) -> "Traces":
        energy = np.maximum(self.noise_rms**2 - self.floor**2, 0) + floor**2
        return replace(self, noise_rms=np.sqrt(energy), floor=floor)

    def around(
        self, times: Array, lags: Array, rows: Array | slice = slice(None), sharp: bool = False
    ) -> Array:
        """The samples at these lags (in samples) from a time (s) on each of `rows`."""
        data = self.sharp if sharp else self.data
        return sample_at(data[rows], (times[:, None] - self.start) / self.dt + lags)

    def noise(self, times: Array, rows: Array) -> Array:
        """The noise of each of `rows`, judged well before its time (s)."""
        samples = (times - self.start) / self.dt - PERIOD / 4
        return self.noise_rms[rows, np.clip(samples, 0, self.data.shape[1] - 1).astype(int)]


def dominant_period(data: Array, dt: float) -> float:
    """Dominant period (s), with every trace given the same weight."""
    size = data.shape[1] if data.shape[1] > 1024 else 4 * max(data.shape[1], 64)
    power = np.abs(np.fft.rfft(data - data.mean(axis=1, keepdims=True), size)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    frequency = dominant_frequency(np.fft.rfftfreq(size, dt), signal_power(power)[0])
    return float(np.clip(1 / frequency, 3 * dt, max(data.shape[1], 3) * dt))


def condition(gather: Gather, period: float, floor: float) -> Traces:
    """Remove drift causally, smooth without ringing, resample, and drop what follows the peaks.

    Anything as faint as `floor`, a share of the trace's peak, counts as noise.
    """
    step = period / PERIOD
    peak = np.percentile(np.abs(gather.data).argmax(axis=1), 90) * gather.dt
    data = gather.data[
        :, : int(min(1.2 * peak + 4 * period, tuning.MOST_SAMPLES * step) / gather.dt)
    ]
    lead = data[:, : max(int(period / 8 / gather.dt), 1)].mean(axis=1, keepdims=True)
    baseline = np.where(np.abs(lead) < 0.05, lead, 0)  # a trace may start inside its arrival
    size = 1 << int(data.shape[1] + 8 * period / gather.dt).bit_length()
    count = 2 * int(size * gather.dt / step / 2)
    frequencies = np.fft.rfftfreq(size, gather.dt) * period
    spectra = (
        np.fft.rfft(data - baseline, size) * 1j * frequencies / (1j * frequencies + tuning.LOW_CUT)
    )
    low_pass = [
        np.exp(-2 * (np.pi * frequencies * w) ** 2)
        for w in (tuning.SMOOTHING, tuning.LIGHT_SMOOTHING)
    ]
    length = max(int(data.shape[1] * count / size), 1)
    smooth, sharp = (np.fft.irfft(spectra * f, count)[:, :length] * count / size for f in low_pass)
    scale = np.abs(smooth).max(axis=1, keepdims=True) + 1e-30
    white = _white_noise(data)[:, None] * np.mean(low_pass[0] ** 2) / scale**2
    noise_rms = np.sqrt(np.maximum(energy_before(smooth / scale), white) + floor**2)
    step = size * gather.dt / count
    return Traces(
        smooth / scale, sharp / scale, noise_rms, gather.offsets, gather.start, step, floor
    )


def _white_noise(data: Array) -> Array:
    """Each trace's variance from its roughness where quiet: a bound that a short lead cannot give.

    A second difference has 6 times the variance of white noise, and its quietest tenth 0.6 of that.
    """
    return _quiet_energy(np.diff(data, 2, axis=1), 10) / (6 * 0.6)


def _quiet_energy(data: Array, percentile: float) -> Array:
    """A percentile of each trace's mean energy over the period that follows each sample."""
    ahead = sliding_window_view(np.pad(data**2, ((0, 0), (0, PERIOD - 1))), PERIOD, axis=1)
    return np.percentile(ahead[:, :: PERIOD // 4].mean(axis=2), percentile, axis=1)


def energy_before(data: Array) -> Array:
    """Mean energy before each sample; near the start, that of the trace's quieter parts."""
    energy, count = data**2, np.arange(data.shape[1])
    before = (np.cumsum(energy, axis=1) - energy) / np.maximum(count, 1)
    quiet = 2 * _quiet_energy(data, 20)
    missing = np.clip(1 - count / PERIOD, 0, 1)  # the share of a period that is not yet recorded
    # Beside the source even the quiet parts ring; only a trace that is never quiet is that noisy.
    quiet = np.minimum(quiet, 0.01**2 + 25 * quiet**2)
    guess = np.minimum(missing * quiet[:, None], np.where(count < PERIOD / 8, np.inf, 9 * before))
    return np.maximum(before, guess)
