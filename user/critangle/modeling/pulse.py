"""The source's time function, in a form that can be evaluated at complex frequency."""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_positive
from critangle.modeling.wavelets import ricker

MAX_SAMPLES = 1 << 20
_HALF_LENGTH = 24  # of the interpolating filter, in samples


@dataclass(frozen=True, eq=False)
class Pulse:
    """A smooth pulse, sampled every `dt` s from `start` so finely that its top band is empty."""

    samples: Array
    dt: float
    start: float

    @classmethod
    def ricker(cls, freq: float, delay: float = 0.0) -> "Pulse":
        """Height 1 at `delay` s, with its spectrum peaking at `freq` Hz."""
        require_positive(freq=freq)
        times = np.arange(-24, 25) / (14 * freq)
        return cls(ricker(times, freq), times[1] - times[0], delay + times[0])

    @classmethod
    def sampled(cls, samples: Array, dt: float, start: float = 0.0) -> "Pulse":
        """The smooth curve through a wavelet's samples, the first of which is at `start` s."""
        samples = np.asarray(samples, float).ravel()
        require_positive(dt=dt)
        if not (np.isfinite(samples).all() and samples.any()):
            raise InputError("the wavelet is all zero or holds NaN; give finite samples")
        if len(samples) > MAX_SAMPLES:
            raise InputError(f"the wavelet has {len(samples)} samples; the limit is {MAX_SAMPLES}")
        alive = np.flatnonzero(np.abs(samples) > 1e-12 * np.abs(samples).max())
        stuffed = np.zeros(2 * (alive[-1] - alive[0]) + 1)
        stuffed[::2] = samples[alive[0] : alive[-1] + 1]
        lags = np.arange(-2 * _HALF_LENGTH, 2 * _HALF_LENGTH + 1) / 2
        smooth = np.convolve(stuffed, np.sinc(lags) * np.kaiser(len(lags), 16.0))
        return cls(smooth, dt / 2, start + (alive[0] - _HALF_LENGTH) * dt)

    @property
    def times(self) -> Array:
        return self.start + self.dt * np.arange(len(self.samples))

    def onset(self, level: float) -> float:
        """When the pulse first passes `level` times its height, s."""
        size = np.abs(self.samples)
        return float(self.times[np.argmax(size > level * size.max())])

    def _amplitudes(self) -> tuple[Array, Array]:
        count = max(1024, 2 ** math.ceil(math.log2(4 * len(self.samples))))
        return np.fft.rfftfreq(count, self.dt), np.abs(np.fft.rfft(self.samples, count))

    @property
    def dominant_frequency(self) -> float:
        """The centroid of the power spectrum, Hz."""
        frequencies, amplitudes = self._amplitudes()
        return float(np.average(frequencies, weights=amplitudes**2))

    def highest_frequency(self, level: float) -> float:
        """Where the spectrum of the pulse's derivative last passes `level` times its peak, Hz."""
        frequencies, amplitudes = self._amplitudes()
        amplitudes = amplitudes * frequencies
        return float(frequencies[amplitudes > level * amplitudes.max()][-1])

    def spectrum(self, s: Array, end: float = math.inf) -> Array:
        """The Laplace transform ∫ w(t) exp(-st) dt, over the times before `end`."""
        kept = self.samples[self.times < end]
        return self.dt * np.exp(-s * self.start) * np.polyval(kept[::-1], np.exp(-s * self.dt))
