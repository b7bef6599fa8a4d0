"""Priors on linear combinations of the unknowns, with scales that the data choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array

_PRIOR_COUNT = 1.0  # values' worth of belief in a scale's usual size, for where the data say little
# The factor by which a scale may fall in one step. Unknowns that are still on their way look small.
_FASTEST_FALL = 0.7


@dataclass(frozen=True)
class Scale:
    """The standard deviation of a prior: its `usual` size, and any range in which it is learnt."""

    usual: float
    least: float | None = None
    most: float | None = None


@dataclass(frozen=True, eq=False)
class Prior:
    """The departures `rows @ x + departures` are independent, with the deviation that is `name`d.

    `weights` multiply their squares, which is how a long-tailed prior enters least squares.
    """

    name: str
    rows: Array
    departures: Array
    weights: Array | float = 1.0


def student_weights(departures: Array, scale: float, dof: float) -> Array:
    """The weights under which least squares follows Student's t with `dof` degrees of freedom."""
    return (dof + 1) / (dof + (departures / scale) ** 2)


def stacked(priors: Sequence[Prior], scales: Mapping[str, float]) -> tuple[Array, Array]:
    """The matrix A and vector b for which A x + b is the priors' residual, in deviations."""
    roots = [np.sqrt(each.weights + 0 * each.departures) / scales[each.name] for each in priors]
    pairs = list(zip(roots, priors, strict=True))
    return (
        np.vstack([root[:, None] * each.rows for root, each in pairs]),
        np.concatenate([root * each.departures for root, each in pairs]),
    )


def learnt_scales(
    priors: Sequence[Prior], scales: Mapping[str, float], limits: Mapping[str, Scale], x: Array,
    covariance: Array,
) -> dict[str, float]:  # fmt: skip
    """One step toward the scales of greatest marginal likelihood (MacKay 1992, Neural Comput. 4).

    A variance is the sum of squared departures at `x`, over how many of them the data determine.
    `covariance` is the posterior's.
    """
    learnt = {}
    for prior in priors:
        if (limit := limits[prior.name]).least is None or not len(prior.rows):
            continue
        squares = np.sum(prior.weights * (prior.rows @ x + prior.departures) ** 2)
        variances = np.einsum("ij,ij->i", prior.rows @ covariance, prior.rows)
        determined = np.sum(1 - prior.weights * variances / scales[prior.name] ** 2)
        count = max(determined, 0) + _PRIOR_COUNT
        guess = min(limit.usual, scales[prior.name])
        deviation = np.sqrt((squares + _PRIOR_COUNT * guess**2) / count)
        deviation = max(deviation, _FASTEST_FALL * scales[prior.name])
        learnt[prior.name] = float(np.clip(deviation, limit.least, limit.most))
    return learnt
