"""Field records to gathers: one pass over the headers, then the samples a gather at a time."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.gather import SORTS, Gather, GatherList
from critangle.core.mapping import signed_offsets
from critangle.core.table import counted
from critangle.io.axes import resampled
from critangle.io.header import Axis, Values
from critangle.io.reader import MAX_READ_BYTES
from critangle.io.records import components
from critangle.io.records.blows import same_places, stacked
from critangle.io.records.files import Files, list_files, read_records
from critangle.io.records.geometry import GeometryTable
from critangle.io.records.record import ReadOptions, Record
from critangle.io.records.sorting import FEWEST_TRACES, recognise_sort, sorted_traces
from critangle.io.records.stations import has_offsets, spread_of
from critangle.io.records.topography import with_topography
from critangle.io.spreads import Spread, Spreads

_MANY_SHOTS = 20  # so many shots of a few traces each are likely to be a survey of nodes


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
    sort: str = "auto",
    bin: float | None = None,
    gx0: float | None = None,
) -> GatherList:
    """Read SEG-Y, SU, SEG-2, miniSEED, SAC or text records as gathers, in m and s.

    To hold one gather at a time, iterate over a `FieldRecords`, which takes the same arguments.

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
        By default the vertical one, or else the pressure. "p,z" gives a gather of each in turn.
    stack : bool
        Sum the records that have the same source and receivers.
    format : {"ibm", "ieee"}, optional
        The kind of a SEG-Y file's floats, in place of what its header and samples suggest.
    sort : {"auto", "shot", "receiver", "cmp"}
        What the traces of a gather share. By default what the records hold; see `Gather.sort`.
    bin : float, optional
        The side (m) of a midpoint bin, or the distance within which receivers count as one.
    gx0 : float, optional
        The first geophone's position (m), for `dx` and a `geometry` of just `shot` and `sx`.

    Returns
    -------
    GatherList
        A gather for each shot, receiver or midpoint, all on one time axis.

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
            format=format, sort=sort, bin=bin, gx0=gx0,
        )
    )  # fmt: skip


class FieldRecords:
    """The gathers of a survey on one time axis. Among several, an unreadable one has dead traces.

    `remarks` say what was recognised, where that is not plain shots in metres.
    """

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
        sort: str = "auto",
        bin: float | None = None,
        gx0: float | None = None,
    ) -> None:
        require_positive(dt=dt, bin=bin)
        require_choice("format", format or "ibm", ("ibm", "ieee"))
        sort = _settled_sort(sort, bin, stack or ox is not None)
        _check_even_spread(geometry, ox, gx0, dx)
        options = ReadOptions(dt, format, "shot" if geometry else sort)
        table = GeometryTable(geometry, options.map, gx0, dx) if geometry else None
        records = read_records(list_files(file), options)
        letters, repeat = components.parse_choice(comp)
        chosen = components.choose(letters, (record.traces["component"] for record in records))
        records = _placed(records, chosen, table)
        if ox is not None and dx is not None:
            for record in records:
                _lay_evenly(record.traces, chosen, ox, dx)
        sort = _recognised_sort(records) if sort == "auto" else sort
        records = records if sort == "shot" else _sorted(records, sort, bin)
        records = [part for each in records for part in _gathers_of(each, chosen, repeat, dt)]
        faults = [record.fault for record in records if record.fault]
        if len(faults) == len(records):
            raise InputError(faults[0])
        self._blows = same_places(records) if stack else [[record] for record in records]
        spreads = map(_spread, self._blows)
        self._spreads = Spreads()
        for spread in with_topography(list(spreads), topography) if topography else spreads:
            self._spreads.append(spread)
        self._traces = max(map(len, records))
        self.time = _time_axis([record.traces for record in records if len(record)], self._traces)
        for fault in faults:
            caution(f"{fault}; its gather is left dead")
        self.remarks = []
        if sort != "shot":
            gathers = counted(len(self), f"{sort} gather")
            self.remarks.append(f"sort={sort}: {gathers} of up to {self._traces} traces")
        if options.map:
            self.remarks.append(f"longitude and latitude are mapped to {options.map}")

    def __len__(self) -> int:
        return len(self._spreads)

    def __iter__(self) -> Iterator[Gather]:
        for index, data in enumerate(self._samples()):
            spread = self._spreads[index]
            yield spread.gather(data[: len(spread.offsets)], self.time)

    def as_rsf(self) -> tuple[Iterator[Array], list[Axis], Values]:
        """Blocks of samples, axes and header values. Evenly numbered shots keep their numbers."""
        numbers = np.array([blows[0].number for blows in self._blows])
        steps = np.diff(numbers) if len(self) > 1 else np.ones(1)
        even = (steps == steps[0]).all() and steps[0] > 0 and (np.abs(numbers) < 1e6).all()
        first, step = (numbers[0], steps[0]) if even else (1, 1)
        label = {"shot": "Shot", "receiver": "Receiver", "cmp": "CMP"}[self._blows[0][0].sort]
        gathers = Axis(len(self), first, step, label)
        traces, values = self._spreads.layout(self._traces, gathers)
        return self._samples(), [self.time, traces, gathers], values

    def _samples(self) -> Iterator[Array]:
        return (stacked(blows, map(self._load, blows)) for blows in self._blows)

    def _load(self, record: Record) -> Array:
        """The samples of a record on the common time axis, filled up with dead traces."""
        data = np.zeros((self._traces, self.time.n), np.float32)
        traces = record.traces
        try:
            for load, run in groupby(np.flatnonzero(traces["gain"]), traces["load"].__getitem__):
                rows = list(run)
                for row, values in zip(rows, load(traces[rows]), strict=True):
                    gain, start, interval = traces[row][["gain", "start", "interval"]].item()
                    data[row] = resampled(values * gain, start, interval, self.time)
        except InputError as error:
            if len(self) == 1:
                raise
            caution(f"{error}; its gather is left dead")
            data[:] = 0
        return data


