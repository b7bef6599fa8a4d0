"""Stacking past the critical angle."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from critangle import (
    Acquisition,
    Caution,
    Gather,
    InputError,
    Layers,
    Table,
    postcrit,
    reflectivity,
)
from critangle.io.datasets import load, save
from critangle.media.fresnel import PlaneWaveFan
from critangle.media.rays import RayPath
from critangle.processing.signal import along
from stacks import stack_correlation
from support import noisy, refusal, run, shared

SHEAR = Layers.of(thickness=6, vp=600, vs=[120, 200], rho=2000)
SHEAR_PICK = Table.of({"v1": 120, "v2": 200, "depth": 6}, {"mode": "sh"})
ROCK = Layers.of(thickness=60, vp=[1500, 3200], vs=[700, 1700], rho=[1900, 2400])


@cache
def pp_gather():
    shot = Acquisition(free=False)
    record = {"nt": 200, "dt": 0.00125, "freq": 90, "delay": 0.017, "direct": False}
    return reflectivity(ROCK, shot, np.arange(4.0, 240, 4), **record)[0]


def plane_wave_gather(offsets, dip=0.0, depth=240.0):
    """SH pulses with the textbook's phase, 2 atan(μ2 |q2| / μ1 q1), for 120 over 200 m/s."""
    along, down = offsets * np.cos(np.radians(dip)), 2 * depth + offsets * np.sin(np.radians(dip))
    p = along / np.hypot(along, down) / 120
    above, below = 120**2 * np.sqrt(120**-2 - p**2), 200**2 * np.sqrt(200**-2 - p**2 + 0j)
    coefficient = (above - below) / (above + below)
    lags = 2 * depth / 120 - 0.1 + 0.002 * np.arange(2500) - np.hypot(along, down)[:, None] / 120
    pulses = (
        np.exp(-((lags / 0.025) ** 2) - 2j * np.pi * 40 * lags)
        * np.exp(1j * np.angle(coefficient))[:, None]
    )
    return Gather(pulses.real, 0.002, offsets, 2 * depth / 120 - 0.1), lags


@pytest.mark.parametrize("dip", [0, 6, -6])
def test_far_from_the_source_the_phase_is_the_plane_waves(dip):
    gather, lags = plane_wave_gather(np.array([-700.0, -600, 20, 600, 700]), dip)
    pick = {"v1": 120, "v2": 200, "depth": 240, "dip": dip, "density_ratio": 1, "delay": 0}
    turned = postcrit(gather, Table.of(pick | {"period": 0.025}, {"mode": "sh"}), window=0.2)
    near = -np.exp(-((lags / 0.025) ** 2)) * np.cos(2 * np.pi * 40 * lags)
    assert np.abs(turned.data - near).max() < 0.1 and np.abs(gather.data - near).max() > 0.5


def test_a_constant_coefficient_is_the_same_for_any_wave():
    weights = PlaneWaveFan.of_hyperbola(0.1, 500, 500).weights(np.array([0, 20, 90]), 0.02)
    assert weights.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("vs", [100, 120, 140])
@pytest.mark.parametrize("picked", [False, True])
def test_finite_difference_gathers_stack_like_their_nearest_trace(vs, picked):
    (clean,) = load(shared(f"synthetic/sh{vs}.rsf"))
    ground = {"layers": SHEAR.with_columns(vs=[vs, 200]), "mode": "sh"}
    if picked:
        ground = {"picks": Table.of({"v1": vs, "v2": 200, "depth": 6}, {"mode": "sh"})}
    gather = noisy(clean, seed=vs)
    before, after = (
        stack_correlation(g, clean, 12, vs, 0.025, 1 / 60)
        for g in (gather, postcrit(gather, **ground))
    )
    assert before < 0.85 and after > 0.9


@pytest.mark.parametrize(
    "ground",
    [
        {"layers": ROCK},
        {"picks": Table.of({"v1": 1500, "v2": 3200, "depth": 60}, {"mode": "pp"})},
        {"picks": Table.of({"v1": 1550, "v2": 3100, "depth": 63}, {"mode": "pp"})},
    ],
)
def test_a_pp_gather_stacks_like_its_nearest_trace(ground):
    gather = pp_gather()
    before, after = (
        stack_correlation(g, gather, 120, 1500, 0.017, 1 / 90)
        for g in (gather, postcrit(gather, **ground))
    )
    assert before < 0.8 and after > 0.95


