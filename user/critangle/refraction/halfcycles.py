"""Automatic first breaks: the first swing of each trace, followed from the source outward.

Every swing is scored as a first arrival, and one path through all the traces takes the best, so
that a noisy trace leans on its neighbours for both time and polarity. The break is at a fixed share
of the swing's height, so it does not come later as the arrival fades.
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import centred, sample_at
from critangle.refraction.traces import (
    PERIOD,
    Traces,
    condition,
    dominant_period,
)

FLOOR = 2e-4  # of a trace's peak: the least noise, for modelled data
SHARE = 0.25  # of the first swing's height
_SOUND = 340.0  # m/s, to 5%
_RIPPLE, _AIR = 0.012, 0.025  # shares of the swing that follows
_BURSTS = 1e-3  # of a trace's peak
_MOST_CELLS = 300
_FULL_SPREAD = 48  # more traces than this say the same, and must not outvote the costs below
# A clear first swing scores about 1. The path pays for a period's step out of line, for a change of
# polarity, and for passing over a clear swing.
_STEP, _FLIP, _PASSED = 3.0, 0.5, 2.0


@dataclass(frozen=True, eq=False)
class Swings:
    """Half-cycles: their breaks and crests (s), and signed heights in noise deviations."""

    times: Array
    crests: Array
    heights: Array

    def select(self, which: Array) -> "Swings":
        """The swings with these indices; -1 gives NaN."""
        return Swings(*(np.append(values, np.nan)[which] for values in vars(self).values()))


def first_breaks(gather: Gather, floor: float = FLOOR) -> tuple[Traces, Swings]:
    """The conditioned live traces of a gather, and the first swing of each; NaN for none."""
    live = gather.select(gather.live)
    data = centred(live)
    live = live.with_data(data / np.abs(data).max(axis=1, keepdims=True))
    traces = condition(live, dominant_period(live.data, live.dt), floor)
    breaks = _follow(traces)
    if (shown := np.isfinite(breaks.times)).sum() < 3:
        return traces, breaks
    # The record's own period is that of its surface waves; the first arrivals' is shorter.
    length = max(round(1.5 * traces.period / live.dt), 8)
    first = np.round((breaks.times[shown] - live.start) / live.dt - length / 4)
    early = sample_at(live.data[shown], first[:, None] + np.arange(length))
    period = dominant_period(early * np.hanning(length), live.dt)
    traces = condition(live, np.clip(period, traces.period / 3, 1.5 * traces.period), floor)
    return traces, _follow(traces)


def _swings(traces: Traces) -> tuple[Array, Swings, Array]:
    """Every run of one sign: its trace, itself, and the height of the arrival that it begins."""
    data, length = traces.data, traces.data.shape[1]
    size = np.abs(data)
    turns = np.diff(data > 0, axis=1, prepend=data[:, :1] <= 0).ravel()
    tops = np.maximum.reduceat(size.ravel(), np.flatnonzero(turns))
    runs = np.cumsum(turns) - 1
    at_top = np.flatnonzero(size.ravel() == tops[runs])
    rows, crests = np.divmod(at_top[np.diff(runs[at_top], prepend=-1) > 0], length)
    rows, crests = (v[size[rows, crests] > 0] for v in (rows, crests))
    padded = np.pad(data, ((0, 0), (PERIOD, PERIOD)))
    windows = padded[rows[:, None], crests[:, None] + np.arange(2 * PERIOD + 1)]
    top = windows[:, PERIOD]
    shape, each = windows / top[:, None], np.arange(len(rows))
    last = PERIOD - 1 - (shape[:, PERIOD - 1 :: -1] < SHARE).argmax(axis=1)
    below, above = shape[each, last], shape[each, last + 1]
    breaks = crests - PERIOD + last + np.clip((SHARE - below) / (above - below + 1e-12), 0, 1)
    before, at, after = shape[:, PERIOD - 1 : PERIOD + 2].T
    peaks = crests + 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-9)
    onset = np.clip(breaks - PERIOD / 8, 0, None).astype(int)
    following = np.abs(windows[:, PERIOD : PERIOD * 7 // 4]).max(axis=1)
    times, peaks = (traces.start + traces.dt * samples for samples in (breaks, peaks))
    # A ripple just ahead of a far greater swing comes of the recorder's filter, or through the air.
    flight = np.abs(traces.offsets[rows]) / _SOUND
    airborne = np.abs(times - flight) < traces.period / 2 + 0.05 * flight
    ripple = np.where(airborne, _AIR * np.abs(windows[:, PERIOD:]).max(axis=1), _RIPPLE * following)
    # Very faint noise is the crew's own, and comes in bursts.
    din = traces.din[rows, onset]
    bursts = np.minimum(2 * (din - traces.floor), _BURSTS)
    noise = np.sqrt(din**2 + bursts**2 + ripple**2)
    return rows, Swings(times, peaks, top / noise), following / np.hypot(din, bursts)


def _possible(traces: Traces, rows: Array, times: Array) -> Array:
    """Not the trigger's own pulse on distant channels, nor noise from before the shot."""
    distances = np.abs(traces.offsets)
    nearest = np.abs(traces.data[np.argsort(distances)[:3]])
    loud = np.sort((nearest > 0.3).argmax(axis=1))[:2].max()
    shot = min(traces.start + traces.dt * (loud - PERIOD / 2), 0.0)  # before 0 if triggered late
    far = distances[rows] > 0.25 * distances.max()
    begun = (times < traces.start + traces.dt) & (distances[rows] > 1.1 * distances.min())
    return ~begun & (times > shot + traces.period * np.where(far, 1 / 8, -1 / 4))


