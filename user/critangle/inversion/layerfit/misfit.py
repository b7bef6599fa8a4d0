"""The weighted difference between every record and a model, at one stage of the fit."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.layerfit.atoms import Atoms
from critangle.inversion.layerfit.earth import Earth
from critangle.inversion.layerfit.panel import Match, Panel
from critangle.inversion.layerfit.records import Band, Traces
from critangle.inversion.layerfit.stages import Stage
from critangle.inversion.layerfit.unknowns import Unknowns
from critangle.media.layers import Layers
from critangle.modeling.clock import Clock
from critangle.modeling.setup import Options

_PHASE_STEP = 0.1  # radians, of the finite differences on the oldest wave
_UNCHANGED = 0.25  # relative change of the waves within which their derivatives are kept
_DOUBLE = 2e-4  # a tolerance that needs double precision; in single, rounding seems to resolve
POOR = 0.05  # the share of the signal's power that a good fit may miss


@dataclass(frozen=True, eq=False)
class Problem:
    """Records to be fitted in `band` until `end` s after the source; `fref` Hz is for Q."""

    records: Sequence[Traces]
    unknowns: Unknowns
    band: Band
    end: float
    fref: float
    gains: bool


@dataclass(frozen=True, eq=False)
class Trial:
    """A point of the unknowns, with each record's impulse response and match."""

    point: Array
    greens: Sequence[Array]
    matches: Sequence[Match]

    @property
    def residual(self) -> Array:
        return np.concatenate([match.residual.ravel() for match in self.matches])


@dataclass(frozen=True, eq=False)
class _Difference:
    """Each record's change of response for one unknown, per prior deviation, taken at `trial`."""

    trial: Trial
    changes: Sequence[Array]


class Misfit:
    """Its modelling grids suit the layers near `point`."""

    def __init__(self, problem: Problem, stage: Stage, point: Array) -> None:
        self.stage, self.unknowns, band = stage, problem.unknowns, problem.band
        records = [record.thinned(stage.traces) for record in problem.records]
        tilings = [
            Atoms.tile(
                (band.lowest, stage.highest),
                (-1 / band.dominant, min(record.gather.times[-1], problem.end)),
                stage.cycles,
            )
            for record in records
        ]
        highest = max(atoms.highest for atoms in tilings)
        dt, onset = 0.25 / highest, -stage.pulse
        count = math.ceil((max(atoms.end for atoms in tilings) - onset) / dt)
        self.clock = Clock(count, dt, highest, onset, onset, stage.tol)
        self.panels = [
            Panel(record, atoms, self.clock, stage, problem.gains)
            for record, atoms in zip(records, tilings, strict=True)
        ]
        options = Options(tol=_DOUBLE if stage.final else stage.tol, fref=problem.fref, slack=1.1)
        self._earth = Earth(records, self.unknowns.layers(point), self.clock, options)
        kinematic = self.unknowns.among("thickness", "vp", "vs")
        self._steps = np.where(kinematic, _PHASE_STEP / (2 * np.pi * stage.cycles), 1e-2)
        self._differences: dict[int, _Difference] = {}

    def fork(self) -> "Misfit":
        """A misfit for a nearby point: weights of its own, and these derivatives to start with."""
        other = copy(self)
        other.panels = [copy(panel) for panel in self.panels]
        other._differences = dict(self._differences)
        return other

    def at(self, point: Array, layers: Layers | None = None) -> Trial:
        """The trial of a point, or of other `layers` near it."""
        return self._matched(point, self._earth.responses(layers or self.unknowns.layers(point)))

    def reweighed(self, trial: Trial) -> Trial:
        """Take the weights from this trial's misfit from now on."""
        for panel, match in zip(self.panels, trial.matches, strict=True):
            panel.weigh(match.model)
        return self._matched(trial.point, trial.greens)

    def deviance(self, trial: Trial) -> float:
        pairs = zip(self.panels, trial.matches, strict=True)
        prior = np.sum(self.unknowns.departure(trial.point) ** 2)
        return float(prior + sum(panel.deviance(match.model) for panel, match in pairs))

    def unexplained(self, trial: Trial) -> float:
        """The share of the signal's power that the model misses; NaN if there is no signal."""
        pairs = zip(self.panels, trial.matches, strict=True)
        missed, signal = np.sum([panel.unexplained(match.model) for panel, match in pairs], axis=0)
        return max(missed / signal, 0.0) if signal > 0 else math.nan

    def jacobian(self, trial: Trial) -> Array:
        """Of the weighted model [unknown, cell], per prior deviation, by finite differences."""
        changes = zip(*self._changes(trial), strict=True)
        parts = zip(self.panels, map(np.array, changes), trial.matches, strict=True)
        slopes = [panel.slopes(change, match) for panel, change, match in parts]
        jacobian = np.hstack([each.reshape(len(trial.point), -1) for each in slopes])
        # The wavelet absorbs a factor on all densities; rounding must not seem to resolve it.
        density = self.unknowns.among("rho")
        if density.sum() == len(self.unknowns.start):
            jacobian[density] -= jacobian[density].mean(axis=0)
        return jacobian

    def _changes(self, trial: Trial) -> list[Sequence[Array]]:
        """The responses' derivatives. One is kept until its unknown or the waves have moved."""
        trials = {each.trial for each in self._differences.values()}
        same = {old for old in trials if self._alike(old, trial)}
        for index, step in enumerate(self._steps):
            kept = self._differences.get(index)
            near = kept and abs(kept.trial.point[index] - trial.point[index]) < 3 * step
            if not (kept and near and kept.trial in same):
                moved = trial.point + step * (np.arange(len(trial.point)) == index)
                greens = self._earth.responses(self.unknowns.layers(moved))
                scale = self.unknowns.spread[index] / step
                pairs = zip(greens, trial.greens, strict=True)
                self._differences[index] = _Difference(trial, [(a - b) * scale for a, b in pairs])
        return [self._differences[index].changes for index in range(len(self._steps))]

    def _alike(self, old: Trial, new: Trial) -> bool:
        pairs = zip(self.panels, old.matches, new.matches, strict=True)
        change = max(panel.change(a.model, b.model) for panel, a, b in pairs)
        return change < (_UNCHANGED / 3 if self.stage.final else _UNCHANGED)

    def _matched(self, point: Array, greens: Sequence[Array]) -> Trial:
        pairs = zip(self.panels, greens, strict=True)
        return Trial(point, greens, [panel.match(green) for panel, green in pairs])
