"""Files from and for other programs: picks, heights, records, logs, and what `save` writes."""

import os
from pathlib import Path

import numpy as np
import pytest
import segyio

import critangle as ca
from critangle import Caution, InputError
from critangle.io.las import read_log
from critangle.io.linepicks import read_picks
from critangle.io.reader import Reader
from critangle.io.sgt import write_sgt
from fieldfiles import ramp, seg2, segy
from support import refusal, run

pytestmark = pytest.mark.filterwarnings("error::critangle.Caution")
NOISE = np.random.default_rng(1).normal(size=(4, 400)).astype(np.float32)
SENSORS, TIMES = "3\n{}\n0 10\n4 10.2\n8 10.5\n", "2\n{}\n1 2 {}\n1 3 {}\n"
SGT = SENSORS.format("# x y") + TIMES.format("# s g t", 0.01, 0.02)
ROCK = "thickness=5 vp=400,1600 vs=200,800 rho=1800"


def written(name, text):
    Path(name).write_text(text)
    return name


def picks(text, name="p.txt"):
    with Reader.open(written(name, text)) as reader:
        return read_picks(reader)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.csv", "Source,Receiver,First break (ms)\n0,4,10\n0,8,20\n"),
        ("p.csv", "Shot (ft),Geophone (cm),First arrival time\n0,400,0.01\n0,800,0.02\n"),
        ("p.sgt", SGT + "0\n"),
        ("p.sgt", SENSORS.format("") + TIMES.format("# s g t (ms)", 10, 20)),
        ("p.sgt", SENSORS.format("#x/m z/m") + TIMES.format("#s g t/ms", 10, 20)),
        ("p.sgt", SENSORS.format("") + TIMES.format("# shot geophone time[ms]", 10, 20)),
        ("p.sgt", SENSORS.format("") + TIMES.format("# all times are in ms", 10, 20)),
        ("p.vs", "1996 0 3.0\n0 1 4.0\n0.0 2 0.0\n4.0 10.0 1\n8.0 20.0 1\n0 0\n0\n0 0\n"),
        ("p.tom", "10.0 0 0 0 10 4 0 10.2\n20.0 0 0 0 10 8 0 10.5\n"),
    ],
)
def test_the_picks_of_other_programs(name, text):
    table = picks(text, name)
    assert np.array([table[c] for c in ("sx", "gx", "time")]) == pytest.approx(
        np.array([[0, 0], [4, 8], [0.01, 0.02]])
    )


@pytest.mark.parametrize("names", ["x y", "x z", "x elevation", "x topo", "distance height"])
def test_a_sensors_second_number_is_its_height(names):
    assert picks(SGT.replace("x y", names))["gz"].tolist() == [10.2, 10.5]


def test_sensors_on_a_level_map_are_no_cliff():
    text = "3\n# x y z\n500 900 0\n503 904 0\n506 908 0\n" + TIMES.format("", 0.01, 0.02)
    with pytest.warns(Caution, match="cannot be an elevation"):
        table = picks(text)
    assert table["offset"] == pytest.approx([5, 10]) and not table["gz"].any()
    assert table["y"].tolist() == [904, 908]


def test_positions_count_before_station_numbers():
    with pytest.warns(Caution, match="column (source|receiver) of p.txt is not used"):
        table = picks("Source,Receiver,Source X,Receiver X,Time\n1,2,0,4,0.01\n1,3,0,8,0.02\n")
    assert table["gx"].tolist() == [4, 8]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Source,Receiver,Time\n1,2,0.01\n1,3,0.02\n", "may hold station numbers"),
        (SGT + "2 3 0.01\n", "line 10 of p.txt is past the count"),
        ("1996 0 3.0\n0 2 4.0\n0.0 1 0.0\n4.0 10.0 1\n0 0\n0\n", "counts in p.txt"),
    ],
)
def test_picks_that_would_need_a_guess_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        picks(text)


@pytest.mark.parametrize("none", ["-1", "0", "-999"])
def test_a_mark_for_no_pick_is_no_time(none):
    with pytest.warns(Caution, match="taken as no pick"):
        table = picks(f"sx,gx,time (ms)\n0,0,0\n0,2,-0.4\n0,4,{none}\n")
    assert table["time"] == pytest.approx([0, -0.0004, np.nan], nan_ok=True)


def test_pygimli_sees_the_true_velocities_from_a_source_beside_the_line():
    traveltime = pytest.importorskip("pygimli.physics.traveltime")
    gx = np.arange(1.0, 41)
    distances = np.hypot(gx, 3.75)
    columns = {"sx": 0, "sz": 7, "gx": gx, "gz": 7, "offset": distances, "time_sd": 0.001}
    times = np.minimum(distances / 500, 0.03 + distances / 2000)
    with pytest.warns(Caution, match="beside the line"):
        write_sgt(ca.Table.of(columns | {"time": times}), "p.sgt")
    data = traveltime.load("p.sgt")
    seen = np.array(traveltime.shotReceiverDistances(data, full=True))
    assert seen.tolist() == gx[3:].tolist() and np.array(data.sensors())[:, 1] == pytest.approx(7)
    assert np.array(data["t"]) == pytest.approx(np.minimum(seen / 500, 0.03 + seen / 2000), 0.01)
    data.save("theirs.sgt")
    table = picks(Path("theirs.sgt").read_text())
    assert table["time"] == pytest.approx(np.array(data["t"])) and (table["gz"] == 7).all()


