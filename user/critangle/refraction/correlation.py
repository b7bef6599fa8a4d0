"""Arrivals that are timed by cross-correlation with their own stack.

A break read on one trace comes later as the arrival sinks into the noise, which tilts a branch.
Correlation with the branch's own stacked pulse does not, and faint traces can be stacked first.
"""

from functools import partial

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.halfcycles import BREAK_LEVEL, last_crossing, vertex
from critangle.refraction.lines import Timing
from critangle.refraction.traces import PERIOD, Traces

_LAGS = np.arange(-PERIOD, 2 * PERIOD)  # samples about a break
_FIRST_PERIOD, _WHOLE_PULSE = (np.arange(-PERIOD // 4, k * PERIOD, 2) for k in (1, 2))
_MOST_SLIP = 2.0  # periods, from one end of a branch to the other
_FAR_BETTER = 1.25  # ratio of stacked amplitudes that the pulse's change of shape does not give
_CLEAR = 6.0  # matched-filter signal-to-noise ratio at which a correlation peak can be trusted
_SUFFICIENT = 25.0  # and that beyond which more of the pulse only brings in later arrivals
DRIFT = 1 / 18  # periods by which a pulse usually changes along a branch; unmeasured in noise


def retime(traces: Traces, rows: Array, guides: list[Array], limit: Array) -> Timing | None:
    """Time the arrival that comes near one of `guides` (s) on `rows`, in order of distance.

    Samples after `limit` (s) belong to a later arrival. None if no pulse stands out of the noise.
    """
    guide = _best_guide(traces, rows, guides, limit)
    noise = traces.noise(guide, rows)
    for _ in range(2):
        in_time = np.clip((limit - guide)[:, None] / traces.dt - _LAGS, 0, 1)
        windows = traces.around(guide, _LAGS, rows) / noise[:, None] * in_time
        pilot, level = _stack(windows)
        start, crest = _first_half_cycle(pilot, 4 * level)
        if not np.isfinite(start):
            return None
        taper = _taper(pilot, start, crest, windows)
        whole = in_time[:, taper > 0.5].all(axis=1)
        if whole.sum() < 2:
            return None
        groups = _groups(windows, pilot * taper, np.flatnonzero(whole))
        if len(groups) < 2:
            return None
        signs = _polarities(windows, pilot * taper)
        stacks = np.array([signs[g] @ windows[g] / np.sqrt(len(g)) for g in groups])
        shifts, deviations = _correlate(stacks, pilot, taper)
        distances = np.abs(traces.offsets[rows])
        centres, times = (np.array([v[g].mean() for g in groups]) for v in (distances, guide))
        times += (shifts + start + _LAGS[0]) * traces.dt
        good = np.isfinite(times)
        if good.sum() < 2:
            return None
        middles = rows[[g[len(g) // 2] for g in groups]]
        timing = Timing(middles, centres, times, deviations * traces.dt, DRIFT * traces.period)
        moved = (shifts + start + _LAGS[0])[good] * traces.dt
        guide = guide + np.interp(distances, centres[good], moved)
    return timing.select(good)


def _stack_amplitude(traces: Traces, rows: Array, guide: Array, limit: Array, lags: Array) -> float:
    """How well the traces agree at these lags (samples) from the times `guide`, up to `limit`."""
    in_time = np.clip((limit - guide)[:, None] / traces.dt - lags, 0, 1)
    windows = traces.around(guide, lags, rows) * in_time
    windows /= np.sqrt((windows**2).mean(axis=1) + traces.noise(guide, rows) ** 2)[:, None]
    return float(np.linalg.norm(_polarities(windows, windows.sum(axis=0)) @ windows))


def _best_guide(traces: Traces, rows: Array, guides: list[Array], limit: Array) -> Array:
    """The guide (s) along which the traces agree best. The first is tried tilted too, since a
    line through breaks that skip a half-cycle runs across the arrival."""
    amplitude = partial(_stack_amplitude, traces, rows, limit=limit, lags=_FIRST_PERIOD)
    best, distances = max(guides, key=amplitude), np.abs(traces.offsets[rows])
    per_tilt = (distances - distances.mean()) / max(np.ptp(distances), 1e-9) * traces.period
    tilted = max((guides[0] + k * per_tilt for k in np.linspace(-0.75, 0.75, 13)), key=amplitude)
    return tilted if amplitude(tilted) > 1.05 * amplitude(best) else best


def faster_moveout(traces: Traces, rows: Array, line: Array, limit: Array) -> Array | None:
    """The times (s) of a faster line along which the traces agree far better, if there is one.

    As an arrival fades, its breaks slip to later half-cycles and their `line` comes out too slow,
    while its strong half-cycles keep the true moveout. `rows` are in order of distance.
    """
    amplitude = partial(_stack_amplitude, traces, rows, limit=limit, lags=_WHOLE_PULSE)
    distances = np.abs(traces.offsets[rows])
    along = (distances - distances[0]) / max(np.ptp(distances), 1e-9)
    most = min(_MOST_SLIP * traces.period, np.ptp(line) / 2)
    best = max((line - slip * along for slip in np.linspace(0, most, 25)), key=amplitude)
    return best if amplitude(best) > _FAR_BETTER * amplitude(line) else None


def _polarities(windows: Array, pulse: Array) -> Array:
    """-1 for a trace that plainly has the pulse reversed, otherwise 1."""
    inside = pulse != 0
    size = np.linalg.norm(windows[:, inside], axis=1) * np.linalg.norm(pulse)
    correlation = windows @ pulse / (size + 1e-300)
    return np.where((correlation < -0.6) & (np.median(correlation) > 0.6), -1.0, 1.0)


def _stack(windows: Array) -> tuple[Array, float]:
    """The mean pulse of traces that have unit noise, with none dominant; and the noise left."""
    early = (_LAGS > -PERIOD // 4) & (_LAGS < PERIOD * 3 // 4)
    weights = 1 / np.sqrt((windows[:, early] ** 2).mean(axis=1) + 1)
    weights *= _polarities(windows, weights @ windows * early) / weights.sum()
    return weights @ windows, float(np.linalg.norm(weights))


def _strength(windows: Array, pulse: Array) -> Array:
    """Matched-filter signal-to-noise ratio; noise is alike over about a quarter of a period."""
    return np.abs(windows @ pulse) / (np.linalg.norm(pulse) * np.sqrt(PERIOD / 4) + 1e-300)


def _taper(pilot: Array, start: float, crest: float, windows: Array) -> Array:
    """A taper over the first half-cycle, and over as much more as the noise makes necessary."""
    samples = np.arange(len(_LAGS))
    for end in crest + np.arange(PERIOD / 4, PERIOD, PERIOD / 8):
        taper = np.clip(
            np.minimum(samples - start + PERIOD / 2, end - samples) / (PERIOD / 8), 0, 1
        )
        if np.percentile(_strength(windows, pilot * taper), 25) > _SUFFICIENT:
            break
    return taper


def _groups(windows: Array, pulse: Array, usable: Array) -> list[Array]:
    """Runs of neighbours whose stack is clear, judged by the trend of their strength."""
    power = np.maximum(_strength(windows[usable], pulse) ** 2, 0) - 1
    trend = [np.median(power[max(i - 3, 0) : i + 4]) + 0.5 for i in range(len(power))]
    groups, first, total = [], 0, 0.0
    for index, gain in enumerate(np.maximum(trend, 0.05)):
        if (total := total + gain) > _CLEAR**2:
            groups.append(usable[first : index + 1])
            first, total = index + 1, 0.0
    if total > _CLEAR**2 / 2:
        groups.append(usable[first:])
    return groups


def _correlate(stacks: Array, pilot: Array, taper: Array) -> tuple[Array, Array]:
    """Each stack's delay behind the pilot and its deviation, in samples; NaN if it is unlike."""
    reach = PERIOD // 4
    shifts = np.arange(-reach, reach + 1)
    padded = np.pad(stacks, ((0, 0), (reach, reach)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, len(pilot), axis=1)
    size = np.sqrt(taper @ pilot**2)
    match = shifted @ (taper * pilot) / size
    correlation = match / np.sqrt(shifted**2 @ taper + 1e-300)
    rows, peak = np.arange(len(stacks)), np.clip(correlation.argmax(axis=1), 1, 2 * reach - 1)
    before, at, after = (correlation[rows, peak + k] for k in (-1, 0, 1))
    good = (at >= before) & (at >= after) & (at > 0.6)
    fraction = vertex(before, at, after)
    angular_frequency = np.sqrt(taper @ np.gradient(pilot) ** 2) / size
    deviations = np.sqrt(PERIOD / 4) / (np.maximum(match[rows, peak], 1e-9) * angular_frequency)
    return np.where(good, shifts[peak] + fraction, np.nan), deviations


def _first_half_cycle(samples: Array, level: float) -> tuple[float, float]:
    """Break and crest, in samples, of the first half-cycle above `level`; NaN for none."""
    size = np.abs(samples)
    level, inner = max(level, 0.05 * size[: PERIOD * 7 // 4].max()), size[1:-1]
    crests = 1 + np.flatnonzero((inner > level) & (inner >= size[2:]) & (inner > size[:-2]))
    for crest in crests[crests > PERIOD // 2]:
        if (rising := samples[None, : crest + 1] / samples[crest]).min() < BREAK_LEVEL:
            return float(last_crossing(rising, BREAK_LEVEL)[0]), crest
    return np.nan, np.nan
