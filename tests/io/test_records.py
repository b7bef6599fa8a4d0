"""Records as instruments and programs really write them: components, blows, heights, text."""

import struct
from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, InputError, shotread
from critangle.io.datasets import save
from fieldfiles import ramp, seg2, segy, trace_bytes
from support import load_gathers, run, shared

DATA, OFFSETS = ramp(), [10, 20, 30, 40]
NOISE = np.random.default_rng(1).normal(size=(4, 400)).astype(np.float32)
pytestmark = pytest.mark.filterwarnings("error::critangle.Caution")


def one(*arguments, **options):
    (gather,) = shotread(*arguments, **options)
    return gather


def written(name, text):
    Path(name).write_text(text)
    return name


def test_positions_and_elevations_survive_a_pipe():
    heights = {"sz": 10050, "gz": [10100, 10225, 9900, 9800], "height_scalar": -100}
    segy(
        "a.sgy", ramp(4, 64), sx=100, sy=50, gx=[103, 106, 109, 112], gy=[54, 58, 62, 66], **heights
    )
    run("sfshotread file=a.sgy | sffkmute vmax=30 | cat > a.rsf")
    (gather,) = load_gathers("a.rsf")
    save(gather, "b.rsf")
    save(load_gathers("b.rsf"), "b.sgy")
    gather = one("b.sgy")
    assert gather.source == (100, 50) and gather.receivers[-1].tolist() == [112, 66]
    assert gather.source_elevation == 100.5
    assert gather.elevations == pytest.approx([101, 102.25, 99, 98])


def test_elevations_come_from_seg2_or_geometry_and_zeros_are_none():
    places = [f"{x} 0 {z}" for x, z in zip(OFFSETS, (5, 6, 7, 9), strict=True)]
    gather = one(seg2("a.dat", DATA, SOURCE_LOCATION="0 0 4", RECEIVER_LOCATION=places))
    assert (gather.source_elevation, gather.elevations.tolist()) == (4, [5, 6, 7, 9])
    rows = "".join(f"0,3,{x},{x / 10}\n" for x in OFFSETS)
    gather = one("a.dat", written("g.csv", "sx,Source elevation,gx,gz\n" + rows))
    assert (gather.source_elevation, gather.elevations.tolist()) == (3, [1, 2, 3, 4])
    assert one(segy("a.sgy", DATA, offset=OFFSETS)).elevations is None


@pytest.mark.parametrize(
    "text",
    ["0 100\n50 105\n", "Distance (km),Elevation (m)\n0.05,105\n0,100\n", "0 0 100\n50 0 105"],
)
def test_topography_is_interpolated(text):
    gather = one(segy("a.sgy", DATA, sx=5, gx=OFFSETS), topography=written("t.txt", text))
    assert gather.source_elevation == pytest.approx(100.5)
    assert gather.elevations == pytest.approx([101, 102, 103, 104])


def test_topography_of_an_oblique_line_counts_from_its_first_station():
    segy("a.sgy", DATA, sx=100, sy=50, gx=[103, 106, 109, 112], gy=[54, 58, 62, 66])
    gather = one("a.sgy", topography=written("t.txt", "0 0\n20 2\n"))
    assert gather.elevations == pytest.approx([0.5, 1, 1.5, 2])
    with pytest.raises(InputError, match="one origin"):
        one("a.sgy", topography=written("t.txt", "500 0\n600 2\n"))


@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), (",", "."), (";", ","), ("  ", ".")])
@pytest.mark.parametrize(
    "top", ["", "Site: Bog | dx = 2 m\n\nCh 1{0}Ch 2{0}Ch 3{0}Ch 4\n", "1{0}2{0}3{0}4\n"]
)
def test_text_records(separator, mark, top):
    rows = (separator.join(f"{v:.6f}".replace(".", mark) for v in row) for row in NOISE.T[:30])
    gather = one(written("a.dat", top.format(separator) + "\n".join(rows)), dt=0.002, ox=10, dx=-2)
    assert gather.data == pytest.approx(NOISE[:, :30], abs=1e-6)
    assert (gather.dt, gather.offsets.tolist()) == (0.002, [10, 8, 6, 4])


def test_a_text_records_time_column_is_no_channel():
    rows = np.c_[0.5 * np.arange(-2, 28), NOISE.T[:30]]
    np.savetxt("a.csv", rows, "%.5f", ",", header="Time (ms),a,b,c,d", comments="")
    gather = one("a.csv", ox=1, dx=1)
    assert (gather.start, gather.dt, len(gather.offsets)) == (-0.001, 0.0005, 4)
    np.savetxt("b.txt", rows, "%.5f")
    with pytest.raises(InputError, match="dt="):
        one("b.txt", ox=1, dx=1)
    with pytest.raises(InputError, match="ox= and dx="):
        one("a.csv")


