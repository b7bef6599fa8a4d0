"""The public records that the manual and the book use. Only `fetch` touches the network.

publicrecords.csv gives each file's name, its place on GitHub at a fixed commit, and its digest.
"""

import csv
import os
from pathlib import Path
from urllib.parse import quote

from critangle.core.errors import InputError
from critangle.io.cache import user_cache
from critangle.io.staging import Staging

GITHUB = "https://raw.githubusercontent.com"
REGISTRY = Path(__file__).with_suffix(".csv")
_ALL_SHEAR_PICKS, _SHEAR_PICKS = "lines/shear_picks_of_all_shots.txt", "lines/shear/picks.txt"


def records_folder() -> Path | None:
    """The folder that CRITANGLE_DATA names, or else the cache if a fetch has been completed."""
    if named := os.environ.get("CRITANGLE_DATA"):
        return Path(named).resolve()
    cache = user_cache("records")
    return cache if (cache / _SHEAR_PICKS).is_file() else None  # `fetch` writes it last


def fetch(mirror: str = GITHUB) -> Path:
    """Download into the cache the files that are missing there or damaged; return its folder."""
    import pooch

    cache = user_cache("records")
    pooch.get_logger().setLevel("WARNING")
    with REGISTRY.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            url = f"{mirror.rstrip('/')}/{row['repository']}/{row['commit']}/{quote(row['path'])}"
            target = cache / row["name"]
            try:
                pooch.retrieve(url, row["sha256"], target.name, target.parent)
            except OSError as error:  # those of the network too
                status = getattr(getattr(error, "response", None), "reason", None)
                cause = status or error.strerror or "no connection"
                raise InputError(f"cannot fetch {url} ({cause}); try again later") from None
            except ValueError:
                raise InputError(f"{url} is not the expected file; check the address") from None
    _select_shear_picks(cache)
    return cache


def _select_shear_picks(cache: Path) -> None:
    """The shear line's author picked many more shots than are fetched."""
    sources = {
        float(record.stem.removeprefix("stacked_").removesuffix("m"))
        for record in (cache / _SHEAR_PICKS).parent.glob("stacked_*m.sgy")
    }
    lines = (cache / _ALL_SHEAR_PICKS).read_bytes().splitlines(keepends=True)
    with Staging() as staging:
        kept = (line for line in lines if float(line.split()[0]) in sources)
        staging.draft(cache / _SHEAR_PICKS).write_bytes(b"".join(kept))
