"""Tables as RSF or as delimited text."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.io.delimited import parse_table
from critangle.io.header import Axis, Values, plain
from critangle.io.reader import Reader

# A table that was read carries its old header as notes, and may have changed its shape since.
_STRUCTURE = re.compile(r"(n|o|d|label|unit)\d|in|data_format|esize")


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
    if len(fields) != header.axis(1).n:
        raise InputError(
            f"{source.name} names {len(fields)} fields for n1={header.axis(1).n} columns; "
            "correct fields= with sfput"
        )
    return Table(
        fields, source.read_all().real.astype(float).reshape(-1, len(fields)), header.values
    )


def table_layout(table: Table) -> tuple[list[Axis], Values]:
    """The axes and header values of a table as RSF."""
    axes = [Axis(len(table.fields), label="Column"), Axis(len(table), label="Row")]
    notes = {key: value for key, value in table.notes.items() if not _STRUCTURE.fullmatch(key)}
    fields = ",".join(table.fields)
    if plain(fields) != fields or fields.count(",") >= len(table.fields):
        raise InputError("the column names do not fit an RSF header; use fewer or plainer ones")
    return axes, {**notes, "fields": fields}


def write_csv(table: Table, path: Path | str) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        # A spreadsheet runs a cell that starts like a formula; the apostrophe keeps it text.
        rows.writerow(re.sub(r"^(?=\s*[-=+@])", "'", field) for field in table.fields)
        rows.writerows(["NaN" if np.isnan(v) else f"{v:.9g}" for v in row] for row in table.values)
