"""Covariances of a solution, and how they carry through a formula."""

import math
from collections.abc import Callable

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.derivatives import finite_differences
from critangle.fitting.solver import Solution, T

_STEP = 1e-3  # of a deviation: short enough to be linear, and long enough for rounding
_LEAST_PRECISION = 1e-14  # of the largest, along a direction that nothing constrains
_CHANCE_SCATTER = 0.05  # a χ² that is exceeded more often than this may be chance
_FALSE_ALARM = 0.003  # how often a simpler model that is true may be refuted


def covariance(solution: Solution[T], gradient_covariance: Array | None = None) -> Array:
    """The covariance of the whole vector `x`, with zeros for the unknowns that were held.

    It is H⁻¹ for the Hessian H, which is right if the residuals are independent and the loss
    describes them. Otherwise give the `gradient_covariance` V of the data's part of the gradient;
    the result is then H⁻¹ (V + prior precision) H⁻¹ (White 1980, Econometrica 48).
    """
    result = inverse(solution.hessian)
    if gradient_covariance is not None:
        prior = solution.problem.parameters.prior_sd[solution.free] ** -2
        result = result @ (gradient_covariance + np.diag(prior)) @ result
    return _embedded(solution, result)


def jackknife(solution: Solution[T], blocks: Array) -> Array:
    """The covariance of `x` from leaving out each block of residuals in turn, in one linear step.

    `blocks` gives each residual's block, or a negative number for one that is always kept. It
    allows for errors that the residuals of a block share (Künsch 1989, Ann. Stat. 17). A few
    blocks cannot scatter in every direction, so in none is the result less than `covariance`.
    """
    weights = solution.weights + np.zeros(len(blocks))
    shifts = []
    for block in np.unique(blocks[blocks >= 0]):
        rows = blocks == block
        weighted = solution.jacobian[rows].T * weights[rows]
        rest = solution.hessian - weighted @ solution.jacobian[rows]
        shifts.append(inverse(rest) @ (weighted @ solution.trial.residual[rows]))
    centred = shifts - np.mean(shifts, axis=0)
    root = np.linalg.cholesky(inverse(solution.hessian))
    whitened = np.linalg.solve(root, centred.T)
    ratios, directions = np.linalg.eigh(whitened @ whitened.T * (len(shifts) - 1) / len(shifts))
    axes = root @ directions
    return _embedded(solution, axes * np.maximum(ratios, 1) @ axes.T)


def inverse(hessian: Array) -> Array:
    """The inverse of a Hessian, with a huge variance where it is singular."""
    scale = np.sqrt(np.maximum(np.diag(hessian), 1e-100))
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    vectors = vectors / scale[:, None]
    return vectors / np.maximum(values, _LEAST_PRECISION * values.max(initial=1.0)) @ vectors.T


def _embedded(solution: Solution[T], of_free: Array) -> Array:
    whole = np.zeros((len(solution.x),) * 2)
    whole[np.ix_(solution.free, solution.free)] = of_free
    return whole


def propagate(
    formula: Callable[[Array], Array], x: Array, covariance: Array
) -> tuple[Array, Array]:
    """A formula's results at `x`, and their covariance J C Jᵀ to first order.

    Several estimates of the `covariance` may be stacked along a first axis.
    """
    centre = np.asarray(formula(x), float)
    places, jacobian = sensitivities(formula, x, covariance, centre)
    return centre, jacobian @ covariance[..., places[:, None], places] @ jacobian.T


def sensitivities(
    formula: Callable[[Array], Array], x: Array, covariance: Array, centre: Array
) -> tuple[Array, Array]:
    """The places of the unknowns that are uncertain, and the formula's derivatives by them.

    `centre` is the formula at `x`. Where a step forward leaves a result undefined, as past a
    critical angle of 90°, the derivative is taken backward.
    """
    variances = np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)).reshape(-1, len(x))
    deviations = np.sqrt(variances.max(axis=0))
    places = np.flatnonzero(deviations > 0)
    steps = np.minimum(_STEP * deviations, _STEP * np.maximum(np.abs(x), 1))
    steps = np.maximum(steps, 1e-10 * np.abs(x))
    jacobian = finite_differences(formula, x, places, steps, centre=centre)
    undefined = np.isnan(jacobian) & np.isfinite(centre)[..., None]
    if undefined.any():
        backward = finite_differences(formula, x, places, -steps, centre=centre)
        jacobian = np.where(undefined, backward, jacobian)
    return places, jacobian


def deviations(covariance: Array) -> Array:
    """The standard deviations on a covariance's diagonal."""
    return np.sqrt(np.abs(np.diag(covariance)))


def noise_scale(chi2: float, freedom: int) -> float:
    """The factor, 1 or more, that stated deviations need to cover a fit's scatter.

    It is √(χ²/ν). Where χ² is too large for chance, the residuals alone measure the noise, and it
    grows by Student's t so that two deviations still hold 95%.
    """
    from scipy import special

    if freedom <= 0 or chi2 <= freedom:
        return 1.0
    by_chance = chi2 < special.chdtri(freedom, _CHANCE_SCATTER)
    student = 1.0 if by_chance else float(special.stdtrit(freedom, special.ndtr(2))) / 2
    return math.sqrt(chi2 / freedom) * student


def is_significant(gain: float, unknowns: int, freedom: float = math.inf) -> bool:
    """Whether so many more unknowns lower χ² by more than chance would.

    `freedom` is that of the estimate of the noise, if its level was not known. It is taken as at
    least 3, since with fewer the F test would refute nothing, however plain.
    """
    from scipy import special

    if math.isinf(freedom):
        return bool(gain > special.chdtri(unknowns, _FALSE_ALARM))
    return bool(gain > unknowns * special.fdtri(unknowns, max(freedom, 3), 1 - _FALSE_ALARM))


def correlation_length(correlation: float, longest: float) -> float:
    """How many values are worth one independent value, if neighbours have that correlation.

    It is (1 + ρ) / (1 - ρ), as for a first-order autoregression, from 1 up to `longest`.
    """
    correlation = min(max(correlation, 0.0), 0.999)
    return min((1 + correlation) / (1 - correlation), max(longest, 1.0))
