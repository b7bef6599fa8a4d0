"""The waveform pick on real ground: python tests/bench/bench_grounds.py [PART ...] [--seed N]

The parts are the reference `grounds` with their blemishes, `lines` fitted jointly, `azimuths`, the
`marine` record, and `other` grounds that are drawn at random. By default all are run.
"""

import argparse
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from critangle import load
from critangle.picking.waveform import pick_waveform
from support import run, shared

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def summarise(errors, deviations, warned, misleading):
    """Errors of v2 and their deviations are in per cent; 0.2% is the gathers' own error."""
    errors, good = np.abs(errors), np.abs(errors) <= 1.5
    print(
        f"{len(errors)}: v2 within 1.5% in {good.sum()}, {(good & warned).sum()} of them warned;"
        f" median error {np.nanmedian(errors):.2f}%, worst {np.nanmax(errors):.2f}%;"
        f" median deviation {np.nanmedian(deviations):.2f}%;"
        f" {(errors <= 2 * deviations + 0.2).sum()} within two; {misleading.sum()} misleading"
    )


def grounds(seed):
    sys.path.insert(0, str(shared("../tools")))
    from score_grounds import report

    rows = report(sorted(shared("grounds").glob("*.rsf")), seed)
    summarise(
        *(np.array([row[k] for row in rows]) for k in ("v2", "v2_sd", "warned", "misleading"))
    )


def other(seed):
    from finitedifferences import FAULTS, uneven_shot

    rows = []
    kinds = [["dip"], ["rough"], ["rough"], ["patchy"], ["gradient"], ["skin"], ["compacting"]]
    for sea in (False, True):
        for number, faults in enumerate([*kinds[: -1 if sea else None], *[FAULTS] * 3]):
            gather, target, v2, angle = uneven_shot(sea, faults, 100 * seed + number)
            pick = pick_waveform(gather, target)
            error, sd, miss = 100 * (pick.v2 / v2 - 1), 100 * pick.v2_sd / v2, pick.angle - angle
            far = abs(error) > max(1.5, 3 * sd) or abs(miss) > max(1.5, 3 * pick.angle_sd)
            rows.append((error, sd, bool(pick.warning), far and not pick.warning))
            name = f"{'sea' if sea else 'land'} {faults[0] if len(faults) == 1 else 'everything'}"
            print(
                f"{name:16} v2 {error:6.2f} ±{sd:5.2f}%  angle {miss:6.2f} ±{pick.angle_sd:5.2f}",
                "warned" * rows[-1][2] + "misleading" * bool(rows[-1][3]), flush=True,
            )  # fmt: skip
    summarise(*map(np.array, zip(*rows, strict=True)))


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
        keys = dict(re.findall(r'(\w+)="?([^"\n]*)', path.read_bytes().split(b"\f")[0].decode()))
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
