"""How like the nearest trace a stack to 60° is, with and without sfpostcrit, at SNR 2."""

import sys
from pathlib import Path

import numpy as np

from critangle import Acquisition, Layers, Table, postcrit, reflectivity
from critangle.io.datasets import load
from critangle.processing.noise import add_noise

sys.path.insert(0, str(Path(__file__).parents[1]))
from stacks import stack_correlation
from support import shared


def cases():
    """Name, clean gather, layers, mode, v1 and v2, and the pulse's delay and frequency."""
    for vs in (100, 120, 140):
        layers = Layers.of(thickness=6, vp=600, vs=[vs, 200], rho=2000)
        (gather,) = load(shared(f"synthetic/sh{vs}.rsf"))
        yield (
            f"SH, {vs} over 200 m/s, finite differences",
            gather,
            layers,
            "sh",
            (vs, 200),
            0.025,
            60,
        )
    for depth, vp, vs, freq in (
        (15, (600, 1800), (200, 400), 120),
        (60, (1500, 3200), (700, 1700), 90),
    ):
        layers = Layers.of(thickness=depth, vp=vp, vs=vs, rho=[1900, 2400])
        (gather,) = reflectivity(
            layers, Acquisition(free=False), depth / 15 * np.arange(1, 61), nt=250, dt=0.12 / freq,
            freq=freq, delay=1.5 / freq, direct=False,
        )  # fmt: skip
        yield (
            f"PP, {vp[0]} over {vp[1]} m/s, `sfreflectivity`",
            gather,
            layers,
            "pp",
            vp,
            1.5 / freq,
            freq,
        )


print("| gather | as recorded | muted | `layers=` | true `v1 v2 depth` | rough pick |")
print("|---|---|---|---|---|---|")
for name, clean, layers, mode, (v1, v2), delay, freq in cases():
    depth, found = layers.thickness[0], []
    for seed in range(5):
        gather = add_noise(clean, 2, seed)
        picks = (
            Table.of({"v1": share * v1, "v2": v2, "depth": share * depth}, {"mode": mode})
            for share in (1, 0.95)
        )
        treated = [
            gather,
            *(postcrit(gather, layers=layers, mode=mode, action=a) for a in ("mute", "phase")),
            *(postcrit(gather, pick) for pick in picks),
        ]
        found.append([stack_correlation(g, clean, 2 * depth, v1, delay, 1 / freq) for g in treated])
    cells = (f"{np.mean(column):.2f} ({min(column):.2f})" for column in zip(*found, strict=True))
    print(f"| {name} | {' | '.join(cells)} |")
