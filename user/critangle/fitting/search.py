"""From many starts to the best few minima, with most of the work spent on the likeliest."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import LEAST_SQUARES, Loss
from critangle.fitting.solver import Problem, Solution, T, minimise


@dataclass(frozen=True)
class Stage:
    """One step of a search's schedule.

    Attributes
    ----------
    keep : int
        How many of the best solutions so far descend in this stage.
    iterations : int
        The most Gauss-Newton steps that each takes.
    names : sequence of str, optional
        The unknowns that move; by default all.
    margin : float
        Solutions more than this much χ² behind the best are dropped first.
    misfit : callable, optional
        From the best solution so far to the problem and the loss that hold from this stage on,
        such as a wider band or a new estimate of the noise. The unknowns must stay the same.
    """

    keep: int
    iterations: int
    names: Sequence[str] | None = None
    margin: float = math.inf
    misfit: Callable[[Solution[Any]], tuple[Problem[Any], Loss]] | None = None


def explore(
    problem: Problem[T],
    starts: Iterable[Array | T],
    stages: Sequence[Stage],
    loss: Loss = LEAST_SQUARES,
    resolution: Array | float = 0.0,
    tolerance: float = 1e-6,
) -> list[Solution[T]]:
    """Evaluate every start, and take fewer of them further in each stage.

    Parameters
    ----------
    problem : Problem
        The unknowns and their residual.
    starts : iterable of arrays or trials
        Vectors `x`, or trials of this problem.
    stages : sequence of Stage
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
        Those of the last stage that differ, best first. `Posterior.of` takes them.
    """
    solutions = [minimise(problem, start, loss=loss, iterations=0) for start in starts]
    for stage in stages:
        leaders = distinct(solutions, resolution)[: stage.keep]
        leaders = [each for each in leaders if each.cost <= leaders[0].cost + stage.margin]
        if stage.misfit is not None:
            problem, loss = stage.misfit(leaders[0])
        # A trial holds the residual of its own problem, so another problem starts from x alone.
        points = [each.trial if each.problem is problem else each.x for each in leaders]
        solutions = [
            minimise(problem, point, stage.names, loss, stage.iterations, tolerance)
            for point in points
        ]
    return distinct(solutions, resolution)


def distinct(solutions: Iterable[Solution[T]], resolution: Array | float) -> list[Solution[T]]:
    """The solutions in order of cost, without any that lies within `resolution` of a better."""
    kept: list[Solution[T]] = []
    for solution in sorted(solutions, key=lambda each: each.cost):
        if all((np.abs(solution.x - other.x) > resolution).any() for other in kept):
            kept.append(solution)
    return kept
