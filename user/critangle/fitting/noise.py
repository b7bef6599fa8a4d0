"""The noise level and the scales of the priors, estimated together with the unknowns.

Both maximise the marginal likelihood in Laplace's approximation (MacKay 1992, Neural Computation
4). Draws stand in for the covariance, so the cost grows only as that of a sparse factorisation.
"""

from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.solver import Solution
from critangle.fitting.uncertainty import correlation_length

MAD_TO_SD = 1.4826  # standard deviation of a Gaussian over its median absolute deviation
_USUAL_WEIGHT = 2.0  # degrees of freedom that the usual value of a scale counts as
_BLUNDER = 4.0  # scales at which a residual is cut off
_LEAST_FREEDOM = 0.2  # share of the residuals' freedom that is taken to be left, however few


class Laplace:
    """The Gaussian approximation to the posterior about a `solution` whose unknowns are all free.

    The first `data_rows` residuals are data. Any others are priors.
    """

    def __init__(self, solution: Solution[Any], data_rows: int) -> None:
        self.solution, self.data_rows = solution, data_rows

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        hessian = csc_array(self.solution.hessian)
        return splu(hessian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    @property
    def log_volume(self) -> float:
        """ln det of the covariance."""
        return -float(np.log(np.abs(self._factors.U.diagonal())).sum())

    def draws(self, count: int, inflation: float = 1.0) -> Array:
        """Seeded errors of the unknowns, as [unknown, draw], with the posterior's covariance.

        Each is the response to random errors in the data and in the priors' centres (Oliver, He
        and Reynolds 1996, ECMOR V). `inflation` multiplies the variance of the data.
        """
        solution, random = self.solution, np.random.default_rng(0)
        rows = random.standard_normal((len(solution.trial.residual), count))
        rows[: self.data_rows] *= np.sqrt(inflation)
        rows *= np.sqrt(np.reshape(solution.weights, (-1, 1)))
        priors = random.standard_normal((len(solution.x), count))
        priors /= solution.problem.parameters.prior_sd[:, None]
        return self._factors.solve(solution.jacobian.T @ rows + priors)

    def response(self, errors: Array) -> Array:
        """How the unknowns move, as [unknown, case], if the data have these standardised errors."""
        weights = np.reshape(self.solution.weights, (-1, 1))[: self.data_rows]
        return self._factors.solve(self.solution.jacobian[: self.data_rows].T @ (weights * errors))

    def leverage(self, draws: Array) -> Array:
        """The share of each datum's freedom that the fit has used."""
        variances = np.mean((self.solution.jacobian @ draws) ** 2, axis=1)
        return (variances * self.solution.weights)[: self.data_rows]


def noise_level(residuals: Array, leverage: float = 0.0) -> float:
    """The scale of residuals with blunders among them, given their mean `leverage`.

    It is their mean size with the blunders cut off, which is steadier than the median.
    """
    sizes = np.abs(residuals)
    mean = np.mean(np.minimum(sizes, _BLUNDER * MAD_TO_SD * np.median(sizes)))
    return float(mean / np.sqrt(max(1 - leverage, _LEAST_FREEDOM)))


def prior_scale(values: Array, draws: Array, scale: float, usual: float) -> float:
    """A better estimate of the `scale` of a prior whose terms, in that scale, have these `values`.

    The new variance is their sum of squares over the number of them that the data determine, as
    their `draws` [term, draw] show. Where that is few, it stays near the `usual` scale.
    """
    determined = max(float(np.sum(1 - np.mean(draws**2, axis=1))), 0.0)
    squares = scale**2 * (values @ values) + _USUAL_WEIGHT * usual**2
    return float(np.sqrt(squares / (determined + _USUAL_WEIGHT)))


def serial_inflation(residuals: Array) -> float:
    """How many neighbours in a series of standardised residuals are worth one independent value."""
    z = np.clip(residuals, -3, 3)
    return correlation_length(float(z[1:] @ z[:-1] / (z @ z + 1e-30)), len(z) / 4)
