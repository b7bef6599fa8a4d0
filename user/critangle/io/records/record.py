"""What the readers of field formats have in common."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.io.records.components import UNNAMED
from critangle.io.records.utm import UtmMap

# A position of exactly (0, 0) was never filled in if all the others lie this far from it: no
# survey has a gap of ten spread lengths, and of 100 m at the least, that ends just at the origin.
_UNSET_SPREAD_LENGTHS, _UNSET_METRES = 10.0, 100.0

# What the headers say of one trace, in m and s. NaN is unknown.
TRACE = np.dtype([
    ("channel", "f4"),
    ("component", "U2"),  # a name of components.py
    ("start", "f8"), ("interval", "f8"), ("count", "i4"),
    ("load", "O"),  # a function that gives the samples of an array of such traces
    ("place", "i8"),  # where `load` finds this one
    ("gain", "f4"),  # by which its samples are multiplied; 0 for a dead trace
    ("offset", "f8"), ("source", "f8", 2), ("receiver", "f8", 2),
    ("source_height", "f4"), ("receiver_height", "f4"),
    ("source_depth", "f4"), ("water_depth", "f4"),
    ("cdp", "i4"),  # the number of its midpoint bin, or 0
])  # fmt: skip


def new_traces(total: int, **fields: ArrayLike | object) -> Array:
    """An array of `total` traces, of which only these fields of `TRACE` are known."""
    traces = np.zeros(total, TRACE)
    unknown = {name: np.nan for name in TRACE.names or () if TRACE[name].base.kind == "f"}
    usual = {"component": UNNAMED, "start": 0, "interval": 0, "gain": 1}
    counted = {"place": np.arange(total), "channel": np.arange(1, total + 1)}
    for name, values in (unknown | usual | counted | fields).items():
        traces[name] = values
    return traces


@dataclass(frozen=True, eq=False)
class Record:
    """Traces of one file: a shot, or if `sort` says otherwise, traces that are yet to be sorted so.

    `number` is the field record's. `fault` says why the record could not be read.
    """

    path: Path
    traces: Array
    number: float = math.nan
    sort: str = "shot"
    fault: str = ""

    def __len__(self) -> int:
        return len(self.traces)

    def select(self, traces: Array) -> "Record":
        """The traces named by a mask or by indices."""
        return replace(self, traces=self.traces[traces])

    def failed(self, fault: object) -> "Record":
        """The same record, unreadable for this reason."""
        return replace(self, traces=new_traces(0), fault=str(fault))


@dataclass(frozen=True)
class ReadOptions:
    """The user's `dt=`, `format=` and `sort=`, and the map that all files of a survey share."""

    dt: float | None = None
    floats: str | None = None
    sort: str = "auto"
    map: UtmMap = field(default_factory=UtmMap)


def unset(points: Array) -> Array:
    """Mask of the map positions (m) that are 0, 0 only because nobody entered them."""
    zero = ~points.any(axis=1)
    others = points[~zero & np.isfinite(points).all(axis=1)]
    if not zero.any() or len(np.unique(others, axis=0)) < 3:
        return np.zeros(len(points), bool)
    gap, length = np.hypot(*others.T).min(), np.hypot(*np.ptp(others, axis=0))
    return zero & (gap > max(_UNSET_SPREAD_LENGTHS * length, _UNSET_METRES))


def interpolated(values: Array, missing: Array) -> Array:
    """Values (a row a trace) with the missing rows in line with their neighbours'."""
    known = np.flatnonzero(~missing)
    if not missing.any() or not known.size:
        return values
    filled = values.astype(float)
    for trace in np.flatnonzero(missing):
        after = min(max(int(np.searchsorted(known, trace)), 1), len(known) - 1)
        a, b = known[max(after - 1, 0)], known[after]
        filled[trace] = filled[a] + (filled[b] - filled[a]) * (trace - a) / max(b - a, 1)
    return filled
