"""Files whose kind is not known beforehand: gathers, curves or a table."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.axes import is_time
from critangle.io.gathers import GatherStream, Geometry
from critangle.io.header import Axis, Header
from critangle.io.reader import Reader
from critangle.io.spreads import Spread, Spreads
from critangle.io.staging import Staging
from critangle.io.tables import read_table, table_layout, write_csv
from critangle.io.writer import describe, write_packed

MAX_CURVES = 1000


def read_dataset(reader: Reader, offset_file: str | None = None) -> Table | Iterator[Gather]:
    """Gathers if axis 1 is time. Curves become a table: axis 1, then `value` or `value1` ..."""
    if not reader.is_rsf or reader.header.values.get("fields"):
        return read_table(reader, literal=True)
    axis = reader.header.axis(1)
    transposed = is_time(reader.header.axis(2)) and "offset" in axis.label.lower()
    if is_time(axis) or transposed or not (axis.unit or axis.label):
        return iter(GatherStream(reader, offset_file, strict=False))
    return _curves(reader, offset_file)


def _curves(reader: Reader, offset_file: str | None) -> Table:
    header, axis = reader.header, reader.header.axis(1)
    if (count := math.prod(header.shape[:-1])) > MAX_CURVES:
        raise InputError(f"{count} curves pass the limit of {MAX_CURVES}; cut them with sfwindow")
    name, samples, unit = axis.label.lower() or "sample", axis.samples, axis.unit
    if name in ("offset", "trace") or offset_file:
        geometry = Geometry(header, 1, offset_file, strict=False)
        samples = geometry.spread(0).offsets
        name, unit = "offset", "m"
        if any((geometry.spread(i).offsets != samples).any() for i in range(count)):
            name, samples, unit = "trace", np.arange(1, axis.n + 1), ""
    curves = reader.read_all().real.reshape(count, -1)
    names = ["value"] if count == 1 else [f"value{i + 1}" for i in range(count)]
    notes = {**header.values, "unit1": unit}
    return Table.of({name: samples, **dict(zip(names, curves, strict=True))}, notes)


def load(path: Path | str) -> Table | list[Gather]:
    """The table, curves or gathers in a file, as `read_dataset` gives them."""
    with Reader.open(path) as reader:
        data = read_dataset(reader)
        return data if isinstance(data, Table) else list(data)


def save(data: Table | Gather | Sequence[Gather], path: Path | str) -> None:
    """A table, or gathers of one geometry, as one self-contained RSF file.

    A name that ends in .csv makes a table text, and one in .sgy or .segy makes gathers SEG-Y.
    """
    with Staging() as staging:
        _write(data, staging.draft(path))


def _write(data: Table | Gather | Sequence[Gather], path: Path) -> None:
    if isinstance(data, Table):
        if path.suffix.lower() == ".csv":
            return write_csv(data, path)
        blocks, (axes, values) = [data.values], table_layout(data)
    else:
        gathers = [data] if isinstance(data, Gather) else data
        if path.suffix.lower() in (".sgy", ".segy"):
            from critangle.io.records.segy_writer import write_segy

            return write_segy(path, gathers)
        first, blocks = gathers[0], [gather.data for gather in gathers]
        third, spreads = _third_axis(gathers), Spreads()
        for gather in gathers:
            spreads.append(Spread.of(gather))
        placed = any(g.source is not None or g.elevations is not None for g in gathers)
        offsets, values = spreads.layout(len(first.offsets), third if placed else None)
        axes = [Axis(first.nt, first.start, first.dt, "Time", "s"), offsets, third]
    with open(path, "wb") as file:
        write_packed(file, describe("python", axes, values, Header()), blocks)


def _third_axis(gathers: Sequence[Gather]) -> Axis:
    first = gathers[0]
    for gather in gathers:
        same = np.array_equal(gather.times, first.times)
        if not same or not np.array_equal(gather.offsets, first.offsets):
            raise InputError("the gathers differ in times or offsets; save each to its own file")
    if math.isnan(first.azimuth):
        return Axis(len(gathers), 1, 1, "Shot")
    step = gathers[1].azimuth - first.azimuth if len(gathers) > 1 else 1
    axis = Axis(len(gathers), first.azimuth, step, "Azimuth", "deg")
    if not np.allclose(axis.samples, [gather.azimuth for gather in gathers]):
        raise InputError("the azimuths are not evenly spaced; save each gather to its own file")
    return axis
