"""The band in which data and model are compared."""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import fast_length

_REACH = 1.6  # of the band's corner, where the filter has fallen to a thousandth


@dataclass(frozen=True)
class Passband:
    """A filter from `low` to `high` Hz that is analytic, and so holds at complex frequency too."""

    low: float
    high: float

    @property
    def highest(self) -> float:
        return _REACH * self.high

    def at(self, s: Array) -> Array:
        squared, rising = (s / (2 * math.pi * self.high)) ** 2, s / (s + 2 * math.pi * self.low)
        return rising * rising * np.exp(-squared * squared)

    def within(self, dt: float) -> "Passband":
        return replace(self, high=min(self.high, 0.5 / dt / _REACH))

    def applied(self, gather: Gather) -> Gather:
        """The filtered gather, with no more samples than the band needs."""
        size = fast_length(1.3 * gather.nt)
        fewer = min(2 * math.ceil(self.highest * gather.dt * size), size)
        gain = self.at(2j * np.pi * np.fft.rfftfreq(size, gather.dt)) * (fewer / size)
        data = np.fft.irfft(np.fft.rfft(gather.data, size) * gain, fewer)
        count = (gather.nt - 1) * fewer // size + 1
        return replace(gather, data=data[:, :count], dt=gather.dt * size / fewer)
