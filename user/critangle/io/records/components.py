"""The components of a record, which are never mixed in one gather."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.records.record import Record

UNNAMED, DEAD = "u", ""  # a dead trace's header no longer says what it would have recorded
NAMES = {
    "z": "vertical", "p": "pressure", "x": "in-line", "y": "cross-line", "r": "radial",
    "t": "transverse", "v": "rotated vertical", "h": "horizontal", UNNAMED: "unnamed",
}  # fmt: skip
# On a straight line the in-line component is the radial one, and the cross-line the transverse.
_ALIKE = {"z": "zv", "r": "rxh", "x": "xrh", "t": "tyh", "y": "yth"}
_DEFAULTS = ("z", "v", "p", UNNAMED)


def parse_choice(comp: str | None) -> tuple[str, int]:
    """The letter and the number of `comp=z`, `comp=2` or `comp=h2`; "" and 0 where not given."""
    parts = re.fullmatch(f"([{''.join(NAMES)}]?)([1-9]?)", str(comp or "").lower())
    if parts is None:
        raise InputError(f"comp={comp} is unknown; use z, r, t or p, or a number from 1")
    return parts[1], int(parts[2] or 0)


def listed(present: Collection[str]) -> str:
    return ", ".join(f"{letter} ({name})" for letter, name in NAMES.items() if letter in present)


def choose(letter: str, present: Collection[str]) -> str:
    """Which of the components present `letter` means; without one, the vertical or the pressure."""
    for candidate in _ALIKE.get(letter, letter) or _DEFAULTS:
        if candidate in present:
            return candidate
    if letter:
        raise InputError(f"comp={letter} is not in the records; they hold {listed(present)}")
    raise InputError(f"the records hold the components {listed(present)}; choose one with comp=")


def repeats(record: Record) -> Array | None:
    """Where every receiver has the same number of traces, two or more: the traces' indices, a row
    for each receiver's first trace, second trace and so on."""
    assert record.spread is not None
    offsets, receivers = record.spread.offsets, record.spread.receivers
    places = offsets[:, None] if receivers is None else np.c_[offsets, receivers]
    distinct = len(np.unique(places, axis=0))
    if distinct < 2 or distinct == len(places) or len(places) % distinct:
        return None
    traces = np.arange(len(places))
    for rows in (traces.reshape(-1, distinct), traces.reshape(distinct, -1).T):
        if (places[rows] == places[rows[0]]).all():
            return rows
    return None


def numbered(record: Record, rows: Array) -> list[Record]:
    """A record for each row of `repeats`, with the row's number behind its component's name."""
    parts = map(record.select, rows)
    return [
        replace(part, components=np.char.add(part.components, str(number)))
        for number, part in enumerate(parts, 1)
    ]
