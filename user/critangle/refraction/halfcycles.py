"""The half-cycles of traces, each a candidate for the first arrival."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction import tuning
from critangle.refraction.traces import Traces
from critangle.refraction.tuning import PERIOD


@dataclass(frozen=True, eq=False)
class HalfCycles:
    """Their breaks and crests (s), and their signed heights in noise deviations.

    `strengths` is the greatest height within 3/4 of a period after the crest.
    """

    times: Array
    crests: Array
    heights: Array
    strengths: Array

    def select(self, which: Array) -> "HalfCycles":
        """Those with these indices; -1 gives NaN."""
        return HalfCycles(*(np.append(values, np.nan)[which] for values in vars(self).values()))

    @property
    def widths(self) -> Array:
        """From break to crest, s."""
        return self.crests - self.times

    @property
    def scores(self) -> Array:
        """How much each looks like the start of an arrival: about 1 if clear, negative if noise."""
        arrival = np.tanh(np.log(self.strengths / tuning.DETECTABLE + 1e-30) / 0.8)
        return arrival * np.minimum(np.abs(self.heights) / 3, 1) - 0.15

    @property
    def certainty(self) -> Array:
        """From 0 for one that may be noise to 1 for one that cannot be."""
        return np.clip((np.abs(self.heights) - 3.5) / 4.5, 0, 1)


def half_cycles(traces: Traces) -> tuple[Array, HalfCycles]:
    """Every run of one sign, in order of time: its trace, and itself."""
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
    shape = windows / top[:, None]
    breaks = crests - PERIOD + last_crossing(shape[:, : PERIOD + 1], tuning.BREAK_LEVEL)
    before, at, after = shape[:, PERIOD - 1 : PERIOD + 2].T  # a parabola through them has the crest
    peaks = crests + 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-9)
    times, peaks = (traces.start + traces.dt * samples for samples in (breaks, peaks))
    following = np.abs(windows[:, PERIOD : PERIOD * 7 // 4]).max(axis=1)
    flight = np.abs(traces.offsets[rows]) / tuning.SOUND_SPEED
    airborne = np.abs(times - flight) < traces.period / 2 + tuning.SOUND_RANGE * flight
    precursor = np.where(
        airborne,
        tuning.AIR_WAVE * np.abs(windows[:, PERIOD:]).max(axis=1),
        tuning.RINGING * following,
    )
    burst = air_wave_height(traces, rows, times)
    precursor = np.where(np.abs(top) < burst, burst, precursor)
    noise = traces.noise_rms[rows, np.clip(breaks - PERIOD / 8, 0, None).astype(int)]
    noise = np.hypot(noise, np.minimum(2 * (noise - traces.floor), tuning.CREW_NOISE))
    return rows, HalfCycles(times, peaks, top / np.hypot(noise, precursor), following / noise)


def air_wave_height(traces: Traces, rows: Array, times: Array) -> Array:
    """How high the air wave may be on these `rows` at these times (s); 0 where there is none."""
    flight = np.abs(traces.offsets[rows]) / tuning.SOUND_SPEED
    begun = times > (1 - tuning.SOUND_RANGE) * flight - traces.period / 8
    return _air_burst(traces)[rows] * (begun & (times < flight + traces.period))


def _air_burst(traces: Traces) -> Array:
    """Each trace's peak in a high-frequency burst at the speed of sound; 0 for none."""
    rows, lags = np.arange(len(traces.offsets)), np.arange(-PERIOD // 8, PERIOD // 8 + 1)
    flight = np.abs(traces.offsets) / tuning.SOUND_SPEED
    high = np.abs(traces.sharp - traces.data)
    after = traces.start + traces.dt * np.arange(high.shape[1]) - flight[:, None]
    slack = tuning.SOUND_RANGE * flight[:, None]
    possible = (after > -slack) & (after < slack + traces.period / 4)
    centres = traces.start + traces.dt * (high * possible).argmax(axis=1)
    sharp, smooth = traces.around(centres, lags, sharp=True), traces.around(centres, lags)
    removed, kept = (np.sqrt(np.mean(v**2, axis=1)) for v in (sharp - smooth, smooth))
    # White noise is about twice as strong before smoothing.
    found = possible.any(axis=1) & (
        removed > tuning.HIGH_PITCH * kept + 5 * traces.noise(centres, rows)
    )
    return found * np.abs(sharp).max(axis=1)


def is_sound_speed(velocity: Array | float) -> Array:
    return np.abs(np.asarray(velocity) / tuning.SOUND_SPEED - 1) < tuning.SOUND_RANGE


def last_crossing(rising: Array, level: Array | float) -> Array:
    """The fractional sample at which each row last rises through `level`."""
    level, each = level + np.zeros(len(rising)), np.arange(len(rising))
    last = rising.shape[1] - 2 - (rising[:, -2::-1] < level[:, None]).argmax(axis=1)
    below, above = rising[each, last], rising[each, last + 1]
    return last + np.clip((level - below) / (above - below + 1e-12), 0, 1)
