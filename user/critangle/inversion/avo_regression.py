"""Least squares of Shuey's three terms at every time, with the noise that the residuals show."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.processing.signal import running_mean

_ROUNDING = 1e-14  # variance of single precision, for data whose peak is 1
_LEAST_VARIANCE = 0.1  # of the median trace's variance, so that no one trace takes over the fit


@dataclass(frozen=True, eq=False)
class ShueyEstimate:
    """`terms` [time, 3], their `covariance` [time, 3, 3], and the noise's `variance` [time]."""

    terms: Array
    covariance: Array
    variance: Array


class Regression:
    """Fits data [time, trace] by `basis` [time, trace, 3], with inverse relative noise variances.

    A weight of 0 leaves a sample out. Times with fewer than four samples, or three distinct angles,
    are not `solvable`; their terms are 0. The noise is pooled over `half` samples each way.
    """

    def __init__(self, basis: Array, weights: Array, half: int) -> None:
        normal = np.swapaxes(basis * weights[..., None], 1, 2) @ basis
        redundancy = np.count_nonzero(weights, axis=1) - 3
        scale = np.diagonal(normal, axis1=1, axis2=2).prod(axis=1)
        self.solvable = (redundancy > 0) & (np.linalg.det(normal) > 1e-10 * scale)
        self.basis, self.weights, self.half = basis, weights * self.solvable[:, None], half
        self._redundancy = redundancy * self.solvable
        self._inverse = np.linalg.inv(np.where(self.solvable[:, None, None], normal, np.eye(3)))

    def predict(self, terms: Array) -> Array:
        return np.einsum("txi,ti->tx", self.basis, terms)

    def _unconstrained(self, data: Array) -> tuple[Array, Array, Array]:
        """The three free terms, the weighted residuals, and the noise's variance."""
        moments = np.einsum("txi,tx->ti", self.basis, self.weights * data)
        terms = np.einsum("tij,tj->ti", self._inverse, moments)
        residuals = np.sqrt(self.weights) * (data - self.predict(terms))
        redundancy = np.maximum(running_mean(self._redundancy, self.half), 1e-9)
        variance = running_mean(np.sum(residuals**2, axis=1), self.half) / redundancy
        return terms, residuals, np.maximum(variance, _ROUNDING)

    def reweighted(self, data: Array) -> "Regression":
        """With each trace weighted by its own noise, as its residuals at all times show it."""
        _, residuals, variance = self._unconstrained(data)
        informative = (variance > _ROUNDING)[:, None] & (self.weights > 0)
        if not informative.any():
            return self
        residuals = informative * residuals / np.sqrt(variance)[:, None]
        leverage = self.weights * np.sum(self.basis @ self._inverse * self.basis, axis=2)
        # Adding 1 is a prior of one sample at the present noise level; some traces have few.
        expected = 1 + np.sum(informative * (1 - leverage), axis=0)
        excess = np.log((1 + np.sum(residuals**2, axis=0)) / expected)
        # James-Stein shrinkage: keep only the differences in noise that sampling cannot explain.
        sampling_variance = 2 * _correlation_length(residuals) / expected
        true_variance = max(
            np.average(excess**2 - 2 * sampling_variance, weights=informative.sum(axis=0) ** 2.0), 0
        )
        weights = self.weights * np.exp(
            -excess * true_variance / (true_variance + sampling_variance)
        )
        weights = np.minimum(weights / np.median(weights[informative]), 1 / _LEAST_VARIANCE)
        return Regression(self.basis, weights, self.half)

    def fit(self, data: Array, b_sd: float) -> ShueyEstimate:
        """The third term is drawn to 0 by a prior of `b_sd` times the reflection's amplitude.

        Clean data override the prior. In noise the fit tends to two terms, and the covariance then
        includes the bias that the third could cause.
        """
        terms, _, variance = self._unconstrained(data)
        third_column = self._inverse[:, :, 2]
        two_terms = terms - third_column * (terms[:, 2] / third_column[:, 2])[:, None]
        prior = b_sd**2 * (two_terms[:, 0] ** 2 + (two_terms[:, 1] / 4) ** 2)  # sin²30° is 1/4
        gain = third_column / (third_column[:, 2] + prior / variance)[:, None]
        inverse = self._inverse - gain[:, :, None] * third_column[:, None]
        return ShueyEstimate(
            terms - gain * terms[:, 2:], variance[:, None, None] * inverse, variance
        )

    @property
    def student_factor(self) -> Array:
        """Student's t over the normal quantile at 95%, for noise known from so few residuals.

        Neighbouring samples of a trace are alike, so pooling is taken only to double their number.
        The quantile is its series in 1/n, since importing SciPy's would double a short run.
        """
        free = np.maximum(self._redundancy, 1) * (2.0 if self.half else 1.0)
        return 1 + 1.21 / free + 1.44 / free**2 + 1.3 / free**3


def _correlation_length(noise: Array) -> float:
    """How many samples of noise [time, trace] tell as much of its variance as one white sample."""
    power = np.mean(np.abs(np.fft.rfft(noise, axis=0)) ** 2, axis=1) + 1e-30
    return float(np.mean(power**2) / np.mean(power) ** 2)