def _follow(traces: Traces) -> Swings:
    """The swings on the best path to each side of the source."""
    owners, swings, arrivals = _swings(traces)
    wanted = np.flatnonzero(_possible(traces, owners, swings.times) & (arrivals > 2.5))
    owners, swings, arrivals = owners[wanted], swings.select(wanted), arrivals[wanted]
    chosen = np.full(len(traces.offsets), -1)
    if not wanted.size:
        return swings.select(chosen)
    heights = np.abs(swings.heights)
    scores = np.tanh(np.log(arrivals / 2.5) / 0.8) * np.minimum(heights / 3, 1) - 0.15
    width = max(traces.period / 8, np.ptp(swings.times) / _MOST_CELLS)
    cells = ((swings.times - swings.times.min()) / width).astype(int)
    shape = len(traces.offsets), cells.max() + 1
    # Where swings share a cell, the first clear one stands for it.
    order = np.lexsort((-swings.times, np.minimum(heights, 6)))
    held, clear = np.full(shape, -1), np.zeros(shape)
    held[owners[order], cells[order]] = order
    held[scores[held] <= 0] = -1
    np.maximum.at(clear, (owners, cells), np.clip((heights - 3.5) / 4.5, 0, 1))
    passed = np.maximum.accumulate(np.pad(clear, ((0, 0), (1, 0)))[:, :-1], axis=1)
    centres = swings.times.min() + width * (np.arange(shape[1]) + 0.5)
    gains = np.where(held >= 0, scores[held], 0) - _PASSED * passed
    times = np.where(held >= 0, swings.times[held], centres) / traces.period
    signs = np.where(held >= 0, np.sign(swings.heights[held]), 0)
    for side in (traces.offsets >= 0, traces.offsets < 0):
        rows = np.flatnonzero(side)[np.argsort(np.abs(traces.offsets[side]), kind="stable")]
        if rows.size:
            distances = np.abs(traces.offsets[rows])
            slack = max(1 / 16, width / traces.period / 2)
            weight = min(_FULL_SPREAD / len(rows), 1)
            chosen[rows] = held[
                rows, _path(weight * gains[rows], times[rows], signs[rows], distances, slack)
            ]
    return swings.select(chosen)


def _path(gains: Array, times: Array, signs: Array, distances: Array, slack: float) -> Array:
    """The cell of each trace on the path of highest score, by dynamic programming.

    Where velocity rises with depth, the next break is no earlier than this one and no later than
    the present slope foretells. Each path remembers its slope, as a point that trails behind it,
    and its polarity. Times are in periods.
    """
    cells = np.arange(gains.shape[1])
    total, polarity = gains[0], signs[0]
    behind, trailing = np.zeros(len(cells)), np.minimum(times[0], 0) - 0.5
    choices = []
    for row in range(1, len(gains)):
        here, then = distances[row - 1], times[row - 1]
        slope = np.maximum(then - trailing, 0) / np.maximum(here - behind, 1e-9 * distances[-1])
        steps = times[row][:, None] - then
        excess = np.maximum(-2 * steps, steps - slope * (distances[row] - here)) - slack
        flips = np.maximum(-signs[row][:, None] * polarity, 0)
        options = total - _STEP * np.maximum(excess, 0) - _FLIP * flips
        best = options.argmax(axis=1)
        total = options[cells, best] + gains[row]
        polarity = polarity[best] + 0.3 * np.abs(signs[row]) * (signs[row] - polarity[best])
        behind, trailing = (
            0.7 * old[best] + 0.3 * new for old, new in ((behind, here), (trailing, then[best]))
        )
        choices.append(best)
    path = [int(total.argmax())]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.array(path[::-1])
