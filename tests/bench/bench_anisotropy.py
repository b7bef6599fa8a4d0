"""Errors of sfcritpick | sfanisoinv: python tests/bench/bench_anisotropy.py [noise draws]"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from azimuthal import MODELS, TARGET, UNKNOWNS, errors, half_space, shoot
from critangle import Caution, Table, anisoinv, critangle, critpick
from support import noisy


def orthorhombic(draws):
    """Ten lines from 0° to 90°. Draw 0 is clean, and the others are at SNR 2."""
    scores = []
    for number, (name, layers) in enumerate(MODELS.items()):
        gathers = shoot(layers, range(0, 100, 10))
        for draw in range(draws + 1):
            snr, start = 2 if draw else np.inf, time.process_time()
            recorded = [noisy(g, (number, draw, i), snr) for i, g in enumerate(gathers)]
            found = anisoinv(critpick(recorded, TARGET), 2100, layers.vp[1])
            pairs = [(miss, found[f"{k}_sd"][0]) for k, miss in errors(found, layers).items()]
            cells = (f"{miss:+.4f} ± {sd:.4f}" for miss, sd in pairs)
            seconds = time.process_time() - start
            print(f"{name:20} SNR {snr:3}", *cells, f"{seconds:.0f} s", sep="  ", flush=True)
            scores += [abs(miss / sd) for miss, sd in pairs if draw and np.isfinite(sd)]
    print(f"at SNR 2, {np.sum(np.less(scores, 2))} of {len(scores)} lie within two deviations")


def vti_bias(count):
    """What the pick's isotropic target costs where azimuth plays no part."""
    random, misses = np.random.default_rng(5), []
    for _ in range(count):
        vp, ratio, rho, eps, delta = random.uniform(
            [2600, 1.65, 2200, -0.1, -0.1], [3300, 2.3, 2700, 0.25, 0.15]
        )
        layers = half_space(vp, vp / ratio, rho, eps=eps, delta=delta)
        angles = critpick(shoot(layers, [0]), TARGET)["angle"], critangle(layers)["angle_pp"]
        misses.append(np.divide(*np.sin(np.radians(angles))) - 1)
    rms, worst = np.sqrt(np.mean(np.square(misses))), np.abs(misses).max()
    print(f"slowness over {count} clean VTI targets: RMS error {rms:.2%}, worst {worst:.2%}")


def one_bad_sector(count, sd):
    """Six exact slownesses with relative noise `sd`, of which one is also 3-12% off."""
    random, azimuths, misses = np.random.default_rng(2026), np.arange(0.0, 180, 30), []
    for _ in range(count):
        eps1, deps, delta3, axis = random.uniform([0, 0.05, -0.2, 0], [0.1, 0.12, 0.05, 180])
        layers = half_space(eps1=eps1, eps2=eps1 + deps, delta3=delta3, azimuth=axis)
        slowness = critangle(layers, azimuths)["slowness"] * random.normal(1, sd, 6)
        slowness[random.integers(6)] *= 1 + random.choice([-1, 1]) * random.uniform(0.03, 0.12)
        picks = Table.of({"azimuth": azimuths, "slowness": slowness, "slowness_sd": sd * slowness})
        found = anisoinv(picks, vp2=2800)
        misses.append(abs(errors(found, layers)["azimuth"]) / np.array([1, found["azimuth_sd"][0]]))
    degrees, scores = np.transpose(misses)
    print(
        f"one bad sector, noise {sd:.2%}: {np.isfinite(degrees).sum()} of {count} have a strike, "
        f"{np.sum(degrees < 5)} within 5°, {np.sum(scores < 2)} within two deviations; "
        f"worst {np.nanmax(degrees):.1f}°"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", Caution)
    print("errors of", ", ".join(UNKNOWNS), "and CPU time")
    orthorhombic(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
    vti_bias(12)
    one_bad_sector(50, 0.0005)
    one_bad_sector(50, 0.002)