def test_stack_sums_the_blows_at_each_place_and_subtracts_reversed_ones():
    blows = [(0, 1), (30, 5), (0, 2)]
    files = [seg2(f"{i}.dat", a * NOISE, SOURCE_LOCATION=x) for i, (x, a) in enumerate(blows)]
    assert len(shotread(files)) == 3
    first, second = shotread(files, stack=True)
    assert first.data == pytest.approx(3 * NOISE) and second.data == pytest.approx(5 * NOISE)
    with pytest.warns(Caution, match="opposite polarity"):
        both = one([files[0], seg2("left.dat", -NOISE)], stack=True)
    assert both.data == pytest.approx(2 * NOISE)


@pytest.mark.parametrize("order", [np.arange(12), np.arange(12).reshape(4, 3).T.ravel()])
def test_named_components_are_never_merged(order):
    data, places = ramp(12), np.repeat(OFFSETS, 3)[order].tolist()
    names = ["HORIZONTAL_INLINE_GEOPHONE", "VERTICAL_GEOPHONE", "SH_HORIZONTAL_GEOPHONE"]
    segy("a.sgy", data[order], offset=places, kind=np.tile([14, 12, 13], 4)[order])
    seg2("a.dat", data[order], RECEIVER_LOCATION=places, RECEIVER=[names[i % 3] for i in order])
    for file in ("a.sgy", "a.dat"):
        with pytest.warns(Caution, match="z is read, and comp="):
            assert (one(file).data == data[1::3]).all()
        assert (one(file, comp="r").data == data[::3]).all()
        table = written("g.csv", "offset\n1\n2\n3\n4\n")
        across = one(file, table, comp="t")
        assert (across.data == data[2::3]).all() and across.offsets.tolist() == [1, 2, 3, 4]
        with pytest.raises(InputError, match="comp=p is not in the records"):
            one(file, comp="p")


def test_unnamed_components_are_chosen_by_number():
    segy("a.sgy", ramp(12), offset=np.repeat(OFFSETS, 3))
    with pytest.raises(InputError, match=r"3 traces at each receiver.*comp=1 to 3"):
        one("a.sgy")
    assert (one("a.sgy", comp="2").data == ramp(12)[1::3]).all()
    with pytest.warns(Caution, match="become 3 gathers"):
        assert len(shotread(segy("b.sgy", ramp(12), offset=OFFSETS * 3))) == 3


def test_shots_are_gathered_from_any_order():
    shot, channel = np.divmod(order := np.random.default_rng(2).permutation(24), 8)
    fields = {"sx": 5 * shot + 1, "gx": 5 * shot + 3 * channel + 4, "channel": channel + 1}
    gathers = shotread(segy("a.sgy", ramp(24)[order], **fields))
    assert (np.vstack([gather.data for gather in gathers]) == ramp(24)).all()
    assert [gather.source[0] for gather in gathers] == [1, 6, 11]


def test_one_seg2_file_may_hold_two_shots():
    path = seg2("a.dat", ramp(6), SOURCE_LOCATION=[0, 9] * 3, RECEIVER_LOCATION=[1, 1, 2, 2, 4, 4])
    assert [g.offsets.tolist() for g in shotread(path)] == [[1, 2, 4], [-8, -7, -5]]


def test_seg2_stack_polarity_and_tabs():
    strings = {"STACK\t4": "x", "STACK": [4, 4, 2, 2], "POLARITY": [1, -1, 1, -1]}
    raw = Path(seg2("a.dat", DATA, **strings)).read_bytes()
    Path("a.dat").write_bytes(raw.replace(b"POLARITY ", b"POLARITY\t"))
    assert (one("a.dat").data == DATA / [[4], [-4], [2], [-2]]).all()


@pytest.mark.parametrize("zeroed", [range(2, 4), range(6, 8), range(8, 14), range(2, 6)])
def test_seg2_descriptor_fields_left_at_zero(zeroed):
    raw = bytearray(Path(seg2("a.dat", DATA)).read_bytes())
    raw[zeroed.start : zeroed.stop] = bytes(len(zeroed))
    (first,) = struct.unpack_from("<L", raw, 32)
    raw[first + 8 : first + 12] = bytes(4)  # the sample count, which the data's size also gives
    Path("a.dat").write_bytes(raw)
    assert (one("a.dat").data == DATA).all()


def test_geometry_replaces_unreadable_positions():
    seg2("a.dat", DATA, SOURCE_LOCATION="SP1", RECEIVER_LOCATION="?", general={"UNITS": "PACES"})
    with pytest.raises(InputError, match="geometry="):
        one("a.dat")
    assert one("a.dat", written("g.csv", "offset\n1\n2\n3\n5\n")).offsets.tolist() == [1, 2, 3, 5]


def test_an_unset_position_is_not_the_origin_of_the_map():
    far = {"gx": [500_003, 500_006, 500_009, 500_012], "gy": 4_000_000}
    with pytest.raises(InputError, match="geometry="):
        one(segy("a.sgy", DATA, **far))
    assert one(segy("b.sgy", DATA, offset=[3, 6, 9, 12], **far)).offsets.tolist() == [3, 6, 9, 12]
    dead = {
        "sx": [7, 0, 7, 7],
        "sy": [900, 0, 900, 900],
        "gx": [1, 0, 11, 16],
        "kind": [1, 2, 1, 1],
    }
    gather = one(segy("c.sgy", DATA, gy=dead["sy"], **dead))
    assert gather.offsets == pytest.approx([-6, -1, 4, 9])


