"""What many tests need: reference data, a shell, files and noise."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from critangle.io.gathers import GatherStream, offset_layout
from critangle.io.header import Axis, Header
from critangle.io.publicrecords import records_folder
from critangle.io.reader import Reader
from critangle.io.writer import describe, write_packed
from critangle.processing.noise import add_noise

ROOT = Path(__file__).resolve().parents[1]


def shared(name):
    """A file of the reference data, or a skip where they are absent."""
    for folder in filter(None, (records_folder(), ROOT.parent / "shared" / "data")):
        if (folder / name).exists():
            return folder / name
    public = name.startswith(("field", "masw", "lines/refrapy", "lines/shear"))
    cure = "scons fetch gets it" if public else "CRITANGLE_DATA names the reference data"
    pytest.skip(f"{name} is absent; {cure}")


def shell(command):
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], capture_output=True, stdin=subprocess.DEVNULL
    )


def run(command):
    """Run a pipeline that must succeed; returns what it said on standard error."""
    done = shell(command)
    assert done.returncode == 0, done.stderr.decode()
    return done.stderr.decode()


def refusal(command):
    """Run a program that must fail with one line and no output; returns the line."""
    done = shell(command)
    lines = done.stderr.decode().splitlines()
    assert (done.returncode, len(lines), done.stdout) == (1, 1, b""), done.stderr.decode()
    return lines[0]


def load_gathers(path):
    with Reader.open(path) as reader:
        return list(GatherStream(reader))


def save_gathers(path, *gathers):
    """Gathers of one geometry as a packed RSF file; azimuths must be evenly spaced."""
    first = gathers[0]
    offset, values = offset_layout(first.offsets)
    third = Axis(len(gathers), 1, 1, "Shot")
    if np.isfinite(first.azimuth):
        step = gathers[1].azimuth - first.azimuth if len(gathers) > 1 else 1
        third = Axis(len(gathers), first.azimuth, step, "Azimuth", "deg")
    axes = [Axis(first.nt, first.start, first.dt, "Time", "s"), offset, third]
    with open(path, "wb") as file:
        write_packed(file, describe("test", axes, values, Header()), (g.data for g in gathers))


def noisy(gather, seed, snr=2.0):
    return add_noise(gather, snr, seed)


def trace_error(data, truth):
    """The worst trace's relative RMS error; weak traces count against 1/1000 of the strongest."""
    size = np.linalg.norm(np.asarray(truth, float), axis=-1)
    return (np.linalg.norm(data - truth, axis=-1) / np.maximum(size, 1e-3 * size.max())).max()
