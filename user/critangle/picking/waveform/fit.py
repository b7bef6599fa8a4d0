"""The stages of the pick: prepare the traces, search, refine, look for other fits, and judge."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Pick, Target
from critangle.picking.waveform import errors
from critangle.picking.waveform.alternatives import along_valley, alternative_fits, angle_profile
from critangle.picking.waveform.answers import Conclusion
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
    traces = TraceSet.of([each.gather for each in gathers], target.acquisition.comp != "p")
    times, first = np.concatenate([each.times for each in gathers]), gathers[len(gathers) // 2]
    slowness_filter = first.slowness_filter
    if slowness_filter is None:  # or the model would have to be filtered on other traces
        kept = traces.thinned(_MOST_TRACES, _LEAST_EACH)
        traces, times = traces.select(kept), times[kept]
    period = float(np.median([each.period for each in gathers]))
    setting = Setting.of(target, traces.layout, first.event, period, traces.midpoints, first.deep)
    traces, times = traces.levelled(times, setting.event)
    if setting.has_slow_surface_waves:
        fastest = setting.event.v * (0.75 if target.mode == "pp" else 1.2)
        setting = replace(
            setting, roll_velocity=roll_velocity(traces.gather, setting.event, period, fastest)
        )
    if setting.water and not setting.covers:
        setting = setting.with_sea(sea_from_direct_wave(traces, times, setting.event, period))

    setting = replace(setting, height=expected_height(Ground(setting, tied=True), traces, times))

    ground = Ground(setting)
    found = (search_azimuths if ground.targets > 1 else search)(ground, traces, times)
    terms = ground.terms_in(found.x) | {"dip"}
    fit = refine(
        ground,
        traces,
        found.x,
        found.delay,
        terms,
        found.alignment,
        slowness_filter,
    )
    starts = [fit.with_basic_unknowns(x) for x in found.alternatives]
    for move in range(_MOVES + 1):
        profile = angle_profile(fit)
        others = alternative_fits(fit, profile, starts)
        best = min(others, key=fit.delta_chi2, default=None)
        if (
            best is None
            or fit.delta_chi2(best) > _BETTER
            or move >= (1 if fit.quality.poor else _MOVES)
        ):
            break
        starts = [fit.x]
        delay = fit.misfit.delay(best.trial)
        fit = refine(
            ground, traces, best.x, delay, fit.terms, fit.alignment(best.trial), slowness_filter
        )
    covariance = errors.covariance(fit)
    others += along_valley(fit, covariance)
    conclusion = Conclusion(fit, covariance, errors.jackknife(fit), others, profile)
    return [verdict(conclusion, member) for member in range(len(gathers))]
