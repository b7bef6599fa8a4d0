"""The steps of the top SConstruct that are not programs."""

import math
from collections.abc import Mapping

import numpy as np

from critangle.core.table import Table
from critangle.flows.actions import Paths, action
from critangle.flows.shell import quote
from critangle.io.datasets import save
from critangle.io.gathers import GatherStream
from critangle.io.reader import Reader
from critangle.io.tables import read_table
from critangle.picking.pick import Reason
from critangle.processing.noise import add_noise

_SNR = 20
_MOST_ROWS = 24
_COLUMNS = {
    "angle": ("angle (deg)", ".2f"),
    "angle_sd": ("sd", ".2g"),
    "offset": ("offset (m)", ".1f"),
    "v1": ("v1 (m/s)", ".0f"),
    "v2": ("v2 (m/s)", ".0f"),
    "depth": ("depth (m)", ".2f"),
}


def take(keys: dict[str, str], *names: str) -> str:
    """Those of `names` that are in `keys`, removed from it, as parameters for a flow."""
    return " ".join(f"{quote(name)}={quote(keys.pop(name))}" for name in names if name in keys)


def _record(targets: Paths, sources: Paths) -> None:
    with Reader.open(sources[0]) as reader:
        save([add_noise(shot, _SNR, 1) for shot in GatherStream(reader)], targets[0])


def _report(_: Paths, sources: Paths) -> None:
    tables = [read_table(path) for path in sources]
    picks = {str(table.notes["method"]): table for table in tables if "found" in table}
    if "found" not in tables[-1]:
        picks["truth"] = _as_pick(tables[-1])
    print(f"\n{summary(picks)}\n\nThe table is in picks.csv and the figure in Fig/picks.png.")


def _as_pick(exact: Table) -> Table:
    """The PP row of sfcritangle, in the columns of sfcritpick."""
    angle, v2 = exact["angle_pp"], 1 / exact["slowness"]
    return Table.of({
        "angle": angle, "offset": exact["offset_pp"], "v1": v2 * np.sin(np.radians(angle)),
        "v2": v2, "depth": exact["depth"],
    })  # fmt: skip


RECORD = action(_record, "add noise to $SOURCE and write $TARGET")
REPORT = action(_report, None)


def summary(picks: Mapping[str, Table]) -> str:
    """A line for each gather of each table, under the table's name."""
    rows = [["method", "gather", *(heading for heading, _ in _COLUMNS.values()), ""]]
    for name, table in picks.items():
        rows += [[name, *_cells(table, row)] for row in range(min(len(table), _MOST_ROWS))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), reason]).rstrip()
        for name, *cells, reason in rows
    ]
    if (count := max(map(len, picks.values()))) > _MOST_ROWS:
        lines.append(f"... the first {_MOST_ROWS} of {count} gathers")
    return "\n".join(lines)


def _cells(table: Table, row: int) -> list[str]:
    forms = {"gather": ".0f", **{name: form for name, (_, form) in _COLUMNS.items()}}
    values = {name: table.get(name)[row] for name in forms}
    reason = Reason(int(table.get("reason", 0)[row]))
    words = reason.name.lower().replace("_", " ") if reason else ""
    return [*("-" if math.isnan(v) else format(v, forms[k]) for k, v in values.items()), words]
