"""Which files hold records, and in which format."""

import re
import struct
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from critangle.core.errors import InputError
from critangle.io.records.record import ReadOptions, Record, new_traces
from critangle.io.records.seg2 import MARKS, read_seg2
from critangle.io.records.seismological import obspy_format, read_stations
from critangle.io.text import wide_encoding

Files = Path | str | Sequence[Path | str]
SUFFIXES = (".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2", ".dat", ".mseed", ".miniseed", ".sac")
_TEXT_SUFFIXES = (".txt", ".csv", ".asc")  # notes as a rule, so taken only if there is nothing else
_HEAD_BYTES = 4096  # past the text header of SEG-Y


def read_records(paths: Sequence[Path], options: ReadOptions) -> list[Record]:
    """The records of the files. One that cannot be read gives a record that says why."""
    records: list[Record] = []
    for form, run in groupby(paths, _format):
        alike = list(run)
        for files in [alike] if form in ("MSEED", "SAC") else [[path] for path in alike]:
            before, nothing = len(records), Record(files[0], new_traces(0))
            try:
                records.extend(_read(files, form, options))
            except InputError as error:
                records.append(nothing.failed(error))
            except OSError as error:
                records.append(nothing.failed(f"{files[0]}: {error.strerror}"))
            if len(records) == before:
                records.append(nothing.failed(f"{files[0]} holds no seismic traces; leave it out"))
    return records


def _read(files: Sequence[Path], form: str, options: ReadOptions) -> Iterator[Record]:
    if form == "SEG2":
        return read_seg2(files[0])
    if form == "text":
        from critangle.io.records.columns import read_columns

        return read_columns(files[0], options.dt)
    if form == "SEGY":
        from critangle.io.records.segy import read_segy

        return read_segy(files[0], options)
    return read_stations(files, form)


def _format(path: Path) -> str:
    """A file's format, told by its first bytes. SEG-Y and SU have no mark, and take the rest."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:  # the reader then reports it
        return "SEGY"
    if _is_seg2(head) and path.suffix.lower() != ".su":
        return "SEG2"
    if form := obspy_format(head, path.stat().st_size):
        return form
    text = (b"\0" not in head and re.search(b"[\r\n]", head)) or wide_encoding(head)
    return "text" if text else "SEGY"


def _is_seg2(head: bytes) -> bool:
    """An SU file's first trace number could begin like SEG-2, so the revision must follow. Where
    that is left at 0, the first trace pointer must point past the pointers."""
    if head[:2] not in MARKS or b"\0" not in head[:36]:
        return False
    revision, _, traces, pointer = struct.unpack_from(
        MARKS[head[:2]] + "2xHHH24xL", head.ljust(36, b"\0")
    )
    return bool(revision) or pointer >= 32 + 4 * traces


def list_files(file: Files) -> list[Path]:
    """The named files; a folder stands for its records in natural order, 2.dat before 10.dat."""
    files: list[Path] = []
    for path in map(Path, [file] if isinstance(file, Path | str) else file):
        if path.is_dir():
            found = [p for p in path.iterdir() if _is_record(p)]
            found = found or [p for p in path.iterdir() if _is_record(p, _TEXT_SUFFIXES)]
            if not found:
                raise InputError(f"{path} holds no records ({' '.join(SUFFIXES)}); name the files")
            files += sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name))
        elif path.is_file():
            files.append(path)
        else:
            problem = (
                "is a pipe or a device; save it to a file"
                if path.exists()
                else "does not exist; check file="
            )
            raise InputError(f"{path} {problem}")
    if not files:
        raise InputError("no records are named; give file=")
    return files


def is_binary_record(path: Path) -> bool:
    """Whether a file is a field record by its name or its first bytes. A .dat may be text."""
    return _is_record(path, [suffix for suffix in SUFFIXES if suffix != ".dat"])


def _is_record(path: Path, suffixes: Sequence[str] = SUFFIXES) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    return path.suffix.lower() in suffixes or _format(path) not in ("text", "SEGY")
