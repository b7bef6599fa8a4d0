"""Output files that appear whole or not at all."""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from critangle.core.errors import InputError


def require_writable(*paths: Path | str | None) -> None:
    """Refuse now, before the work, outputs that could not be written after it."""
    staging = Staging()
    try:
        for path in filter(None, paths):
            staging.draft(path)
    finally:
        staging.discard()


class Staging:
    """Hands out temporary names, and gives the files their real names once all are written."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}
        self._sizes: dict[int, int] = {}

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None:
                self.commit()
        finally:
            self.discard()

    def draft(self, path: Path | str) -> Path:
        """Where to write `path`. Asking early reports an unwritable place before the work."""
        final = Path(os.path.realpath(path))
        if final.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if os.path.exists(path) and not os.path.isfile(path):
            return Path(path)  # a device or a named pipe cannot be replaced
        if final in self._drafts:
            raise InputError(f"{path} is named for two outputs; give each its own file")
        draft = final.with_name(f".{final.stem}.{os.getpid()}.part{final.suffix}")
        try:
            if final.exists():
                final.open("ab").close()  # renaming would replace even a file that is read-only
            draft.touch()
            if final.exists():
                shutil.copymode(final, draft)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; choose another") from None
        self._drafts[final] = draft
        return draft

    def guard(self, descriptor: int) -> None:
        """Take back, on failure, whatever is written from now on to a file that is already open."""
        if stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
            self._sizes.setdefault(descriptor, status.st_size)

    def commit(self) -> None:
        for final, draft in self._drafts.items():
            draft.replace(final)
        self._drafts.clear()
        self._sizes.clear()

    def discard(self) -> None:
        for draft in self._drafts.values():
            draft.unlink(missing_ok=True)
        for descriptor, size in self._sizes.items():
            with suppress(OSError):
                os.ftruncate(descriptor, size)
                os.lseek(descriptor, size, os.SEEK_SET)
        self._drafts.clear()
        self._sizes.clear()
