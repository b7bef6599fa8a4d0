"""`layerfit` with no start: its accuracy and its cost.

    python tests/bench/bench_hammer.py                 the records that scons fetch gets
    python tests/bench/bench_hammer.py --soils 12      random soils, spreads and wavelets

Times are CPU seconds in one process, with the kernels compiled.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from critangle import Acquisition, Layers, layerfit, shotread
from critangle.processing.noise import add_noise
from soils import CYCLE, modal_velocities, random_survey
from support import shared

TRUTHS = {
    "benchmark0.su": Layers.of(thickness=[1], vp=[200, 400], vs=[100, 200], rho=1800),
    "benchmark1.su": Layers.of(
        thickness=[2, 4, 8], vp=[360, 1000, 1400, 1400], vs=[80, 120, 180, 360], rho=1800
    ),
}


def timed(gather, *arguments, **choices):
    started = time.process_time()
    return layerfit(gather, *arguments, **choices), time.process_time() - started


def report(name, gather, how, truth=None, **choices):
    fit, seconds = timed(gather, None, how, **choices)
    table, error = fit.table, ""
    if truth:
        middles = truth.tops + np.r_[truth.thickness[:-1] / 2, 0.2 * truth.tops[-1]]
        vs, sd = at_depths(fit, middles)
        worst, score = np.abs(vs / truth.vs - 1).max(), (np.abs(vs - truth.vs) / sd).max()
        error = f" of {len(truth)}, worst Vs {worst:.1%} or {score:.1f} sd"
    print(
        f"{name:15} {fit.verdict}, {len(table)} layers{error}; Vs to {table['depth_vs'][0]:.0f} m;"
        f" vs30 {table['vs30'][0]:.0f} +- {table['vs30_sd'][0]:.0f};"
        f" {seconds:.1f} s",
        flush=True,
    )
    return fit


def at_depths(fit, depths):
    rows = np.searchsorted(fit.layers.tops, depths) - 1
    return fit.table["vs"][rows], fit.table["vs_sd"][rows]


def records():
    def fitted(name, **geometry):
        (gather,) = shotread(shared(f"masw/{name}"), **geometry)
        return report(name, gather, Acquisition("fz"), TRUTHS.get(name))

    for name in TRUTHS:
        fitted(name)
    fit = fitted("oysand_10m.dat", ox=10, dx=2, dt=0.001)
    curve = np.loadtxt(shared("masw/oysand_dispersion.txt"), skiprows=1)
    wavelengths, theirs = curve[::-1].T[:2]
    error = np.abs(modal_velocities(fit.layers, theirs / wavelengths) / theirs - 1).max()
    print(f"  its Rayleigh curve is within {error:.1%} of its authors'")
    blows = [fitted(f"wghs_{n}.dat") for n in range(6, 11)]
    cells = {"vs30": ("vs30", 0), "top Vs": ("vs", 0), "last Vs": ("vs", -1)}
    for label, (name, row) in (cells | {"last base": ("depth", -2)}).items():
        values, sd = (np.array([b.table[n][row] for b in blows]) for n in (name, f"{name}_sd"))
        apart = np.abs(values[:, None] - values) / np.hypot(sd[:, None], sd)
        print(f"  {label} {values.round(1)} +- {sd.round(1)}: at most {apart.max():.1f} sd apart")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--soils", type=int, help="this many random soils instead")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--snr", type=float, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if not args.soils:
        return records()
    for seed in range(args.first, args.first + args.soils):
        gather, truth, how = random_survey(seed)
        noisy = add_noise(gather, args.snr, seed)
        report(f"{seed} {how.source} {how.comp}", noisy, how, truth, fref=CYCLE / gather.dt)


if __name__ == "__main__":
    main()
