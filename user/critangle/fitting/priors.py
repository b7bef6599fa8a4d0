"""Priors on linear combinations of the unknowns, with scales that the data choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.solver import NormalEquations


@dataclass(frozen=True)
class Scale:
    """The standard deviation of a prior: its `usual` size, and any range in which it is learnt."""

    usual: float
    least: float | None = None
    most: float | None = None


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent `departures` from what is expected, with the deviation that is `name`d.

    `rows` are their derivatives by the unknowns from the `first` on. `weights` multiply their
    squares, which is how a long-tailed prior enters least squares.
    """

    name: str
    rows: Array
    departures: Array
    weights: Array | float = 1.0
    first: int = 0

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + self.rows.shape[1])

    def after(self, step: Array) -> Array:
        """The departures once the unknowns have taken that step."""
        return self.departures + self.rows @ step[self.places]


@dataclass(frozen=True, eq=False)
class Priors:
    """Several priors, whose departures are those at the unknowns `x`, and their `scales`."""

    terms: Sequence[Prior]
    x: Array
    scales: Mapping[str, float]

    def residual(self, x: Array) -> Array:
        """The departures at `x`, in deviations."""
        step = x - self.x
        return np.concatenate([root * each.after(step) for each, root in self._with_roots])

    def added_to(self, data: NormalEquations, x: Array) -> NormalEquations:
        """The normal equations at `x` of the data's residual followed by that of the priors."""
        hessian, residual = data.hessian.copy(), self.residual(x)
        for each, root in self._with_roots:
            hessian[each.places, each.places] += each.rows.T * root**2 @ each.rows

        def transposed(both: Array) -> Array:
            of_data, of_priors = np.split(both, [len(both) - len(residual)])
            return data.transposed(of_data) + self._transposed(of_priors)

        return NormalEquations(data.gradient + self._transposed(residual), hessian, transposed)

    def learnt_scales(
        self, limits: Mapping[str, Scale], x: Array, covariance: Array, relief: float = 1.0
    ) -> dict[str, float]:
        """One step toward the scales of greatest marginal likelihood (MacKay 1992, Neural Comp. 4).

        A variance is the sum of squared departures at `x`, over one more than the number of them
        that the data determine. So the scale of a single unknown falls to its least value unless
        the unknown is over 2.4 deviations from zero. `covariance` is the posterior's, and `relief`
        multiplies the least values.
        """
        learnt = dict(self.scales)
        for each, root in self._with_roots:
            if (limit := limits[each.name]).least is not None and len(each.rows):
                variances = np.sum(each.rows @ covariance[each.places, each.places] * each.rows, 1)
                determined = max(np.sum(1 - root**2 * variances), 0)
                squares = np.sum(each.weights * each.after(x - self.x) ** 2)
                deviation = np.sqrt(squares / (determined + 1))
                learnt[each.name] = float(np.clip(deviation, relief * limit.least, limit.most))
        return learnt

    @cached_property
    def _with_roots(self) -> list[tuple[Prior, Array]]:
        """Each prior, with the factor that takes each of its departures to deviations."""
        return [
            (each, np.sqrt(each.weights + 0 * each.departures) / self.scales[each.name])
            for each in self.terms
        ]

    def _transposed(self, residual: Array) -> Array:
        total = np.zeros(len(self.x))
        for each, root in self._with_roots:
            own, residual = residual[: len(root)], residual[len(root) :]
            total[each.places] += root * own @ each.rows
        return total


def student_weights(departures: Array, scale: float, dof: float) -> Array:
    """The weights under which least squares follows Student's t with `dof` degrees of freedom."""
    return (dof + 1) / (dof + (departures / scale) ** 2)
