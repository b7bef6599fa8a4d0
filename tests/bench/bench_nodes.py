"""Time and memory of `sfshotread` by the number of nodes: python tests/bench/bench_nodes.py

Each node has a hydrophone and a geophone, and 690 shots of 650 samples: 3.9 MB of SEG-Y. Time
should grow as the nodes do, and memory only by the trace headers.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SHOTS, SAMPLES = 690, 650
FIELDS = {"record": 8, "kind": 28, "sx": 72, "sy": 76, "gx": 80, "gy": 84, "count": 114}


def write(path, nodes):
    kinds = [">i2" if name in ("kind", "count") else ">i4" for name in FIELDS]
    layout = {"names": list(FIELDS), "formats": kinds, "offsets": list(FIELDS.values())}
    traces = np.zeros(2 * SHOTS, np.dtype(layout | {"itemsize": 240 + 4 * SAMPLES}))
    line, step = np.divmod(np.arange(2 * SHOTS) % SHOTS, 115)
    away = (100 + 40 * step) * np.exp(1j * np.radians(30 * line))
    traces["kind"], traces["count"] = np.repeat([11, 12], SHOTS), SAMPLES
    with open(path, "wb") as file:
        file.write(bytes(3216) + np.array([4000, 0, SAMPLES, 0, 5], ">i2").tobytes() + bytes(374))
        for node in range(nodes):
            traces["record"] = 1000 * node + np.arange(2 * SHOTS) % SHOTS
            traces["gx"], traces["gy"] = 478_000 + 401 * node, 6_512_000 + 299 * node
            traces["sx"], traces["sy"] = traces["gx"] + away.real, traces["gy"] + away.imag
            file.write(traces.tobytes())


def measure(path):
    """Seconds and peak MB."""
    command = [Path(sys.executable).with_name("sfshotread"), f"file={path}", "comp=p"]
    begun = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - begun, megabytes


if __name__ == "__main__":
    for count in (3, 30, 300):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, "nodes.sgy"), count)
            print("{:4} nodes: {:5.1f} s, {:4.0f} MB".format(count, *measure(path)))
