"""RSF gathers and tables as Madagascar's programs leave them, made here without Madagascar."""

from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, InputError, Table
from critangle.cli import options
from critangle.io.datasets import load, save
from critangle.io.gathers import GatherStream, OffsetKeys
from critangle.io.header import END_OF_HEADER
from critangle.io.reader import Reader
from fieldfiles import ramp, seg2
from support import load_gathers, refusal, run

DATA = ramp(6, 50)
TIME = "n1=50 d1=0.002 label1=Time unit1=s"
pytestmark = pytest.mark.filterwarnings("error::critangle.Caution")


def rsf(name, header, data=DATA, kind="float"):
    samples = np.ascontiguousarray(data, {"float": "f4", "int": "i4"}[kind]).tobytes()
    Path(name).write_bytes(
        f"{header} data_format=native_{kind} in=stdin\n".encode() + END_OF_HEADER + samples
    )
    return name


def after(name, program, assigned, data=None):
    """The file as a program of Madagascar's would pass it on, with that entry in its history."""
    with Reader.open(name) as reader:
        history, old = reader.header.history, reader.read_all()
    entry = f"\n4.3\t{program}\there:\tme@host\tnow\n\n\t{assigned}\n"
    return rsf(name, history + entry, old if data is None else data)


def header_of(name):
    with Reader.open(name) as reader:
        return reader.header


@pytest.mark.parametrize(
    "axis",
    [
        "o2=5 d2=5 label2=Half-offset unit2=m",
        'o2=0.005 d2=0.005 label2="half offset" unit2=km',
        'o2=0.01 d2=0.01 label2="Offset (km)"',
        "o2=10 d2=10 label2=Trace unit2=m",
    ],
)
def test_labels_and_units_of_the_offset_axis(axis):
    (gather,) = load_gathers(rsf("a.rsf", f"{TIME} n2=6 {axis}"))
    assert gather.offsets == pytest.approx(10 * np.arange(1, 7))


def test_half_is_a_parameter_of_every_program_that_reads_gathers():
    rsf("a.rsf", f"{TIME} n2=6 o2=5 d2=5 label2=Offset unit2=m", np.sin(DATA))
    run("sfspecrecomp < a.rsf t0=0.03 v=2000 half=y > a_table.rsf")
    assert load("a_table.rsf")["offset"] == pytest.approx(10 * np.arange(1, 7))
    run("sffkmute < a.rsf vmax=100 half=y > b.rsf")
    assert header_of("b.rsf").axis(2).d == 5  # as sfnmo half=y expects


def test_kilometres_with_no_unit():
    with pytest.warns(Caution, match="read as km"):
        (gather,) = load_gathers(rsf("a.rsf", f"{TIME} n2=6 o2=0.025 d2=0.025"))
    assert gather.offsets == pytest.approx(25 * np.arange(1, 7))
    assert load_gathers(rsf("a.rsf", f"{TIME} n2=6 o2=0.2 d2=0.2"))[0].offsets[0] == 0.2


@pytest.mark.parametrize("axis", ["d2=1 label2=Trace", 'o2=1 d2=1 label2="Channel number"', ""])
def test_trace_numbers_are_not_metres(axis):
    with pytest.raises(InputError, match=r"counts traces.*offset=FILE"):
        load_gathers(rsf("a.rsf", f"{TIME} n2=6 {axis}"))


def test_time_on_axis_2_or_running_backward():
    offsets = "o{0}=10 d{0}=10 label{0}=Offset unit{0}=m n{0}=6"
    rsf("t.rsf", f"{offsets.format(1)} n2=50 d2=2 label2=Time unit2=ms", DATA.T)
    rsf("r.rsf", f"{offsets.format(2)} n1=50 o1=0.098 d1=-0.002", DATA[:, ::-1])
    for name in ("t.rsf", "r.rsf"):
        run(f"sffkmute < {name} vmin=1 vmax=1.001 taper=0 > same.rsf")
        for (gather,) in map(load_gathers, (name, "same.rsf")):
            assert gather.data == pytest.approx(DATA, abs=1e-3)
            assert (gather.start, gather.dt, gather.offsets[-1]) == pytest.approx((0, 0.002, 60))


