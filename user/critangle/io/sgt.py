"""Traveltimes in the unified data format of pyGIMLi (.sgt).

The file holds a count of sensors, their coordinates, a count of measurements, and a row for each:
the numbers of its source `s` and geophone `g` (from 1), its time `t`, and perhaps `err` and
`valid`. A comment after a count names the columns.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction.picks import picked, surface_of

_Lines = Iterator[tuple[int, list[str], list[str]]]


def _lines(text: str) -> _Lines:
    """The number, the values and the comment's words of each line that is not empty."""
    for number, line in enumerate(text.splitlines(), 1):
        values, _, comment = line.partition("#")
        if line.strip():
            yield number, values.split(), comment.lower().split()


def is_sgt(text: str) -> bool:
    """Whether the text starts with a lone count, and goes on with several values a line."""
    rows = [values for _, values, _ in _lines(text[:4000]) if values][:2]
    return len(rows) == 2 and len(rows[0]) == 1 and rows[0][0].isdigit() and not any(
        re.search("[a-df-z;]", value.lower()) for value in rows[1]
    )  # fmt: skip


def _block(lines: _Lines, name: str, what: str, usual: str) -> dict[str, Array]:
    """The columns that follow the next count, in m and s."""
    number, values = next(((n, v) for n, v, _ in lines if v), (0, []))
    if len(values) != 1 or not values[0].isdigit():
        where = f"line {number} of {name}" if number else f"the end of {name}"
        raise InputError(f"{where} should be the number of {what}; correct the count above it")
    count, names, rows = int(values[0]), usual.split(), list[list[float]]()
    while len(rows) < count:
        number, values, comment = next(lines, (0, [], []))
        if not number:
            raise InputError(f"{name} ends after {len(rows)} of its {count} {what}; save it again")
        if not values:
            if not rows and names[0] in [word.partition("/")[0] for word in comment]:
                names = comment
            continue
        try:
            rows.append([float(value.replace(",", ".")) for value in values])
        except ValueError:
            raise InputError(
                f"line {number} of {name} holds more than numbers; correct it"
            ) from None
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"line {number} of {name} is unlike the other {what}; check their count"
            )
    columns = {}
    for heading, column in zip(names, np.transpose(rows), strict=False):
        key, _, unit = heading.partition("/")
        scale = units.factor(unit, "m" if key in ("x", "y", "z") else "s") if unit else 1.0
        if scale is None:
            raise InputError(f"the column {heading} of {name} has an unknown unit; use m and s")
        columns[key] = scale * column
    return columns


def parse_sgt(text: str, name: str) -> Table:
    """`sx sz gx gz time`, with `time_sd` if given, and `sy gy` if the sensors lie on a map."""
    lines = _lines(text)
    sensors = _block(lines, name, "sensors", "x y z")
    data = _block(lines, name, "measurements", "s g t err")
    if "x" not in sensors or not {"s", "g", "t"} <= data.keys():
        raise InputError(f"{name} lacks sensors with x, or measurements with s, g and t; add them")
    x = sensors["x"]
    y, z = (sensors.get(axis, 0 * x) for axis in "yz")
    # A profile has its elevation in y, and only a map has a z that is not 0.
    coordinates = {"x": x, "y": y, "z": z} if z.any() else {"x": x, "z": y}
    columns: dict[str, Array] = {}
    for end in "sg":
        if not np.isin(data[end], np.arange(1, len(x) + 1)).all():
            raise InputError(
                f"{name} names a sensor outside 1 to {len(x)}; correct its column {end}"
            )
        columns |= {end + axis: v[data[end].astype(int) - 1] for axis, v in coordinates.items()}
    columns["time"] = np.where(data.get("valid", 1) != 0, data["t"], np.nan)
    return Table.of(columns | ({"time_sd": data["err"]} if "err" in data else {}))


def write_sgt(table: Table, path: Path | str) -> None:
    """The picks of a table from `firstbreaks`, as they are: no trigger is corrected.

    pyGIMLi cannot invert a pick at the source or a time that is not positive, so those are left
    out. It meshes the surface through the sensors, so each position has one elevation.
    """
    ends = np.round([table["sx"], table["gx"]], 3)
    kept = picked(table) & (table["time"] > 0) & (ends[0] != ends[1])
    positions, index = np.unique(ends[:, kept], return_inverse=True)
    sensors = zip(positions + 0.0, surface_of([table]).at(positions), strict=True)
    errors = np.nan_to_num(table.get("time_sd"))[kept]
    rows = zip(*index.reshape(2, -1) + 1, table["time"][kept], errors, strict=True)
    lines = [f"{len(positions)} # sensors", "# x y", *(f"{x:.3f} {z:.3f}" for x, z in sensors)]
    lines += [f"{kept.sum()} # measurements", "# s g t err"]
    lines += [f"{s} {g} {time:.7g} {error:.4g}" for s, g, time, error in rows]
    Path(path).write_text("\n".join(lines) + "\n")
