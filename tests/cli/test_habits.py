"""What Madagascar's users and its parallel drivers expect of any program."""

import os
import signal
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from critangle import Gather
from critangle.cli.manual import Manual, sources
from critangle.io.datasets import save
from critangle.io.reader import Reader
from critangle.media.layers import COLUMNS
from support import refusal, run, shell

ROCK = "thickness=10 vp=1000,2000 vs=500,900 rho=2000,2400"


def test_a_dry_run_writes_the_header_and_nothing_else():
    save([Gather(np.eye(6, 40), 0.002, np.arange(6))] * 3, "a.rsf")
    run("sffkmute < a.rsf vmax=200 --dryrun=y > b.rsf")
    with Reader.open("b.rsf") as reader:
        assert reader.header.shape == (3, 6, 40)
        assert Path(reader.header.values["in"]).stat().st_size == 0
    run(f"sfreflcoef {ROCK} na=5 csv=r.csv --dryrun=y > r.rsf")
    assert "n2=5" in Path("r.rsf").read_text() and not Path("r.csv").exists()


def test_verb_says_what_is_written():
    assert "by 5 (Angle)" in run(f"sfreflcoef {ROCK} na=5 verb=y > r.rsf")
    assert run(f"sfreflcoef {ROCK} na=5 verb=n > r.rsf") == ""


@pytest.mark.parametrize("name", sources())
def test_the_shared_parameters_are_declared_where_they_apply(name):
    keys = Manual.of(sources()[name]).keys
    assert {"verb", "--dryrun"} <= keys
    assert ("layers" in keys) == (set(COLUMNS) <= keys)
    if name in ("sffkmute", "sfcritpick", "sflayerfit", "sfcritplot", "sfpostcrit", "sfdispimage"):
        assert {"half", "head"} <= keys


def test_ctrl_c_during_the_imports_is_one_line(tmp_path):
    (tmp_path / "numpy.py").write_text(
        "import time\nprint('importing', flush=True)\ntime.sleep(60)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        ["sfeventrms", "t0=1"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == b"sfeventrms: interrupted; run it again for a result\n"
    assert process.returncode == 130


def test_a_figure_named_vpl_is_vplot():
    run(f"sfreflcoef {ROCK} na=5 > r.rsf && sfcritplot < r.rsf width=4 height=3 > r.vpl")
    raw, place = Path("r.vpl").read_bytes(), 3
    assert raw[:place] == b"Sse"
    while raw[place : place + 1] == b"C":
        place += 9
    command, *_, right, top, columns, rows = struct.unpack_from("<c8h", raw, place)
    assert (command, right, top, columns, rows) == (b"R", 8192, 6144, 600, 450)
    assert len(raw) == place + 17 + rows * (6 + columns)
    assert b"suffix='.png'" in shell("sfcritplot < r.rsf format=png > r.vpl").stderr


def test_sizes_past_the_limits_are_refused_before_anything_is_allocated():
    Path("big.rsf").write_text("n1=9000 n2=9000 d1=0.001 d2=1 unit2=m in=big.bin")
    with open("big.bin", "wb") as sparse:
        sparse.truncate(4 * 9000**2)
    small = "ulimit -v 600000; OPENBLAS_NUM_THREADS=1"
    assert "F-K plane" in refusal(f"{small} sffkmute < big.rsf vmax=100")
    for size in ("nt=200000 nx=400", "nt=20000 nx=4 thickness=9000*1 vp=1000 vs=100 rho=2000"):
        assert "plane waves" in refusal(
            f"{small} sfreflectivity {ROCK} dx=1 dt=0.001 freq=150 {size}"
        )
