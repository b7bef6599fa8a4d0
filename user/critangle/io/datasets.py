"""Files whose kind is not known beforehand: gathers, curves or a table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather, GatherList, as_gathers
from critangle.core.table import Table, TableLike, as_table
from critangle.io.axes import is_time
from critangle.io.exports import WRITERS, export
from critangle.io.gathers import AS_IN_HEADER, GatherStream, Geometry, OffsetKeys
from critangle.io.header import Axis, Header, Values
from critangle.io.reader import Reader
from critangle.io.spreads import Spread, Spreads
from critangle.io.staging import Staging
from critangle.io.tables import read_plain_csv, read_table, table_layout
from critangle.io.writer import describe, write_packed

MAX_CURVES = 1000
_SEGY = (".sgy", ".segy")
_ENDINGS = ("", ".rsf", ".csv", ".xlsx", ".geojson", *_SEGY)


def read_dataset(reader: Reader, keys: OffsetKeys = AS_IN_HEADER) -> Table | Iterator[Gather]:
    """Gathers if axis 1 is time. Curves become a table: axis 1, then `value` or `value1` ..."""
    if not reader.is_rsf or reader.header.values.get("fields"):
        return read_table(reader, literal=True)
    axis = reader.header.axis(1)
    transposed = is_time(reader.header.axis(2)) and "offset" in axis.label.lower()
    if is_time(axis) or transposed or not (axis.unit or axis.label):
        return iter(GatherStream(reader, keys, strict=False))
    return _curves(reader, keys)


def _curves(reader: Reader, keys: OffsetKeys) -> Table:
    header, axis = reader.header, reader.header.axis(1)
    if (count := math.prod(header.shape[:-1])) > MAX_CURVES:
        raise InputError(f"{count} curves pass the limit of {MAX_CURVES}; cut them with sfwindow")
    name, samples, unit = axis.label.lower() or "sample", axis.samples, axis.unit
    if name in ("offset", "trace") or keys.file:
        geometry = Geometry(header, 1, keys, strict=False)
        samples = geometry.spread(0).offsets
        name, unit = "offset", "m"
        if any((geometry.spread(i).offsets != samples).any() for i in range(count)):
            name, samples, unit = "trace", np.arange(1, axis.n + 1), ""
    curves = reader.read_all().real.reshape(count, -1)
    names = ["value"] if count == 1 else [f"value{i + 1}" for i in range(count)]
    notes = {**header.values, "unit1": unit}
    return Table.of({name: samples, **dict(zip(names, curves, strict=True))}, notes)


def load(path: Path | str, *, synonyms: bool = False) -> Table | GatherList:
    """Read the table, the curves or the gathers in a file.

    Parameters
    ----------
    path : path
        An RSF file, a text table, a SEG-Y, SU or SEG-2 record, or a folder of records. `shotread`
        has more choices for records, and `read_layers` reads well logs.
    synonyms : bool
        Give the columns of a text table their standard names, as the programs do, so that
        "Density" becomes `rho`. By default they keep their own names.

    Returns
    -------
    Table or GatherList
        Gathers if the file holds traces in time. Curves, such as those of `sfeventrms`, become a
        table of their axis and `value`, or `value1`, `value2` and so on.

    Examples
    --------
    >>> import critangle as ca
    >>> ca.save(ca.Table.of({"azimuth": [0, 90], "angle": [41.5, 44]}), "picks.csv")
    >>> ca.load("picks.csv")["angle"].tolist()
    [41.5, 44.0]
    """
    from critangle.io.records.files import is_binary_record

    if Path(path).is_dir() or is_binary_record(Path(path)):
        from critangle.io.shotread import shotread

        return shotread(path)
    if Path(path).suffix.lower() == ".las":
        raise InputError(f"{path} is a well log; read it with read_layers")
    with Reader.open(path) as reader:
        if not reader.is_rsf:
            plain = None if synonyms else read_plain_csv(reader.raw)
            return read_table(reader, literal=not synonyms) if plain is None else plain
        data = read_dataset(reader)
        return _as_named(data) if isinstance(data, Table) else GatherList(data)


def _as_named(table: Table) -> Table:
    """A table from RSF with its columns' names in the case that its header gives them."""
    written = [name.strip() for name in str(table.notes.get("fields", "")).split(",")]
    if tuple(map(str.lower, written)) != table.fields:  # some columns were cut away
        by_lower = {name.lower(): name for name in written}
        written = [by_lower.get(name, name) for name in table.fields]
    return replace(table, fields=tuple(written))


