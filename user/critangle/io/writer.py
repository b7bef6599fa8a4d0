"""Writing RSF as Madagascar does: a header with its history, and native floats."""

import getpass
import os
import socket
import time
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from critangle import __version__
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.header import (
    END_OF_HEADER,
    MAX_AXES,
    Axis,
    Header,
    Values,
    assignments,
    format_values,
    plain,
)


def describe(program: str, axes: Sequence[Axis], values: Values, parent: Header) -> str:
    """The parent's history and this program's entry, complete but for `in=`."""
    entry: dict[str, str | float] = {"fields": ""} if parent.values.get("fields") else {}
    for number in range(1, MAX_AXES + 1):
        if number <= len(axes):
            entry |= axes[number - 1].values(number)
        elif f"n{number}" in parent.values:
            entry |= Axis(1).values(number)
    entry |= {**values, "data_format": "native_float", "esize": 4}
    stamp = (f"critangle-{__version__}", program, f"{Path.cwd().name}:", _who(), time.ctime())
    signature = "\t".join(plain(part).replace("=", "_") for part in stamp)
    history = parent.history.rstrip() + "\n\n" if parent.history else ""
    return f"{history}{signature}\n\n{format_values(entry)}"


def write_packed(stream: BinaryIO, description: str, blocks: Iterable[Array]) -> None:
    """Header and samples in one stream, as in a pipe."""
    stream.write(encode_header(description, "stdin") + END_OF_HEADER)
    write_samples(stream, blocks)


def write_samples(stream: BinaryIO, blocks: Iterable[Array]) -> None:
    for block in blocks:
        stream.write(np.ascontiguousarray(block, np.float32).data)


def encode_header(description: str, binary: str) -> bytes:
    if plain(binary) != binary:
        raise InputError(f"an RSF header cannot name the file {binary!r}; use a plainer name")
    return f'{description}\tin="{binary}"\n\n'.encode(errors="surrogateescape")


def binary_name(header: Path, datapath: str | None) -> str:
    """Where the samples of `header` go. The data path is a prefix, as in Madagascar."""
    prefix = (
        datapath
        or _datapath_in(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or _datapath_in(Path(os.path.expanduser("~/.datapath")))
        or "./"
    )
    if os.path.isdir(prefix):
        prefix = os.path.join(prefix, "")
    folder = header.resolve().parent
    if folder == Path.cwd():
        return f"{prefix}{header.name}@"
    # Headers of one name in two folders must not share a binary.
    return os.path.abspath(f"{prefix}{zlib.crc32(bytes(folder)):08x}-{header.name}@")


def _datapath_in(file: Path) -> str | None:
    """The file's `datapath=`; a line that starts with this host's name overrides it."""
    if not os.path.isfile(file):
        return None
    general = None
    for line in file.read_text(errors="replace").splitlines():
        if path := assignments(line).get("datapath"):
            if line.split()[0] == socket.gethostname():
                return path
            if line.lstrip().startswith("datapath="):
                general = path
    return general


def _who() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # containers may run under a user with no name
        user = "unknown"
    return f"{user}@{socket.gethostname()}"
