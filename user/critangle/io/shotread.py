"""Field records to gathers: one pass over the headers, then the samples a shot at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.gather import Gather
from critangle.io.header import Axis, Values
from critangle.io.reader import MAX_READ_BYTES
from critangle.io.records.geometry import GeometryTable
from critangle.io.records.record import Record
from critangle.io.spreads import Spread, Spreads

Files = Path | str | Sequence[Path | str]
SUFFIXES = (".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2", ".dat")
_SEG2_MARKS = (b"\x55\x3a", b"\x3a\x55")


def shotread(
    file: Files, geometry: Path | str | None = None, dt: float | None = None
) -> list[Gather]:
    """The shots of SEG-Y, SU or SEG-2 files or folders, in m and s.

    `geometry` is a table of positions and `dt` a sample interval, to use in place of the headers'.
    To hold one shot at a time, iterate over a `FieldRecords` instead.
    """
    return list(FieldRecords(file, geometry, dt))


@dataclass
class _Extent:
    """The least time axis and trace count that hold every shot."""

    start: float = math.inf
    end: float = -math.inf
    finest: float = math.inf
    coarsest: float = 0.0
    traces: int = 0

    def include(self, record: Record) -> None:
        self.start = min(self.start, record.starts.min())
        self.end = max(self.end, (record.starts + (record.counts - 1) * record.intervals).max())
        self.finest = min(self.finest, record.intervals.min())
        self.coarsest = max(self.coarsest, record.intervals.max())
        self.traces = max(self.traces, len(record.channels))


class FieldRecords:
    """The shots of a survey on one time axis. Among several, an unreadable one has dead traces."""

    def __init__(
        self, file: Files, geometry: Path | str | None = None, dt: float | None = None
    ) -> None:
        require_positive(dt=dt)
        self._files, self._dt = _list_files(file), dt
        self._table = None if geometry is None else GeometryTable(geometry)
        self._spreads, self._extent, self._traces_seen = Spreads(), _Extent(), 0
        self._shots_in_file = [self._survey(path) for path in self._files]
        faults = [fault for i in range(len(self)) if (fault := self._spreads[i].fault)]
        if len(faults) == len(self):
            raise InputError(faults[0])
        if self._table and self._table.surplus(len(self), self._traces_seen) and not faults:
            raise InputError(
                f"{geometry} has more rows than the {self._traces_seen} traces; add a shot column"
            )
        extent = self._extent
        samples = round((extent.end - extent.start) / extent.finest) + 1
        if 4 * samples * extent.traces > MAX_READ_BYTES:
            raise InputError(
                f"a gather would hold {extent.traces} traces of {samples} samples, past the limit "
                f"of {MAX_READ_BYTES >> 30} GiB; read the files in smaller groups"
            )
        self.time = Axis(samples, float(extent.start), float(extent.finest), "Time", "s")
        for fault in faults:
            caution(f"{fault}; its gather is left dead")
        if extent.coarsest > extent.finest * (1 + 1e-6):
            caution(f"the sample intervals differ; all traces are resampled to {extent.finest:g} s")

    def __len__(self) -> int:
        return len(self._spreads)

    def __iter__(self) -> Iterator[Gather]:
        for index, data in enumerate(self._samples()):
            spread = self._spreads[index]
            yield Gather(
                data[: len(spread.offsets)], self.time.d, spread.offsets, self.time.o,
                source=spread.source, receivers=spread.receivers,
            )  # fmt: skip

    def as_rsf(self) -> tuple[Iterator[Array], list[Axis], Values]:
        """Blocks of samples, axes and header values. Evenly numbered shots keep their numbers."""
        numbers = np.array([self._spreads[i].number for i in range(len(self))])
        steps = np.diff(numbers) if len(self) > 1 else np.ones(1)
        even = (steps == steps[0]).all() and steps[0] > 0 and (np.abs(numbers) < 1e6).all()
        first, step = (numbers[0], steps[0]) if even else (1, 1)
        shots = Axis(len(self), first, step, "Shot")
        traces, values = self._spreads.layout(self._extent.traces, shots)
        return self._samples(), [self.time, traces, shots], values

    def _records(self, path: Path) -> Iterator[Record]:
        with path.open("rb") as file:
            mark = file.read(32)
        # An SU file's first trace number could begin like SEG-2; its revision number would not.
        if mark[:2] in _SEG2_MARKS and (any(mark[2:4]) and path.suffix.lower() != ".su"):
            from critangle.io.records.seg2 import read_seg2 as read
        else:
            from critangle.io.records.segy import read_segy as read
        for record in read(path):
            if self._dt:
                record = replace(record, intervals=np.full(len(record.starts), self._dt))
            yield record

    def _survey(self, path: Path) -> int:
        """Take in the headers of one file, and return how many gathers it gives."""
        before = len(self)
        try:
            for record in self._records(path):
                self._spreads.append(self._place(record, path))
                self._traces_seen += len(record.channels)
            if len(self) == before:
                raise InputError(f"{path} holds no seismic traces; leave it out")
        except (InputError, OSError) as error:
            fault = f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
            self._spreads.append(Spread(np.zeros(1), fault=fault))
        return len(self) - before

    def _place(self, record: Record, path: Path) -> Spread:
        try:
            spread = record.spread
            if self._table:
                spread = self._table.spread(record, path, len(self), self._traces_seen)
            if spread is None:
                raise InputError(f"{path} has no positions in its headers; give geometry=FILE.csv")
            if record.intervals.min() <= 0:
                raise InputError(f"{path} states no sample interval; give dt= in s")
        except InputError as error:
            return Spread(np.zeros(1), number=record.number, fault=str(error))
        self._extent.include(record)
        return replace(spread, number=float(record.number))

    def _samples(self) -> Iterator[Array]:
        index = 0
        for path, count in zip(self._files, self._shots_in_file, strict=True):
            records, taken = self._records(path), 0
            for shot in range(count):
                data = np.zeros((self._extent.traces, self.time.n), np.float32)
                if not self._spreads[index + shot].fault:
                    try:
                        while taken <= shot:
                            record, taken = next(records), taken + 1
                        self._fill(data, record)
                    except InputError as error:
                        if len(self) == 1:
                            raise
                        caution(f"{error}; its gather is left dead")
                yield data
            index += count

    def _fill(self, data: Array, record: Record) -> None:
        """Put each trace on the common time axis, by a shift if it can be and a spline if not."""
        time = self.time
        traces = zip(data, record.load(), record.starts, record.intervals, strict=False)
        for row, values, start, interval in traces:
            shift = (start - time.o) / time.d
            if abs(shift - round(shift)) + len(values) * abs(interval / time.d - 1) < 1e-2:
                row[round(shift) :][: len(values)] = values
            elif len(values) > 1 and np.isfinite(values).all():
                from scipy.interpolate import CubicSpline

                spline = CubicSpline(start + interval * np.arange(len(values)), values)
                row[:] = np.nan_to_num(spline(time.samples, extrapolate=False))


def _list_files(file: Files) -> list[Path]:
    """The named files; a folder stands for its records in natural order, 2.dat before 10.dat."""
    files: list[Path] = []
    for path in map(Path, [file] if isinstance(file, Path | str) else file):
        if path.is_dir():
            found = [p for p in path.iterdir() if _is_record(p)]
            if not found:
                raise InputError(f"{path} holds no records ({' '.join(SUFFIXES)}); name the files")
            files += sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name))
        elif path.is_file():
            files.append(path)
        else:
            problem = (
                "is a pipe or a device; save it to a file"
                if path.exists()
                else "does not exist; check file="
            )
            raise InputError(f"{path} {problem}")
    if not files:
        raise InputError("no records are named; give file=")
    return files


def _is_record(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    if path.suffix.lower() in SUFFIXES:
        return True
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01")
    except OSError:
        return False
