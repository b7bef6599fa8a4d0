"""The stages of the pick: prepare the traces, search, refine, look for other fits, and judge."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Pick, Target
from critangle.picking.waveform import errors
from critangle.picking.waveform.alternatives import along_valley, alternative_fits, angle_profile
from critangle.picking.waveform.conclusion import Conclusion
from critangle.picking.waveform.directwave import sea_from_direct_wave
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.groundroll import roll_velocity
from critangle.picking.waveform.preparation import Prepared, prepare
from critangle.picking.waveform.refinement import refine
from critangle.picking.waveform.search import search, search_azimuths
from critangle.picking.waveform.setting import Setting
from critangle.picking.waveform.starts import expected_height
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.verdict import verdict

_MOST_TRACES, _LEAST_EACH = 240, 32
_MOST_FILTERED = 900  # traces; a model is best filtered on the very traces that the data were
_MOVES = 3  # to a better minimum
_BETTER = -2.0  # of χ²


def pick_waveform(gather: Gather, target: Target) -> Pick:
    """Fit reflection and head wave together around `target.event`, with an unknown wavelet."""
    return pick_together([gather], target)[0]


def pick_together(gathers: Sequence[Gather], target: Target) -> list[Pick]:
    """A pick for each gather, from one fit in which all share the ground and the wavelet.

    The gathers are shots along a line, or the azimuths of one shot. Azimuths share the overburden
    and the plane, but each has a half-space of its own.
    """
    if target.event is None:
        raise InputError("method=waveform needs the reflection; give t0= and v=, or times=")
    with serial_blas():
        prepared = prepare(gathers, target)
        usable = [each for each in prepared if isinstance(each, Prepared)]
        picks = iter(_fit(usable, target) if usable else ())
        return [next(picks) if isinstance(each, Prepared) else each for each in prepared]


def _fit(gathers: list[Prepared], target: Target) -> list[Pick]:
    """Search, refine, and move on to any other minimum that proves better."""
    setting, traces, times = _set_up(gathers, target)
    ground, slowness_filter = Ground(setting), gathers[0].slowness_filter
    start, runners_up = (search_azimuths if ground.targets > 1 else search)(ground, traces, times)
    fit = refine(ground, traces, start, slowness_filter)
    untried = [fit.with_basic_unknowns(x) for x in runners_up]
    for move in count():
        profile = angle_profile(fit)
        others = alternative_fits(fit, profile, untried)
        better = [other for other in others if fit.delta_chi2(other) < _BETTER]
        if not better or move >= (1 if fit.quality.poor else _MOVES):
            break
        untried, start = [fit.x], fit.start_at(min(better, key=fit.delta_chi2).trial)
        fit = refine(ground, traces, start, slowness_filter)
    covariance = errors.covariance(fit)
    others += along_valley(fit, covariance)
    conclusion = Conclusion(fit, covariance, errors.jackknife(fit), others, profile)
    return [verdict(conclusion, member) for member in range(len(gathers))]


def _set_up(gathers: list[Prepared], target: Target) -> tuple[Setting, TraceSet, Array]:
    """The traces to fit, the event's times on them (s), and all that they show before any fit."""
    traces = TraceSet.of([each.gather for each in gathers], target.acquisition.comp != "p")
    middle = gathers[len(gathers) // 2]
    kept = traces.thinned(_MOST_FILTERED if middle.slowness_filter else _MOST_TRACES, _LEAST_EACH)
    traces, times = traces.select(kept), np.concatenate([each.times for each in gathers])[kept]
    event, period = middle.event, float(np.median([each.period for each in gathers]))
    setting = Setting.of(target, traces.layout, event, period, traces.midpoints, middle.deep)
    traces, times = traces.levelled(times, event)
    if setting.has_slow_surface_waves:
        fastest = event.v * (0.75 if target.mode == "pp" else 1.2)
        velocity = roll_velocity(traces.gather, event, period, fastest)
        setting = replace(setting, roll_velocity=velocity)
    if setting.water and not setting.covers:
        setting = setting.with_sea(sea_from_direct_wave(traces, times, event, period))
    height = expected_height(Ground(setting, tied=True), traces, times)
    return replace(setting, height=height), traces, times
