"""Positions along a line, from those on the map."""

from collections.abc import Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.mapping import line_direction
from critangle.core.table import Table

_ALONG_AXIS = 0.9995  # cosine; a line this near to an axis keeps that coordinate
_LARGEST = 1e6  # m; beyond this the single precision of a table loses decimetres


def chainage(sources: Array, receivers: Array) -> tuple[Array, Array]:
    """Distances (m) along the line of points (x, y).

    They are x itself, or y, where the line follows that axis. Otherwise the first geophone is at 0.
    """
    points = np.vstack([sources, receivers])
    direction = line_direction(points) if np.ptp(points, axis=0).any() else np.array([1.0, 0.0])
    axis = np.abs(direction).argmax()
    along = points[:, axis]
    if abs(direction[axis]) < _ALONG_AXIS or np.abs(along).max() > _LARGEST:
        along = points @ direction - (receivers @ direction).min()
    return along[: len(sources)], along[len(sources) :]


def trace_table(gathers: Sequence[Gather], shots: Sequence[float] | None = None) -> Table:
    """`shot channel sx sz gx gz offset x y x_source y_source` of every trace.

    Unknown elevations are 0 or NaN.

    `shots` are the records' numbers, by default those of the gathers. They are used if each has
    its own; otherwise they count from 1. An unreadable record, which has none, comes after them.
    """
    if any(gather.sort == "cmp" for gather in gathers):
        raise InputError("first breaks need shot gathers; read the records with sort=shot")
    numbers = np.array([gather.number for gather in gathers] if shots is None else shots, float)
    if len(numbers) == len(gathers) and np.isfinite(numbers).any():
        lost = np.isnan(numbers) & [not gather.live.any() for gather in gathers]
        numbers[lost] = np.nanmax(numbers) + np.arange(1, lost.sum() + 1)
    if np.unique(numbers[np.isfinite(numbers)]).size != len(gathers):
        numbers = np.arange(1.0, len(gathers) + 1)
    if len(gathers) > 1 and any(gather.source is None for gather in gathers):
        caution("a gather has no position, and is put at 0; give sfshotread geometry= with sx, gx")
    counts = [len(gather.offsets) for gather in gathers]
    sources = np.repeat([gather.source or (0.0, 0.0) for gather in gathers], counts, axis=0)
    offsets = np.concatenate([gather.offsets for gather in gathers])
    receivers, gz = np.full((len(offsets), 2), np.nan), np.full(len(offsets), np.nan)
    for gather, rows in zip(gathers, trace_slices(gathers), strict=True):
        receivers[rows] = np.nan if gather.receivers is None else gather.receivers
        gz[rows] = np.nan if gather.elevations is None else gather.elevations
    in_line = sources + np.outer(offsets, (1, 0))
    receivers = np.where(np.isfinite(receivers), receivers, in_line)
    sx, gx = chainage(sources, receivers)
    sz = np.repeat([gather.source_elevation for gather in gathers], counts)
    if not np.isfinite(np.r_[sz, gz]).any():
        sz = gz = np.zeros(len(offsets))
    return Table.of({
        "shot": np.repeat(numbers, counts),
        "channel": np.concatenate([np.arange(1, count + 1) for count in counts]),
        "sx": sx, "sz": sz, "gx": gx, "gz": gz, "offset": offsets,
        "x": receivers[:, 0], "y": receivers[:, 1],
        "x_source": sources[:, 0], "y_source": sources[:, 1],
    })  # fmt: skip


def on_map(picks: Sequence[Table], positions: Array) -> dict[str, Array]:
    """`x` and `y` (m) of positions along the line. Picks that have none lie along the x axis."""
    gx, x, y = (np.concatenate([table.get(name) for table in picks]) for name in ("gx", "x", "y"))
    if not (known := np.isfinite(x + y)).any():
        return {"x": positions, "y": 0 * positions}
    stations, rows = np.unique(gx[known], return_index=True)
    return {n: np.interp(positions, stations, v[known][rows]) for n, v in (("x", x), ("y", y))}


def trace_slices(gathers: Sequence[Gather]) -> list[slice]:
    """Each gather's rows in the `trace_table`."""
    ends = np.cumsum([len(gather.offsets) for gather in gathers])
    return [slice(end - len(g.offsets), end) for g, end in zip(gathers, ends, strict=True)]
