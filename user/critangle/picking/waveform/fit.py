"""The stages of the fit: track the event, search, refine on every trace, and judge."""

from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.waveform.groundroll import roll_velocity
from critangle.picking.waveform.interface import Interface
from critangle.picking.waveform.misfit import Arrival
from critangle.picking.waveform.refinement import along_valley, refine, rivals
from critangle.picking.waveform.search import search
from critangle.picking.waveform.starts import starts
from critangle.picking.waveform.verdict import evidence, verdict
from critangle.processing.signal import centred, usable_rows
from critangle.processing.tracking import track_event

FEWEST_TRACES = 5
_MOST_TRACES, _SEARCH_TRACES = 240, 36


def pick_waveform(gather: Gather, target: Target) -> Pick:
    """Fit reflection and head wave together around `target.event`, with an unknown wavelet."""
    if target.event is None:
        raise InputError("method=waveform needs the reflection; give t0= and v=, or times=")
    with serial_blas():
        return _pick(_usable(gather, target), target, target.event)


def _pick(gather: Gather, target: Target, event: Event) -> Pick:
    if len(gather.offsets) < FEWEST_TRACES:
        return Pick(Reason.SHORT_SPREAD, f"the fit needs {FEWEST_TRACES} live traces")
    track = track_event(gather, event)
    recorded = (track.times > gather.start) & (track.times < gather.times[-1] - track.period / 2)
    if recorded.sum() < FEWEST_TRACES:
        return Pick(Reason.NO_SIGNAL, "the event leaves the record; check t0= and v=")
    kept = np.flatnonzero(recorded)[_spread_over(recorded.sum(), _MOST_TRACES)]
    gather, times, period = gather.select(kept), track.times[kept], track.period
    interface = Interface.of(target, gather.azimuth, period * track.event.v)
    if interface.rolls:
        fastest = track.event.v * (0.75 if target.mode == "pp" else 1.2)
        interface = replace(interface, roll=roll_velocity(gather, period, fastest))

    few = _spread_over(len(kept), _SEARCH_TRACES)
    first, delay = starts(interface, gather.offsets[few], times[few], track.event, period)
    found = search(gather.select(few), interface, Arrival(times[few], period, delay), first)
    fit = refine(gather, interface, found.x, found.delay, period)
    others = rivals(fit, found.others) + along_valley(fit)
    if (best := min(others, key=fit.lag, default=None)) and fit.lag(best) < -1:
        beaten = [other.x for other in (fit.trial, *others) if other is not best]
        fit = refine(gather, interface, best.x, fit.misfit.delay(best), period)
        others = rivals(fit, beaten[:3]) + along_valley(fit)
    pick = verdict(fit, others, found.x)
    return replace(pick, evidence=evidence(fit, pick.found))


def _usable(gather: Gather, target: Target) -> Gather:
    """Live traces in order of offset, without their means and of order 1."""
    gather = gather.select(usable_rows(gather, target.acquisition))
    data = centred(gather)
    return gather.with_data(data / np.abs(data).max(initial=1e-300))


def _spread_over(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
