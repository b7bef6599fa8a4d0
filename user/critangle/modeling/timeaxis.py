"""The time axis of a record, and the complex frequencies that synthesise it without wrap-around."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError

MAX_PERIOD = 1 << 22  # samples in one transform


@dataclass(frozen=True)
class TimeAxis:
    """`nt` samples every `dt` s from `start`, made from frequencies up to `fmax` Hz.

    The source is silent before `onset` s. Whatever arrives a period late is reduced by `leak`,
    since spectra are taken at s = damping + iω (Phinney 1965, J. Geophys. Res. 70). The period is
    `padding` records long: a longer one needs less damping, and undamping magnifies every error.
    """

    nt: int
    dt: float
    fmax: float
    start: float = 0.0
    onset: float = 0.0
    leak: float = 1e-4
    padding: float = 1.5

    @property
    def end(self) -> float:
        return self.start + (self.nt - 1) * self.dt

    @property
    def duration(self) -> float:
        """The longest travel time that the record can show, s."""
        return max(self.end - self.onset, 0.0) + self.dt

    @cached_property
    def _samples(self) -> int:
        """Samples in the period: a number with small factors only."""
        needed = self.padding * max(self.duration / self.dt, self.nt)
        if needed * max(1.0, 2 * self.fmax * self.dt) > MAX_PERIOD:
            raise InputError(
                f"the record and its pulse span more than {MAX_PERIOD} samples with padding; "
                "shorten the record or bring the pulse's length and frequency in line with dt"
            )
        odd = (1, 3, 5, 9, 15, 25, 27, 45)
        return min(n * 2 ** max(1, math.ceil(math.log2(needed / n))) for n in odd)

    @property
    def period(self) -> float:
        return self._samples * self.dt

    @property
    def damping(self) -> float:
        return -math.log(self.leak) / self.period

    @property
    def gain(self) -> float:
        """How much undamping magnifies an error at the end of the record."""
        return math.exp(self.damping * self.duration)

    @cached_property
    def s(self) -> Array:
        """The complex frequencies, 1/s."""
        count = math.ceil(self.fmax * self.period) + 1
        return self.damping + 2j * np.pi / self.period * np.arange(count)

    def traces(self, spectra: Array, beyond: int = 0) -> Array:
        """Samples [..., nt + beyond] of transforms [..., s]. Past Nyquist they truly alias."""
        nt = self.nt + beyond
        finer = 2 * (len(self.s) - 1) // self._samples + 1
        shift = np.exp(1j * self.s.imag * self.start).astype(spectra.dtype)
        damped = np.fft.irfft(spectra * shift, finer * self._samples)
        times = self.start + self.dt * np.arange(nt)
        return damped[..., : finer * nt : finer] * (finer / self.dt * np.exp(self.damping * times))