@pytest.mark.parametrize(("scalar", "stored"), [(7, 1), (-32, 1), (100, 100), (10, 1)])
def test_a_wrong_scalar_loses_to_the_offset_field(scalar, stored):
    with pytest.warns(Caution, match="scalar"):
        gather = one(
            segy("a.sgy", DATA, scalar=scalar, offset=OFFSETS, gx=stored * np.array(OFFSETS))
        )
    assert gather.offsets.tolist() == OFFSETS and gather.receivers[-1, 0] == 40


@pytest.mark.parametrize(("true", "said"), [(5, 1), (1, 5)])
def test_mislabelled_floats_are_recognised(true, said):
    assert one(segy("a.sgy", NOISE, code=true, offset=OFFSETS)).data == pytest.approx(NOISE, 1e-5)
    segy("b.sgy", NOISE, code=true, binary=[(3225, "H", said)], offset=OFFSETS)
    with pytest.warns(Caution, match="IEEE"):
        assert one("b.sgy").data == pytest.approx(NOISE, 1e-5)
    assert one("b.sgy", format="ibm" if said == 1 else "ieee").data != pytest.approx(NOISE, 0.1)


@pytest.mark.parametrize("label", [b"", b"   1SY2.0RECORD".ljust(128)])
@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"binary": [(3501, "H", 0x0237), (3269, "i", 77), (3273, "d", 3.0), (3507, "I", 9)]},
        {"binary": [(3501, "H", 0x0200), (3529, "i", -1)], "trailer": b"x" * 6400},
        {"binary": [(3501, "H", 0x0200), (3529, "i", -1), (3513, "Q", 4)], "trailer": b"x" * 3200},
        {"binary": [(3501, "H", 0x0201), (3509, "H", 9)]},
    ],
)
def test_segy_revisions_and_tape_labels(label, parts):
    path = Path(segy("a.sgy", DATA, offset=OFFSETS, **parts))
    path.write_bytes(label + path.read_bytes())
    gather = one(path)
    assert (gather.data == DATA).all() and gather.dt == 0.001


def test_traces_of_two_intervals_are_resampled():
    fields = {"offset": OFFSETS, "interval": 1000}
    raw = Path(segy("a.sgy", DATA, **fields)).read_bytes()[:3600]
    Path("a.sgy").write_bytes(raw + trace_bytes(DATA, offset=OFFSETS, interval=[1000, 2000] * 2))
    with pytest.warns(Caution, match="intervals differ"):
        assert one("a.sgy").data[1, ::2] == pytest.approx(DATA[1])


def test_long_su_traces():
    Path("a.su").write_bytes(trace_bytes(data := ramp(2, 40_000), "<", offset=[3, 6]))
    assert (one("a.su").data == data).all()


@pytest.mark.parametrize(
    ("heading", "size"),
    [("sx (yd),gx (yd)", 0.9144), ("sx [ftUS],gx [ftUS]", 1200 / 3937), ("sx_ft,gx_ft", 0.3048)],
)
def test_units_of_positions_are_converted(heading, size):
    rows = "".join(f"\n0,{x}" for x in OFFSETS)
    gather = one(seg2("a.dat", DATA), written("g.csv", heading + rows))
    assert gather.offsets == pytest.approx(size * np.array(OFFSETS), rel=1e-7)
    with pytest.raises(InputError, match="unknown unit paces"):
        one("a.dat", written("g.csv", "sx (paces),gx (paces)" + rows))


@pytest.mark.parametrize(
    "heading", ["sx (deg),sy (deg),gx (deg),gy (deg)", "Source lon,Source lat,Rec lon,Rec lat"]
)
def test_longitude_and_latitude_are_mapped(heading):
    rows = "".join(f"\n10,60,{10 + x / 55_800:.9f},60" for x in OFFSETS)
    gather = one(seg2("a.dat", DATA), written("g.csv", heading + rows))
    assert gather.offsets == pytest.approx(OFFSETS, rel=1e-4)


@pytest.mark.parametrize("heading", ["Ch", "Channel #", "Trace no."])
def test_rows_are_matched_by_their_channel(heading):
    table = written("g.csv", f"{heading},offset\n4,8\n3,6\n2,4\n1,2\n")
    assert one(seg2("a.dat", DATA), table).offsets.tolist() == [2, 4, 6, 8]


def test_the_public_lines_and_surface_wave_records_open():
    with pytest.warns(Caution, match="beyond its ends"):
        line = shotread(shared("lines/refrapy"), topography=shared("lines/refrapy/topography.txt"))
    assert len(line) == 9 and all(590 < gather.elevations.min() < 610 for gather in line)
    assert len(shotread(shared("lines/shear"))) == 7
    assert len(shotread(shared("lines/modelled/hammer.sgy"))) == 9
    assert one([shared(f"masw/wghs_{n}.dat") for n in range(6, 11)], stack=True).start == -0.5
    assert one(shared("masw/oysand_10m.dat"), dt=0.001, ox=10, dx=2).offsets[-1] == 56
