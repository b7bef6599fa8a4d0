"""`geometry=`: positions for records whose headers have none, or wrong ones."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.columnroles import question_unused, with_end_positions
from critangle.core.errors import InputError, caution
from critangle.core.mapping import known_heights, signed_offsets
from critangle.io.records.record import Record
from critangle.io.records.stations import has_offsets
from critangle.io.records.utm import UtmMap, map_scale
from critangle.io.tables import read_table

STATION_COLUMNS = ("x", "y", "z", "geophone", "shot", "first", "count")
_MAP_COLUMNS = (("sx", "sy"), ("gx", "gy"), ("x", "y"))
# The columns that each form of the table uses, by what a row is.
_USED = {
    "trace": ("offset", "sx", "sy", "sz", "gx", "gy", "gz", "shot", "channel"),
    "shot": ("shot", "sx", "sz", "gx0"),
    "station": ("x", "y", "elevation", "receiver", "shot", "first", "count"),
}
_LEAST_SPREAD = 0.05  # m; map positions that all lie closer are degrees


class GeometryTable:
    """A table of positions, with a row for each trace, each shot or each station.

    A trace has `offset`, or `sx gx` and perhaps `sy gy sz gz shot channel`. A shot has `shot sx`,
    and its geophones lie at `gx0`, `gx0` + `dx` and so on (m). A station has `x y z geophone shot
    first count`, the form of formikoj, which needs no headings.
    """

    def __init__(
        self, path: Path | str, utm: UtmMap, gx0: float | None = None, dx: float | None = None
    ) -> None:
        self._path, self._dx = path, dx
        table = read_table(path, headerless=STATION_COLUMNS, geographic=True)
        self._length, self._rows_used = len(table), 0
        self._columns = {"offset": table["x"]} if table.fields == ("x",) else table.columns()
        angular = {name for name in table.fields if table.notes.get(f"unit_{name}") == "deg"}
        self._in_degrees = self._to_metres(angular, utm)
        self._form = self._choose_form(gx0)
        for name in self._columns.keys() & {"sz", "gz", "elevation"}:
            self._columns[name] = known_heights(self._columns[name], str(path))
        unused = {name: v for name, v in self._columns.items() if name not in _USED[self._form]}
        if self._form == "trace" and "channel" not in self._columns:
            self._refuse_unnamed_channels(unused)
        question_unused(unused, str(path))

    def _to_metres(self, angular: set[str], utm: UtmMap) -> bool:
        """Map the columns that are longitudes and latitudes, and say whether there are any."""
        columns = self._columns
        pairs = [pair for pair in _MAP_COLUMNS if set(pair) <= columns.keys()]
        points = np.vstack([np.c_[columns[x], columns[y]] for x, y in pairs] or [np.empty((0, 2))])
        known = points[np.isfinite(points).all(axis=1)]
        if not angular:
            if len(known) and known.all() and 0 < np.ptp(known, axis=0).max() < _LEAST_SPREAD:
                caution(
                    f"the positions in {self._path} are read as metres; if they are degrees, "
                    'head them "sx (deg)" and so on'
                )
            return False
        whole = angular == {name for pair in pairs for name in pair}
        if not whole or not len(known) or (np.abs(known) > (360, 90)).any():
            raise InputError(
                f"{self._path} has positions in degrees; give a longitude as x and a latitude as "
                "y for every source and receiver, or give metres"
            )
        for (x, y), part in zip(pairs, np.split(utm.metres(points), len(pairs)), strict=True):
            columns[x], columns[y] = part.T
        return True

    def _choose_form(self, gx0: float | None) -> str:
        """What a row is. The columns get the names that this form uses."""
        columns = self._columns
        written = ", ".join(columns)

        def rename(name: str, *others: str) -> None:
            for other in others:
                if name not in columns and other in columns:
                    columns[name] = columns.pop(other)

        if self._dx is not None:
            rename("sx", "source", "position", "x", "offset")
            rename("sz", "elevation")
            if gx0 is not None:
                columns["gx0"] = np.where(np.isnan(own := self._column("gx0")), gx0, own)
            if not {"shot", "sx", "gx0"} <= columns.keys() or {"gx", "sy"} & columns.keys():
                raise InputError(
                    f"dx= needs gx0= and a geometry= of shot and sx; {self._path} has {written}"
                )
            return "shot"
        if (
            not {"sx", "source", "offset"} & columns.keys()
            and {"x", "receiver", "shot"} <= columns.keys()
        ):
            return "station"
        rename("gx", "x", "position")
        rename("gy", "y")
        rename("gz", "elevation")
        if "offset" not in columns or {"sx", "source"} & columns.keys():
            self._columns = columns = with_end_positions(columns, str(self._path))
        rename("channel", "receiver_number", "receiver")
        if "offset" not in columns and not {"sx", "gx"} <= columns.keys():
            raise InputError(
                f"{self._path} has the columns {written}; name them offset, or sx and gx (with sy, "
                "gy, shot, channel as needed), or shot and sx and give gx0= and dx="
            )
        if "sx" in columns and ("sy" in columns) != ("gy" in columns):
            raise InputError(f"{self._path} has only one of sy and gy; give both or neither")
        return "trace"

    def _refuse_unnamed_channels(self, unused: dict[str, Array]) -> None:
        """A column that numbers a shot's rows in another order than theirs may be the channels."""
        shots = np.nan_to_num(self._column("shot"))
        for name, values in unused.items():
            for steps in (np.diff(values[shots == shot]) for shot in np.unique(shots)):
                if (steps < 0).sum() > 1 and (np.diff(np.unique(values)) == 1).all():
                    raise InputError(
                        f"the column {name} of {self._path} numbers the rows in another order; "
                        "head it channel if it numbers the traces, or else remove it"
                    )

    def numbered(self, records: Sequence[Record]) -> list[Record]:
        """The records under the numbers by which the table lists them.

        One rule serves all, the one that finds the most shots: their own numbers, the last numbers
        in their files' names, or else, if they have none of their own, their order from 1.
        """
        shots = self._column("shot")
        listed = set(shots[shots >= (self._form == "station")].tolist())
        own = [record.number for record in records]
        named = [float([np.nan, *re.findall(r"\d+", each.path.stem)][-1]) for each in records]
        rules = [own, named]
        if np.isnan(own).all():
            rules.append([index + 1.0 for index in range(len(records))])
        if len(records) == len(listed) == 1:
            rules.append(list(listed))
        best = max(rules, key=lambda numbers: len(listed.intersection(numbers)))
        return [replace(each, number=n) for each, n in zip(records, best, strict=True)]

    def place(self, record: Record, wanted: Array) -> Record:
        """The `wanted` traces of the survey's next record, with their positions.

        The table may have rows for all the record's traces, or for the wanted ones alone.
        """
        try:
            if self._form != "shot" and not wanted.all():
                with suppress(InputError):
                    return self._placed(record).select(wanted)
            record = record.select(wanted)
            return self._placed(record)
        finally:
            self._rows_used += len(record)

    def refuse_surplus(self, records: int) -> None:
        """Rows taken in file order that are left over put that order in doubt."""
        used = self._rows_used
        if "shot" not in self._columns and self._length > used != self._length * records:
            raise InputError(
                f"{self._path} has more rows than the {used} traces; add a shot column"
            )

    def _placed(self, record: Record) -> Record:
        traces = record.traces.copy()
        reader = {
            "trace": self._from_traces,
            "shot": self._from_shot,
            "station": self._from_stations,
        }
        fields = reader[self._form](self._rows(record), traces)
        if len(fields["receiver"]) != len(traces):
            raise InputError(
                f"{self._path} places {len(fields['receiver'])} traces where {record.path} has "
                f"{len(traces)}; give one position for each"
            )
        if not {"sz", "gz", "elevation"} & self._columns.keys():
            del fields["source_height"], fields["receiver_height"]  # the headers' own remain
        for name, values in fields.items():
            traces[name] = values
        if "offset" not in fields:
            scale = map_scale(traces["source"]) if self._in_degrees else 1
            traces["offset"] = signed_offsets(traces["source"], traces["receiver"]) / scale
        if not has_offsets(traces):
            raise InputError(
                f"{self._path} has empty or equal positions for {record.path}; fill them in"
            )
        return replace(record, traces=traces)

    def _rows(self, record: Record) -> Array:
        """The record's rows: those of its shot, or else all of them, or else the next in turn."""
        rows = np.arange(self._length)
        if "shot" not in self._columns:
            return rows if len(rows) == len(record) else rows[self._rows_used :][: len(record)]
        if not (rows := rows[self._columns["shot"] == record.number]).size:
            number = (
                f" {record.number:.0f}, that" if np.isfinite(record.number) else " for the record"
            )
            raise InputError(f"{self._path} lists no shot{number} of {record.path}; add it")
        return rows

    def _column(self, name: str, default: float = np.nan) -> Array:
        return self._columns.get(name, np.full(self._length, default))

    def _points(self, x: str, y: str, rows: Array) -> Array:
        return np.column_stack([self._column(x)[rows], self._column(y, 0)[rows]])

    def _from_traces(self, rows: Array, traces: Array) -> dict[str, Array]:
        if "channel" in self._columns:
            listed, own = self._columns["channel"][rows].tolist(), traces["channel"].tolist()
            by_channel = dict(zip(listed, rows, strict=True))
            if (
                len(set(own)) == len(own)
                and len(by_channel) == len(rows)
                and set(listed) >= set(own)
            ):
                rows = np.array([by_channel[channel] for channel in own])
            else:
                rows = rows[np.argsort(listed, kind="stable")]
        fields = {
            "source": self._points("sx", "sy", rows), "source_height": self._column("sz")[rows],
            "receiver": self._points("gx", "gy", rows), "receiver_height": self._column("gz")[rows],
        }  # fmt: skip
        if not {"sx", "gx"} <= self._columns.keys():
            fields["offset"] = self._columns["offset"][rows]
        return fields

    def _from_shot(self, rows: Array, traces: Array) -> dict[str, Array]:
        if np.ptp(self._points("sx", "gx0", rows), axis=0).max() > 0:
            shot = self._columns["shot"][rows[0]]
            raise InputError(f"{self._path} lists shot {shot:.0f} at two places; correct one")
        row = rows[:1]
        along = self._columns["gx0"][row] + np.arange(len(traces)) * (self._dx or 0)
        return {
            "source": self._points("sx", "sy", row), "source_height": self._column("sz")[row],
            "receiver": np.outer(along, (1, 0)), "receiver_height": np.nan * along,
        }  # fmt: skip

    def _from_stations(self, rows: Array, traces: Array) -> dict[str, Array]:
        first, listed = (self._column(name, 0)[rows[0]] for name in ("first", "count"))
        first, listed = int(first) if first >= 1 else 1, int(listed) if listed >= 1 else len(traces)
        used = np.flatnonzero(self._columns["receiver"] > 0)[first - 1 : first - 1 + listed]
        heights = self._column("elevation")
        return {
            "source": self._points("x", "y", rows[:1]), "source_height": heights[rows[:1]],
            "receiver": self._points("x", "y", used), "receiver_height": heights[used],
        }  # fmt: skip
