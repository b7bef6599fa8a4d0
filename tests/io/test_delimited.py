import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from critangle import Caution, InputError, Table
from critangle.io.delimited import parse_table
from critangle.io.tables import read_table, write_csv

FIELDS = ("thickness", "vp", "vs", "rho")
VALUES = [[4.5, 700, 120, 1800], [12, 1925, 410.5, 2100]]
CLEAN = "thickness,vp,vs,rho\n4.5,700,120,1800\n12,1925,410.5,2100\n"
ROWS = CLEAN.partition("\n")[2]
SCALED = "4.5,0.7,0.12,1.8\n12,1.925,0.4105,2.1\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def parse(text, **options):
    return parse_table(text.encode() if isinstance(text, str) else text, "t.csv", **options)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": ("Forêt\nthickness,vp,vs,rho (kg/m³)\n" + ROWS).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that align": "thickness\tvp\tvs\trho\n" + ROWS.replace(",", "\t\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "spaces and units": "h (m) Vp (m/s) Vs (m/s) rho (kg/m3)\n" + ROWS.replace(",", " "),
    "spaces in names": "Thickness  P velocity  S velocity  Density\n" + ROWS.replace(",", "  "),
    "decimal commas": SEMICOLONS,
    "decimal commas, spaces": SEMICOLONS.replace(";", " "),
    "decimal commas, quoted": "".join(f'"{r}"\n' for r in SEMICOLONS.split()).replace(";", '","'),
    "thousands points": SEMICOLONS.replace("1925", "1.925"),
    "thousands commas": CLEAN.replace("1925", '"1,925"'),
    "thousands spaces": SEMICOLONS.replace("1925", "1\u202f925"),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "title": "Vp and Vs, site 3\nSurveyed,2024,,\n\n" + CLEAN,
    "comments": "# vp, vs in m/s\n" + CLEAN.replace("1800\n", "1800 # clay\n% 1,2,3,4\n"),
    "commented header": "# " + CLEAN.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "empty margins": "".join(f",{row},,\n" for row in CLEAN.split()),
    "footer": CLEAN + "Source: borehole 2, 2019 report\n",
    "totals": "soil,h,vp,vs,rho\nclay,4.5,700,120,1800\nsand,12,1925,410.5,2100\nTotal,16.5,,,\n",
    "repeated header": CLEAN.replace("1800\n", "1800\nthickness,vp,vs,rho\n"),
    "markdown": "|h|vp|vs|rho|\n|--|--|--|--:|\n|4.5|700|120|1800|\n|12|1925|410.5|2100|\n",
    "case": CLEAN.upper(),
    "synonyms": "Layer thickness,P-wave velocity,V_S,Bulk Density\n" + ROWS,
    "greek": "h,α,β,ρ\n" + ROWS,
    "units in brackets": "H [m],Vp (km/s),Vs (km s-1),Density (g/cm³)\n" + SCALED,
    "units as suffixes": "thickness_m,vp_kms,Vs in km/s,rho_g_cc\n" + SCALED,
    "row of units": "thickness (m),vp,vs,rho\nm,km/s,[km/s],t/m3\n" + SCALED,
    "units in cells": CLEAN.replace("700", "0.7 km/s").replace("4.5", "450cm"),
    "exponents": CLEAN.replace("700", "7E+02").replace("120", "1.2d2"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_reads_alike_however_it_is_saved(form, tmp_path):
    text = SAME[form]
    (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    table = read_table("t.csv")
    assert table.fields == FIELDS
    assert table.values == pytest.approx(np.array(VALUES))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vp;vs\n1,500;800\n", "line 2 of t.csv: vp=1,500 may have a decimal mark or a thousands"),
        ("vp;vs\n1.500;800\n", "decimal mark or a thousands"),
        ("vp;vs\n1,500;0.5\n2,5;1\n", "decimal mark or a thousands"),
        (CLEAN.replace("4.5", "4,5"), "line 2 of t.csv has 5 values for 4 columns; write 2.5"),
        ("h vp vs rho\n4 700 120 1800\n1925 410 2100\n", "line 3 of t.csv has 3 values for 4"),
        (CLEAN.replace("700", "7OO"), "line 2 of t.csv: vp=7OO"),
        (CLEAN.replace("700", "600-800"), "vp=600-800 is not a number"),
        (CLEAN.replace("4.5", "#DIV/0!"), "thickness=#DIV/0! is not a number"),
        (CLEAN.replace("vp", "vp (knots)"), "unknown unit knots; give it in m/s"),
        (CLEAN.replace("rho", "rho (kN/m3)"), "unknown unit"),
        ("vp (km/s),vs\nm/s,m/s\n700,120\n", "unknown unit km/s or m/s"),
        (CLEAN.replace("vs", "Vp"), "two columns for vp"),
        ("density,dens\n1,2\n", "two columns for rho"),
        (ROWS, "no column names above line 1"),
        ("thickness,vp\n", "holds no table"),
        (b"PK\x03\x04\x14\0", "save the table as CSV"),
        (b"\x55\x3a\x01\0\0\x10\0\0\x07", "sfshotread"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_unknown_values_and_the_half_space():
    table = parse("h,vp,qp\n4,700,\n5,800,#N/A\nhalf-space,900,–\n")
    assert table["thickness"].tolist() == [4, 5, np.inf]
    assert np.isnan(table["qp"]).all()


def test_pick_and_geometry_tables_are_converted():
    picks = parse("Distance (ft);TWT [ms];θ_PP (rad);PP angle std;ε(1) [%]\n100;468,5;0,5;−2;15\n")
    assert picks.fields == ("offset", "time", "angle_pp", "angle_pp_sd", "eps1")
    assert picks.values[0] == pytest.approx([30.48, 0.4685, np.degrees(0.5), -2, 0.15])
    positions = parse("Source X (km),gx_ft,Channel\n1.5,10,3\n")
    assert positions.fields == ("sx", "gx", "channel")
    assert positions.values[0] == pytest.approx([1500, 3.048, 3])


def test_angles_that_look_like_radians_draw_a_warning():
    with pytest.warns(Caution, match=r"angle_pp \(rad\)"):
        parse("angle_pp\n0.48\n0.9\n")


def test_bare_numbers_take_the_names_offered():
    assert parse("1.5\n2.5\n", headerless=["offset"])["offset"].tolist() == [1.5, 2.5]
    assert parse("Line 7\n10 0.2\n20 0.3\n", headerless=["x", "y", "z"]).fields == ("x", "y")


@pytest.mark.parametrize("start", ["sx;gx\nabout 10;12", "sx;gx\nlost;12", "1O;12"])
def test_a_spoilt_first_row_is_not_taken_for_a_title(start):
    with pytest.raises(InputError, match=r"line \d of t.csv: sx=.* is not a number"):
        parse(f"{start}\n10;14\n10;16\n", headerless=["sx", "gx"])


def test_a_synonym_yields_to_the_real_name_and_to_literal_reading():
    assert parse("distance,offset\n1,2\n").fields == ("distance", "offset")
    assert parse("pp,time_ms,H (km)\n1,2,3\n", literal=True).fields == ("pp", "time_ms", "h")


def test_a_heading_cannot_carry_a_key_or_a_formula_into_an_output():
    assert parse('vp,"=a"" n1=9,b"\n1,2\n').fields == ("vp", "a_n1_9_b")


@given(arrays(np.float32, st.tuples(st.integers(1, 5), st.integers(1, 3))))
def test_written_tables_read_back(values):
    values[np.isinf(values)] = np.nan
    fields = ("offset", "v1_sd", "residual")[: values.shape[1]]
    write_csv(Table(fields, values.astype(float)), "t.csv")
    table = read_table("t.csv")
    assert table.fields == fields
    np.testing.assert_array_equal(table.values.astype(np.float32), values)


@settings(max_examples=150)
@given(
    arrays(int, st.tuples(st.integers(1, 4), st.just(4)), elements=st.integers(-(10**7), 10**7)),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", ","), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Profile 12", "# 1 2 3 4", "Vp, Vs; rho é"]),
    st.booleans(),
)
def test_dialects_combine(hundredths, marks, encoding, newline, title, grouped):
    delimiter, decimal = marks
    form = "{:,.2f}" if grouped and delimiter != "," else "{:.2f}"
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    rows = [FIELDS, *([form.format(v / 100).translate(swap) for v in row] for row in hundredths)]
    table = parse(newline.join([title, *map(delimiter.join, rows)]).encode(encoding))
    assert table.fields == FIELDS
    assert table.values == pytest.approx(hundredths / 100)


def test_damaged_tables_are_read_or_refused_in_one_line():
    rng = np.random.default_rng(7)
    seeds = [text.encode() if isinstance(text, str) else text for text in SAME.values()]
    pieces = [bytes([c]) for c in b",;\t \n\r\"'#.-e()[]|%0\0\xff"] + [b"", b"9" * 400, b"vp"]
    refused = 0
    for _ in range(1500):
        raw = seeds[rng.integers(len(seeds))]
        for place in rng.integers(len(raw), size=rng.integers(1, 6)):
            raw = raw[:place] + pieces[rng.integers(len(pieces))] + raw[place + rng.integers(3) :]
        try:
            with warnings.catch_warnings(action="ignore"):
                table = parse(raw)
            assert table.values.shape == (len(table), len(set(table.fields)))
        except InputError as error:
            refused += 1
            assert "t.csv" in str(error)
    assert 300 < refused < 1300


NAMED = "name,thickness,vp,vs,rho\n{},4.5,700,120,1800\n{},12,1925,410.5,2100\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "names", [("Fill #2", "clay"), ("#1", "#2"), ("Line 1", "Line 2"), ("soft ! wet", "a // b")]
)
def test_marks_and_blanks_in_a_label_are_text(separator, names):
    table = parse(NAMED.replace(",", separator).format(*names))
    assert table.fields == FIELDS and table.values.tolist() == VALUES


def test_a_row_typed_with_blanks_among_tabs_is_kept():
    text = NAMED.format("a", "b").replace(",", "\t", 8).replace(",", "  ")
    assert parse(text).values.tolist() == VALUES


@pytest.mark.parametrize(
    "row", ["rock,~9,~3900,~2000,~2500", "rock;9;3900;2000;2500", "rock 9 3900 2000 2500"]
)
def test_a_last_row_that_looks_like_data_is_not_taken_for_a_note(row):
    with pytest.raises(InputError, match="line 4"):
        parse(NAMED.format("a", "b") + row)


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ("Avg.,8,1300,260,1950", "is a summary"),
        ("Wtd. avg.,,1591,331,2018", "is a summary"),  # by thickness
        ("Mean by time,16.5,1303,247,", "is a summary"),  # thickness over vertical time
        ("# rock,9,3900,2000,2500", "is commented out"),
        ("rock,?,?,?,?", "holds no numbers"),
    ],
)
def test_a_row_is_never_left_out_in_silence(row, why):
    with pytest.warns(Caution, match=f"line 4 of t.csv {why}"):
        assert parse(NAMED.format("a", "b") + row).values.tolist() == VALUES


