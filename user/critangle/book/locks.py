"""A chapter's results, and the locked values that they are tested against."""

import csv
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from critangle.core.errors import InputError
from critangle.core.table import Table

Results = dict[str, dict[str, list[float | None]]]  # by table and column; None is unknown
Tolerances = Mapping[str, Mapping[str, float | str]]  # 0.05 is absolute, "2%" relative
Cell = tuple[str, str, int]  # table, column, row


def dump_results(tables: Mapping[str, Table]) -> str:
    """The tables as JSON, for the text to read."""
    results: Results = {
        name: {
            column: [float(f"{v:.7g}") if math.isfinite(v) else None for v in values]
            for column, values in table.columns().items()
        }
        for name, table in tables.items()
    }
    return json.dumps(results, indent=1)


def _cells(results: Results, tolerances: Tolerances) -> Iterator[tuple[Cell, float, float | str]]:
    for table, columns in tolerances.items():
        everything = dict.fromkeys(results[table], columns["*"]) if "*" in columns else {}
        for column, tolerance in {**everything, **columns}.items():
            if column == "*":
                continue
            if column not in results[table]:
                raise InputError(f"the table {table} has no column {column} to lock")
            for row, value in enumerate(results[table][column]):
                yield (table, column, row), math.nan if value is None else value, tolerance


def write_locks(results: Results, tolerances: Tolerances, path: Path) -> None:
    rows = [(*cell, value) for cell, value, _ in _cells(results, tolerances)]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [("table", "column", "row", "value"), *rows]
        )


def departures(results: Results, tolerances: Tolerances, path: Path) -> list[str]:
    """Every way in which the results fail to match the locked values; empty if they pass."""
    if not path.is_file():
        return [f"{path} is missing; check the results, then run scons lock"]
    with path.open(newline="", encoding="utf-8") as file:
        locked = {
            (row["table"], row["column"], int(row["row"])): float(row["value"])
            for row in csv.DictReader(file)
        }
    cells = list(_cells(results, tolerances))
    faults = [] if cells else ["no column has a tolerance, so nothing is tested"]
    for cell, value, tolerance in cells:
        if (expected := locked.pop(cell, None)) is None:
            faults.append(f"{_name(cell)} has no locked value; check it, then run scons lock")
        elif not _agree(value, expected, tolerance):
            faults.append(f"{_name(cell)} is {value:g}, locked at {expected:g} ± {tolerance}")
    return faults + [f"{_name(cell)} is locked, but the run does not give it" for cell in locked]


def _name(cell: Cell) -> str:
    return "{}.{}[{}]".format(*cell)


def _agree(value: float, expected: float, tolerance: float | str) -> bool:
    if isinstance(tolerance, str):
        tolerance = abs(expected) * float(tolerance.removesuffix("%")) / 100
    return math.isnan(value) if math.isnan(expected) else abs(value - expected) <= tolerance
