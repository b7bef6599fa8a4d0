"""The way down from one point to the nearest minimum of a misfit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.layerfit.misfit import POOR, Misfit, Trial

_LONGEST_STEP = 0.5  # prior deviations
_PATIENCE = 4  # steps like the last one
_TRUSTED_CELLS = 1000  # the most that count as independent while the model is still wrong


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a descent ended. `precision` is the inverse covariance, in prior deviations."""

    misfit: Misfit
    trial: Trial
    precision: Array
    deviance: float

    @property
    def point(self) -> Array:
        return self.trial.point

    @cached_property
    def unexplained(self) -> float:
        return self.misfit.unexplained(self.trial)

    @property
    def poor(self) -> bool:
        return self.misfit.stage.partial or not self.unexplained <= POOR

    def beats(self, other: "Solution", margin: float) -> bool:
        """Whether it holds more of the data, or the same with a deviance `margin` lower."""
        mine, theirs = self.misfit.stage.cycles, other.misfit.stage.cycles
        return mine > theirs or (mine == theirs and self.deviance < other.deviance - margin)

    @property
    def deviations(self) -> Array:
        """Of each logarithm, from the curvature alone."""
        return self.misfit.unknowns.spread * np.sqrt(np.diag(np.linalg.inv(self.precision)))

    def distance(self, point: Array) -> float:
        """The squared number of standard deviations to another point."""
        apart = (point - self.point) / self.misfit.unknowns.spread
        return float(apart @ self.precision @ apart)


def descend(misfit: Misfit, point: Array, goal: float = math.inf) -> Solution:
    """Levenberg-Marquardt, with the weights renewed as the misfit falls.

    It gives up when the deviance falls too slowly to reach `goal`.
    """
    unknowns, final = misfit.unknowns, misfit.stage.final
    trial, damping = misfit.at(point), 0.0
    deviance = misfit.deviance(trial)
    trust = 1.0 if final else min(1.0, _TRUSTED_CELLS / len(trial.residual))

    def cost(trial: Trial) -> float:
        return trust * np.sum(trial.residual**2) + np.sum(unknowns.departure(trial.point) ** 2)

    for _ in range(12 if final else 8):
        trial = misfit.reweighed(trial)
        jacobian, before = misfit.jacobian(trial), cost(trial)
        precision = trust * jacobian @ jacobian.T + np.eye(len(unknowns))
        downhill = trust * jacobian @ trial.residual - unknowns.departure(trial.point)
        free = np.where(downhill > 0, trial.point < unknowns.upper, trial.point > unknowns.lower)
        for _ in range(5):
            step, damping = _step(precision, downhill, free, damping)
            moved = misfit.at(unknowns.feasible(trial.point + step * unknowns.spread))
            if cost(moved) < before:
                trial, damping = moved, damping / 5
                break
            damping = max(4 * damping, 0.5 * abs(step @ downhill) / (step @ step + 1e-30))
        last, deviance = deviance, misfit.deviance(trial)
        hopeless = deviance - _PATIENCE * (last - deviance) > goal
        if before - cost(trial) < (0.5 if final else 1 + 0.003 * before) or hopeless:
            break
    return Solution(misfit, trial, precision, deviance)


def _step(precision: Array, downhill: Array, free: Array, damping: float) -> tuple[Array, float]:
    """The Gauss-Newton step in prior deviations, damped further if it is too long."""
    step, system = np.zeros(len(free)), precision[np.ix_(free, free)]
    while True:
        step[free] = np.linalg.solve(system + damping * np.eye(len(system)), downhill[free])
        if not np.abs(step).max() > _LONGEST_STEP:
            return step, damping
        damping = max(2 * damping, 1.0)
