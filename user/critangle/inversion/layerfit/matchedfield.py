"""A quick misfit for finding starts: the wavefield at a few frequencies, along short windows.

Each frequency has a free complex amplitude in each window of the spread, so neither the wavelet nor
the time of the blow matters, and a short window cannot skip a cycle. This is matched-field
processing (Baggeroer, Kuperman and Mikhalevsky 1993, IEEE J. Oceanic Eng. 18). Unlike a fit to a
picked curve, it allows for higher modes and the near field.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.fitting.solver import Point
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.records import FitRecord
from critangle.inversion.layerfit.responses import RecordOperator, RecordOperators
from critangle.inversion.layerfit.unknowns import LayerUnknowns
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.processing.groundroll import SurfaceWaveWindow
from critangle.processing.signal import running_mean

_NEAREST = 1 / 12  # of the farthest distance, for the nearest trace
_FEWEST_IN_WINDOW = 4  # traces
_LEAK = 0.1  # the damping over the time that the strongest wave takes to cross the spread
# The independent residuals of a frequency. They are few, since ground that is not flat puts errors
# on whole stretches of the spread.
_INDEPENDENT = 8.0
# Prior deviations of the step in ln Vs at an interface, where it rises and where it falls.
_RISE_SD, _FALL_SD = 0.7, 0.3


@dataclass(frozen=True)
class SparseTimeAxis(TimeAxis):
    """Only the `frequencies` (Hz), which cannot be turned into traces."""

    frequencies: tuple[float, ...] = ()

    @cached_property
    def s(self) -> Array:
        return self.damping + 2j * np.pi * np.array(self.frequencies)


class SparseSpectra:
    """The records' damped spectra at `count` frequencies in a `band` (Hz), and their operator.

    `data` and `weights` are [frequency, trace], with the traces of all records in a row. Waves
    as slow as the first of the `speeds` (m/s) are kept, and those that outrun the second may alias.
    """

    def __init__(
        self,
        records: Sequence[FitRecord],
        band: tuple[float, float],
        fref: float,
        speeds: tuple[float, float],
        count: int,
    ) -> None:
        records = [
            r.thinned(tuning.EARLY_TRACES, _NEAREST * np.abs(r.gather.offsets).max())
            for r in records
        ]
        windows = [SurfaceWaveWindow.of(record.gather).holding(speeds[0]) for record in records]
        duration = max(window.crossing + 2 * window.period for window in windows)
        self.frequencies = np.linspace(band[0] ** (1 / 4), band[1] ** (1 / 4), count) ** 4
        time_axis = SparseTimeAxis(
            100, duration / 100, band[1], leak=_LEAK,
            frequencies=tuple(self.frequencies),
        )  # fmt: skip
        options = Options(tol=0.1, fref=fref, slack=1.15, fastest=speeds[1])
        self.operators = RecordOperators(records, time_axis, options)
        self.shot = records[0].acquisition
        data, weights = [], []
        for record, window in zip(records, windows, strict=True):
            gather = record.gather
            waves = np.exp(-np.outer((gather.times - window.start).clip(0), time_axis.s))
            spectra = ((gather.data * window.weights(gather)) @ waves).T
            # A geophone's coupling is what sets it apart from its neighbours at all frequencies.
            level = np.log(np.abs(spectra) + 1e-30) + np.log(record.rms.T)
            neighbours = sliding_window_view(np.pad(level, ((0, 0), (2, 2)), "edge"), 5, axis=1)
            coupling = np.exp(np.median(level - np.median(neighbours, axis=-1), axis=0))
            data.append(spectra / coupling)
            weights.append(running_mean(np.abs(data[-1]) ** 2, 2) ** -0.5)
        self.weights = np.hstack(weights)
        self.data = np.hstack(data) * self.weights
        self.offsets = [record.gather.offsets for record in records]


@dataclass(frozen=True, eq=False)
class MatchedTrial(Point):
    """A trial with the `operator` that gave its residual."""

    operator: RecordOperator


class MatchedField:
    """A `fitting.solver.Problem`, and its `Loss`: an unknown variance at each frequency.

    `lengths` (m) are those of the windows at each frequency. To miss less than the share `floor` of
    a frequency's power gains little, so a few that fit well cannot outweigh the rest.
    """

    def __init__(
        self, spectra: SparseSpectra, unknowns: LayerUnknowns, lengths: Array, floor: float
    ) -> None:
        self._floor = floor
        self._spectra, self.unknowns, self.parameters = spectra, unknowns, unknowns.parameters
        firsts = [_window_starts(x, length) for length in lengths for x in spectra.offsets]
        self._firsts = np.flatnonzero(np.concatenate(firsts))
        self._window = np.cumsum(np.concatenate(firsts)) - 1
        self._rows = 2 * spectra.data.size
        self._power = np.sum(np.abs(spectra.data) ** 2, axis=1)
        self._steps = np.diff(unknowns.in_layers("vs"), axis=0)

    def evaluate(self, x: Array, nearby: MatchedTrial | None = None) -> MatchedTrial:
        x, spectra = self.unknowns.feasible(x), self._spectra
        layers = self.unknowns.layers(x)
        operator = spectra.operators.suited_to(layers, spectra.shot)
        (model,), data = self._weighted(operator(layers)), spectra.data.ravel()
        residual = self._amplitudes(model, data) * model - data
        priors = self._step_weights(x) @ x, self.unknowns.constraints(x)
        return MatchedTrial(x, np.concatenate([residual.view(float), *priors]), operator)

    def jacobian(self, trial: MatchedTrial, free: Array) -> Array:
        """With the amplitudes projected out (Kaufman 1975, BIT 15)."""
        layers = self.unknowns.layers(trial.x)
        changes = self.unknowns.changes(layers)[free]
        model, *derivatives = self._weighted(trial.operator(layers, changes))
        held = self._amplitudes(model, self._spectra.data.ravel()) * np.array(derivatives)
        projected = held - self._amplitudes(model, held) * model
        priors = np.vstack(
            [self._step_weights(trial.x), self.unknowns.constraint_jacobian(trial.x)]
        )
        return np.vstack([projected.view(float).T, priors[:, free]])

    def missed(self, residual: Array) -> Array:
        """The share of each frequency's power that is not fitted, plus the floor."""
        squares = residual[: self._rows].reshape(len(self._power), -1) ** 2
        return squares.sum(axis=1) / self._power + self._floor

    def cost(self, residual: Array) -> float:
        priors = residual[self._rows :]
        return float(_INDEPENDENT * np.log(self.missed(residual)).sum() + priors @ priors)

    @property
    def least_cost(self) -> float:
        return _INDEPENDENT * len(self._power) * math.log(self._floor)

    def weights(self, residual: Array) -> Array:
        each = _INDEPENDENT / (self.missed(residual) * self._power)
        return np.r_[np.repeat(each, self._rows // len(each)), np.ones(len(residual) - self._rows)]

    def _weighted(self, responses: Sequence[Array]) -> Array:
        """[1 + change, frequency and trace], from each record's [1 + change, trace, frequency]."""
        joined = np.concatenate(responses, axis=1).mT * self._spectra.weights
        return joined.reshape(len(joined), -1)

    def _amplitudes(self, model: Array, wanted: Array) -> Array:
        """At each sample, the least-squares factor from `model` to `wanted` in its window."""
        overlap = np.add.reduceat(model.conj() * wanted, self._firsts, axis=-1)
        power = np.add.reduceat(np.abs(model) ** 2, self._firsts) + 1e-100
        return (overlap / power).take(self._window, axis=-1)

    def _step_weights(self, x: Array) -> Array:
        return self._steps / np.where(self._steps @ x > 0, _RISE_SD, _FALL_SD)[:, None]


def _window_starts(offsets: Array, length: float) -> Array:
    """Mask of the first trace of each window. The two sides of a split spread are apart."""
    firsts = np.zeros(len(offsets), bool)
    for side in (np.flatnonzero(offsets < 0), np.flatnonzero(offsets >= 0)):
        if side.size:
            count = min(round(np.ptp(offsets[side]) / length), len(side) // _FEWEST_IN_WINDOW)
            firsts[[part[0] for part in np.array_split(side, max(count, 1))]] = True
    return firsts
