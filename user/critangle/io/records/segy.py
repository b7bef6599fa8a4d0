"""SEG-Y (revisions 0 to 2) and SU, a shot at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import segyio
from segyio import TraceField as Field

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.records.record import Record, spread_of
from critangle.io.records.segy_layout import SAMPLE_TYPES, TRACE_HEADER, Layout, find_layout
from critangle.io.spreads import Spread

_FIELDS = {
    "record": (Field.FieldRecord, "i4"), "channel": (Field.TraceNumber, "i4"),
    "point": (Field.EnergySourcePoint, "i4"), "kind": (Field.TraceIdentificationCode, "i2"),
    "offset": (Field.offset, "i4"), "scalar": (Field.SourceGroupScalar, "i2"),
    "source": (Field.SourceX, "2i4"), "receiver": (Field.GroupX, "2i4"),
    "units": (Field.CoordinateUnits, "i2"), "delay": (Field.DelayRecordingTime, "i2"),
    "count": (Field.TRACE_SAMPLE_COUNT, "u2"), "interval": (Field.TRACE_SAMPLE_INTERVAL, "u2"),
    "weight": (Field.TraceWeightingFactor, "i2"), "time_scalar": (Field.ScalarTraceHeader, "i2"),
    "su_interval": (181, "f4"),
}  # fmt: skip
_DEAD, _AUXILIARY = (2, 3), (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21)  # trace identification codes
_FLOAT_FORMATS = (1, 5, 6)
_EARTH_RADIUS = 6_371_000.0
_BLOCK = 4096


def read_segy(path: Path) -> Iterator[Record]:
    layout = find_layout(path)
    with path.open("rb", buffering=0) as file, _open(path, layout) as samples:
        for traces in _shots(file, layout):
            headers = _headers(file, layout, traces)
            seismic = ~np.isin(headers["kind"], _AUXILIARY)
            if not seismic.any():
                continue
            traces, headers = traces[seismic], headers[seismic]
            # The time scalar's bytes were unassigned in revision 0, so only legal values count.
            legal = np.isin(np.abs(headers["time_scalar"]), (1, 10, 100, 1000, 10000))
            yield Record(
                number=float(headers["record"][0] or headers["point"][0] or np.nan),
                spread=_spread(path, headers, units.FOOT if layout.feet else 1.0),
                channels=headers["channel"],
                starts=1e-3 * headers["delay"] * _factor(headers["time_scalar"] * legal),
                intervals=_intervals(path, layout, headers) / 1e6,
                counts=np.full(len(traces), layout.count) if layout.count else headers["count"],
                load=partial(_load, samples, layout, traces, headers),
            )


def _open(path: Path, layout: Layout) -> Any:
    if not layout.plain:
        return path.open("rb")
    opener = segyio.su.open if layout.su else segyio.open
    try:
        return opener(
            str(path), ignore_geometry=True, endian={">": "big", "<": "little"}[layout.order]
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"segyio cannot read {path} ({error}); export it again") from None


def _load(samples: Any, layout: Layout, traces: Array, headers: Array) -> Iterator[Array]:
    for trace, header in zip(traces, headers, strict=True):
        if layout.plain:
            values = samples.trace[int(trace)]
        else:
            values = _unpack(samples, layout, trace, layout.count or int(header["count"]))
        if layout.code not in _FLOAT_FORMATS and 0 < header["weight"] < 64:
            values = values * 2.0 ** -int(header["weight"])
        yield np.zeros(len(values)) if header["kind"] in _DEAD else values


def _unpack(file: BinaryIO, layout: Layout, trace: int, count: int) -> Array:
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


def _headers(file: BinaryIO, layout: Layout, traces: Array | range) -> Array:
    dtype = np.dtype({
        "names": list(_FIELDS), "itemsize": TRACE_HEADER,
        "formats": [layout.order + kind for _, kind in _FIELDS.values()],
        "offsets": [int(byte) - 1 for byte, _ in _FIELDS.values()],
    })  # fmt: skip
    raw = bytearray()
    for trace in traces:
        file.seek(layout.positions[trace])
        raw += file.read(TRACE_HEADER)
    return np.frombuffer(raw, dtype)


def _shots(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    """The trace numbers of each shot, by the fullest key that is not different on every trace."""
    total = len(layout.positions)
    keys = np.empty((total, 5), np.int32)
    for first in range(0, total, _BLOCK):
        h = _headers(file, layout, range(first, min(first + _BLOCK, total)))
        block = np.column_stack([h["record"], h["point"], h["source"], h["channel"]])
        block[np.isin(h["kind"], _AUXILIARY + _DEAD) & (h["source"] == 0).all(axis=1), 2] = -(2**31)
        keys[first : first + _BLOCK] = block
    _fill_unplaced(keys)
    for columns in (slice(0, 4), slice(0, 1), slice(2, 4)):
        key = keys[:, columns]
        starts = np.flatnonzero((key[1:] != key[:-1]).any(axis=1)) + 1
        order = None
        if len(starts) > total / 2:  # not in shot order, or this key does not name shots
            order = np.lexsort(key.T[::-1])
            starts = np.flatnonzero(np.diff(key[order], axis=0).any(axis=1)) + 1
        if 0 < len(starts) <= total / 2 - 1:
            break
    else:  # nothing names the shots, unless the channel numbers start again
        channels, order = keys[:, 4], None
        starts = np.flatnonzero((channels[1:] == channels[0]) & (channels[:-1] != channels[0])) + 1
    del keys, key
    for first, end in zip([0, *starts], [*starts, total], strict=True):
        yield np.arange(first, end) if order is None else order[first:end]


def _fill_unplaced(keys: Array) -> None:
    """Auxiliary and dead traces often lack a source position; that must not split their shot."""
    for trace in np.flatnonzero(keys[:, 2] == -(2**31)):
        follows = trace > 0 and keys[trace - 1, 0] == keys[trace, 0]
        placed = keys[trace : trace + _BLOCK, 2] != -(2**31)
        keys[trace, 1:4] = keys[trace - 1 if follows else trace + np.argmax(placed), 1:4]


def _factor(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and 0 means 1."""
    size = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, 1 / size, size)


