import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from critangle import Caution, Gather, InputError, shotread
from critangle.io.records.segy_writer import write_segy
from fieldfiles import ramp, seg2, segy, trace_bytes
from support import load_gathers, refusal, run, shared

DATA, OFFSETS = ramp(), [10, 20, 30, 40]
REVISION_2 = [(3501, "B", 2)]


def one(*arguments, **options):
    (gather,) = shotread(*arguments, **options)
    return gather


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8])
def test_segy_sample_formats_in_either_byte_order(order, code):
    gather = one(segy("a.sgy", DATA, order, code, offset=OFFSETS))
    assert (gather.data == DATA).all() and gather.dt == 0.001
    assert gather.offsets.tolist() == OFFSETS


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("samples", [12, 257, 1028])  # the last two read the same both ways
def test_su_byte_order_is_detected(order, samples):
    data = ramp(samples=samples) * 0.37
    Path("a.su").write_bytes(trace_bytes(data, order, offset=OFFSETS))
    gather = one("a.su")
    assert gather.data == pytest.approx(data) and gather.offsets.tolist() == OFFSETS


@pytest.mark.parametrize(("scalar", "factor"), [(-100, 0.01), (0, 1), (10, 10)])
def test_offsets_come_from_scaled_coordinates(scalar, factor):
    gather = one(segy("a.sgy", DATA, scalar=scalar, sx=1000, gx=[875, 1050, 1125, 1400]))
    assert gather.offsets == pytest.approx(factor * np.array([-125, 50, 125, 400]))
    assert gather.source == (1000 * factor, 0)


def test_coordinates_refine_a_rounded_offset_field_and_yield_to_a_different_one():
    fields = {"scalar": -100, "gx": [75, 150, 225, 300]}
    assert one(segy("a.sgy", DATA, offset=[1, 2, 2, 3], **fields)).offsets[0] == 0.75
    with pytest.warns(Caution, match="contradict its offset field"):
        assert one(segy("b.sgy", DATA, offset=OFFSETS, **fields)).offsets.tolist() == OFFSETS


def test_segy_in_feet_and_in_arc_seconds():
    feet = one(segy("a.sgy", DATA, binary=[(3255, "H", 2)], offset=OFFSETS))
    assert feet.offsets == pytest.approx(0.3048 * np.array(OFFSETS))
    north = 60 * 3600  # where a degree of longitude is 55.800 km
    seconds = one(segy("b.sgy", DATA, units=2, sy=north, gy=north, gx=[1, 2, 3, 4]))
    assert seconds.offsets == pytest.approx(55_800 / 3600 * np.arange(1, 5), rel=1e-4)


@pytest.mark.parametrize(
    ("scalar", "start"), [(0, -0.025), (-10, -0.0025), (10, -0.25), (77, -0.025)]
)
def test_segy_delay_takes_a_legal_time_scalar(scalar, start):
    gather = one(segy("a.sgy", DATA, offset=OFFSETS, delay=-25, time_scalar=scalar))
    assert gather.start == pytest.approx(start)


@pytest.mark.parametrize("microseconds", [20.833, 62.5])
def test_fractional_intervals_are_kept_where_the_format_holds_them(microseconds):
    whole, exact = {"interval": int(microseconds), "offset": OFFSETS}, microseconds / 1e6
    segy("a.sgy", DATA, binary=[*REVISION_2, (3273, "d", microseconds)], **whole)
    Path("a.su").write_bytes(trace_bytes(DATA, d1=exact, **whole))
    seg2("a.sg2", DATA, SAMPLE_INTERVAL=f"{exact:.9f}")
    for name in ("a.sgy", "a.su", "a.sg2"):
        run(f"sfshotread file={name} > a.rsf")
        assert load_gathers("a.rsf")[0].dt == pytest.approx(exact, rel=1e-10)


def test_a_missing_interval_asks_for_dt():
    segy("a.sgy", DATA, offset=OFFSETS, interval=0)
    assert "dt=" in refusal("sfshotread file=a.sgy")
    assert one("a.sgy", dt=0.002).dt == 0.002


