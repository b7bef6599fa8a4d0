"""From many starts to the best interface, on a few traces and from low frequencies upward."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking.waveform.descent import ELASTIC, KINEMATIC, descend, objective
from critangle.picking.waveform.interface import Interface, Unknown
from critangle.picking.waveform.misfit import Arrival, Misfit, Trial
from critangle.picking.waveform.noise import independent_samples, quality

_COUNT = 150.0  # independent samples, as assumed until the residual has been seen
_HOPELESS = 200.0  # in chi-square behind the best, once both have settled
_SUSPECT = 0.004  # share of the event that is missed
_SAME_CONTRAST = 1.5e-3
_ALIKE = np.array([0.01, 0.01, 0.02, 0.15, 0.25, 0.3, 0.01, 1.0, 0.5])


@dataclass(frozen=True, eq=False)
class Found:
    """The best unknowns and when their pulse peaks (s).

    `others` are not hopeless; one may have its critical offset across the end of the spread.
    """

    x: Array
    delay: float
    others: list[Array]


def search(gather: Gather, interface: Interface, arrival: Arrival, starts: list[Array]) -> Found:
    """Each round takes fewer trials further."""
    low = Misfit(gather, interface, arrival, 0.8)
    trials = _narrow(low, starts, 10, 5)
    if math.isfinite(interface.roll):
        # Ground roll is best left out, unless it is so close that it is part of the event.
        rolling = (interface.rolling(x) for x in (*starts, *(trial.x for trial in trials)))
        distinct = {x[Unknown.CONTRAST :].round(1).tobytes(): x for x in rolling}
        trials += _narrow(low, list(distinct.values()), 4, 2)
    trials = _leaders(low, trials, 4)
    best = objective(low, trials[0], _COUNT)
    hopeful = [trial for trial in trials if objective(low, trial, _COUNT) < best + _HOPELESS]

    arrival = replace(arrival, delay=low.delay(trials[0]))
    middle = Misfit(gather, interface, arrival, 1.4, arrival.period)
    trials = [descend(middle, middle.trial(t.x), ELASTIC, _COUNT, 5) for t in hopeful]
    winner = _leaders(middle, trials, 1)[0]
    trials += _narrow(middle, list(_other_angles(interface, winner.x)), 2, 1)
    if interface.target.mode == "pp" and middle.reaches(winner.x):
        trials += _narrow(middle, [_as_shear(interface, winner.x)], 1, 1)
    # Shear waves have three critical angles, which a fit can take for one another.
    if interface.target.mode not in ("pp", "sh") or quality(middle, winner).missed > _SUSPECT:
        trials += _narrow(middle, list(_hops(interface, winner.x)), 4, 2)
    winner, *others = _leaders(middle, trials, 3)
    count = independent_samples(middle, winner)
    best = objective(middle, winner, count)
    close = [
        trial.x
        for trial in others
        if objective(middle, trial, count) < best + _HOPELESS / 8
        and abs(trial.x - winner.x)[Unknown.CONTRAST] > _SAME_CONTRAST
    ]
    return Found(winner.x, middle.delay(winner), close)


def _other_angles(interface: Interface, x: Array) -> Iterator[Array]:
    """Starts 4 to 16 degrees away, in case the head wave was met on the wrong cycle."""
    angle = math.asin(min(math.exp(-x[Unknown.CONTRAST]), 0.9))
    for turn in np.radians([-16, -13, -10, -7, -4, 4, 7, 10, 13, 16]):
        if 0.05 < angle + turn < 1.4:
            moved = x.copy()
            moved[Unknown.CONTRAST] = -math.log(math.sin(angle + turn))
            yield interface.bounded(moved)


def _as_shear(interface: Interface, x: Array) -> Array:
    """The start for which the velocity found is that of S, which in hard rock reflects more."""
    x = x.copy()
    x[Unknown.RATIO2] = math.log(1.8)
    x[Unknown.CONTRAST] += x[Unknown.RATIO2]
    return interface.bounded(x)


def _hops(interface: Interface, x: Array) -> Iterator[Array]:
    """Starts in the valleys next to that of `x`."""
    steps = {Unknown.CONTRAST: 0.06, Unknown.RATIO1: 0.12, Unknown.RATIO2: 0.25}
    for unknown in interface.free(*steps):
        for count in (-2, -1, 1, 2):
            yield interface.bounded(x + count * steps[Unknown(unknown)] * np.eye(len(x))[unknown])


def _narrow(misfit: Misfit, starts: list[Array], moved: int, settled: int) -> list[Trial]:
    trials = _leaders(misfit, [misfit.trial(x) for x in starts], moved)
    trials = _leaders(misfit, [descend(misfit, t, KINEMATIC, _COUNT, 2) for t in trials], settled)
    return [descend(misfit, trial, ELASTIC, _COUNT, 3) for trial in trials]


def _leaders(misfit: Misfit, trials: list[Trial], count: int) -> list[Trial]:
    """The best that differ, and the best on the other side of the spread's end."""
    distinct: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: objective(misfit, trial, _COUNT)):
        if all(np.abs((trial.x - other.x) / _ALIKE).max() > 1 for other in distinct):
            distinct.append(trial)
    inside = (misfit.reaches(trial.x) for trial in distinct)
    side = next(inside)
    rival = next((i for i, other in enumerate(inside, 1) if other != side), 0)
    return distinct[:count] + [distinct[rival]] * (rival >= count)
