"""The rule for a deviation, against closed forms and random draws."""

import numpy as np
import pytest

from critangle.fitting.losses import Gaussian
from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.posterior import Minimum, Posterior
from critangle.fitting.search import Stage, explore
from critangle.fitting.solver import FunctionProblem


def at(x, sd, cost=0.0):
    return Minimum(np.array([x], float), None if sd is None else np.array([[sd**2]]), cost)


def test_one_minimum_gives_the_linear_error_and_the_allowance():
    covariance = np.array([[4.0, 1.0], [1.0, 9.0]])
    posterior = Posterior([Minimum(np.array([10.0, 20.0]), covariance)])
    both = posterior.estimate(lambda x: [[x[0] + x[1]], [x[0] - x[1]]], allowance=1.0)
    assert both.value.tolist() == [[30], [-10]]
    assert both.sd.ravel() == pytest.approx([4, 12**0.5])
    first = posterior.estimate(lambda x: x[0], allowance=lambda value: 0.15 * value)
    assert first.sd == pytest.approx(2.5)


def test_the_deviation_is_the_rms_error_of_draws_from_the_posterior():
    posterior = Posterior([at(5.0, 0.1, cost=2 * np.log(4)), at(3.0, 0.05)])
    random = np.random.default_rng(1)
    other = random.random(200_000) < 0.2
    draws = random.normal(np.where(other, 5, 3), np.where(other, 0.1, 0.05)) ** 2
    square = posterior.estimate(lambda x: x[0] ** 2)
    assert square.value == 9
    assert square.sd == pytest.approx(np.sqrt(np.mean((draws - 9) ** 2)), rel=0.01)


def test_a_minimum_far_behind_changes_nothing_and_one_without_errors_borrows_them():
    assert Posterior([at(1, 0.1), at(9, 5, 60), at(7, 1, np.inf)]).estimate(sum).sd == (
        pytest.approx(0.1)
    )
    assert Posterior([at(1, 0.1), at(1, None, 1)]).estimate(sum).sd == pytest.approx(0.1)


def test_entries_without_a_value_do_no_harm():
    def quantity(x):
        return [x[0], x[0] if x[0] <= 1 else np.nan, np.nan if x[0] < 2 else 1.0]

    found = Posterior([at(1, 0.1), at(3, 0.1)]).estimate(quantity)
    assert found.sd[:2] == pytest.approx([np.hypot(0.1, 2**0.5), 0.1])
    assert np.isnan([found.value[2], found.sd[2]]).all()


def test_a_search_may_change_its_misfit_and_gives_a_posterior():
    unknowns = Parameters([Parameter("x", 0.0)])
    rough = FunctionProblem(unknowns, lambda x: x**2 - 4)
    exact = FunctionProblem(unknowns, lambda x: x**2 - 9)
    stages = [Stage(4, 20), Stage(4, 20, misfit=lambda best: (exact, Gaussian(0.6)))]
    starts = [np.array([x]) for x in (-5.0, -1.0, 1.0, 5.0)]
    posterior = Posterior.of(explore(rough, starts, stages, resolution=0.01))
    assert posterior.weights == pytest.approx([0.5, 0.5])
    size = posterior.estimate(lambda x: abs(x[0]))
    assert (size.value, size.sd) == pytest.approx((3, 0.1), rel=1e-3)
    assert posterior.estimate(sum).sd == pytest.approx(18**0.5, rel=1e-3)
