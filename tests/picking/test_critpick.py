"""The program: what it takes, which method it chooses, and how it ends."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from critangle import Acquisition, Caution, Event, Layers, Target, critpick, reflectivity
from critangle.core.warningcodes import WarningCode
from critangle.io.tables import read_table
from refraction import ray_shot
from support import noisy, refusal, run, save_gathers, shared, shell

ANGLE = np.degrees(np.arcsin(500 / 1800))
CONTRACT = (
    "gather",
    "azimuth",
    "found",
    "offset",
    "angle",
    "angle_sd",
    "slowness",
    "v1",
    "v2",
    "depth",
)
SH = "t0=0.115 v=104 delay=0.025"
SH_KEYS = "mode=sh dim=2 free=n"


@pytest.fixture
def shear():
    """30 degrees, with the critical offset at 6.93 m."""
    layers = Layers.of(thickness=[6, 0], vp=[300, 600], vs=[100, 200], rho=1800)
    acquisition = Acquisition("fy", "t", free=False, dim=2)
    options = {"nt": 400, "dt": 1e-3, "freq": 60, "delay": 0.025, "direct": False}
    (gather,) = reflectivity(layers, acquisition, 0.5 * np.arange(1, 41), **options)
    save_gathers("sh.rsf", gather)
    return gather


def test_a_record_needs_no_parameter():
    save_gathers("a.rsf", ray_shot())
    said = run("sfcritpick < a.rsf csv=a.csv plot=a.png > out.rsf")
    table, text = read_table("out.rsf"), read_table("a.csv")
    assert "method=headwave" in said and table.notes["method"] == "headwave"
    assert table.fields[:10] == text.fields[:10] == CONTRACT
    assert table["angle"] == pytest.approx(ANGLE, rel=0.01) == text["angle"]
    assert table["slowness"] * table["v2"] == pytest.approx(1)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["auto", "slope", "residual"])
def test_a_named_event_is_picked_and_drawn_by_each_method(shear, method):
    said = run(f"sfcritpick < sh.rsf {SH} {SH_KEYS} method={method} plot=a.svg > out.rsf")
    assert f"method={method.replace('auto', 'waveform')}" in said
    table = read_table("out.rsf")
    if method == "auto":
        assert abs(table["angle"][0] - 30) < 0.05 and table["warning"][0] == 0
    else:
        # The gather holds the reflection alone, so its traces' RMS is the event's.
        steepest = shear.offsets[np.argmax(np.gradient(shear.data.std(axis=1)))]
        late = np.degrees(np.arctan(steepest / 12))
        assert table["angle"][0] == pytest.approx(late if method == "slope" else 54, abs=2)
        assert table["warning"][0] == WarningCode.LATE_METHOD
    assert "<svg" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("maker", "method"), [("sfeventrms", "slope"), ("sfspecrecomp", "residual")]
)
def test_an_attribute_gives_the_pick_of_its_gather(shear, maker, method):
    said = run(f"{maker} < sh.rsf {SH} > c.rsf && sfcritpick < c.rsf mode=sh plot=a.pdf > out.rsf")
    target = Target(Event(0.115, 104, 0.025), "sh")
    assert f"method={method}" in said and Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert read_table("out.rsf")["offset"] == pytest.approx(
        critpick(shear, target, method)["offset"], abs=0.5
    )
    assert f"output of {maker}" in refusal("sfcritpick < c.rsf method=headwave")


def test_a_waveform_pick_has_the_same_bytes_for_any_number_of_threads_and_jobs(shear):
    save_gathers("two.rsf", noisy(shear, 1), noisy(shear, 2))
    for name, threads, jobs in (("a", 1, 1), ("b", 2, 1), ("c", 2, 2)):
        keys = f"{SH} {SH_KEYS} jobs={jobs} csv={name}.csv"
        run(f"OMP_NUM_THREADS={threads} sfcritpick < two.rsf {keys} > {name}.rsf")
    assert len({read_table(f"{name}.rsf").values.tobytes() for name in "abc"}) == 1


def test_azimuths_give_a_row_each():
    speeds = (1500, 1800, 2100)
    save_gathers(
        "a.rsf", *(replace(ray_shot(v2=v), azimuth=30.0 * i) for i, v in enumerate(speeds))
    )
    run("sfcritpick < a.rsf jobs=2 plot=a.png > out.rsf")
    table = read_table("out.rsf")
    assert table["azimuth"].tolist() == [0, 30, 60] and table["gather"].tolist() == [1, 2, 3]
    assert table["v2"] == pytest.approx(speeds, rel=0.01)


def test_traces_with_nan_are_left_out():
    shot = ray_shot()
    shot.data[[3, 20], [0, 100]] = np.nan, np.inf
    assert critpick(shot)["angle"] == pytest.approx(ANGLE, rel=0.01)


@pytest.mark.parametrize("keys", ["", "t0=0.024 v=500"])
@pytest.mark.parametrize("fault", ["zero", "nan", "one trace"])
def test_empty_gathers_are_a_result(fault, keys):
    shot = ray_shot()
    blank = shot.with_data(shot.data * (0 if fault == "zero" else np.nan))
    save_gathers("a.rsf", shot.select([5]) if fault == "one trace" else blank)
    said = run(f"sfcritpick < a.rsf {keys} plot=a.png > out.rsf")
    table = read_table("out.rsf")
    assert "no angle: " in said and table["found"] == 0 and np.isnan(table["angle"])


def test_the_function_gives_its_reason_as_a_caution():
    with pytest.warns(Caution, match="no direct wave"):
        assert critpick(ray_shot().select(slice(14, None)))["reason"] == 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("method=waveform", "t0="), ("method=best", "headwave"), ("t0=0.1", "v="),
        ("plot=a.gif", "png"), ("jobs=-1", "jobs="), ("v1=-5", "positive"), ("mode=ps", "mode=pp"),
    ],
)  # fmt: skip
def test_refusals_leave_nothing_behind(keys, cause):
    save_gathers("a.rsf", ray_shot())
    assert cause in refusal(f"sfcritpick < a.rsf csv=a.csv {keys}")
    assert [path.name for path in Path().iterdir()] == ["a.rsf"]


def test_first_breaks_need_no_heavy_library():
    save_gathers("a.rsf", ray_shot())
    loaded = shell("PYTHONPROFILEIMPORTTIME=1 sfcritpick < a.rsf > out.rsf").stderr.decode()
    assert "critangle.picking.refractor" in loaded
    assert not any(name in loaded for name in ("matplotlib", "scipy.optimize", "llvmlite"))


@pytest.mark.parametrize("name", ["graphseg2_206.dat", "formikoj_01001.sg2"])
def test_public_records_run(name):
    keys = f"geometry={shared('field/formikoj_geometry.csv')}" if "formikoj" in name else ""
    run(f"sfshotread file={shared('field/' + name)} {keys} | sfcritpick > out.rsf")
    table = read_table("out.rsf")
    assert 1200 < np.nanmax([table["v1"], table["v2"]]) < 2000  # wet ground at both sites
