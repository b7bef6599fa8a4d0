"""`geometry=`: positions for records whose headers have none, or wrong ones."""

import re
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.io.records.record import Record, spread_of
from critangle.io.spreads import Spread
from critangle.io.tables import read_table

STATION_COLUMNS = ("x", "y", "z", "geophone", "shot", "first", "count")
_SOURCE, _RECEIVER = "(?:s|src|source|shot)", "(?:g|r|rec|rcv|receiver|geophone|group)"
_X, _Y = "(?:x|easting|east|position|location|pos)", "(?:y|northing|north)"
_NUMBER = "(?:number|num|no|nr|id)?"
_SPELLINGS = {
    "sx": f"{_SOURCE}{_X}|x{_SOURCE}|source",
    "sy": f"{_SOURCE}{_Y}|y{_SOURCE}",
    "gx": f"{_RECEIVER}{_X}|x{_RECEIVER}",
    "gy": f"{_RECEIVER}{_Y}|y{_RECEIVER}",
    "x": _X,
    "y": _Y,
    "offset": "offsets?|distance",
    "shot": f"(?:shot|ffid|fldr|record|fieldrecord|file){_NUMBER}",
    "channel": f"(?:channel|chan|trace|tracf){_NUMBER}",
    "geophone": "(?:has|is)?(?:geophone|receiver)",
    "first": "first(?:geophone|receiver|channel)?",
    "count": "count|(?:n|num|numberof)(?:geophones|receivers|channels)",
}


class GeometryTable:
    """A row a trace (`offset`, or `sx gx` with optional `sy gy`, `shot` and `channel`), or a row a
    station (`x y z geophone shot first count`, the form of formikoj, which needs no header)."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        table = read_table(path, headerless=STATION_COLUMNS)
        if table.fields == ("x",):
            table = Table(("offset",), table.values)
        self._columns: dict[str, Array] = {}
        for field in table.fields:
            word = re.sub("[^a-z0-9]", "", field)
            for name in (n for n, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)):
                if name in self._columns:
                    raise InputError(f"{path} has two columns for {name}; remove one")
                self._columns[name] = table[field]
        columns = self._columns
        if "sx" in columns and "gx" not in columns:
            for other, name in (("geophone", "gx"), ("x", "gx"), ("y", "gy")):
                if other in columns:
                    columns[name] = columns[other]
        self._by_trace = "offset" in columns or {"sx", "gx"} <= columns.keys()
        if not self._by_trace and not {"x", "geophone", "shot"} <= columns.keys():
            raise InputError(
                f"{path} has the columns {', '.join(table.fields)}; name them offset, or sx and gx "
                f"(with sy, gy, shot, channel as needed), or {', '.join(STATION_COLUMNS)}"
            )
        if "sx" in columns and ("sy" in columns) != ("gy" in columns):
            raise InputError(f"{path} has only one of sy and gy; give both or neither")
        self._length = len(table)

    def spread(self, record: Record, file: Path, index: int, first_trace: int) -> Spread:
        """The spread of a record that is the survey's shot `index` and starts at `first_trace`."""
        count = len(record.channels)
        rows = self._rows(record, file, index)
        if self._by_trace and "shot" not in self._columns and self._length != count:
            rows = rows[first_trace : first_trace + count]
        spread = (
            self._from_traces(rows, record)
            if self._by_trace
            else self._from_stations(rows[0], count)
        )
        if spread is None or not np.isfinite(spread.offsets).all():
            raise InputError(f"{self._path} has empty or equal positions for {file}; fill them in")
        if len(spread.offsets) != count:
            raise InputError(
                f"{self._path} places {len(spread.offsets)} traces where {file} has {count}; "
                "give one position for each"
            )
        return spread

    def surplus(self, shots: int, traces: int) -> bool:
        """Whether rows taken in file order are left over, so that their order is in doubt."""
        in_order = self._by_trace and "shot" not in self._columns
        return in_order and self._length > traces and self._length * shots != traces

    def _rows(self, record: Record, file: Path, index: int) -> Array:
        """The shot's rows, found by its record number or else by the number in its file's name."""
        if "shot" not in self._columns:
            return np.arange(self._length)
        shots = self._columns["shot"]
        listed = shots >= 0 if self._by_trace else shots > 0
        names = [record.number, *map(float, re.findall(r"\d+", file.stem)[-1:])]
        if np.isnan(record.number):
            names.append(index + 1)
        if index == 0 and np.unique(shots[listed]).size == 1:
            names.append(shots[listed][0])
        for name in names:
            if (rows := np.flatnonzero(listed & (shots == name))).size:
                return rows
        raise InputError(f"{self._path} lists no shot {names[0]:.0f}, that of {file}; add it")

    def _points(self, x: str, y: str) -> Array:
        return np.column_stack([self._columns[x], self._columns.get(y, np.zeros(self._length))])

    def _from_traces(self, rows: Array, record: Record) -> Spread | None:
        if "channel" in self._columns:
            by_channel = dict(zip(self._columns["channel"][rows], rows, strict=True))
            numbered = len(set(record.channels)) == len(record.channels)
            if (
                numbered
                and len(by_channel) == len(rows)
                and by_channel.keys() >= set(record.channels)
            ):
                rows = np.array([by_channel[channel] for channel in record.channels])
            else:
                rows = rows[np.argsort(self._columns["channel"][rows], kind="stable")]
        if not rows.size or "gx" not in self._columns or "sx" not in self._columns:
            return Spread(self._columns.get("offset", np.empty(self._length))[rows])
        return spread_of(self._points("sx", "sy")[rows], self._points("gx", "gy")[rows])

    def _from_stations(self, row: int, count: int) -> Spread | None:
        stations = self._points("x", "y")
        first, listed = (
            self._columns.get(name, np.zeros(self._length))[row] for name in ("first", "count")
        )
        first, listed = int(first) if first >= 1 else 1, int(listed) if listed >= 1 else count
        receivers = stations[self._columns["geophone"] > 0][first - 1 : first - 1 + listed]
        if not len(receivers):
            return None
        return spread_of(np.broadcast_to(stations[row], receivers.shape), receivers)
