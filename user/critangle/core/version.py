"""Telling one installation of critangle from another."""

import hashlib
from functools import cache
from pathlib import Path

import critangle


@cache
def fingerprint() -> str:
    """The version and a digest of the package's source, which changes with any upgrade or edit."""
    package, digest = Path(critangle.__file__).parent, hashlib.sha256()
    for source in sorted(package.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{critangle.__version__}+{digest.hexdigest()[:8]}"
