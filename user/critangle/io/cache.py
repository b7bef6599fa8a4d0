"""Where the user's cached files lie."""

import os
from pathlib import Path


def user_cache(name: str) -> Path:
    """A folder of that name in critangle's part of the cache. It may not exist yet."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache, "critangle", name)
