"""From many starts to the best interface, on a few traces and from low frequencies upward."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import UnknownVariance
from critangle.fitting.search import Stage, distinct, explore
from critangle.fitting.solver import Solution
from critangle.picking.waveform import noise
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.groundroll import crosses_event, with_ground_roll
from critangle.picking.waveform.misfit import Arrival, Misfit, Resolution, WaveformTrial
from critangle.picking.waveform.starts import first_terms, starts, with_same_times, with_sine
from critangle.picking.waveform.state import Start
from critangle.picking.waveform.statics import aligned, realigned
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.traveltimes import reaches, travel_times
from critangle.picking.waveform.unknowns import BASIC
from critangle.picking.waveform.weights import Alignment

_TRACES, _TRACES_AN_AZIMUTH = 36, 20
_ANISOTROPY = np.linspace(-0.14, 0.14, 15)  # of ln v2, about that of all azimuths together
LOW, MIDDLE = Resolution(0.8, 1e-2, 1e-2), Resolution(1.4, 1e-2, 1e-2)
_ASSUMED_SAMPLES = 150.0  # independent ones, until the residual has been seen
_HOPELESS = 200.0  # of χ² behind the best, once both have settled
_CLOSE = 25.0  # of χ²: a fit no further behind is tried again on every trace
_SUSPECT = 0.004  # share of the event that is missed
_CLEAR = 0.02  # share of it that is not fitted, noise included
_LIKELIEST = 24  # starts, those of about two pairs of Vp/Vs, that are tried before the rest
_RATIOS_OVER_SHEAR = (1.6, 1.85, 2.15, 2.5, 3.0)  # Vp/Vs below, tried with Vs held
_TOLERANCE = 0.5  # of χ²
_ALIGNING = Resolution(1.0, 1e-2, 1e-2)
_LARGE_STATICS = 0.06  # periods RMS
_SAME = 0.1  # of an unknown's longest step


def search(ground: Ground, all_traces: TraceSet, all_times: Array) -> tuple[Start, list[Array]]:
    """The best start for the last fit, and other unknowns that fit nearly as well."""
    rows = all_traces.thinned(_TRACES, 8)
    traces, times = all_traces.select(rows), all_times[rows]
    first, delay = starts(ground, traces, times)
    low = Misfit(ground, traces, first[0], Arrival(times, delay), LOW)
    tried = sorted((low.evaluate(x) for x in first[:_LIKELIEST]), key=lambda trial: trial.misfit)
    found = narrow(low, tried[:2], 2, 1)
    if not _is_clear(low, found[0]):
        found = _ranked(found + narrow(low, [*tried[2:], *first[_LIKELIEST:]], 8, 4))
    alignment = _large_statics(ground, all_traces, found[0].x, low.delay(found[0].trial))
    if alignment:
        low = realigned(low, found[0].trial, alignment.select(rows))[0]
        found = narrow(low, first, 8, 4)
    if crosses_event(ground.setting, traces.offsets):
        # Ground roll is best left out, unless it is so close that it is part of the event.
        found += narrow(low, [with_ground_roll(ground, each.x) for each in found], 2, 2)
    leaders = _ranked(found)[:4]

    arrival = Arrival(times, low.delay(leaders[0].trial), ground.setting.period)
    middle = Misfit(ground, traces, leaders[0].x, arrival, MIDDLE)
    if alignment:
        middle = realigned(middle, middle.evaluate(leaders[0].x), alignment.select(rows))[0]
    hopeful = [each.x for each in leaders if each.cost < leaders[0].cost + _HOPELESS]
    rounds = [Stage(4, 2, _elastic(ground)), Stage(3, 3, _elastic(ground), _CLOSE)]
    best, *others = _with_other_minima(low, middle, _descend(middle, hopeful, rounds))[:3]
    scale = noise.likelihood(middle, best.trial).count / _ASSUMED_SAMPLES
    close = [each.x for each in others if scale * (each.cost - best.cost) < _CLOSE]
    return _start(middle, best, alignment), close


def _start(misfit: Misfit, best: Solution[WaveformTrial], alignment: Alignment | None) -> Start:
    terms = frozenset(misfit.ground.terms_in(best.x) | {"dip"})
    return Start(best.x, misfit.delay(best.trial), terms, alignment)


def _with_other_minima(
    low: Misfit, middle: Misfit, found: list[Solution[WaveformTrial]]
) -> list[Solution[WaveformTrial]]:
    """Those `found`, and the fits that the best of them is most easily mistaken for; best first."""
    ground, setting, best = middle.ground, middle.ground.setting, found[0]
    clear, mode = _is_clear(middle, best), setting.target.mode
    suspect = not clear and noise.quality(middle, best.trial).missed > _SUSPECT
    if not clear:
        found += narrow(middle, list(_other_angles(ground, best.x)), 2, 1)
    if mode == "pp" and reaches(ground, best.x, middle.traces):
        rounds = [Stage(2, 2, _elastic(ground)), Stage(1, 0 if clear else 3, _elastic(ground))]
        found += _descend(middle, list(_p_and_s_swapped(ground, best.x)), rounds)
    # Shear waves have three critical angles, which a fit can take for one another.
    if mode not in ("pp", "sh") or suspect:
        found += narrow(middle, list(_neighbours(ground, best.x)), 4, 2)
    term = "bed" if setting.water else "gradient1"
    if suspect and term in ground.terms and not setting.deep:
        found += _with_term(low, middle, _ranked(found)[:2], term)
    return _ranked(found)


def _with_term(
    low: Misfit, middle: Misfit, found: list[Solution[WaveformTrial]], term: str
) -> list[Solution[WaveformTrial]]:
    """The best fit from a term's own starts, if it is clearly better than those `found` without.

    A gradient in the soil, or a bed on the sea floor, can lead a fit that lacks it to a false dip
    or to the wrong wave's critical angle, from where no later step could recover.
    """
    ground = low.ground
    usual = {
        name: ground.values(ground.parameters.start)[name]
        for name in ("ratio1", "ratio2", "density")
    }
    starts = [
        with_same_times(ground, low.traces, each.x, {**start, **other})
        for each in found
        for start in ground.terms[term].starts
        for other in ({}, usual | {"dip": 0.0})
    ]
    names = _elastic(ground) + ground.names(terms=(term, "blur") if term == "bed" else (term,))
    leaders = _descend(low, starts, [Stage(4, 2, names), Stage(2, 2, names)])
    best = _descend(middle, [each.x for each in leaders], [Stage(2, 2, names), Stage(1, 3, names)])
    return best if best[0].cost < found[0].cost - _CLOSE else []


def _is_clear(misfit: Misfit, solution: Solution[WaveformTrial]) -> bool:
    """Whether a fit leaves so little that no other could do much better."""
    simple = misfit.ground.setting.target.mode in ("pp", "sh")
    strained = set(misfit.parameters.on_bounds(solution.x)) & set(misfit.ground.names(*BASIC))
    return simple and not strained and noise.quality(misfit, solution.trial).left < _CLEAR


def _large_statics(ground: Ground, traces: TraceSet, x: Array, delay: float) -> Alignment | None:
    """The statics that a first fit shows on all the traces, if they could mislead the search."""
    arrival = Arrival(travel_times(ground, x, traces).reflection + delay, delay)
    misfit = Misfit(ground, traces, x, arrival, _ALIGNING)
    trial = misfit.evaluate(x)
    for reversals in (False, False, False, True):
        misfit, trial = aligned(misfit, trial, reversals)
        if trial.statics.std() < _LARGE_STATICS * ground.setting.period:
            return None
    return replace(misfit.weighting.alignment, statics=trial.statics)


def search_azimuths(ground: Ground, traces: TraceSet, times: Array) -> tuple[Start, list[Array]]:
    """First one half-space for every azimuth, then each azimuth's own velocity by a scan."""
    tied = Ground(ground.setting, tied=True)
    common, _ = search(tied, traces, times)
    values = tied.values(common.x)
    x = ground.vector(ground.parameters.start, **values)
    few = traces.thinned(0, _TRACES_AN_AZIMUTH)
    arrival = Arrival(times[few], common.delay, 2 * ground.setting.period)
    misfit = Misfit(ground, traces.select(few), x, arrival, MIDDLE)
    if common.alignment:
        misfit = realigned(misfit, misfit.evaluate(x), common.alignment.select(few))[0]
    factors = np.exp(_ANISOTROPY)
    trials = (misfit.evaluate(ground.vector(x, contrast=values["contrast"] * f)) for f in factors)
    misfits = [np.bincount(misfit.traces.member, (t.trace_residual**2).sum(axis=1)) for t in trials]
    x[ground.parameters.free(ground.names("contrast"))] += _ANISOTROPY[np.argmin(misfits, axis=0)]
    (best,) = _descend(misfit, [x], [Stage(1, 3, _elastic(ground))])
    return _start(misfit, best, common.alignment), []


