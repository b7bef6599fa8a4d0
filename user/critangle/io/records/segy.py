"""SEG-Y (revisions 0 to 2.1) and SU, a shot at a time."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import segyio
from segyio import TraceField as Field

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.records.record import ReadOptions, Record
from critangle.io.records.segy_headers import DEAD_CODES, header_traces, is_auxiliary
from critangle.io.records.segy_layout import SAMPLE_TYPES, TRACE_HEADER, SegyLayout, find_layout
from critangle.io.records.sorting import recognise_sort

_FIELDS = {
    "record": (Field.FieldRecord, "i4"), "channel": (Field.TraceNumber, "i4"),
    "point": (Field.EnergySourcePoint, "i4"), "kind": (Field.TraceIdentificationCode, "i2"),
    "offset": (Field.offset, "i4"), "scalar": (Field.SourceGroupScalar, "i2"),
    "source": (Field.SourceX, "2i4"), "receiver": (Field.GroupX, "2i4"),
    "source_height": (Field.SourceSurfaceElevation, "i4"),
    "receiver_height": (Field.ReceiverGroupElevation, "i4"),
    "source_depth": (Field.SourceDepth, "i4"), "cdp": (Field.CDP, "i4"),
    "source_water": (Field.SourceWaterDepth, "i4"), "receiver_water": (Field.GroupWaterDepth, "i4"),
    "height_scalar": (Field.ElevationScalar, "i2"),
    "units": (Field.CoordinateUnits, "i2"), "delay": (Field.DelayRecordingTime, "i2"),
    "count": (Field.TRACE_SAMPLE_COUNT, "u2"), "interval": (Field.TRACE_SAMPLE_INTERVAL, "u2"),
    "weight": (Field.TraceWeightingFactor, "i2"), "time_scalar": (Field.ScalarTraceHeader, "i2"),
    "su_interval": (181, "f4"),
}  # fmt: skip
_FLOAT_FORMATS = (1, 5, 6)
_BLOCK = 4096
_UNPLACED = -(2**31)


def read_segy(path: Path, options: ReadOptions) -> Iterator[Record]:
    """The shots of a file; or if it is to be sorted otherwise, its traces in blocks."""
    layout = find_layout(path, options.floats)
    with path.open("rb", buffering=0) as file:
        every = _headers(file, layout)
    live = ~is_auxiliary(every["kind"]) & ~np.isin(every["kind"], DEAD_CODES)
    sort = options.sort
    if sort == "auto":
        sort = recognise_sort(every[live], every["record"][live])
    blocks = np.array_split(np.flatnonzero(live), live.sum() // _BLOCK + 1)
    load, metres = partial(_load, path, layout), units.FOOT if layout.feet else 1.0
    for places in _shots(every) if sort == "shot" else blocks:
        places = places[~is_auxiliary(every["kind"][places])]
        if not places.size:
            continue
        headers, dead = every[places], ~live[places]
        traces = header_traces(path, headers, metres, options.map)
        first = int(np.argmin(dead))  # a dead trace's header may be empty
        intervals = _intervals(path, layout, headers) / 1e6
        traces["interval"] = np.where(dead, intervals[first], intervals)
        traces["count"] = layout.count or headers["count"]
        traces["load"], traces["place"] = load, places
        if layout.code not in _FLOAT_FORMATS:
            weighted = (headers["weight"] > 0) & (headers["weight"] < 64)
            traces["gain"] *= 2.0 ** -(headers["weight"] * weighted)
        number = float(headers["record"][first] or headers["point"][first] or np.nan)
        yield Record(path, traces, number, sort)


def _open(path: Path, layout: SegyLayout) -> Any:
    if not layout.plain:
        return path.open("rb")
    opener = segyio.su.open if layout.su else segyio.open
    try:
        return opener(
            str(path), ignore_geometry=True, endian={">": "big", "<": "little"}[layout.order]
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"segyio cannot read {path} ({error}); export it again") from None


def _load(path: Path, layout: SegyLayout, traces: Array) -> Iterator[Array]:
    with _open(path, layout) as file:
        for place, count in traces[["place", "count"]].tolist():
            yield file.trace[place] if layout.plain else _unpack(file, layout, place, count)


def _unpack(file: BinaryIO, layout: SegyLayout, trace: int, count: int) -> Array:
    """Samples of the files that segyio cannot lay out."""
    file.seek(layout.positions[trace] + layout.header)
    kind = SAMPLE_TYPES[layout.code]
    if kind == "b4":
        from obspy.io.segy.unpack import unpack_4byte_ibm

        return unpack_4byte_ibm(file, count, endian=layout.order)
    raw = file.read(count * int(kind[1]))
    if kind[1] != "3":
        return np.frombuffer(raw, layout.order + kind)
    low = (0, 1) if layout.order == ">" else (1, 0)
    words = np.pad(np.frombuffer(raw, np.uint8).reshape(-1, 3), ((0, 0), low))
    return words.view(f"{layout.order}{kind[0]}4").ravel() >> 8


def _headers(file: BinaryIO, layout: SegyLayout) -> Array:
    """The `_FIELDS` of every trace."""
    stored = np.dtype({
        "names": list(_FIELDS), "itemsize": TRACE_HEADER,
        "formats": [layout.order + kind for _, kind in _FIELDS.values()],
        "offsets": [int(byte) - 1 for byte, _ in _FIELDS.values()],
    })  # fmt: skip
    headers = np.empty(len(layout.positions), [(name, kind) for name, (_, kind) in _FIELDS.items()])
    for first in range(0, len(headers), _BLOCK):
        raw = bytearray()
        for position in layout.positions[first : first + _BLOCK]:
            file.seek(position)
            raw += file.read(TRACE_HEADER)
        headers[first : first + _BLOCK] = np.frombuffer(raw, stored)
    return headers


def _shots(headers: Array) -> Iterator[Array]:
    """The trace numbers of each shot, wherever in the file its traces lie.

    Shots are named by the fullest key that is not different on most traces: record number, source
    point and source position together, or else one of them.
    """
    total, kinds = len(headers), headers["kind"]
    names = np.column_stack([headers[key] for key in ("record", "point", "source")])
    stations = np.column_stack([headers[key] for key in ("channel", "kind", "receiver", "offset")])
    unused = is_auxiliary(kinds) | np.isin(kinds, DEAD_CODES)
    names[unused & ~headers["source"].any(axis=1), 2] = _UNPLACED
    _fill_unplaced(names)
    for columns in (slice(0, 4), slice(0, 1), slice(2, 4), slice(1, 2)):
        order = np.lexsort(names[:, columns].T[::-1])
        starts = np.flatnonzero(np.diff(names[order, columns], axis=0).any(axis=1)) + 1
        if 0 < len(starts) <= total / 2 - 1:
            groups = np.split(order, starts)
            break
    else:  # nothing names the shots, unless the channel numbers start again
        groups, stations = [np.arange(total)], stations[:, :2]
    shots = [blow for group in groups for blow in _blows(group, stations[group])]
    if all(shot[-1] - shot[0] == len(shot) - 1 for shot in shots):
        yield from sorted(shots, key=lambda shot: shot[0])
        return
    for shot in shots:  # sorted by something else, such as midpoint
        channels = stations[shot, 0]
        numbered = len(np.unique(channels)) == len(shot)
        yield shot[np.argsort(channels)] if numbered else shot


def _blows(traces: Array, stations: Array) -> list[Array]:
    """The traces of one source, cut wherever the first trace's channel and place come again."""
    again = (stations == stations[0]).all(axis=1)
    blows = np.split(traces, np.flatnonzero(again[1:] & ~again[:-1]) + 1)
    return blows if stations[0, 1] not in DEAD_CODES and min(map(len, blows)) > 1 else [traces]


