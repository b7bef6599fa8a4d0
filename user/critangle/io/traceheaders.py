"""Gathers that all lie on one axis, as `sfsegyread` leaves them, and its `tfile=`."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.header import Header
from critangle.io.history import steps
from critangle.io.reader import Reader
from critangle.io.records.components import DEAD, UNNAMED
from critangle.io.records.segy_headers import DEAD_CODES, header_traces, is_auxiliary
from critangle.io.records.sorting import recognise_sort
from critangle.io.records.stations import has_offsets, spread_of
from critangle.io.records.utm import UtmMap
from critangle.io.spreads import Spread

# The places of Madagascar's keys: fldr tracf cdp trid offset gelev selev sdepth swdep gwdep scalel
# scalco, sx sy, gx gy, counit delrt and tscalar.
_KEYS: dict[str, int | slice] = {
    "record": 2, "channel": 3, "cdp": 5, "kind": 7, "offset": 11, "receiver_height": 12,
    "source_height": 13, "source_depth": 14, "source_water": 17, "receiver_water": 18,
    "height_scalar": 19, "scalar": 20, "source": slice(21, 23), "receiver": slice(23, 25),
    "units": 25, "delay": 35, "time_scalar": 82,
}  # fmt: skip
_FEWEST_KEYS, _ALL_KEYS = 71, 91  # those of SEG-Y revision 0, and of revision 1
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


def read_trace_headers(
    path: Path | str, data: Header, traces: int, gathers: int
) -> tuple[list[Spread], Array, Array]:
    """The spreads of an input with `gathers` of `traces` each; the mask of its seismic traces; and
    how much later (s) each trace starts than the time axis in its header `data` says.

    A single long gather is cut into its shots, or its receivers or midpoints if it is sorted so.
    """
    headers, unit = _read_headers(path)
    if len(headers) != traces * gathers:
        raise InputError(
            f"head={path} describes {len(headers)} traces and the input has {traces * gathers}; "
            "window or sort both alike"
        )
    metres = units.factor(unit or data.axis(2).unit, "m")
    if metres is None:  # only SEG-Y's binary header says, and sfsegyread does not pass that on
        caution(f"head={path} is read in m; sfput unit=ft or unit=m on it says which it holds")
    seismic = ~np.isin(headers["kind"], DEAD_CODES) & ~is_auxiliary(headers["kind"])
    sort = recognise_sort(headers[seismic], headers["record"][seismic])
    starts = list(range(traces, len(headers), traces))
    if gathers == 1:
        starts, sort = _starts(headers, seismic, sort, path)
    parts, utm = np.split(headers, starts), UtmMap()
    described = [header_traces(Path(path), part, metres or 1.0, utm) for part in parts]
    spreads = [_spread(path, *pair, sort) for pair in zip(parts, described, strict=True)]
    delays = np.concatenate([each["start"] for each in described])
    return spreads, seismic, delays - _delay_on_axis(data, delays[0])


def _read_headers(path: Path | str) -> tuple[Array, str]:
    """The `_KEYS` of each trace, and the file's `unit`."""
    with Reader.open(path) as reader:
        if not reader.is_rsf or (count := reader.header.axis(1).n) < _FEWEST_KEYS:
            raise InputError(f"head={path} is no tfile= of sfsegyread; give offsets as offset=")
        table = reader.read_all().real.reshape(-1, count)
    table = np.pad(table, ((0, 0), (0, max(_ALL_KEYS - count, 0))))
    kinds = [(name, "f8", (2,) if isinstance(key, slice) else ()) for name, key in _KEYS.items()]
    headers = np.empty(len(table), kinds)
    for name, key in _KEYS.items():
        headers[name] = table[:, key]
    return headers, reader.header.values.get("unit", "")


def _delay_on_axis(data: Header, first: float) -> float:
    """The delay (s) that the time axis already holds. `sfsegyread` puts the first trace's there,
    without its scalar. An axis that was set otherwise is taken to be right for the `first`."""
    delay = first
    for step in steps(data):
        if "o1" in step.assigned and step.program in ("sfsegyread", "sfsuread", "sfput"):
            delay = first if step.program == "sfput" else float(step.assigned["o1"])
    return delay


def _starts(headers: Array, seismic: Array, sort: str, path: Path | str) -> tuple[list[int], str]:
    """Where gathers start, by the first key that names runs of traces, and the sort of that key.
    A trace with an empty header joins the last."""
    named = np.flatnonzero(seismic | headers["record"].astype(bool))
    live = np.flatnonzero(seismic)
    keys = [("record", named, "shot"), ("source", live, "shot"), ("cdp", live, "cmp")]
    first = {"receiver": [("receiver", live, sort)], "cmp": keys[2:]}.get(sort, [])
    for key, rows, found in first + keys:
        values = headers[key][rows].reshape(len(rows), -1)
        starts = rows[1:][np.diff(values, axis=0).any(axis=1)]
        if 0 < len(starts) <= len(rows) / 2 - 1 or (found == sort != "shot" and not len(starts)):
            return starts.tolist(), found
    if 1 < len(np.unique(headers["record"][live])) <= len(live) / 2:
        raise InputError(
            f"the traces of head={path} are not in order of shot, receiver or midpoint; sort them "
            "with sfheadersort, or read the file with sfshotread"
        )
    return restarts(headers["offset"]), sort


def _spread(path: Path | str, headers: Array, traces: Array, sort: str) -> Spread:
    if len(set(traces["component"].tolist()) - {DEAD, UNNAMED}) > 1:
        raise InputError(
            f"head={path} shows several components in one gather; choose one with "
            "sfheaderwindow, or with sfshotread comp="
        )
    if not has_offsets(traces):
        raise InputError(f"head={path} holds no offsets or positions; give offset=FILE")
    first = headers[np.argmax(traces["gain"])]
    number = {"shot": first["record"], "cmp": first["cdp"]}.get(sort)
    return spread_of(traces, sort, float(number or np.nan))