@pytest.mark.parametrize(
    ("offsets", "sizes"),
    [
        ([2, 4, 6, 2, 4, 6], [3, 3]),
        ([2, 4, 6, 8, -1, 1, 3], [4, 3]),
        ([6, 4, 2, 2, 4, 6], [6]),
        ([4, 2, 8, 6, 12, 10], [6]),
    ],
)
def test_offsets_that_start_again_are_another_shot(offsets, sizes):
    data = np.random.default_rng(1).normal(size=(len(offsets), 50))
    rsf("a.rsf", f"{TIME} n2={len(offsets)} label2=Trace", data)
    rsf("x.rsf", f"n1={len(offsets)}", offsets)
    said = run("sfspecrecomp < a.rsf offset=x.rsf t0=0.05 v=900 > rows.rsf")
    assert ("start again" in said) == (len(sizes) > 1)
    assert load("rows.rsf")["gather"].max() == len(sizes)
    run("sffkmute < a.rsf offset=x.rsf vmax=100 > b.rsf")
    assert header_of("b.rsf").shape == data.shape


def trace_headers(unit="m", **keys):
    places = {
        "fldr": 2,
        "cdp": 5,
        "trid": 7,
        "offset": 11,
        "gelev": 12,
        "scalco": 20,
        "sx": 21,
        "gx": 23,
        "delrt": 35,
        "tscalar": 82,
    }
    table = np.zeros((6, 91))
    for key, values in keys.items():
        table[:, places[key]] = values
    return rsf("h.rsf", f"n1=91 n2=6 unit={unit}", table, "int")


def with_head(name):
    with Reader.open(name) as reader:
        return list(GatherStream(reader, OffsetKeys(head="h.rsf")))


def test_head_gives_shots_positions_and_elevations():
    rsf("a.rsf", f"{TIME} n2=6 d2=1 label2=Trace")
    trace_headers(
        fldr=[7] * 4 + [8] * 2,
        scalco=-10,
        sx=[5] * 4 + [100] * 2,
        gx=[20, 40, 60, 80, 20, 40],
        gelev=9,
    )
    with pytest.warns(Caution, match="source's elevation is 0"):
        first, second = with_head("a.rsf")
    assert first.offsets.tolist() == [1.5, 3.5, 5.5, 7.5] and first.elevations[0] == 9
    assert second.offsets[second.live].tolist() == [-8, -6] and second.source == (10, 0)
    assert (second.data[:2] == DATA[4:]).all()
    trace_headers(fldr=[1, 2, 3, 2, 3, 4], cdp=[1, 1, 1, 2, 2, 2], offset=[5, 15, 25, 10, 20, 30])
    assert [g.offsets.tolist() for g in with_head("a.rsf")] == [[5, 15, 25], [10, 20, 30]]
    rsf("b.rsf", f"{TIME} n2=5 label2=Trace", DATA[:5])
    assert "describes 6 traces" in refusal("sffkmute < b.rsf head=h.rsf vmax=100")


def test_head_in_feet_is_converted_and_with_no_unit_is_questioned():
    rsf("a.rsf", f"{TIME} n2=6 d2=1 label2=Trace")
    feet = np.arange(10, 70, 10)
    trace_headers("ft", offset=feet)
    assert with_head("a.rsf")[0].offsets == pytest.approx(0.3048 * feet)
    trace_headers("", offset=feet)
    with pytest.warns(Caution, match="unit=ft"):
        assert with_head("a.rsf")[0].offsets == pytest.approx(feet)


def test_head_puts_each_trace_at_its_own_delay():
    spikes = np.tile(np.eye(1, 50, 20), (6, 1))
    entry = "\n4.3\tsfsegyread\there:\tme@host\tnow\n\n\t"  # it ignores the time scalar
    rsf("a.rsf", f"{entry}n1=50 d1=0.002 o1=-0.1 unit1=s n2=6 d2=1 label2=Trace", spikes)
    trace_headers(offset=np.arange(10, 70, 10), delrt=np.arange(-100, 140, 40), tscalar=-10)
    (gather,) = with_head("a.rsf")
    assert gather.times[gather.data.argmax(axis=1)] == pytest.approx(0.03 + 0.004 * np.arange(6))
    run("sffkmute < a.rsf head=h.rsf vmin=0 vmax=25 > b.rsf")
    assert with_head("b.rsf")[0].data == pytest.approx(gather.data, abs=0.2)