@pytest.mark.parametrize(
    "parts",
    [
        {"count": 999},
        {"binary": [(3221, "H", 0)]},
        {"binary": [(3221, "H", 0)], "code": 1},
        {"binary": [(3505, "h", 2)], "texts": b" " * 6400},
        {"binary": [(3505, "h", 77)]},
        {"binary": [(3505, "h", -1)], "texts": b" " * 3200 + b"((SEG: EndText))".ljust(3200)},
        {"binary": [*REVISION_2, (3507, "I", 1)], "further": 1},
        {"binary": [*REVISION_2, (3507, "H", 2), (3509, "H", 1)], "further": 2},
        {"binary": [*REVISION_2, (3529, "i", 1)], "trailer": b" " * 3200},
        {"binary": [*REVISION_2, (3221, "H", 0), (3269, "i", 12)]},
    ],
)
def test_odd_but_readable_segy_layouts(parts):
    assert (one(segy("a.sgy", DATA, offset=OFFSETS, **parts)).data == DATA).all()


def test_segy_weighting_dead_and_auxiliary_traces():
    gather = one(segy("a.sgy", DATA, code=2, offset=OFFSETS, weight=3, kind=[4, 1, 2, 1]))
    assert gather.offsets.tolist() == OFFSETS[1:]
    assert (gather.data == DATA[1:] / 8 * [[1], [0], [1]]).all()


@pytest.mark.parametrize(
    "fields",
    [
        {"record": [7, 7, 7, 8, 8, 8]},
        {"sx": [1, 1, 1, 6, 6, 6], "gx": [11, 21, 31, 16, 26, 36]},
        {"channel": [1, 2, 3, 1, 2, 3]},
    ],
)
def test_shots_are_told_apart_by_whatever_names_them(fields):
    gathers = shotread(segy("a.sgy", ramp(6), offset=[10, 20, 30] * 2, **fields))
    assert (np.array([g.data for g in gathers]) == ramp(6).reshape(2, 3, -1)).all()


def test_traces_out_of_shot_order_are_gathered():
    path = segy("a.sgy", ramp(6), record=[1, 2] * 3, offset=[10, 10, 20, 20, 30, 30])
    assert (shotread(path)[1].data == ramp(6)[1::2]).all()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_seg2_sample_formats_are_descaled(order, code):
    data = DATA * (2**14 if code == 3 else 1)  # past 16 bits, so the exponents count
    gather = one(seg2("a.dat", data, order, code, DESCALING_FACTOR=[0.5, 0.5, 2, 2]))
    assert (gather.data == data * [[0.5], [0.5], [2], [2]]).all()


def test_seg2_delay_feet_and_decimal_commas():
    general = {"UNITS": "FEET", "ACQUISITION_DATE": "31/13/99", "ACQUISITION_TIME": "noon"}
    gather = one(seg2("a.dat", DATA, general=general, DELAY="-0,01", SOURCE_LOCATION="3,5"))
    assert gather.start == -0.01
    assert gather.offsets == pytest.approx(0.3048 * np.array([-1.5, 0.5, 2.5, 4.5]))


def test_seg2_delay_is_after_the_shot_but_on_a_summit_recorder():
    assert one(seg2("a.dat", DATA, DELAY=0.2)).start == 0.2
    assert one(seg2("b.dat", DATA, DELAY=0.2, UNIT_UNIQUE_ID="01")).start == -0.2


def test_seg2_map_positions():
    places = [f"{100 + 3 * k} {200 + 4 * k} 55" for k in (-1, 1, 2, 3)]
    gather = one(seg2("a.dat", DATA, SOURCE_LOCATION="100 200 50", RECEIVER_LOCATION=places))
    assert gather.offsets == pytest.approx([-5, 5, 10, 15])


def test_records_without_positions_name_geometry():
    seg2("a.dat", DATA, RECEIVER_LOCATION="")
    seg2("b.dat", DATA, RECEIVER_LOCATION=0)
    for name in ("a.dat", "b.dat", segy("c.sgy", DATA)):
        assert "geometry=" in refusal(f"sfshotread file={name}")


