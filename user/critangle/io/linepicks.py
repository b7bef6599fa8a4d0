"""The picks of a line from a file: a table as RSF or text, pyGIMLi's .sgt, or gathers to pick."""

import re
from pathlib import Path

import numpy as np

from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.gathers import AS_IN_HEADER, GatherStream, OffsetKeys
from critangle.io.reader import Reader
from critangle.io.sgt import is_sgt, parse_sgt
from critangle.io.tables import read_table
from critangle.io.text import decode
from critangle.refraction.geometry import chainage

_SOURCE, _RECEIVER = "(?:source|src|shot|s)", "(?:receiver|rec|geophone|g|r)"
_ALONG, _HEIGHT = "(?:x|pos|position|location)", "(?:z|elev|elevation|height)"
# Matched against a column's name without its underscores, where the standard name is absent.
_SYNONYMS = {
    "sx": f"{_SOURCE}{_ALONG}|x{_SOURCE}|source|src",
    "gx": f"{_RECEIVER}{_ALONG}|x{_RECEIVER}|receiver|rec|geophone",
    "sy": f"{_SOURCE}y|y{_SOURCE}",
    "gy": f"{_RECEIVER}y|y{_RECEIVER}",
    "sz": f"{_SOURCE}{_HEIGHT}|z{_SOURCE}",
    "gz": f"{_RECEIVER}{_HEIGHT}|z{_RECEIVER}",
    "shot": "ffid|record|shot(?:no|number|id)",
    "channel": "chan|ch|trace|channel(?:no|number)",
}


def read_shots(reader: Reader, keys: OffsetKeys = AS_IN_HEADER) -> tuple[list[Gather], list[float]]:
    """The gathers of a line, and their record numbers."""
    stream = GatherStream(reader, keys)
    return list(stream), [stream.geometry.spread(k).number for k in range(len(stream))]


def holds_gathers(reader: Reader) -> bool:
    return reader.is_rsf and not reader.header.values.get("fields")


def read_picks(reader: Reader) -> Table:
    """A table under the names of `firstbreaks`. Three bare columns are `sx gx time`."""
    if not reader.is_rsf and is_sgt(text := decode(reader.raw, reader.name)):
        table = parse_sgt(text, reader.name)
    else:
        table = read_table(reader, headerless=("sx", "gx", "time"))
    columns = table.columns()
    for name, pattern in _SYNONYMS.items():
        written = [each for each in columns if re.fullmatch(pattern, each.replace("_", ""))]
        if name not in columns and written:
            columns[name] = columns.pop(written[0])
    if "shot" in columns and "gx" in columns and "sx" not in columns:
        caution(f"{reader.name} has no sx, so its column shot is taken for the source's position")
        columns["sx"] = columns.pop("shot")
    if {"sx", "sy", "gx", "gy"} <= columns.keys():
        sources, receivers = (
            np.column_stack([columns[e + "x"], columns.pop(e + "y")]) for e in "sg"
        )
        if not np.isfinite(sources + receivers).all():
            raise InputError(f"a pick in {reader.name} has no position; give sx, sy, gx and gy")
        columns["sx"], columns["gx"] = chainage(sources, receivers)
        distances = np.linalg.norm(receivers - sources, axis=1)
        columns.setdefault("offset", np.copysign(distances, columns["gx"] - columns["sx"]))
    return Table.of(columns, {key: table.notes[key] for key in ("mode",) if key in table.notes})


def read_edits(path: Path | str) -> Table | None:
    """The corrections in `edits=FILE`; None if it has no rows."""
    with Reader.open(path) as reader:
        if not reader.is_rsf and not re.search(r"\d", decode(reader.raw, reader.name)):
            return None
        return read_picks(reader)
