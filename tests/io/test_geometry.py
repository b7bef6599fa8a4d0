"""`geometry=`, and how offsets travel in the RSF header."""

from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, InputError, load, save, shotread
from critangle.refraction.geometry import trace_table
from fieldfiles import ramp, seg2
from support import load_gathers, run

DATA = ramp(3)


def unplaced(name="a.dat", **strings):
    return seg2(name, DATA, RECEIVER_LOCATION="", **strings)


def offsets(text, files=None, encoding="utf-8"):
    Path("g.csv").write_bytes(text.encode(encoding))
    return np.array([g.offsets for g in shotread(files or unplaced(), "g.csv")]).round(6).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "offset\n-1.5\n2\n4.5\n",
        "Offset (cm)\n-150\n200\n450\n",
        "sx,gx\n10,8.5\n10,12\n10,14.5\n",
        "Line 4, north field\r\n\r\nSource X;Receiver X\r\n10;8,5\r\n10;12\r\n10;14,5\r\n",
        "channel\tsx\tsy\tgx\tgy\n3\t0\t0\t2.7\t3.6\n1\t0\t0\t-0.9\t-1.2\n2\t0\t0\t1.2\t1.6\n",
        "8.5,0,0,1,-1,-1,-1\n10,0,0,0,1001,1,3\n12,0,0,1,-1,-1,-1\n14.5,0,0,1,-1,-1,-1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_forms_of_one_geometry(text, encoding):
    assert offsets(text, encoding=encoding) == [[-1.5, 2, 4.5]]


def test_a_bare_column_is_offsets():
    assert offsets("-1.5\n2\n4.5\n") == [[-1.5, 2, 4.5]]


def test_shots_are_matched_by_number_or_else_by_file_name():
    text = "shot,offset\n8,4\n8,5\n8,6\n7,1\n7,2\n7,3\n"
    numbered = [unplaced(f"{name}.dat", SHOT_SEQUENCE_NUMBER=n) for name, n in ("a7", "b8")]
    for files in (numbered, [unplaced("line1_007.dat"), unplaced("line1_008.dat")]):
        assert offsets(text, files) == [[1, 2, 3], [4, 5, 6]]


def test_rows_without_shots_serve_each_shot_or_all_in_turn():
    files = [unplaced("a.dat"), unplaced("b.dat")]
    assert offsets("offset\n1\n2\n3\n", files) == [[1, 2, 3], [1, 2, 3]]
    assert offsets("offset\n1\n2\n3\n4\n5\n6\n", files) == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("offset\n1\n2\n", "places 2 traces where a.dat has 3"),
        ("offset\n1\n2\n3\n4\n", "more rows"),
        ("sx,gx\n0,1\n0,\n0,3\n", "empty or equal positions"),
        ("sx,sy,gx\n0,5,1\n0,5,2\n0,5,3\n", "only one of sy and gy"),
        ("depth,rho\n1,2000\n", "name them offset"),
        ("shot,offset\n5,1\n6,2\n", "lists no shot"),
    ],
)
def test_geometry_that_does_not_fit_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        offsets(text)


def test_irregular_offsets_survive_pipes_and_windows():
    places = [1, 2.5, 7, 8, 20, 21.25]
    seg2("a.dat", ramp(6, 64), RECEIVER_LOCATION=places)
    run("sfshotread file=a.dat | sffkmute vmin=0 vmax=10 | cat > a.rsf")
    (muted,) = load_gathers("a.rsf")
    assert muted.offsets.tolist() == places and muted.source == (0, 0)
    run("sfshotread file=a.dat > b.rsf")
    axis = f"n2=3 o2={1 + 20.25 / 5} d2={2 * 20.25 / 5}"
    with open("b.rsf", "a") as header:  # the entry that sfwindow f2=1 j2=2 adds
        header.write(f"\n4.3\tsfwindow\there:\tme@host\tnow\n\n\t{axis}\n")
    assert load_gathers("b.rsf")[0].offsets.tolist() == places[1::2]


def test_offsets_are_not_guessed_after_traces_are_shuffled():
    seg2("a.dat", DATA, RECEIVER_LOCATION=[1, 2.5, 7])
    run("sfshotread file=a.dat > a.rsf")
    with open("a.rsf", "a") as header:
        header.write("\n4.3\tsfheadersort\there:\tme@host\tnow\n\n")
    with pytest.raises(InputError, match=r"sfheadersort.*offset=FILE"):
        load_gathers("a.rsf")


@pytest.mark.parametrize("heading", ["Geophone No", "Geophone #", "Rec. ID"])
def test_rows_are_matched_by_the_number_of_their_geophone(heading):
    assert offsets(f"{heading},sx,gx\n3,0,6\n2,0,4\n1,0,2\n") == [[2, 4, 6]]


def test_no_column_is_passed_over_in_silence():
    with pytest.raises(InputError, match=r"column peg of g\.csv numbers the rows in another order"):
        offsets("shot,peg,offset\n1,3,6\n1,2,4\n1,1,2\n2,3,7\n2,2,5\n2,1,3\n")
    with pytest.warns(Caution, match=r"column depth of g\.csv is not used"):
        offsets("offset,depth\n2,0.3\n4,0.3\n6,0.5\n")


def test_a_field_sheet_places_the_shots_and_its_numbers_last():
    """The recorder's own numbers are all 1, so those of the files' names count."""
    files = [unplaced(f"{n}.dat", SHOT_SEQUENCE_NUMBER=1) for n in (1, 5, 6)]
    Path("sheet.csv").write_text("Record;Shot position (m)\n6;15,5\n1;8\n5;11\n")
    run(f"sfshotread file={','.join(files)} geometry=sheet.csv gx0=10 dx=2 > a.rsf")
    save(load("a.rsf"), "b.sgy")
    for shots in load("a.rsf"), load("b.sgy"):
        assert [(shot.number, shot.source[0]) for shot in shots] == [(1, 8), (5, 11), (6, 15.5)]
        assert shots[1].offsets.tolist() == [-1, 1, 3]
        assert trace_table(shots)["shot"][::3].tolist() == [1, 5, 6]
    Path("sheet.csv").write_text("shot,sx,gx0\n1,8,\n5,11,\n6,15,20\n")
    assert shotread(files, "sheet.csv", gx0=10, dx=-2)[2].offsets.tolist() == [5, 3, 1]
    with pytest.raises(InputError, match="gx0= and dx="):
        shotread(files, "sheet.csv")


def test_an_unreadable_record_leaves_the_others_their_numbers():
    files = [seg2(f"{n}.dat", DATA, SHOT_SEQUENCE_NUMBER=n) for n in (11, 12, 13)]
    Path("12.dat").write_bytes(Path("12.dat").read_bytes()[:-9])
    with pytest.warns(Caution):
        assert np.unique(trace_table(shotread(files))["shot"])[:2].tolist() == [11, 13]
