"""Where the traces of a SEG-Y or SU file lie, and in which byte order and format.

segyio has to be told the byte order, takes an unknown sample format for IBM floats and trusts the
binary header's sample count, so all three are settled here first, against the file's size.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from critangle.core.errors import InputError, caution

TRACE_HEADER = 240
_FILE_HEADER, _TEXT_HEADER = 3600, 3200
# By format code: IBM floats (b), IEEE floats, and signed and unsigned integers, with their bytes.
SAMPLE_TYPES = {
    1: "b4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8", 10: "u4", 11: "u2",
    12: "u8", 15: "u3", 16: "u1",
}  # fmt: skip
_SAMPLE_BYTES = {code: int(kind[1]) for code, kind in SAMPLE_TYPES.items()}
_WITH_GAIN = 4  # obsolete since revision 1
_MOST_TEXT_HEADERS = 1000
_TAPE_LABEL = 128
_BYTE_ORDER_MARK = 0x01020304
_IBM, _IEEE = 1, 5
_LONG_TRACE = 2**15  # segyio takes a sample count from here on for a negative one
_TRACES_SAMPLED = 32


@dataclass(frozen=True)
class SegyLayout:
    """`positions` are the trace headers' in bytes. `count` is the samples of every trace, or 0 if
    only each trace's own header is right. `interval` (µs) and `feet` are the binary header's.

    `header` is the bytes ahead of each trace's samples. `plain` says that segyio can read the file.
    """

    order: str
    positions: Sequence[int]
    count: int
    code: int = 5
    su: bool = False
    interval: float = 0.0
    feet: bool = False
    header: int = TRACE_HEADER
    plain: bool = True


def find_layout(path: Path, floats: str | None = None) -> SegyLayout:
    """`floats` is "ibm" or "ieee", in place of what the header and the samples suggest."""
    size = path.stat().st_size
    with path.open("rb") as file:
        for fitting in (
            [r for order in "><" if (r := _segy(file, 0, size, order))],
            [r for order in "><" if (r := _segy(file, _TAPE_LABEL, size, order))],
            [r for order in "><" if (r := _su(file, size, order))],
        ):
            if fitting:
                layout = max(fitting, key=lambda layout: _plausibility(file, layout))
                return _with_true_floats(path, file, layout, floats)
        file.seek(0)
        head = file.read(_FILE_HEADER)
    for order in "><" if len(head) == _FILE_HEADER else "":
        (code,) = struct.unpack_from(order + "H", head, 3224)
        if code == _WITH_GAIN:
            raise InputError(f"{path} holds fixed point with gain (format 4); export it as floats")
        if code in _SAMPLE_BYTES:
            raise InputError(f"{path} is truncated or damaged SEG-Y; copy it again")
    raise InputError(
        f"{path} is not SEG-Y, SU, SEG-2, miniSEED or SAC, or is truncated; check the file"
    )


def _segy(file: BinaryIO, label: int, size: int, order: str) -> SegyLayout | None:
    """The layout if the file, after a tape label of `label` bytes, is SEG-Y in this byte order."""
    file.seek(label)
    head = file.read(_FILE_HEADER)
    if len(head) < _FILE_HEADER:
        return None

    def field(kind: str, byte: int) -> Any:
        return struct.unpack_from(order + kind, head, byte - 1)[0]

    code, count, interval = field("H", 3225), field("H", 3221), field("H", 3217)
    if code not in _SAMPLE_BYTES:
        return None
    # Before revision 2 its fields were unassigned and may hold anything, the revision's included.
    revision_2 = sorted(head[3500:3502]) in ([0, 2], [1, 2])
    revision_2 &= field("I", 3297) in (0, _BYTE_ORDER_MARK)
    exact, long_count = field("d", 3273), max(field("i", 3269), 0)
    if 1e-3 < exact < 1e9 and (revision_2 or abs(exact - interval) < 1):
        interval = exact
    stated = _first_trace(file, label, field("h", 3505))
    # Each is the first trace's byte, the last one's end, the header's bytes and the sample count.
    places = [
        (first, size, TRACE_HEADER, count or long_count) for first in (stated, label + _FILE_HEADER)
    ]
    if revision_2:
        first, trailers = field("Q", 3521) or stated, field("i", 3529)
        # The count of further trace headers has two bytes in revision 2.1 and four in 2.0.
        for further in (field("I", 3507), field("H", 3507)):
            header, samples = TRACE_HEADER * (1 + further), long_count or count
            end = size - _TEXT_HEADER * trailers
            if trailers < 0 and first < size:
                step = header + samples * _SAMPLE_BYTES[code]
                end = _end_of_traces(file, range(first, size, step), order, field("Q", 3513))
            places.insert(0, (first, end, header, samples))
    for first, end, header, count in dict.fromkeys(p for p in places if p[0] < p[1]):
        step = header + count * _SAMPLE_BYTES[code]
        fixed = count and (end - first) % step == 0
        agreed = fixed and _own_count(file, first, order) == count
        agreed = agreed and _own_count(file, end - step, order) in (0, count)
        walked = None if agreed else _walk(file, range(first, end), header, order, code)
        if positions := walked or (fixed and range(first, end, step)):
            usual = (first, end, header) == (_FILE_HEADER, size, TRACE_HEADER)
            plain = usual and not (walked or field("h", 3505) or _SAMPLE_BYTES[code] == 3)
            plain &= count == field("H", 3221) < _LONG_TRACE and long_count in (0, count)
            feet, count = field("H", 3255) == 2, 0 if walked else count
            return SegyLayout(order, positions, count, code, False, interval, feet, header, plain)
    return None


def _first_trace(file: BinaryIO, label: int, texts: int) -> int:
    """Where the extended text headers end. A count of -1 leaves that to an EndText stanza."""
    file.seek(label + _FILE_HEADER)
    for _ in range(_MOST_TEXT_HEADERS if texts == -1 else 0):
        text = file.read(_TEXT_HEADER)
        if any("endtext" in text.decode(page).lower() for page in ("latin-1", "cp037")):
            return file.tell()
    return label + _FILE_HEADER + _TEXT_HEADER * max(texts, 0)


def _end_of_traces(file: BinaryIO, starts: range, order: str, stated: int) -> int:
    """Where an unknown number of trailers begin: after the stated number of traces, or else after
    the last trace that has the first one's sample count."""
    count = _own_count(file, starts[0], order)
    for trailers in range(0 if stated else _MOST_TEXT_HEADERS):
        end = starts.stop - _TEXT_HEADER * trailers
        if end - starts.step in starts and _own_count(file, end - starts.step, order) == count:
            return end
    return min(starts.start + stated * starts.step, starts.stop)


