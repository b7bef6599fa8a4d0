"""Whatever was written against a release still works. record.py made the records."""

import csv
import inspect
import json
import re
import shutil
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

from critangle import load
from critangle.book.locks import departures
from critangle.cli.manual import Manual, sources
from critangle.core.warningcodes import WarningCode, number_of
from critangle.picking.methods import METHODS
from critangle.picking.pick import Reason
from critangle.refraction.picks import PickFlag
from support import run

FILES = Path(__file__).with_name("files")
RELEASES = {
    folder.name: json.loads((folder / "promises.json").read_text())
    for folder in sorted(FILES.iterdir())
}
ONLY_IN_FLOWS = ("critangle.book", "critangle.flows")
every_release = pytest.mark.parametrize("release", RELEASES)


def every(part):
    cases = [(release, file) for release in RELEASES for file in RELEASES[release][part]]
    return pytest.mark.parametrize(("release", "file"), cases)


@every_release
def test_names_import_and_take_the_same_arguments(release):
    for name, promised in RELEASES[release]["names"].items():
        value = None if name.startswith(ONLY_IN_FLOWS) else resolve_name(name)
        if promised:
            now = inspect.signature(value).parameters.values()
            ordered = [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD]
            named = ordered + [p.name for p in now if p.kind == p.KEYWORD_ONLY]
            required = {p.name for p in now if p.default is p.empty and p.name in named}
            assert ordered[: len(promised["ordered"])] == promised["ordered"], name
            assert set(promised["named"]) <= set(named), name
            assert required <= set(promised["required"]), name


@every_release
def test_a_flow_finds_its_names(release):
    names = [name for name in RELEASES[release]["names"] if name.startswith(ONLY_IN_FLOWS)]
    lines = [f"from {name.replace(':', ' import ')}" for name in names]
    lines += ["from critangle.proj import *", ", ".join(RELEASES[release]["flow"]), "End()"]
    Path("SConstruct").write_text("\n".join(lines))
    run("scons -Q")


def test_codes_keep_their_numbers():
    layer_names = {"FAIR": "FAIR_FIT", "POOR": "POOR_FIT", "PARTIAL": "PARTIAL_FIT"}
    number = {
        "warning": lambda name: number_of(WarningCode[name], "sfcritpick"),
        "layer warning": lambda name: number_of(
            WarningCode[layer_names.get(name, name)], "sflayerfit"
        ),
        "reason": lambda name: Reason[name],
        "flag": lambda name: PickFlag[name],
        "method": lambda name: METHODS[name].code,
    }
    for column, codes in RELEASES["0.2.0"]["codes"].items():
        assert {name: number[column](name) for name in codes} == codes, column


@every_release
def test_programs_take_the_same_parameters(release):
    for name, keys in RELEASES[release]["programs"].items():
        assert set(keys) <= Manual.of(sources()[name]).keys, name


@every("commands")
def test_a_command_reads_the_old_files_and_writes_the_old_columns(release, file):
    shutil.copytree(FILES / release, ".", dirs_exist_ok=True)
    run(f"{RELEASES[release]['commands'][file]} > new.rsf")
    new, promised = load("new.rsf"), RELEASES[release]["files"][file]
    if "columns" in promised:
        assert all(name in new for name in promised["columns"])
        assert len(new) == len(load(file))
    else:
        for gather, old in zip(new, load(file), strict=True):
            assert np.array_equal(gather.offsets, old.offsets)
            assert np.abs(gather.data - old.data).max() < 0.01 * np.abs(old.data).max()
    for side in re.findall(r"=(\w+\.csv)", RELEASES[release]["commands"][file]):
        assert set(load(FILES / release / side).fields) <= set(load(side).fields), side


@pytest.mark.parametrize("picks", ["breaks.rsf", "breaks.csv", "breaks.sgt"])
def test_old_first_breaks_give_the_ground_that_made_them(picks):
    shutil.copyfile(FILES / "0.2.0" / picks, picks)
    run(f"sfcritsection picks={picks} nlayers=2 > section.rsf")
    section = load("section.rsf")
    assert section["vp"] == pytest.approx(np.where(section["layer"] == 1, 500, 1500), rel=0.05)


def test_old_edits_are_applied_to_the_same_traces():
    shutil.copytree(FILES / "0.2.0", ".", dirs_exist_ok=True)
    run("sffirstbreaks < line.rsf edits=edits.csv > new.rsf")
    new, old = load("new.rsf"), load("breaks.rsf")
    edited = old["flag"] >= 2
    for name in ("shot", "channel", "time", "flag"):
        assert np.array_equal(new[name][edited], old[name][edited], equal_nan=True)


@every("files")
def test_an_old_file_opens_whole(release, file):
    data, promised = load(FILES / release / file), RELEASES[release]["files"][file]
    if "columns" in promised:
        assert {name: f"{sum(data[name]):.6g}" for name in promised["columns"]} == promised[
            "columns"
        ]
        assert len(data.fields) == len(promised["columns"])
    else:
        gather = data[-1]
        assert gather.offsets.tolist() == promised["offsets"]
        found = [gather.start, gather.dt, gather.nt, np.abs(gather.data).sum()]
        assert found == pytest.approx(promised["samples"], rel=1e-5, abs=0)


@every_release
def test_old_locks_are_read(release):
    results, locks = {}, FILES / release / "locked.csv"
    with locks.open() as file:
        for row in csv.DictReader(file):
            value = None if row["value"] == "nan" else float(row["value"])
            results.setdefault(row["table"], {}).setdefault(row["column"], []).append(value)
    tolerances = {table: {"*": 1e-9} for table in results}
    assert departures(results, tolerances, locks) == []
    next(iter(results["line"].values()))[0] = -1
    assert len(departures(results, tolerances, locks)) == 1


@every_release
def test_the_old_main_flow_runs(release):
    shutil.copyfile(FILES / release / "SConstruct.txt", "SConstruct")
    run("scons -Q method=headwave,slope")
    # First breaks from one side show the critical angle plus the dip of the flow's ground.
    apparent = np.degrees(np.arcsin(15 / 23)) + {"0.1.0": 0, "0.2.0": 2}[release]
    assert load("picks.csv")["angle"] == pytest.approx(apparent, abs=1)


def test_the_old_flow_for_a_line_runs():
    shutil.copyfile(FILES / "0.2.0" / "SConstruct.txt", "SConstruct")
    shutil.copyfile(FILES / "0.2.0" / "line.sgy", "line.sgy")
    run("scons -Q data=line.sgy line=y nlayers=2")
    assert np.nanmedian(load("section.csv")["depth"]) == pytest.approx(4, rel=0.1)
