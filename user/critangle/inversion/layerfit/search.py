"""Several starts carried through the stages together, until they meet or fall behind.

Noise can lead a weak unknown astray in an early stage, and a later one would hold it there, a
cycle off. So the stages also restart from their best fit with the weak unknowns drawn again.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from critangle.core.arrays import Array
from critangle.core.progress import progress
from critangle.fitting.parameters import Parameters
from critangle.fitting.solver import minimise
from critangle.fitting.uncertainty import covariance, deviations
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.misfit import (
    GaborMisfit,
    LayerInversion,
    LayerModel,
    LayerTrial,
    StageData,
)
from critangle.inversion.layerfit.schedule import FINAL, ROUGH, FitStage
from critangle.inversion.layerfit.unknowns import KINEMATIC

Start = tuple[LayerModel, Array]


def descend(
    fit: LayerTrial, goal: float = math.inf, known: Sequence[LayerTrial] = ()
) -> LayerTrial:
    """Iteratively reweighted least squares.

    It gives up if four more steps like the last would not bring the deviance down to `goal`, or on
    coming to one of the `known` minima.
    """
    # Before the last stage it is enough to get well within the next stage's reach.
    tolerance = 0.5 if fit.data.stage.precision is FINAL else 4.0
    for _ in range(tuning.ITERATIONS):
        before = fit.reweighted()
        step = minimise(fit.misfit, before, None, fit.misfit.loss, 1, tolerance)
        gain, fit = fit.deviance - step.trial.deviance, step.trial
        # New weights alone can still gain, by freeing the gains from their prior.
        converged = step.loss.cost(before.residual) - step.loss.cost(fit.residual) < tolerance
        if (converged and gain < tuning.CLEAR_GAIN / 3) or fit.deviance - 4 * gain > goal:
            break
        if any(_coincide(other, fit) and other.deviance < fit.deviance for other in known):
            break
    return fit


def search(
    inversion: LayerInversion, stages: Sequence[FitStage], given: Sequence[Start],
    drawn: Sequence[Start], random: Generator | None,
) -> list[LayerTrial]:  # fmt: skip
    """The distinct fits, best first, from the `given` starts and others `drawn` around them.

    Without `random` there are no restarts. If the layers cannot follow the whole record, the fit
    ends on the data of the last stage that they can.
    """
    # `settled` counts the stages running in which restarts left only one minimum in the lead.
    starts, missed, settled = [*given, *drawn], 1.0, 0
    history: list[list[LayerTrial]] = []
    for stage in progress(stages, len(stages), "stage"):
        data = StageData(inversion, stage, missed)
        fits = descents(evaluated(data, starts))
        # In the first stages, a fit that lags may still be the right one.
        early = not history or stage.cycles < tuning.OWN_START_CYCLES
        unexplained = fits[0].missed.with_coda > tuning.GOOD
        if not early and unexplained:
            # The few data so far may have led every fit away from a good start.
            again = evaluated(data, given)
            fits = descents([each for each in again if each.deviance < fits[0].deviance], fits)
        if random and stage.precision is ROUGH and (unexplained or settled < 2):
            best, fits = fits[0], descents(_restarts(fits[0], random), fits)
            if not _coincide(best, fits[0]):  # a better minimum is restarted from in its turn
                fits = descents(_restarts(fits[0], random), fits)
            settled = 0 if early or len(_leaders(fits)) > 1 else settled + 1
        history.append(fits if early else _leaders(fits))
        starts, missed = [(each.model, each.x) for each in history[-1]], fits[0].missed.with_coda
        if not early and fits[0].missed.strong_arrivals > tuning.LOST:
            break
    followed = [
        fits
        for limit in (tuning.FOLLOWED, tuning.FAIR)
        for fits in reversed(history)
        if fits[0].verdict != "poor" and fits[0].missed.strong_arrivals <= limit
    ]
    fits = followed[0] if followed else history[max(len(history) - 2, 0)]
    if fits[0].data.stage.whole:
        return fits
    return descents(evaluated(finest(fits[0]), [(each.model, each.x) for each in _leaders(fits)]))


def finest(fit: LayerTrial) -> StageData:
    """The fit's data at the final precision, with the inflation that its misfit calls for."""
    stage = replace(fit.data.stage, precision=FINAL)
    return StageData(fit.data.inversion, stage, fit.missed.with_coda)


def descents(starts: Iterable[LayerTrial], earlier: Sequence[LayerTrial] = ()) -> list[LayerTrial]:
    """The distinct ones among the `earlier` fits and the minima from the starts, best first."""
    fits = list(earlier)
    for start in starts:
        if fits and fits[0].missed.with_noise < tuning.AT_NOISE:
            break  # no other minimum can be better
        new = descend(start, fits[0].deviance + tuning.CLEAR_GAIN if fits else math.inf, fits)
        ranked, fits = sorted([*fits, new], key=lambda each: each.deviance), []
        for fit in ranked:
            fits += [] if any(_coincide(better, fit) for better in fits) else [fit]
    return fits


def draws(parameters: Parameters, count: int, random: Generator) -> list[Array]:
    """Points around the start, in opposite pairs."""
    normal = random.standard_normal((count, len(parameters)))
    normal[1::2] = -normal[:-1:2]
    return list(parameters.start + tuning.DRAW_SCATTER * parameters.prior_sd * normal)


def evaluated(data: StageData, starts: Sequence[Start]) -> Iterable[LayerTrial]:
    """Each start as a fit to the data. Those of one model share its operators."""
    misfits = {model: GaborMisfit(data, model) for model in {model for model, _ in starts}}
    return (misfits[model].evaluate(x) for model, x in starts)


def _leaders(fits: Sequence[LayerTrial]) -> list[LayerTrial]:
    return [each for each in fits[:3] if each.deviance < fits[0].deviance + tuning.CLEAR_GAIN]


def _distance(fit: LayerTrial, x: Array) -> float:
    """The squared standard deviations from a fit to a point, for each unknown."""
    return float((x - fit.x) @ fit.solution.hessian @ (x - fit.x)) / len(x)


def _coincide(fit: LayerTrial, other: LayerTrial) -> bool:
    return fit.model == other.model and _distance(fit, other.x) < 1


def _restarts(fit: LayerTrial, random: Generator) -> Iterable[LayerTrial]:
    """Points outside the fit's basin, with its weak Vp, Vs or deep values drawn again."""
    unknowns, kinematic = fit.unknowns, fit.unknowns.among(*KINEMATIC)
    # Where the model is wrong the curvature means little, and only the best-held values stay.
    limit = tuning.WEAK / (4 if fit.missed.with_coda > tuning.GOOD else 1)
    weak = kinematic & (deviations(covariance(fit.solution)) > limit)
    for family in (unknowns.among("vp"), unknowns.among("vs"), kinematic):
        points = []
        for draw in [unknowns.parameters.start, *draws(unknowns.parameters, 6, random)]:
            deep = unknowns.rows >= (random.choice(unknowns.rows) if family is kinematic else 0)
            points.append(unknowns.feasible(np.where(weak & family & deep, draw, fit.x)))
        tried = [fit.misfit.evaluate(x, fit) for x in points if _distance(fit, x) > 4]
        yield from sorted(tried, key=lambda each: each.deviance)[:1]
