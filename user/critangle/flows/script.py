"""Runs the step that `Script` describes: FILE:FUNCTION key=literal ... -- TARGETS -- SOURCES."""

import ast
import runpy
import sys
from pathlib import Path
from typing import Any

from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.datasets import load, save
from critangle.io.staging import Staging


def _argument(source: str) -> Any:
    if Path(source).suffix not in (".rsf", ".csv"):
        return Path(source)
    data = load(source)
    return data[0] if isinstance(data, list) and len(data) == 1 else data


def _store(result: Any, path: Path) -> None:
    if isinstance(result, Table | Gather | list):
        save(result, path)
    else:
        from critangle.plotting import style

        style.save(result, path)


def run(words: list[str]) -> None:
    first = words.index("--")
    second = words.index("--", first + 1)
    (function, *pairs), targets = words[:first], words[first + 1 : second]
    file, _, name = function.rpartition(":")
    settings = {k: ast.literal_eval(v) for k, _, v in (pair.partition("=") for pair in pairs)}
    sys.path.insert(0, str(Path(file).absolute().parent))
    results = runpy.run_path(file)[name](*map(_argument, words[second + 1 :]), **settings)
    with Staging() as staging:
        for target, result in zip(targets, results if len(targets) > 1 else [results], strict=True):
            _store(result, staging.draft(target))


if __name__ == "__main__":
    run(sys.argv[1:])