def narrow(
    misfit: Misfit, starts: Sequence[Array | WaveformTrial], timed: int, settled: int
) -> list[Solution[WaveformTrial]]:
    """The best `timed` starts get their travel times right, and the best `settled` all the rest."""
    ground = misfit.ground
    kinematic = ground.names("height", "velocity", "contrast", terms=first_terms(ground))
    rounds = [Stage(timed, 2, kinematic), Stage(settled, 3, _elastic(ground), _HOPELESS)]
    return _descend(misfit, starts, rounds)


def _elastic(ground: Ground) -> list[str]:
    return ground.names(*BASIC, terms=first_terms(ground))


def _descend(
    misfit: Misfit, starts: Sequence[Array | WaveformTrial], rounds: list[Stage]
) -> list[Solution[WaveformTrial]]:
    loss = UnknownVariance(_ASSUMED_SAMPLES, misfit.floor)
    return explore(misfit, starts, rounds, loss, resolution(misfit), _TOLERANCE)


def resolution(misfit: Misfit) -> Array:
    """How far apart two trials must be, in some unknown, to count as different fits."""
    ground = misfit.ground
    apart = np.minimum(misfit.parameters.max_step, 5) * _SAME
    apart[misfit.parameters.free(ground.names("ratio1", "ratio2", "density", "dip"))] *= 6
    return apart


