"""Following a reflection across a gather from a rough hyperbola.

Past the critical angle the pulse's phase turns, so peaks and zero crossings drift off the arrival
time. The envelope does not. Traces are therefore stacked only with their near neighbours, as
analytic signals, and it is the stack's envelope that is followed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.processing.signal import (
    along,
    centred,
    dominant_frequency,
    running_mean,
    signal_power,
    tukey,
)

SLACK = 0.13  # of t0 and v, a little over the promised tenth
_SCAN_TRACES = 160
_SCAN_STEPS = 120


@dataclass(frozen=True, eq=False)
class Track:
    """An event as found in the data.

    `times` (s) are its envelope's peak on every trace, `event` the hyperbola nearest to them and
    `period` (s) its dominant one. `phase` (degrees) is the pulse's on each trace, and `coherence`
    the share of its energy that neighbouring traces have in common: near 1, or 0 for noise.
    """

    times: Array
    event: Event
    period: float
    phase: Array
    coherence: float

    @property
    def clear(self) -> bool:
        return self.coherence > 0.35


def track_event(gather: Gather, event: Event) -> Track:
    """The reflection whose t0 and v are within about 10% of the event's, or near its picks."""
    rough = event.times(gather.offsets)
    recorded = (rough > gather.start) & (rough < gather.times[-1])
    if not recorded.any():
        raise InputError(
            f"the event at {rough.min():.4g} s is outside the record, {gather.start:.4g} to "
            f"{gather.times[-1]:.4g} s; check t0=, v= and their units"
        )
    used = np.flatnonzero(gather.live & recorded)
    if not used.size:
        return Track(rough, event, np.nan, np.full(len(rough), np.nan), 0.0)
    used = used[np.argsort(gather.offsets[used], kind="stable")]
    traces, period = _analytic(gather.select(used), event)
    half = int(np.clip(len(used) // 25, 1, 4))
    start = _scan(traces, event, period, half) if event.picks is None else event
    times, event = _refine(traces, start, event, period, half)
    departure = times - event.times(traces.offsets)
    everywhere = event.times(gather.offsets) + np.interp(gather.offsets, traces.offsets, departure)
    pulse = along(traces, times)
    phase = np.full(len(rough), np.nan)
    phase[used] = np.degrees(np.unwrap(np.angle(running_mean(pulse, half))))
    return Track(everywhere, event, period, phase, _coherence(traces, times, period))


def event_notes(tracks: Sequence[Track]) -> dict[str, float]:
    """The header values by which `sfcritpick` knows the event: the median over the gathers."""
    events = [track.event for track in tracks if track.clear]
    if len(events) < len(tracks):
        caution(
            f"no coherent event lies near t0= and v= in {len(tracks) - len(events)} of "
            f"{len(tracks)} gathers; check them against a plot"
        )
    events = events or [track.event for track in tracks]
    return {
        f"event_{name}": float(np.median([getattr(event, name) for event in events]))
        for name in ("t0", "v", "delay")
    }


def _analytic(gather: Gather, event: Event) -> tuple[Gather, float]:
    """Analytic traces in the event's band, each scaled to its peak near the event; the period."""
    rough = event.times(gather.offsets)[:, None]
    reach = SLACK * (rough - event.delay) + 4 * gather.dt
    data = centred(gather)
    data /= np.abs(data).max(axis=1, keepdims=True)
    size = 2 * gather.nt
    frequencies = np.fft.rfftfreq(size, gather.dt)
    period = 0.0
    for _ in range(2):  # the corridor must hold a whole pulse, whose length is found in it
        corridor = tukey(gather.times - rough, 3 * (reach + period), 0.5)
        power = np.abs(np.fft.rfft(data * corridor, size)) ** 2
        signal, floor = signal_power(np.mean(power / (power.sum(1, keepdims=True) + 1e-30), axis=0))
        period = 1 / dominant_frequency(frequencies, signal)
    wiener = signal / (signal + floor + 1e-3 * signal.max() + 1e-30)
    # Twice the samples, so that linear interpolation holds up to the Nyquist frequency.
    analytic = np.fft.ifft(np.fft.rfft(data, size) * wiener, 2 * size)[:, :size]
    fine = Gather(analytic, gather.dt / 2, gather.offsets, gather.start)
    near = np.abs(fine.times - rough) <= reach + period / 2
    peak = np.max(np.abs(analytic) * near, axis=1, keepdims=True)
    return fine.with_data(analytic / (peak + 1e-30)), period


def _scan(traces: Gather, event: Event, period: float, half: int) -> Event:
    """The hyperbola with the most coherent energy on the most traces."""
    traces = traces.select(slice(None, None, -(-len(traces.offsets) // _SCAN_TRACES)))
    # Compressed, so that a strong wave which crosses a few traces cannot outvote the event.
    traces = traces.with_data(traces.data / np.sqrt(np.abs(traces.data) + 0.02))
    far = np.abs(traces.offsets).max() / event.v

    def errors(time: float) -> Array:
        steps = int(np.clip(6 * SLACK * time / period, 3, _SCAN_STEPS // 2))
        return np.linspace(-SLACK, SLACK, 2 * steps + 1)

    slow = errors(far)
    moveout = np.outer(traces.offsets, (1 + slow) / event.v)
    best, found = -1.0, event
    # With no delay given, the pulse may still take a period or two to peak.
    for shift in (0.0, -0.4, 0.4) if event.delay else (0.0, 0.8, 1.6):
        delay = event.delay + shift * period
        for error in errors(event.t0):
            t0 = event.t0 * (1 + error)
            stack = running_mean(along(traces, delay + np.hypot(t0, moveout)), half, axis=0)
            trust = 1 - 0.05 * (error**2 + slow**2) / SLACK**2 - 0.02 * abs(shift)
            score = np.abs(stack).mean(axis=0) * trust
            if score.max() > best:
                best, found = score.max(), Event(t0, event.v / (1 + slow[score.argmax()]), delay)
    return found


def _refine(
    traces: Gather, start: Event, event: Event, period: float, half: int
) -> tuple[Array, Event]:
    """Times on the envelope's crest, smoothed along the spread, and their hyperbola."""
    lags = np.linspace(-0.6, 0.6, 97) * period
    times, fitted = start.times(traces.offsets), start
    for _ in range(4):
        stack = np.abs(running_mean(along(traces, times[:, None] + lags), half, axis=0))
        crest = stack.argmax(axis=1)
        # A crest at the edge of the search belongs to some other wave.
        weight = np.sqrt(stack.max(axis=1)) * (np.abs(lags[crest]) < lags[-2]) + 1e-6
        picked = times + lags[crest]
        fitted, weight = _fit_hyperbola(traces.offsets, picked, weight, fitted, event, period)
        times = (fitted if event.picks is None else event).times(traces.offsets)
        reach = 4 * half
        times += running_mean(running_mean(weight * (picked - times), reach), half) / (
            running_mean(running_mean(weight, reach), half) + 0.05 * weight.mean()
        )
    return times, fitted


def _fit_hyperbola(
    offsets: Array, times: Array, weight: Array, start: Event, prior: Event, period: float
) -> tuple[Event, Array]:
    """Robust Gauss-Newton fit of ln t0, ln v and the delay; also the weights that it ended with."""
    expected = np.array([np.log(prior.t0), np.log(prior.v), prior.delay])
    spread = np.array([0.1, 0.1, (0.1 if prior.delay else 1.0) * period])
    unknowns = np.array([np.log(start.t0), np.log(start.v), start.delay])
    for _ in range(8):
        t0, moveout = np.exp(unknowns[0]), offsets / np.exp(unknowns[1])
        travel = np.hypot(t0, moveout)
        misfit = times - unknowns[2] - travel
        scale = max(2 * float(np.median(np.abs(misfit))), 0.02 * period)
        robust = weight / (1 + (misfit / scale) ** 2)
        # Neighbouring picks share their traces and their interference: about ten are independent.
        root = np.sqrt(10 * robust / robust.sum()) / scale
        slopes = np.column_stack([t0**2 / travel, -(moveout**2) / travel, np.ones(len(times))])
        system = np.vstack([root[:, None] * slopes * spread, np.eye(3)])
        wanted = np.r_[root * misfit, (expected - unknowns) / spread]
        unknowns += spread * np.linalg.lstsq(system, wanted)[0].clip(-2, 2)
    kept = weight / (1 + (misfit / max(scale, 0.2 * period)) ** 4)
    return Event(math.exp(unknowns[0]), math.exp(unknowns[1]), float(unknowns[2])), kept


def _coherence(traces: Gather, times: Array, period: float) -> float:
    """Correlation of neighbouring traces over the pulse; 1 where there is no neighbour."""
    if len(times) < 2:
        return 1.0
    pulses = along(traces, times[:, None] + np.linspace(-0.6, 0.6, 13) * period)
    pulses /= np.linalg.norm(pulses, axis=1, keepdims=True) + 1e-30
    return float(np.sum(pulses[1:] * pulses[:-1].conj()).real / (len(times) - 1))
