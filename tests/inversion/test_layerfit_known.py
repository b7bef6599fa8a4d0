"""A layer fit that also takes a section, picks or a dispersion curve."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from critangle import Acquisition, Caution, InputError, Layers, Table, layerfit, reflectivity, save
from critangle.inversion.layerfit.known import MeasuredLayers
from critangle.io.tables import read_table
from critangle.media.surfacewaves import phase_velocities
from critangle.processing.noise import add_noise
from soils import modal_velocities
from support import refusal, run, save_gathers

pytestmark = pytest.mark.filterwarnings("ignore::critangle.Caution")

SOIL = Layers.of(thickness=[4], vp=[400, 1600], vs=[150, 280], rho=1800)
DEEP = Layers.of(thickness=[4, 20], vp=[400, 700, 1500], vs=[150, 280, 700], rho=1800)
OFFSETS = np.arange(2.0, 33, 2)


@cache
def shot(layers=SOIL, snr=2):
    (clean,) = reflectivity(
        layers, Acquisition("fz"), OFFSETS, nt=200, dt=0.002, freq=30, delay=0.05
    )
    geophones = np.column_stack([100 + OFFSETS, 0 * OFFSETS])
    return replace(add_noise(clean, snr, 0), source=(100.0, 0.0), receivers=geophones)


def section(depth=4.2, depth_sd=0.3):
    """Under the spread it is near the truth, and elsewhere it is not."""
    position = np.repeat(np.arange(0.0, 200, 4), 2)
    layer, under = np.resize([1, 2], len(position)), np.abs(position - 117) < 16
    vp = np.where(layer == 1, 410, 1560) * np.where(under, 1, 2)
    depths = np.where(layer == 1, depth * np.where(under, 1, 3), np.nan)
    columns = {"position": position, "layer": layer, "depth": depths, "depth_sd": depth_sd}
    return Table.of(columns | {"vp": vp, "vp_sd": 0.03 * vp, "vs": np.nan})


def test_a_half_space_has_rayleighs_velocity():
    solid = Layers.of(thickness=[5], vp=200 * 3**0.5, vs=[200, 200.001], rho=1800)
    speeds = phase_velocities(solid, np.array([5.0, 50.0]))
    assert speeds == pytest.approx(200 * (2 - 2 / 3**0.5) ** 0.5, rel=1e-4)


def test_a_section_gives_the_vp_that_the_surface_waves_leave_open():
    fit = layerfit(shot(), section(), source="hammer", starts=1)
    table, truth = fit.table, 0.5 * (1 - 1 / ((SOIL.vp / SOIL.vs) ** 2 - 1))
    assert fit.verdict == "good" and table["vs"] == pytest.approx(SOIL.vs, rel=0.03)
    assert table["vp_sd"][1] == pytest.approx(0.03 * 1560, rel=0.2)
    assert (np.abs(table["poisson"] - truth) < 3 * table["poisson_sd"]).all()
    assert abs(table["thickness"][0] - 4) < 0.1  # the section's 4.2 m is not taken as exact


def test_a_section_that_the_waves_contradict_is_named():
    with pytest.warns(Caution, match="thickness1.* over three deviations from layers="):
        layerfit(shot(), section(4.6, 0.1), source="hammer", starts=1)


def test_nlayers_divides_a_measured_layer_in_which_only_vs_changes():
    ground = Layers.of(thickness=[2, 2], vp=[400, 400, 1600], vs=[120, 200, 280], rho=1800)
    table = layerfit(shot(ground, 10), section(), source="hammer", starts=1, nlayers=3).table
    assert table["vs"] == pytest.approx(ground.vs, rel=0.03)
    assert table["depth"][:2] == pytest.approx([2, 4], rel=0.05)
    assert table["vp_sd"][2] < 0.031 * 1560  # the section's


def test_picks_give_velocities_and_depths_with_their_scatter():
    picks = {"v1": [400, 420, np.nan], "v2": [1500, 1700, np.nan], "depth": [4, 4, np.nan]}
    picks |= {"v1_sd": 24, "v2_sd": 0, "depth_sd": 0.2}
    measured = MeasuredLayers.of(Table.of(picks), shot())
    assert measured.values[:2].ravel() == pytest.approx([4, np.nan, 410, 1600], nan_ok=True)
    assert (measured.values * measured.relative_sd)[1] == pytest.approx([26, 100])
    shear = MeasuredLayers.of(Table.of(picks, {"mode": "sh"}), shot())
    assert np.isnan(shear.values[1]).all() and shear.values[2].tolist() == [410, 1600]


def test_a_section_of_another_place_is_refused():
    elsewhere = section().select(section()["position"] < 50)
    with pytest.raises(InputError, match="not under this spread"):
        layerfit(shot(), elsewhere, source="hammer")


def test_a_passive_curve_finds_the_rock_that_the_hammer_does_not_reach():
    frequencies = np.geomspace(2, 12, 15)
    speeds = modal_velocities(DEEP, frequencies)
    save(Table.of({"frequency": frequencies, "velocity": speeds}), "passive.csv")
    save_gathers("shot.rsf", shot(DEEP))
    fit = "sflayerfit < shot.rsf source=hammer starts=1 nlayers=3 curve=passive.csv"
    run(f"{fit} dispersion=curve.csv plot=fit.png > fit.rsf")
    table, modelled = read_table("fit.rsf"), read_table("curve.csv")
    assert table["vs"] == pytest.approx(DEEP.vs, rel=0.1)
    assert table["vs30"][0] == pytest.approx(30 / (4 / 150 + 20 / 280 + 6 / 700), rel=0.04)
    assert not table["vs30_extrapolated"].any()
    ours = np.interp(frequencies, modelled["frequency"], modelled["velocity"])
    assert ours == pytest.approx(speeds, rel=0.08)
    assert "leave out each=y" in refusal(f"{fit} each=y dispersion=curve.csv")
