"""Where the traces of a SEG-Y or SU file lie, and in which byte order and format.

segyio has to be told the byte order, takes an unknown sample format for IBM floats and trusts the
binary header's sample count, so all three are settled here first, against the file's size.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from critangle.core.errors import InputError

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


@dataclass(frozen=True)
class Layout:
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


def find_layout(path: Path) -> Layout:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_FILE_HEADER)
        readings = [_segy(file, head, size, order) for order in "><"]
        fitting = [r for r in readings if r] or [
            r for order in "><" if (r := _su(file, size, order))
        ]
        if fitting:
            return max(fitting, key=lambda layout: _plausibility(file, layout))
    for order in "><" if len(head) == _FILE_HEADER else "":
        (code,) = struct.unpack_from(order + "H", head, 3224)
        if code == _WITH_GAIN:
            raise InputError(f"{path} holds fixed point with gain (format 4); export it as floats")
        if code in _SAMPLE_BYTES:
            raise InputError(f"{path} is truncated or damaged SEG-Y; copy it again")
    raise InputError(f"{path} is not SEG-Y, SU or SEG-2, or is truncated; check the file")


def _segy(file: BinaryIO, head: bytes, size: int, order: str) -> Layout | None:
    if len(head) < _FILE_HEADER:
        return None

    def field(kind: str, byte: int) -> float:
        return struct.unpack_from(order + kind, head, byte - 1)[0]

    code, count, interval = int(field("H", 3225)), int(field("H", 3221)), field("H", 3217)
    if code not in _SAMPLE_BYTES:
        return None
    # Before revision 2 the extended fields were unassigned, and may hold anything.
    revision_2, extended_interval = 2 in head[3500:3502], field("d", 3273)
    if 1e-6 < extended_interval < 1e9 and (revision_2 or abs(extended_interval - interval) < 1):
        interval = extended_interval
    if field("i", 3269) > 0 and (revision_2 or not count):
        count = int(field("i", 3269))
    stated = _first_trace(file, int(field("h", 3505)))
    places = [(stated, size, TRACE_HEADER), (_FILE_HEADER, size, TRACE_HEADER)]
    if revision_2:
        # The count of further trace headers has four bytes in revision 2.0 and two in 2.1.
        further = int(min(field("I", 3507), field("H", 3507) or np.inf))
        end = size - _TEXT_HEADER * max(int(field("i", 3529)), 0)
        places.insert(0, (int(field("Q", 3521)) or stated, end, TRACE_HEADER * (1 + further)))
    for first, end, header in dict.fromkeys(place for place in places if place[0] < place[1]):
        step = header + count * _SAMPLE_BYTES[code]
        fixed = count and (end - first) % step == 0
        agreed = fixed and _own_count(file, first, order) == count
        walked = None if agreed else _walk(file, range(first, end), header, order, code)
        if positions := walked or (fixed and range(first, end, step)):
            usual = (first, end, header) == (_FILE_HEADER, size, TRACE_HEADER)
            plain = usual and not (walked or field("h", 3505) or _SAMPLE_BYTES[code] == 3)
            plain &= count == field("H", 3221)
            feet, count = field("H", 3255) == 2, 0 if walked else count
            return Layout(order, positions, count, code, False, interval, feet, header, plain)
    return None


def _first_trace(file: BinaryIO, texts: int) -> int:
    """Where the extended text headers end. A count of -1 leaves that to an EndText stanza."""
    file.seek(_FILE_HEADER)
    for _ in range(_MOST_TEXT_HEADERS if texts == -1 else 0):
        text = file.read(_TEXT_HEADER)
        if any("endtext" in text.decode(page).lower() for page in ("latin-1", "cp037")):
            return file.tell()
    return _FILE_HEADER + _TEXT_HEADER * max(texts, 0)


def _su(file: BinaryIO, size: int, order: str) -> Layout | None:
    count = _own_count(file, 0, order)
    step = TRACE_HEADER + 4 * count
    if count and size % step == 0 and _own_count(file, size - step, order) == count:
        return Layout(order, range(0, size, step), count, su=True)
    return None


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


def _plausibility(file: BinaryIO, layout: Layout) -> float:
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
