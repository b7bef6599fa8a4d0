"""The waveform pick on real ground: python tests/bench/bench_grounds.py [PART ...] [--seed N]

The parts are the reference `grounds` with their blemishes, `lines` fitted jointly, `azimuths`, the
`marine` record, and `other` grounds that are drawn at random. By default all are run.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
import scoring
from blemishes import BLEMISHES, dominant_period
from critangle import load, save
from critangle.picking.methods import pick_one
from support import header_of, run, shared

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def report(scores):
    kept = []
    for score in scores:
        print(score, flush=True)
        kept.append(score)
    print(scoring.summary(kept))


def reference_scores(seed):
    """Each reference gather as it is, and the flat ones also after each blemish."""
    for path in sorted(shared("grounds").glob("*.rsf")):
        header, (clean,) = header_of(path), load(path)
        gathers = {path.stem: clean}
        for name, blemish in BLEMISHES.items() if path.stem.endswith("_flat") else ():
            random = np.random.default_rng(seed)
            gathers[f"{path.stem}+{name}"] = blemish(clean, dominant_period(clean), random)
        for name, gather in gathers.items():
            save(gather, "gather.rsf")
            run(f"sfcritpick < gather.rsf {header['pick']} > picks.rsf")
            truth = float(header["true_v2"]), float(header["true_angle"])
            yield scoring.at_one_interface(name, scoring.rows_of(load("picks.rsf"))[0], *truth)


def drawn_scores(seed):
    from finitedifferences import FAULTS, uneven_shot

    kinds = [["dip"], ["rough"], ["rough"], ["patchy"], ["gradient"], ["skin"], ["compacting"]]
    for sea in (False, True):
        for number, faults in enumerate([*kinds[: -1 if sea else None], *[FAULTS] * 3]):
            gather, target, *truth = uneven_shot(sea, faults, 100 * seed + number)
            name = f"{'sea' if sea else 'land'} {faults[0] if len(faults) == 1 else 'everything'}"
            yield scoring.at_one_interface(name, pick_one(gather, target).row(), *truth)


def grounds(seed):
    report(reference_scores(seed))


def other(seed):
    report(drawn_scores(seed))


def lines(_):
    for name, joint in (("land_line", 2), ("sea_line", 4)):
        truth = json.loads(shared(f"grounds/{name}.json").read_text())
        record = shared(f"grounds/{name}.sgy")
        run(f"sfshotread file={record} | sfcritpick {truth['pick']} joint={joint} > picks.rsf")
        table = load("picks.rsf")
        v2, sd = (
            100 * table["v2"][0] / truth["true_v2"] - 100,
            100 * table["v2_sd"][0] / truth["true_v2"],
        )
        dip = table["dip"][0] - truth["true_dip"]
        print(f"{name}: v2 {v2:+.2f} ±{sd:.2f}%, dip {dip:+.2f} ±{table['dip_sd'][0]:.2f}")


def azimuths(_):
    for name in ("plain", "tilted", "covered"):
        path = shared(f"azimuths/{name}.rsf")
        keys = header_of(path)
        run(f"sfcritpick < {path} {keys['pick']} | sfanisoinv vp2={keys['vp2']} > fit.rsf")
        table = load("fit.rsf")
        truths = {"deps": "deps", "azimuth": "axis", "dip": "dip", "dip_azimuth": "dip_azimuth"}
        print(name, *(
            f"{key} {table[key][0]:.3f} ±{table[f'{key}_sd'][0]:.3f} ({keys[f'true_{true}']})"
            for key, true in truths.items()
        ), sep="  ")  # fmt: skip


def marine(_):
    record = shared("field/viking_small.segy")
    print(run(f"sfshotread file={record} | sfcritpick t0=0.468 v=1480 comp=p > picks.rsf"))
    for name in ("angle", "angle_sd", "v2", "depth", "bed", "missed"):
        print(f"{name:9}", *(f"{value:8.4g}" for value in load("picks.rsf")[name]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (grounds, lines, azimuths, marine, other)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["DATAPATH"] = "./"
        for part in arguments.parts:
            parts[part](arguments.seed)
