"""Gathers to anisotropy, through the programs."""

import numpy as np
import pytest

from azimuthal import MODELS, TARGET, errors, m4, scattered_shot, shoot
from critangle import Caution, Table, anisoinv, critpick
from critangle.io.datasets import save
from critangle.io.tables import read_table
from grounds import OFFSETS, dipping
from grounds import TARGET as IN_ROCK_TARGET
from support import load_gathers, noisy, run, shared

LIMITS = {"azimuth": 2, "eps1": 0.01, "eps2": 0.01, "delta3": 0.03, "deps": 0.005}


def assert_within(found, layers, times=1):
    for name, miss in errors(found, layers).items():
        assert abs(miss) < times * LIMITS[name], name
        assert name == "azimuth" or abs(miss) < 3 * found[f"{name}_sd"][0], name


def test_the_reference_gathers_of_m4():
    save(load_gathers(shared("synthetic/m4_z.rsf"))[1::2], "m4.rsf")
    run(
        "sfcritpick < m4.rsf t0=0.97 v=2050 delay=0.06 source=explosion comp=z free=n"
        " | sfanisoinv vp1=2100 vp2=2800 > fit.rsf"
    )
    assert_within(read_table("fit.rsf"), m4())


def test_a_noisy_target_whose_axes_lie_between_the_lines():
    layers = MODELS["orthorhombic at 64"]
    gathers = shoot(layers, range(0, 180, 36), nx=70, dx=50.0)
    picks = critpick([noisy(gather, seed) for seed, gather in enumerate(gathers)], TARGET)
    assert_within(anisoinv(picks, 2100, 2900), layers, 2)


def test_a_noisy_isotropic_target_has_no_direction():
    gathers = shoot(MODELS["isotropic"], range(0, 180, 45), nx=50, dx=70.0, freq=15.0, dt=0.008)
    picks = critpick([noisy(gather, seed) for seed, gather in enumerate(gathers)], TARGET)
    with pytest.warns(Caution, match="no direction"):
        found = anisoinv(picks, 2100, 2800)
    assert np.isnan(found["azimuth"]) and found["deps"] < 2 * found["deps_sd"] < 0.02


def test_scattered_receivers_in_sectors():
    save(scattered_shot(m4(35), 500), "shot.sgy")
    run(
        "sfshotread file=shot.sgy | sfcritpick t0=0.97 v=2050 delay=0.1 free=n sectors=6"
        " | sfanisoinv vp1=2100 vp2=2800 > fit.rsf"
    )
    assert_within(read_table("fit.rsf"), m4(35), 2)


def dipping_azimuths():
    """Five azimuths over a plane that deepens 3 degrees toward 100."""
    gathers = []
    for azimuth in range(0, 360, 72):
        dip = np.degrees(np.arcsin(np.sin(np.radians(3)) * np.cos(np.radians(azimuth - 100))))
        gathers.append(noisy(dipping(dip, OFFSETS[::2], azimuth=azimuth), azimuth, 20))
    return gathers


def test_a_dip_is_not_taken_for_fractures():
    picks = critpick(dipping_azimuths(), IN_ROCK_TARGET)
    assert picks["v2"] == pytest.approx(2800, rel=0.003)
    with pytest.warns(Caution, match="no direction"):
        found = anisoinv(picks, vp2=2800, symmetry="elliptic")
    assert (found["dip"][0], found["dip_azimuth"][0]) == pytest.approx((3, 100), rel=0.04)


def elliptic(azimuths):
    """Slowness of a target with eps1 0.04 and eps2 0.13, whose x1 is at 35 degrees."""
    return (1.26 - 0.18 * np.sin(np.radians(azimuths - 35)) ** 2) ** -0.5 / 3300


def test_apparent_velocities_round_a_shot_give_both_dip_and_anisotropy():
    azimuths = np.arange(0.0, 360, 30)
    dips = np.arcsin(np.sin(np.radians(3)) * np.cos(np.radians(azimuths - 100)))
    apparent = 2300 / np.sin(np.arcsin(2300 * elliptic(azimuths)) + dips)
    found = anisoinv(Table.of({"azimuth": azimuths, "v2": apparent, "v2_sd": 3}), 2300, 3300)
    expected = {"deps": 0.09, "azimuth": 35, "dip": 3, "dip_azimuth": 100}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=0.02)


def test_an_error_that_all_azimuths_share_cancels_in_the_difference():
    azimuths = np.arange(0.0, 180, 30)
    slowness = 1.02 * elliptic(azimuths)
    columns = {
        "azimuth": azimuths,
        "slowness": slowness,
        "slowness_sd": np.hypot(0.025, 0.002) * slowness,
    }
    found = anisoinv(Table.of(columns | {"slowness_shared1": 0.025 * slowness}), vp2=3300)
    assert abs(found["deps"] - 0.09) < 0.005 and found["deps_sd"] < 0.007
    assert abs(found["eps2"] - 0.13) < found["eps2_sd"] < 0.035
    with pytest.warns(Caution, match="no direction"):
        anisoinv(Table.of(columns), vp2=3300)
