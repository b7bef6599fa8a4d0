"""Traces that start late, as in a reduced section, and are padded with zeros."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather

_LEAD = (
    32  # samples by which the start of a recording is judged; also the least padding that counts
)
_STEADY = 3.0  # ratio of RMS within which two stretches can be the same noise


def with_noise_for_padding(gather: Gather) -> Gather:
    """The gather with each trace's padding replaced by repeats of the noise in which it starts.

    An onset detector would take the step from zeros to noise for an arrival. A trace whose zeros
    end in a real arrival, as in a synthetic without noise, stays as it is.
    """
    padded = np.flatnonzero(gather.live & ~gather.data[:, :_LEAD].any(axis=1))
    if not padded.size:
        return gather
    data = gather.data.copy()
    for row in padded:
        first, last = np.flatnonzero(data[row])[[0, -1]]
        recorded = data[row, first : last + 1]
        if count := _steady_samples(recorded):
            noise = recorded[:count].copy()
            data[row, :first] = np.pad(noise, (first, 0), "symmetric")[:first]
            after = gather.nt - last - 1
            data[row, last + 1 :] = np.pad(noise, (0, after), "symmetric")[count:]
    return gather.with_data(data)


def _steady_samples(recorded: Array) -> int:
    """How many of the first samples are noise: as weak as the quiet parts, and not growing."""
    if len(recorded) < 4 * _LEAD:
        return 0
    half = _LEAD // 2
    levels = recorded[: len(recorded) // half * half].reshape(-1, half).std(axis=1)
    quiet = np.percentile(levels, 20)
    steady = (levels < _STEADY * quiet) & (levels > quiet / _STEADY)
    halves = int(np.argmin(np.r_[steady, False]))
    return (halves - 1) * half if halves >= 2 else 0  # the last may hold the start of the arrival
