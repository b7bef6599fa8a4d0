"""Tables for other people's programs: workbooks and map files, with units and warnings in words."""

import json
import math
import re
from datetime import datetime
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.core.warningcodes import in_words
from critangle.io.tables import write_csv

_MOST_ROWS = 1_048_575  # of a sheet, below its headings
# Of columns that the programs write, but whose names mean nothing certain in a table that is read.
_UNITS = dict.fromkeys(("x", "y", "crossover", "reach"), "m") | {"strike": "°", "vs30": "m/s"}
_UNITS |= dict.fromkeys(("trigger", "static", "model"), "s")
_UNDATED = datetime(2000, 1, 1)  # so that the same table gives the same bytes


def export(table: Table, path: Path | str, program: str = "") -> None:
    """Write a workbook or a map file if the name ends in .xlsx or .geojson, and otherwise CSV.

    `program` is the one that made the table, whose numbers its `warning` column holds.
    """
    if writer := WRITERS.get(Path(path).suffix.lower()):
        writer(table, path, program)
    else:
        write_csv(table, path)


def write_xlsx(table: Table, path: Path | str, program: str = "") -> None:
    """One sheet of numbers, with empty cells for NaN, and a second with the warnings' messages."""
    from xlsxwriter import Workbook

    if len(table) > _MOST_ROWS:
        raise InputError(f"a workbook holds {_MOST_ROWS} rows, not {len(table)}; write CSV")
    headings, rows = _cells(table, program)
    with Workbook(path, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        book.set_properties({"created": _UNDATED})
        sheet = book.add_worksheet("Table")
        sheet.write_row(0, 0, headings, book.add_format({"bold": True}))
        for number, row in enumerate(rows, 1):
            sheet.write_row(number, 0, row)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
        if said := messages_of(table):
            book.add_worksheet("Warnings").write_column(0, 0, said)


def write_geojson(table: Table, path: Path | str, program: str = "") -> None:
    """A point for each row at its `x` and `y`, in the table's own coordinates.

    A note `crs`, such as "EPSG:32633", names their system in the form that GDAL and QGIS read.
    """
    points = np.column_stack([table.get("x"), table.get("y")])
    placed = np.isfinite(points).all(axis=1)
    if not placed.any():
        raise InputError("a map file needs the columns x and y; give the records map coordinates")
    headings, rows = _cells(table, program)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point} if known else None,
            "properties": dict(zip(headings, row, strict=True)),
        }
        for point, known, row in zip(points.round(7).tolist(), placed, rows, strict=True)
    ]
    crs = table.notes.get("crs")
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    collection = {"type": "FeatureCollection", **system, "features": features}
    Path(path).write_text(json.dumps(collection) + "\n", encoding="utf-8")


WRITERS = {".xlsx": write_xlsx, ".geojson": write_geojson}


def heading(name: str) -> str:
    """A column's name with its unit, such as "depth (m)"."""
    unit = units.of_column(name) or _UNITS.get(name.partition("_")[0])
    return f"{name} ({unit})" if unit else name


def messages_of(table: Table) -> list[str]:
    """The warnings of the run that made a table, from its notes `warning1`, `warning2`, ..."""
    return [str(text) for key, text in table.notes.items() if re.fullmatch(r"warning\d+", key)]


def _cells(table: Table, program: str) -> tuple[list[str], list[list[float | str | None]]]:
    """The headings and the rows, with None for what is unknown, and the warnings in words."""
    headings = [heading(name) for name in table.fields]
    rows: list[list[float | str | None]] = [
        [float(f"{value:.9g}") if math.isfinite(value) else None for value in row]
        for row in table.values
    ]
    if "warning" in table:
        headings.append("warning in words")
        for row, code in zip(rows, np.nan_to_num(table["warning"]), strict=True):
            row.append(" ".join(in_words(code, program)))
    return headings, rows
