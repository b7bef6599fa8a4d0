"""Functions take what others return, and results show, draw and convert themselves."""

import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import critangle as ca
from critangle.plotting import style
from linedata import ray_line
from support import ROOT, refusal, run, shared

ROCK = ca.Layers.of(thickness=30, vp=[1500, 3000], vs=[700, 1700], rho=2000)
EVENT = ca.Event(0.041, 1470)
OFFSETS = np.arange(0.0, 60, 2)
PLACED = ca.Gather(
    np.random.default_rng(0).standard_normal((3, 50)), 0.000125, [-4, 2, 7.5], start=-0.002,
    azimuth=30.0, source=(100.0, 200.0), receivers=np.array([[96, 200], [102, 200], [107.5, 200]]),
    source_elevation=12.0, elevations=np.array([11.0, 12.5, 13]), number=7, sort="receiver",
    comp="p", source_depth=6.0,
)  # fmt: skip


@pytest.fixture
def shots():
    shot = ca.avosynth(ROCK, OFFSETS, freq=100, moveout="raw")
    ca.save([shot, shot.with_data(2 * shot.data)], "shots.sgy")
    return ca.shotread("shots.sgy")


def same(a, b):
    for name, value in vars(a).items():
        if isinstance(value, str):
            assert getattr(b, name) == value
        else:
            np.testing.assert_allclose(getattr(b, name), value, atol=1e-9, err_msg=name)


def test_a_list_of_gathers_is_processed_one_by_one(shots):
    for step in (lambda g: ca.fkmute(g, vmax=300), lambda g: ca.postcrit(g, layers=ROCK)):
        assert isinstance(step(shots), ca.GatherList)
        assert np.array_equal(step(shots)[1].data, step(shots[1]).data)
    first, second = ca.eventrms(shots, EVENT, 0.02)
    assert second.rms == pytest.approx(2 * first.rms, rel=1e-4, nan_ok=True)
    for table in (ca.specrecomp(shots, EVENT, starts=2), ca.avofit(shots, depth=30)):
        assert np.unique(table["gather"]).tolist() == [1, 2]
    assert len(ca.critplot(shots).axes) == len(shots.plot().axes) == 2


def test_layers_may_come_as_a_table_a_file_or_a_data_frame():
    ca.save(ROCK, "rock.csv")
    for layers in (ROCK.table(), ca.load("rock.csv"), ROCK.table().to_pandas()):
        assert ca.critangle(layers)["angle_pp"] == pytest.approx(30)
        assert ca.reflcoef(layers, 0)["real"] == pytest.approx(1 / 3)
        assert ca.incidence(60, layers=layers)["angle"] == pytest.approx(45)
    assert ca.poissoninv(ca.critangle(ROCK).to_pandas(), 1500)["vs"] == pytest.approx(ROCK.vs)


def test_the_wrong_kind_of_input_is_named():
    with pytest.raises(ca.InputError, match="a gather is needed, not str"):
        ca.fkmute("shot.sgy", vmax=300)
    with pytest.raises(ca.InputError, match="layers must be a table, not Gather"):
        ca.critangle(PLACED)
    with pytest.raises(ca.InputError, match="CSV holds no gathers"):
        ca.save(PLACED, "shot.csv")
    assert not list(Path().iterdir())


def test_shots_with_different_offsets_share_a_file():
    gathers = [ca.Gather(np.eye(3), 0.01, offsets) for offsets in ([1, 2, 3], [-7, -4, 5])]
    ca.save(gathers, "line.rsf")
    assert [g.offsets.tolist() for g in ca.load("line.rsf")] == [[1, 2, 3], [-7, -4, 5]]


def test_a_result_draws_what_the_program_does():
    ca.save(ca.avosynth(ROCK, OFFSETS, freq=100, noise=0.01), "nmo.rsf")
    run("sfavofit < nmo.rsf depth=30 plot=fit.png > fit.rsf")
    table = pickle.loads(pickle.dumps(ca.avofit(ca.load("nmo.rsf"), 30)))
    assert style.render(table.plot(), "png") == Path("fit.png").read_bytes()
    assert table.plot()._repr_png_().startswith(b"\x89PNG")
    assert len(table.select(slice(5)).plot().axes) == 1  # the evidence is for the whole table


def test_large_things_print_briefly_and_names_stay_text():
    table = ca.Table.of({"<b>": np.arange(10**5), **{f"column{i}": 1 / 3 for i in range(40)}})
    assert len(repr(table)) < 2000 and "100000 rows" in repr(table) and "column39" in repr(table)
    html = table._repr_html_()
    assert "&lt;b&gt;" in html and "<b>" not in html and html.count("<tr>") == 12
    assert len(repr(ca.GatherList([PLACED] * 1000))) < 700
    assert repr(table.select(slice(0))).startswith("Table: 0 rows")


