"""Field records to gathers: one pass over the headers, then the samples a shot at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.gather import Gather, GatherList
from critangle.io.header import Axis, Values
from critangle.io.reader import MAX_READ_BYTES
from critangle.io.records import components
from critangle.io.records.blows import Stacker, same_places
from critangle.io.records.files import Files, list_files, read_records
from critangle.io.records.geometry import GeometryTable
from critangle.io.records.record import Record
from critangle.io.records.topography import with_topography
from critangle.io.spreads import Spread, Spreads


def shotread(
    file: Files,
    geometry: Path | str | None = None,
    dt: float | None = None,
    *,
    ox: float | None = None,
    dx: float | None = None,
    topography: Path | str | None = None,
    comp: str | None = None,
    stack: bool = False,
    format: str | None = None,
) -> GatherList:
    """Read SEG-Y, SU, SEG-2 or text records as shot gathers, in m and s.

    To hold one shot at a time, iterate over a `FieldRecords`, which takes the same arguments.

    Parameters
    ----------
    file : path or list of paths
        Records, or folders of them.
    geometry : path, optional
        A table of positions, in place of those in the headers.
    dt : float, optional
        The sample interval (s), in place of that in the headers.
    ox, dx : float, optional
        The first offset and the spacing (m) of an even spread, in place of the headers' positions.
    topography : path, optional
        A table of position along the line and elevation (m).
    comp : str, optional
        The component: "z", "r", "t" or "p", or a number from 1 where the headers name none.
        By default the vertical one, or else the pressure.
    stack : bool
        Sum the records that have the same source and receivers.
    format : {"ibm", "ieee"}, optional
        The kind of a SEG-Y file's floats, in place of what its header and samples suggest.

    Returns
    -------
    GatherList
        A gather a shot, all on one time axis.

    Examples
    --------
    >>> import pathlib
    >>> import critangle as ca
    >>> _ = pathlib.Path("shot.txt").write_text("0.0 0.0\\n0.9 0.1\\n-0.4 0.7\\n")
    >>> (shot,) = ca.shotread("shot.txt", dt=0.001, ox=10, dx=2)
    >>> shot.offsets.tolist(), shot.nt
    ([10.0, 12.0], 3)
    """
    return GatherList(
        FieldRecords(
            file, geometry, dt, ox=ox, dx=dx, topography=topography, comp=comp, stack=stack,
            format=format,
        )
    )  # fmt: skip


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
        self.traces = max(self.traces, len(record))


class FieldRecords:
    """The shots of a survey on one time axis. Among several, an unreadable one has dead traces."""

    def __init__(
        self,
        file: Files,
        geometry: Path | str | None = None,
        dt: float | None = None,
        *,
        ox: float | None = None,
        dx: float | None = None,
        topography: Path | str | None = None,
        comp: str | None = None,
        stack: bool = False,
        format: str | None = None,
    ) -> None:
        require_positive(dt=dt)
        if format is not None:
            require_choice("format", format, ("ibm", "ieee"))
        if (ox is None) != (dx is None) or dx == 0:
            raise InputError("an even spread needs ox=, its first offset, and dx=, its spacing")
        if geometry is not None and dx is not None:
            raise InputError("both geometry= and ox= dx= are given; keep one")
        self._files, self._dt, self._floats = list_files(file), dt, format
        self._even = None if ox is None or dx is None else (ox, dx)
        self._table = None if geometry is None else GeometryTable(geometry)
        letter, self._repeat = components.parse_choice(comp)
        blows = self._survey_component(letter)
        faults = [blow.fault for blow in blows if blow.fault]
        if len(faults) == len(blows):
            raise InputError(faults[0])
        if self._table and not faults:
            self._table.refuse_surplus()
        self._groups = (
            same_places(blows, self._names) if stack else [[i] for i in range(len(blows))]
        )
        spreads = [blows[group[0]] for group in self._groups]
        self._spreads = Spreads()
        for spread in with_topography(spreads, topography) if topography else spreads:
            self._spreads.append(spread)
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
            yield spread.gather(data[: len(spread.offsets)], self.time)

    def as_rsf(self) -> tuple[Iterator[Array], list[Axis], Values]:
        """Blocks of samples, axes and header values. Evenly numbered shots keep their numbers."""
        numbers = np.array([self._spreads[i].number for i in range(len(self))])
        steps = np.diff(numbers) if len(self) > 1 else np.ones(1)
        even = (steps == steps[0]).all() and steps[0] > 0 and (np.abs(numbers) < 1e6).all()
        first, step = (numbers[0], steps[0]) if even else (1, 1)
        shots = Axis(len(self), first, step, "Shot")
        traces, values = self._spreads.layout(self._extent.traces, shots)
        return self._samples(), [self.time, traces, shots], values

    def _survey_component(self, letter: str) -> list[Spread]:
        """Survey the files; and if they prove to hold several components, again for one alone."""
        blows = self._survey(None)
        present = self._present - {components.DEAD}
        if present == {components.UNNAMED} and letter:
            caution(f"the records do not name their component, so comp={letter} chooses nothing")
        elif len(present) > 1 or (present and letter):
            chosen = components.choose(letter, present)
            if not letter:
                caution(
                    f"the records hold the components {components.listed(present)}; "
                    f"{chosen} is read, and comp= chooses another"
                )
            blows = self._survey(chosen) if len(present) > 1 else blows
        return blows

    def _survey(self, component: str | None) -> list[Spread]:
        """Read all headers. Each blow gets a spread, a component's name, and where to find it."""
        self._extent = _Extent()
        self._present: set[str] = set()
        self._names: list[str] = []
        # For each file, its blows: the record's place in the file, and the traces' in the record.
        self._plan: list[list[tuple[int, Array | None]]] = []
        blows: list[Spread] = []
        if self._table:
            self._table.rewind()
        for path in self._files:
            self._plan.append([])
            for place, blow in self._blows(path, component):
                if isinstance(blow, Spread):
                    blows.append(blow)
                    self._names.append("")
                    self._plan[-1].append((place, None))
                    continue
                assert blow.spread is not None
                self._extent.include(blow)
                blows.append(replace(blow.spread, number=float(blow.number)))
                self._names.append(max(blow.components.tolist()))
                self._plan[-1].append((place, blow.places.astype(np.int32)))
        return blows

    def _blows(self, path: Path, component: str | None) -> Iterator[tuple[int, Record | Spread]]:
        """The placed records of a file, or for each unreadable one a spread that says why."""
        place = -1
        try:
            for place, record in enumerate(self._records(path)):
                self._present |= set(record.components.tolist())
                try:
                    for blow in self._split(record, path, component):
                        yield place, blow
                except InputError as error:
                    yield place, Spread(np.zeros(1), number=record.number, fault=str(error))
            if place < 0:
                raise InputError(f"{path} holds no seismic traces; leave it out")
        except (InputError, OSError) as error:
            fault = f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
            yield place + 1, Spread(np.zeros(1), fault=fault)

    def _records(self, path: Path) -> Iterator[Record]:
        for record in read_records(path, self._dt, self._floats):
            yield replace(record, intervals=np.full(len(record), self._dt)) if self._dt else record

    def _split(self, record: Record, path: Path, component: str | None) -> list[Record]:
        """The traces of the chosen component, placed, in records of one trace a receiver."""
        wanted = record.components == component if component else np.ones(len(record), bool)
        if not wanted.any():
            return []
        if component is None and len(set(record.components.tolist()) - {components.DEAD}) > 1:
            raise InputError(f"{path} holds several components; choose one with comp=")
        record = self._place(record, wanted, path)
        if record.intervals.min() <= 0:
            raise InputError(f"{path} states no sample interval; give dt= in s")
        rows = components.repeats(record)
        count = 1 if rows is None else len(rows)
        if self._repeat > count:
            raise InputError(f"{path} has {count} trace(s) at each receiver; give a smaller comp=")
        if rows is None:
            return [record]
        parts = components.numbered(record, rows)
        if self._repeat:
            return [parts[self._repeat - 1]]
        cause = f"{path} has {count} traces at each receiver and does not name their components"
        if rows[1, 0] == 1:
            raise InputError(
                f"{cause}; choose one with comp={component or ''}1 to {count}, or if the positions "
                "are only rounded, give geometry="
            )
        caution(f"{cause}; they become {count} gathers, and comp=1 to {count} chooses one")
        return parts

    def _place(self, record: Record, wanted: Array, path: Path) -> Record:
        if self._table:
            return self._table.place(record, wanted, path)
        record = record.select(wanted)
        if self._even:
            first, spacing = self._even
            spread = record.spread or Spread(np.empty(0))
            offsets = first + spacing * np.arange(len(record))
            return replace(
                record, spread=replace(spread, offsets=offsets, source=None, receivers=None)
            )
        if record.spread is None:
            raise InputError(
                f"{path} has no usable positions in its headers; give geometry=FILE.csv, "
                "or ox= and dx= for an even spread"
            )
        return record

    def _samples(self) -> Iterator[Array]:
        stacker = Stacker(self._groups)
        for data in self._blow_samples():
            yield from stacker.add(data)

    def _blow_samples(self) -> Iterator[Array]:
        for path, blows in zip(self._files, self._plan, strict=True):
            records, taken = self._records(path), 0
            for place, traces in blows:
                data = np.zeros((self._extent.traces, self.time.n), np.float32)
                try:
                    while traces is not None and taken <= place:
                        record, taken = next(records), taken + 1
                    if traces is not None:
                        self._fill(data, record.select(traces))
                except InputError as error:
                    if len(self._names) == 1:
                        raise
                    caution(f"{error}; its gather is left dead")
                yield data

    def _fill(self, data: Array, record: Record) -> None:
        """Put each trace on the common time axis, by a shift if it can be and a spline if not."""
        time = self.time
        traces = zip(
            data, record.load(record.places), record.starts, record.intervals, strict=False
        )
        for row, values, start, interval in traces:
            shift = (start - time.o) / time.d
            if abs(shift - round(shift)) + len(values) * abs(interval / time.d - 1) < 1e-2:
                row[round(shift) :][: len(values)] = values
            elif len(values) > 1 and np.isfinite(values).all():
                from scipy.interpolate import CubicSpline

                spline = CubicSpline(start + interval * np.arange(len(values)), values)
                row[:] = np.nan_to_num(spline(time.samples, extrapolate=False))
