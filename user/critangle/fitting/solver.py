"""Bounded Levenberg-Marquardt, with robust losses and Gaussian priors."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.derivatives import finite_differences
from critangle.fitting.losses import LEAST_SQUARES, Loss
from critangle.fitting.parameters import Parameters

_TRIES = 6  # ever shorter steps from one Jacobian, before the minimum is taken to be reached
_PATIENCE = 4  # steps as good as the last one, which a descent is allowed for reaching its goal
_RIDGE = 1e-12  # of the Hessian's diagonal, so that unknowns that mimic each other can be solved


class Trial(Protocol):
    """Unknowns `x` and their `residual`, a real vector. A problem may keep more in it."""

    @property
    def x(self) -> Array: ...
    @property
    def residual(self) -> Array: ...


T = TypeVar("T", bound=Trial)


class Problem(Protocol[T]):
    """A misfit: the unknowns, their residual, and its derivatives."""

    @property
    def parameters(self) -> Parameters: ...

    def evaluate(self, x: Array, nearby: T | None = None) -> T:
        """The trial at `x`. Inner iterations may start from the trial `nearby`."""

    def jacobian(self, trial: T, free: Array) -> Any:
        """∂residual/∂x[free] as [row, unknown]: an array, a SciPy sparse array, or its products."""


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Jᵀr and JᵀJ, which stand for a Jacobian J too large to form. They serve least squares.

    `transposed` multiplies any other residual by Jᵀ.
    """

    gradient: Array
    hessian: Array
    transposed: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Point:
    """The plainest trial."""

    x: Array
    residual: Array


@dataclass(frozen=True, eq=False)
class FunctionProblem:
    """The problem of a `residual` function of the vector `x`.

    `derivatives` gives its Jacobian by all of `x`. Without it, finite differences are used.
    """

    parameters: Parameters
    residual: Callable[[Array], Array]
    derivatives: Callable[[Array], Any] | None = None

    def evaluate(self, x: Array, nearby: Point | None = None) -> Point:
        return Point(x, self.residual(x))

    def jacobian(self, trial: Point, free: Array) -> Any:
        if self.derivatives is not None:
            return self.derivatives(trial.x)[:, free]
        upper = self.parameters.upper
        return finite_differences(self.residual, trial.x, free, upper=upper, centre=trial.residual)


