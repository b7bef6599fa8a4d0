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
from critangle.core.columnroles import question_unused
from critangle.core.errors import InputError, caution
from critangle.core.mapping import is_elevation
from critangle.core.table import Table
from critangle.io.headings import read_heading
from critangle.refraction.picks import picked, shot_index, surface_of

_Lines = Iterator[tuple[int, list[str], str]]
_HEADING = re.compile(r"(\w+)(?:/(\S+)|\s*[(\[]\s*(.*?)\s*[)\]]|\s+in\s+(\w+))?")  # t/ms or t (ms)
_SGT_NAMES = {
    "shot": "s", "source": "s", "receiver": "g", "time": "t", "time_sd": "err", "error": "err",
    "position": "x", "offset": "x", "elevation": "z",
}  # fmt: skip
_IN_LINE = 0.005  # of a pick's distance; one that is nearer to that along the line stays as it is


def _lines(text: str) -> _Lines:
    """The number, the values and the comment of each line that is not empty."""
    for number, line in enumerate(text.splitlines(), 1):
        values, _, comment = line.partition("#")
        if line.strip():
            yield number, values.split(), comment.lower()


def is_sgt(text: str) -> bool:
    """Whether the text starts with a lone count, and goes on with several values a line."""
    rows = [values for _, values, _ in _lines(text[:4000]) if values][:2]
    return len(rows) == 2 and len(rows[0]) == 1 and rows[0][0].isdigit() and not any(
        re.search("[a-df-z;]", value.lower()) for value in rows[1]
    )  # fmt: skip


def _named_columns(comment: str, first: str) -> list[tuple[str, str]]:
    """The columns and their units, if the comment is a list of them that includes `first`."""
    named = [(word, "".join(unit)) for word, *unit in _HEADING.findall(comment)]
    named = [(read_heading(word).standard or word, unit) for word, unit in named]
    named = [(_SGT_NAMES.get(word, word), unit) for word, unit in named]
    return named if first in dict(named) else []


def _block(lines: _Lines, name: str, what: str, usual: str) -> dict[str, Array]:
    """The columns that follow the next count, in m and s."""
    number, values, title = next((line for line in lines if line[1]), (0, [], ""))
    if len(values) != 1 or not values[0].isdigit():
        where = f"line {number} of {name}" if number else f"the end of {name}"
        raise InputError(f"{where} should be the number of {what}; correct the count above it")
    count, rows = int(values[0]), list[list[float]]()
    names = [(word, "") for word in usual.split()]
    while len(rows) < count:
        number, values, comment = next(lines, (0, [], ""))
        if not number:
            raise InputError(f"{name} ends after {len(rows)} of its {count} {what}; save it again")
        if not values:
            if not rows:
                names, title = _named_columns(comment, usual[0]) or names, f"{title} {comment}"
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
    # A unit that the comments name in passing, or only for the times, serves the other columns too.
    said = re.search(r"\b(ms|msec|ft|feet)\b(?<!/ms)", title)
    columns = {}
    names += [(f"number {place + 1}", "") for place in range(len(names), len(rows and rows[0]))]
    for (key, unit), column in zip(names, np.transpose(rows), strict=False):
        standard = {"x": "m", "y": "m", "z": "m", "t": "s", "err": "s"}.get(key)
        scale = units.factor(unit, standard) if unit and standard else 1.0
        if scale is None:
            raise InputError(f"the column {key} of {name} has the unknown unit {unit}; use m and s")
        if said and standard and not unit:
            scale = units.factor(said[1], standard) or 1.0
        columns[key] = scale * column
    return columns


