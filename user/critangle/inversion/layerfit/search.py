"""Several starts carried through the stages together, until they meet or fall behind."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from critangle.core.arrays import Array
from critangle.core.progress import progress
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.misfit import LayerInversion, LayerModel, LayerTrial, StageData
from critangle.inversion.layerfit.schedule import FINAL, ROUGH, FitStage

Start = tuple[LayerModel, Array]
Alternatives = Callable[[LayerTrial], Iterable[LayerTrial]]  # from the best fit to other starts


def search(
    inversion: LayerInversion, stages: Sequence[FitStage], starts: Sequence[Start],
    others: Sequence[Array], choices: Sequence[Alternatives],
) -> tuple[list[LayerTrial], bool]:  # fmt: skip
    """The best fit and its close rivals; and whether the layers followed the strong arrivals.

    The `others` are further starts, for whichever model fits the first stage best. The `choices`
    are made again in each stage, at the rough precision. There they are cheap, and a new layer or
    a restart is less likely to end a cycle off. The final precision is then spent on the whole
    record, or on the last stage before the one in which the layers lost it.
    """
    fits: list[LayerTrial] = []
    missed, followed = tuning.MOST_MISSED / 2, False  # until a fit shows what it misses
    for stage in progress(stages, len(stages), "stage"):
        new = _fitted(StageData(inversion, stage), starts, missed)
        if not fits:
            new = descents([new[0].alternative(new[0].model, x) for x in others], new)
        new = new if stage.early else selected(new, choices)
        strong = new[0].missed.strong_arrivals
        if fits and not stage.early and strong > tuning.LOST:
            break
        followed |= strong <= tuning.FAIR and (stage.cycles >= tuning.FAIR_CYCLES or stage.whole)
        fits, starts, missed = new, [(each.model, each.x) for each in new], new[0].missed.with_coda
    data = StageData(inversion, replace(fits[0].stage, precision=FINAL))
    fits = _fitted(data, starts, missed)
    # What a close fit still misses may be too faint for the rough precision to have placed.
    faint = fits[0].is_close and not fits[0].explains_all
    return selected(fits, choices if faint else ()), followed


def _fitted(data: StageData, starts: Sequence[Start], missed: float) -> list[LayerTrial]:
    """The minima, best first. The inflation is first for the share `missed`, then for their own."""
    fits = descents(data.trial(model, x, data.inflation(missed)) for model, x in starts)
    inflation = data.inflation(fits[0].missed.with_coda)
    return sorted((replace(each, inflation=inflation) for each in fits), key=lambda each: each.cost)


def selected(fits: list[LayerTrial], choices: Iterable[Alternatives]) -> list[LayerTrial]:
    """The best fit and its close rivals, once each choice in turn has stopped improving it."""
    for alternatives in choices:
        before = math.inf
        while fits[0].cost < before - tuning.CLOSE:
            before, fits = fits[0].cost, descents(alternatives(fits[0]), fits)
    return [each for each in fits[:3] if each.cost < fits[0].cost + tuning.CLOSE]


def descents(starts: Iterable[LayerTrial], earlier: Sequence[LayerTrial] = ()) -> list[LayerTrial]:
    """The distinct ones among the `earlier` fits and the minima from the starts, best first."""
    fits = list(earlier)
    for start in starts:
        if fits and fits[0].is_exact and start.penalty >= fits[0].penalty:
            continue
        ranked, fits = sorted([*fits, descend(start, fits)], key=lambda each: each.cost), []
        for fit in ranked:
            fits += [] if any(better.coincides(fit) for better in fits) else [fit]
    return fits


def descend(fit: LayerTrial, known: Sequence[LayerTrial]) -> LayerTrial:
    """Iteratively reweighted least squares.

    It gives up on coming to one of the `known` minima, or if four more steps like the last would
    not bring it close to the best of them.
    """
    goal = min((each.cost for each in known), default=math.inf) + tuning.CLOSE
    # A rough fit need only get well within the next stage's reach. The best final one goes to the
    # minimum itself, however inflated its errors, so that it does not depend on the way there.
    rough = fit.stage.precision is ROUGH
    tolerance = 2.0 if rough or known else 0.5 / fit.inflation
    for _ in range(0 if rough and fit.is_exact else tuning.ITERATIONS):
        before = fit.reweighted().solution
        after = before.improved(tolerance)
        gain, fit = fit.cost - after.trial.cost, after.trial
        # New weights alone can still gain, by freeing the gains from their prior.
        converged = before.cost - after.cost < tolerance and gain < tuning.CLOSE / 2
        arrived = any(other.cost < fit.cost and other.coincides(fit) for other in known)
        if converged or arrived or fit.cost - 4 * gain > goal:
            break
    return fit