def test_a_folder_is_read_in_natural_order_on_one_time_axis():
    Path("line").mkdir()
    seg2("line/10.dat", DATA[:3], DELAY=-0.002, SOURCE_LOCATION=10)
    seg2("line/2.dat", DATA, SOURCE_LOCATION=1)
    Path("line/notes.txt").write_text("windy")
    run("sfshotread file=line > a.rsf; sfshotread file=line/2.dat,line/10.dat > b.rsf")
    for first, second in map(load_gathers, ("a.rsf", "b.rsf")):
        assert (first.start, first.source, second.source) == (-0.002, (1, 0), (10, 0))
        assert (first.data[:, 2:] == DATA).all() and (second.data[:3, :12] == DATA[:3]).all()
        assert second.live.tolist() == [True, True, True, False]


def test_different_intervals_are_resampled_to_the_finest():
    def wave(dt):
        return np.tile(np.sin(50 * dt * np.arange(round(0.1 / dt) + 1)), (4, 1))

    files = [seg2(f"{dt}.dat", wave(dt), SAMPLE_INTERVAL=dt) for dt in (0.001, 0.002)]
    with pytest.warns(Caution, match="resampled"):
        assert shotread(files)[1].data == pytest.approx(wave(0.001), abs=1e-4)


@pytest.mark.parametrize("name", ["a.sgy", "a.dat", "a.su"])
@pytest.mark.parametrize("kept", [0, 20, -7])
def test_truncated_files_are_refused_with_nothing_written(name, kept):
    segy("a.sgy", DATA, offset=OFFSETS)
    seg2("a.dat", DATA)
    Path("a.su").write_bytes(trace_bytes(DATA, offset=OFFSETS))
    Path(name).write_bytes(Path(name).read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{name}.*truncated"):
        shotread(name)


@pytest.mark.parametrize(
    ("file", "cause"), [("", "file="), ("file=no.dat", "does not exist"), ("file=.", "no records")]
)
def test_missing_input(file, cause):
    assert cause in refusal(f"sfshotread {file}")


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255)), max_size=6))
@pytest.mark.filterwarnings("ignore")
def test_damaged_headers_are_read_or_refused(is_segy, changes):
    path = Path(segy("a.sgy", DATA, offset=OFFSETS) if is_segy else seg2("a.dat", DATA))
    raw = bytearray(path.read_bytes())
    for place, byte in changes:
        raw[(place + 3200 * is_segy) % len(raw)] = byte
    path.write_bytes(raw)
    try:
        assert all(np.isfinite(gather.offsets).all() for gather in shotread(path))
    except InputError as error:
        assert "\n" not in str(error)


def test_written_segy_is_read_alike_by_obspy():
    import obspy

    write_segy("a.sgy", [Gather(DATA, 62.5e-6, [-0.75, 0.5, 1.25, 9], start=-0.0125)])
    theirs, ours = obspy.read("a.sgy", format="SEGY"), one("a.sgy")
    assert (np.array([trace.data for trace in theirs]) == DATA).all()
    assert (ours.dt, ours.start) == pytest.approx((62.5e-6, -0.0125))
    assert ours.offsets == pytest.approx([-0.75, 0.5, 1.25, 9])


@pytest.mark.filterwarnings("ignore")
def test_public_records():
    import obspy

    path = shared("field/refrapy_2004.dat")
    gather, theirs = one(path), obspy.read(path, format="SEG2")
    assert gather.offsets.tolist() == list(range(-96, 0, 4))
    assert gather.data == pytest.approx(
        np.array([t.data * t.stats.calib / int(t.stats.seg2.STACK) for t in theirs])
    )
    assert one(shared("field/graphseg2_206.dat")).dt == 62.5e-6
    sea = shotread(shared("field/viking_small.segy"))
    assert len(sea) == 4 and sorted(sea[0].offsets[[0, -1]]) == pytest.approx([-3237, -262], abs=1)
    shutil.copy(shared("field/formikoj_01001.sg2"), "any name.sg2")
    lake = one("any name.sg2", shared("field/formikoj_geometry.csv"))
    assert np.abs(lake.offsets[:48]) == pytest.approx(2.0 * np.arange(48), abs=0.6)
