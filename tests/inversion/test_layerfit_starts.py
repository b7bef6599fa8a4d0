"""Layers from a hammer record alone: starts, the verdict on field records, and whole lines."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from critangle import Acquisition, Caution, InputError, Layers, dispimage, layerfit, reflectivity
from critangle.core.survey import Run
from critangle.inversion.layerfit import Settings
from critangle.inversion.layerfit import line as lines
from critangle.io.journal import FileJournal
from critangle.io.tables import read_table
from critangle.processing.noise import add_noise
from soils import hammer_survey, modal_velocities
from support import load_gathers, refusal, run, save_gathers, shared

pytestmark = pytest.mark.filterwarnings("ignore::critangle.Caution")

HAMMER = Acquisition("fz")
LOSS = {"rho": 1850, "qp": 40, "qs": 25}
SOILS = {
    "plain": Layers.of(thickness=[4], vp=[380, 700], vs=[170, 300], **LOSS),
    "crust": Layers.of(thickness=[1.5, 5], vp=[520, 350, 750], vs=[260, 160, 340], **LOSS),
    "soft bed": Layers.of(
        thickness=[2, 3, 4], vp=[320, 480, 1500, 1600], vs=[160, 240, 150, 330], **LOSS
    ),
}


@cache
def shot(name="plain"):
    return hammer_survey(SOILS[name])


def fit_file(name, keys=""):
    run(f"sfshotread file={shared(f'masw/{name}')} {keys} > shot.rsf")
    return layerfit(load_gathers("shot.rsf"), acquisition=HAMMER)


@pytest.mark.parametrize("name", ["crust", "soft bed"])
def test_layers_are_found_with_no_start(name):
    fit, soil = layerfit(add_noise(shot(name), 20, 0), acquisition=HAMMER, fref=25), SOILS[name]
    assert fit.verdict == "good"
    assert fit.table["vs"] == pytest.approx(soil.vs, rel=0.05)
    assert fit.table["thickness"] == pytest.approx(soil.thickness, rel=0.05)


@pytest.mark.parametrize(
    ("name", "vs"), [("benchmark0.su", [100, 200]), ("benchmark1.su", [80, 120, 180, 360])]
)
def test_finite_element_records(name, vs):
    fit = fit_file(name)
    assert fit.verdict == "good" and fit.table["vs"] == pytest.approx(vs, rel=0.05)


def test_the_guided_p_wave_of_a_buried_charge_is_not_taken_for_the_surface_wave():
    soil = Layers.of(thickness=[3, 5], vp=[350, 600, 1650], vs=[140, 220, 330], **LOSS)
    charge, offsets = Acquisition("explosion", zs=2), np.arange(3.0, 50, 2)
    (gather,) = reflectivity(soil, charge, offsets, nt=250, dt=0.002, freq=30, delay=0.05, fref=30)
    image = dispimage(gather := add_noise(gather, 10, 0))
    rayleigh = modal_velocities(soil, image.slower["frequency"])
    assert "guided P" in image.warning and image.velocities[0] < rayleigh.min()
    assert np.median(image.slower["velocity"] / rayleigh) == pytest.approx(1, abs=0.05)
    fit = layerfit(gather, fref=30, starts=2)
    assert fit.verdict == "good" and fit.table["vs"] == pytest.approx(soil.vs, rel=0.02)
    assert (fit.table.notes["source"], fit.table.notes["zs"]) == ("explosion", 2)


def test_a_field_record_against_its_authors_curve():
    fit = fit_file("oysand_10m.dat", "ox=10 dx=2 dt=0.001")
    wavelengths, velocities = np.loadtxt(shared("masw/oysand_dispersion.txt"), skiprows=1)[::-1].T[
        :2
    ]
    assert modal_velocities(fit.layers, velocities / wavelengths) == pytest.approx(velocities, 0.04)
    assert fit.verdict == "fair" and np.isnan(fit.table["poisson"]).all()


def test_coupling_statics_a_coda_and_noise_before_the_trigger_give_a_fair_fit():
    gather, random, soil = shot(), np.random.default_rng(0), SOILS["plain"]
    frequencies = np.fft.rfftfreq(2 * gather.nt, gather.dt)
    statics = np.exp(2j * np.pi * frequencies * random.normal(0, 0.0015, (24, 1)))
    coda = 0.25 * np.exp(-2j * np.pi * frequencies * random.uniform(0.1, 0.2, (24, 1)))
    spectra = np.fft.rfft(gather.data, 2 * gather.nt) * (statics + coda)
    data = np.fft.irfft(spectra)[:, : gather.nt] * random.lognormal(0, 0.3, (24, 1))
    early = replace(gather, data=np.pad(data, ((0, 0), (150, 0))), start=-150 * gather.dt)
    fit = layerfit(add_noise(early, 5, 0), acquisition=HAMMER, nlayers=2, fref=25, starts=2)
    assert fit.verdict == "fair" and fit.table["warning"][0] % 2 == 1
    assert (np.abs(fit.table["vs"] - soil.vs) < 2 * fit.table["vs_sd"]).all()
    assert (fit.table["vs_sd"] < 0.1 * soil.vs).all()
    assert fit.table["vs30_extrapolated"][0] == 1 and 4 < fit.table["depth_vs"][0] < 30
    assert abs(fit.table["vs30"][0] - 30 / (4 / 170 + 26 / 300)) < fit.table["vs30_sd"][0]


def test_vs30_is_measured_where_the_ground_is_resolved_to_30_m():
    table = layerfit(shot(), SOILS["plain"], HAMMER, starts=1, fref=25).table
    assert table["vs30"] == pytest.approx(30 / (4 / 170 + 26 / 300), rel=0.002)
    assert (table.notes["site_class"], table.notes["site_class_ec8"]) == ("D", "C")
    assert not table["vs30_extrapolated"].any() and table["depth_vs"][0] >= 30
    assert table["poisson"][0] == pytest.approx(0.375, abs=0.005)


def test_traces_that_the_surface_waves_never_reach_are_left_out():
    short = shot().with_data(shot().data[:, :60])
    with pytest.warns(Caution, match="farther traces are left out"):
        fit = layerfit(short, acquisition=HAMMER, nlayers=2, starts=1, fref=25)
    assert fit.table["vs"] == pytest.approx([170, 300], rel=0.05)
    assert fit.comparisons[0].data.offsets.max() < 40


def test_bounds_hold_with_no_start():
    fit = layerfit(shot(), acquisition=HAMMER, nlayers=2, bounds={"vs2": (200, 280)}, starts=1)
    assert fit.layers.vs[1] == pytest.approx(280) and "vs2" in fit.bounded


def test_noise_alone_is_poor_and_resolves_nothing():
    noise = shot().with_data(np.random.default_rng(0).standard_normal(shot().data.shape))
    fit = layerfit(noise, acquisition=HAMMER, nlayers=2, starts=1, fmax=40)
    assert np.isnan(fit.table["vs30"]).all() and fit.table.notes["site_class"] == "unknown"
    assert fit.poor and fit.table["depth_vs"][0] == 0 and np.isnan(fit.table["poisson"]).all()


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"nlayers": 1}, "nlayers=1 must be"),
        ({"nlayers": 3, "layers": SOILS["plain"]}, "the start has 2"),
        ({"fix": "vp"}, "give layers="),
        ({"bounds": {"vs2": (100, 200)}}, "give nlayers="),
        ({"acquisition": Acquisition("fz", free=False)}, "give layers="),
    ],
)
def test_what_needs_a_start_is_refused(choices, words):
    with pytest.raises(InputError, match=words):
        layerfit(shot(), **{"acquisition": HAMMER} | choices)


def test_every_shot_of_a_line_gives_the_same_bytes_on_any_number_of_jobs():
    other = replace(shot(), data=hammer_survey(SOILS["plain"].with_columns(vs=[170, 340])).data)
    save_gathers("line.rsf", shot(), shot().with_data(0 * shot().data), other)
    fit = "sflayerfit < line.rsf source=fz each=y nlayers=2 starts=1 fref=25"
    said = run(f"{fit} jobs=1 plot=line.png > 1.rsf && {fit} jobs=2 > 2.rsf")
    table = read_table("1.rsf")
    assert Path("1.rsf@").read_bytes() == Path("2.rsf@").read_bytes()
    assert table["gather"].tolist() == [1, 1, 2, 3, 3] and table["warning"][2] == 64
    assert table["vs"][[1, 4]] == pytest.approx([300, 340], rel=0.01)
    assert "2 good, 1 failed" in said and "gather 2: no fit" in said
    assert Path("line.png").read_bytes().startswith(b"\x89PNG")
    assert "jobs=-1" in refusal(f"{fit} jobs=-1")


def test_an_interrupted_line_resumes(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    shots = [lines.LineShot(add_noise(shot(), 10, seed)) for seed in range(2)]
    choices = 2, SOILS["plain"], HAMMER, Settings(starts=1)

    def interrupted():
        yield shots[0]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lines.fit_line(interrupted(), *choices, Run(journal=FileJournal()))
    resumed, whole = (
        lines.fit_line(shots, *choices, Run(journal=j)) for j in (FileJournal(), None)
    )
    assert (resumed.resumed, whole.resumed) == (1, 0)
    assert np.array_equal(resumed.table.values, whole.table.values, equal_nan=True)
