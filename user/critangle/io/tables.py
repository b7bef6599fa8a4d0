"""Tables as RSF or as delimited text."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.columnroles import question_unused
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.io.delimited import parse_table
from critangle.io.grid import MAX_TEXT_BYTES
from critangle.io.header import MAX_AXES, Axis, Values, plain
from critangle.io.history import TRACEABLE, steps
from critangle.io.reader import Reader

# A table that was read carries its old header as notes, and may have changed its shape since.
_STRUCTURE = re.compile(r"(n|o|d|label|unit|key)\d+|in|data_format|esize")
_PLAIN_ROW = re.compile(r"(-?(\d+(\.\d+)?(e[-+]\d+)?|inf|NaN)(,(?=.)|$))+", re.ASCII)
_OF_RESULTS = {"warning", "found", "group_pp"}  # columns that only our own programs write
_COLUMN = "Column"  # the label by which the columns are found again after sfwindow or sftransp


def read_table(
    source: Reader | Path | str,
    headerless: Sequence[str] = (),
    literal: bool = False,
    geographic: bool = False,
) -> Table:
    """A table as RSF, whose header values become its notes, or as text; see `parse_table`."""
    if not isinstance(source, Reader):
        with Reader.open(source) as reader:
            return read_table(reader, headerless, literal, geographic)
    if not source.is_rsf:
        return parse_table(source.raw, source.name, headerless, literal, geographic)
    header = source.header
    if not header.values.get("fields"):
        raise InputError(f'{source.name} is not a table; name its columns with fields="a,b,c"')
    fields = tuple(name.strip().lower() for name in header.values["fields"].split(","))
    number = next((k for k in range(1, MAX_AXES + 1) if header.axis(k).label == _COLUMN), 1)
    resized = {step.program for step in steps(header, "fields") if "n1" in step.assigned}
    if not resized and len(fields) == header.axis(1).n != header.axis(number).n:
        number = 1  # named anew with sfput
    columns = header.axis(number)
    values = source.read_all().real.astype(float)
    values = values.reshape([header.axis(k).n for k in range(MAX_AXES, 0, -1)])
    values = np.moveaxis(values, -number, -1).reshape(-1, columns.n)
    if columns.n == len(fields) and columns.d > 0:
        return Table(fields, values, header.values)
    named = dict(zip(_names_left(columns, fields, resized, source.name), values.T, strict=True))
    rows = header.axis(2 if number == 1 else 1)
    if rows.label.lower() == fields[0] and fields[0] not in named and rows.n == len(values):
        named = {fields[0]: rows.samples, **named}
    return Table.of(named, header.values)


def read_used(source: Reader | Path | str, used: Sequence[str], headerless: int = 0) -> Table:
    """A table of which only the `used` columns count; a typed one draws a warning for each other.

    The first `headerless` of those name the columns of a table that has no headings. The results
    of our own programs hold many more.
    """
    table = read_table(source, used[:headerless])
    if "fields" not in table.notes and not _OF_RESULTS & set(table.fields):
        unused = {name: table[name] for name in table.fields if name not in used}
        question_unused(unused, getattr(source, "name", str(source)), set(used) - set(table.fields))
    return table


def _names_left(columns: Axis, fields: Sequence[str], resized: set[str], name: str) -> list[str]:
    """The names of the columns that are left after the programs `resized` changed their number.
    One that was computed from them, as by sfheadermath, is `value`."""
    places = columns.samples
    if resized <= TRACEABLE and columns.label == _COLUMN:
        if np.isin(places, np.arange(len(fields))).all() and columns.d:
            return [fields[int(place)] for place in places]
    elif columns.n == 1:
        return ["value"]
    raise InputError(
        f"{name} names {len(fields)} fields for {columns.n} columns; correct fields= with sfput"
    )


def table_layout(table: Table) -> tuple[list[Axis], Values]:
    """The axes and header values of a table as RSF. `key1=`, ... are for `sfheadermath`."""
    notes = {key: value for key, value in table.notes.items() if not _STRUCTURE.fullmatch(key)}
    fields = ",".join(table.fields)
    if plain(fields) != fields or fields.count(",") >= len(table.fields):
        raise InputError("the column names do not fit an RSF header; use fewer or plainer ones")
    keys = {f"key{number}": name for number, name in enumerate(table.fields, 1)}
    axes = [Axis(len(table.fields), label=_COLUMN), _row_axis(table)]
    return axes, {"label": "", "unit": "", **notes, **keys, "fields": fields}


def _row_axis(table: Table) -> Axis:
    """The first column, if it is evenly spaced, so that another one cut out can be plotted."""
    name, first = table.fields[0], table.values[:, 0]
    if len(first) and np.isfinite(first).all():
        step = (first[-1] - first[0]) / (len(first) - 1) if len(first) > 1 else 1.0
        unit = {"°": "deg", "kg/m³": "kg/m3"}.get(unit := units.of_column(name), unit)
        axis = Axis(len(first), float(first[0]), float(step), name.capitalize(), unit)
        even = step and np.abs(axis.samples - first).max() <= 1e-3 * abs(step)
        if even and axis.label != _COLUMN:
            return axis
    return Axis(len(table), label="Row")


def read_plain_csv(raw: bytes) -> Table | None:
    """A CSV just as `write_csv` leaves it, with names of one word and bare numbers; else None.

    Such a file needs no interpreting, and may have no rows, or only unknown values.
    """
    heading, *rows = raw.decode(errors="replace").splitlines() or [""]
    fields = tuple(heading.split(","))
    if not all(map(str.isidentifier, fields)) or len(set(fields)) < len(fields):
        return None
    if len(raw) > MAX_TEXT_BYTES or not all(map(_PLAIN_ROW.fullmatch, rows)):
        return None
    cells = [row.split(",") for row in rows]
    if any(len(row) != len(fields) for row in cells):
        return None
    return Table(fields, np.array(cells, float).reshape(-1, len(fields)))


def write_csv(table: Table, path: Path | str) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        # A spreadsheet runs a cell that starts like a formula; the apostrophe keeps it text.
        rows.writerow(re.sub(r"^(?=\s*[-=+@])", "'", field) for field in table.fields)
        rows.writerows(["NaN" if np.isnan(v) else f"{v:.9g}" for v in row] for row in table.values)
