"""`sfcritpick` on layered grounds: python tests/bench/bench_strata.py [--blind] CASE ...

A case is `sh:SEED`, `pp:SEED`, `shelf:SEED` or `chalk:SEED`, or a range such as `sh:1-10`; or a
well's `TABLE.csv:streamer` or `TABLE.csv:node`; or an RSF file with `pick`, `period` and `truth` in
its header. Each interface is named by t0= and v=, 3% wrong. With --blind nothing is named: `all=y`
is given, and rows are matched to interfaces by `t0`.
"""

import argparse
import json
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import scoring
import strata
from critangle import load, save
from support import header_of, shell

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def words(keys):
    return " ".join(f"{key}={value}" for key, value in keys.items())


def recorded(case, folder):
    """The case's RSF file, the keys that describe it, its period (s) and its true interfaces."""
    if case.endswith(".rsf"):
        header = header_of(case)
        truths = json.loads(header["truth"].replace("'", '"'))
        interfaces = [strata.TrueInterface(**truth) for truth in truths]
        return Path(case), header["pick"], float(header["period"]), interfaces
    kind, _, which = case.rpartition(":")
    is_well = kind.endswith(".csv")
    scene = strata.well(kind, which) if is_well else strata.KINDS[kind](int(which))
    gathers, delay = scene.record(1 if is_well else int(which))
    save(gathers, path := Path(folder, f"{Path(kind).stem}_{which}.rsf"))
    return path, f"{words(scene.keys)} delay={delay:.2g}", 1 / scene.freq, scene.interfaces


def picked(path, keys):
    """The rows of `sfcritpick`; none if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        done = shell(f"sfcritpick < '{path}' {keys} csv={folder}/picks.csv")
        return [] if done.returncode else scoring.rows_of(load(f"{folder}/picks.csv"))


def scores_of(record, blind):
    path, keys, period, interfaces = record
    if blind:
        found = picked(path, re.sub(r" delay=\S*", "", keys) + " all=y")
        rows = [scoring.nearest_row(found, true, period) for true in interfaces]
    else:
        rows = [next(iter(picked(path, f"{keys} {words(t.event)}")), None) for t in interfaces]
    return [
        scoring.in_strata(f"{path.stem}/{number}", row, true)
        for number, (row, true) in enumerate(zip(rows, interfaces, strict=True), 1)
    ]


def expanded(case):
    if ranged := re.fullmatch(r"(\w+):(\d+)-(\d+)", case):
        return [f"{ranged[1]}:{seed}" for seed in range(int(ranged[2]), int(ranged[3]) + 1)]
    return [case]


def report(cases, blind, jobs):
    scores = []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(jobs) as pool:
        records = [recorded(one, folder) for case in cases for one in expanded(case)]
        for found in pool.map(partial(scores_of, blind=blind), records):
            print(*found, sep="\n", flush=True)
            scores += found
    print(scoring.summary(scores))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", metavar="CASE")
    parser.add_argument("--blind", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    report(**vars(parser.parse_args()))
