"""The components of a record, which are never mixed in one gather."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.records.sorting import labels

UNNAMED, DEAD = "u", ""  # a dead trace's header no longer says what it would have recorded
NAMES = {
    "z": "vertical", "p": "pressure", "x": "in-line", "y": "cross-line", "r": "radial",
    "t": "transverse", "v": "rotated vertical", "h": "horizontal", UNNAMED: "unnamed",
}  # fmt: skip
# On a straight line the in-line component is the radial one, and the cross-line the transverse.
_ALIKE = {"z": "zv", "r": "rxh", "x": "xrh", "t": "tyh", "y": "yth"}
_DEFAULTS = ("z", "v", "p", UNNAMED)
_STANDARD = {"z": "z", "v": "z", "p": "p", "r": "r", "x": "r", "t": "t", "y": "t"}


def parse_choice(comp: str | None) -> tuple[list[str], int]:
    """The letters and the number of `comp=z`, `comp=p,z`, `comp=2` or `comp=h2`.

    With no letter the list is [""], and with no number that is 0.
    """
    text = str(comp or "").lower().replace("both", "pz").replace(",", "")
    parts = re.fullmatch(f"([{''.join(NAMES)}]*)([1-9]?)", text)
    if parts is None:
        raise InputError(f"comp={comp} is unknown; use z, r, t or p, a list, or a number from 1")
    return list(dict.fromkeys(parts[1])) or [""], int(parts[2] or 0)


def recorded_component(names: Array) -> str:
    """The `Gather.comp` of traces of one component: "z", "r", "t", "p", or "" if it is unnamed."""
    return _STANDARD.get(max(names.tolist())[:1], "")


def _listed(present: Collection[str]) -> str:
    return ", ".join(f"{letter} ({name})" for letter, name in NAMES.items() if letter in present)


def choose(letters: Sequence[str], names: Iterable[Array]) -> list[str]:
    """Which components `letters` mean, given the names of each record's traces. With no letter it
    is the vertical or the pressure. The list is empty if the records hold only one."""
    present = {name for each in names for name in np.unique(each).tolist()} - {DEAD}
    if present == {UNNAMED} and any(letters):
        caution(
            f"the records do not name their component, so comp={','.join(letters)} chooses nothing"
        )
    if present <= {UNNAMED} or (len(present) == 1 and not any(letters)):
        return []
    chosen = [_meant(letter, present) for letter in letters]
    if not any(letters):
        caution(
            f"the records hold the components {_listed(present)}; "
            f"{chosen[0]} is read, and comp= chooses another, or several"
        )
    return chosen if len(present) > 1 else []


def _meant(letter: str, present: Collection[str]) -> str:
    for candidate in _ALIKE.get(letter, letter) or _DEFAULTS:
        if candidate in present:
            return candidate
    if letter:
        raise InputError(f"comp={letter} is not in the records; they hold {_listed(present)}")
    raise InputError(f"the records hold the components {_listed(present)}; choose one with comp=")


def repeats(traces: Array) -> Array | None:
    """Where every receiver has the same number of traces, two or more: the traces' indices, a row
    for each receiver's first trace, second trace and so on."""
    places = np.nan_to_num(np.c_[traces["offset"], traces["source"], traces["receiver"]])
    distinct = labels(places).max() + 1
    if distinct < 2 or distinct == len(places) or len(places) % distinct:
        return None
    indices = np.arange(len(places))
    for rows in (indices.reshape(-1, distinct), indices.reshape(distinct, -1).T):
        if (places[rows] == places[rows[0]]).all():
            return rows
    return None
