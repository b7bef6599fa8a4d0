"""Tables to and from pandas, and gathers to and from ObsPy and xarray."""

import math
import re
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from critangle.core import units
from critangle.core.errors import InputError, caution
from critangle.core.gather import DESCRIPTION, Gather
from critangle.core.table import Table

_EVEN = 1e-3  # of the sample interval: times that are closer than this count as the same
_OF_THE_GATHER = ("azimuth", "source", "source_elevation", *DESCRIPTION)
_DAY = 86_400  # s
_LONGEST_RECORD = 600.0  # s; a trace that starts later than this after its header's time was moved


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}; run: pip install {name}") from error


def to_pandas(table: Table) -> Any:
    frame = _optional("pandas").DataFrame(table.values, columns=list(table.fields), copy=True)
    frame.attrs.update(table.notes)
    return frame


def from_pandas(frame: Any) -> Table:
    notes = {key: v for key, v in frame.attrs.items() if isinstance(v, str | int | float)}
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        raise InputError("two columns have the same name; rename one")
    columns = {}
    for name, column in frame.items():
        try:
            if column.dtype.kind in "Mmc":  # dates, durations and complex numbers
                raise TypeError
            columns[str(name)] = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            caution(f"the column {name} holds more than plain numbers, and is left out")
    if not columns:
        raise InputError("the data frame has no column of numbers")
    return Table.of(columns, notes)


def to_obspy(gather: Gather) -> Any:
    obspy = _optional("obspy")
    shot_time, traces = obspy.UTCDateTime(0), []
    for index, offset in enumerate(gather.offsets):
        place = {
            "shot_time": shot_time,
            **{name: getattr(gather, name) for name in _OF_THE_GATHER},
            "receiver": None if gather.receivers is None else tuple(gather.receivers[index]),
            "elevation": None if gather.elevations is None else float(gather.elevations[index]),
        }
        stats = {"delta": gather.dt, "starttime": shot_time + gather.start, "critangle": place}
        stats |= {"station": str(index + 1), "distance": float(offset)}
        traces.append(obspy.Trace(gather.data[index].copy(), stats))
    return obspy.Stream(traces)


def from_obspy(stream: Any, offsets: ArrayLike | None, shot_time: Any) -> Gather:
    stats = [trace.stats for trace in stream]
    if not stats:
        raise InputError("the stream has no traces")
    first = stats[0]
    for other in stats:
        shift = abs(other.starttime - first.starttime) + abs(other.delta - first.delta) * first.npts
        if other.npts != first.npts or shift > _EVEN * first.delta:
            raise InputError("the traces differ in their times; resample and trim them to one axis")
    if offsets is None:
        offsets = [each.get("distance") for each in stats]
        if None in offsets:
            offsets = [_header_offset(each) for each in stats]
            caution(
                "offsets and delay are taken from the trace headers as they stand, in m; "
                "shotread also checks their units, scalars and coordinates"
            )
    own = first.get("critangle", {})
    shot_time = own.get("shot_time") if shot_time is None else shot_time

    def of_traces(key: str) -> Any:
        values = [each.get("critangle", {}).get(key) for each in stats]
        return None if None in values else np.array(values, float)

    return Gather(
        np.array([np.ma.filled(trace.data.astype(float), np.nan) for trace in stream]),
        float(first.delta),
        np.asarray(offsets, float),
        _header_delay(first) + _trimmed(first)
        if shot_time is None
        else first.starttime - shot_time,
        receivers=of_traces("receiver"),
        elevations=of_traces("elevation"),
        **{name: own[name] for name in _OF_THE_GATHER if name in own},
    )


def _segy_header(stats: Any) -> Any:
    return (stats.get("segy") or stats.get("su") or {}).get("trace_header")


def _header_offset(stats: Any) -> float:
    if (header := _segy_header(stats)) is not None:
        return header.distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group
    try:
        receiver, source = (
            float(stats["seg2"][f"{end}_LOCATION"].split()[0]) for end in ("RECEIVER", "SOURCE")
        )
    except (KeyError, IndexError, ValueError):
        raise InputError("the traces have no offsets; give offsets=, or stats.distance") from None
    return (receiver - source) * (units.factor(stats["seg2"].get("UNITS", "m"), "m") or 1.0)