@pytest.mark.parametrize("action", ["phase", "mute"])
def test_the_rest_of_the_gather_stays_as_it_was(action):
    gather = noisy(pp_gather(), seed=1, snr=20)
    treated = postcrit(gather, layers=ROCK, action=action)
    lags = gather.times - 0.017 - np.hypot(120, gather.offsets)[:, None] / 1500
    past = (gather.offsets > 120 * np.tan(np.arcsin(1500 / 3200)) + 1)[:, None]
    untouched = (gather.offsets < 63)[:, None] | (np.abs(lags) > 2.3 / 90)
    assert np.array_equal(
        treated.data[untouched], gather.data[untouched].astype(treated.data.dtype)
    )
    core = past & (np.abs(lags) < 0.8 / 90)
    kept = np.linalg.norm(treated.data[core]) / np.linalg.norm(gather.data[core])
    assert kept == pytest.approx(1 if action == "phase" else 0, abs=0.05)


def test_without_a_critical_angle_nothing_changes():
    gather = pp_gather()
    for ground in (
        {"picks": Table.of({"found": 0, "v1": np.nan}, {"mode": "pp"})},
        {"layers": ROCK.with_columns(vp=[1500, 1400], vs=700)},
    ):
        with pytest.warns(Caution, match="no critical angle"):
            assert postcrit(gather, **ground) is gather
    with pytest.raises(InputError, match="picks are of mode=sh"):
        postcrit(gather, SHEAR_PICK, mode="pp")


def test_the_program_gives_each_gather_its_own_pick():
    gather = pp_gather()
    save([gather] * 3, "shots.rsf")
    Path("picks.csv").write_text("gather,found,v1,v2,depth\n2,1,1500,3200,60\n1,0,,,\n3,0,,,\n")
    said = run("sfpostcrit < shots.rsf picks=picks.csv mode=pp > out.rsf")
    changed = [not np.array_equal(g.data, gather.data.astype("f4")) for g in load("out.rsf")]
    assert changed == [False, True, False] and "no critical angle" in said
    save([gather] * 2, "two.rsf")
    assert "3 rows for 2 gathers" in refusal("sfpostcrit < two.rsf picks=picks.csv")
    assert "picks=FILE" in refusal("sfpostcrit < two.rsf")


def test_the_picks_of_sfcritpick_carry_what_is_needed():
    save(pp_gather(), "shot.rsf")
    run("sfcritpick < shot.rsf t0=0.083 v=1450 delay=0.017 free=n > pick.rsf")
    run("sfpostcrit < shot.rsf picks=pick.rsf > out.rsf")
    assert stack_correlation(load("out.rsf")[0], pp_gather(), 120, 1500, 0.017, 1 / 90) > 0.95


def test_a_reflection_under_layers_from_the_layers_or_from_a_full_pick():
    layers = Layers.of(
        thickness=[150, 150], vp=[1500, 1900, 3400], vs=[700, 900, 1800], rho=[1900, 2000, 2400]
    )
    offsets, lags = np.arange(20.0, 800, 20), np.arange(-0.025, 0.025, 0.0005)
    record = {"nt": 330, "dt": 0.002, "freq": 50, "delay": 0.03, "direct": False}
    (gather,) = reflectivity(layers, Acquisition("explosion", "p", free=False), offsets, **record)
    path = RayPath(layers, 2)
    times = 0.03 + path.at_offset(offsets).time

    def likeness(treated):
        flat = along(treated, times[:, None] + lags)
        return np.corrcoef(flat.sum(axis=0), along(gather, times[:, None] + lags)[0])[0, 1]

    pick = {"v1": 1900, "v2": 3400, "vs1": 900, "vs2": 1800, "density_ratio": 1.2, "delay": 0.03}
    pick |= {"t0": 0.358, "vnmo": 1690, "period": 0.02, "offset": path.at_slowness(1 / 3400).offset}
    assert likeness(gather) < 0.8
    assert likeness(postcrit(gather, layers=layers, interface=2)) > 0.97
    assert likeness(postcrit(gather, Table.of(pick, {"mode": "pp"}))) > 0.97
    assert likeness(postcrit(gather, layers=layers)) > 0.9
