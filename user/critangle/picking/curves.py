"""The curves of `sfeventrms` and `sfspecrecomp`, as input to the published picks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.table import Table, TableLike, as_table
from critangle.picking.methods import Curve

Pickable = Gather | Curve | TableLike


def as_recorded(data: Pickable | Iterable[Pickable]) -> tuple[list[Gather | Curve], Event | None]:
    """Gathers and curves to pick, and the event along which the first curves were measured."""
    recorded: list[Gather | Curve] = []
    event = None
    several = isinstance(data, Iterable) and not hasattr(data, "columns")
    items: Any = data if several else [data]
    for item in items:
        if isinstance(item, Gather | Curve):
            recorded.append(item)
        else:
            table = as_table(item, "what is picked, if not a gather,")
            recorded += curves_of(table, "the input")
            event = event or tracked_event(table.notes)
    return recorded, event


def curves_of(table: Table, name: str) -> list[Curve]:
    """A curve for each gather in a table of `offset` with `residual` or `rms`."""
    if table.notes.get("label") == "RMS amplitude" and "offset" in table:  # as `load` reads them
        curves = (name for name in table.fields if name.startswith("value"))
        if loaded := [Curve("slope", table["offset"], table[name]) for name in curves]:
            return loaded
    method, column = ("residual", "residual") if "residual" in table else ("slope", "rms")
    if column not in table or "offset" not in table:
        raise InputError(
            f"{name} is a table without offset and residual; give a gather, or the output "
            "of sfeventrms or sfspecrecomp"
        )
    numbers = np.nan_to_num(table.get("gather", 1))
    parts = (table.select(numbers == number) for number in np.unique(numbers))
    return [Curve(method, part["offset"], part[column], part.get("azimuth")[0]) for part in parts]


def tracked_event(notes: Mapping[str, str | float]) -> Event | None:
    """The refined hyperbola in a table's notes or a file's header, if there is one."""
    if not notes.get("event_t0"):
        return None
    try:
        t0, v, delay = (float(notes.get(f"event_{key}") or 0) for key in ("t0", "v", "delay"))
    except ValueError:
        raise InputError("event_t0, event_v or event_delay is not a number; correct it") from None
    return Event(t0, v, delay)
