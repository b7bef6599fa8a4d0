"""Records what a release promised. To run it, use that release's own Python:

    RELEASE/.venv/bin/python tests/release/record.py RELEASE

It writes the folder files/VERSION, which test_release.py holds every later version to. As it stands
it records 0.2.0; for a later release, add the commands and codes that are new.
"""

import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from enum import Enum
from pathlib import Path

import numpy as np

import critangle
from critangle.cli.manual import Manual, sources
from critangle.io.datasets import load, save

FOLDER = Path(__file__).resolve().parent / "files" / critangle.__version__
SH = "source=fy comp=t dim=2 free=n"
SAND = f"thickness=6 vp=600 vs=100,200 rho=2000 {SH} nt=180 dt=0.002 freq=40 delay=0.03"
EVENT = "t0=0.125 v=95 delay=0.03"
ROCK = "thickness=500 vp=2100,2800 vs=1200,1500 rho=2300"
# The file that each command writes. Later commands read the earlier files.
COMMANDS = {
    "shot.rsf": f"sfreflectivity {SAND} nx=24 dx=1 out=stdout",
    "reflection.rsf": f"sfreflectivity {SAND} nx=24 dx=1 direct=n out=stdout",
    "nmo.rsf": f"sfavosynth {ROCK} nx=8 dx=50 ot=0.4 nt=40 dt=0.004 out=stdout",
    "irregular.rsf": "sfshotread file=irregular.sgy out=stdout",
    "muted.rsf": "sffkmute < nmo.rsf vmax=300 out=stdout",
    "rms.rsf": f"sfeventrms < reflection.rsf {EVENT} out=stdout",
    "spectra.rsf": f"sfspecrecomp < reflection.rsf {EVENT} out=stdout",
    "slope.rsf": "sfcritpick < rms.rsf mode=sh out=stdout",
    "residual.rsf": "sfcritpick < spectra.rsf mode=sh out=stdout",
    "headwave.rsf": "sfcritpick < shot.rsf mode=sh out=stdout",
    "waveform.rsf": f"sfcritpick < shot.rsf mode=sh {SH} {EVENT} csv=waveform.csv out=stdout",
    "angles.rsf": f"sfcritangle {ROCK} eps2=0,0.1 naz=6 csv=angles.csv out=angles.rsf@",
    "anisotropy.rsf": "sfanisoinv < angles.csv vp1=2100 vp2=2800 out=stdout",
    "poisson.rsf": f"sfcritangle {ROCK} | sfpoissoninv vp1=2100 out=stdout",
    "layers.rsf": f"sflayerfit < shot.rsf thickness=6.2 vp=600 vs=103,195 rho=2000 {SH} starts=1 "
    "out=stdout",
    "coefficient.rsf": f"sfreflcoef {ROCK} na=5 da=10 approx=shuey out=stdout",
    "incidence.rsf": "sfincidence depth=500 v0=2000 gradient=0.5 v2=3000 nx=5 dx=100 out=stdout",
    "avo.rsf": "sfavofit < nmo.rsf out=stdout",
    "rock.rsf": "sfrockphys model=han porosity=0.1,0.2 out=stdout",
    "line.rsf": "sfshotread file=line.sgy out=stdout",
    "opposed.rsf": "sfcritpick < line.rsf out=stdout",
    "breaks.rsf": "sffirstbreaks < line.rsf edits=edits.csv csv=breaks.csv sgt=breaks.sgt "
    "out=stdout",
    "section.rsf": "sfcritsection < breaks.rsf nlayers=2 fit=fit.csv csv=section.csv out=stdout",
    "from_sgt.rsf": "sfcritsection picks=breaks.sgt nlayers=2 out=stdout",
    "image.rsf": "sfdispimage < shot.rsf vmin=80 vmax=220 fmin=20 fmax=40 nv=70 nf=5 "
    "csv=curve.csv out=stdout",
}
SIDE_FILES = ("angles.csv", "waveform.csv", "breaks.csv", "section.csv", "fit.csv", "curve.csv")


def arguments(function):
    """The arguments in the order in which they may be given by position, and the other ones."""
    every = inspect.signature(function).parameters.values()
    ordered = [p.name for p in every if p.kind == p.POSITIONAL_OR_KEYWORD]
    named = [p.name for p in every if p.kind == p.KEYWORD_ONLY]
    required = [p.name for p in every if p.default is p.empty and p.name in ordered + named]
    return {"ordered": ordered, "named": named, "required": required}


