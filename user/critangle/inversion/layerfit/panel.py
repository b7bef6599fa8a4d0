"""One record in cells of time and frequency: their weights, and the wavelet that fits them best."""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.layerfit.atoms import REACH, REDUNDANCY, Atoms
from critangle.inversion.layerfit.records import Traces
from critangle.inversion.layerfit.stages import Stage
from critangle.modeling.clock import Clock
from critangle.processing.signal import running_mean

_QUARTILE = -math.log(0.75)  # of the power of Gaussian noise, over its mean
_CLEAR = 5.0  # a cell holds signal where its power is this many times the noise's


@dataclass(frozen=True, eq=False)
class Match:
    """One record against one model.

    `source` [trace, s] is the fitted wavelet times each trace's gain, and `model` the cells that it
    gives. `residual` [trace, cell] is weighted, as are the `columns` that span every wavelet.
    """

    source: Array
    model: Array
    residual: Array
    columns: Array


class Panel:
    """With `gains`, each trace has an unknown factor of its own."""

    def __init__(
        self, traces: Traces, atoms: Atoms, clock: Clock, stage: Stage, gains: bool
    ) -> None:
        self.traces, self.atoms, self._stage, self._gains = traces, atoms, stage, gains
        self._matrix = atoms.matrix(clock)
        self._basis = _wavelet_basis(clock, stage.pulse)
        self.data = self._cells(traces.spectra(clock.s))
        self._early = atoms.time - REACH * atoms.length < traces.gather.start
        self._seen = ~(traces.cut[:, None] & self._early)
        self._power = self._local_power(self.data)
        typical = self._power.mean(axis=1, keepdims=True)
        self._floor = stage.floor**2 * np.maximum(typical, 0.1 * typical.mean())
        self.weigh(0 * self.data)

    def weigh(self, model: Array) -> None:
        """Weigh each cell by the misfit around it, so that noise and unfitted waves count less."""
        self._weight = (self._seen * np.sqrt(2 / REDUNDANCY / self._variance(model))).astype("f4")

    def deviance(self, model: Array) -> float:
        """-2 ln likelihood with unknown variances: a χ² that compares fits of any weights."""
        return float(2 / REDUNDANCY * np.sum(self._seen * np.log(self._variance(model))))

    def match(self, green: Array) -> Match:
        """The least-squares wavelet for an impulse response [trace, s]."""
        cells = self._cells(green.astype(np.complex64) * self._basis[:, None])
        columns, data = self._weighted(cells), self._weighted(self.data)
        gains = np.ones((len(data), 1))
        for _ in range(3 if self._gains else 0):
            model = np.tensordot(_regress(gains * columns, data), columns, 1)
            # Sizes, not a regression, which would silence a trace that is out of phase.
            gains = _norms(data) / _norms(model)
        columns *= gains
        wavelet = _regress(columns, data)
        model = gains * np.tensordot(wavelet.astype("f4"), cells, 1)
        residual = data - np.tensordot(wavelet, columns, 1)
        return Match(gains * (wavelet @ self._basis), model, residual, columns)

    def slopes(self, changes: Array, match: Match) -> Array:
        """Weighted cells [change, trace, cell] for changes of the impulse response.

        What a new wavelet or new gains could do as well is left out (Kaufman 1975, BIT 15).
        """
        slopes, columns = self._weighted(self._cells(changes * match.source)), match.columns
        if self._gains:
            unit = self._weighted(match.model)
            unit /= _norms(unit)
            slopes, columns = (
                each - unit * np.sum(each * unit, axis=2, keepdims=True)
                for each in (slopes, columns)
            )
        return slopes - np.tensordot(_regress(columns, slopes), columns, 1)

    def change(self, old: Array, new: Array) -> float:
        """The relative RMS difference of two models, as the fit weighs them."""
        apart, size = (np.linalg.norm(each * self._weight) for each in (new - old, new))
        return float(apart / (size + 1e-30))

    def unexplained(self, model: Array) -> tuple[float, float]:
        """The misfit beyond the noise, and the signal, each summed with all arrivals made equal.

        Noise is told from misfit by being as strong between the arrivals as on them.
        """
        power = np.abs(self.data - model) ** 2
        noise = self._noise(power)
        weight = self._seen * (self._power > _CLEAR * noise) / (self._power + 10 * self._floor)
        signal = np.abs(self.data) ** 2 - noise
        return float(np.sum(weight * (power - noise))), float(np.sum(weight * signal))

    def _noise(self, power: Array) -> Array:
        """A level for each trace times one for each band, from the quietest quarter of cells."""
        late = ~self._early | self._early.all()
        level = np.percentile(power[:, late], 25, axis=1, keepdims=True) + 1e-6 * self._floor
        noise = level / _QUARTILE + 0 * power
        for frequency in np.unique(self.atoms.frequency[late]):
            band = self.atoms.frequency == frequency
            noise[:, band] *= np.percentile(power[:, band & late] / level, 25)
        return noise

    def _variance(self, model: Array) -> Array:
        doubt = self._stage.doubt**2 * self._power + self._floor
        local = self._local_power(self.data - model)
        # What flat layers miss is scattered along the trace, so no quiet cell is trusted far.
        return (local + local @ self.atoms.band_mean) / 2 + doubt

    def _cells(self, spectra: Array) -> Array:
        flat = np.ascontiguousarray(spectra, np.complex64).view(np.float32)
        cells = flat.reshape(-1, flat.shape[-1]) @ self._matrix
        return cells.view(np.complex64).reshape(*spectra.shape[:-1], -1)

    def _local_power(self, cells: Array) -> Array:
        return running_mean(np.abs(cells) ** 2 @ self.atoms.neighbourhood, 2, axis=0)

    def _weighted(self, cells: Array) -> Array:
        return (cells * self._weight).astype(complex).view(float)


def _norms(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30


def _regress(columns: Array, wanted: Array) -> Array:
    """Least-squares weights [..., column] of `columns` for each `wanted` [..., trace, cell]."""
    flat = columns.reshape(len(columns), -1)
    gram = flat @ flat.T
    gram += np.diag(1e-9 * np.diag(gram) + 1e-30)
    return np.linalg.solve(gram, flat @ wanted.reshape(*wanted.shape[:-2], -1).T).T


def _wavelet_basis(clock: Clock, half_length: float) -> Array:
    """Orthonormal spectra [basis, s] of the real pulses that last `half_length` s either way."""
    lags = np.linspace(-half_length, half_length, math.ceil(6 * half_length * clock.fmax) + 8)
    shifts = np.exp(-np.outer(lags, clock.s) + clock.damping * lags[:, None])
    _, strength, basis = np.linalg.svd(shifts.view(float), full_matrices=False)
    return basis[strength > 1e-2 * strength[0]].astype("f4", order="C").view(np.complex64)
