"""SEG-Y, SU and SEG-2 files packed byte by byte from the standards, apart from any reader."""

import struct
from pathlib import Path

import numpy as np

# Byte numbers count from 1, as in the SEG-Y standard.
TRACE_FIELDS = {
    "record": (9, "i"), "channel": (13, "i"), "kind": (29, "h"), "offset": (37, "i"),
    "scalar": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"),
    "units": (89, "h"), "delay": (109, "h"), "count": (115, "H"), "interval": (117, "H"),
    "gz": (41, "i"), "sz": (45, "i"), "height_scalar": (69, "h"),
    "cdp": (21, "i"), "source_depth": (49, "i"), "water": (65, "i"),
    "weight": (169, "h"), "d1": (181, "f"), "time_scalar": (215, "h"),
}  # fmt: skip
_TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1"}


def ramp(traces=4, samples=12):
    """Whole numbers that differ from sample to sample and from trace to trace."""
    return (np.arange(samples) - 5.0) + 20 * np.arange(traces)[:, None]


def _ibm(value):
    exponent = int(np.floor(np.log2(abs(value)) / 4)) + 1 if value else -64
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)


def _samples(values, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(values)}I", *(int(_ibm(float(v))) for v in values))
    if code == 7:
        end = {">": "big", "<": "little"}[order]
        return b"".join(int(v).to_bytes(3, end, signed=True) for v in values)
    return np.asarray(values).astype(order + _TYPES[code]).tobytes()


def trace_bytes(data, order=">", code=5, further=0, **fields):
    """The traces with their headers; a field is one number or one for each trace."""
    raw = b""
    for index, values in enumerate(data):
        header = bytearray(240 * (1 + further))
        usual = {"count": len(values), "interval": 1000, "channel": index + 1}
        for name, value in (usual | fields).items():
            byte, kind = TRACE_FIELDS[name]
            struct.pack_into(
                order + kind, header, byte - 1, value[index] if np.ndim(value) else value
            )
        raw += header + _samples(values, code, order)
    return raw


def segy(path, data, order=">", code=5, binary=(), texts=b"", trailer=b"", **fields):
    """`binary` holds (byte, type, value) for the binary header."""
    head = bytearray(b"\x40" * 3200 + bytes(400))
    usual = [
        (3217, "H", fields.get("interval", 1000)),
        (3221, "H", len(data[0])),
        (3225, "H", code),
    ]
    for byte, kind, value in [*usual, *binary]:
        struct.pack_into(order + kind, head, byte - 1, value)
    Path(path).write_bytes(head + texts + trace_bytes(data, order, code, **fields) + trailer)
    return path


def _strings(strings, order):
    texts = [f"{key} {value}".encode() + b"\0" for key, value in strings.items() if value != ""]
    raw = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + bytes(2)
    return raw + bytes(-len(raw) % 4)


def _twenty_bit(values, order):
    """Four exponents in one word, then four mantissas in ones' complement."""
    raw = b""
    for four in np.reshape(values, (-1, 4)).astype(int).tolist():
        exponents = [max(abs(v).bit_length() - 15, 0) for v in four]
        sizes = [abs(v) >> e for v, e in zip(four, exponents, strict=True)]
        words = [size ^ 0xFFFF if v < 0 else size for v, size in zip(four, sizes, strict=True)]
        raw += struct.pack(order + "5H", sum(e << 4 * i for i, e in enumerate(exponents)), *words)
    return raw


def seg2(path, data, order="<", code=4, general=None, **strings):
    """A string is one value or a list with one for each trace; "" leaves it out."""
    count, blocks = len(data), []
    usual = {
        "SAMPLE_INTERVAL": 0.001,
        "SOURCE_LOCATION": 0,
        "CHANNEL_NUMBER": [*range(1, count + 1)],
    }
    usual["RECEIVER_LOCATION"] = [2 * (index + 1) for index in range(count)]
    for index, values in enumerate(data):
        own = {k: v[index] if isinstance(v, list) else v for k, v in (usual | strings).items()}
        text, kind = _strings(own, order), {1: "i2", 2: "i4", 4: "f4", 5: "f8"}.get(code)
        samples = values.astype(order + kind).tobytes() if kind else _twenty_bit(values, order)
        fixed = struct.pack(
            order + "HHLLB", 0x4422, 32 + len(text), len(samples), len(values), code
        )
        blocks.append(fixed.ljust(32, b"\0") + text + samples)
    fixed = struct.pack(order + "4H6B", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    text = _strings(general or {}, order)
    pointers = np.cumsum([32 + 4 * count + len(text), *map(len, blocks[:-1])])
    head = fixed.ljust(32, b"\0") + struct.pack(f"{order}{count}L", *pointers) + text
    Path(path).write_bytes(head + b"".join(blocks))
    return path