def _header_delay(stats: Any) -> float:
    if (header := _segy_header(stats)) is not None:
        scalar = header.scalar_to_be_applied_to_times or 1  # a negative one divides
        return header.delay_recording_time * (scalar if scalar > 0 else -1 / scalar) / 1000
    return float(stats.get("seg2", {}).get("DELAY", 0))


def _trimmed(stats: Any) -> float:
    """The time (s) that `trim` or `slice` has cut from the start of a trace.

    ObsPy starts a trace at the clock time in its header, or at midnight if that has no date.
    """
    if not any("trim(" in step for step in stats.get("processing", ())):
        return 0.0
    clock = [math.nan]
    if (header := _segy_header(stats)) is not None:
        clock = [header.hour_of_day, header.minute_of_hour, header.second_of_minute]
    elif "seg2" in stats:
        clock = list(map(int, re.findall(r"\d+", stats.seg2.get("ACQUISITION_TIME", ""))[:3]))
    seconds = sum(size * count for size, count in zip((3600, 60, 1), clock, strict=False))
    for began in (seconds, 0.0 * seconds):
        # In whole nanoseconds, since a float of the seconds since 1970 rounds to 0.2 µs.
        since = (stats.starttime.ns % (_DAY * 10**9) / 1e9 - began + _DAY / 2) % _DAY - _DAY / 2
        if abs(since) < _LONGEST_RECORD:
            return round(since, 9)
    caution("the stream was trimmed, and time now counts from its first sample; give shot_time=")
    return 0.0


def to_xarray(gather: Gather) -> Any:
    coordinates = {
        "offset": ("offset", gather.offsets, {"units": "m"}),
        "time": ("time", gather.times, {"units": "s"}),
    }
    if gather.receivers is not None:
        coordinates["gx"] = ("offset", gather.receivers[:, 0], {"units": "m"})
        coordinates["gy"] = ("offset", gather.receivers[:, 1], {"units": "m"})
    if gather.elevations is not None:
        coordinates["gz"] = ("offset", gather.elevations, {"units": "m"})
    sx, sy = gather.position
    scalars = {"azimuth": gather.azimuth, "sx": sx, "sy": sy, "sz": gather.source_elevation}
    known: dict[str, Any] = {name: v for name, v in scalars.items() if math.isfinite(v)}
    attributes = {name: getattr(gather, name) for name in DESCRIPTION}
    return _optional("xarray").DataArray(
        gather.data.copy(), coordinates | known, ("offset", "time"), "amplitude", attributes
    )


def from_xarray(array: Any) -> Gather:
    if set(array.dims) != {"offset", "time"} or not {"offset", "time"} <= set(array.coords):
        raise InputError("the array needs just two dimensions, with coordinates: offset and time")
    array = array.transpose("offset", "time")

    def coordinate(name: str, standard: str = "m") -> Any:
        if name not in array.coords:
            return np.array(math.nan)
        values, unit = array[name].values, array[name].attrs.get("units", standard)
        if values.dtype.kind == "m":
            return values / np.timedelta64(1, "s")
        if values.dtype.kind == "M" or (factor := units.factor(unit, standard)) is None:
            raise InputError(f"the coordinate {name} cannot be read as {standard}; convert it")
        return factor * values.astype(float)

    times = coordinate("time", "s")
    dt = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 0.0
    if dt <= 0 or np.abs(times - times[0] - dt * np.arange(len(times))).max() > 100 * _EVEN * dt:
        raise InputError("the times must rise in even steps; interpolate the array first")
    return Gather(
        np.array(array.values),
        float(f"{dt:.12g}"),  # without the rounding of the subtraction
        coordinate("offset"),
        float(times[0]),
        float(coordinate("azimuth", "°")),
        (float(coordinate("sx")), float(coordinate("sy"))) if "sy" in array.coords else None,
        np.column_stack([coordinate("gx"), coordinate("gy")]) if "gy" in array.coords else None,
        float(coordinate("sz")),
        coordinate("gz") if "gz" in array.coords else None,
        **{name: array.attrs[name] for name in DESCRIPTION if name in array.attrs},
    )
