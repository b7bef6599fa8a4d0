"""Downhill from one trial to the nearest best fit."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.interface import Interface, Unknown
from critangle.picking.waveform.misfit import Derivatives, Misfit, Trial

KINEMATIC = (Unknown.HEIGHT, Unknown.V1, Unknown.CONTRAST)
ELASTIC = (*KINEMATIC, Unknown.RATIO1, Unknown.RATIO2, Unknown.DENSITY)
BLURRED = (*ELASTIC, Unknown.BLUR)
LOSSY = (*BLURRED, Unknown.LOSS)
_LARGEST_STEP = np.array([0.1, 0.1, 0.2, 0.25, 0.4, 0.4, 0.03, 0.3])


def objective(misfit: Misfit, trial: Trial, count: float) -> float:
    """-2 ln of the posterior, if `count` independent samples have noise of unknown size."""
    rows, means = misfit.interface.prior
    return count * math.log(trial.misfit + misfit.floor) + float(
        ((rows @ trial.x - means) ** 2).sum()
    )


def descend(
    misfit: Misfit, trial: Trial, wanted: Iterable[Unknown], count: float, steps: int
) -> Trial:
    """Levenberg-Marquardt steps in the wanted unknowns, until they gain nothing of note."""
    free = misfit.interface.free(*wanted)
    best, damping = objective(misfit, trial, count), 0.0
    for _ in range(steps):
        moved, damping = _advance(misfit, trial, free, count, damping)
        if moved is trial and trial.derivatives.x is not trial.x:
            trial = replace(trial, derivatives=Derivatives(trial.x, trial.impulses))
            moved, damping = _advance(misfit, trial, free, count, 0.0)
        value = objective(misfit, moved, count)
        trial, best, gain = moved, value, best - value
        if gain < _slight(count):
            break
    return trial


def _slight(count: float) -> float:
    return 0.1 + 1e-4 * count


def _advance(
    misfit: Misfit, trial: Trial, free: list[int], count: float, damping: float
) -> tuple[Trial, float]:
    """A better trial; a copy if none is to be expected; or else itself. Also the next damping."""
    rows, means = misfit.interface.prior
    slopes, residual = misfit.slopes(trial, free)
    slopes, unit = slopes.reshape(-1, len(free)), (trial.misfit + misfit.floor) / count
    curvature = slopes.T @ slopes / unit + rows[:, free].T @ rows[:, free]
    pull = slopes.T @ residual.ravel() / unit + rows[:, free].T @ (means - rows @ trial.x)
    for _ in range(4 if trial.derivatives.x is trial.x else 1):
        x, damping = _step(misfit.interface, trial.x, free, curvature, pull, damping)
        step = (x - trial.x)[free]
        if 2 * pull @ step - step @ curvature @ step < _slight(count):
            return replace(trial), damping
        moved = misfit.trial(x, trial)
        long = np.abs(step / _LARGEST_STEP[free]).max() > 0.2
        if long and objective(misfit, moved, count) >= objective(misfit, trial, count):
            moved = _back_to_valley(misfit, moved)
        if objective(misfit, moved, count) < objective(misfit, trial, count):
            return moved, damping / 10
        damping = max(10 * damping, np.linalg.norm(pull * _LARGEST_STEP[free]) / 30)
    return trial, damping


def _back_to_valley(misfit: Misfit, trial: Trial) -> Trial:
    """A long step leaves a curved valley. Its walls are steepest in the travel times."""
    free = misfit.interface.free(*KINEMATIC)
    slopes, residual = misfit.slopes(trial, free)
    step = np.linalg.lstsq(slopes.reshape(-1, len(free)), residual.ravel())[0]
    x = trial.x.copy()
    x[free] += step / max(np.abs(step / _LARGEST_STEP[free]).max(), 1)
    return misfit.trial(misfit.interface.bounded(x), trial)


def _step(
    interface: Interface, x: Array, free: list[int], curvature: Array, pull: Array, damping: float
) -> tuple[Array, float]:
    """The damped step, damped further if it is too long, with unknowns at a bound held there."""
    limits, moving = _LARGEST_STEP[free], np.ones(len(free), bool)
    for _ in range(60):
        step = np.zeros(len(free))
        system = curvature + np.diag((damping + 1e-6) / limits**2)
        step[moving] = np.linalg.solve(system[np.ix_(moving, moving)], pull[moving])
        moved = x.copy()
        moved[free] += step
        moved = interface.bounded(moved)
        if np.abs(step / limits).max() > 1:
            damping = max(2 * damping, 0.01)
        elif (stuck := (moved == x)[free] & (step != 0)).any():
            moving &= ~stuck
        else:
            break
    return moved, damping
