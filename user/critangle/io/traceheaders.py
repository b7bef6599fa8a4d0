"""Gathers that all lie on one axis, as `sfsegyread` leaves them, and its `tfile=`."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.reader import Reader
from critangle.io.records.segy_positions import AUXILIARY_CODES, DEAD_CODES, header_spread
from critangle.io.spreads import Spread

# Madagascar's keys fldr, cdp, trid, offset, gelev, selev, scalel, scalco, sx sy, gx gy and counit.
_KEYS: dict[str, int | slice] = {
    "record": 2, "cdp": 5, "kind": 7, "offset": 11, "receiver_height": 12, "source_height": 13,
    "height_scalar": 19, "scalar": 20, "source": slice(21, 23), "receiver": slice(23, 25),
    "units": 25,
}  # fmt: skip
_FEWEST_KEYS = 71  # those of SEG-Y revision 0
_COMPONENT_CODES = range(11, 18)
_FEWEST_TRACES = 3  # in a gather; shorter runs of offsets are a spread in no order


def restarts(offsets: Array) -> list[int]:
    """The traces at which offsets start again, as they do with a new shot; empty if they do not."""
    again = np.flatnonzero(offsets == offsets[0])
    for period in again[(again >= _FEWEST_TRACES) & (2 * again <= len(offsets))]:
        if np.ptp(offsets) and np.array_equal(offsets[period:], offsets[:-period]):
            return list(range(period, len(offsets), period))
    steps = np.sign(np.diff(offsets))
    starts = np.flatnonzero(steps == -np.sign(steps.sum() or 1)) + 1
    runs = np.split(offsets, starts)
    if min(map(len, runs)) < _FEWEST_TRACES:
        return []
    overlap = (max(a.min(), b.min()) < min(a.max(), b.max()) for a, b in pairwise(runs))
    return starts.tolist() if any(overlap) else []


def read_trace_headers(path: Path | str, traces: int, gathers: int) -> tuple[list[Spread], Array]:
    """The spreads of an input with `gathers` of `traces` each, and the mask of its seismic traces.

    A single long gather is cut into its shots, or its midpoint gathers if it is sorted so.
    """
    with Reader.open(path) as reader:
        if not reader.is_rsf or reader.header.axis(1).n < _FEWEST_KEYS:
            raise InputError(f"head={path} is no tfile= of sfsegyread; give offsets as offset=")
        table = reader.read_all().real.reshape(-1, reader.header.axis(1).n)
    if len(table) != traces * gathers:
        raise InputError(
            f"head={path} describes {len(table)} traces and the input has {traces * gathers}; "
            "window or sort both alike"
        )
    kinds = [(name, "f8", (2,) if isinstance(key, slice) else ()) for name, key in _KEYS.items()]
    headers = np.empty(len(table), kinds)
    for name, key in _KEYS.items():
        headers[name] = table[:, key]
    seismic = ~np.isin(headers["kind"], DEAD_CODES + AUXILIARY_CODES)
    starts = _starts(headers, seismic, path) if gathers == 1 else range(traces, len(table), traces)
    parts = zip(np.split(headers, starts), np.split(seismic, starts), strict=True)
    return [_spread(path, part, live) for part, live in parts], seismic


def _starts(headers: Array, seismic: Array, path: Path | str) -> list[int]:
    """By the first key that names runs of traces. A trace with an empty header joins the last."""
    named = np.flatnonzero(seismic | headers["record"].astype(bool))
    live = np.flatnonzero(seismic)
    for key, rows in (("record", named), ("source", live), ("cdp", live)):
        values = headers[key][rows].reshape(len(rows), -1)
        starts = rows[1:][np.diff(values, axis=0).any(axis=1)]
        if 0 < len(starts) <= len(rows) / 2 - 1:
            return starts.tolist()
    if 1 < len(np.unique(headers["record"][live])) <= len(live) / 2:
        raise InputError(
            f"the traces of head={path} are in neither shot nor midpoint order; sort them with "
            "sfheadersort, or read the file with sfshotread"
        )
    return restarts(headers["offset"])


def _spread(path: Path | str, headers: Array, seismic: Array) -> Spread:
    if len(set(headers["kind"].tolist()) & set(_COMPONENT_CODES)) > 1:
        raise InputError(
            f"head={path} shows several components in one gather; choose one with "
            "sfheaderwindow, or with sfshotread comp="
        )
    spread = header_spread(Path(path), headers, ~seismic, 1.0)
    if spread is None:
        raise InputError(f"head={path} holds no offsets or positions; give offset=FILE")
    live = headers[seismic | ~seismic.any()]
    if np.ptp(live["record"]):  # a midpoint gather has no one source
        return Spread(spread.offsets)
    return replace(spread, number=float(live["record"][0] or np.nan))