def test_a_cube_keeps_its_four_axes_and_each_gather_its_offsets():
    data = np.random.default_rng(1).normal(size=(3, 2, 6, 50))
    rsf("a.rsf", f"{TIME} n2=6 n3=2 n4=3 o4=7 label4=Line", data)
    offsets = np.array([1, 2, 4, 7, 8, 9]) + np.arange(6)[:, None]
    rsf("x.rsf", "n1=6 n2=6", offsets)
    run("sffkmute < a.rsf offset=x.rsf vmax=100 > b.rsf")
    assert header_of("b.rsf").shape == data.shape and header_of("b.rsf").axis(4).o == 7
    assert np.array([g.offsets for g in load_gathers("b.rsf")]) == pytest.approx(offsets)


def test_reversing_time_leaves_irregular_offsets_alone():
    places = [1, 2.5, 7, 8, 20, 21.25]
    seg2("a.dat", DATA, RECEIVER_LOCATION=places)
    run("sfshotread file=a.dat > a.rsf")
    after("a.rsf", "sfreverse", "o1=0.049 d1=-0.001", DATA[:, ::-1])
    after("a.rsf", "sfreverse", "o1=0 d1=0.001", DATA)
    assert load_gathers("a.rsf")[0].offsets.tolist() == places
    with pytest.raises(InputError, match="sfreverse changed axis 2"):
        load_gathers(after("a.rsf", "sfreverse", "which=2 opt=i"))


@pytest.mark.parametrize(
    ("program", "mark", "first"), [("sfwindow", "ncpu=2", 3), ("sfomp", "", 3), ("sfwindow", "", 1)]
)
def test_a_part_of_a_parallel_run_numbers_its_gathers_as_in_the_whole(program, mark, first):
    data = np.random.default_rng(1).normal(size=(4, 6, 50))
    rsf("a.rsf", f"{TIME} n2=6 o2=2 d2=2 unit2=m n3=4 o3=100 d3=5", data)
    after("a.rsf", program, f"n3=2 o3=110 {mark}", data[2:])
    run("sfspecrecomp < a.rsf t0=0.05 v=900 > rows.rsf")
    assert np.unique(load("rows.rsf")["gather"]).tolist() == [first, first + 1]


def test_a_table_names_its_columns_and_rows_for_madagascar():
    table = Table.of({"angle": [10, 15, 20], "real": [0.1, 0.2, 0.4], "phase": [0, 5, 9]})
    save(table, "t.rsf")
    header = header_of("t.rsf")
    assert [header.values[f"key{k}"] for k in (1, 2, 3)] == ["angle", "real", "phase"]
    assert vars(header.axis(2)) == {"n": 3, "o": 10, "d": 5, "label": "Angle", "unit": "deg"}
    squeezed = 'n1=3 o1=10 d1=5 label1=Angle n2=1 o2=1 d2=1 label2="Column"'
    cut = load(after("t.rsf", "sfwindow", squeezed, table["real"]))
    assert cut.fields == ("angle", "real") and cut.values == pytest.approx(table.values[:, :2])
    save(table, "t.rsf")
    assert load(after("t.rsf", "sfheadermath", "n1=1", [1, 2, 3])).fields == ("angle", "value")


def test_a_table_does_not_inherit_the_label_of_its_gathers():
    rsf("a.rsf", f"{TIME} n2=6 o2=2 d2=2 unit2=m label=Displacement unit=m", np.sin(DATA))
    run("sfspecrecomp < a.rsf t0=0.05 v=900 > rows.rsf")
    assert [header_of("rows.rsf").values[key] for key in ("label", "unit")] == ["", ""]


def test_picked_times_may_be_absent_or_in_milliseconds():
    offsets = np.arange(2.0, 30, 4)
    times = np.hypot(0.1, offsets / 120)
    np.savetxt("gaps.txt", np.c_[offsets, np.where(offsets % 3 == 0, [0, -1] * 3 + [0], times)])
    np.savetxt("ms.txt", np.c_[offsets, 1000 * times])
    with pytest.warns(Caution, match="read as ms"):
        events = [options.event(None, None, 0.0, name) for name in ("gaps.txt", "ms.txt")]
    for event in events:
        assert (event.t0, event.v) == pytest.approx((0.1, 120))
