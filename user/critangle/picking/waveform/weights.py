"""How much each sample counts, and how firmly gains, statics and wavelets are held."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.processing.signal import running_mean

LOOSEST_WAVELET = 1e-3  # its regularisation, relative to the data's hold on it
_CROSSING = 6.0  # a wave with this many times the event's energy is muted
_NOISY = 40.0  # a trace counts for less once its event's energy is under this many noise floors
_LOOSE_GAINS = 0.05  # the weight of a wrong amplitude against a wrong shape, until it is measured


@dataclass(frozen=True, eq=False)
class Alignment:
    """Each trace's static (s) and its `polarity`, which is -1 if it is reversed.

    With a prior `covariance` (s²) the statics are fitted, from these values; without, they stay.
    `trend_covariance` is that of the trend which such statics would have by chance.
    """

    statics: Array
    polarity: Array
    covariance: Array | None = None
    trend_covariance: Array | None = None

    def select(self, rows: Array) -> "Alignment":
        covariance = None if self.covariance is None else self.covariance[np.ix_(rows, rows)]
        return Alignment(self.statics[rows], self.polarity[rows], covariance)

    @cached_property
    def whitening(self) -> Array:
        """The matrix that takes the statics to independent values of variance 1."""
        return np.linalg.inv(np.linalg.cholesky(np.asarray(self.covariance)))


@dataclass(frozen=True, eq=False)
class Weighting:
    """The weights of the `samples` [trace, sample], and the priors of the nuisance terms.

    Priors are in the units of the misfit, in which a χ² of 1 is `unit`. `gain_regularisation`
    weighs each trace's ln²gain.
    """

    samples: Array
    gain_regularisation: Array
    alignment: Alignment
    wavelet_regularisation: float = LOOSEST_WAVELET
    unit: float = 1.0

    @classmethod
    def initial(cls, samples: Array, data: Array) -> "Weighting":
        gains = _LOOSE_GAINS * ((samples * data) ** 2).sum(axis=1) + 1e-9
        return cls(samples, gains, Alignment(np.zeros(len(data)), np.ones(len(data))))

    @cached_property
    def gain_root(self) -> Array:
        return np.sqrt(self.gain_regularisation)

    @cached_property
    def statics_root(self) -> Array | None:
        held = self.alignment.covariance is None
        return None if held else self.unit**0.5 * self.alignment.whitening

    @cached_property
    def statics_precision(self) -> Array:
        root = np.asarray(self.statics_root)
        return root.T @ root


def local_energy(traces: Array, period: float) -> Array:
    """The square, smoothed over about a `period`, which is in samples."""
    half = max(round(0.3 * period), 1)
    return running_mean(running_mean(traces**2, half), half)


def noise_energy(record: Array, period: float) -> Array:
    """Each trace's energy between its arrivals. The `period` is in samples."""
    return np.percentile(local_energy(record, period), 20, axis=1)


def even_weights(data: Array, noise: Array, window: Array, on_event: Array, period: float) -> Array:
    """Weights under which the event counts alike on every trace, and a stronger wave is muted.

    `data`, `window` and the mask `on_event` are windows of the record, and `noise` is each trace's
    `noise_energy`. The `period` is in samples.
    """
    energy = local_energy(data, period)
    level = (energy * on_event).sum(axis=1) / np.maximum(on_event.sum(axis=1), 1)
    level += 1e-12 * energy.max()
    level = np.minimum(level, _CROSSING * _lower_envelope(level))[:, None]
    excess = np.maximum(energy / (2 * level), 1)
    crossing = running_mean(np.maximum(excess / _CROSSING, 1), round(0.4 * period))
    return window / np.sqrt(2 * level * excess * crossing + _NOISY * noise[:, None])


def _lower_envelope(levels: Array) -> Array:
    """The levels without peaks narrower than a third of the spread: a morphological opening."""
    half = max(len(levels) // 6, 1)
    for extreme in (np.min, np.max):
        levels = extreme(sliding_window_view(np.pad(levels, half, "edge"), 2 * half + 1), axis=1)
    return levels
