"""What many tests need: reference data, a shell, files and noise."""

import os
import subprocess
import sys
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
    """A modelled record in tests/data or a public one, or a skip if that has not been fetched."""
    folders = ROOT / "tests" / "data", records_folder(), ROOT.parent / "shared" / "data"
    for folder in filter(None, folders):
        if (folder / name).exists():
            return folder / name
    message = f"the public record {name} is absent; scons fetch gets it"
    if "PYTEST_CURRENT_TEST" not in os.environ:
        sys.exit(message)  # a benchmark
    pytest.skip(message)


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


def header_of(path):
    with Reader.open(path) as reader:
        return reader.header.values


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
