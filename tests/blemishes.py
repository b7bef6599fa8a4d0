"""What the field and a processor do to a clean gather. None of it changes the critical angle.

Each of `BLEMISHES` takes a gather, its pulse's dominant period (s) and a random generator, and
returns the changed gather.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import butter, sosfilt


def filtered(traces, dt, response):
    """The traces, with their spectra multiplied by `response(frequencies)`."""
    size = 2 * traces.shape[1]
    spectra = np.fft.rfft(traces, size) * response(np.fft.rfftfreq(size, dt))
    return np.fft.irfft(spectra, size)[:, : size // 2]


def shifted(traces, dt, delays):
    """Each trace later by its delay (s)."""
    return filtered(traces, dt, lambda f: np.exp(-2j * np.pi * f * delays[:, None]))


def noise_in_band(shape, dt, period, random):
    """Gaussian noise of RMS 1 in the band of a pulse of that period."""
    noise = random.standard_normal(shape)
    noise = filtered(noise, dt, lambda f: f * period * np.exp(-((f * period) ** 2)))
    return noise / noise.std()


def dominant_period(gather):
    """One over the mean frequency of the far half of the spread (s)."""
    power = (np.abs(np.fft.rfft(gather.data[len(gather.data) // 2 :])) ** 2).mean(axis=0)
    return power.sum() / (power @ np.fft.rfftfreq(gather.nt, gather.dt))


def statics(gather, period, random):
    """Each receiver early or late, by a tenth of a period RMS."""
    delays = 0.1 * period * random.standard_normal(len(gather.offsets))
    return gather.with_data(shifted(gather.data, gather.dt, delays))


def swell(gather, period, random):
    """Delays of a quarter period RMS that change over some ten traces, with no trend."""
    offsets = gather.offsets
    delays = gaussian_filter1d(random.standard_normal(len(offsets)), len(offsets) / 30)
    delays -= np.polyval(np.polyfit(offsets, delays, 2), offsets)
    return gather.with_data(shifted(gather.data, gather.dt, 0.25 * period * delays / delays.std()))


def planting(gather, period, random):
    """Uneven gains and coupling, and one channel in sixteen each dead, reversed and swamped."""
    count = len(gather.offsets)
    resonance = random.uniform(2, 5, (count, 1)) / period
    traces = filtered(
        gather.data, gather.dt, lambda f: 1 / (1 - (f / resonance) ** 2 + 0.8j * f / resonance)
    )
    traces *= np.exp(0.3 * random.standard_normal((count, 1)))
    dead, turned, swamped = random.permutation(count)[: count // 16 * 3].reshape(3, -1)
    traces[dead] = 0
    traces[turned] *= -1
    level = 2 * traces[swamped].std(axis=1, keepdims=True)
    traces[swamped] += level * random.standard_normal(traces[swamped].shape)
    return gather.with_data(traces)


def ambient(gather, period, random):
    """Noise in the signal's band and a hum, alike on all traces, at half the far ones' RMS."""
    count = len(gather.offsets)
    level = 0.5 * gather.data[-count // 8 :].std()
    noise = noise_in_band(gather.data.shape, gather.dt, period, random)
    cycles = 0.83 * gather.dt / period * np.arange(gather.nt) + random.random((count, 1))
    return gather.with_data(gather.data + level * (noise + np.sin(2 * np.pi * cycles)))


def gained(gather, period, _random):
    """A causal band-pass, and automatic gain control over eight periods."""
    band = butter(4, [0.4 / period, 2 / period], "bandpass", fs=1 / gather.dt, output="sos")
    traces = sosfilt(band, gather.data)
    power = uniform_filter1d(traces**2, round(8 * period / gather.dt), axis=1)
    return gather.with_data(traces / np.sqrt(power + 1e-4 * power.max(axis=1, keepdims=True)))


def sparse(gather, _period, _random):
    """Some 24 channels, none in the first eighth of the spread."""
    count = len(gather.offsets)
    return gather.select(np.s_[count // 8 :: round(count * 7 / 8 / 24)])


def fielded(gather, period, random):
    """Statics, planting and ambient noise together."""
    for blemish in (statics, planting, ambient):
        gather = blemish(gather, period, random)
    return gather


BLEMISHES = {
    blemish.__name__: blemish
    for blemish in (statics, swell, planting, ambient, gained, sparse, fielded)
}
