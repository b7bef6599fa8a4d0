"""A small book, built by SCons as a user would."""

import re
import shutil
from pathlib import Path

import pytest

from critangle.book import locks
from critangle.core.errors import InputError
from support import ROOT, shell

pytest.importorskip("typst", reason="the book needs the extra [book]")

FLOW = """
from critangle.book.chapter import Chapter
from critangle.proj import *

Flow("exact", None, "sfcritangle thickness=10 vp=1500,3200 vs=800,1800 rho=2000,2400")
Flow("other", None, "sfcritangle thickness=10 vp=1000,2000 vs=500,900 rho=2000,2400")
Script("double", "other", "steps.py:double")
Result("other", "sfcritplot")
Chapter({"exact": {"angle_pp": 0.01}, "double": {"*": "1%"}})
"""
STEPS = """
from critangle import Table
from factor import FACTOR

def double(table):
    return Table.of({"angle": FACTOR * table["angle_pp"]})
"""
TEXT = """
#import "build/book.typ": *
#show: chapter.with(title: "Snell <b> & co", abstract: [From #span((2.26, none, -1), digits: 1).])
= Result
The angle is #value("exact", "angle_pp") and twice the other #value("double", "angle", digits: 0).
#fig("other", caption: [Angles.])
#results-table(caption: [Angles.], ([PP], cells("exact", "angle_pp", digits: 1)))
#references([Snell (1621).], [Descartes (1637).])
"""
TOP = """
from critangle.book.binding import Book
from critangle.proj import *

Book("book", ["one", "records"])
End()
"""


def scons(arguments="", status=0):
    done = shell(f"scons -Q {arguments} 2>&1")
    assert done.returncode == status, done.stdout.decode()
    return done.stdout.decode()


def edit(path, old, new):
    Path(path).write_text(Path(path).read_text().replace(old, new))


def test_book_is_built_once_and_follows_its_flow(monkeypatch, tmp_path_factory):
    monkeypatch.delenv("CRITANGLE_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    files = {
        "SConstruct": TOP,
        "book/one/SConstruct": FLOW,
        "book/one/steps.py": STEPS,
        "book/one/factor.py": "FACTOR = 2",
        "book/one/paper.typ": TEXT,
        "book/records/SConstruct": "data_folder()",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        Path(name).write_text(text)
    shutil.copy(ROOT / "book/cover.typ", "book")
    page = Path("book/one/paper.html")

    assert "book/records is left out" in scons("-j2 book")
    assert "The angle is 27.95 and twice the other 60." in page.read_text()
    assert "From \N{MINUS SIGN}1.0 to 2.3." in page.read_text()
    assert re.search(r"References.*Snell \(1621\).*Descartes", page.read_text(), re.DOTALL)
    assert "<table" in page.read_text() and "<img" in page.read_text()
    assert 'href="one/paper.html"' in Path("book/index.html").read_text()
    for pdf in ("book.pdf", "one/paper.pdf", "one/Fig/other.pdf"):
        assert Path("book", pdf).read_bytes().startswith(b"%PDF")
    assert not re.search("sfcrit|script|typst|bind", scons("book"))

    assert "locked.csv is missing" in scons("test", status=2)
    scons("-C book/one lock")
    assert "match locked.csv" in scons("test")

    edit("book/one/SConstruct", "3200", "3000")
    redone = scons("book")
    assert redone.count("sfcrit") == 1 and "script" not in redone and "bind" in redone
    assert "The angle is 30.00" in page.read_text()

    edit("book/one/factor.py", "2", "2.5")
    faults = scons("test", status=2)
    assert "exact.angle_pp[0] is 30, locked at 27.95" in faults
    assert "double.angle[0] is 75, locked at 60" in faults

    scons("-c book")
    left = {str(path) for path in Path().rglob("[!.]*.*") if "__pycache__" not in path.parts}
    assert left == {name for name in files if "." in name} | {
        "book/cover.typ",
        "book/one/locked.csv",
    }


@pytest.mark.parametrize(
    ("values", "tolerance", "fault"),
    [
        ([10.04, None], 0.05, None),
        ([10.06, None], 0.05, "t.a[0] is 10.06"),
        ([10.19, None], "2%", None),
        ([10.21, None], "2%", "t.a[0] is 10.21"),
        ([None, None], 1e9, "t.a[0] is nan"),
        ([10.0, 1.0], 1e9, "t.a[1] is 1"),
        ([10.0], 1, "t.a[1] is locked, but"),
        ([10.0, None, 3.0], 1, "t.a[2] has no locked value"),
    ],
)
def test_departures_from_the_locked_values(values, tolerance, fault):
    path, tolerances = Path("locked.csv"), {"t": {"a": tolerance}}
    locks.write_locks({"t": {"a": [10.0, None]}}, tolerances, path)
    faults = locks.departures({"t": {"a": values}}, tolerances, path)
    assert [text[: len(fault or "")] for text in faults] == ([fault] if fault else [])


def test_a_chapter_that_locks_nothing_fails():
    results, path = {"t": {"a": [1.0]}}, Path("locked.csv")
    locks.write_locks(results, {"t": {}}, path)
    assert "nothing is tested" in locks.departures(results, {"t": {}}, path)[0]
    with pytest.raises(InputError, match="no column b"):
        locks.departures(results, {"t": {"b": 1}}, path)
