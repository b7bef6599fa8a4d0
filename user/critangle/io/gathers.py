"""Gathers as RSF: axis 1 time, axis 2 offset, axis 3 azimuth or shot."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.io.header import Axis, Header
from critangle.io.reader import Reader
from critangle.io.spreads import KEY, Spread, Spreads, Stored, locate
from critangle.io.tables import read_table


def converted_axis(header: Header, number: int, factors: Mapping[str, float]) -> Axis:
    """An axis in the first unit of `factors`, which an axis with no unit is taken to have."""
    axis, standard = header.axis(number), next(iter(factors))
    unit = axis.unit.strip().lower() or standard
    if unit not in factors:
        raise InputError(f"unit{number}={axis.unit} cannot be converted to {standard}; use sfput")
    return Axis(axis.n, axis.o * factors[unit], axis.d * factors[unit], axis.label, standard)


def read_offsets(path: Path | str) -> Array:
    """The offsets (m) in an `offset=` file: an RSF array, or a table with that column."""
    with Reader.open(path) as reader:
        values = reader.header.values
        if not reader.is_rsf or values.get("fields"):
            return read_table(reader, headerless=["offset"])["offset"]
        factor = units.LENGTH.get(values.get("unit", "").lower(), 1.0)
        return factor * reader.read_all().real.astype(float).ravel()


def offset_layout(offsets: Array) -> tuple[Axis, dict[str, str | float]]:
    """The axis for these offsets (m), and the header values that keep irregular ones."""
    spreads = Spreads()
    spreads.append(Spread(np.asarray(offsets, float)))
    return spreads.layout(len(offsets), None)


class Geometry:
    """The spread and azimuth of each gather of a file whose traces run along axis `number`.

    Offsets come from `offset_file`, else from the spreads in the header, else from the axis.
    """

    def __init__(self, header: Header, number: int, offset_file: Path | str | None = None) -> None:
        self._header, self._number = header, number
        self.traces = header.axis(number).n
        self._count = math.prod(header.shape[:-number])
        self._azimuths: Array = np.array([np.nan])
        if "azimuth" in header.axis(number + 1).label.lower():
            self._azimuths = converted_axis(header, number + 1, units.ANGLE).samples
        self._stored = None if offset_file else self._trace_stored()
        if offset_file:
            offsets = read_offsets(offset_file)
            if offsets.size not in (self.traces, self.traces * self._count):
                raise InputError(
                    f"{offset_file} holds {offsets.size} offsets for {self.traces} traces a gather;"
                    " give one for each trace"
                )
            self._offsets = offsets.reshape(-1, self.traces)
        elif self._stored is None:
            self._offsets = converted_axis(header, number, units.LENGTH).samples[None]

    def __len__(self) -> int:
        return self._count

    def azimuth(self, index: int) -> float:
        return float(self._azimuths[index % len(self._azimuths)])

    def spread(self, index: int) -> Spread:
        if self._stored is None:
            return Spread(self._offsets[index % len(self._offsets)])
        shot = 0 if self._shots is None else self._shots[index % len(self._shots)]
        spread = self._stored.spreads[shot].padded(self._stored.traces.n).select(self._kept)
        return Spread(spread.offsets) if self._shots is None else spread

    def layout(self) -> tuple[list[Axis], dict[str, str | float]]:
        """The trace and gather axes, and the header values, for an output with this geometry."""
        shots = self._header.axis(self._number + 1)
        if shots.n != self._count:
            shots = Axis(self._count, 1, 1, "Gather")
        if self._stored is None and len(self._offsets) == 1:
            traces, values = offset_layout(self._offsets[0])
        else:
            spreads = Spreads()
            for index in range(self._count):
                spreads.append(self.spread(index))
            traces, values = spreads.layout(self.traces, shots)
        return [traces, shots], values

    def _trace_stored(self) -> Stored | None:
        """The header's spreads, if they can still be matched to the traces."""
        stored, header, number = Stored.read(self._header), self._header, self._number
        if stored is None:
            return None
        kept = locate(header, number, stored.traces)
        if isinstance(kept, str):
            if stored.regular:
                return None
            if kept != "sfput":
                raise _stale(kept, number)
            caution(f"sfput changed axis {number}, so it replaces the header's irregular offsets")
            return None
        shots = locate(header, number + 1, stored.shots) if stored.shots else None
        if stored.shots and stored.shots.n == self._count == 1:
            shots = np.zeros(1, int)  # whatever became of its axis, a lone shot is still itself
        if isinstance(shots, str):
            if stored.regular:
                return None
            if not stored.shared:
                raise _stale(shots, number + 1)
            caution(f"{shots} changed axis {number + 1}; every gather gets the first one's offsets")
        self._kept, self._shots = kept, shots if isinstance(shots, np.ndarray) else None
        return stored


def _stale(program: str, number: int) -> InputError:
    return InputError(
        f"{program} changed axis {number}, so the header's offsets no longer match the traces; "
        f"give offset=FILE, or sfput {KEY}=0 to use the axis as it stands"
    )


class GatherStream:
    """The gathers of an RSF input, read one at a time.

    A shot with fewer traces than the axis is filled with dead ones.
    """

    def __init__(self, reader: Reader, offset_file: Path | str | None = None) -> None:
        self.reader, self.header = reader, reader.header
        if self.header.values.get("fields"):
            raise InputError(f"{reader.name} is a table; this program needs a gather")
        self.time = converted_axis(self.header, 1, units.TIME)
        self.geometry = Geometry(self.header, 2, offset_file)

    def __len__(self) -> int:
        return len(self.geometry)

    def __iter__(self) -> Iterator[Gather]:
        for index in range(len(self)):
            data = self.reader.read(self.geometry.traces * self.time.n)
            if np.iscomplexobj(data):
                raise InputError(f"{self.reader.name} is complex; take its real part with sfreal")
            data = data.reshape(-1, self.time.n).astype(np.float32, copy=False)
            yield self.geometry.spread(index).gather(data, self.time, self.geometry.azimuth(index))
