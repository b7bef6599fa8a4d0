from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, InputError
from critangle.io.las import read_log
from critangle.io.tables import read_table
from support import load_gathers, refusal, run, shared

HEAD = """~Version
VERS. 2.0 : standard
WRAP. NO : one line a depth
~Well
STRT.M 0.0 : start
NULL. -999.25 : null
WELL. Bø 1 : name
~Curve
DEPT.M : depth
GR.API : gamma
DT.µs/ft : sonic
DTS.US/F : shear
RHOB.G/C3 : density
"""
ROWS = [
    ["0.0", "50.5", "152.4", "304.8", "2.1"],
    ["10.0", "50.5", "152.4", "-999.25", "2.1"],
    ["20.0", "50.5", "76.2", "152.4", "2.4"],
    ["30.0", "50.5", "76.2", "152.4", "2.4"],
]


def las(head=HEAD, rows=ROWS, mark=" ", title="~A DEPT GR DT DTS RHOB"):
    return f"{head}{title}\n" + "".join(mark.join(row) + "\n" for row in rows)


def read(content, *curves):
    Path("w.las").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_log("w.las", curves)


def assert_right(log):
    assert log.depth == pytest.approx([0, 10, 20, 30])
    assert log.vp == pytest.approx([2000, 2000, 4000, 4000])
    assert log.vs == pytest.approx([1000, np.nan, 2000, 2000], nan_ok=True)
    assert log.rho == pytest.approx([2100, 2100, 2400, 2400])


def scaled(column, factor):
    def scale(row):
        return row[column] if row[column][0] == "-" else str(float(row[column]) * factor)

    return [[*row[:column], scale(row), *row[column + 1 :]] for row in ROWS]


LAS3 = HEAD.replace("2.0 :", "3.0 :").replace("~Well", "DLM. COMMA : mark\n~Well")
SAVED = {
    "clean": las(),
    **{name: las().encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "dos": las().replace("\n", "\r\n") + "\x1a",
    "mac": las().replace("\n", "\r"),
    "lower case": las().lower(),
    "tabs": las(mark="\t").replace("\t-999.25", "\t"),
    "commas": las(mark=", "),
    "decimal commas": HEAD + las("").replace(".", ","),
    "semicolons": HEAD + las("", mark=";").replace(".", ","),
    "las 1.2": las().replace("2.0 :", "1.2 :"),
    "las 3": las(LAS3.replace("~Curve", "~Log_Definition"), mark=",", title="~Log_Data | Log")
    + "~Core_Definition\nTOP.M : top\n~Core_Data\n5.0\n",
    "curves only": las(HEAD[HEAD.index("~Curve") :]),
    "wrapped": las(rows=[[row[0] + "\n", *row[1:3], "\n", *row[3:]] for row in ROWS]),
    "logged upward": las(rows=ROWS[::-1]),
    "repeated rows": las(rows=ROWS + ROWS[2:]),
    "names and comments": las(title="~ASCII\nDEPT GR DT DTS RHOB\n# top\n") + "~Other\n1 remark",
    "text curve": las(HEAD + "LITH. : rock\n", [[*row, '"grey sand"'] for row in ROWS]),
    "run-on null": las().replace("4 -999.25", "4-999.25"),
    **{
        f"null {null}": las().replace("4 -999.25", f"4 {null}")
        for null in ("-9999", "999.25", "0", "NaN", "N/A", "*****")
    },
    "feet": las(HEAD.replace("DEPT.M", "DEPT.F"), scaled(0, 1 / 0.3048)),
    "us/m": las(HEAD.replace("µs/ft", "USEC/M"), scaled(2, 1 / 0.3048)),
    "kg/m3": las(HEAD.replace("G/C3", "K/M3"), scaled(4, 1000)),
    "velocity": las(HEAD.replace("DT.µs/ft", "VP.km/s")).replace("5 152.4", "5 2")
    .replace("76.2", "4"),
    "blank before unit": las().replace("DT.µs", "DT . µs"),
    "edited names": las().replace("DT.", "DT_EDIT.").replace("DTS.", "DT_S.").replace("B.", "B2."),
    "dates between commas": las(HEAD + "DATE. :\n", [[*r, "07-MAR-2024 10:15"] for r in ROWS], ","),
    "end mark on a line": las() + "\x1a\n",
    "K/M": las(HEAD.replace("G/C3", "K/M"), scaled(4, 1000)),
    **{
        f"cyrillic {code}": las(HEAD.replace("µs/ft", "мкс/м").replace("G/C3", "г/см3")
        .replace("DEPT.M", "DEPT.м").replace("ø", "o"), scaled(2, 1 / 0.3048)).encode(code)
        for code in ("utf-8", "cp1251")
    },
    "namesakes": las(
        HEAD + "VS.M : drift\nVEL.FT/MIN : winch\nDEN. : temperature\n",
        [[*row, "1.5", "1800", "2.9"] for row in ROWS],
    ),
    "two runs": las(LAS3.replace("~Curve", "~Log_Definition"), ROWS[:2], ",", "~Log_Data[1]")
    + las("", ROWS[2:], ",", "~Log_Data[2] | Log_Definition"),
    "sonic in a later block": HEAD[: HEAD.index("~Curve")] + "~Curve\nMD.M :\nINCL.DEG :\n~A\n5 1\n"
    + las(HEAD[HEAD.index("~Curve") :]),
    "density on its own depths": las().replace("RHOB.", "X.")
    + "~Curve\nDEPT.M :\nRHOB.G/C3 :\n~A\n0 2.1\n12 2.1\n18 2.4\n36 2.4\n",
    "empty twin": las(HEAD + "DTCO.US/F : empty\n", [[*row, "-999.25"] for row in ROWS]),
}  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVED)
def test_a_log_as_people_save_it(name):
    assert_right(read(SAVED[name]))


