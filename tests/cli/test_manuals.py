"""Every program documents itself, starts lightly, and knows its keys."""

import importlib
import os
import pty
import re
import subprocess
import tomllib

import pytest

import critangle
from critangle import InputError
from critangle.cli.manual import Manual, sources
from critangle.cli.pages import pages
from critangle.cli.parameters import parse_arguments
from support import ROOT, shell

PROGRAMS = sources()
HEAVY = {"numba", "llvmlite", "scipy.optimize", "matplotlib", "obspy", "dask", "SCons"}
every_program = pytest.mark.parametrize("name", PROGRAMS)


@every_program
def test_help_shows_every_parameter_and_starts_without_heavy_imports(name):
    done = shell(f"PYTHONPROFILEIMPORTTIME=1 {name} --help")
    assert done.returncode == 0
    for parameter in Manual.of(PROGRAMS[name]).parameters:
        assert f" {parameter.name}={parameter.default} " in done.stdout.decode()
    imported = set(re.findall(r"\| +([\w.]+)\n", done.stderr.decode()))
    needed = {"llvmlite"} if name in ("sfreflectivity", "sflayerfit") else set()
    assert "numpy" in imported and imported & HEAVY <= needed


@every_program
def test_the_declarations_are_those_that_sfdoc_can_read(name):
    manual, text = Manual.of(PROGRAMS[name]), PROGRAMS[name].read_text()
    read = set(re.findall(r'\.(?:bool|int|float|string)\(\s*"(\w+)"', text))
    assert read == {parameter.name for parameter in manual.parameters}
    assert read <= manual.keys
    assert ("half" in manual.keys) == ("offset_keys(" in text), "see _TAKERS in cli/shared.py"
    assert ("thickness" in manual.keys) == ("layers" in read), "see _TAKERS in cli/shared.py"
    assert ">" in manual.streams
    for parameter in manual.parameters:
        # sfdoc puts each between single quotes, as it stands.
        assert re.fullmatch(r"[^'\"\\\n]*", parameter.default + parameter.choices), parameter
        assert re.fullmatch(r"[^\\]*[^'\\]", parameter.help), parameter


@every_program
def test_a_misspelt_key_is_refused_with_the_nearest_one(name):
    keys = Manual.of(PROGRAMS[name]).keys
    key = max(sorted(keys - {"datapath"}), key=len)
    with pytest.raises(InputError, match=f"{key}{key[-1]}= is not a .* did you mean {key}="):
        parse_arguments([f"{key}{key[-1]}=1"], keys)


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        (
            "depth",
            "not a parameter here, but is one of sfavofit, sfcritlapse.*; see --help",
        ),
        ("wibble", "wibble= is not a parameter; see --help"),
        ("zsrc", "did you mean zs="),
    ],
)
def test_a_key_is_suggested_only_if_it_is_close(key, advice):
    with pytest.raises(InputError, match=advice):
        parse_arguments([f"{key}=1"], Manual.of(PROGRAMS["sflayerfit"]).keys)


@every_program
def test_a_program_is_also_a_command_and_a_function(name):
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert scripts[name] == f"critangle.M{name[2:]}:main"
    assert callable(importlib.import_module(f"critangle.M{name[2:]}").main)
    assert callable(getattr(critangle, name[2:]))


def test_no_arguments_on_a_terminal_give_the_manual():
    master, terminal = pty.openpty()
    done = subprocess.run(["sffkmute"], stdin=terminal, capture_output=True, timeout=60)
    os.close(master)
    os.close(terminal)
    assert (done.returncode, done.stdout[:4]) == (0, b"NAME")


def test_the_pages_in_docs_are_current():
    written = {page.name: page.read_text() for page in (ROOT / "docs/programs").iterdir()}
    assert written == pages(), "run: python -m critangle.cli.pages docs/programs"
