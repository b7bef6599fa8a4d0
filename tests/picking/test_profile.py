"""The profile fit: every critical interface of layered ground, and what it must not report."""

import math
from dataclasses import replace

import numpy as np
import pytest

import scoring
import strata
from critangle import Acquisition, Caution, Gather, InputError, Layers, critpick, load, reflectivity
from critangle.picking.pick import Reason
from grounds import ANGLE, TARGET, dipping, finely_layered
from support import noisy, run, save_gathers

SOIL = Layers.of(thickness=[3, 4], vp=500, vs=[110, 160, 240], rho=[1700, 1800, 1950])
SHEAR = {"mode": "sh", "dim": 2}
SPREAD = np.arange(1.0, 33)


def shear_record(layers=SOIL, offsets=SPREAD):
    beam = Acquisition("fy", "t", dim=2)
    (gather,) = reflectivity(layers, beam, offsets, nt=170, dt=0.002, freq=45, delay=0.035)
    return noisy(gather, 0, snr=20)


def test_every_interface_has_a_row_and_the_profile_is_a_layer_table():
    save_gathers("shot.rsf", shear_record())
    run(
        "sfcritpick < shot.rsf all=y mode=sh dim=2 csv=p.csv profile=ground.csv plot=p.png > p.rsf"
        " && sfcritangle layers=ground.csv > angles.rsf"
    )
    rows, ground = load("p.csv"), load("ground.csv")
    assert rows["interface"].tolist() == [1, 2] and not rows["warning"].any()
    assert rows["angle"] == pytest.approx(np.degrees(np.arcsin([110 / 160, 160 / 240])), abs=0.7)
    assert (np.abs(rows["v2"] - [160, 240]) < 3 * rows["v2_sd"]).all()
    assert rows["depth"] == pytest.approx([3, 7], rel=0.02)
    assert np.isnan(rows["angle_pp"]).all(), "SH waves say nothing of Vp"
    assert (np.abs(rows["v2_thickness"] / (rows["v2"] * rows["period"]) - 0.375) < 0.125).all()
    at = np.searchsorted(np.cumsum(ground["thickness"]), [1.5, 5, 8])
    assert ground["vs"][at] == pytest.approx([110, 160, 240], rel=0.02)


def test_a_named_event_selects_one_interface_of_finely_layered_ground():
    scene = strata.KINDS["sh"](14)
    (gather,), delay = scene.record(14)
    true = scene.interfaces[0]
    table = critpick(gather, **scene.keys, **true.event, delay=delay)
    (row,) = scoring.rows_of(table)
    score = scoring.in_strata("", row, true)
    assert score.good and score.covered and not score.warned and abs(score.depth_error) < 3


def test_a_dip_is_measured_from_one_side_and_taken_out():
    table = critpick(dipping(3.0), TARGET)
    assert table["dip"] == pytest.approx(3, abs=0.6)
    assert table["depth"] == pytest.approx(100, abs=3)
    assert abs(table["angle"][0] - ANGLE) < min(3 * table["angle_sd"][0], 1)


def test_a_hammer_is_told_from_an_explosion_and_gives_poissons_ratio():
    layers = Layers.of(thickness=3, vp=[400, 700], vs=[150, 260], rho=[1700, 1900])
    hammer = Acquisition("fz")
    (gather,) = reflectivity(layers, hammer, SPREAD[:24], nt=130, dt=0.002, freq=45, delay=0.035)
    with pytest.warns(Caution, match="fits best with source=fz"):
        table = critpick(gather, all=True)
    exact = np.degrees(np.arcsin([400 / 700, 150 / 260, 150 / 700]))
    angles = [table[f"angle_{mode}"][0] for mode in ("pp", "ss", "sp")]
    assert angles == pytest.approx(exact, abs=1)
    assert table["poisson1"] == pytest.approx(0.418, rel=0.02)


def test_water_over_aluminium_in_millimetres():
    plate = Layers.of(thickness=0.05, vp=[1480, 6320], vs=[0, 3130], rho=[1000, 2700])
    tank, offsets = Acquisition(comp="p", free=False), np.arange(0.01, 0.12, 0.003)
    (gather,) = reflectivity(plate, tank, offsets, nt=420, dt=3e-7, freq=3e5, delay=5e-6)
    keys = {"t0": 6.9e-5, "v": 1450, "delay": 5e-6, "comp": "p", "free": False}
    table = critpick(noisy(gather, 0, snr=20), **keys)
    assert table["angle"] == pytest.approx(math.degrees(math.asin(1480 / 6320)), abs=0.3)
    labels = {axes.get_xlabel() for axes in table.plot().axes}
    assert "Offset (mm)" in labels and "Offset (m)" not in labels


@pytest.mark.filterwarnings("ignore::critangle.Caution")
@pytest.mark.parametrize(
    ("case", "reason"),
    [("gradient", Reason.NO_CRITICAL_ANGLE), ("noise", Reason.NO_SIGNAL)],
)
def test_no_row_has_an_angle_without_an_interface(case, reason):
    if case == "noise":
        gather = Gather(np.random.default_rng(3).standard_normal((24, 100)), 0.002, SPREAD[:24])
    else:
        gather = shear_record(finely_layered(np.arange(0, 14, 0.25), lambda z: 220 + 20 * z))
    table = critpick(gather, all=True, **SHEAR)
    assert table["reason"].tolist() == [reason] and np.isnan(table["angle"]).all()


@pytest.mark.filterwarnings("ignore::critangle.Caution")
def test_a_record_may_start_long_before_the_shot_but_not_after_its_waves():
    gather = shear_record(SOIL.select([0, 2]), SPREAD[:12])
    early = Gather(np.pad(gather.data[:, :90], ((0, 0), (200, 0))), 0.002, gather.offsets, -0.4)
    assert critpick(early, all=True, zs=0, **SHEAR)["v2"] == pytest.approx(240, rel=0.02)
    for unusable in (replace(gather, start=5.0), gather.with_data(gather.data[:, :25])):
        assert critpick(unusable, all=True, **SHEAR)["reason"] == Reason.BAD_GATHER


def test_all_takes_no_event_and_no_other_method():
    gather = shear_record()
    with pytest.raises(InputError, match="leave out t0="):
        critpick(gather, all=True, t0=0.05, v=110)
    with pytest.raises(InputError, match="no other method="):
        critpick(gather, replace(TARGET, event=None, all=True), "slope")