@dataclass(frozen=True, eq=False)
class Solution(Generic[T]):
    """A `trial` of a `problem` under a `loss`, with `free` the places in `x` that may move."""

    problem: Problem[T]
    trial: T
    loss: Loss
    free: Array

    @property
    def x(self) -> Array:
        return self.trial.x

    @property
    def values(self) -> dict[str, float]:
        return self.problem.parameters.named(self.x)

    @cached_property
    def cost(self) -> float:
        """-2 ln posterior, up to a constant; infinite where the residual is not a number."""
        prior = self.problem.parameters.prior_residual(self.x)
        cost = self.loss.cost(self.trial.residual) + float(prior @ prior)
        return cost if math.isfinite(cost) else math.inf

    @cached_property
    def jacobian(self) -> Any:
        return self.problem.jacobian(self.trial, self.free)

    @cached_property
    def weights(self) -> Array | float:
        return self.loss.weights(self.trial.residual)

    @cached_property
    def gradient(self) -> Array:
        """Half the gradient of the cost by the free unknowns."""
        parameters = self.problem.parameters
        prior = parameters.prior_residual(self.x) / parameters.prior_sd
        if isinstance(self.jacobian, NormalEquations):
            return self.jacobian.gradient + prior[self.free]
        return self.jacobian.T @ (self.weights * self.trial.residual) + prior[self.free]

    @cached_property
    def hessian(self) -> Any:
        """Half the Gauss-Newton Hessian of the cost: the inverse of the covariance."""
        precision = self.problem.parameters.prior_sd[self.free] ** -2
        if isinstance(self.jacobian, NormalEquations):
            return _plus_diagonal(self.jacobian.hessian, precision)
        weighted = self.jacobian * np.reshape(self.weights, (-1, 1))
        return _plus_diagonal(self.jacobian.T @ weighted, precision)

    def improved(self, tolerance: float) -> "Solution[T]":
        """The solution after one step, or this one if none gains more than that much χ²."""
        return _improved(self, 0.0, tolerance)[0]

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step of the free unknowns, within their bounds and longest steps."""
        return _bounded_step(self, 0.0)[0]

    def moved(self, step: Array) -> "Solution[T]":
        """The solution one `step` of the free unknowns away, within the bounds."""
        x = self.x.copy()
        x[self.free] += step
        trial = self.problem.evaluate(self.problem.parameters.bounded(x), self.trial)
        return Solution(self.problem, trial, self.loss, self.free)


def minimise(
    problem: Problem[T],
    start: Array | T | None = None,
    names: Iterable[str] | None = None,
    loss: Loss = LEAST_SQUARES,
    iterations: int = 50,
    tolerance: float = 1e-6,
    goal: float = math.inf,
) -> Solution[T]:
    """Descend to the nearest minimum of the loss plus the priors' χ².

    Each step solves (H + λD) δ = -g (Marquardt 1963, SIAM J. Appl. Math. 11). Unknowns that press
    on a bound are held there, and λ grows until no unknown moves by more than its `max_step`.

    Parameters
    ----------
    problem : Problem
        The unknowns and their residual.
    start : array or trial, optional
        A vector `x`, or a trial of this problem; by default the parameters' own values.
    names : iterable of str, optional
        The unknowns to move; by default all that are not fixed.
    loss : Loss
        The cost of the residual.
    iterations : int
        The most Jacobians to compute. With 0 the start is only evaluated.
    tolerance : float
        Stop when a step gains, or is predicted to gain, less than this much χ².
    goal : float
        Give up when the cost falls too slowly to get below this.
    """
    parameters = problem.parameters
    begin: Any = parameters.start if start is None else start
    trial = problem.evaluate(parameters.bounded(begin)) if isinstance(begin, np.ndarray) else begin
    best, damping = Solution(problem, trial, loss, parameters.free(names)), 0.0
    for _ in range(iterations if best.free.size and best.cost < math.inf else 0):
        better, damping = _improved(best, damping, tolerance)
        best, gain = better, best.cost - better.cost
        if gain < tolerance or best.cost - _PATIENCE * gain > goal:
            break
    return best


def _improved(now: Solution[T], damping: float, tolerance: float) -> tuple[Solution[T], float]:
    """A solution of lower cost, or `now` if there is none to be had; and the next damping."""
    for _ in range(_TRIES):
        step, damping, solve = _bounded_step(now, damping)
        predicted = -2 * now.gradient @ step - step @ (now.hessian @ step)
        if not predicted > tolerance:
            break
        moved = now.moved(step)
        if now.cost - predicted / 4 < moved.cost < math.inf:
            # A straight step leaves a curved valley. The same Jacobian leads back into it, which
            # is the second-order correction of Transtrum and Sethna 2012, arXiv:1201.5885.
            change, jacobian = moved.trial.residual - now.trial.residual, now.jacobian
            if isinstance(jacobian, NormalEquations):
                correction = solve(jacobian.transposed(change) - jacobian.hessian @ step)
            else:
                correction = solve(jacobian.T @ (now.weights * (change - jacobian @ step)))
            if _length(now, correction) < _length(now, step):
                moved = min(moved, moved.moved(correction), key=lambda each: each.cost)
        if moved.cost < now.cost:
            return moved, damping / 10 if now.cost - moved.cost > predicted / 4 else damping
        # With this much damping the next step is well under half as long.
        damping = max(4 * damping, 2 * abs(float(now.gradient @ step)) / _length(now, step) ** 2)
    return now, damping


def _scales(now: Solution[T]) -> Array:
    """The matrix D: a step is measured in `max_step`, or else by its effect on the residual."""
    longest = now.problem.parameters.max_step[now.free]
    return np.where(np.isfinite(longest), longest**-2, now.hessian.diagonal()) + 1e-300


def _length(now: Solution[T], step: Array) -> float:
    return math.sqrt(_scales(now) @ step**2)


def _bounded_step(
    now: Solution[T], damping: float
) -> tuple[Array, float, Callable[[Array], Array]]:
    """The step, the damping that it needed, and the map from a gradient to such a step."""
    parameters, free, scales = now.problem.parameters, now.free, _scales(now)
    below, above = (parameters.lower - now.x)[free], (parameters.upper - now.x)[free]
    held = np.where(now.gradient > 0, below >= 0, above <= 0)
    to_bounds = np.zeros(len(free))

    def solve(gradient: Array) -> Array:
        extra = damping * scales + _RIDGE * now.hessian.diagonal() + 1e-300
        step, moving = np.zeros(len(free)), np.flatnonzero(~held)
        if moving.size:
            system = _plus_diagonal(now.hessian, extra)
            system = system[moving][:, moving] if held.any() else system
            step[moving] = -_solve(system, gradient[moving])
        return step

    while True:
        step = to_bounds + solve(now.gradient + now.hessian @ to_bounds)
        excess = float(np.abs(step / parameters.max_step[free]).max())
        outside = ~held & ((step < below) | (step > above))
        if excess > 1:
            slope = float(abs(now.gradient @ step) / (scales @ step**2))
            damping = max(2 * damping, slope * min(excess - 0.9, 1.0), 1e-12)
        elif outside.any():
            # Stop at the first bound that the step meets, and solve again for the other unknowns.
            clipped = np.clip(step, below, above)
            share = np.divide(clipped, step, np.full(len(free), np.inf), where=outside)
            first = share <= share.min()
            to_bounds[first], held = clipped[first], held | first
        else:
            return step, damping, solve


def _plus_diagonal(matrix: Any, diagonal: Array) -> Any:
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    from scipy.sparse import diags_array

    return (matrix + diags_array(diagonal)).tocsc()


def _solve(matrix: Any, right: Array) -> Array:
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(matrix, right)
    from scipy.sparse.linalg import spsolve

    return spsolve(matrix.tocsc(), right)
