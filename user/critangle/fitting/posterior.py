"""The minima that a fit found, and the one rule that turns them into values and deviations."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting import uncertainty
from critangle.fitting.solver import Solution

# A minimum with less of the probability than this (Δχ² over 23) is not evaluated. It could add no
# more than 0.3% of its distance to a deviation.
_NEGLIGIBLE_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class Minimum:
    """One minimum of a misfit.

    Attributes
    ----------
    x : array
        The unknowns.
    covariance : array or None
        Their linearised covariance. With None, the errors are taken to be those of the best
        minimum, which must have its own.
    cost : float
        -2 ln probability, up to a constant that all the minima share. Where residuals share their
        errors, it must already allow for that.
    """

    x: Array
    covariance: Array | None
    cost: float = 0.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity's `value` and standard deviation `sd`, both NaN where it has no value."""

    value: Array
    sd: Array


class Posterior:
    """Minima of one misfit, best first, each with its share of the probability in `weights`.

    The minima need not have the same number of unknowns, if the quantities asked for can be
    computed from each. Give each minimum once, since a copy doubles its weight.
    """

    def __init__(self, minima: Iterable[Minimum]) -> None:
        self.minima = sorted(minima, key=lambda each: each.cost)
        self.best = self.minima[0]
        odds = np.exp([(self.best.cost - each.cost) / 2 for each in self.minima[1:]])
        self.weights = np.r_[1, odds] / (1 + odds.sum())

    @classmethod
    def of(cls, solutions: Iterable[Solution[Any]]) -> "Posterior":
        """The posterior of a search's solutions, with the inverse of each Hessian as covariance."""
        return cls(Minimum(each.x, uncertainty.covariance(each), each.cost) for each in solutions)

    def estimate(
        self,
        quantity: Callable[[Array], Any],
        allowance: Array | float | Callable[[Array], Array] = 0.0,
    ) -> Estimate:
        """The value of a function of the unknowns at the best minimum, and its deviation.

        The variance is the mean square distance from that value under the posterior, plus the
        square of the allowance: sd² = Σ wₖ (σₖ² + (qₖ - q₀)²) + allowance². Minimum k has the
        weight wₖ ∝ exp(-costₖ / 2), the value qₖ and the linearised deviation σₖ.

        Parameters
        ----------
        quantity : callable
            From `x` to a number or an array of any shape. An entry may be NaN: at the best minimum
            it is then unknown, and any other minimum is left out of that entry's sum.
        allowance : float, array or callable
            The deviation that a wrong model adds, in the quantity's units, or a function that
            gives it from the value, such as `lambda v: 0.005 * v`.
        """
        count = np.count_nonzero(self.weights >= _NEGLIGIBLE_WEIGHT)
        found = [_linearised(quantity, each) for each in self.minima[:count]]
        values, variances = (np.array(each) for each in zip(*found, strict=True))
        return self.combine(values, variances, allowance)

    def combine(
        self,
        values: Array,
        variances: Array,
        allowance: Array | float | Callable[[Array], Array] = 0.0,
    ) -> Estimate:
        """As `estimate`, from the quantity's values and variances at the minima, best first.

        It serves a problem too large for a covariance matrix. A variance of NaN is the best's.
        """
        variances = np.where(np.isnan(variances), variances[0], variances)
        value, known = values[0], np.isfinite(values)
        weights = self.weights[: len(values)].reshape(-1, *[1] * value.ndim) * known
        with np.errstate(invalid="ignore"):
            weights = weights / weights.sum(axis=0)
            within = np.sum(weights * variances, axis=0, where=known)
            between = np.sum(weights * (values - value) ** 2, axis=0, where=known)
        within = within + np.square(allowance(value) if callable(allowance) else allowance)
        sd = np.where(known[0], np.sqrt(within + between), np.nan)
        return Estimate(value, sd)


def _linearised(quantity: Callable[[Array], Any], minimum: Minimum) -> tuple[Array, Array]:
    """A quantity at a minimum and its variance there, which is NaN without a covariance."""
    value = np.asarray(quantity(minimum.x), float)
    if minimum.covariance is None:
        return value, np.full(value.shape, np.nan)
    places, slopes = uncertainty.sensitivities(quantity, minimum.x, minimum.covariance, value)
    covariance = minimum.covariance[np.ix_(places, places)]
    return value, np.abs(np.sum(slopes @ covariance * slopes, axis=-1))
