"""Accuracy of the waveform pick and of its deviation: python tests/bench/bench_waveform.py [draws]

First the finite-difference SH gathers of the reference data, then random modelled interfaces.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from critangle import Acquisition, Event, Target
from critangle.picking.waveform import pick_waveform
from interfaces import shot
from support import load_gathers, noisy, shared

RANDOM = {
    "sh": ("sh", {}), "pp": ("pp", {}), "pp, free surface": ("pp", {"free": True}),
    "pp, overburden": ("pp", {"buried": True}), "ss": ("ss", {}), "ps": ("ps", {}),
    "sp": ("sp", {}),
}  # fmt: skip


def measure(name, seed, with_noise):
    if name in RANDOM:
        gather, target, truth = shot(RANDOM[name][0], seed, **RANDOM[name][1])
    else:
        (gather,), v1 = load_gathers(shared(f"synthetic/{name}.rsf")), int(name[2:])
        line = Acquisition("fy", "t", free=False, dim=2)
        target = Target(Event(12.6 / v1, 0.95 * v1), "sh", line)
        truth = math.degrees(math.asin(v1 / 200))
    start = time.process_time()
    pick = pick_waveform(noisy(gather, seed) if with_noise else gather, target)
    return pick.angle - truth, pick.angle_sd, time.process_time() - start


def report(pool, name, count, with_noise):
    results = np.array(list(pool.map(measure, [name] * count, range(count), [with_noise] * count)))
    miss, deviation, cost = np.abs(results[np.isfinite(results[:, 0])]).T
    found = f"{name:17} {'SNR 2' if with_noise else 'clean'} {len(miss):3}/{count:<3}"
    if not len(miss):
        return print(found, flush=True)
    print(
        f"{found} {np.median(miss):7.3f} {miss.max():7.3f} {np.median(deviation):7.3f}"
        f" {np.mean(miss < 2 * deviation):9.0%} {np.median(miss / deviation) / 0.6745:7.2f}"
        f" {np.median(cost):6.1f}",
        flush=True,
    )


if __name__ == "__main__":
    draws = int(sys.argv[1]) if sys.argv[1:] else 60
    print(f"{'degrees':23}   found  median   worst      sd within 2 sd miss/sd  CPU s")
    with ProcessPoolExecutor() as pool:
        for name in ("sh100", "sh120", "sh140", *RANDOM):
            report(pool, name, draws // 6 if name in RANDOM else 1, False)
            report(pool, name, draws // 3 if name in RANDOM else draws, True)