def save(data: Gather | Sequence[Gather] | TableLike, path: Path | str) -> None:
    """Write gathers or a table to one self-contained file, whole or not at all.

    Parameters
    ----------
    data : Gather, list of Gather, Table or Layers
        Gathers must share their times. Of a result such as a `LayerFit`, the `table` is written.
    path : path
        The file is RSF, unless its name ends in ``.csv``, ``.xlsx`` or ``.geojson``, for a table,
        or in ``.sgy`` or ``.segy``, for gathers.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> ca.save(ca.Gather(np.eye(3, 100), 0.001, [2, 4, 7]), "shot.sgy")
    >>> ca.load("shot.sgy")[0].offsets.tolist()
    [2.0, 4.0, 7.0]
    """
    if (ending := Path(path).suffix).lower() not in _ENDINGS:
        raise InputError(
            f"the ending {ending} is unknown; end the name in {' '.join(_ENDINGS[1:])}"
        )
    with Staging() as staging:
        if isinstance(data, Gather | Sequence):
            _write_gathers(as_gathers(data), staging.draft(path))
        else:
            _write_table(as_table(data, "data"), staging.draft(path))


def _write_table(table: Table, path: Path) -> None:
    if path.suffix.lower() in _SEGY:
        raise InputError("SEG-Y holds no tables; end the name in .csv or .rsf")
    if path.suffix.lower() in (".csv", *WRITERS):
        export(table, path, "sflayerfit" if "vs30" in table else "")
    elif not len(table):
        raise InputError("RSF cannot hold a table with no rows; end the name in .csv")
    else:
        _write_rsf(path, [table.values], *table_layout(table))


def _write_gathers(gathers: Sequence[Gather], path: Path) -> None:
    if path.suffix.lower() in (".csv", *WRITERS):
        raise InputError("CSV holds no gathers; end the name in .rsf or .sgy")
    if path.suffix.lower() in _SEGY:
        from critangle.io.records.segy_writer import write_segy

        return write_segy(path, gathers)
    first, third, spreads = gathers[0], _third_axis(gathers), Spreads()
    for gather in gathers:
        spreads.append(Spread.of(gather))
    one_spread = all(
        Spread.of(g).is_bare and np.array_equal(g.offsets, first.offsets) for g in gathers
    )
    offsets, values = spreads.layout(len(first.offsets), None if one_spread else third)
    axes = [Axis(first.nt, first.start, first.dt, "Time", "s"), offsets, third]
    _write_rsf(path, [gather.data for gather in gathers], axes, values)


def _write_rsf(path: Path, blocks: list[Array], axes: list[Axis], values: Values) -> None:
    with open(path, "wb") as file:
        write_packed(file, describe("python", axes, values, Header()), blocks)


def _third_axis(gathers: Sequence[Gather]) -> Axis:
    first = gathers[0]
    for gather in gathers:
        same = np.array_equal(gather.times, first.times)
        if not same or len(gather.offsets) != len(first.offsets):
            raise InputError("the gathers differ in times or in size; save each to its own file")
    if math.isnan(first.azimuth):
        return Axis(len(gathers), 1, 1, "Shot")
    step = gathers[1].azimuth - first.azimuth if len(gathers) > 1 else 1
    axis = Axis(len(gathers), first.azimuth, step, "Azimuth", "deg")
    if not np.allclose(axis.samples, [gather.azimuth for gather in gathers]):
        raise InputError("the azimuths are not evenly spaced; save each gather to its own file")
    return axis
