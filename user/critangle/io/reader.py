"""Reading RSF from a file or a pipe: native, XDR or ASCII, packed or with a separate binary."""

import io
import math
import os
import stat
from codecs import BOM_UTF8
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.header import END_OF_HEADER, Header
from critangle.io.text import refuse_binary

MAX_HEADER_BYTES = 256 << 20
MAX_READ_BYTES = 2 << 30
_TYPES = {
    "float": "f4", "double": "f8", "complex": "c8", "int": "i4", "long": "i8", "short": "i2",
    "char": "i1", "uchar": "u1", "byte": "u1",
}  # fmt: skip
_RSF_KEYS = ("n1", "data_format", "esize")
_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}


def path_of(stream: BinaryIO) -> Path | None:
    """The regular file behind a redirected stream, if it can be found."""
    try:
        status = os.fstat(stream.fileno())
    except io.UnsupportedOperation:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None

    def candidates() -> Iterator[Path]:
        if isinstance(stream.name, str):
            yield Path(stream.name).absolute()
        yield Path(os.path.realpath(f"/proc/self/fd/{stream.fileno()}"))
        yield from Path.cwd().iterdir()

    return next(
        (p for p in candidates() if p.exists() and os.path.samestat(p.stat(), status)), None
    )


class Reader:
    """An input stream: its header at once, its samples in order on request.

    Input that is no RSF file, such as a CSV table, is left in `raw` with `is_rsf` false.
    """

    def __init__(self, stream: BinaryIO, name: str = "standard input") -> None:
        self.name = name
        self._stream = stream
        self._pending = b""  # samples that arrived with the header
        self.raw = self._read_header()
        parsed = Header.parse(self.raw)
        self.is_rsf = "in" in parsed.values and not parsed.values.keys().isdisjoint(_RSF_KEYS)
        self.header = parsed if self.is_rsf else Header()

    @classmethod
    def open(cls, path: Path | str) -> "Reader":
        return cls(open(path, "rb"), str(path))

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def read_all(self) -> Array:
        shape = self.header.shape
        return self.read(math.prod(shape)).reshape(shape)

    def read(self, count: int) -> Array:
        """The next `count` samples, in their own type and the machine's byte order."""
        form, dtype = self._format
        if count * dtype.itemsize > MAX_READ_BYTES:
            raise InputError(
                f"{self.name} holds {count} samples in one piece, past the limit of "
                f"{MAX_READ_BYTES >> 30} GiB; cut it with sfwindow"
            )
        values = self._read_ascii(count, dtype) if form == "ascii" else self._read_raw(count, dtype)
        if len(values) < count:
            raise self._truncated()
        return values.astype(dtype.newbyteorder("="), copy=False)

    def _truncated(self) -> InputError:
        return InputError(f"{self.name} is truncated: it ends before its header says; rewrite it")

    def _read_header(self) -> bytes:
        raw = bytearray()
        while block := self._stream.read(1 << 14):
            raw += block
            if (end := raw.find(END_OF_HEADER, max(len(raw) - len(block) - 2, 0))) >= 0:
                self._pending = bytes(raw[end + len(END_OF_HEADER) :])
                return bytes(raw[:end])
            if len(raw) == len(block):
                refuse_binary(block, self.name)
            if len(raw) > MAX_HEADER_BYTES:
                raise InputError(f"{self.name} is not RSF; convert field records with sfshotread")
        if not raw:
            raise InputError(f"{self.name} is empty; check the step that should have written it")
        return bytes(raw)

    def require_rsf(self) -> None:
        if not self.is_rsf or "n1" not in self.header.values:
            raise InputError(
                f"{self.name} is truncated or not RSF (it lacks in= or n1=); rewrite it, or "
                "convert field records with sfshotread"
            )

    @cached_property
    def _format(self) -> tuple[str, np.dtype]:
        """Form and sample type. Finding them also moves the stream to the samples."""
        self.require_rsf()
        usual = "ascii_float" if self.header.values.get("esize") == "0" else "native_float"
        named = self.header.values.get("data_format") or usual
        form, _, kind = (named if "_" in named else f"native_{named}").partition("_")
        if form not in _ORDERS or kind not in _TYPES:
            raise InputError(f"data_format={named} is unknown; convert it with sfdd")
        dtype = np.dtype(_ORDERS[form] + _TYPES[kind])
        if self.header.values["in"] != "stdin":
            binary = self._find_binary(self.header.values["in"])
            self._stream.close()
            self._stream, self._pending = binary.open("rb"), b""
        if form != "ascii" and self._stream.seekable():
            here = self._stream.tell()
            held = self._stream.seek(0, os.SEEK_END) - self._stream.seek(here) + len(self._pending)
            if held < math.prod(self.header.shape) * dtype.itemsize:
                raise self._truncated()
        return form, dtype

    def _find_binary(self, named: str) -> Path:
        """Beside the header first, so that a folder of files can be read from anywhere."""
        header = path_of(self._stream)
        places = [Path(named)]
        if header:
            places = [header.parent / named, *places, header.parent / Path(named).name]
        for place in places:
            if os.path.isfile(place):
                return place
        raise InputError(f"the data of {self.name}, in={named}, are missing; restore or remake it")

    def _read_raw(self, count: int, dtype: np.dtype) -> Array:
        size = count * dtype.itemsize
        data, self._pending = bytearray(self._pending[:size]), self._pending[size:]
        while len(data) < size and (block := self._stream.read(size - len(data))):
            data += block
        return np.frombuffer(data, dtype, len(data) // dtype.itemsize)

    @cached_property
    def _words(self) -> Iterator[bytes]:
        return iter((self._pending + self._stream.read()).removeprefix(BOM_UTF8).split())

    def _read_ascii(self, count: int, dtype: np.dtype) -> Array:
        parts = 2 if dtype.kind == "c" else 1  # complex is written "1 2i"
        try:
            values = np.array([float(w.rstrip(b"i")) for w in islice(self._words, count * parts)])
        except ValueError:
            raise InputError(f"{self.name} holds text that is not a number; correct it") from None
        return values[: len(values) // 2 * 2].view(complex) if parts == 2 else values
