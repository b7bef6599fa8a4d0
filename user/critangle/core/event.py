"""The user's rough description of a reflection."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_positive


@dataclass(frozen=True, eq=False)
class Event:
    """A reflection, as read roughly off a plot: it lies near delay + sqrt(t0² + (x/v)²).

    Parameters
    ----------
    t0 : float
        The two-way time at zero offset (s). It may be 10% wrong.
    v : float
        The moveout velocity (m/s). It may be 10% wrong.
    delay : float
        Roughly when the source pulse peaks (s).
    picks : array, optional
        Rows of offset and recorded time, which take the hyperbola's place; see `from_picks`.

    Examples
    --------
    >>> import critangle as ca
    >>> ca.Event(t0=0.04, v=1000, delay=0.01).times([0, 30]).round(3).tolist()
    [0.05, 0.06]
    """

    t0: float
    v: float
    delay: float = 0.0
    picks: Array | None = None

    def __post_init__(self) -> None:
        require_positive(t0=self.t0, v=self.v)

    @classmethod
    def named(cls, t0: float | None, v: float | None, delay: float = 0.0) -> "Event | None":
        """The event that the keys `t0=` and `v=` name; None if neither is given."""
        if t0 is not None and v is not None:
            return cls(t0, v, delay)
        if t0 is not None or v is not None:
            missing = "v= with t0=" if v is None else "t0= with v="
            raise InputError(f"a parameter is missing; give {missing}")
        return None

    @classmethod
    def from_picks(cls, offsets: Array, times: Array, delay: float = 0.0) -> "Event":
        """The event through picked times; t0 and v are those of the best-fitting hyperbola."""
        known = np.isfinite(offsets) & np.isfinite(times)
        offsets, times = offsets[known], times[known]
        if np.unique(np.abs(offsets)).size < 2:
            raise InputError("times= needs picks at two or more offsets")
        slope, intercept = np.polyfit(offsets**2, (times - delay) ** 2, 1)
        if slope <= 0 or intercept <= 0:
            raise InputError("the picks in times= do not follow a reflection; check their units")
        picks = np.column_stack([offsets, times])[np.argsort(offsets)]
        return cls(float(np.sqrt(intercept)), float(slope**-0.5), delay, picks)

    def times(self, offsets: Array) -> Array:
        """Rough arrival times (s) at signed offsets (m)."""
        if self.picks is None:
            return self._hyperbola(offsets)
        picked, times = self.picks.T
        departure = times - self._hyperbola(picked)
        if picked[0] * picked[-1] >= 0:  # picks on one side serve both
            order = np.argsort(np.abs(picked))
            picked, departure, offsets = np.abs(picked)[order], departure[order], np.abs(offsets)
        return self._hyperbola(offsets) + np.interp(offsets, picked, departure)

    def _hyperbola(self, offsets: Array) -> Array:
        return self.delay + np.hypot(self.t0, np.asarray(offsets) / self.v)
