"""The exported names: seen by editors, imported lazily, documented, with examples that run."""

import ast
import doctest
import inspect
import re
import sys
from pathlib import Path

import pytest

import critangle as ca
from support import run

EXPORTS = {name: getattr(ca, name) for name in ca.__all__}
FUNCTIONS = [name for name, value in EXPORTS.items() if inspect.isfunction(value)]


def test_editors_see_the_same_names_as_python():
    tree = ast.parse(Path(ca.__file__).read_text())
    static = {
        alias.asname: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("critangle.")
        for alias in node.names
    }
    assert static == {name: f"critangle.{module}" for name, module in ca._EXPORTS.items()}
    assert Path(ca.__file__).with_name("py.typed").exists()


def test_a_table_and_a_gather_need_no_heavy_import():
    heavy = "{'matplotlib', 'scipy', 'pandas', 'xarray', 'obspy', 'llvmlite'}"
    code = "import sys, critangle as ca; repr(ca.Table.of({'a': 1})), ca.Gather, ca.Layers, ca.load"
    run(f'{sys.executable} -c "{code}; assert not {heavy} & set(sys.modules)"')


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_named_and_described(name):
    text, arguments = inspect.getdoc(EXPORTS[name]), inspect.signature(EXPORTS[name]).parameters
    assert inspect.Parameter.VAR_KEYWORD not in [each.kind for each in arguments.values()]
    sections = re.split(r"\n(\w+)\n-+\n", text)
    sections = dict(zip(sections[1::2], sections[2::2], strict=True))
    assert ">>>" in sections["Examples"] and (name == "save" or "Returns" in sections)
    described = ", ".join(re.findall(r"(?m)^\*?(\w[\w, ]*) :", sections["Parameters"]))
    assert sorted(described.split(", ")) == sorted(arguments)


@pytest.mark.parametrize("name", EXPORTS)
def test_the_examples_run_as_they_stand(name):
    """With no names but those that they import, as when pasted into a notebook."""
    runner, report = doctest.DocTestRunner(), []
    for example in doctest.DocTestFinder().find(EXPORTS[name], name, globs={}):
        runner.run(example, out=report.append)
    assert not report, "".join(report)
