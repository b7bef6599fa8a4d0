"""Accuracy of `method=headwave`: python tests/bench/bench_headwave.py [REFRAPY PYREFRA]

First on random modelled grounds, then on noise draws of one shot. Given checkouts of
viictorjs/Refrapy and HZeyen/PyRefra, also against two-layer fits to their authors' picks.
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[2] / "book" / "field"))

from authors import two_layers

from critangle import Target
from critangle.picking.headwave import pick_headwave
from linedata import pyrefra_line, refrapy_line
from refraction import random_ground, ray_shot, spoiled
from support import noisy

SEEDS = range(3000, 3045)
CONDITIONS = {
    "clean": lambda gather, seed: gather,
    "SNR 20": lambda gather, seed: noisy(gather, seed, 20),
    "SNR 2": lambda gather, seed: noisy(gather, seed, 2),
    "SNR 100, bad channels": lambda gather, seed: spoiled(noisy(gather, seed, 100), seed),
}


def report(name, cases):
    """`cases` are (gather, mode, true angle), each of flat ground or of a flat fit."""
    begun = time.process_time()
    picks = [
        (pick_headwave(gather, Target(mode=mode, dip=0)), angle) for gather, mode, angle in cases
    ]
    seconds = (time.process_time() - begun) / len(picks)
    found = [(pick, angle) for pick, angle in picks if pick.found]
    errors = np.array([abs(pick.angle / angle - 1) for pick, angle in found])
    scores = np.array([abs(pick.angle - angle) / pick.angle_sd for pick, angle in found])
    silent = np.array([not pick.message for pick, _ in found])
    print(
        f"{name:32} found {len(found)}/{len(picks)}, median error {np.median(errors):.1%}, "
        f"within 15% {(errors < 0.15).sum()}, within 2 sd {(scores < 2).sum()}, "
        f"median error/sd {np.median(scores):.2f}, "
        f"past 15% and 3 sd with no warning {(silent & (errors > 0.15) & (scores > 3)).sum()}, "
        f"{seconds:.2f} s each"
    )


def field_cases(gathers, mode, picks):
    """The shots that are within 10 m of a geophone; the others have no direct wave."""
    for gather in gathers:
        own = picks.select(np.abs(picks["sx"] - gather.source[0]) < 0.3)
        if np.abs(gather.offsets).min() < 10:
            yield gather, mode, two_layers(own["gx"] - own["sx"], own["time"])["angle"]


def main():
    grounds = [random_ground(seed) for seed in SEEDS]
    for name, spoil in CONDITIONS.items():
        cases = [(spoil(g, seed), *rest) for seed, (g, *rest) in zip(SEEDS, grounds, strict=True)]
        report(f"P, {name}", [case for case in cases if case[1] == "pp"])
        report(f"SH, {name}", [case for case in cases if case[1] == "sh"])
    angle = np.degrees(np.arcsin(500 / 1800))
    for snr in (4, 2):
        report(f"rays, SNR {snr}", [(noisy(ray_shot(), s, snr), "pp", angle) for s in SEEDS[:20]])
    if len(sys.argv) > 2:
        for folder in sorted(Path(sys.argv[1]).glob("sample data/field_example_*")):
            report(f"Refrapy {folder.name}", list(field_cases(*refrapy_line(folder))))
        report("PyRefra", list(field_cases(*pyrefra_line(Path(sys.argv[2], "Example")))))


if __name__ == "__main__":
    main()