@pytest.mark.parametrize(
    "row",
    ["Keskiarvo,8.25,1312,265,1950", "silt,8.25,1312.5,265.25,1950", "Site mean,5,900,200,1900"],
)
def test_a_row_that_may_be_a_summary_or_a_layer_is_refused(row):
    with pytest.raises(InputError, match=r"line 4 of t\.csv may sum up the rows above"):
        parse(NAMED.format("a", "b") + row)
    cured = NAMED.format("a", "b") + "3," + row.partition(",")[2]
    assert len(parse(cured)) == 3


def test_a_column_or_a_unit_is_never_left_out_in_silence():
    with pytest.warns(Caution, match="column 2 of t.csv has no name"):
        parse("h,,vp\n4,17,700\n5,30,800\n")
    with pytest.warns(Caution, match="speaks of feet"):
        parse("All lengths in feet\n" + CLEAN)


def test_blanks_in_headings_and_labels_cannot_shift_the_columns():
    text = "Line\tAzimuth\tCritical angle\nLine 1\t0\t45.6\nLine 2\t15\t43.8\n"
    assert parse(text)["azimuth"].tolist() == [0, 15]
    with pytest.raises(InputError, match="4 values for 3 columns"):
        parse(text.replace("\t", " "))


@pytest.mark.parametrize(
    "text",
    [
        "azimuth,velocity\n30,700 ± 14\n",
        "Bearing;Apparent velocity ± sd (km/s)\n30;0,70+/-0,014\n",
        "az V\n30 700 +- 2%\n",
        "azimuth,velocity\n30,0.70 ± 0.014 km/s\n",
        "azimuth,Velocity (km/s),±\n30,0.7,0.014\n",
    ],
)
def test_a_value_may_carry_its_deviation(text):
    table = parse(text)
    assert table.fields == ("azimuth", "velocity", "velocity_sd")
    assert table.values[0] == pytest.approx([30, 700, 14])


