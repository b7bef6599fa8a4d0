"""The last check on every estimate."""

from pathlib import Path

import numpy as np
import pytest

from critangle import Pick, Target
from critangle.core.warningcodes import WarningCode
from critangle.io.datasets import load
from critangle.media.plausibility import implausible_velocity
from critangle.picking import methods
from critangle.picking.plausibility import check_pick
from support import run

OFFSETS = np.arange(2.0, 50, 2)
GOOD = {"v1": 400, "v2": 1800, "depth": 5, "offset": 2.3, "angle": 12.8}


@pytest.mark.parametrize(
    ("velocity", "wave", "cause"),
    [
        (1.8, "p", "km"),
        (18_000, "p", "feet"),
        (4e5, "p", "scalar"),
        (30, "p", "trace numbers"),
        (6000, "s", "feet"),
    ],
)
def test_an_impossible_velocity_is_named_with_its_likely_cause(velocity, wave, cause):
    assert cause in implausible_velocity([np.nan, 500, velocity], wave)


def test_real_materials_pass():
    assert not implausible_velocity([120, 343, 1480, 8200, np.nan], "p")
    assert not implausible_velocity([0, 15, 4700], "s")
    assert not check_pick(Pick(**GOOD), OFFSETS, Target()).warning
    assert not check_pick(Pick(**GOOD | {"v1": 40}), OFFSETS, Target(mode="sh")).warning


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"extra": {"crossover": 70}}, "crossover"),
        ({"offset": -60}, "critical offset"),
        ({"depth": -1}, "trigger"),
    ],
)
def test_a_geometry_that_contradicts_itself(change, words):
    pick = check_pick(Pick(**GOOD | change), OFFSETS, Target())
    assert pick.warning == WarningCode.GEOMETRY and words in pick.message
    assert check_pick(pick, OFFSETS, Target()).message == pick.message


def test_every_method_is_checked(monkeypatch):
    fast = Pick(**GOOD | {"v2": 1.8e5})
    monkeypatch.setattr(methods, "resolve_name", lambda name: lambda *_: fast)
    pick = methods.pick_one(methods.Curve("slope", OFFSETS, OFFSETS), Target())
    assert pick.warning == WarningCode.IMPLAUSIBLE_VELOCITY


def test_typed_velocities_give_the_fast_direction_and_are_checked():
    azimuths = np.arange(0, 180, 15)
    for size, warned in ((600, False), (60_000, True)):
        speeds = size * (1 + 0.05 * np.cos(2 * np.radians(azimuths - 55)))
        rows = "".join(f"{a},{v:.1f}\n" for a, v in zip(azimuths, speeds, strict=True))
        Path("v.csv").write_text("Bearing (deg),Apparent velocity (m/s)\n" + rows)
        said = run("sfanisoinv velocity=ray < v.csv > fit.rsf")
        assert load("fit.rsf")["azimuth"][0] == pytest.approx(55, abs=1)
        assert ("any earth material" in said) == warned


def test_sfpoissoninv_is_checked():
    Path("a.csv").write_text("angle_pp,angle_ss,angle_sp\n3,3,1.7\n")
    assert "any earth material" in run("sfpoissoninv vp1=700 sd=0.1 < a.csv > soil.rsf")
