"""Whole processes against the release: python tests/bench/bench_speed.py [RELEASE_BIN]

Without an argument the release is checked out and installed in a temporary folder. Each command
runs once to fill the kernel cache, and then its least time of three is taken. Run it alone.
"""

import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from critangle.io.datasets import save
from critangle.io.layertables import read_layers
from support import ROOT, shared

RELEASE = "2448053"
LONG = 8.0  # s; a command that takes longer is timed only once


def install_release(folder):
    source, venv = folder / "source", folder / "venv"
    subprocess.run(["git", "clone", "-q", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", RELEASE], check=True)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([venv / "bin/pip", "install", "-q", source], check=True)
    return venv / "bin"


def cases(folder):
    def ground(name):
        path = shared(f"grounds/{name}.rsf")
        return path, "sfcritpick " + re.search(rb'pick="([^"]*)"', path.read_bytes())[1].decode()

    layers = read_layers(shared("synthetic/table1_explosion.csv"))
    wrong = [1.1, 0.9, 1.1, 0.9]
    start = layers.with_columns(
        vp=layers.vp * wrong, vs=layers.vs * wrong, thickness=layers.thickness * wrong[::-1]
    )
    save(start.table(), folder / "start.csv")
    return {
        "sh120": (shared("synthetic/sh120.rsf"), "sfcritpick mode=sh dim=2 free=n t0=0.105 v=114"),
        "land_flat": ground("land_flat"),
        "deep_logged": ground("deep_logged"),
        "m4_z": (shared("synthetic/m4_z.rsf"), "sfcritpick t0=0.97 v=2050 delay=0.06 free=n"),
        "table1": (
            shared("synthetic/table1_explosion_z.rsf"),
            "sflayerfit layers=start.csv zs=0.5",
        ),
    }


def measure(programs, path, command, folder):
    """Seconds, and the most memory of one process in MB."""
    name, *words = command.split()
    runs = []
    while len(runs) < 4 and not (runs and runs[-1][0] > LONG):
        with open(path, "rb") as data:
            began = time.perf_counter()
            child = subprocess.Popen(
                [programs / name, *words], stdin=data, stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL, cwd=folder,
            )  # fmt: skip
            _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, command
        runs.append((time.perf_counter() - began, usage.ru_maxrss / 1024))
    return min(runs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = Path(sys.argv[1]) if sys.argv[1:] else install_release(folder)
        compileall.compile_dir(ROOT / "user", quiet=1)  # as pip has done for the release
        print(f"{'':12} {'release, s':>10} {'now, s':>7} {'ratio':>6} {'MB':>5}")
        for case, (path, command) in cases(folder).items():
            then, _ = measure(release, path, command, folder)
            now, memory = measure(Path(sys.executable).parent, path, command, folder)
            print(f"{case:12} {then:10.2f} {now:7.2f} {then / now:6.1f} {memory:5.0f}", flush=True)
