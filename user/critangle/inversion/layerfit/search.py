"""Several starts carried through the stages together, until they meet or fall behind.

Noise can lead a weak unknown astray in an early stage, and a later one would hold it there, a
cycle off. So the middle stages also restart from their best fit with the weak unknowns redrawn.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from critangle.core.arrays import Array
from critangle.core.progress import progress
from critangle.fitting.losses import Gaussian
from critangle.fitting.parameters import Parameters
from critangle.fitting.solver import Solution, minimise
from critangle.fitting.uncertainty import covariance, deviations
from critangle.inversion.layerfit.misfit import GaborMisfit, LayerInversion, LayerTrial
from critangle.inversion.layerfit.schedule import FitStage
from critangle.inversion.layerfit.unknowns import KINEMATIC

GOOD = 0.05  # the share of the signal's power that a good fit may miss, all arrivals alike
CLEAR_GAIN = 30.0  # of χ², for one fit to be clearly better than another
_LOST = 0.65  # a missed share of the strong arrivals, past which more data would only mislead
_FAIR_CYCLES = 8.0  # the fewest that a fair fit follows; any layers can match the first few
_EXACT = 3e-3  # a missed share, noise included, that leaves no room for a better minimum
FAIR = 0.5  # the share of the strong arrivals' power that a fair fit may miss
_FOLLOWING = 0.3  # the share within which a stage is preferred to a later one that misses more
_FOLLOWED = 3  # fits, after the early stages
_EXTRA_ROUNDS = 3  # of further starts, while an early stage finds no good fit
_SCREENED = 8  # redrawn points of each kind, of which the best is descended from
_SETTLED = 2  # stages running in which restarts found nothing, for them to stop
_WEAK = 0.003  # the relative deviation from which an unknown is redrawn
_SCATTER = 0.6  # of the draws, in prior deviations
_PATIENCE = 4  # steps like the last one, which a descent is allowed for reaching its goal
_INDEPENDENT_RESIDUALS = 1000  # the most that count as such while the model is still wrong

Fit = Solution[LayerTrial]


def descend(misfit: GaborMisfit, x: Array, goal: float = math.inf, known: Fit | None = None) -> Fit:
    """Iteratively reweighted least squares.

    It gives up if the deviance will not reach `goal`, or on coming to the `known` minimum.
    """
    trial, final = misfit.evaluate(x), misfit.stage.final
    loss = Gaussian(1.0 if final else max(1.0, len(trial.residual) / _INDEPENDENT_RESIDUALS) ** 0.5)
    for _ in range(12 if final else 8):
        before = minimise(misfit, misfit.reweighted(trial), loss=loss, iterations=0)
        tolerance = 0.5 if final else 1 + 0.003 * before.cost
        fit = minimise(misfit, before.trial, loss=loss, iterations=1, tolerance=tolerance)
        gain, trial = trial.deviance - fit.trial.deviance, fit.trial
        # New weights alone can still gain, by freeing the gains from their prior.
        converged = before.cost - fit.cost < tolerance and gain < CLEAR_GAIN / 3 * loss.scale**2
        if converged or trial.deviance - _PATIENCE * gain > goal:
            break
        if known and _distance(known, fit.x) < 1 and trial.deviance > known.trial.deviance:
            break
    return fit


def verdict_of(fit: Fit) -> str:
    """Good if it explains every arrival, fair if it explains the strong ones, and else poor."""
    missed, stage = fit.trial.missed, fit.trial.misfit.stage
    if missed.all_arrivals <= GOOD and not stage.partial:
        return "good"
    enough = stage.cycles >= _FAIR_CYCLES or (stage.final and not stage.partial)
    return "fair" if missed.strong_arrivals <= FAIR and enough else "poor"


def search(
    inversion: LayerInversion, stages: Sequence[FitStage], given: Sequence[Array], draws: int,
    random: Generator, restarts: bool, early_stages: int,
) -> list[Fit]:  # fmt: skip
    """The distinct fits, best first, from the `given` starts and so many `draws` around the first.

    In the `early_stages`, a fit that lags may still be the right one and is kept. If the layers
    cannot follow the whole record, the fit ends on the data of the last stage that they can.
    """
    parameters = inversion.unknowns.parameters
    points, settled = [*given, *_draws(parameters, draws, random)], 0
    history: list[list[Fit]] = []
    for index, stage in enumerate(progress(stages, len(stages), "stage")):
        misfit, early = GaborMisfit(inversion, stage), index < early_stages
        fits = _descents(misfit, points)
        for _ in range(_EXTRA_ROUNDS if early else 0):
            if _best(fits).trial.missed.with_coda > 2 * GOOD:
                fits = _descents(misfit, _draws(parameters, draws, random), fits)
        if not early and not explains_everything(
            _best(fits)
        ):  # the few data so far may have misled it
            deviance = _best(fits).trial.deviance
            better = [x for x in given if misfit.evaluate(x).deviance < deviance]
            fits = _descents(misfit, better, fits)
        unsettled = settled < _SETTLED or not explains_everything(_best(fits))
        if restarts and unsettled and not (early or stage.final or _is_exact(_best(fits))):
            others = _restarts(_best(fits), random)
            fits, settled = fits + others, 0 if others else settled + 1
        history.append(_survivors(fits, len(given) + draws if early else _FOLLOWED, early))
        points, missed = [fit.x for fit in history[-1]], history[-1][0].trial.missed
        if not early and missed.strong_arrivals > _LOST:
            break
    return _last_followed(history)


def _last_followed(history: Sequence[list[Fit]]) -> list[Fit]:
    """The final fits of the last stage that the layers follow; or else of the last not lost."""

    def final(fits: list[Fit]) -> list[Fit]:
        misfit = fits[0].trial.misfit
        if misfit.stage.final:
            return fits
        last = GaborMisfit(misfit.inversion, misfit.stage.as_final(partial=True))
        return _survivors(_descents(last, [fit.x for fit in fits]), _FOLLOWED, False)

    for limit in (_FOLLOWING, FAIR):
        for fits in reversed(history):
            if verdict_of(fits[0]) != "poor" and fits[0].trial.missed.strong_arrivals <= limit:
                return final(fits)
    lost = history[-1][0].trial.missed.strong_arrivals > _LOST
    return final(history[-2 if lost else -1])


def _descents(
    misfit: GaborMisfit, points: Sequence[Array], earlier: Sequence[Fit] = ()
) -> list[Fit]:
    """The `earlier` fits and one from each point, until one is exact."""
    fits = list(earlier)
    for x in points:
        if not fits:
            fits.append(descend(misfit, x))
        elif not _is_exact(best := _best(fits)):
            fits.append(descend(misfit, x, best.trial.deviance + CLEAR_GAIN, best))
    return fits


def _best(fits: Sequence[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.trial.deviance)


def explains_everything(fit: Fit) -> bool:
    """Whether it is good even with the coda, which may hold echoes of layers that it lacks."""
    return not fit.trial.missed.with_coda > GOOD


def _is_exact(fit: Fit) -> bool:
    return fit.trial.missed.with_noise < _EXACT


def _distance(fit: Fit, x: Array) -> float:
    """The squared standard deviations from a fit to a point, for each unknown."""
    return float((x - fit.x) @ fit.hessian @ (x - fit.x)) / len(x)


def _draws(parameters: Parameters, count: int, random: Generator) -> list[Array]:
    """Points around the start, in opposite pairs."""
    draws = random.standard_normal((count, len(parameters)))
    draws[1::2] = -draws[:-1:2]
    return list(parameters.start + _SCATTER * parameters.prior_sd * draws)


def _restarts(fit: Fit, random: Generator) -> list[Fit]:
    """Other minima that are about as good or better. A better one is restarted from in its turn."""
    others: list[Fit] = []
    for _ in range(2):
        goal = fit.trial.deviance + CLEAR_GAIN
        found = [descend(fit.trial.misfit, x, goal, fit) for x in _redrawn(fit, random)]
        others += [new for new in found if new.trial.deviance < goal and _distance(fit, new.x) > 1]
        if not others or _best(others).trial.deviance > fit.trial.deviance - CLEAR_GAIN:
            break
        fit = _best(others)
    return others


def _redrawn(fit: Fit, random: Generator) -> list[Array]:
    """Points outside the fit's basin: the best with weak Vp, Vs or deep values drawn again."""
    misfit, unknowns = fit.trial.misfit, fit.trial.misfit.unknowns
    kinematic = unknowns.among(*KINEMATIC)
    # Where the model is wrong the curvature means little, and only the best-held values stay.
    weak = kinematic & (
        deviations(covariance(fit)) > _WEAK / (1 if explains_everything(fit) else 5)
    )
    promising = []
    for family in (unknowns.among("vp"), unknowns.among("vs"), kinematic):
        points = []
        for draw in [misfit.parameters.start, *_draws(misfit.parameters, _SCREENED - 1, random)]:
            deep = unknowns.rows >= (random.choice(unknowns.rows) if family is kinematic else 0)
            x = unknowns.feasible(np.where(weak & family & deep, draw, fit.x))
            if _distance(fit, x) > 4:
                points.append(x)
        promising += sorted(points, key=lambda x: misfit.evaluate(x, fit.trial).deviance)[:1]
    return promising


def _survivors(fits: Sequence[Fit], most: int, lenient: bool) -> list[Fit]:
    """The best distinct fits. While the model is wrong, its deviance ranks them only roughly."""
    best, *others = sorted(fits, key=lambda fit: fit.trial.deviance)
    per_residual = 0.3 if lenient else 0.02 * (not explains_everything(best))
    worst = best.trial.deviance + CLEAR_GAIN + per_residual * len(best.trial.residual)
    kept = [best]
    for other in others:
        if other.trial.deviance < worst and all(_distance(fit, other.x) > 1 for fit in kept):
            kept.append(other)
    return kept[:most]
