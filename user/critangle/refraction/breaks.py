"""The first breaks of one gather: which half-cycle comes first, and when it begins."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.processing.signal import centred, sample_at
from critangle.refraction import tuning
from critangle.refraction.halfcycles import HalfCycles, last_crossing
from critangle.refraction.stacking import stacked_with_neighbours
from critangle.refraction.traces import Traces, condition, dominant_period
from critangle.refraction.tracking import follow, nearest
from critangle.refraction.tuning import PERIOD


@dataclass(frozen=True, eq=False)
class FirstArrivals:
    """The `first` half-cycle of each of `traces`, as found on their `stacked` copies."""

    traces: Traces
    stacked: Traces
    first: HalfCycles

    def guided(self, times: Array, scatter: float, polarity: Array) -> "FirstArrivals":
        """The arrivals sought again near predicted `times` (s), which have this `scatter` (s)."""
        deviation = float(np.hypot(tuning.GUIDE_SD * self.traces.period, scatter))
        stacked = stacked_with_neighbours(self.traces, times, deviation)
        return FirstArrivals(self.traces, stacked, nearest(stacked, times, deviation, polarity))

    def onsets(self) -> Array:
        """When each first half-cycle leaves the noise, and the deviation of that (s); NaN for none.

        A low level is used where the noise allows, since near the source the first arrival is
        small and runs into slower waves of the same sign.
        """
        traces, first, rows = self.traces, self.first, np.arange(len(self.first.times))
        found = np.isfinite(first.times)
        breaks, crests = np.nan_to_num(first.times), np.nan_to_num(first.crests)
        lags = np.arange(-PERIOD * 3 // 2, 1)
        rising = self.stacked.around(crests, lags, sharp=True)
        height = np.abs(rising[:, -3:].mean(axis=1)) + 1e-30
        rising *= (np.sign(np.nan_to_num(first.heights)) / height)[:, None]
        before = self.stacked.around(breaks, np.arange(-PERIOD, -PERIOD // 4), sharp=True)
        level = tuning.ONSET_NOISE * np.sqrt(np.mean(before**2, axis=1)) / height
        crossing = last_crossing(rising, np.clip(level, tuning.ONSET_LEVEL, tuning.BREAK_LEVEL))
        # Drift can keep a trace above a low level long before the arrival.
        times = np.maximum(crests + (crossing + lags[0]) * traces.dt, breaks - traces.period / 4)
        signal = np.sqrt(np.mean(traces.around(breaks, np.arange(PERIOD)) ** 2, axis=1))
        noise = traces.noise(breaks, rows)
        found &= signal > tuning.LEAST_SIGNAL * noise
        # The noise just before the break may be greater than on the whole, as after a P wave.
        lead = traces.around(breaks, np.arange(-2 * PERIOD, -PERIOD // 4))
        ratio = signal / np.maximum(noise, np.sqrt(np.mean(lead**2, axis=1))) + 1e-9
        # Noise moves a sine wave's phase by about its relative amplitude, in radians.
        by_noise = np.hypot(1 / ratio, 1 / first.heights) / (2 * np.pi)
        deviations = traces.period * np.hypot(tuning.ONSET_SD, by_noise)
        return np.where(found, [times, deviations], np.nan)


def noise_floor(mode: str) -> float:
    if mode not in tuning.FLOORS:
        raise InputError(f"first breaks cannot measure mode={mode}; use mode=pp or mode=sh")
    return tuning.FLOORS[mode]


def first_arrivals(gather: Gather, floor: float, period: float | None = None) -> FirstArrivals:
    """Those of a gather's live traces. Their `period` (s) is measured unless it is given."""
    traces = condition(_normalised(gather), period or arrival_period(gather, floor), floor)
    found = FirstArrivals(traces, traces, follow(traces))
    for _ in range(2):
        known = np.flatnonzero(np.isfinite(found.first.times))
        if known.size < 3:
            break
        known = known[np.argsort(traces.offsets[known], kind="stable")]
        guide = np.interp(traces.offsets, traces.offsets[known], found.first.times[known])
        stacked = stacked_with_neighbours(traces, guide, traces.period / 4)
        found = FirstArrivals(traces, stacked, follow(stacked))
        if not (np.abs(found.first.times - guide) > traces.period / 4).any():
            break
    return found


def arrival_period(gather: Gather, floor: float) -> float:
    """The period (s) of the first arrivals, which is shorter than that of the surface waves."""
    live = _normalised(gather)
    traces = condition(live, dominant_period(live.data, live.dt), floor)
    times = follow(traces).times
    in_ground = np.abs(times - np.abs(live.offsets) / tuning.SOUND_SPEED) > traces.period / 4
    # The air wave has a frequency of its own.
    if (found := in_ground if in_ground.sum() > 2 else np.isfinite(times)).sum() < 3:
        return traces.period
    length = max(round(1.5 * traces.period / live.dt), 8)
    first = np.round((times[found] - live.start) / live.dt - length / 4)
    early = sample_at(live.data[found], first[:, None] + np.arange(length))
    period = dominant_period(early * np.hanning(length), live.dt)
    return float(np.clip(period, traces.period / 3, 1.5 * traces.period))


def _normalised(gather: Gather) -> Gather:
    live = gather.select(gather.live)
    data = centred(live)
    return live.with_data(data / np.abs(data).max(axis=1, keepdims=True))
