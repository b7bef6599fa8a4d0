"""The top SConstruct, from the checkout and from an installation."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from critangle.io.datasets import load, save
from support import ROOT, run, shell

CRITICAL = np.degrees(np.arcsin(1500 / 2300))


@pytest.fixture(autouse=True)
def flow(scratch):
    shutil.copy(ROOT / "SConstruct", ".")


def job(*arguments, scons="scons"):
    """What was run, and the printed table as the words of each method's first row."""
    run(f"{scons} -Q {shlex.join(arguments)} > log.txt")
    steps, _, report = Path("log.txt").read_text().partition("\nmethod ")
    rows = report.partition("\n\n")[0].splitlines()[1:]
    return steps, {row.split()[0]: row.split()[1:] for row in reversed(rows)}


def test_the_example_goes_through_segy_to_a_table_and_a_figure():
    steps, table = job()
    assert "sfshotread file=example.sgy" in steps
    assert list(table)[::-1] == ["waveform", "headwave", "truth"]
    assert float(table["truth"][1]) == pytest.approx(CRITICAL, abs=0.005)
    assert float(table["waveform"][1]) == pytest.approx(CRITICAL, abs=0.3)
    picks = load("picks.csv")
    assert "all=y" in steps and picks["depth"] == pytest.approx([40, 85], rel=0.02)
    assert picks["v2"] == pytest.approx([2300, 3300], rel=0.02) and not picks["warning"].any()
    assert Path("Fig/picks.png").read_bytes().startswith(b"\x89PNG")
    assert job() == ("", table)
    steps, table = job("method=residual")
    assert "sffkmute" in steps and table["residual"][-3:] == ["warning:", "late", "method"]


def model(path, v2):
    run(
        f"sfreflectivity thickness=6 vp=600,{v2} vs=300,900 rho=1800,2200 free=n zs=1 "
        "nt=300 dt=0.0005 nx=24 dx=2 freq=90 delay=0.015 > model.rsf"
    )
    save(load("model.rsf"), path)


def test_a_record_of_any_name_is_picked_and_picked_again_when_it_changes():
    record = 'line 1 | $(touch ran) `touch ran` && it\'s "Süd".sgy'
    for v2 in (1800, 2400):
        model(record, v2)
        assert float(job(f"data={record}")[1]["headwave"][5]) == pytest.approx(v2, rel=0.05)
    assert not Path("ran").exists()
    assert float(job("data=model.rsf")[1]["headwave"][5]) == pytest.approx(2400, rel=0.05)


def test_a_missing_record_stops_the_flow():
    done = shell("scons -Q data=absent.sgy")
    assert done.returncode and b"absent.sgy" in done.stderr and b"Traceback" not in done.stderr
    assert not Path("picks.csv").exists()


def test_a_wheel_from_the_git_url_runs_without_writing_to_its_installation():
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is no git checkout")
    pip = f"{sys.executable} -m pip -q --disable-pip-version-check"
    built = shell(f"{pip} wheel --no-deps --retries 0 git+{ROOT.as_uri()}")
    if b"satisfies the requirement setuptools" in built.stderr:
        pytest.skip("building a wheel needs a package index")
    assert built.returncode == 0, built.stderr.decode()
    run(f"{sys.executable} -m venv --without-pip env")
    run(f"{pip} --python env/bin/python install --no-deps critangle-*.whl")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": os.path.abspath("env")}))
    (packages / "borrowed.pth").write_text(
        "\n".join(p for p in sys.path if p.endswith("-packages"))
    )
    assert all((packages / "critangle" / name).exists() for name in ("book/book.typ", "py.typed"))
    Path("SConstruct").unlink()
    run("env/bin/python -m critangle example .")

    def state():
        return {path: path.stat().st_mtime_ns for path in packages.rglob("*")}

    before = state()
    scons = f"XDG_CACHE_HOME={Path.cwd()}/cache env/bin/python -m SCons"
    assert float(job("method=waveform", scons=scons)[1]["waveform"][1]) == pytest.approx(
        CRITICAL, abs=0.3
    )
    assert state() == before
    assert any(path.is_file() for path in Path("cache").rglob("*"))
