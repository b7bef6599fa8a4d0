"""What residuals cost. Each cost is -2 ln likelihood, so differences of it read as χ²."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from critangle.core.arrays import Array


class Loss(Protocol):
    """`weights` are the derivatives of `cost` by each squared residual, as in IRLS."""

    def cost(self, residual: Array) -> float: ...
    def weights(self, residual: Array) -> Array | float: ...


@dataclass(frozen=True)
class Gaussian:
    """Least squares, Σ (r / scale)²."""

    scale: float = 1.0

    def cost(self, residual: Array) -> float:
        return float(residual @ residual) / self.scale**2

    def weights(self, residual: Array) -> float:
        return 1 / self.scale**2


@dataclass(frozen=True)
class UnknownVariance:
    """Least squares with the noise level fitted too: count ln(Σ r² + floor).

    `count` is the number of independent samples. `floor` keeps an exact fit from being trusted
    beyond the accuracy of the forward model.
    """

    count: float
    floor: float = 1e-300

    def cost(self, residual: Array) -> float:
        return self.count * math.log(float(residual @ residual) + self.floor)

    def weights(self, residual: Array) -> float:
        return self.count / (float(residual @ residual) + self.floor)


@dataclass(frozen=True)
class StudentT:
    """(ν + 1) Σ ln(1 + (r / scale)² / ν) for ν = `dof`. Blunders lose all their influence.

    With one degree of freedom this is the Cauchy loss.
    """

    dof: float = 4.0
    scale: float = 1.0

    def cost(self, residual: Array) -> float:
        return (self.dof + 1) * float(np.log1p((residual / self.scale) ** 2 / self.dof).sum())

    def weights(self, residual: Array) -> Array:
        return (self.dof + 1) / (self.dof * self.scale**2 + residual**2)


@dataclass(frozen=True)
class Regularised:
    """`data_loss` on the first `data_rows` residuals, and least squares on the rest.

    The rest are constraints, such as smoothness, which a robust loss must not treat as outliers.
    """

    data_loss: Loss
    data_rows: int

    def cost(self, residual: Array) -> float:
        data, constraints = np.split(residual, [self.data_rows])
        return self.data_loss.cost(data) + float(constraints @ constraints)

    def weights(self, residual: Array) -> Array:
        weights = np.ones(len(residual))
        weights[: self.data_rows] = self.data_loss.weights(residual[: self.data_rows])
        return weights


LEAST_SQUARES = Gaussian()
