"""The breaks of one branch: as read where they are clear, and by correlation where not."""

from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.branches import Branch
from critangle.refraction.correlation import DRIFT, faster_moveout, retime
from critangle.refraction.halfcycles import SURE, HalfCycles
from critangle.refraction.lines import Timing, fit_line
from critangle.refraction.traces import Traces

_LEAST_TO_SLIP = 5  # breaks; fewer cannot show a moveout of their own
CLEAR = 10.0  # height of a first half-cycle, in noise deviations, that is timed as it is


def time_branch(
    traces: Traces, breaks: HalfCycles, rows: Array, branch: Branch, limit: Array
) -> Timing | None:
    """Time `branch` on `rows`, in order of distance. A later arrival begins at `limit` (s)."""
    own, line = _in_phase(traces, breaks, rows, branch)
    if (
        own.sum() > _LEAST_TO_SLIP
        and (faster := faster_moveout(traces, rows, line, limit)) is not None
    ):
        # The nearest breaks are the strongest, and so the likeliest to be on the first half-cycle.
        late = breaks.times[rows] - faster
        line = faster + np.median(late[own][: own.sum() // 3])
        own = np.abs(breaks.times[rows] - line) < traces.period / 5
        branch_times = line
    else:
        branch_times = branch.times(np.abs(traces.offsets[rows]))
    read = _as_read(traces, breaks, rows[own], limit[own]) if own.any() else None
    heights = np.where(own, np.abs(breaks.heights[rows]), 0)
    ratios = np.r_[_signal_to_noise(traces, breaks, rows[own]), heights[~own]]
    if len(rows) < 4 or np.percentile(ratios, 35) > CLEAR:
        return read
    distances = np.abs(traces.offsets[rows])
    guides = [line, branch_times]
    if own.any():
        departures = (breaks.times[rows] - guides[0])[own]
        guides.append(guides[0] + np.interp(distances, distances[own], departures))
    stacked = retime(traces, rows, guides, limit)
    if stacked is None or read is None:
        return read if (heights > SURE).any() else stacked
    stacked = _with_uncorrelated(stacked, read.select(heights[own] > SURE), traces.period)
    first, second = (fit_line(timing, traces.period) for timing in (read, stacked))
    if not (first and second):
        return stacked if second else read
    # Where the pulse differs from trace to trace, correlation is no better.
    allowance = 1.5 if len(first.timing.rows) < 0.6 * len(rows) else 0.8
    return stacked if second.slowness_sd < allowance * first.slowness_sd else read


def _signal_to_noise(traces: Traces, breaks: HalfCycles, rows: Array) -> Array:
    """The first half-cycles' heights over each trace's own noise."""
    crests = traces.around(breaks.crests[rows], np.zeros(1), rows)[:, 0]
    return np.abs(crests) / traces.noise(breaks.times[rows], rows) + 1e-9


def _as_read(traces: Traces, breaks: HalfCycles, rows: Array, limit: Array) -> Timing:
    """The breaks of single traces. As the first half-cycle widens, its break lags the onset."""
    times, widths = breaks.times[rows], (breaks.crests - breaks.times)[rows]
    width, third = np.median(widths), max(len(rows) // 3, 1)
    drift = 0.5 * (np.median(widths[-third:]) - np.median(widths[:third]))
    overlapped = np.clip(1 - (limit - times) / (2 * width), 0, 1)
    ratios = _signal_to_noise(traces, breaks, rows)
    deviations = width * np.hypot(1 / ratios, 0.4 * overlapped)
    drift = np.hypot(drift, DRIFT * traces.period * np.mean(ratios < CLEAR))
    return Timing(rows, np.abs(traces.offsets[rows]), times, deviations, float(drift))


def _with_uncorrelated(stacked: Timing, sure: Timing, period: float) -> Timing:
    """The correlated times, and the sure breaks of traces too unlike the rest to correlate."""
    common, ours, theirs = np.intersect1d(stacked.rows, sure.rows, return_indices=True)
    if len(common) < 3:
        return stacked
    lags = stacked.times[ours] - sure.times[theirs]
    wrong = common[np.abs(lags - np.median(lags)) > period / 3]
    stacked = stacked.select(~np.isin(stacked.rows, wrong))
    more = replace(sure, times=sure.times + np.median(lags))
    return stacked.joined(more.select(~np.isin(sure.rows, stacked.rows)))


def _in_phase(
    traces: Traces, breaks: HalfCycles, rows: Array, branch: Branch
) -> tuple[Array, Array]:
    """Mask of the `rows` whose break is on the branch's own half-cycle, and its line (s).

    A sure break of the branch's polarity belongs to it though the ground has moved it off the line.
    One of the other polarity is a reversed geophone if on time, and otherwise another half-cycle.
    """
    own, heights = branch.members[rows], np.nan_to_num(breaks.heights[rows])
    distances, times = np.abs(traces.offsets[rows]), breaks.times[rows]
    alike = heights * np.clip(heights[own], -CLEAR, CLEAR).sum() > 0
    if np.unique(distances[own & alike]).size < 3:
        return own, branch.times(distances)
    line = np.polyval(np.polyfit(distances[own & alike], times[own & alike], 1), distances)
    residuals = (times - line) / traces.period
    kept = alike & (own | (np.abs(heights) > SURE) & (residuals > -0.75) & (residuals < 0.35))
    residuals -= np.interp(distances, distances[kept], residuals[kept])
    return kept | own & (np.abs(residuals) < 1 / 8), line
