"""Arrivals that are timed by the likeness of neighbouring traces.

A break read on one trace comes later as the arrival sinks into the noise, which tilts a branch.
Correlation with the branch's own stacked pulse does not, and faint traces can be stacked first.
"""

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.halfcycles import SHARE
from critangle.refraction.lines import Timing
from critangle.refraction.traces import PERIOD, Traces

_LAGS = np.arange(-PERIOD, 2 * PERIOD)  # samples about a break
_CLEAR = 6.0  # matched-filter signal-to-noise ratio at which a correlation peak can be trusted
_AMPLE = 25.0  # and that beyond which more of the pulse only brings in later arrivals
_DRIFT = 1 / 25  # periods by which a pulse usually changes along a branch; unmeasured in noise


def retime(traces: Traces, rows: Array, guides: list[Array], limit: Array) -> Timing | None:
    """Time the arrival that comes near one of `guides` (s) on `rows`, in order of distance.

    Samples after `limit` (s) belong to a later arrival. None if no pulse stands out of the noise.
    """
    guide = _best_guide(traces, rows, guides, limit)
    noise = traces.noise(guide, rows)
    for _ in range(2):
        clear = np.clip((limit - guide)[:, None] / traces.dt - _LAGS, 0, 1)
        pieces = traces.around(guide, _LAGS, rows) / noise[:, None] * clear
        pilot, level = _stack(pieces)
        start, crest = _first_swing(pilot, 4 * level)
        if not np.isfinite(start):
            return None
        window = _window(pilot, start, crest, pieces)
        whole = clear[:, window > 0.5].all(axis=1)
        if whole.sum() < 2:
            return None
        groups = _groups(pieces, pilot * window, np.flatnonzero(whole))
        if len(groups) < 2:
            return None
        signs = _polarities(pieces, pilot * window)
        stacks = np.array([signs[g] @ pieces[g] / np.sqrt(len(g)) for g in groups])
        shifts, deviations = _correlate(stacks, pilot, window)
        distances = np.abs(traces.offsets[rows])
        centres, times = (np.array([v[g].mean() for g in groups]) for v in (distances, guide))
        times += (shifts + start + _LAGS[0]) * traces.dt
        good = np.isfinite(times)
        if good.sum() < 2:
            return None
        middles = rows[[g[len(g) // 2] for g in groups]]
        timing = Timing(middles, centres, times, deviations * traces.dt, _DRIFT * traces.period)
        moved = (shifts + start + _LAGS[0])[good] * traces.dt
        guide = guide + np.interp(distances, centres[good], moved)
    return timing.select(good)


def _best_guide(traces: Traces, rows: Array, guides: list[Array], limit: Array) -> Array:
    """The guide (s) along which the traces agree best. The first is tried tilted too, since a
    line through breaks that skip a swing runs across the arrival."""
    lags = np.arange(-PERIOD // 4, PERIOD, 2)
    noise = traces.noise(guides[0], rows)

    def agreement(guide: Array) -> float:
        clear = np.clip((limit - guide)[:, None] / traces.dt - lags, 0, 1)
        pieces = traces.around(guide, lags, rows) * clear
        pieces /= np.sqrt((pieces**2).mean(axis=1) + noise**2)[:, None]
        return float(np.linalg.norm(_polarities(pieces, pieces.sum(axis=0)) @ pieces))

    best, distances = max(guides, key=agreement), np.abs(traces.offsets[rows])
    lever = (distances - distances.mean()) / max(np.ptp(distances), 1e-9) * traces.period
    tilted = max((guides[0] + tilt * lever for tilt in np.linspace(-0.75, 0.75, 13)), key=agreement)
    return tilted if agreement(tilted) > 1.05 * agreement(best) else best


def _polarities(pieces: Array, pulse: Array) -> Array:
    """-1 for a trace that plainly has the pulse reversed, otherwise 1."""
    inside = pulse != 0
    size = np.linalg.norm(pieces[:, inside], axis=1) * np.linalg.norm(pulse)
    likeness = pieces @ pulse / (size + 1e-300)
    return np.where((likeness < -0.6) & (np.median(likeness) > 0.6), -1.0, 1.0)


def _stack(pieces: Array) -> tuple[Array, float]:
    """The mean pulse of traces that have unit noise, with none dominant; and the noise left."""
    early = (_LAGS > -PERIOD // 4) & (_LAGS < PERIOD * 3 // 4)
    weights = 1 / np.sqrt((pieces[:, early] ** 2).mean(axis=1) + 1)
    weights *= _polarities(pieces, weights @ pieces * early) / weights.sum()
    return weights @ pieces, float(np.linalg.norm(weights))


def _strength(pieces: Array, pulse: Array) -> Array:
    """Matched-filter signal-to-noise ratio; noise is alike over about a quarter of a period."""
    return np.abs(pieces @ pulse) / (np.linalg.norm(pulse) * np.sqrt(PERIOD / 4) + 1e-300)


def _window(pilot: Array, start: float, crest: float, pieces: Array) -> Array:
    """A taper over the first swing, and over as much more as the noise makes necessary."""
    samples = np.arange(len(_LAGS))
    for end in crest + np.arange(PERIOD / 4, PERIOD, PERIOD / 8):
        window = np.clip(
            np.minimum(samples - start + PERIOD / 2, end - samples) / (PERIOD / 8), 0, 1
        )
        if np.percentile(_strength(pieces, pilot * window), 25) > _AMPLE:
            break
    return window


def _groups(pieces: Array, pulse: Array, usable: Array) -> list[Array]:
    """Runs of neighbours whose stack is clear, judged by the trend of their strength."""
    power = np.maximum(_strength(pieces[usable], pulse) ** 2, 0) - 1
    trend = [np.median(power[max(i - 3, 0) : i + 4]) + 0.5 for i in range(len(power))]
    groups, first, total = [], 0, 0.0
    for index, gain in enumerate(np.maximum(trend, 0.05)):
        if (total := total + gain) > _CLEAR**2:
            groups.append(usable[first : index + 1])
            first, total = index + 1, 0.0
    if total > _CLEAR**2 / 2:
        groups.append(usable[first:])
    return groups


def _correlate(stacks: Array, pilot: Array, window: Array) -> tuple[Array, Array]:
    """Each stack's delay behind the pilot and its deviation, in samples; NaN if it is unlike."""
    reach = PERIOD // 4
    shifts = np.arange(-reach, reach + 1)
    padded = np.pad(stacks, ((0, 0), (reach, reach)))
    slid = np.lib.stride_tricks.sliding_window_view(padded, len(pilot), axis=1)
    size = np.sqrt(window @ pilot**2)
    match = slid @ (window * pilot) / size
    likeness = match / np.sqrt(slid**2 @ window + 1e-300)
    rows, peak = np.arange(len(stacks)), np.clip(likeness.argmax(axis=1), 1, 2 * reach - 1)
    before, at, after = (likeness[rows, peak + k] for k in (-1, 0, 1))
    good = (at >= before) & (at >= after) & (at > 0.6)
    fraction = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-12)
    steepness = np.sqrt(window @ np.gradient(pilot) ** 2) / size
    deviations = np.sqrt(PERIOD / 4) / (np.maximum(match[rows, peak], 1e-9) * steepness)
    return np.where(good, shifts[peak] + fraction, np.nan), deviations


def _first_swing(samples: Array, level: float) -> tuple[float, float]:
    """Break and crest, in samples, of the first swing above `level`; NaN for none."""
    size = np.abs(samples)
    level, inner = max(level, 0.05 * size[: PERIOD * 7 // 4].max()), size[1:-1]
    crests = 1 + np.flatnonzero((inner > level) & (inner >= size[2:]) & (inner > size[:-2]))
    for crest in crests[crests > PERIOD // 2]:
        swing = samples[: crest + 1] / samples[crest]
        for last in np.flatnonzero(swing < SHARE)[-1:]:
            return last + (SHARE - swing[last]) / (swing[last + 1] - swing[last]), crest
    return np.nan, np.nan