def test_a_heading_that_starts_like_a_formula_is_written_as_text(tmp_path):
    write_csv(Table(("=a", "+b", "-c", "@d", "e"), -np.ones((1, 5))), "t.csv")
    assert (tmp_path / "t.csv").read_text() == "'=a,'+b,'-c,'@d,e\n-1,-1,-1,-1,-1\n"


HEADINGS = {
    "thickness": {"thickness": 1, "Layer thickness (ft)": 0.3048, "h [cm]": 0.01, "h_yd": 0.9144},
    "vp": {"Vp": 1, "P-wave velocity (km/s)": 1000, "vp_kms": 1000, "P velocity [ft/s]": 0.3048},
    "rho": {"rho": 1, "Bulk density (g/cm3)": 1000, "RHOB": 1},
}
WORDS = st.sampled_from(["Fill", "#2", "7", "wet", "(a)", "10%", "B-1", "!", "//", "no.", ",", ";"])


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(WORDS, max_size=3).map(lambda w: " ".join(["Bed", *w])), min_size=1, max_size=4
    ),
    st.tuples(*(st.sampled_from(list(spellings)) for spellings in HEADINGS.values())),
    st.permutations(range(4)),
    st.sampled_from([*",;\t|", "   ", " "]),
    st.sampled_from(".,"),
    st.sampled_from(["", " ± 0.25", "+/-0.25"]),
    st.sampled_from(["", "Site 3, line 2\n", "# typed 2024\n"]),
    st.randoms(use_true_random=False),
)
def test_random_tables_read_back_or_are_refused_with_the_cause(
    labels, spelt, order, separator, mark, deviation, title, random
):
    numbers = np.array([[random.randrange(1, 10**6) / 100 for _ in spelt] for _ in labels])
    rows = [["Soil name", *spelt]]
    for label, row in zip(labels, numbers, strict=True):
        rows.append([label, *(f"{value:.2f}{deviation}".replace(".", mark) for value in row)])

    def cell(text):
        return f'"{text}"' if separator in ",;" and separator in text else text

    text = title + "\n".join(separator.join(cell(row[i]) for i in order) for row in rows)
    try:
        table = parse(text)
    except InputError as error:
        assert separator == " " and "t.csv" in str(error)  # only single blanks are ambiguous
        return
    for (field, spellings), heading, column in zip(HEADINGS.items(), spelt, numbers.T, strict=True):
        assert table[field] == pytest.approx(column * spellings[heading])
        if deviation:
            assert table[f"{field}_sd"] == pytest.approx(0.25 * spellings[heading])
