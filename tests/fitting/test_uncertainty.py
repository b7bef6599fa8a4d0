"""Covariances against closed forms and random draws."""

import numpy as np
import pytest

from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.solver import FunctionProblem, minimise
from critangle.fitting.uncertainty import (
    correlation_length,
    covariance,
    deviations,
    is_significant,
    jackknife,
    noise_scale,
    propagate,
)

X = np.linspace(-1, 3, 25)
DESIGN = np.column_stack([np.ones(25), X])


def line_through(data, slope_fixed=False):
    parameters = Parameters([Parameter("a", 0.0), Parameter("b", 0.0, fixed=slope_fixed)])
    return minimise(FunctionProblem(parameters, lambda x: DESIGN @ x - data, lambda _: DESIGN))


def test_a_straight_line_has_the_textbook_deviations():
    spread = ((X - X.mean()) ** 2).sum()
    expected = np.sqrt([1 / 25 + X.mean() ** 2 / spread, 1 / spread])
    assert deviations(covariance(line_through(X))) == pytest.approx(expected)
    assert deviations(covariance(line_through(X, slope_fixed=True))) == pytest.approx([0.2, 0])


def test_the_sandwich_is_the_scatter_under_correlated_noise():
    noise = 0.7 ** np.abs(np.subtract.outer(np.arange(25), np.arange(25)))
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(25), noise, 20000)
    scatter = np.cov(np.linalg.lstsq(DESIGN, draws.T)[0])
    stated = covariance(line_through(X), DESIGN.T @ noise @ DESIGN)
    assert stated == pytest.approx(scatter, rel=0.05)


def test_the_jackknife_is_that_of_real_refits():
    data, blocks = 30 * np.random.default_rng(1).normal(size=25), np.arange(25) // 5
    refits = [np.linalg.lstsq(DESIGN[blocks != b], data[blocks != b])[0] for b in range(5)]
    expected = 4 * np.cov(np.transpose(refits), ddof=0)
    assert jackknife(line_through(data), blocks) == pytest.approx(expected, rel=1e-6)
    # Data that scatter less than their stated noise do not narrow the deviations.
    quiet = line_through(data / 100)
    assert jackknife(quiet, blocks) == pytest.approx(covariance(quiet))


def test_a_ratio_carries_correlated_errors_as_the_formula_says():
    errors = np.array([[9.0, 6.0], [6.0, 16.0]])
    (ratio,), result = propagate(lambda v: v[:1] / v[1:], np.array([300.0, 800.0]), errors)
    expected = 0.375**2 * (9 / 300**2 + 16 / 800**2 - 2 * 6 / (300 * 800))
    assert (ratio, result[0, 0]) == pytest.approx((0.375, expected), rel=1e-4)


def test_the_correlation_length_is_the_sum_of_the_autocorrelation():
    assert correlation_length(0.6, 100) == pytest.approx((0.6 ** np.abs(np.arange(-99, 99))).sum())
    assert (correlation_length(-0.3, 100), correlation_length(0.99, 8)) == (1, 8)


@pytest.mark.parametrize("freedom", [2, 10])
def test_scaled_deviations_hold_95_per_cent_of_errors_that_were_stated_far_too_small(freedom):
    random = np.random.default_rng(freedom)
    errors, chi2 = 30 * random.standard_normal(4000), 900 * random.chisquare(freedom, 4000)
    scales = np.array([noise_scale(each, freedom) for each in chi2])
    assert np.mean(np.abs(errors) < 2 * scales) == pytest.approx(0.954, abs=0.012)
    assert noise_scale(0.5 * freedom, freedom) == noise_scale(100, 0) == 1


def test_one_more_unknown_is_significant_from_three_deviations_or_more_if_the_noise_is_fitted():
    assert is_significant(3.0**2, 1) and not is_significant(2.9**2, 1)
    assert not is_significant(3.0**2, 1, freedom=10)
