"""A record of finished work, from which an interrupted run goes on."""

import base64
import hashlib
import os
import pickle
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from critangle.core.errors import caution
from critangle.io.cache import user_cache

_KEPT_SECONDS = 30 * 86400


class FileJournal:
    """A line for each finished task: a checksum, the digest of its input, and the pickled result.

    The file lies in the user's cache and is called after the first key, so the same command finds
    it again. It goes when the run ends well. An unwritable cache costs only the power to resume.
    """

    def __init__(self) -> None:
        self._path = Path()
        self._places: dict[bytes, int] | None = None  # where each sound entry starts in the file

    def recall(self, key: str) -> Any:
        if (place := self._open(key).get(key.encode())) is not None:
            with suppress(OSError), self._path.open("rb") as file:
                file.seek(place)
                if entry := _checked(file.readline()):
                    return pickle.loads(base64.b64decode(entry[1]))
        return None

    def record(self, key: str, value: Any) -> None:
        self._open(key)
        entry = key.encode() + b" " + base64.b64encode(pickle.dumps(value))
        with suppress(OSError), self._path.open("ab") as file:
            file.write(b"\n" + _checksum(entry) + b" " + entry)  # after a line that was cut short

    def discard(self) -> None:
        if self._path.name:
            with suppress(OSError):
                self._path.unlink()

    def _open(self, key: str) -> dict[bytes, int]:
        if self._places is None:
            self._places, place, damaged = {}, 0, False
            with suppress(OSError):
                self._path = _cache_folder() / f"{key}.journal"
                with self._path.open("rb") as file:
                    for line in file:
                        if entry := _checked(line):
                            self._places[entry[0]] = place
                        damaged |= not entry and not line.isspace()
                        place += len(line)
            if damaged:
                caution("the record of the interrupted run is damaged, so part of it is done again")
        return self._places


def _checksum(entry: bytes) -> bytes:
    return hashlib.sha256(entry).hexdigest().encode()


def _checked(line: bytes) -> list[bytes]:
    """A line's key and result, or nothing if they do not match its checksum."""
    checksum, _, entry = line.rstrip(b"\n").partition(b" ")
    return entry.split() if checksum == _checksum(entry) else []


def _cache_folder() -> Path:
    folder = user_cache("resume")
    folder.mkdir(0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if status.st_uid != os.getuid() or status.st_mode & 0o002:
        raise PermissionError("others could write a pickle there, and reading one runs code")
    for old in folder.iterdir():
        if time.time() - old.stat().st_mtime > _KEPT_SECONDS:
            old.unlink()
    return folder
