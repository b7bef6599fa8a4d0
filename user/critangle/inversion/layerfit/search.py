"""Several starts carried through the stages together, until they meet or fall behind.

Noise can lead a weak parameter astray in an early stage, and a later one would hold it there, a
cycle off. So the middle stages also try their best point with the weak parameters drawn afresh.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from critangle.core.arrays import Array
from critangle.core.progress import progress
from critangle.inversion.layerfit.descent import Solution, descend
from critangle.inversion.layerfit.misfit import POOR, Misfit, Problem
from critangle.inversion.layerfit.stages import Stage
from critangle.inversion.layerfit.unknowns import Unknowns

_EARLY = 2  # stages in which a point that lags may still be the right one
_FOLLOWED = 3  # points, after those stages
_ROUNDS = 3  # of further starts, while an early stage finds no good fit
_SCREENED = 8  # redrawn points of each kind, of which the best is descended from
_SETTLED = 2  # stages running in which redrawing found nothing, for it to stop
_BEHIND = 30.0  # of χ², for a point to be clearly worse than another
_LOST = 0.5  # share of the signal missed, past which more data would only mislead
_WEAK = 0.003  # relative deviation
_SCATTER = 0.6  # of the draws, in prior deviations


def search(
    problem: Problem, stages: Sequence[Stage], starts: int, random: Generator
) -> list[Solution]:
    """The distinct solutions that `starts` points around the user's lead to, the best first.

    If the layers lose hold of the data, the fit ends on those of the stage before.
    """
    unknowns = problem.unknowns
    points = [unknowns.centre, *_draws(unknowns, starts - 1, random)]
    unrivalled = 0
    for index, stage in enumerate(progress(stages, len(stages), "stage")):
        early, solutions = index < _EARLY, _descents(problem, stage, points)
        for _ in range(_ROUNDS if early else 0):
            if not _best(solutions).unexplained > 2 * POOR:
                break
            solutions += _descents(problem, stage, _draws(unknowns, starts - 1, random))
        doubted = unrivalled < _SETTLED or _best(solutions).unexplained > POOR
        if doubted and starts > 1 and not early and not stage.final:
            rivals = _rivals(_best(solutions), random)
            unrivalled = 0 if rivals else unrivalled + 1
            solutions += rivals
        if not early and _best(solutions).unexplained > _LOST:
            last = stages[index - 1].as_last(partial=True)
            return _survivors(_descents(problem, last, points), _FOLLOWED, False)
        solutions = _survivors(solutions, starts if early else _FOLLOWED, early)
        points = [solution.point for solution in solutions]
    return solutions


def _descents(problem: Problem, stage: Stage, points: Sequence[Array]) -> list[Solution]:
    solutions: list[Solution] = []
    for point in points:
        goal = _best(solutions).deviance + _BEHIND if solutions else math.inf
        solutions.append(descend(Misfit(problem, stage, point), point, goal))
    return solutions


def _best(solutions: Sequence[Solution]) -> Solution:
    return min(solutions, key=lambda solution: solution.deviance)


def _draws(unknowns: Unknowns, count: int, random: Generator) -> list[Array]:
    """Points around the start, in opposite pairs."""
    draws = random.standard_normal((count, len(unknowns)))
    draws[1::2] = -draws[:-1:2]
    return [unknowns.feasible(unknowns.centre + _SCATTER * unknowns.spread * d) for d in draws]


def _rivals(solution: Solution, random: Generator) -> list[Solution]:
    """Other minima that are about as good or better. A better one is challenged in its turn."""
    rivals: list[Solution] = []
    for _ in range(2):
        goal = solution.deviance + _BEHIND
        found = [descend(solution.misfit.fork(), p, goal) for p in _redrawn(solution, random)]
        rivals += [each for each in found if each.deviance < goal and _distinct(solution, each)]
        if not rivals or not _best(rivals).beats(solution, _BEHIND):
            break
        solution = _best(rivals)
    return rivals


def _distinct(solution: Solution, other: Solution) -> bool:
    return solution.distance(other.point) > len(solution.point)


def _redrawn(solution: Solution, random: Generator) -> list[Array]:
    """Points outside the solution's basin: the best with weak Vp, Vs or deep values drawn again."""
    misfit, unknowns = solution.misfit, solution.misfit.unknowns
    kinematic, deviations = unknowns.among("thickness", "vp", "vs"), solution.deviations
    # Where the model is wrong the curvature means little, and only the best-held values stay.
    weak = kinematic & (deviations > _WEAK / (5 if solution.unexplained > POOR else 1))
    promising = []
    for family in (unknowns.among("vp"), unknowns.among("vs"), kinematic):
        points = []
        for draw in [unknowns.centre, *_draws(unknowns, _SCREENED - 1, random)]:
            deep = unknowns.rows >= (random.choice(unknowns.rows) if family is kinematic else 0)
            point = unknowns.feasible(np.where(weak & family & deep, draw, solution.point))
            if solution.distance(point) > 4 * len(point):
                points.append(point)
        promising += sorted(points, key=lambda point: misfit.deviance(misfit.at(point)))[:1]
    return promising


def _survivors(solutions: Sequence[Solution], most: int, lenient: bool) -> list[Solution]:
    best, *others = sorted(solutions, key=lambda solution: solution.deviance)
    doubtful = 0.3 if lenient else 0.02 * (best.unexplained > POOR)
    margin = _BEHIND + doubtful * len(best.trial.residual)
    kept = [best]
    for other in others:
        distinct = all(_distinct(each, other) for each in kept)
        if distinct and other.deviance < best.deviance + margin:
            kept.append(other)
    return kept[:most]