def _fill_unplaced(names: Array) -> None:
    """Auxiliary and dead traces often lack a source position; that must not split their shot."""
    for trace in np.flatnonzero(names[:, 2] == _UNPLACED):
        follows = trace > 0 and names[trace, 0] in (0, names[trace - 1, 0])
        placed = names[trace : trace + _BLOCK, 2] != _UNPLACED
        model = names[trace - 1 if follows else trace + np.argmax(placed)]
        names[trace] = [names[trace, 0] or model[0], *model[1:]]


def _intervals(path: Path, layout: SegyLayout, headers: Array) -> Array:
    """Sample intervals, µs. SU's d1 holds the fraction of a microsecond that dt cannot."""
    own = headers["interval"].astype(float)
    if layout.su:
        exact = float(f"{headers['su_interval'][0]:.7g}") * 1e6
        return np.where((exact > 0) & ((own == 0) | (np.abs(exact - own) < 1)), exact, own)
    if not layout.interval:
        return own
    agree = np.abs(own - layout.interval) < 1
    if agree.any():  # the traces' own values are then in use, and may differ from trace to trace
        return np.where(agree | (own == 0), layout.interval, own)
    if own.any():
        caution(
            f"the trace headers of {path} contradict its sample interval of "
            f"{layout.interval:g} µs, which is used; dt= overrides it"
        )
    return np.full(len(own), layout.interval)
