"""From many starts to the best few minima, with most of the work spent on the likeliest."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import LEAST_SQUARES, Loss
from critangle.fitting.solver import Problem, Solution, T, minimise


@dataclass(frozen=True)
class Round:
    """The best `keep` solutions each descend for so many `iterations`.

    Only the unknowns in `names` move, by default all. Solutions more than `margin` of χ² behind
    the best are dropped first.
    """

    keep: int
    iterations: int
    names: Sequence[str] | None = None
    margin: float = math.inf


def multistart(
    problem: Problem[T],
    starts: Iterable[Array | T],
    rounds: Sequence[Round],
    loss: Loss = LEAST_SQUARES,
    resolution: Array | float = 0.0,
    tolerance: float = 1e-6,
) -> list[Solution[T]]:
    """Evaluate every start, and take fewer of them further in each round.

    Parameters
    ----------
    problem : Problem
        The unknowns and their residual.
    starts : iterable of arrays or trials
        Vectors `x`, or trials of this problem.
    rounds : sequence of Round
        The schedule.
    loss : Loss
        The cost of the residual.
    resolution : array or float
        Two solutions are the same if no unknown differs by more than this.
    tolerance : float
        The gain of χ² at which a descent stops.

    Returns
    -------
    list of Solution
        Those of the last round that differ, best first.
    """
    solutions = [minimise(problem, start, loss=loss, iterations=0) for start in starts]
    for stage in rounds:
        leaders = distinct(solutions, resolution)[: stage.keep]
        solutions = [
            minimise(problem, each.trial, stage.names, loss, stage.iterations, tolerance)
            for each in leaders
            if each.cost <= leaders[0].cost + stage.margin
        ]
    return distinct(solutions, resolution)


def distinct(solutions: Iterable[Solution[T]], resolution: Array | float) -> list[Solution[T]]:
    """The solutions in order of cost, without any that lies within `resolution` of a better."""
    kept: list[Solution[T]] = []
    for solution in sorted(solutions, key=lambda each: each.cost):
        if all((np.abs(solution.x - other.x) > resolution).any() for other in kept):
            kept.append(solution)
    return kept
