"""What the readers of typed tables do with a column that they cannot use, or cannot be sure of."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution


def question_unused(columns: Mapping[str, Array], name: str, wanted: Collection[str] = ()) -> None:
    """Warn of these columns of the table `name`, which are not used, unless one is empty or only
    counts the rows. A column that is spelt nearly as one of `wanted` may be meant as that."""
    for field, values in columns.items():
        if near := get_close_matches(field, wanted, 1, 0.65):
            caution(f"the column {field} of {name} is not used; did you mean {near[0]}?")
        elif np.isfinite(values).any() and not _counts_rows(values):
            caution(f"the column {field} of {name} is not used; the manual lists those that are")


def _counts_rows(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def with_end_positions(columns: Mapping[str, Array], name: str) -> dict[str, Array]:
    """The columns, with those headed just `source` and `receiver` as `sx` and `gx` if these are
    absent. They are refused if they could as well be station numbers."""
    bare = {end: x for end, x in (("source", "sx"), ("receiver", "gx")) if x not in columns}
    bare = {end: x for end, x in bare.items() if end in columns}
    if bare:
        stations = np.unique(np.concatenate([columns[end] for end in bare]))
        steps = np.diff(np.unique(columns[list(bare)[-1]]))
        if (stations % 1 == 0).all() and stations[0] >= 1 and steps.size and np.median(steps) == 1:
            end, x = bare.popitem()
            raise InputError(
                f"the column {end} of {name} may hold station numbers; give positions, and head "
                f'them {x} or "{end} (m)"'
            )
    return {bare.get(field, field): values for field, values in columns.items()}