def _settled_sort(sort: str, size: float | None, by_shot: bool) -> str:
    """`sort=`, checked. `by_shot` says that other parameters apply to shots alone."""
    require_choice("sort", sort, ("auto", *SORTS))
    if by_shot and sort not in ("auto", "shot"):
        raise InputError(f"stack= and ox= apply to shots, and not to sort={sort}; leave them out")
    if size and sort in ("auto", "shot"):
        raise InputError("bin= needs sort=cmp or sort=receiver; give one of them")
    return "shot" if by_shot else sort


def _check_even_spread(
    geometry: Path | str | None, ox: float | None, gx0: float | None, dx: float | None
) -> None:
    if geometry and ox is not None:
        raise InputError("both geometry= and ox= are given; with a table of shot and sx, give gx0=")
    if gx0 is not None and not (geometry and dx):
        raise InputError("gx0= needs dx=, the spacing, and geometry=, a table of shot and sx")
    if dx == 0 or (not geometry and (ox is None) != (dx is None)):
        raise InputError("an even spread needs ox=, its first offset, and dx=, its spacing")


def _placed(
    records: list[Record], chosen: Sequence[str], table: GeometryTable | None
) -> list[Record]:
    """The traces of the `chosen` components, with the positions of the table if there is one.

    `records` is emptied on the way, so that a large survey's headers are not held twice.
    """
    count, placed = len(records), []
    records[:] = (table.numbered(records) if table else records)[::-1]
    while records:
        record = records.pop()
        # Only where components must be told apart is a dead trace, which names none, left out.
        wanted = np.isin(record.traces["component"], chosen) | (not chosen)
        if record.fault:
            placed.append(record)
        elif wanted.any():
            try:
                placed.append(table.place(record, wanted) if table else record.select(wanted))
            except InputError as error:
                placed.append(record.failed(error))
    if table and not any(record.fault for record in placed):
        table.refuse_surplus(count)
    return placed


def _lay_evenly(traces: Array, chosen: Sequence[str], first: float, spacing: float) -> None:
    """Give each component's traces the offsets (m) of an even spread, and no map positions."""
    traces["source"] = traces["receiver"] = np.nan
    for own in [traces["component"] == name for name in chosen] or [np.ones(len(traces), bool)]:
        traces["offset"][own] = first + spacing * np.arange(own.sum())


def _recognised_sort(records: Sequence[Record]) -> str:
    """What a file's reader has recognised; or else, where shots are small, what all files show."""
    if sorts := [record.sort for record in records if record.sort != "shot"]:
        return sorts[0]
    receivers = [len(np.unique(np.abs(record.traces["offset"]))) for record in records]
    if np.median(receivers) >= FEWEST_TRACES:
        return "shot"
    numbers = np.repeat(np.arange(len(records)), list(map(len, records)))
    sort = recognise_sort(np.concatenate([record.traces for record in records]), numbers)
    if sort == "shot" and len(records) > _MANY_SHOTS and 0 < max(receivers) < FEWEST_TRACES:
        caution(
            f"the records are read as {len(records)} shots of at most {max(receivers)} receivers; "
            "sort=receiver or sort=cmp, with bin=, groups them otherwise"
        )
    return sort


