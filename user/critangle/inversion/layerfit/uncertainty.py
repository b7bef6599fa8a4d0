"""How far the truth may lie from a solution.

The curvature of the misfit is right for independent noise and a misfit that is a parabola. Two
checks widen it: a jackknife along the spread, for errors that neighbouring traces share, and a walk
along each weak parameter, which finds the plateaus and second minima of a wave buried in noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.layerfit.descent import Solution
from critangle.inversion.layerfit.misfit import POOR

_BLOCKS = 12
_WALK = (1.7, 2.6, 3.8, 5.5)  # standard deviations
_EXCLUDED = 12.0  # of χ²
_STRAIGHT = 0.5  # radians; a deviation that shifts the oldest wave by less needs no walk


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Estimates [estimate, unknown, unknown] of the logarithms' covariance; the widest counts."""

    covariances: Array

    @classmethod
    def of(cls, solution: Solution, rivals: Sequence[tuple[Array, float]]) -> "Uncertainty":
        """A rival point, with its excess of χ², is put within √χ² deviations, or within 2."""
        spread = solution.misfit.unknowns.spread
        formal = np.linalg.inv(solution.precision)
        covariances = [each * np.outer(spread, spread) for each in (formal, _jackknife(solution))]
        if solution.poor:
            # The data bind a wrong model no better than it fits them.
            share = max(np.fmin(solution.unexplained, 1), POOR)
            covariances.append(np.diag((share * spread) ** 2))
        for point, excess in rivals:
            if excess < _EXCLUDED:
                apart = point - solution.point
                covariances.append(np.outer(apart, apart) / max(excess, 4))
        return cls(np.array(covariances))

    def deviation(self, gradient: Array) -> Array:
        """Of the quantities whose derivatives by the unknowns are `gradient` [..., unknown]."""
        variances = np.einsum("...i,kij,...j->k...", gradient, self.covariances, gradient)
        return np.sqrt(np.abs(variances).max(axis=0))


def walk(solution: Solution) -> list[tuple[Array, float]]:
    """Points along the valley of each weak parameter, with their excess of χ² over the solution."""
    misfit, unknowns = solution.misfit, solution.misfit.unknowns
    covariance, jacobian = np.linalg.inv(solution.precision), misfit.jacobian(solution.trial)
    deviations = np.sqrt(np.diag(covariance))
    phases = 2 * np.pi * misfit.stage.cycles * deviations * unknowns.spread
    weak = unknowns.among("thickness", "vp", "vs") & (phases > _STRAIGHT) & (deviations < 0.7)
    least = np.sum(solution.trial.residual**2) + np.sum(unknowns.departure(solution.point) ** 2)
    found = []
    for index in np.flatnonzero(weak):
        along = covariance[index] / deviations[index]
        others = covariance - np.outer(along, along)
        for direction in (along, -along):
            correction = np.zeros(len(along))
            for distance in _WALK:
                step = distance * direction + correction
                trial = misfit.at(unknowns.feasible(solution.point + step * unknowns.spread))
                departure = unknowns.departure(trial.point)
                # The other parameters follow the valley's bend, by one linear step.
                downhill = jacobian @ trial.residual - departure
                correction = correction + others @ downhill
                cost = np.sum(trial.residual**2) + departure @ departure
                excess = float(cost - downhill @ others @ downhill - least)
                found.append((trial.point + others @ downhill * unknowns.spread, excess))
                if excess > max(0.8 * distance**2, 5):
                    break
    return found


def _jackknife(solution: Solution) -> Array:
    """Covariance from leaving out each stretch of the spread in turn, in one linear step."""
    jacobian, residual = solution.misfit.jacobian(solution.trial), solution.trial.residual
    blocks = np.concatenate(
        [
            np.repeat(np.arange(traces) * _BLOCKS // traces, cells)
            for traces, cells in (match.residual.shape for match in solution.trial.matches)
        ]
    )
    shifts = []
    for block in np.unique(blocks):
        part = jacobian[:, blocks == block]
        rest = jacobian[:, blocks != block]
        precision = rest @ rest.T + np.eye(len(rest))
        shifts.append(np.linalg.solve(precision, part @ residual[blocks == block]))
    return np.cov(np.transpose(shifts), ddof=0).reshape(len(jacobian), -1) * (len(shifts) - 1)