@pytest.mark.parametrize(
    ("command", "heading", "words"),
    [
        ("sfanisoinv vp1=2000 <", "azimuth,angle,spread_of_angle", "spread_of_angle of standard"),
        ("sfpoissoninv <", "angle_pp,angle_ss,angle_spp", "did you mean angle_sp"),
    ],
)
def test_an_inversion_names_the_columns_that_it_does_not_use(command, heading, words):
    written("t.csv", f"{heading}\n20,41,9\n60,42,8\n80,44,9\n85,44.2,7\n")
    assert words in run(f"{command} t.csv > a.rsf")


def elevations(text):
    path = segy("a.sgy", ramp(), gx=[10, 20, 30, 40])
    return ca.shotread(path, topography=written("t.txt", text))[0].elevations


@pytest.mark.parametrize(
    "text",
    [
        "0 100 0\n20 102 0\n40 104 0\n",
        "Distance (m),Elevation (m a.s.l.)\n0,100\n40,104\n",
        "Station,Chainage,Height (m AOD)\n1,0,100\n2,40,104\n",
    ],
)
def test_heights_as_surveyors_list_them(text):
    assert elevations(text) == pytest.approx([101, 102, 103, 104])


@pytest.mark.parametrize("missing", ["-9999", "0", "-3.4028235e38"])
def test_a_height_that_was_not_measured_is_bridged(missing):
    with pytest.warns(Caution, match="not measured"):
        assert elevations(f"0 100\n20 {missing}\n40 104\n") == pytest.approx([101, 102, 103, 104])


def test_station_numbers_are_no_eastings():
    with pytest.raises(InputError, match="number the stations"):
        elevations("1 0 100\n2 20 102\n3 40 104\n")


def test_columns_of_times_and_counters_are_no_geophones():
    times, samples = 0.5 * np.arange(30), NOISE.T[:30]
    forms = {
        ",Time (ms),a,b,c,d": np.c_[np.arange(30), times, samples],
        "t (ms),a,t (ms),b,t (ms),c,t (ms),d": np.insert(samples, range(4), times[:, None], axis=1),
        "a,b,c,d,time (ms)": np.c_[samples, times],
    }
    for heading, rows in forms.items():
        np.savetxt("a.csv", rows, "%.6f", ",", header=heading, comments="")
        (gather,) = ca.shotread("a.csv", ox=1, dx=1)
        assert gather.dt == 0.0005 and gather.data == pytest.approx(samples.T, abs=1e-6)
    np.savetxt("a.csv", np.vstack([[4, 8, 12, 16], samples]), "%.6f", ",")
    with pytest.warns(Caution, match="4 to 16, is taken for headings"):
        (gather,) = ca.shotread("a.csv", ox=4, dx=4, dt=0.001)
    assert gather.data == pytest.approx(samples.T, abs=1e-6)


def test_a_unit_in_both_heading_and_cells_counts_once():
    written("a.csv", "t (ms),a,b\n0 ms,0.3,0.1\n0.5 ms,-0.2,0.4\n1 ms,0.1,-0.3\n")
    assert ca.shotread("a.csv", ox=1, dx=1)[0].dt == 0.0005


def test_miniseed_and_sac():
    import obspy

    stats = {"delta": 0.001, "channel": "DPZ", "starttime": obspy.UTCDateTime(2020, 5, 1)}
    stream = obspy.Stream(
        [obspy.Trace(t, stats | {"station": f"N{k}"}) for k, t in enumerate(NOISE)]
    )
    later = stream.copy()
    for trace in later:
        trace.stats.starttime += 60
    (stream + later).write("a.mseed")
    with pytest.warns(Caution, match="no shot time"):
        shots = ca.shotread("a.mseed", ox=4, dx=4)
    assert len(shots) == 2 and (shots[1].data == NOISE).all() and shots[1].comp == "z"
    Path("sac").mkdir()
    for number, trace in enumerate(stream, 8):
        trace.stats.sac = {"o": 0.02, "dist": number / 1000, "lcalda": False}
        trace.write(f"sac/{number}.sac")
    (shot,) = ca.shotread("sac")
    assert (shot.data == NOISE).all() and shot.offsets == pytest.approx([8, 9, 10, 11])
    assert (shot.start, shot.dt) == pytest.approx((-0.02, 0.001))


def test_revision_2s_other_kinds_of_trace_are_not_seismic():
    path = segy("a.sgy", ramp(6), offset=[1, 2, 3, 4, 5, 6], kind=[1, 23, 1, 28, 41, 1])
    assert ca.shotread(path)[0].offsets.tolist() == [1, 3, 6]


