"""Each kind of error that the modeller's settings must keep within `tol`."""

import pytest

from surveys import error_over_tol, random_case

CASES = {
    "ghosts that cancel the field": 3,
    "a subtracted top layer that is slower than the source's": 56,
    "a horizontal force at far offsets": 138,
    "a band edge that the ghosts raise": 218,
    "a taper close to the source": 150,
    "a force in water": 1234,
}


@pytest.mark.parametrize("seed", CASES.values(), ids=CASES)
def test_tol_is_met_with_no_warning(seed):
    ratio, warnings = error_over_tol(*random_case(seed))
    assert ratio < 1 and not warnings


def test_a_field_that_is_zero_by_symmetry_warns():
    """The pressure level with a vertical force, in a solid with no boundary."""
    assert error_over_tol(*random_case(2265))[1]
