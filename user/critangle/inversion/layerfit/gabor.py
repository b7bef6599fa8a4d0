"""Traces as Gabor coefficients: products with Gaussian wave packets, each at one time and band.

Weighting them lets a fit see a weak early P wave beside a strong surface wave, and admit
data in the order of the number of cycles that they have travelled.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.timeaxis import TimeAxis

SPACING = 1.8  # between neighbours, in standard deviations of time or of frequency
REDUNDANCY = 2 * math.pi / SPACING**2  # coefficients for each independent one
REACH = 2.8  # standard deviations at which a packet has all but ended
_RELATIVE_WIDTH = 0.3  # a packet's standard deviation in frequency, over its frequency
_WIDEST = 0.15  # the most of that deviation, over the highest frequency


@dataclass(frozen=True, eq=False)
class GaborPackets:
    """exp(-(t - time)² / 2 length²) exp(-2πi frequency (t - time)), in s and Hz; equal energy."""

    frequency: Array
    time: Array
    length: Array

    @classmethod
    def tile(
        cls, band: tuple[float, float], span: tuple[float, float], cycles: float
    ) -> "GaborPackets":
        """Those inside a band (Hz) and a span of time (s) that lie within `cycles` of time 0."""
        columns: list[tuple[Array, ...]] = []
        frequency = band[0]
        while frequency <= band[1] or not columns:
            width = min(_RELATIVE_WIDTH * frequency, _WIDEST * band[1])
            length = 1 / (2 * math.pi * width)
            last = min(span[1] - REACH * length, cycles / frequency)
            times = np.arange(span[0] - length, last, SPACING * length)
            columns.append(np.broadcast_arrays(frequency, times, length))
            frequency += SPACING * min(1.3 * width, _WIDEST * band[1])
        return cls(*np.concatenate(columns, axis=1))

    def __len__(self) -> int:
        return len(self.time)

    @property
    def end(self) -> float:
        return float((self.time + REACH * self.length).max())

    @property
    def highest(self) -> float:
        """The frequency (Hz) above which no packet sees anything."""
        return float((self.frequency + 3.2 / (2 * math.pi * self.length)).max())

    @cached_property
    def neighbourhood(self) -> Array:
        """The matrix that averages each coefficient with its neighbours in time."""
        apart = (self.time[:, None] - self.time) / (SPACING * self.length)
        near = np.exp(-0.5 * (apart / 1.2) ** 2) * self.band_mean
        return near / near.sum(axis=0)

    @cached_property
    def band_mean(self) -> Array:
        """The matrix that averages each coefficient with all those in its band."""
        same = self.frequency[:, None] == self.frequency
        return same / same.sum(axis=0)

    def matrix(self, time_axis: TimeAxis) -> Array:
        """Takes spectra to coefficients, both as real and imaginary parts in turn."""

        def transform(s: Array) -> Array:
            detuned = (s[:, None] - 2j * np.pi * self.frequency) * self.length
            return np.sqrt(self.length) * np.exp(s[:, None] * self.time + detuned**2 / 2)

        positive, negative = transform(time_axis.s), transform(time_axis.s.conj())
        matrix = np.stack([positive + negative, 1j * (positive - negative)], axis=1)
        matrix[0] /= 2
        matrix[np.abs(matrix) < 1e-9 * np.abs(matrix).max()] = 0  # denormals are slow
        return (
            (matrix / time_axis.period).reshape(-1, len(self)).astype(np.complex64).view(np.float32)
        )
