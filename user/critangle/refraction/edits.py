"""The user's corrections to the picks of a line."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction.picks import PickFlag

_SAME_STATION = 0.06  # m; positions are typed to a decimetre
_LATEST = 10.0  # times the latest automatic pick; a later time is in the wrong unit


def edited_rows(table: Table, edits: Table) -> list[Array]:
    """The rows of the table that each row of `edits` names."""
    keys = next((k for k in (("shot", "channel"), ("sx", "gx")) if set(k) <= set(edits.fields)), ())
    if not keys or "time" not in edits:
        raise InputError("edits= needs the columns shot, channel and time, or sx, gx and time")
    found = []
    for wanted in zip(*(edits[key] for key in keys), strict=True):
        matches = [np.abs(table[k] - v) < _SAME_STATION for k, v in zip(keys, wanted, strict=True)]
        if not (rows := np.flatnonzero(np.all(matches, axis=0))).size:
            names = " ".join(f"{key}={value:g}" for key, value in zip(keys, wanted, strict=True))
            raise InputError(f"edits= names {names}, and no trace has that; correct or remove it")
        found.append(rows)
    return found


def with_edits(table: Table, edits: Table) -> Table:
    """The table with these times. A row with no time, or with `flag` 2, removes its pick.

    An edited pick is as good as the best automatic ones, unless `time_sd` says otherwise. A row
    that repeats the automatic time changes nothing, so a corrected copy of the table will do.
    """
    columns = {name: values.copy() for name, values in table.columns().items()}
    known = np.isfinite(table["time"])
    best_sd = np.percentile(table["time_sd"][known], 10) if known.any() else np.nan
    latest = _LATEST * np.abs(table["time"][known]).max() if known.any() else np.inf
    named = edited_rows(table, edits)
    times = np.where(edits.get("flag") == PickFlag.NO_PICK, np.nan, edits["time"])
    for rows, time, sd in zip(named, times, edits.get("time_sd"), strict=True):
        if abs(time) > latest:
            raise InputError(
                f'edits= has a time of {time:g} s; head the column "time (ms)" if it is'
            )
        if np.allclose(time, columns["time"][rows], rtol=1e-6, atol=0, equal_nan=True):
            continue
        own = sd > 0 and not np.allclose(sd, table["time_sd"][rows], rtol=1e-6, atol=0)
        columns["time"][rows] = time
        columns["time_sd"][rows] = np.nan if np.isnan(time) else sd if own else best_sd
        columns["flag"][rows] = PickFlag.NO_PICK if np.isnan(time) else PickFlag.EDITED
    return Table.of(columns, table.notes)


def edits_between(automatic: Table, edited: Table) -> Table:
    """The edits that turn the one table into the other."""
    same = np.isclose(automatic["time"], edited["time"], rtol=0, atol=0, equal_nan=True)
    return Table.of({name: edited[name][~same] for name in ("shot", "channel", "sx", "gx", "time")})