def _sorted(records: list[Record], sort: str, size: float | None) -> list[Record]:
    """The live traces of all records, in a record for each receiver or midpoint.

    Receivers are numbered from 1 in the order of the files. Midpoints keep their `cdp` numbers, if
    they are sorted by those. `records` is emptied, so that the headers are not held twice.
    """
    for record in records:
        if record.fault:  # its traces would be missing from every gather
            raise InputError(f"{record.fault}; sort={sort} needs every record")
    path, traces = records[0].path, np.concatenate([record.traces for record in records])
    records.clear()
    traces = traces if traces["gain"].all() else traces[traces["gain"] != 0]
    for number, rows in sorted_traces(traces, sort, size):
        part = traces[rows]
        if np.isfinite(turned := signed_offsets(part["source"], part["receiver"])).all():
            part["offset"] = np.copysign(part["offset"], turned)
        records.append(Record(path, part, float(number), sort))
    return records


def _gathers_of(
    record: Record, chosen: Sequence[str], repeat: int, dt: float | None
) -> list[Record]:
    """A record for each component, with one trace a position; or else one that says why not."""
    if dt:
        record.traces["interval"] = dt
    parts = [record]
    if len(chosen) > 1 and not record.fault:
        parts = [record.select(record.traces["component"] == name) for name in chosen]
    try:
        found = [each for part in parts if len(part) for each in _without_repeats(part, repeat)]
    except InputError as error:
        return [record.failed(error)]
    if record.sort != "shot":
        found = [each.select(np.argsort(each.traces["offset"], kind="stable")) for each in found]
    return found or [record]


def _without_repeats(record: Record, repeat: int) -> list[Record]:
    """The record, checked; or if it holds each receiver several times, a record for each time.

    `repeat` chooses one of those, counting from 1.
    """
    path, traces = record.path, record.traces
    if not has_offsets(traces):
        raise InputError(
            f"{path} has no usable positions in its headers; give geometry=FILE.csv, "
            "or ox= and dx= for an even spread"
        )
    if traces["interval"].min() <= 0:
        raise InputError(f"{path} states no sample interval; give dt= in s")
    rows = components.repeats(traces)
    count = 1 if rows is None else len(rows)
    if repeat > count:
        raise InputError(f"{path} has {count} trace(s) at each receiver; give a smaller comp=")
    if rows is None:
        return [record]
    parts = [record.select(row) for row in rows]
    if repeat:
        return [parts[repeat - 1]]
    cause = f"{path} has {count} traces at each receiver and does not name their components"
    if rows[1, 0] == 1:
        letter = max(traces["component"].tolist()).strip(components.UNNAMED)
        raise InputError(
            f"{cause}; choose one with comp={letter}1 to {count}, or if the positions are only "
            "rounded, give geometry="
        )
    caution(f"{cause}; they become {count} gathers, and comp=1 to {count} chooses one")
    for number, part in enumerate(parts, 1):  # so that stack= keeps them apart
        part.traces["component"] = np.char.add(part.traces["component"], str(number))
    return parts


def _spread(blows: Sequence[Record]) -> Spread:
    first = blows[0]
    if first.fault:
        return Spread(np.zeros(1), number=first.number, fault=first.fault)
    return spread_of(first.traces, first.sort, float(first.number))


def _time_axis(records: Sequence[Array], most: int) -> Axis:
    """The least axis that holds every trace of the records, of which the largest has `most`."""
    start = min(traces["start"].min() for traces in records)
    end = max((t["start"] + (t["count"] - 1) * t["interval"]).max() for t in records)
    finest = min(traces["interval"].min() for traces in records)
    samples = round((end - start) / finest) + 1
    if 4 * samples * most > MAX_READ_BYTES:
        raise InputError(
            f"a gather would hold {most} traces of {samples} samples, past the limit "
            f"of {MAX_READ_BYTES >> 30} GiB; read the files in smaller groups"
        )
    if max(traces["interval"].max() for traces in records) > finest * (1 + 1e-6):
        caution(f"the sample intervals differ; all traces are resampled to {finest:g} s")
    return Axis(samples, float(start), float(finest), "Time", "s")