def test_segy_has_the_coarsest_exact_scalars_and_says_what_others_will_round():
    ca.save(ca.Gather(NOISE, 0.00025, [1.5, 3, 4.5, 6], start=-0.01), "a.sgy")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        header = file.header[0]
        assert [header[byte] for byte in (109, 215, 81, 71)] == [-10, 1, 15, -10]
    with pytest.warns(Caution, match="31.25 µs"):
        ca.save(ca.Gather(NOISE, 31.25e-6, [1, 2, 3, 4]), "a.sgy")


@pytest.mark.parametrize("form", ["SEGY", "SEG2"])
def test_a_trimmed_stream_keeps_its_times(form):
    import obspy

    if form == "SEGY":
        segy("a", NOISE, offset=[1, 2, 3, 4], delay=-20)
    else:
        clock = {"ACQUISITION_DATE": "03/MAY/2021", "ACQUISITION_TIME": "23:59:59"}
        seg2("a", NOISE, general=clock, DELAY=-0.02)
    stream = obspy.read("a", form)
    with pytest.warns(Caution, match="trace headers"):
        gather = ca.Gather.from_obspy(stream.trim(stream[0].stats.starttime + 0.05))
    assert gather.start == pytest.approx(0.03) and (gather.data == NOISE[:, 50:]).all()


def log(curves, rows):
    head = "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well\nNULL. -999.25 :\n~Curve\n"
    table = "\n".join(" ".join(map(str, row)) for row in rows)
    return read_log(written("a.las", f"{head}{curves}DT.US/M :\n~A\n{table}\n"))


@pytest.mark.parametrize(("curve", "sign"), [("TVD.M", 1), ("TVDSS.FT", -1 / 0.3048)])
def test_a_deviated_well_has_its_true_vertical_depths(curve, sign):
    rows = [(100 + k, -999.25 if k == 3 else sign * (100 + k / 2), 500) for k in range(9)]
    with pytest.warns(Caution, match="true vertical"):
        assert log(f"DEPT.M :\n{curve} :\n", rows).depth == pytest.approx(100 + np.arange(9) / 2)


def test_depth_in_tenths_of_an_inch():
    assert log("DEPT..1IN :\n", [(1000, 500), (2000, 500)]).depth == pytest.approx([2.54, 5.08])


@pytest.mark.parametrize("name", ["t.csv", "t.rsf"])
@pytest.mark.parametrize(
    "columns",
    [
        {"time": [0.1, 0.2], "R0": [0.5, 1.5], "A": 1, "a": 2},
        {"angle": [np.nan], "v2": np.nan},
        {"thickness": [np.inf], "depth": -np.inf},
    ],
)
def test_a_saved_table_loads_as_it_was(columns, name):
    table = ca.Table.of(columns)
    ca.save(table, name)
    assert ca.load(name).fields == table.fields
    assert ca.load(name).values == pytest.approx(table.values, nan_ok=True)


def test_a_table_with_no_rows_is_saved_only_where_it_can_be_loaded():
    ca.save(empty := ca.Table.of({"offset": []}), "t.csv")
    assert ca.load("t.csv").values.shape == (0, 1)
    assert np.isnan(ca.load(written("u.csv", "a,b\n1,\n"))["b"]).all()
    with pytest.raises(InputError, match="no rows"):
        ca.save(empty, "t.rsf")


def test_a_column_is_found_in_any_case():
    assert ca.Table.of({"R0": 3})["r0"] == 3 and ca.Table.of({"A": 1, "a": 2})["a"] == 2


@pytest.mark.parametrize("name", ["a.su", "a.txt", "a.npy"])
def test_an_unknown_ending_is_refused(name):
    with pytest.raises(InputError, match=r"ending \.\w+ is unknown"):
        ca.save(ca.Gather(NOISE, 0.001, [1, 2, 3, 4]), name)
    assert not os.listdir()


def test_an_unwritable_output_is_found_before_the_input_is_used():
    ca.save(ca.Gather(NOISE, 0.001, [1, 2, 3, 4]), "a.rsf")  # too few traces for an image
    assert "cannot write no/c.csv" in refusal("sfdispimage < a.rsf csv=no/c.csv")
    assert "cannot write no/" in refusal("sfdispimage < a.rsf datapath=no/ > b.rsf")


def test_a_rewritten_file_keeps_its_mode():
    os.chmod(written("a.csv", ""), 0o660)
    run(f"sfcritangle {ROCK} csv=a.csv > a.rsf")
    assert os.stat("a.csv").st_mode & 0o777 == 0o660 and len(ca.load("a.csv")) == 1


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_inline", "inline"])
def test_a_figure_is_saved_whatever_backend_jupyter_names(backend):
    run(f"sfcritangle {ROCK} naz=3 daz=30 | MPLBACKEND={backend} sfcritplot > a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_channels_that_are_out_of_order_are_not_reversed_in_silence():
    np.savetxt("a.csv", NOISE.T[:30], "%.6f", ",", header="ch 4,ch 3,ch 2,ch 1", comments="")
    with pytest.warns(Caution, match="left to right, not by their numbers"):
        ca.shotread("a.csv", ox=1, dx=1, dt=0.001)