def documented_names(release):
    """Every "module:name" that the manual, the book and the SConstruct use."""
    files = [release / "SConstruct", *release.glob("*.md"), *release.glob("docs/**/*.md")]
    files += [*release.glob("book/*/*.py"), *release.glob("book/*/SConstruct")]
    text = "\n".join(file.read_text() for file in files)
    names = {f"critangle:{name}" for name in critangle.__all__}
    for module, imported in re.findall(r"from (critangle[\w.]*) import ([\w, ]+)", text):
        names |= {f"{module}:{name.strip()}" for name in imported.split(",")}
    names |= {f"critangle.plotting.style:{n}" for n in re.findall(r"\bstyle\.(\w+)", text)}
    flow = ("Flow", "Plot", "Result", "End", "Script", "Uses", "quote", "user_path", "project")
    return sorted(names - {"critangle.plotting:style"}), flow


def interface(names):
    found = {}
    for name in names:
        module, _, short = name.partition(":")
        if module.startswith(("critangle.book", "critangle.flows")):  # only a flow imports them
            found[name] = None
            continue
        value = getattr(importlib.import_module(module), short)
        is_class = inspect.isclass(value) and not issubclass(value, Exception | Enum)
        found[name] = arguments(value) if is_class or inspect.isfunction(value) else None
        for member in vars(value) if is_class else ():
            if not member.startswith("_"):
                method = getattr(value, member)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                found[f"{name}.{member}"] = arguments(method) if is_method else None
    return found


def contents(file):
    """A table's columns and the last gather's geometry, with the sum of the values in each."""
    data = load(file)
    if isinstance(data, critangle.Table):
        return {"columns": {name: f"{sum(v):.6g}" for name, v in data.columns().items()}}
    gather = data[-1]
    shape = [gather.start, gather.dt, gather.nt, float(abs(gather.data).sum())]
    return {"offsets": gather.offsets.tolist(), "samples": shape}


def codes():
    """The number of each code, by the column that holds it."""
    from critangle.core.warningcodes import WarningCode
    from critangle.inversion.layerfit.result import LayerWarning
    from critangle.picking.methods import METHODS
    from critangle.picking.pick import Reason
    from critangle.refraction.picks import PickFlag

    kinds = {"warning": WarningCode, "layer warning": LayerWarning}
    kinds |= {"reason": Reason, "flag": PickFlag}
    found = {column: {code.name: int(code) for code in kind} for column, kind in kinds.items()}
    return found | {"method": {name: method.code for name, method in METHODS.items()}}


def line():
    """Three shots over 4 m of 500 m/s on 1500 m/s, with a damped sine at each first arrival."""
    geophones, times = np.arange(1.0, 40, 2), 0.0005 * np.arange(160)
    for source in (0.0, 20.0, 40.0):
        offsets = geophones - source
        first = np.minimum(abs(offsets) / 500, abs(offsets) / 1500 + 0.0151)
        age = np.maximum(times - first[:, None], 0)
        yield critangle.Gather(
            np.sin(500 * age) * np.exp(-150 * age), 0.0005, offsets, source=(source, 0.0),
            receivers=np.c_[geophones, 0 * geophones],
        )  # fmt: skip


def main(release):
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.chdir(FOLDER)
    save(list(line()), "line.sgy")
    Path("edits.csv").write_text("shot,channel,time\n1,3,0.0101\n2,5,NaN\n")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    save(
        critangle.Gather([[0.0, 1, 0], [0, 0, 2], [3, 0, 0]], 0.001, [-2, 3, 7.5]), "irregular.sgy"
    )
    for file, command in COMMANDS.items():
        subprocess.run(f"{command} > {file}", shell=True, check=True, stdin=subprocess.DEVNULL)
    for file in map(Path, COMMANDS):  # the history names who ran each program, and where
        file.write_bytes(
            re.sub(
                rb"(?m)^(\S+\tsf\w+\t)\S*(:\t)\S+@\S+", rb"\1files\2user@host", file.read_bytes()
            )
        )
    files = {file: contents(file) for file in [*COMMANDS, *SIDE_FILES]}
    shutil.copyfile(release / "SConstruct", "SConstruct.txt")
    shutil.copyfile(release / "book/field/locked.csv", "locked.csv")
    names, flow = documented_names(release)
    promises = {
        "names": interface(names),
        "flow": flow,
        "programs": {name: sorted(Manual.of(source).keys) for name, source in sources().items()},
        "codes": codes(),
        "commands": COMMANDS,
        "files": files,
    }
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        if isinstance(entries, dict)
        else f' "{part}": {json.dumps(entries)}'
        for part, entries in promises.items()
    )
    Path("promises.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
