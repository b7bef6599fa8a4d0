"""Time and memory of `sfdispimage` by channel count: python tests/bench/bench_dispimage.py

Memory should grow no faster than the channels.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# In a process of its own: a child's peak memory starts from that of its parent.
WRITE = """
import numpy as np, critangle as ca
x = 5 + 0.1 * np.arange({})
a = (np.pi * 25 * (0.001 * np.arange(2500) - 0.1 - x[:, None] / 200)) ** 2
noise = 0.1 * np.random.default_rng(0).normal(size=a.shape)
ca.save(ca.Gather((1 - 2 * a) * np.exp(-a) + noise, 0.001, x), "fibre.rsf")
"""


def measure(count, folder):
    """Seconds and peak MB, for a plane wave on `count` channels of 2500 samples."""
    subprocess.run([sys.executable, "-c", WRITE.format(count)], cwd=folder, check=True)
    program = Path(sys.executable).with_name("sfdispimage")
    begun = time.perf_counter()
    process = subprocess.Popen(f"{program} < fibre.rsf out=stdout > a.rsf", shell=True, cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - begun, megabytes


if __name__ == "__main__":
    for count in (1000, 4000):
        with tempfile.TemporaryDirectory() as folder:
            print("{:5} channels: {:5.1f} s, {:4.0f} MB".format(count, *measure(count, folder)))
