"""The steps of the top SConstruct that are not programs."""

import math
import os
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np
from SCons.Script import GetLaunchDir

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode
from critangle.flows.actions import Paths, action
from critangle.flows.shell import quote
from critangle.io.datasets import save
from critangle.io.gathers import GatherStream
from critangle.io.reader import Reader
from critangle.io.report import site_report
from critangle.io.staging import Staging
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
_SECTION_COLUMNS = {
    "depth": ("base (m)", ".1f"),
    "vp": ("vp (m/s)", ".0f"),
    "vs": ("vs (m/s)", ".0f"),
    "poisson": ("Poisson", ".2f"),
    **{f"angle_{mode}": (f"{mode.upper()} angle (deg)", ".1f") for mode in ("pp", "ss", "sp")},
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


def _report_section(_: Paths, sources: Paths) -> None:
    print(
        f"\n{section_summary(read_table(sources[0]))}\n\nOpen report.html. The section is also "
        "in section.csv, grid.csv and Fig/section.png, and its picks in breaks.csv."
    )


def report_page(typed: Mapping[str, str]) -> Any:
    """The action that writes the site report, for the keys that the user `typed`.

    Its sources are the section and the picks, their figures in that order, and the steps' messages.
    """
    again = shlex.join(["scons", "-Q", *(f"{key}={value}" for key, value in typed.items())])
    commands = f"python -m critangle example .\n{again}"

    def write(targets: Paths, sources: Paths) -> None:
        tables = [read_table(path) for path in sources if path.suffix == ".rsf"]
        figures = [path.read_bytes() for path in sources if path.suffix == ".png"]
        (section, figure), *picks = zip(tables, figures, strict=True)
        said = "".join(p.read_text("utf-8", "replace") for p in sources if p.suffix == ".messages")
        said = said.replace(os.path.join(GetLaunchDir(), ""), "")  # files go by their typed names
        warnings = [line.partition(": warning: ")[2] for line in said.splitlines()]
        warnings = list(dict.fromkeys(filter(None, warnings)))
        page = site_report(section, figure, picks, warnings, commands, typed.get("title", ""))
        with Staging() as staging:
            staging.draft(targets[0]).write_text(page, "utf-8", "replace")

    return action(write, "write $TARGET")


def _as_pick(exact: Table) -> Table:
    """The PP rows of sfcritangle, in sfcritpick's columns. Its offsets are a surface source's."""
    angle, v2 = exact["angle_pp"], 1 / exact["slowness"]
    return Table.of({
        "angle": angle, "v1": v2 * np.sin(np.radians(angle)), "v2": v2, "depth": exact["depth"],
    })  # fmt: skip


RECORD = action(_record, "add noise to $SOURCE and write $TARGET")
REPORT = action(_report, None)
REPORT_SECTION = action(_report_section, None)


def summary(picks: Mapping[str, Table]) -> str:
    """A line for each gather of each table, under the table's name."""
    rows = [["method", "gather", *(heading for heading, _ in _COLUMNS.values()), ""]]
    for name, table in picks.items():
        rows += [[name, *_cells(table, row)] for row in range(min(len(table), _MOST_ROWS))]
    lines = _aligned(rows)
    if (count := max(map(len, picks.values()))) > _MOST_ROWS:
        lines.append(f"... the first {_MOST_ROWS} of {count} rows")
    return "\n".join(lines)


def section_summary(section: Table) -> str:
    """A line for each layer, with its least and greatest values along the line."""
    shown = {k: v for k, v in _SECTION_COLUMNS.items() if np.isfinite(section[k]).any()}
    rows = [["layer", *(heading for heading, _ in shown.values()), ""]]
    for layer in np.unique(section["layer"]):
        own = section.select(section["layer"] == layer)
        ranges = [_range(own[name], form) for name, (_, form) in shown.items()]
        rows.append([f"{layer:g}", *ranges, "see the warnings" if own["warning"].any() else ""])
    return "\n".join(_aligned(rows))


def _range(values: Array, form: str) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():{form}} to {known.max():{form}}" if known.size else "-"


def _aligned(rows: list[list[str]]) -> list[str]:
    """Rows of a name, numbers and a remark."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), remark]).rstrip()
        for name, *cells, remark in rows
    ]


def _cells(table: Table, row: int) -> list[str]:
    forms = {"gather": ".0f", **{name: form for name, (_, form) in _COLUMNS.items()}}
    values = {name: table.get(name)[row] for name in forms}
    reason = Reason(int(table.get("reason", 0)[row]))
    codes = ", ".join(str(code.name) for code in WarningCode(int(table.get("warning", 0)[row])))
    words = (reason.name if reason else codes and f"warning: {codes}").lower().replace("_", " ")
    return [*("-" if math.isnan(v) else format(v, forms[k]) for k, v in values.items()), words]
