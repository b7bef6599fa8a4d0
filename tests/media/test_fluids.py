"""A log's fluid replaced, against Gassmann's equation in its textbook form."""

import re
from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, Layers, avofit, avosynth, load, reflcoef, rockphys
from support import ROOT, refusal, run

SHALE, SAND = (2700, 1200, 2400), (3100, 1750, 2242)  # the sand has 25% of brine in quartz
SUBSTITUTE = "sfrockphys las=P-135.las model=gassmann fluid0=brine"


def gas_sand():
    vp, vs, rho = SAND
    wet, shear, quartz, brine, gas = (
        rho * (vp**2 - 4 / 3 * vs**2),
        rho * vs**2,
        37e9,
        2.61e9,
        2.86e7,
    )
    dry = (wet * (0.25 * quartz / brine + 0.75) - quartz) / (
        0.25 * quartz / brine + wet / quartz - 1.25
    )
    bulk = dry + (1 - dry / quartz) ** 2 / (0.25 / gas + 0.75 / quartz - dry / quartz**2)
    rho -= 0.25 * (1018 - 113)
    return ((bulk + 4 / 3 * shear) / rho) ** 0.5, (shear / rho) ** 0.5, rho


@pytest.fixture(autouse=True)
def log(scratch):
    """Sand from 1000 to 1200 m, in shale."""
    depths = np.arange(0.5, 1400)
    rows = np.c_[depths, np.where(np.abs(depths[:, None] - 1100) < 100, SAND, SHALE)]
    head = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n"
    head += "~C\nDEPT.m:\nVP.m/s:\nVS.m/s:\nRHOB.kg/m3:\n~A"
    np.savetxt("P-135.las", rows, "%g", header=head, comments="")


@pytest.mark.parametrize("porosity", ["", "porosity=0.25"])
def test_the_fluid_changes_between_two_depths_and_the_rest_of_the_log_stays(porosity):
    run(f"{SUBSTITUTE} zmin=1000 zmax=1050 {porosity} > gas.rsf")
    table = load("gas.rsf")
    assert table["thickness"].tolist() == [1000, 50, 150, 0]
    assert "warning" not in run("sfcritangle < gas.rsf > angles.rsf")
    rocks = np.c_[table["vp"], table["vs"], table["rho"]]
    assert rocks == pytest.approx(np.array([SHALE, gas_sand(), SAND, SHALE]), rel=1e-5)


def test_what_cannot_be_replaced_is_said():
    assert "zmin= and zmax=" in refusal(SUBSTITUTE)
    assert "runs from 0.5 to 1399.5 m" in refusal(f"{SUBSTITUTE} zmin=3000 zmax=3100")
    assert "must lie above" in refusal(f"{SUBSTITUTE} zmin=900 zmax=800")
    assert "leave those out" in refusal(f"{SUBSTITUTE} zmin=800 zmax=900 vp=3000")
    tight = Layers.of(thickness=100, vp=5000, vs=[2900, 3000], rho=2700)
    with pytest.warns(Caution, match="2 of the 2 layers .* keep their fluid"):
        assert set(rockphys("gassmann", layers=tight, zmin=50, zmax=150)["vp"]) == {5000}


def test_the_manuals_flow_gives_the_separation_of_the_two_coefficients():
    page = (ROOT / "docs/avo.md").read_text()
    for name, text in re.findall(r"(?ms)^```python file=(fluids\.\w+)\n(.*?)^```", page):
        Path(name).write_text(re.sub(r'las", .*', 'las", 1000, 1200, "nx=31 dx=100", 0.02', text))
    run("scons -Q -f fluids.scons")
    angles = np.degrees(np.arctan(np.arange(31) / 20))
    gas, brine = (
        reflcoef(Layers.of(thickness=1, vp=vp, vs=vs, rho=rho), angles)["real"]
        for vp, vs, rho in (np.c_[SHALE, sand] for sand in (gas_sand(), SAND))
    )
    change = (gas - brine) / 0.02
    expected = [part.std() * len(part) ** 0.5 for part in (change[angles <= 30], change)]
    assert load("verdict.rsf")["avo"] == pytest.approx(expected, rel=0.02)


def test_a_fit_past_the_critical_angle_is_warned_of(recwarn):
    rock = Layers.of(thickness=1000, vp=[2000, 3000], vs=[1000, 1600], rho=2200)
    gather = avosynth(rock, np.arange(0, 3001, 100))
    assert not avofit(gather, layers=rock)["warning"].any() and not recwarn.list
    with pytest.warns(Caution, match="past the critical angle, 41.8 degrees"):
        table = avofit(gather, layers=rock, amax=55)
    assert table["warning"][np.abs(table["time"] - 1).argmin()] == 64
    with pytest.warns(Caution, match="may be past a critical angle"):
        avofit(gather, 1000, amax=55)