def _intervals(path: Path, layout: Layout, headers: Array) -> Array:
    """Sample intervals, µs. SU's d1 holds the fraction of a microsecond that dt cannot."""
    own = headers["interval"].astype(float)
    if layout.su:
        exact = float(f"{headers['su_interval'][0]:.7g}") * 1e6
        return np.where((exact > 0) & ((own == 0) | (np.abs(exact - own) < 1)), exact, own)
    if not layout.interval:
        return own
    if (np.abs(own - layout.interval) >= 1)[own > 0].any():
        caution(
            f"the trace headers of {path} contradict its sample interval of "
            f"{layout.interval:g} µs, which is used; dt= overrides it"
        )
    return np.full(len(own), layout.interval)


def _spread(path: Path, headers: Array, metres: float) -> Spread | None:
    """Offsets from the coordinates, which are finer, unless the offset field contradicts them."""
    stated, factor = headers["offset"] * metres, _factor(headers["scalar"])
    live = ~np.isin(headers["kind"], _DEAD)
    live |= not live.any()
    placed = live | headers["source"].any(axis=1)
    sources = (headers["source"] * factor[:, None])[
        np.where(placed, np.arange(len(live)), live.argmax())
    ]
    receivers = headers["receiver"] * factor[:, None]
    readings = [(sources * metres, receivers * metres)]
    if geographic := _geographic(sources, receivers, int(headers["units"][0])):
        readings.insert(0, geographic)
    spreads = [spread for reading in readings if (spread := spread_of(*reading))]
    if not (np.ptp(stated) if len(stated) > 1 else stated[0]):
        return spreads[0] if spreads else None
    for spread in spreads:
        for field in (stated, stated * factor):  # some writers scale the offset field too
            if (np.abs(np.abs(spread.offsets) - np.abs(field)) <= 1 + 0.01 * np.abs(field))[
                live
            ].all():
                signs = np.where(field * spread.offsets < 0, -1, 1) if (field < 0).any() else 1
                return replace(spread, offsets=spread.offsets * signs)
    if spreads:
        caution(
            f"the coordinates in {path} contradict its offset field, which is used; "
            "geometry= overrides both"
        )
    return Spread(stated)


def _geographic(sources: Array, receivers: Array, code: int) -> tuple[Array, Array] | None:
    """Metres east and north, if the coordinates can be the longitude and latitude they claim."""
    points = np.vstack([sources, receivers])
    if code == 2:
        points = points / 3600
    elif code == 4:  # DDDMMSS.ss
        size = np.abs(points)
        points = np.sign(points) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    if (
        code not in (2, 3, 4)
        or (np.abs(points) > (360, 90)).any()
        or np.ptp(points, axis=0).max() > 1
    ):
        return None
    # Eastings are true about the shot, and counted from the nearest whole degree.
    origin = np.round(points[0]) * (1, 0)
    metres = _EARTH_RADIUS * np.radians(points - origin) * (np.cos(np.radians(points[0, 1])), 1)
    return metres[: len(sources)], metres[len(sources) :]
