"""The solver, its losses and its parameters, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.optimize import least_squares

from critangle.fitting.derivatives import finite_differences
from critangle.fitting.losses import Gaussian, Regularised, StudentT, UnknownVariance
from critangle.fitting.parameters import LOG, Parameter, Parameters
from critangle.fitting.search import Stage, explore
from critangle.fitting.solver import FunctionProblem, minimise

TIMES = np.linspace(0, 4, 40)
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


def unknowns(values, **shared):
    return Parameters(Parameter(f"x{i}", value, **shared) for i, value in enumerate(values))


def decay(seed, blunders=0):
    rng = np.random.default_rng(seed)
    data = 3 * np.exp(-1.3 * TIMES) + 0.5 + 0.05 * rng.standard_normal(len(TIMES))
    data[rng.choice(len(TIMES), blunders, replace=False)] += 2
    return lambda x: (x[0] * np.exp(-x[1] * TIMES) + x[2] - data) / 0.05


def test_rosenbrocks_curved_valley_is_followed_to_its_end():
    problem = FunctionProblem(
        unknowns([-1.2, 1]), lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])
    )
    assert minimise(problem, tolerance=1e-14).x == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_bounded_fit_is_scipys(seed):
    rng = np.random.default_rng(seed)
    lower, upper = rng.uniform([0, 0, 0], [1, 1, 0.6]), rng.uniform([2.5, 1.1, 0.7], [4, 2, 1])
    start = (lower + upper) / 2
    parameters = Parameters(
        Parameter(name, *rest[:1], lower=rest[1], upper=rest[2])
        for name, *rest in zip("abc", start, lower, upper, strict=True)
    )
    ours = minimise(FunctionProblem(parameters, decay(seed)), tolerance=1e-12)
    theirs = least_squares(decay(seed), start, bounds=(lower, upper), **TIGHT)
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)
    assert ours.cost == pytest.approx(2 * theirs.cost)
    assert parameters.on_bounds(ours.x) == [
        n for n, a in zip("abc", theirs.active_mask, strict=True) if a
    ]


def test_students_loss_is_scipys_cauchy():
    residual = decay(1, blunders=5)
    problem = FunctionProblem(unknowns([2.5, 1, 0.4]), residual)
    ours = minimise(problem, loss=StudentT(4), tolerance=1e-12, iterations=200)
    theirs = least_squares(residual, [2.5, 1, 0.4], loss="cauchy", f_scale=2.0, **TIGHT)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert abs(ours.x[2] - 0.5) < abs(minimise(problem).x[2] - 0.5) / 3


@pytest.mark.parametrize(
    "loss",
    [Gaussian(2), StudentT(3, 0.5), UnknownVariance(7, 0.1), Regularised(StudentT(), 2)],
)
def test_a_losss_weights_are_its_slopes(loss):
    residual = np.array([0.3, -2.0, 5.0, -0.7])
    slopes = finite_differences(lambda r: np.array(loss.cost(r)), residual)
    assert 2 * loss.weights(residual) * residual == pytest.approx(slopes, rel=1e-4)


def test_the_student_loss_is_a_likelihood():
    a, b, loss = np.array([0.2, -3.0]), np.array([1.0, 9.0]), StudentT(4, 2)
    expected = -2 * (stats.t.logpdf(a, 4, scale=2) - stats.t.logpdf(b, 4, scale=2)).sum()
    assert loss.cost(a) - loss.cost(b) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_a_linear_fit_with_priors_is_the_closed_form(kind):
    rng = np.random.default_rng(2)
    design, data, centre = rng.normal(size=(9, 4)), rng.normal(size=9), rng.normal(size=4)
    problem = FunctionProblem(
        unknowns(centre, prior_sd=0.5), lambda x: design @ x - data, lambda _: kind(design)
    )
    expected = np.linalg.solve(design.T @ design + 4 * np.eye(4), design.T @ data + 4 * centre)
    assert minimise(problem, iterations=1).x == pytest.approx(expected)


def test_transforms_fixed_unknowns_and_chosen_names():
    parameters = Parameters(
        [Parameter("a", 1, LOG), Parameter("b", 1.3, LOG, fixed=True), Parameter("c", 0.0)]
    )
    problem = FunctionProblem(parameters, lambda x: decay(3)(parameters.values(x)))
    assert parameters.start == pytest.approx([0, math.log(1.3), 0])
    assert minimise(problem).values == pytest.approx({"a": 3, "b": 1.3, "c": 0.5}, rel=0.03)
    assert minimise(problem, names=["a", "b"]).x[1:].tolist() == parameters.start[1:].tolist()
    with pytest.raises(ValueError, match="share a name"):
        Parameters([Parameter("a", 1), Parameter("a", 2)])


def test_no_step_is_longer_than_allowed_and_a_hopeless_descent_stops():
    problem = FunctionProblem(unknowns([0.0], max_step=0.1), lambda x: x - 50)
    assert 0.1 < minimise(problem, iterations=3).x[0] <= 0.3
    assert minimise(problem, goal=1.0).x[0] <= 0.1


def test_a_step_to_where_the_residual_is_undefined_is_shortened():
    def residual(x):
        return np.array([math.sqrt(x[0]) - 0.1 if x[0] > 0 else math.nan])

    solution = minimise(FunctionProblem(unknowns([4.0]), residual), tolerance=1e-14)
    assert solution.x == pytest.approx([0.01], rel=1e-4)


def test_many_starts_find_the_frequency_that_one_start_misses():
    data = np.sin(7.3 * TIMES)
    problem = FunctionProblem(unknowns([2.0], max_step=0.3), lambda x: np.sin(x[0] * TIMES) - data)
    starts = [np.array([value]) for value in np.arange(1, 12, 0.5)]
    found = explore(problem, starts, [Stage(8, 2), Stage(5, 20)], resolution=0.05)
    assert abs(minimise(problem).x[0] - 7.3) > 1
    assert found[0].x == pytest.approx([7.3], abs=1e-4)
    assert all(abs(other.x[0] - 7.3) > 0.5 and other.cost > 10 for other in found[1:])
    assert len(explore(problem, starts, [Stage(8, 5), Stage(8, 5, margin=1)], resolution=0.05)) == 1
