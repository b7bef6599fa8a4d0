"""One record as Gabor coefficients: their variances, and the wavelet and gains that fit them."""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.nuisance import GroupTerm, LinearModel
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.gabor import REACH, REDUNDANCY, GaborPackets
from critangle.inversion.layerfit.records import FitRecord
from critangle.inversion.layerfit.schedule import FitStage
from critangle.modeling.timeaxis import TimeAxis
from critangle.processing.signal import running_mean

_QUARTILE = math.log(4 / 3)  # the lower quartile of the power of Gaussian noise, over its mean
_HELD_GAIN_SD = 1e-7  # the prior deviation of ln gain where gains are not fitted


@dataclass(frozen=True, eq=False)
class RecordMatch:
    """The `wavelet` [s] and `gains` [trace] of least squares under `weights` [trace, packet].

    `model` [trace, packet] is what they give, and `residual` the weighted model less data.
    `gain_sd` is the prior deviation of ln gain.
    """

    weights: Array
    linear: LinearModel
    wavelet: Array
    gains: Array
    model: Array
    residual: Array
    gain_sd: float

    @property
    def gain_residual(self) -> Array:
        return np.log(self.gains) / self.gain_sd


class RecordCoefficients:
    """The coefficients `data` [trace, packet] of one `record`."""

    def __init__(
        self, record: FitRecord, packets: GaborPackets, time_axis: TimeAxis, stage: FitStage
    ) -> None:
        self.record, self._packets, precision = record, packets, stage.precision
        self._matrix = packets.matrix(time_axis)
        self._basis = _wavelet_basis(time_axis, stage.wavelet_half_length)
        self.data = self._coefficients(record.spectra(time_axis))
        self._early = packets.time - REACH * packets.length < record.gather.start
        self._recorded = ~(record.truncated[:, None] & self._early)
        self._power = self._local_power(self.data)
        typical = self._power.mean(axis=1, keepdims=True)
        self._floor = precision.floor**2 * np.maximum(typical, 0.1 * typical.mean())
        self._model_variance = precision.model_error**2 * self._power + self._floor

    def weights(self, model: Array | float) -> Array:
        """From the misfit around each coefficient, so that noise and unfitted waves count less."""
        return (self._recorded * np.sqrt(2 / REDUNDANCY / self._variance(model))).astype("f4")

    def deviance(self, match: RecordMatch) -> float:
        """-2 ln likelihood with unknown variances: a χ² that compares fits of any weights."""
        data = 2 / REDUNDANCY * np.sum(self._recorded * np.log(self._variance(match.model)))
        return float(data + match.gain_residual @ match.gain_residual)

    def match(self, response: Array, weights: Array, gains: bool) -> RecordMatch:
        """Solve for the wavelet, and for any `gains`, given an impulse response [trace, s]."""
        columns = self._coefficients(response[:, None] * self._basis)
        linear = LinearModel(_real(columns * weights[:, None]).mT)
        data = _real(self.data * weights)
        fit = linear.fit(data)
        if gains:
            ratios = _norms(data) / _norms(fit.model)
            regularisation = np.full(len(data), tuning.GAIN_SD**-2)
            fit = linear.fit(data, regularisation, ratios / np.median(ratios))
        model = fit.gains[:, None] * (fit.coefficients.astype("f4") @ columns)
        wavelet = (fit.coefficients @ self._basis).astype(np.complex64)
        gain_sd = tuning.GAIN_SD if gains else _HELD_GAIN_SD
        return RecordMatch(weights, linear, wavelet, fit.gains, model, fit.model - data, gain_sd)

    def jacobian(self, derivatives: Array, match: RecordMatch) -> Array:
        """Of both residuals [row, change], from the response's derivatives [change, trace, s]."""
        scale = match.weights * match.gains[:, None].astype("f4")
        held = _real(self._coefficients(derivatives * match.wavelet) * scale).transpose(1, 2, 0)
        gains = GroupTerm(_real(match.model * match.weights), np.ones(len(scale)) / match.gain_sd)
        return match.linear.project(held, match.gains, [gains])

    def missed(self, match: RecordMatch) -> Array:
        """Sums of power: rows for the misfit beyond the noise, the signal, and the whole misfit.

        The columns are weighted as the first three fields of `MissedPower`.
        """
        power = np.abs(self.data - match.model) ** 2
        noise = self._noise(power)
        clear = self._recorded * (self._power > tuning.CLEAR_SIGNAL * noise)
        clear &= clear.mean() > tuning.NEGLIGIBLE_SHARE  # noise alone lifts a few so high
        equal = clear / (self._power + 10 * self._floor)
        weights = equal * ~self._coda(match.model), clear / self._floor, equal
        terms = power - noise, np.abs(self.data) ** 2 - noise, power
        return np.array([[np.sum(weight * term) for weight in weights] for term in terms])

    def _coda(self, model: Array) -> Array:
        """Mask of what comes after nearly all of its trace's power, and outweighs the model."""
        order = np.argsort(self._packets.time, kind="stable")
        so_far = np.cumsum(np.abs(self.data[:, order]) ** 2, axis=1)
        last = np.argmax(so_far >= (1 - tuning.NEGLIGIBLE_SHARE) * so_far[:, -1:], axis=1)
        late = self._packets.time > self._packets.time[order[last], None]
        return late & (self._local_power(model) < self._power)

    def _noise(self, power: Array) -> Array:
        """A level for each trace times one for each band, from the quietest quarter of `power`.

        Noise is told from misfit by being as strong between the arrivals as on them.
        """
        late = ~self._early | self._early.all()
        level = _lower_quartile(power[:, late])[:, None] + 1e-7 * self._floor
        noise = level / _QUARTILE + 0 * power
        for frequency in np.unique(self._packets.frequency[late]):
            band = self._packets.frequency == frequency
            noise[:, band] *= _lower_quartile((power[:, band & late] / level).ravel())
        return noise

    def _variance(self, model: Array | float) -> Array:
        local = self._local_power(self.data - model)
        # What flat layers miss is scattered along the trace, so half is spread over each band.
        return (local + local @ self._packets.band_mean) / 2 + self._model_variance

    def _coefficients(self, spectra: Array) -> Array:
        flat = np.ascontiguousarray(spectra, np.complex64).view(np.float32)
        products = flat.reshape(-1, flat.shape[-1]) @ self._matrix
        return products.view(np.complex64).reshape(*spectra.shape[:-1], -1)

    def _local_power(self, coefficients: Array) -> Array:
        return running_mean(np.abs(coefficients) ** 2 @ self._packets.neighbourhood, 2, axis=0)


def _real(values: Array) -> Array:
    """Real and imaginary parts in turn, in double precision."""
    return values.astype(complex).view(float)


def _norms(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1) + 1e-30


def _lower_quartile(values: Array) -> Array:
    return np.partition(values, values.shape[-1] // 4)[..., values.shape[-1] // 4]


def _wavelet_basis(time_axis: TimeAxis, half_length: float) -> Array:
    """Orthonormal spectra [basis, s] of the real pulses that last `half_length` s either way."""
    lags = np.linspace(-half_length, half_length, math.ceil(6 * half_length * time_axis.fmax) + 8)
    shifts = np.exp(-np.outer(lags, time_axis.s) + time_axis.damping * lags[:, None])
    _, strength, basis = np.linalg.svd(shifts.view(float), full_matrices=False)
    return basis[strength > 1e-2 * strength[0]].astype("f4", order="C").view(np.complex64)