def _ranked(solutions: list[Solution[WaveformTrial]]) -> list[Solution[WaveformTrial]]:
    return distinct(solutions, resolution(solutions[0].problem))  # type: ignore[arg-type]


def _other_angles(ground: Ground, x: Array) -> Iterator[Array]:
    """Starts 4 to 16 degrees away, in case the head wave was met on the wrong cycle."""
    v1, v2 = ground.velocities(x)
    angle = math.asin(min(v1 / v2, 0.9))
    for turn in np.radians([-16, -13, -10, -7, -4, 4, 7, 10, 13, 16]):
        if 0.05 < angle + turn < 1.4:
            yield with_sine(ground, x, math.sin(angle + turn))


def _p_and_s_swapped(ground: Ground, x: Array) -> Iterator[Array]:
    """Starts in case the fit has taken the head wave of S for that of P, or the other way round.

    In hard rock S reflects more. Where it has a critical angle, its velocity can also be right
    while that of P is far out.
    """
    values, (v1, v2) = ground.values(x), ground.velocities(x)
    usual = {"ratio2": 1.8, "density": ground.parameters["density0"].value}
    yield ground.vector(x, **usual, contrast=values["contrast"] * usual["ratio2"])
    if v2 / values["ratio2"] > v1:
        shear = values["contrast"] / values["ratio2"]
        yield ground.vector(x, **usual, contrast=shear)
        usual["ratio1"] = ground.parameters["ratio1"].value
        for ratio in _RATIOS_OVER_SHEAR:
            yield ground.vector(x, **usual | {"ratio2": ratio, "contrast": shear * ratio})


def _neighbours(ground: Ground, x: Array) -> Iterator[Array]:
    """Starts in the minima next to that of `x`."""
    values = ground.values(x)
    for name, step in {"contrast": 0.06, "ratio1": 0.12, "ratio2": 0.25}.items():
        if ground.parameters.free(ground.names(name)).size:
            for count in (-2, -1, 1, 2):
                yield ground.vector(x, **{name: values[name] * math.exp(count * step)})
