"""SEG-2 (Pullan, 1990, Geophysics 55, 1260-1271).

ObsPy decodes the samples. The descriptors are read here, because it refuses the fields that some
recorders leave at zero, loses a value that follows a tab, and stops at a date that it cannot read.
"""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.mapping import signed_offsets
from critangle.io.records.components import DEAD, UNNAMED
from critangle.io.records.record import Record, interpolated, new_traces, unset

MARKS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK, _FIXED_BYTES = 0x4422, 32
_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_AUXILIARY = ("TEST_DATA", "UPHOLE", "TIME_BREAK", "TIMEBREAK", "AUX", "AUXILIARY")
# The first that matches the words of RECEIVER names the component.
_COMPONENTS = {
    "p": "HYDROPHONE|PRESSURE", "t": r"TRANSVERSE|\bSH\b|\bT\b", "r": r"RADIAL|\bSV\b|\bR\b",
    "y": r"CROSS ?LINE|X ?LINE|\bY\b|NORTH", "x": r"IN ?LINE|LONGITUDINAL|\bX\b|EAST",
    "z": r"VERT|\b[ZV]\b", "h": r"HORIZ|\bH\d?\b",
}  # fmt: skip


@dataclass(frozen=True)
class _Trace:
    """`strings` are the trace's own over the file's. `start` is the byte of its first sample."""

    strings: dict[str, str]
    order: str
    start: int
    count: int
    code: int

    def numbers(self, key: str) -> list[float]:
        """Of one string; none if it is absent or holds words. Some recorders write 0,5."""
        text = self.strings.get(key, "")
        try:
            numbers = [float(w) for w in text.replace(",", " " if "." in text else ".").split()]
        except ValueError:
            return []
        return numbers if np.isfinite(numbers).all() else []

    def word(self, key: str) -> str:
        return self.strings.get(key, "").upper()

    @property
    def component(self) -> str:
        words = re.sub("[_-]", " ", self.word("RECEIVER"))
        named = (name for name, pattern in _COMPONENTS.items() if re.search(pattern, words))
        return next(named, DEAD if self.word("TRACE_TYPE") == "DEAD" else UNNAMED)


def read_seg2(path: Path) -> Iterator[Record]:
    """A record for each source position and shot number in the file; usually there is one."""
    try:
        with path.open("rb") as file:
            traces = list(_descriptors(file, path.stat().st_size))
    except (struct.error, KeyError, ValueError):
        raise InputError(f"{path} is truncated or damaged SEG-2; copy it again") from None
    traces = [trace for trace in traces if trace.word("TRACE_TYPE") not in _AUXILIARY]
    for shot in _shots(traces):
        yield _record(path, shot)


def _descriptors(file: BinaryIO, size: int) -> Iterator[_Trace]:
    fixed = file.read(_FIXED_BYTES)
    order = MARKS[fixed[:2]]
    pointer_bytes, count, _, terminator = struct.unpack_from(order + "HHBc", fixed, 4)
    pointers = np.frombuffer(file.read(4 * count or pointer_bytes), order + "u4").tolist()
    if not count:  # then the pointers that are in use give the number of traces
        pointers = [pointer for pointer in pointers if pointer]
    if not pointers or len(pointers) < count or max(pointers) > size:
        raise ValueError
    first_string = file.seek(_FIXED_BYTES + max(pointer_bytes, 4 * count))
    general = _strings(file.read(max(min(pointers) - first_string, 0)), order, terminator)
    for pointer in pointers:
        file.seek(pointer)
        fields = struct.unpack_from(order + "HHLLB", file.read(_FIXED_BYTES))
        mark, descriptor_bytes, data_bytes, samples, code = fields
        samples = samples or int(data_bytes / _SAMPLE_BYTES[code])
        start = pointer + descriptor_bytes
        whole = samples and start + samples * _SAMPLE_BYTES[code] <= size
        if mark != _TRACE_MARK or descriptor_bytes < _FIXED_BYTES or not whole:
            raise ValueError
        own = _strings(file.read(descriptor_bytes - _FIXED_BYTES), order, terminator)
        yield _Trace(general | own, order, start, samples, code)


