"""Whatever was written against release 0.1.0 still works. record.py made the records."""

import csv
import inspect
import json
import shutil
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

from critangle import load
from critangle.book.locks import departures
from critangle.cli.manual import Manual, sources
from support import run

FILES = Path(__file__).with_name("files")
PROMISES = json.loads(Path(__file__).with_name("promises.json").read_text())
FLOW_NAMES = [n for n in PROMISES["names"] if n.startswith(("critangle.book", "critangle.flows"))]


def test_names_import_and_take_the_same_arguments():
    for name, promised in PROMISES["names"].items():
        value = None if name in FLOW_NAMES else resolve_name(name)
        if promised:
            now = inspect.signature(value).parameters.values()
            ordered = [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD]
            named = ordered + [p.name for p in now if p.kind == p.KEYWORD_ONLY]
            required = {p.name for p in now if p.default is p.empty and p.name in named}
            assert ordered[: len(promised["ordered"])] == promised["ordered"], name
            assert set(promised["named"]) <= set(named), name
            assert required <= set(promised["required"]), name


def test_a_flow_finds_its_names():
    lines = [f"from {name.replace(':', ' import ')}" for name in FLOW_NAMES]
    lines += ["from critangle.proj import *", ", ".join(PROMISES["flow"]), "End()"]
    Path("SConstruct").write_text("\n".join(lines))
    run("scons -Q")


def test_programs_take_the_same_parameters():
    for name, keys in PROMISES["programs"].items():
        assert set(keys) <= Manual.of(sources()[name]).keys, name


@pytest.mark.parametrize("file", PROMISES["commands"])
def test_a_command_reads_the_old_files_and_writes_the_old_columns(file):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)
    run(f"{PROMISES['commands'][file]} > new.rsf")
    new, promised = load("new.rsf"), PROMISES["files"][file]
    if "columns" in promised:
        assert set(promised["columns"]) <= set(new.fields)
        assert len(new) == len(load(FILES / file))
    else:
        (old,) = load(FILES / file)
        assert np.array_equal(new[0].offsets, old.offsets)
        assert np.abs(new[0].data - old.data).max() < 0.01 * np.abs(old.data).max()


@pytest.mark.parametrize("file", PROMISES["files"])
def test_an_old_file_opens_whole(file):
    data, promised = load(FILES / file), PROMISES["files"][file]
    if "columns" in promised:
        assert {name: f"{sum(v):.6g}" for name, v in data.columns().items()} == promised["columns"]
    else:
        (gather,) = data
        assert gather.offsets.tolist() == promised["offsets"]
        found = [gather.start, gather.dt, gather.nt, np.abs(gather.data).sum()]
        assert found == pytest.approx(promised["samples"], rel=1e-5, abs=0)


def test_old_locks_are_read():
    results = {}
    with (FILES / "locked.csv").open() as file:
        for row in csv.DictReader(file):
            value = None if row["value"] == "nan" else float(row["value"])
            results.setdefault(row["table"], {}).setdefault(row["column"], []).append(value)
    tolerances = {table: {"*": 1e-9} for table in results}
    assert departures(results, tolerances, FILES / "locked.csv") == []
    results["line"]["found"][0] = 0
    assert len(departures(results, tolerances, FILES / "locked.csv")) == 1


def test_the_old_main_flow_runs():
    shutil.copyfile(FILES / "SConstruct.txt", "SConstruct")
    run("scons -Q method=headwave,slope")
    assert load("picks.csv")["angle"] == pytest.approx(np.degrees(np.arcsin(15 / 23)), abs=1)