def test_a_table_survives_pandas():
    table = ca.Table.of({"azimuth": [0, 90], "angle": [40, np.nan]}, {"mode": "sh"})
    frame = table.to_pandas().set_index("azimuth").assign(remark=["good", "none"])
    with pytest.warns(ca.Caution, match="remark"):
        back = ca.Table.from_pandas(frame)
    assert (back.fields, back.notes) == (table.fields, table.notes)
    assert np.array_equal(back.values, table.values, equal_nan=True)


def test_a_gather_survives_obspy_and_xarray():
    same(PLACED, ca.Gather.from_obspy(PLACED.to_obspy()))
    same(PLACED, ca.Gather.from_xarray(PLACED.to_xarray().T))
    stream = PLACED.to_obspy()
    assert ca.Gather.from_obspy(stream.trim(stream[0].stats.starttime + 0.002)).start == 0
    stream[1].stats.starttime += 0.001
    with pytest.raises(ca.InputError, match="differ in their times"):
        ca.Gather.from_obspy(stream)


def test_the_units_of_an_array_are_converted():
    array = PLACED.to_xarray()
    array = array.assign_coords(time=("time", 1000 * PLACED.times, {"units": "ms"}))
    same(PLACED, ca.Gather.from_xarray(array))
    with pytest.raises(ca.InputError, match="even steps"):
        ca.Gather.from_xarray(array.isel(time=[0, 1, 5]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["own.sgy", "field/refrapy_2002.dat", "masw/wghs_6.dat"])
def test_a_stream_from_a_file_has_the_geometry_that_shotread_finds(name):
    import obspy

    ca.save(
        replace(PLACED, offsets=[-4, 2, 7], start=0.004, receivers=None, sort="shot"), "own.sgy"
    )
    path = shared(name) if "/" in name else name
    with pytest.warns(ca.Caution, match="trace headers"):
        gather = ca.Gather.from_obspy(obspy.read(path, "SEG2" if "/" in name else "SEGY"))
    (ours,) = ca.load(path)
    assert gather.offsets == pytest.approx(ours.offsets, abs=1e-3)
    assert gather.times == pytest.approx(ours.times)


def test_the_example_is_the_main_flow_and_overwrites_nothing():
    run(f"{sys.executable} -m critangle example 'my site'")
    assert Path("my site/SConstruct").read_text() == (ROOT / "SConstruct").read_text()
    assert Path("my site/manual/docs/tutorial.md").exists()
    Path("my site/SConstruct").write_text("mine")
    assert "exists already" in refusal(f"{sys.executable} -m critangle example 'my site'")
    assert Path("my site/SConstruct").read_text() == "mine"


@pytest.mark.filterwarnings("ignore::critangle.Caution")
def test_curves_are_picked_as_their_gather_is():
    sand = ca.Layers.of(thickness=6, vp=600, vs=[100, 200], rho=2000)
    shear, event = ca.Acquisition("fy", "t", free=False, dim=2), ca.Event(0.125, 95, 0.025)
    shots = ca.reflectivity(
        sand, shear, OFFSETS[1:] / 2, nt=400, dt=0.001, freq=60, delay=0.025, direct=False
    )
    for method, attribute in (("slope", ca.eventrms), ("residual", ca.specrecomp)):
        direct = ca.critpick(shots, ca.Target(event, "sh"), method)
        chained = ca.critpick(attribute(shots, event), ca.Target(mode="sh"))
        assert chained["angle"] == pytest.approx(direct["angle"]) and direct["found"] == 1
        assert direct.plot().axes and chained.plot().axes
    ca.save(shots, "shot.rsf")
    run("sfeventrms < shot.rsf t0=0.125 v=95 delay=0.025 > rms.rsf")
    loaded = ca.critpick(ca.load("rms.rsf"), ca.Target(mode="sh"))
    assert loaded["angle"] == pytest.approx(
        ca.critpick(shots, ca.Target(event, "sh"), "slope")["angle"], abs=0.05
    )


@pytest.mark.filterwarnings("ignore::critangle.Caution")
def test_every_result_draws_its_evidence():
    soil, hammer = (
        ca.Layers.of(thickness=4, vp=[400, 900], vs=[150, 280], rho=1800),
        ca.Acquisition("fz"),
    )
    shots = ca.reflectivity(soil, hammer, range(2, 33, 2), nt=200, dt=0.002, freq=30, delay=0.05)
    fit, line = ca.layerfit(shots, soil.table(), hammer, starts=1), ray_line()
    assert ca.critangle(fit)["angle_ss"] == pytest.approx(np.degrees(np.arcsin(15 / 28)), abs=0.1)
    breaks = ca.firstbreaks(line)
    cracked = ca.critangle(ROCK.with_columns(eps2=[0, 0.1]), range(0, 180, 30))
    for result in (fit, breaks, ca.critsection(breaks), ca.critpick(line), ca.anisoinv(cracked)):
        assert len(result.plot().axes) > 1 and len(repr(result)) < 2500
    assert ca.dispimage(shots).plot().axes[0].get_xlabel() == "Frequency (Hz)"
