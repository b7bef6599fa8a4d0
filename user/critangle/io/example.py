"""A copy of the main flow and the manual, for those who have only the wheel."""

import shutil
import tempfile
from pathlib import Path

from critangle.core.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
_PAGES = ("README.md", "CONTRIBUTING.md", "LICENSE")


def write_example(folder: Path) -> None:
    """Write `SConstruct` and `manual/` into `folder`, which is made if need be."""
    # setup.py puts the files into the wheel; an editable installation has them in its clone.
    places = (_PACKAGE / "example", _PACKAGE.parents[1])
    source = next((place for place in places if (place / "docs/tutorial.md").is_file()), None)
    if source is None:
        raise InputError("this installation has no example; install critangle with pip")
    for name in ("SConstruct", "manual"):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already; name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as draft:
        manual = Path(draft, "manual")
        # File by file, since a copied folder would keep the mode of a read-only installation.
        for page in [*(source / name for name in _PAGES), *(source / "docs").rglob("*")]:
            if page.is_file() and page.suffix not in (".py", ".pyc"):
                copy = manual / page.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(page, copy)
        shutil.copyfile(source / "SConstruct", Path(draft, "SConstruct"))
        for name in ("manual", "SConstruct"):
            Path(draft, name).rename(folder / name)
