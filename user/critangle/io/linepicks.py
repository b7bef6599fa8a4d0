"""The picks of a line from a file: a table as RSF or text, or the format of another program."""

import re
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.columnroles import question_unused, with_end_positions
from critangle.core.errors import InputError, caution
from critangle.core.mapping import known_heights
from critangle.core.table import Table
from critangle.io.reader import Reader
from critangle.io.seisimager import is_vs, parse_vs
from critangle.io.sgt import is_sgt, parse_sgt
from critangle.io.tables import read_table
from critangle.io.text import decode
from critangle.refraction.geometry import chainage

_USED = ("shot", "channel", "sx", "sz", "gx", "gz", "offset", "time", "time_sd", "flag", "trigger")
_ON_THE_MAP = {"sx": "x_source", "sy": "y_source", "gx": "x", "gy": "y"}
_REFLEXW = ("time (ms)", "code", "sx", "sy", "sz", "gx", "gy", "gz")  # the columns of a .tom file
# Pickers write -1 for no pick, in s or in ms, or a number such as -999 that no trigger explains.
_NO_PICK, _EARLIEST = -0.001, -0.9  # s


def holds_gathers(reader: Reader) -> bool:
    return reader.is_rsf and not reader.header.values.get("fields")


def read_picks(reader: Reader) -> Table:
    """A table under the names of `firstbreaks`. Three bare columns are `sx gx time`."""
    name, table = reader.name, _read_columns(reader)
    columns = with_end_positions(table.columns(), name)
    if "shot" in columns and "gx" in columns and "sx" not in columns:
        caution(f"{name} has no sx, so its column shot is taken for the source's position")
        columns["source"] = columns.pop("shot")
        columns = with_end_positions(columns, name)
    if "elevation" in columns and "gz" not in columns:
        columns["gz"] = columns.pop("elevation")
    for end in columns.keys() & {"sz", "gz"}:
        columns[end] = known_heights(columns[end], name)
    if _ON_THE_MAP.keys() <= columns.keys():
        columns = _along_line(columns, name)
    if not reader.is_rsf and "time" in columns:
        columns["time"] = _picked_times(columns, name)
        known = (*_USED, *_ON_THE_MAP.values(), "model", "residual", "mode")
        question_unused({key: v for key, v in columns.items() if key not in known}, name)
    return Table.of(columns, {key: table.notes[key] for key in ("mode",) if key in table.notes})


def _read_columns(reader: Reader) -> Table:
    text = "" if reader.is_rsf else decode(reader.raw, reader.name)
    if is_sgt(text):
        return parse_sgt(text, reader.name)
    if is_vs(text):
        return parse_vs(text, reader.name)
    if not reader.name.lower().endswith(".tom"):
        return read_table(reader, headerless=("source", "receiver", "time"))
    table = read_table(reader, headerless=_REFLEXW)
    if "code" in table and "gz" not in table:
        raise InputError(f"{reader.name} lacks ReflexW's eight columns; head them sx, gx and time")
    return Table.of({name: v for name, v in table.columns().items() if name != "code"})


def _along_line(columns: dict[str, Array], name: str) -> dict[str, Array]:
    """The columns with `sx` and `gx` as distances along the line, and the map's beside them."""
    columns = {
        _ON_THE_MAP.get(key, key): v
        for key, v in columns.items()
        if key not in _ON_THE_MAP.values()
    }
    sources = np.column_stack([columns["x_source"], columns["y_source"]])
    receivers = np.column_stack([columns["x"], columns["y"]])
    if not np.isfinite(sources + receivers).all():
        raise InputError(f"a pick in {name} has no position; give sx, sy, gx and gy")
    sx, gx = chainage(sources, receivers)
    offsets = np.copysign(np.linalg.norm(receivers - sources, axis=1), gx - sx)
    return {"sx": sx, "gx": gx, "offset": offsets} | columns


def _picked_times(columns: dict[str, Array], name: str) -> Array:
    """The times, with NaN for those that mean "no pick". A 0 does, away from the source."""
    times = columns["time"]
    away = columns["sx"] != columns["gx"] if {"sx", "gx"} <= columns.keys() else False
    none = (times == _NO_PICK) | (times < _EARLIEST) | ((times == 0) & away)
    if none.any():
        caution(f"times such as -1 or 0 in {name} are taken as no pick, in {none.sum()} row(s)")
    return np.where(none, np.nan, times)


def read_edits(path: Path | str) -> Table | None:
    """The corrections in `edits=FILE`; None if it has no rows."""
    with Reader.open(path) as reader:
        if not reader.is_rsf and not re.search(r"\d", decode(reader.raw, reader.name)):
            return None
        return read_picks(reader)