def _su(file: BinaryIO, size: int, order: str) -> SegyLayout | None:
    count = _own_count(file, 0, order)
    step = TRACE_HEADER + 4 * count
    if count and size % step == 0 and _own_count(file, size - step, order) == count:
        return SegyLayout(order, range(0, size, step), count, su=True, plain=count < _LONG_TRACE)
    walked = _walk(file, range(size), TRACE_HEADER, order, _IEEE)  # files joined with cat
    return SegyLayout(order, walked, 0, su=True, plain=False) if walked else None


def _with_true_floats(
    path: Path, file: BinaryIO, layout: SegyLayout, floats: str | None
) -> SegyLayout:
    """Writers often label IEEE floats as IBM ones, and now and then the reverse."""
    if layout.code not in (_IBM, _IEEE) or (layout.su and not floats):
        return layout
    code = {"ibm": _IBM, "ieee": _IEEE}[floats] if floats else _likely_floats(file, layout)
    if code == layout.code:
        return layout
    if not floats:
        said, found = ("IBM", "IEEE") if code == _IEEE else ("IEEE", "IBM")
        caution(
            f"{path} says {said} floats, but its samples have the bit patterns of {found} ones "
            f"and are read so; format={said.lower()} overrides that"
        )
    return replace(layout, code=code, plain=False)


def _likely_floats(file: BinaryIO, layout: SegyLayout) -> int:
    """The fraction of a normalised IBM float never starts with four zero bits. Those bits are zero
    in about one IEEE float in twelve, and in most IBM floats that were left unnormalised."""
    raw = b""
    for position in layout.positions[:: len(layout.positions) // _TRACES_SAMPLED + 1]:
        count = layout.count or _own_count(file, position, layout.order)
        file.seek(position + layout.header)
        raw += file.read(4 * count)
    words = np.unique(np.frombuffer(raw, layout.order + "u4"))
    words = words[words & 0x7FFFFFFF != 0]
    unnormalised = int((words & 0x00F00000 == 0).sum())
    if layout.code == _IBM:
        return _IEEE if max(2, 0.01 * len(words)) < unnormalised < 0.3 * len(words) else _IBM
    varied = len(words) > 1000 and len(np.unique(words >> 24)) > 4
    return _IBM if varied and not unnormalised else _IEEE


def _own_count(file: BinaryIO, position: int, order: str) -> int:
    file.seek(position + 114)
    return int.from_bytes(file.read(2), "big" if order == ">" else "little")


def _walk(file: BinaryIO, span: range, header: int, order: str, code: int) -> list[int] | None:
    """The traces' positions by their own sample counts, if those fill the bytes exactly."""
    positions, position = [], span.start
    while position < span.stop and (count := _own_count(file, position, order)):
        positions.append(position)
        position += header + count * _SAMPLE_BYTES[code]
    return positions if position == span.stop else None


def _plausibility(file: BinaryIO, layout: SegyLayout) -> float:
    """Decides the byte order when the sample count reads the same both ways, as 257 or 1028 do.

    Floats read backward scatter over all exponents; whole numbers become huge.
    """
    file.seek(layout.positions[len(layout.positions) // 2])
    words = np.frombuffer(
        file.read(TRACE_HEADER + 4 * layout.count * layout.su), layout.order + "u4"
    )
    exponents = (words[60:][words[60:] != 0] >> 23) & 0xFF
    scatter = np.abs(exponents - 127.0).mean() if exponents.size else 0.0
    return -scatter - float(np.log2(1.0 + words[:5]).sum())
