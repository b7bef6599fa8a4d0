"""The part of a long record that is worth drawing."""

from collections.abc import Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather

_ENERGY = 0.8  # the share of a trace's energy that must be shown
_TRACES = 90  # percent of the traces for which that must hold; the rest may be only noise
_NOISE = 3 / 0.6745  # three standard deviations, in medians of the absolute amplitude
_MARGIN = 1.1  # the window is this much longer than that
_WORTH_CUTTING = 0.5  # a window longer than this share of the record is not worth losing the rest
_FEWEST_SAMPLES = 500  # a shorter record has a pixel for every sample, and shows well whole


def time_window(gathers: Sequence[Gather], marks: Sequence[Array]) -> tuple[float, float] | None:
    """The times (s) that hold the arrivals and the `marks`; None if the whole record should show.

    A seismograph is often left to record for many times as long as the waves take to cross the
    spread, and may start long before the shot.
    """
    if max(gather.nt for gather in gathers) < _FEWEST_SAMPLES:
        return None
    first, last = min(g.start for g in gathers), max(g.times[-1] for g in gathers)
    times = np.concatenate([[], *marks])
    times = times[np.isfinite(times)]
    end = _MARGIN * np.max([*map(_end_of_arrivals, gathers), *times])
    start = max(first, np.min([-0.05 * end, *times]))
    return (start, min(end, last)) if 0 < end - start < _WORTH_CUTTING * (last - first) else None


def _end_of_arrivals(gather: Gather) -> float:
    """The time (s) by which most traces have had most of their energy above the noise."""
    data = gather.data[gather.live].astype(float)
    size = np.abs(data - np.median(data, axis=1, keepdims=True))
    above = np.maximum(size - _NOISE * np.median(size, axis=1, keepdims=True), 0)
    energy = np.cumsum(above[above.any(axis=1)] ** 2, axis=1)
    if not len(energy):
        return float(gather.times[-1])
    ends = gather.times[np.argmax(energy >= _ENERGY * energy[:, -1:], axis=1)]
    return float(np.percentile(ends, _TRACES))
