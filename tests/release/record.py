"""Records what release 0.1.0 promised. To run it, use that release's own Python:

    RELEASE/.venv/bin/python tests/release/record.py RELEASE

It writes promises.json and the folder files/, which test_release.py holds every later version to.
"""

import dataclasses
import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import critangle
from critangle.cli.manual import Manual, sources
from critangle.inversion.anisotropy import solve
from critangle.io.datasets import load, save
from critangle.media.layers import COLUMNS
from critangle.media.rockphys import MODELS
from critangle.plotting.critplot import Look

HERE = Path(__file__).resolve().parent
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
}
# What the functions with **keywords took in them.
KEYWORDS = {
    "anisoinv": list(inspect.signature(solve).parameters)[3:],
    "critplot": [field.name for field in dataclasses.fields(Look)],
    "rockphys": sorted({k for f in MODELS.values() for k in inspect.signature(f).parameters}),
    "Layers.of": list(COLUMNS),
    "Layers.with_columns": list(COLUMNS),
}


def arguments(name, function):
    """The arguments in the order in which they may be given by position, and the other ones."""
    every = inspect.signature(function).parameters.values()
    ordered = [p.name for p in every if p.kind == p.POSITIONAL_OR_KEYWORD]
    named = [p.name for p in every if p.kind == p.KEYWORD_ONLY] + KEYWORDS.get(name, [])
    required = [p.name for p in every if p.default is p.empty and p.name in ordered + named]
    return {"ordered": ordered, "named": named, "required": required}


def documented_names(release):
    """Every "module:name" that the README, the docs, the book and the SConstruct use."""
    files = [release / "README.md", release / "SConstruct", *release.glob("docs/**/*.md")]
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
        is_class = inspect.isclass(value) and not issubclass(value, Exception)
        found[name] = arguments(short, value) if is_class or inspect.isfunction(value) else None
        for member in vars(value) if is_class else ():
            if not member.startswith("_"):
                method = getattr(value, member)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                found[f"{name}.{member}"] = (
                    arguments(f"{short}.{member}", method) if is_method else None
                )
    return found


def contents(file):
    """A table's columns and a gather's geometry, with the sum of the values in each."""
    data = load(file)
    if isinstance(data, critangle.Table):
        return {"columns": {name: f"{sum(v):.6g}" for name, v in data.columns().items()}}
    (gather,) = data
    shape = [gather.start, gather.dt, gather.nt, float(abs(gather.data).sum())]
    return {"offsets": gather.offsets.tolist(), "samples": shape}


def main(release):
    assert critangle.__version__ == "0.1.0"
    shutil.rmtree(HERE / "files", ignore_errors=True)
    (HERE / "files").mkdir()
    os.chdir(HERE / "files")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    save(
        critangle.Gather([[0.0, 1, 0], [0, 0, 2], [3, 0, 0]], 0.001, [-2, 3, 7.5]), "irregular.sgy"
    )
    for file, command in COMMANDS.items():
        subprocess.run(f"{command} > {file}", shell=True, check=True, stdin=subprocess.DEVNULL)
    for file in map(Path, COMMANDS):  # the history names who ran each program, and where
        file.write_bytes(re.sub(rb"(?<=files:\t)\S+@\S+", b"user@host", file.read_bytes()))
    files = {file: contents(file) for file in [*COMMANDS, "angles.csv", "waveform.csv"]}
    shutil.copyfile(release / "SConstruct", "SConstruct.txt")
    shutil.copyfile(release / "book/field/locked.csv", "locked.csv")
    names, flow = documented_names(release)
    promises = {
        "names": interface(names),
        "flow": flow,
        "programs": {name: sorted(Manual.of(source).keys) for name, source in sources().items()},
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
    (HERE / "promises.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
