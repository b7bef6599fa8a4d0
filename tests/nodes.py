"""Ocean-bottom surveys as SEG-Y: python tests/nodes.py FOLDER [SEED [WELL.csv]]

`patch.sgy` has two nodes over a fractured target, each with a hydrophone, a vertical geophone and
six lines of shots. `base.sgy`, `same.sgy` and `changed.sgy` have one node and one line, shot three
times with another pulse, noise, tide and water each time; in the last the target's Vp has changed.
`truth.json` has the answers, and as `pick` what a user would read off the record. The ground is a
well's table, or else one that `strata.chalk` draws.
"""

import json
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField, TraceField

import strata

FIRST_NODE = np.array([478_000.0, 6_512_000.0])
NODE_STEP = np.array([400.0, 300.0])
TARGET_THICKNESS = 160.0  # m
_CODES = {"p": 11, "z": 12}  # SEG-Y's for a hydrophone and a vertical geophone


@dataclass(frozen=True, eq=False)
class NodeTrace:
    samples: np.ndarray
    comp: str
    shot: int
    source: np.ndarray
    node: np.ndarray
    water_depth: float


def write(path, dt, traces):
    """With segyio, which shares no code with our own writer."""
    spec, count, interval = segyio.spec(), len(traces[0].samples), round(1e6 * dt)
    spec.format, spec.tracecount, spec.samples = 5, len(traces), 1e3 * dt * np.arange(count)
    with segyio.create(path, spec) as file:
        file.bin.update({BinField.Interval: interval, BinField.MeasurementSystem: 1})
        for number, trace in enumerate(traces):
            metres = {
                TraceField.SourceX: trace.source[0],
                TraceField.SourceY: trace.source[1],
                TraceField.GroupX: trace.node[0],
                TraceField.GroupY: trace.node[1],
                TraceField.SourceDepth: 6,
                TraceField.ReceiverGroupElevation: -trace.water_depth,
                TraceField.SourceWaterDepth: trace.water_depth,
                TraceField.GroupWaterDepth: trace.water_depth,
            }
            file.trace[number] = trace.samples.astype("f4")
            file.header[number] = {key: round(10 * value) for key, value in metres.items()} | {
                TraceField.SourceGroupScalar: -10,
                TraceField.ElevationScalar: -10,
                TraceField.FieldRecord: trace.shot,
                TraceField.TraceNumber: 1 + (trace.comp == "z"),
                TraceField.TraceIdentificationCode: _CODES[trace.comp],
                TraceField.offset: round(np.hypot(*(trace.source - trace.node))),
                TraceField.TRACE_SAMPLE_COUNT: count,
                TraceField.TRACE_SAMPLE_INTERVAL: interval,
            }


def shoot(scene, seed, node, azimuths, first_shot=1, **anisotropy):
    """Both components of a node, for a line of shots on each azimuth; and the pulse's delay (s)."""
    traces, water = [], scene.rows[0, 0]
    for comp in _CODES:
        sensor = replace(scene, shot=scene.shot | {"comp": comp, "zr": water})
        gathers, delay = sensor.record(seed, azimuths, **anisotropy)
        for line, (gather, turn) in enumerate(zip(gathers, np.radians(azimuths), strict=True)):
            sources = node - np.outer(scene.offsets, [np.cos(turn), np.sin(turn)])
            traces += [
                NodeTrace(samples, comp, first_shot + 1000 * line + k, sources[k], node, water)
                for k, samples in enumerate(gather.data)
            ]
    return traces, delay


def make(folder, seed=1, well=None):
    """Write the four surveys and truth.json, and return the truth."""
    random, folder = np.random.default_rng(seed), Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    scene = strata.well(well, "node") if well else strata.chalk(seed)
    scene = replace(scene, freq=20.0, offsets=100 + 40.0 * np.arange(115))
    dt, (true,) = 1 / (strata.SAMPLES_PER_PERIOD * scene.freq), scene.interfaces
    target = (scene.depths >= true.depth) & (scene.depths < true.depth + TARGET_THICKNESS - 1e-6)
    change = round(random.choice([-1, 1]) * random.uniform(0.015, 0.025), 4)

    for number, name in enumerate(("base", "same", "changed")):
        rows = scene.rows.copy()
        rows[0, :2] += random.uniform(-1, 1, 2) * (1, 5) * (number > 0)  # tide, m; water, m/s
        rows[target, 1] *= 1 + change * (name == "changed")
        traces, delay = shoot(replace(scene, rows=rows), 10 * seed + number, FIRST_NODE, [0.0])
        write(folder / f"{name}.sgy", dt, traces)

    traces, nodes = [], []
    for number in range(2):
        x, y = node = FIRST_NODE + number * NODE_STEP
        axis, deps = round(random.uniform(0, 180)), round(random.uniform(0.06, 0.1), 3)
        fractures = {"eps1": 0.02, "eps2": 0.02 + deps, "delta3": -0.6 * deps, "azimuth": axis}
        traces += shoot(
            scene, 10 * seed + 5 + number, node, 30.0 * np.arange(6), 10_000 * number + 1,
            **{name: value * target for name, value in fractures.items()},
        )[0]  # fmt: skip
        nodes.append({"x": x, "y": y, "azimuth": axis, "strike": (90 - axis) % 180, "deps": deps})
    write(folder / "patch.sgy", dt, traces)

    pick = f"t0={1.02 * true.t0:.3g} v={0.98 * true.v:.0f} delay={delay:.2g}"
    truth = asdict(true) | {"change": change, "nodes": nodes, "pick": pick}
    (folder / "truth.json").write_text(json.dumps(truth, indent=1) + "\n")
    return truth


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(make(sys.argv[1], *map(int, sys.argv[2:3]), *sys.argv[3:]))
