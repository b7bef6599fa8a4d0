"""From gathers and a rough table to the fitted layers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.inversion.layerfit.descent import Solution, descend
from critangle.inversion.layerfit.misfit import Misfit, Problem
from critangle.inversion.layerfit.records import Traces, find_band, find_delay
from critangle.inversion.layerfit.result import LayerFit
from critangle.inversion.layerfit.search import search
from critangle.inversion.layerfit.settings import Settings
from critangle.inversion.layerfit.stages import Stage, plan_stages
from critangle.inversion.layerfit.uncertainty import Uncertainty, walk
from critangle.inversion.layerfit.unknowns import Unknowns
from critangle.media.layers import Layers

MAX_LAYERS, MAX_RECORDS = 12, 24
MOST_PERIODS = 60  # of the dominant one; the work grows as their square
_MOST_CYCLES = 400  # at the highest frequency, where the user sets the window or the band
_USUAL_Q = 30.0
_CLEAR_GAIN = 25.0  # of χ²

Gathers = Gather | Sequence[Gather]


def layerfit(
    gather: Gathers, layers: Layers, acquisition: Acquisition | None = None, *,
    radial: Gathers = (), sh: Gathers = (), **choices: Any,
) -> LayerFit:  # fmt: skip
    """Thickness, Vp, Vs and density of flat layers from whole gathers, starting at `layers`.

    `radial` is the in-line component of the same kind of shot, and `sh` the cross-line component
    of a cross-line force. Each gather has its own unknown wavelet. `choices` are those of
    `Settings`. A poor fit and unresolved parameters are reported as a `Caution`.
    """
    settings, acquisition = Settings(**choices), acquisition or Acquisition()
    shots = [
        (gather, acquisition),
        (radial, replace(acquisition, comp="r")),
        (sh, replace(acquisition, source="fy", comp="t")),
    ]
    pairs = [
        (g, how) for some, how in shots for g in ([some] if isinstance(some, Gather) else some)
    ]
    require_size(len(pairs), layers)
    problem = _pose([Traces.of(_within(g, settings), how) for g, how in pairs], layers, settings)
    solutions = _solve(problem, settings)
    if settings.fitq is None and _wants_attenuation(solutions[0]):
        problem, solutions = _with_attenuation(problem, solutions, settings)
    best, uncertainty = _appraise(problem, solutions)
    fit = LayerFit.of(problem, best, uncertainty)
    _report(fit, best.misfit.stage)
    return fit


def require_size(records: int, layers: Layers) -> None:
    if not 1 <= records <= MAX_RECORDS:
        raise InputError(f"{records} gathers are given; one fit takes 1 to {MAX_RECORDS}")
    if not 2 <= len(layers) <= MAX_LAYERS:
        raise InputError(f"the start has {len(layers)} layers; give 2 to {MAX_LAYERS}")
    if not layers.axisymmetric.all():
        raise InputError("the layers vary with azimuth; give isotropic or VTI ones")


def _within(gather: Gather, settings: Settings) -> Gather:
    distances = np.abs(gather.offsets)
    kept = (distances >= settings.xmin) & (distances <= (settings.xmax or math.inf))
    if not kept.any():
        raise InputError(
            f"xmin= and xmax= leave no trace; the offsets reach from {distances.min():g} to "
            f"{distances.max():g} m"
        )
    return gather.select(kept)


def _pose(records: list[Traces], layers: Layers, settings: Settings) -> Problem:
    unknowns, band = _unknowns(layers, settings), find_band(records, settings.fmin, settings.fmax)
    delay = settings.delay
    records = [r.fired_at(find_delay(r, layers, band) if delay is None else delay) for r in records]
    speeds = layers.slowest
    farthest = max(np.abs(record.gather.offsets).max() for record in records)
    # By then the slowest surface wave has left the spread, and the deepest S wave is back twice.
    last_wave = 1.5 * farthest / speeds.min() + 4 * np.sum(layers.thickness / speeds)
    end = min(last_wave + 8 / band.dominant, MOST_PERIODS / band.dominant)
    if settings.tmax is not None:
        end = settings.tmax - records[0].delay
    ends = [min(end, record.gather.times[-1]) for record in records]
    if (min(ends) - _first_arrival(records, layers)) * band.dominant < 2:
        raise InputError(
            "the record ends within two periods of the first wave that these layers send; check "
            "tmax=, delay= and the units of time, offset and velocity"
        )
    if max(ends) * band.highest > _MOST_CYCLES:
        raise InputError(f"the fit would span over {_MOST_CYCLES} cycles; lower tmax= or fmax=")
    fref = settings.fref or band.dominant
    return Problem(records, unknowns, band, max(ends), fref, settings.gains)


def _first_arrival(records: Sequence[Traces], layers: Layers) -> float:
    """The earliest time (s after the source) at which a wave can be seen."""
    return min(
        max(np.abs(record.gather.offsets).min() / layers.vp.max(), record.gather.start)
        for record in records
    )


def _unknowns(layers: Layers, settings: Settings) -> Unknowns:
    fix = list(settings.fix)
    if settings.fitq:
        qp, qs = (np.where(np.isinf(q), _USUAL_Q, q) for q in (layers.qp, layers.qs))
        layers = layers.with_columns(qp=qp, qs=np.where(layers.fluid, math.inf, qs))
    elif settings.fitq is not None:
        fix.append("q")
    return Unknowns.of(layers, settings.prior, fix, settings.bounds)


def _solve(problem: Problem, settings: Settings) -> list[Solution]:
    first = _first_arrival(problem.records, problem.unknowns.start)
    stages = plan_stages(problem.band, first, problem.end)
    return search(problem, stages, settings.starts, np.random.default_rng(settings.seed))


def _wants_attenuation(solution: Solution) -> bool:
    """Whether a fit that has no loss is poor, or gains from a little."""
    misfit = solution.misfit
    layers = misfit.unknowns.layers(solution.point)
    if np.isfinite([layers.qp, layers.qs]).any():
        return False
    if solution.poor:
        return True
    trials = (misfit.at(solution.point, layers.with_columns(qp=q, qs=q)) for q in (60, 600))
    return any(misfit.deviance(trial) < solution.deviance - _CLEAR_GAIN / 2 for trial in trials)


def _with_attenuation(
    problem: Problem, solutions: list[Solution], settings: Settings
) -> tuple[Problem, list[Solution]]:
    """The problem with Q and its solutions, if they are clearly better than those without."""
    unknowns = problem.unknowns
    lossy = replace(problem, unknowns=_unknowns(unknowns.start, replace(settings, fitq=True)))
    others = _solve(lossy, settings)
    if not others[0].beats(solutions[0], _CLEAR_GAIN):
        return problem, solutions
    # Loss quietens the reverberations, so it may have found the way to layers that have none.
    point = unknowns.point(lossy.unknowns.layers(others[0].point))
    elastic = descend(Misfit(problem, others[0].misfit.stage, point), point, others[0].deviance)
    if not others[0].beats(elastic, _CLEAR_GAIN):
        return problem, [elastic]
    caution("the waves are attenuated, so Q was fitted too; fitq=n forbids that")
    return lossy, others


def _appraise(problem: Problem, solutions: list[Solution]) -> tuple[Solution, Uncertainty]:
    """The best solution, which the look around it may still improve, and its uncertainty."""
    best = solutions[0]
    seen: list[tuple[Array, float]] = [(each.point, each.deviance) for each in solutions]
    for last in (False, True):
        nearby = walk(best)
        seen += [(point, best.deviance + excess) for point, excess in nearby]
        point, excess = min(nearby, key=lambda pair: pair[1], default=(best.point, 0))
        if last or excess > -2:
            break
        point = problem.unknowns.feasible(point)
        other = descend(Misfit(problem, best.misfit.stage, point), point)
        if other.deviance > best.deviance - 1:
            break
        best = other
    return best, Uncertainty.of(best, [(point, level - best.deviance) for point, level in seen])


def _report(fit: LayerFit, stage: Stage) -> None:
    if stage.partial:
        caution(
            f"these layers cannot follow the whole record, so only its first {stage.cycles:.0f} "
            f"cycles below {stage.highest:.3g} Hz were fitted"
        )
    if math.isnan(fit.misfit):
        caution(
            "the fit is poor: no signal stands above the noise, so the result is not to be used"
        )
    elif fit.poor:
        caution(
            f"the fit is poor: it misses {min(fit.misfit, 1):.0%} of the signal, so the errors may "
            "pass the deviations; check source=, comp= and free=, or try another start, more "
            "layers, gains=y, or a lower fmax= or xmax="
        )
    if fit.unresolved:
        caution(f"unresolved, and owing much to the start: {', '.join(fit.unresolved)}")
    if fit.bounded:
        caution(f"ended on a bound: {', '.join(fit.bounded)}")