def test_a_missing_unit_is_taken_only_where_one_fits():
    with pytest.warns(Caution, match="can only be g/cm3"):
        assert_right(read(las().replace("G/C3", "")))
    unclear = las(HEAD.replace("µs/ft", ""), scaled(2, 1 / 0.3048))
    with pytest.raises(InputError, match=r"DT.*us/ft or us/m"):
        read(unclear)
    assert_right(read(unclear, "dt.us/m"))


@pytest.mark.parametrize("word", ["ERR", "absent", "#DIV/0!", "Err:502"])
def test_a_word_is_a_missing_sample(word):
    with pytest.warns(Caution, match="line 16: words such as"):
        assert_right(read(las().replace("4 -999.25", f"4 {word}")))


def test_curves_are_named_or_left_out():
    assert_right(read(las().replace("DT.", "X1."), "X1"))
    assert np.isnan(read(las(), "DT", "none").vs).all()


def test_a_log_that_ends_before_its_stop_is_reported():
    with pytest.warns(Caution, match="before its STOP"):
        read(las().replace("NULL.", "STOP.M 90 : stop\nNULL."))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("", "~Curve"),
        (HEAD, "no rows"),
        (las()[:-8], "line 18"),
        (las().replace("10.0 50.5", "10.0"), "line 16"),
        (las(rows=[row[:-1] for row in ROWS]), "5 values"),
        (las(rows=[[r[0] + "\n", *r[1 + (i == 1) :]] for i, r in enumerate(ROWS)]), "line 17"),
        (las().replace(" 2.4", " 2.4x"), "line 17: 2.4x"),
        (las().replace("DT.", "X1."), "curves="),
        (las().replace("µs/ft", "ms/ft"), "no rock"),
        (las().replace("DEPT.M", "TIME.S"), "depth in m"),
    ],
    ids=range(10),
)  # fmt: skip
def test_damage_is_named(content, named):
    with pytest.raises(InputError, match=named):
        read(content)


def test_a_real_log_matches_lasio():
    import lasio

    path = shared("field/P-135.las")
    log, peer = read_log(path), lasio.read(path)
    np.testing.assert_allclose(
        [log.depth, log.vp, log.vs, log.rho],
        [peer["DEPT"], 304800 / peer["DT"], 304800 / peer["DTS"], 1000 * peer["RHOB"]],
    )


def test_a_log_stands_in_for_layers():
    """2000 over 4000 m/s at 15 m: 30 degrees, at an offset of 30 tan 30°."""
    Path("w.las").write_text(las().replace("DTS.", "X."), encoding="utf-8")
    assert "vs is missing" in run("sfcritangle las=w.las > c.rsf")
    run("sfincidence layers=w.las > i.rsf && sfreflcoef las=w.las > r.rsf")
    assert read_table("c.rsf")["angle_pp"][-1] == pytest.approx(30)
    assert read_table("i.rsf")["critical_offset"][0] == pytest.approx(30 / np.sqrt(3))
    assert read_table("r.rsf")["real"][0] == pytest.approx((9.6 - 4.2) / (9.6 + 4.2))
    run("sfrockphys las=w.las zmin=10 vtop=900 csv=l.csv > l.rsf")
    assert read_table("l.csv")["vp"] == pytest.approx([900, 2000, 4000])
    assert "zmin=" in refusal("sfcritangle las=w.las zmin=500")


def test_a_real_log_runs_to_a_gather_and_critical_offsets():
    path = shared("field/P-135.las")
    run(f"sfavosynth las={path} vtop=4000 nx=5 dx=50 > g.rsf && sfcritangle las={path} > c.rsf")
    (gather,), log = load_gathers("g.rsf"), read_log(path)
    # The plain convolutional trace of every sample, below the same ground.
    known = np.isfinite(log.vp * log.rho)
    depth, vp, impedance = log.depth[known], log.vp[known], (log.vp * log.rho)[known]
    times = 2 * depth[0] / 4000 + np.cumsum(2 * np.diff(depth) / vp[1:])
    lag = (np.pi * 30 * (gather.times[:, None] - times)) ** 2
    trace = ((1 - 2 * lag) * np.exp(-lag)) @ np.diff(np.log(impedance)) / 2
    inside = (gather.times > 0.16) & (gather.times < 0.38)
    assert np.corrcoef(trace[inside], gather.data[0, inside])[0, 1] > 0.99
    table = read_table("c.rsf")
    reached = np.isfinite(table["offset_pp"])
    assert reached.any() and (table["offset_pp"][reached] > 2 * table["depth"][reached]).all()