def _strings(raw: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Each string is its length in two bytes, a keyword, blanks and a value."""
    strings, place = {}, 0
    while place + 2 < len(raw) and (length := struct.unpack_from(order + "H", raw, place)[0]):
        text = raw[place + 2 : place + length].partition(terminator)[0].decode("latin-1")
        key, _, value = re.sub(r"[^!-~]+", " ", text).strip().partition(" ")
        strings[key.upper()] = value
        place += length
    return strings


def _shots(traces: list[_Trace]) -> list[list[_Trace]]:
    """By the fullest key that is not different on most traces. A trace without it follows the
    one before."""
    for keys in (("SOURCE_LOCATION", "SHOT_SEQUENCE_NUMBER"), ("SOURCE_LOCATION",), ()):
        shots: dict[tuple[float, ...], list[_Trace]] = {}
        names = [tuple(n for key in keys for n in trace.numbers(key)) for trace in traces]
        last = next(filter(None, names), ())
        for name, trace in zip(names, traces, strict=True):
            last = name if name and trace.component != DEAD else last
            shots.setdefault(last, []).append(trace)
        if 2 * len(shots) <= len(traces):
            break
    return list(shots.values())


def _record(path: Path, traces: list[_Trace]) -> Record:
    def column(key: str, default: float, essential: bool = True) -> Array:
        for trace in traces:
            if essential and trace.strings.get(key) and not trace.numbers(key):
                raise InputError(
                    f"{path} has {key} {trace.strings[key]}, which is not a number; "
                    "correct the file"
                )
        return np.array([(trace.numbers(key) or [default])[0] for trace in traces])

    dead = np.array([trace.word("TRACE_TYPE") == "DEAD" for trace in traces])
    gains = column("DESCALING_FACTOR", 1.0)
    gains = np.where(gains == 0, 1.0, gains) / np.maximum(column("STACK", 1.0, False), 1)
    reversed_ = [trace.word("POLARITY").startswith(("-", "REV", "NEG")) for trace in traces]
    gains = np.where(reversed_, -gains, gains) * ~dead
    starts = column("DELAY", 0.0)
    if "UNIT_UNIQUE_ID" in traces[0].strings:  # DMT's Summit X One: pre-trigger time is positive
        starts = -np.abs(starts)
    kinds = {(trace.order, trace.code) for trace in traces}
    loads = {kind: partial(_load, path, *kind) for kind in kinds}
    described = new_traces(
        len(traces),
        channel=column("CHANNEL_NUMBER", np.nan, False),
        component=[trace.component for trace in traces],
        start=starts,
        interval=column("SAMPLE_INTERVAL", 0.0, False),
        count=[trace.count for trace in traces],
        load=[loads[trace.order, trace.code] for trace in traces],
        place=[trace.start for trace in traces],
        gain=gains,
        **_positions(traces, dead),
    )
    return Record(path, described, column("SHOT_SEQUENCE_NUMBER", np.nan, False)[0])


def _positions(traces: list[_Trace], dead: Array) -> dict[str, Array]:
    """Fields of `TRACE`; none if the positions are absent, unreadable or in unknown units."""
    unit = traces[0].word("UNITS")
    metres = 1.0 if unit in ("", "NONE") else units.factor(unit, "m")
    if metres is None:
        return {}

    def positions(key: str) -> Array:
        rows = [trace.numbers(key)[:3] for trace in traces]
        points = metres * np.array([row + [np.nan, 0.0, np.nan][len(row) :] for row in rows])
        return interpolated(points, dead & ~np.nan_to_num(points).any(axis=1))

    sources, receivers = positions("SOURCE_LOCATION"), positions("RECEIVER_LOCATION")
    if unset(np.vstack([sources, receivers])[:, :2]).any():
        return {}
    return {
        "offset": signed_offsets(sources[:, :2], receivers[:, :2]),
        "source": sources[:, :2], "source_height": sources[:, 2],
        "receiver": receivers[:, :2], "receiver_height": receivers[:, 2],
    }  # fmt: skip


def _load(path: Path, order: str, code: int, traces: Array) -> Iterator[Array]:
    from obspy import Stream, UTCDateTime
    from obspy.core import AttribDict
    from obspy.io.seg2.seg2 import SEG2, SEG2BaseError

    class SampleDecoder(SEG2):
        def parse_free_form(self, free_form_str: bytes, attrib_dict: Any) -> None:
            attrib_dict["SAMPLE_INTERVAL"] = "1"  # the one string without which ObsPy stops

    decoder = SampleDecoder()
    decoder.starttime, decoder.stream = UTCDateTime(0), Stream()
    decoder.stream.stats = AttribDict(seg2=AttribDict())
    with path.open("rb") as file:
        for place, count in traces[["place", "count"]].tolist():
            file.seek(place)
            raw = file.read(int(count * _SAMPLE_BYTES[code]))
            fields = (_TRACE_MARK, _FIXED_BYTES, len(raw), count, code)
            descriptor = struct.pack(order + "HHLLB", *fields).ljust(_FIXED_BYTES, b"\0")
            decoder.endian, decoder.file_pointer = order.encode(), io.BytesIO(descriptor + raw)
            try:
                with warnings.catch_warnings(action="ignore"):
                    samples = decoder.parse_next_trace().data
            except (SEG2BaseError, ValueError) as error:
                raise InputError(f"{path} is damaged SEG-2 ({error}); copy it again") from None
            yield samples
