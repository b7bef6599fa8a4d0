"""Flat layers fitted to whole gathers."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from critangle import Acquisition, Caution, InputError, Layers, Table, layerfit, reflectivity
from critangle.inversion.layerfit.curve import MeasuredCurve
from critangle.inversion.layerfit.matchedfield import MatchedField, SparseSpectra
from critangle.inversion.layerfit.misfit import LayerInversion, LayerModel, StageData
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.schedule import FINAL, FitStage
from critangle.inversion.layerfit.unknowns import LayerPrior, LayerUnknowns
from critangle.io.tables import read_table
from critangle.processing.noise import add_noise
from soils import rough
from support import load_gathers, refusal, run, save_gathers, shared

pytestmark = pytest.mark.filterwarnings("ignore::critangle.Caution")

SOIL = Layers.of(thickness=[4], vp=[400, 900], vs=[150, 280], rho=[1600, 1900])
LOSSY = SOIL.with_columns(qp=[20, 40], qs=[12, 25])
START = Layers.of(thickness=[4.4], vp=[360, 990], vs=[165, 255], rho=[1700, 1800])
INLINE = "thickness=4.4 vp=360,990 vs=165,255 rho=1700,1800"
HAMMER = Acquisition("fz", "z")
OFFSETS = np.arange(2.0, 33, 2)


@cache
def shot(acquisition=HAMMER, layers=SOIL):
    return reflectivity(layers, acquisition, OFFSETS, nt=200, dt=0.002, freq=30, delay=0.05)[0]


def quick(gather, start=START, acquisition=HAMMER, **choices):
    return layerfit(gather, start, acquisition, **{"starts": 1, **choices})


def assert_found(fit, rel=0.005, names=("thickness", "vp", "vs")):
    assert fit.verdict == "good"
    for name in names:
        assert fit.table[name] == pytest.approx(getattr(SOIL, name), rel=rel)


def test_four_layers_from_an_independent_modeller():
    (gather,) = load_gathers(shared("synthetic/table5_explosion_z.rsf"))
    truth = Layers.from_table(read_table(shared("synthetic/table5_explosion.csv")))
    table = layerfit(gather, rough(truth, 0), Acquisition(zs=0.5, free=False)).table
    vp, vs = truth.vp, truth.vs
    for mode, sine in (
        ("pp", vp[:-1] / vp[1:]),
        ("ss", vs[:-1] / vs[1:]),
        ("sp", vs[:-1] / vp[1:]),
    ):
        assert table[f"angle_{mode}"][:3] == pytest.approx(np.degrees(np.arcsin(sine)), rel=0.005)
    assert table["poisson"][:3] == pytest.approx([0.4667, 0.4667, 0.4857], abs=2e-4)


def test_sh_from_finite_differences_says_nothing_of_vp():
    (gather,) = load_gathers(shared("synthetic/sh120.rsf"))
    start = Layers.of(thickness=[5.5], vp=600, vs=[130, 185], rho=2000)
    fit = quick(gather, start, Acquisition("fy", "t", free=False, dim=2))
    assert fit.table["angle_ss"][0] == pytest.approx(36.87, abs=0.2)
    assert {"vp1", "vp2"} <= set(fit.unresolved)
    assert fit.table["vp_sd"] == pytest.approx(0.15 * 600, rel=0.05)


def test_wavelet_polarity_scale_dead_traces_and_order_do_not_matter():
    gather = shot()
    data = -1e9 * np.diff(np.roll(gather.data, 7, axis=1), axis=1, prepend=0) + 3.0
    data[3], data[9] = 0, np.nan
    fit = quick(gather.with_data(data).select(np.random.default_rng(0).permutation(len(data))))
    assert_found(fit)
    assert fit.layers.rho[1] / fit.layers.rho[0] == pytest.approx(1900 / 1600, rel=0.02)


def test_other_scales_of_length_and_time():
    gather = replace(shot(), dt=0.02, offsets=100 * OFFSETS)
    start = START.with_columns(thickness=100 * START.thickness, vp=10 * START.vp, vs=10 * START.vs)
    assert quick(gather, start).layers.vs == pytest.approx(10 * SOIL.vs, rel=0.005)


def test_a_sea_floor_from_a_split_spread_of_hydrophones():
    sea = Layers.of(thickness=[20], vp=[1500, 2000], vs=[0, 600], rho=[1000, 1900])
    streamer = Acquisition("explosion", "p", zs=3, zr=4)
    offsets = np.linspace(-75, 105, 16)
    (gather,) = reflectivity(sea, streamer, offsets, nt=200, dt=0.001, freq=70, delay=0.02)
    fit = quick(gather, rough(sea, 0), streamer)
    assert fit.table["angle_pp"][0] == pytest.approx(48.59, abs=0.2)
    assert (fit.table["vs"][0], fit.table["poisson"][0]) == (0, 0.5)


def test_deviations_are_the_scatter_under_noise():
    fits = [quick(add_noise(shot(), 2, seed)) for seed in range(10)]
    scores = [
        (fit.table[name] - getattr(SOIL, name)) / fit.table[f"{name}_sd"]
        for fit in fits
        for name in ("vp", "vs")
    ]
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.3
    assert all(fit.verdict == "good" for fit in fits)


def test_more_components_narrow_the_errors():
    z, r, t = (
        add_noise(shot(Acquisition(*how)), 2, seed)
        for seed, how in enumerate([("fz", "z"), ("fz", "r"), ("fy", "t")])
    )
    alone, together = quick(z), quick(z, radial=r, sh=t)
    assert_found(together, 0.03, ("thickness", "vs"))
    assert together.table["vs_sd"][1] < 0.6 * alone.table["vs_sd"][1]


def test_attenuation_is_noticed_and_fitted():
    with pytest.warns(Caution, match="Q was fitted"):
        fit = quick(shot(layers=LOSSY), fref=30)
    assert_found(fit)
    assert fit.table["qs"] == pytest.approx([12, 25], rel=0.1)


def test_uneven_traces_need_gains():
    gather = shot()
    uneven = gather.with_data(gather.data * np.random.default_rng(0).lognormal(0, 0.7, (16, 1)))
    assert quick(uneven, fitq=False, gains=False).verdict != "good"
    assert_found(fit := quick(uneven))
    assert fit.table.notes["gains"] == "y" and "qs" not in fit.table


def test_fixed_and_bounded_parameters():
    start = START.with_columns(vp=[400, 990], rho=SOIL.rho)
    with pytest.warns(Caution, match="on a bound: vs2"):
        fit = quick(shot(), start, fix=["vp1", "rho"], bounds={"vs2": (200, 275)}, fitq=False)
    assert (fit.table["vp"][0], fit.table["vp_sd"][0], fit.table["rho"][1]) == (400, 0, 1900)
    assert fit.table["vs"][1] == pytest.approx(275)


def test_a_layer_out_of_reach_is_unresolved():
    start = Layers.of(thickness=[4.4, 400], vp=[360, 990, 2000], vs=[165, 255, 900], rho=1800)
    with pytest.warns(Caution, match="unresolved.*vs3"):
        fit = quick(shot(), start)
    assert "vs2" not in fit.unresolved


def test_the_wrong_ground_is_a_poor_fit_with_wide_errors():
    gather = shot()
    shifts = np.random.default_rng(0).integers(-8, 9, len(OFFSETS))
    statics = np.array([np.roll(*pair) for pair in zip(gather.data, shifts, strict=True)])
    with pytest.warns(Caution, match="the fit is poor"):
        fit = quick(gather.with_data(statics), fitq=False)
    assert fit.table.notes["fit"] == "poor"
    assert (fit.table["vs_sd"] > 0.02 * fit.table["vs"]).all()


def test_noise_alone_is_no_fit():
    noise = np.random.default_rng(0).standard_normal((16, 100))
    assert quick(replace(shot(), data=noise, dt=0.004), fitq=False).poor


def test_identical_traces_are_refused():
    with pytest.raises(InputError, match="every trace is the same"):
        quick(shot().with_data(np.tile(shot().data[5], (16, 1))))


def test_hum_is_no_misfit():
    (gather,) = reflectivity(SOIL, HAMMER, OFFSETS, nt=500, dt=0.002, freq=30, delay=0.05)
    phases = np.random.default_rng(0).uniform(0, 6, (16, 1))
    peaks = np.abs(gather.data).max(axis=1, keepdims=True)
    hum = 0.1 * peaks * np.sin(2 * np.pi * 50 * gather.times + phases)
    assert_found(quick(gather.with_data(gather.data + hum)), 0.02)


@pytest.mark.parametrize(
    ("source", "zs", "words"), [("fz", 0, "hammer zs=0"), ("explosion", 2, "explosion zs=2")]
)
def test_a_source_that_is_not_given_is_found_and_named(source, zs, words):
    with pytest.warns(Caution, match=f"source={words} fits best"):
        fit = quick(shot(Acquisition(source, zs=zs)), acquisition=None)
    assert_found(fit)
    assert (fit.table.notes["source"], fit.table.notes["zs"]) == (source, zs)


def test_a_cross_line_record_needs_no_source():
    fit = quick(shot(Acquisition("fy", "t")), acquisition=None, comp="t")
    assert_found(fit, names=("thickness", "vs"))
    assert {"vp1", "vp2"} <= set(fit.unresolved)


def central_differences(problem, trial, unknowns):
    """[unknown, residual]. Densities and Q need long steps, to stand above the rounding."""
    for step in np.diag(np.where(unknowns.among("thickness", "vp", "vs"), 1e-3, 0.03)):
        after, before = (problem.evaluate(trial.x + s, trial).residual for s in (step, -step))
        yield (after - before) / (2 * step.sum())


@pytest.mark.parametrize("gains", [False, True])
def test_the_jacobian_is_that_of_finite_differences(gains):
    record = FitRecord.of(shot(layers=LOSSY), HAMMER).fired_at(0.05)
    inversion = LayerInversion([record], FrequencyBand(8, 30, 60), 0.3, 30, 150)
    data = StageData(inversion, FitStage(20, 60, 0.1, FINAL, True))
    curve = MeasuredCurve(np.array([5.0, 20]), np.array([250.0, 180]), np.full(2, 0.01), "rayleigh")
    unknowns = LayerUnknowns(LOSSY, LayerPrior([0.15] * 6, ["rho1"], curve=curve))
    model = LayerModel(unknowns, HAMMER, gains)
    solution = data.trial(model, unknowns.parameters.start, 4.0).reweighted().solution
    differences = central_differences(solution.problem, solution.trial, unknowns)
    for wanted, column in zip(differences, solution.jacobian.T, strict=True):
        for rows, floor in ((slice(-2), 0), (slice(-2, None), 0.1)):  # the record; the curve
            error = np.linalg.norm((wanted - column)[rows])
            assert error <= 0.05 * np.linalg.norm(column[rows]) + floor


def test_the_matched_field_has_the_jacobian_of_finite_differences():
    """It leaves out a term that grows with the residual, so the data are the model's own."""
    spectra = SparseSpectra([FitRecord.of(shot(), HAMMER)], (10, 50), 30, (140, 1000), 8)
    unknowns = LayerUnknowns(LOSSY, LayerPrior([0.15] * 6, ["rho1"]))
    (response,) = spectra.operators.suited_to(LOSSY, HAMMER)(LOSSY)
    spectra.data = response[0].T * spectra.weights * np.exp(1j * spectra.frequencies)[:, None]
    misfit = MatchedField(spectra, unknowns, np.full(8, 15.0), 0.01)
    trial = misfit.evaluate(unknowns.parameters.start)
    jacobian = misfit.jacobian(trial, np.arange(len(trial.x)))
    for wanted, column in zip(
        central_differences(misfit, trial, unknowns), jacobian.T, strict=True
    ):
        for rows in (slice(-3), slice(-3, None)):  # the spectra; the priors
            assert np.linalg.norm((wanted - column)[rows]) <= 0.02 * np.linalg.norm(column[rows])


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"fix": "vs3"}, "names no parameter"),
        ({"fix": "thickness,vp,vs,rho"}, "nothing to fit"),
        ({"bounds": {"vs1": (10, 20)}}, "starts outside"),
        ({"prior": 15}, "fraction"),
        ({"curve": Table.of({"frequency": [5, 10], "velocity": [0.3, 0.2]})}, "in m/s"),
        ({"xmin": 100}, "leave no trace"),
        ({"xmax": 5}, "at least 4"),
        ({"tmax": 0.06}, "record ends"),
        ({"acquisition": Acquisition("fy", "z")}, "SH is source=fy"),
        ({"start": START.select([0])}, "give 2 to"),
    ],
)
def test_bad_choices_are_refused(choices, words):
    with pytest.raises(InputError, match=words):
        quick(shot(), **choices)


def test_the_program_and_what_reads_its_table():
    save_gathers("z.rsf", shot())
    save_gathers("r.rsf", shot(Acquisition("fz", "r")))
    fit = f"sflayerfit < z.rsf {INLINE} source=fz"
    said = run(f"{fit} radial=r.rsf bound=vs1:100: starts=1 plot=fit.png > fit.rsf")
    assert "the fit is good" in said
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    run("sfpoissoninv < fit.rsf vp1=400 > soil.rsf && sfcritangle layers=fit.rsf > angles.rsf")
    assert read_table("soil.rsf")["vs"] == pytest.approx(SOIL.vs, rel=0.005)
    assert read_table("angles.rsf")["angle_pp"] == pytest.approx(26.39, abs=0.1)
    assert "name:lowest:highest" in refusal(f"{fit} bound=vs1")
