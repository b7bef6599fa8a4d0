"""Variable projection gives what a fit of every unknown at once gives."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from critangle.fitting.nuisance import GroupTerm, LinearModel

GROUPS, ROWS, SIZE = 7, 30, 3
RNG = np.random.default_rng(5)
DESIGN = RNG.normal(size=(GROUPS, ROWS, SIZE))
GAINS = np.exp(0.4 * RNG.normal(size=GROUPS))
DATA = GAINS[:, None] * (DESIGN @ [1.0, -2.0, 0.5]) + 0.1 * RNG.normal(size=(GROUPS, ROWS))


def test_with_gains_held_it_is_linear_least_squares():
    expected = np.linalg.lstsq(DESIGN.reshape(-1, SIZE), DATA.ravel())[0]
    assert LinearModel(DESIGN).fit(DATA).coefficients == pytest.approx(expected)


def test_coefficients_and_gains_are_scipys():
    def residual(x):
        model = np.exp(x[SIZE:, None]) * (DESIGN @ x[:SIZE])
        return np.r_[(model - DATA).ravel(), 3 * x[SIZE:]]

    theirs = least_squares(residual, np.r_[1, -1, 1, np.zeros(GROUPS)], xtol=1e-14, ftol=1e-14).x
    ours = LinearModel(DESIGN).fit(DATA, np.full(GROUPS, 9.0), iterations=12)
    assert np.r_[ours.coefficients, np.log(ours.gains)] == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_the_projection_is_that_of_the_whole_dense_system(count):
    rng = np.random.default_rng(count)
    jacobian = rng.normal(size=(GROUPS, ROWS, 2))
    roots = [rng.uniform(1, 2, GROUPS), rng.normal(size=(GROUPS, GROUPS))][:count]
    terms = [GroupTerm(rng.normal(size=(GROUPS, ROWS)), root) for root in roots]
    nuisance = np.zeros((GROUPS * (ROWS + count), SIZE + GROUPS * count))
    nuisance[: GROUPS * ROWS, :SIZE] = (GAINS[:, None, None] * DESIGN).reshape(-1, SIZE)
    for index, term in enumerate(terms):
        columns = slice(SIZE + GROUPS * index, SIZE + GROUPS * (index + 1))
        spread = term.columns[:, :, None] * np.eye(GROUPS)[:, None]
        nuisance[: GROUPS * ROWS, columns] = spread.reshape(-1, GROUPS)
        nuisance[GROUPS * (ROWS + index) :][:GROUPS, columns] = term.root_matrix
    whole = np.vstack([jacobian.reshape(-1, 2), np.zeros((GROUPS * count, 2))])
    expected = whole - nuisance @ np.linalg.lstsq(nuisance, whole)[0]
    assert LinearModel(DESIGN).project(jacobian, GAINS, terms) == pytest.approx(expected, abs=1e-6)