def parse_sgt(text: str, name: str) -> Table:
    """`sx sz gx gz time`, with `time_sd` if given, and `sy gy` if the sensors lie on a map."""
    lines = _lines(text)
    sensors = _block(lines, name, "sensors", "x y z")
    data = _block(lines, name, "measurements", "s g t err")
    if "x" not in sensors or not {"s", "g", "t"} <= data.keys():
        raise InputError(f"{name} lacks sensors with x, or measurements with s, g and t; add them")
    _check_end(lines, name)
    count, coordinates = len(sensors["x"]), _coordinates(sensors, name)
    columns: dict[str, Array] = {}
    for end in "sg":
        numbers = data.pop(end)
        if not np.isin(numbers, np.arange(1, count + 1)).all():
            raise InputError(
                f"{name} names a sensor outside 1 to {count}; correct its column {end}"
            )
        columns |= {end + axis: v[numbers.astype(int) - 1] for axis, v in coordinates.items()}
    columns["time"] = np.where(data.pop("valid", 1) != 0, data.pop("t"), np.nan)
    if "err" in data:
        columns["time_sd"] = data.pop("err")
    question_unused(sensors | data, name)
    return Table.of(columns)


def _check_end(lines: _Lines, name: str) -> None:
    """Only a count of points of topography may follow the measurements, and pyGIMLi writes 0."""
    number, values, _ = next((line for line in lines if line[1]), (0, ["0"], ""))
    if len(values) > 1:
        raise InputError(f"line {number} of {name} is past the count of measurements; correct that")
    if values != ["0"]:
        caution(f"{name} is not read past its count of measurements, from line {number} on")


def _coordinates(sensors: dict[str, Array], name: str) -> dict[str, Array]:
    """`x z` of a profile or `x y z` of a map, taken out of the sensors' columns.

    A profile has its elevation in y or in a second column of any name, and nothing or 0 in z.
    """
    x = sensors.pop("x")
    second = next(iter(sensors)) if len(sensors) == 1 and "z" not in sensors else "y"
    y, z = sensors.pop(second, 0 * x), sensors.pop("z", 0 * x)
    if z.any() or not is_elevation(x, y, name):
        return {"x": x, "y": y, "z": z}
    return {"x": x, "z": y}


def write_sgt(table: Table, path: Path | str) -> None:
    """The picks of a table from `firstbreaks`. No trigger is corrected.

    pyGIMLi cannot invert a pick at the source or a time that is not positive, so those are left
    out. It meshes the surface through the sensors, so each position has one elevation.
    """
    ends = np.round([table["sx"], table["gx"]], 3)
    times = _in_line_times(table)
    kept = (times > 0) & (ends[0] != ends[1])
    positions, index = np.unique(ends[:, kept], return_inverse=True)
    sensors = zip(positions + 0.0, surface_of([table]).at(positions), strict=True)
    errors = np.nan_to_num(table.get("time_sd"))[kept]
    rows = zip(*index.reshape(2, -1) + 1, times[kept], errors, strict=True)
    lines = [f"{len(positions)} # sensors", "# x y", *(f"{x:.3f} {z:.3f}" for x, z in sensors)]
    lines += [f"{kept.sum()} # measurements", "# s g t err"]
    lines += [f"{s} {g} {time:.7g} {error:.4g}" for s, g, time, error in rows]
    Path(path).write_text("\n".join(lines) + "\n")


def _in_line_times(table: Table) -> Array:
    """The times (s) that the picks would have if every source stood in the line; NaN for none.

    A profile knows only distances along the line. So for a source beside it, each side's curve of
    time against true distance is read at those, which is exact for flat layers.
    """
    times = np.where(picked(table), table["time"], np.nan)
    along = table["gx"] - table["sx"]
    distances = np.fmax(np.abs(table.get("offset")), np.abs(along))
    beside = (distances - np.abs(along) > _IN_LINE * distances) & np.isfinite(times)
    sides = np.where(np.isfinite(times), 2 * shot_index(table) + (along > 0), -1)
    for side in np.unique(sides[beside]):
        rows = np.flatnonzero(sides == side)
        rows = rows[np.argsort(distances[rows])]
        moved = np.interp(np.abs(along[rows]), distances[rows], times[rows], left=np.nan)
        times[rows] = np.where(beside[rows], moved, times[rows])
    if beside.any():
        caution(
            f"sgt= holds a profile, so {beside.sum()} picks from sources beside the line are moved "
            "to their distances along it, or left out if those are shorter than any that was shot"
        )
    return times
