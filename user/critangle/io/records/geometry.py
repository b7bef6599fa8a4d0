"""`geometry=`: positions for records whose headers have none, or wrong ones."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.table import Table
from critangle.io.records.degrees import from_degrees
from critangle.io.records.record import Record, spread_of, with_elevations
from critangle.io.spreads import Spread
from critangle.io.tables import read_table

STATION_COLUMNS = ("x", "y", "z", "geophone", "shot", "first", "count")
_SOURCE, _RECEIVER = "(?:s|src|sou|source|shot|sp)", "(?:g|r|rec|rcv|receiver|geo|geophone|group)"
_LONGITUDE, _LATITUDE = "lon|long|longitude", "lat|latitude"
_X = f"(?:x|easting|east|position|location|pos|{_LONGITUDE})(?:coord|coordinate)?"
_Y = f"(?:y|northing|north|{_LATITUDE})(?:coord|coordinate)?"
_Z = "(?:z|elevation|elev|height|altitude|alt)"
_NUMBER = "(?:number|num|no|nr|n|id|index)?"
_SPELLINGS = {
    "sx": f"{_SOURCE}{_X}|{_X}{_SOURCE}|source",
    "sy": f"{_SOURCE}{_Y}|{_Y}{_SOURCE}",
    "sz": f"{_SOURCE}{_Z}|{_Z}{_SOURCE}",
    "gx": f"{_RECEIVER}{_X}|{_X}{_RECEIVER}",
    "gy": f"{_RECEIVER}{_Y}|{_Y}{_RECEIVER}",
    "gz": f"{_RECEIVER}{_Z}|{_Z}{_RECEIVER}",
    "x": _X,
    "y": _Y,
    "z": _Z,
    "offset": "offsets?|distance",
    "shot": f"(?:shot|shotpoint|sp|ffid|fldr|record|fieldrecord|file){_NUMBER}",
    "channel": f"(?:channel|chan|chn|chnl|ch|trace|trc|tr|tracf){_NUMBER}",
    "geophone": "(?:has|is)?(?:geophone|receiver)",
    "first": "first(?:geophone|receiver|channel)?",
    "count": "count|(?:n|num|numberof)(?:geophones|receivers|channels)",
}
_MAP_COLUMNS = (("sx", "sy"), ("gx", "gy"), ("x", "y"))
_LEAST_SPREAD = 0.05  # m; map positions that all lie closer are degrees


class GeometryTable:
    """A row a trace (`offset`, or `sx gx` with optional `sy gy sz gz shot channel`), or a row a
    station (`x y z geophone shot first count`, the form of formikoj, which needs no header)."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        table = read_table(path, headerless=STATION_COLUMNS, geographic=True)
        if table.fields == ("x",):
            table = Table(("offset",), table.values)
        self._columns: dict[str, Array] = {}
        fields: dict[str, str] = {}
        for field in table.fields:
            word = re.sub("[^a-z0-9]", "", field)
            for name in (n for n, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)):
                if name in self._columns:
                    raise InputError(f"{path} has two columns for {name}; remove one")
                self._columns[name], fields[name] = table[field], field
        columns = self._columns
        self._to_metres(table, fields)
        self._question_order(table, [f for f in table.fields if f not in fields.values()])
        if "z" in columns:
            columns.setdefault("gz", columns["z"])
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
        self.rewind()

    def _to_metres(self, table: Table, fields: dict[str, str]) -> None:
        """Map longitudes and latitudes, and refuse units that are no lengths."""
        columns, angular = self._columns, set()
        for name in fields.keys() & {"sx", "sy", "sz", "gx", "gy", "gz", "x", "y", "z"}:
            unit = str(table.notes.get(f"unit_{fields[name]}", ""))
            named = re.search(f"{_LONGITUDE}|{_LATITUDE}", fields[name])
            if units.factor(unit, "°") or (named and not unit):
                angular.add(name)
            elif unit and units.factor(unit, "m") is None:
                raise InputError(
                    f"the column {fields[name]} of {self._path} has the unknown unit {unit}; "
                    "give it in m"
                )
        pairs = [pair for pair in _MAP_COLUMNS if set(pair) <= columns.keys()]
        points = np.vstack([np.c_[columns[x], columns[y]] for x, y in pairs] or [np.empty((0, 2))])
        known = points[np.isfinite(points).all(axis=1)]
        if not angular:
            if len(known) and known.all() and 0 < np.ptp(known, axis=0).max() < _LEAST_SPREAD:
                caution(
                    f"the positions in {self._path} are read as metres; if they are degrees, "
                    'head them "sx (deg)" and so on'
                )
            return
        whole = angular == {name for pair in pairs for name in pair}
        if not whole or not len(known) or (np.abs(known) > (360, 90)).any():
            raise InputError(
                f"{self._path} has positions in degrees; give a longitude as x and a latitude as "
                "y for every source and receiver, or give metres"
            )
        metres = from_degrees(np.vstack([known[:1], points]))[1:]
        for (x, y), part in zip(pairs, np.split(metres, len(pairs)), strict=True):
            columns[x], columns[y] = part.T

    def _question_order(self, table: Table, unused: list[str]) -> None:
        """A column that numbers the rows out of order may be the channels, under another name."""
        for field in () if "channel" in self._columns else unused:
            values, counted = table[field], np.arange(1, len(table) + 1)
            if np.array_equal(np.sort(values), counted) and (values != counted).any():
                caution(
                    f"the rows of {self._path} are taken in order and its column {field} is not "
                    "used; head it channel if it numbers the traces"
                )

    def rewind(self) -> None:
        """Start again from the survey's first record."""
        self._shots = self._rows_used = 0

    def place(self, record: Record, wanted: Array, file: Path) -> Record:
        """The `wanted` traces of the survey's next record, with their positions.

        The table may have rows for all the record's traces, or for the wanted ones alone.
        """
        try:
            try:
                return self._placed(record, file).select(wanted)
            except InputError:
                if wanted.all():
                    raise
                record = record.select(wanted)
                return self._placed(record, file)
        finally:
            self._shots, self._rows_used = self._shots + 1, self._rows_used + len(record)

    def _placed(self, record: Record, file: Path) -> Record:
        count = len(record)
        rows = self._rows(record, file, self._shots)
        if self._by_trace and "shot" not in self._columns and self._length != count:
            rows = rows[self._rows_used : self._rows_used + count]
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
        if (own := record.spread) and not {"sz", "gz"} & self._columns.keys():
            spread = replace(
                spread, source_elevation=own.source_elevation, elevations=own.elevations
            )
        return replace(record, spread=spread)

    def refuse_surplus(self) -> None:
        """Rows taken in file order that are left over put that order in doubt."""
        in_order, used = self._by_trace and "shot" not in self._columns, self._rows_used
        if in_order and self._length > used and self._length * self._shots != used:
            raise InputError(
                f"{self._path} has more rows than the {used} traces; add a shot column"
            )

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
        spread: Spread | None = Spread(self._column("offset")[rows])
        if rows.size and {"sx", "gx"} <= self._columns.keys():
            spread = spread_of(self._points("sx", "sy")[rows], self._points("gx", "gy")[rows])
        heights = self._column("sz")[rows], self._column("gz")[rows]
        return spread and with_elevations(spread, *heights)

    def _column(self, name: str) -> Array:
        return self._columns.get(name, np.full(self._length, np.nan))

    def _from_stations(self, row: int, count: int) -> Spread | None:
        stations = self._points("x", "y")
        first, listed = (
            self._columns.get(name, np.zeros(self._length))[row] for name in ("first", "count")
        )
        first, listed = int(first) if first >= 1 else 1, int(listed) if listed >= 1 else count
        used = np.flatnonzero(self._columns["geophone"] > 0)[first - 1 : first - 1 + listed]
        if not len(used):
            return None
        spread = spread_of(np.broadcast_to(stations[row], (len(used), 2)), stations[used])
        return spread and with_elevations(spread, self._column("z")[[row]], self._column("z")[used])
