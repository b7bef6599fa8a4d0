"""The makers and the scorer that the benchmarks' figures rest on."""

import numpy as np
import pytest

import scoring
import strata

TRUE = strata.TrueInterface(depth=100, t0=0.1, v=2000, v1=2000, v2_least=2970, v2_most=3030)


def test_the_truth_of_two_uniform_layers_is_their_own():
    rows = np.array([[100, 2000, 900, 2000, 50, 50], [0, 3000, 1500, 2200, 50, 50]], float)
    (true,) = strata.Scene(rows, [1], {}, freq=50.0).interfaces
    assert list(vars(true).values()) == pytest.approx([100, 0.1, 2000, 2000, 3000, 3000])


@pytest.mark.parametrize("kind", strata.KINDS)
def test_every_drawn_interface_turns_critical(kind):
    for seed in range(5):
        assert all(true.v2_least > 1.1 * true.v1 for true in strata.KINDS[kind](seed).interfaces)


@pytest.mark.parametrize(
    ("v2", "v2_sd", "warning", "expected"),
    [
        (3020, 1, 0, (True, True, False)),
        (3075, 3, 0, (True, False, False)),
        (3150, 70, 0, (False, True, False)),
        (3150, 30, 0, (False, False, True)),
        (3150, np.nan, 0, (False, False, True)),
        (3150, 30, 1, (False, False, False)),
    ],
)
def test_only_a_wrong_confident_and_unwarned_row_misleads(v2, v2_sd, warning, expected):
    row = {"found": 1, "v2": v2, "v2_sd": v2_sd, "depth": 100, "warning": warning}
    score = scoring.in_strata("", row, TRUE)
    assert (score.good, score.covered, score.misleading) == expected
