"""Gathers, curves and tables as figures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice
from critangle.core.gather import FIRST_PANELS, Gather
from critangle.core.table import Table, TableLike, as_table
from critangle.plotting import style
from critangle.plotting.window import time_window

MAX_PANELS = 12
MAX_LEGEND = 16
STYLES = {"line": "-", "dash": "--", "dot": ":", "points": "o", "cross": "x", "both": "o-"}
_ABSCISSAE = ("offset", "angle", "time", "porosity", "frequency")
_COUNTERS = ("gather", "layer", "interface", "trace", "shot")
_AXIS_ROOM = 1.0  # inches of a figure's width that its time axis and margins take
_CHARACTER = 0.09  # inches, the width of a digit in a tick's label

Drawable = Gather | TableLike
Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Look:
    """What to draw and how; the fields are the arguments of `critplot`."""

    x: str | None
    y: Sequence[str]
    err: Sequence[str]
    by: str | None
    labels: Sequence[str]
    styles: Sequence[str]
    colours: Sequence[float]
    title: str
    xlabel: str | None
    ylabel: str | None
    xlim: Limits
    ylim: Limits
    logx: bool
    logy: bool
    flip: bool
    hlines: Sequence[float]
    vlines: Sequence[float]
    balance: bool
    pclip: float
    wiggle: bool
    size: tuple[float, float]

    def __post_init__(self) -> None:
        for name in self.styles:
            require_choice("style", name, STYLES)
        if not 0 < self.pclip <= 100:
            raise InputError(f"pclip={self.pclip:g} must lie between 0 and 100")
        if not all(1 <= side <= 40 for side in self.size):
            raise InputError("width= and height= are in inches, and must lie between 1 and 40")


@dataclass(frozen=True, eq=False)
class _Curve:
    x: Array
    y: Array
    sd: Array | None
    label: str


def critplot(
    *data: Drawable | Sequence[Drawable],
    x: str | None = None, y: str | Sequence[str] = (), err: str | Sequence[str] = (),
    by: str | None = None, labels: str | Sequence[str] = (), styles: str | Sequence[str] = (),
    colours: Sequence[float] = (), title: str = "", xlabel: str | None = None,
    ylabel: str | None = None, xlim: Limits = (None, None), ylim: Limits = (None, None),
    logx: bool = False, logy: bool = False, flip: bool = False, hlines: Sequence[float] = (),
    vlines: Sequence[float] = (), balance: bool = True, pclip: float = 99.5, wiggle: bool = False,
    size: tuple[float, float] = (6.5, 4.2),
) -> Figure:  # fmt: skip
    """Draw gathers, a panel each, or tables, as curves.

    Tables that come with gathers are drawn over them, by default as `time` against `offset`. A
    layer table is drawn as steps against depth, unless `x` is given.

    Parameters
    ----------
    *data : Gather, Table, Layers, or lists of them
        Of a result such as a `LayerFit`, the `table` is drawn. Of a list of more than 12 gathers,
        the first four are drawn, with a `Caution`.
    x : str, optional
        The column along the horizontal axis. By default it suits the kind of table, as does `y`.
    y : str or list of str
        The columns to draw against it.
    err : str or list of str
        For each of `y`, the column of its error bars, or "none". By default its `_sd`.
    by : str, optional
        The column whose values split the rows into separate curves, or "none".
    labels : list of str
        The names of the curves or panels. Curves come in the order: table, group, column.
    styles : list of {"line", "dash", "dot", "points", "cross", "both"}
        Repeated as needed.
    colours : list of int
        The place of each curve in the palette, from 1 to 7.
    title, xlabel, ylabel : str, optional
        By default an axis is labelled with its column and unit.
    xlim, ylim : (float, float)
        The least and greatest value shown. None leaves that end to the data: a record that is
        mostly quiet is cut to the times that hold its energy.
    logx, logy : bool
        Make that axis logarithmic.
    flip : bool
        Make the vertical axis grow downward, as depth does.
    hlines, vlines : list of float
        Values at which to rule lines.
    balance : bool
        Scale each trace to its own peak. False keeps true amplitudes.
    pclip : float
        The percentile of the amplitudes that is drawn black.
    wiggle : bool
        Draw traces as wiggles.
    size : (float, float)
        The width and height (inches).

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it; elsewhere call its `savefig`.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=10, vp=[1500, 3200], vs=[700, 1700], rho=2000)
    >>> figure = ca.critplot(ca.reflcoef(rock, range(90)), y="amplitude", title="PP")
    >>> figure.savefig("coefficient.png")
    """
    look = Look(
        x, _words(y), _words(err), by, _words(labels), _words(styles), colours, title, xlabel,
        ylabel, xlim, ylim, logx, logy, flip, hlines, vlines, balance, pclip, wiggle, size,
    )  # fmt: skip
    items = list(_flattened(data))
    gathers = [item for item in items if isinstance(item, Gather)]
    tables = [as_table(item, "data") for item in items if not isinstance(item, Gather)]
    if not items or len(gathers) > MAX_PANELS:
        raise InputError(f"give a table, or 1 to {MAX_PANELS} gathers; choose some with panel=")
    if len(gathers) == 1 and len(gathers[0].offsets) == 1 and not tables:
        tables, gathers = [Table.of({"time": gathers[0].times, "amplitude": gathers[0].data})], []
    if gathers:
        figure = _gather_figure(gathers, tables, look)
    elif not x and all("thickness" in table and "vp" in table for table in tables):
        figure = _profile_figure(tables, look)
    else:
        figure = _table_figure(tables, look)
    return style.for_notebook(figure)


def _words(given: str | Sequence[str]) -> Sequence[str]:
    return [given] if isinstance(given, str) else given


def _flattened(data: Sequence[Any]) -> Iterator[Any]:
    for item in data:
        if not isinstance(item, list | tuple):
            yield item
        elif len(item) > MAX_PANELS and isinstance(item[0], Gather):
            caution(f"only the first {FIRST_PANELS} gathers are drawn; slice the list for others")
            yield from item[:FIRST_PANELS]
        else:
            yield from item


def _gather_figure(gathers: list[Gather], tables: list[Table], look: Look) -> Figure:
    gathers = [_until(gather, look.ylim[1]) for gather in gathers]
    rows = -(-len(gathers) // 4)
    figure, grid = style.new_figure(
        rows, -(-len(gathers) // rows), look.size, sharey=True, squeeze=False
    )
    curves = list(_curves(tables, look.x or "offset", look.y or ["time"], look))
    clip = None if look.balance else style.clip_level(gathers, look.pclip)
    window = time_window(gathers, [curve.y for curve in curves])
    for axes in grid.flat[len(gathers) :]:
        axes.remove()
    for number, (axes, gather) in enumerate(zip(grid.flat, gathers, strict=False)):
        draw = style.draw_wiggles if look.wiggle else style.draw_gather
        draw(axes, gather, look.balance, clip or style.clip_level([gather], look.pclip, True))
        axes.set_autoscale_on(False)
        if window and look.ylim == (None, None):
            axes.set_ybound(*window)
        _draw_curves(axes, curves, look, legend=number == 0 and bool(look.labels))
        _finish(axes, look)
        if not look.logx:
            _thin_ticks(axes, (look.size[0] - _AXIS_ROOM) / grid.shape[1])
        if len(gathers) > 1:
            named = f"Azimuth {gather.azimuth:g}°" if np.isfinite(gather.azimuth) else ""
            names = () if curves else look.labels
            axes.set_title(style.literal(names[number]) if number < len(names) else named, size=10)
        if not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
    figure.suptitle(style.literal(look.title))
    return figure


def _thin_ticks(axes: Axes, width: float) -> None:
    """Keep every so many ticks of a panel `width` inches wide, so that their labels stay apart."""
    low, high = axes.get_xbound()
    locator = MaxNLocator(max(round(1.5 * width), 4), steps=[1, 2, 5, 10])
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    if len(ticks) > 1:
        label = _CHARACTER * (max(len(f"{tick:g}") for tick in ticks) + 1)
        apart = max(width, _CHARACTER) * (ticks[1] - ticks[0]) / (high - low)
        axes.set_xticks(ticks[:: int(np.ceil(label / apart))])


def _until(gather: Gather, time: float | None) -> Gather:
    """The gather up to `time` (s), so that stronger, later waves do not set its scale."""
    if time is None or time <= gather.start:
        return gather
    return gather.with_data(gather.data[:, : int(np.searchsorted(gather.times, time)) + 2])


def _table_figure(tables: list[Table], look: Look) -> Figure:
    figure, axes = style.new_figure(size=look.size)
    x, ys = _choose_columns(tables[0], look)
    curves = list(_curves(tables, x, ys, look))
    _draw_curves(axes, curves, look, legend=1 < len(curves) <= MAX_LEGEND or bool(look.labels))
    axes.set(xlabel=_axis_label([x], tables[0]), ylabel=_axis_label(ys, tables[0]))
    axes.set_title(style.literal(look.title))
    axes.grid(color="0.9")
    if x in _COUNTERS:
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    if not any(np.isfinite(curve.x + curve.y).any() for curve in curves):
        axes.text(0.5, 0.5, "No known values", ha="center", transform=axes.transAxes)
    _finish(axes, look)
    return figure


def _profile_figure(tables: list[Table], look: Look) -> Figure:
    """Layer tables as steps against depth."""
    figure, axes = style.new_figure(size=look.size)
    names = look.y or [name for name in ("vp", "vs") if name in tables[0]]
    tops = [np.r_[0, np.cumsum(table["thickness"][:-1])] for table in tables]
    bottom = 1.25 * max(top[-1] for top in tops) or 1.0
    steps = [
        Table.of(
            {name: np.repeat(values, 2) for name, values in table.columns().items()}
            | {"depth": np.repeat(np.r_[top, bottom], 2)[1:-1]}
        )
        for table, top in zip(tables, tops, strict=True)
    ]
    plain = replace(look, err=["none"] * len(names), styles=look.styles or ["line"], by="none")
    curves = [replace(c, x=c.y, y=c.x) for c in _curves(steps, "depth", names, plain)]
    _draw_curves(axes, curves, plain, legend=len(curves) > 1)
    axes.set(xlabel=_axis_label(names, tables[0]), ylabel="Depth (m)", ylim=(bottom, 0))
    axes.set_title(style.literal(look.title))
    _finish(axes, look)
    return figure


def _choose_columns(table: Table, look: Look) -> tuple[str, list[str]]:
    """The columns asked for, or else those that tell what this kind of table is about."""
    x, ys = table.fields[0], []
    if "found" in table or "angle_pp" in table:
        ys = [name for name in table.fields if re.fullmatch(r"angle(_[ps]{2}1?)?", name)]
        ys = [name for name in ys if np.isfinite(table[name]).any()] or ys
        x = "azimuth" if len(set(np.nan_to_num(table.get("azimuth")))) > 1 else x
    elif x in _COUNTERS:
        x = next((name for name in _ABSCISSAE if name in table), x)
    x = look.x or x
    rest = [n for n in table.fields if n not in (x, look.by, "azimuth", *_COUNTERS)]
    rest = [name for name in rest if not name.endswith("_sd")] or [x]
    if "real" in table:
        ys = [name for name in ("real", "imag", "amplitude") if name in table]
    alike = [
        n for n in rest if units.of_column(n) and units.of_column(n) == units.of_column(rest[0])
    ]
    return x, list(look.y or ys or alike or [n for n in rest if n.startswith("value")] or rest[:1])


def _curves(tables: list[Table], x: str, ys: Sequence[str], look: Look) -> Iterator[_Curve]:
    """Table by table, group by group, column by column. A table may lack some of the columns."""
    errors = dict(zip(ys, look.err, strict=False))
    for y in ys:
        if tables and not any(y in table for table in tables):
            raise InputError(f"no table has the column {y}; use {', '.join(tables[0].fields)}")
    for table in tables:
        for group, part in _groups(table, look.by, x):
            for y in (name for name in ys if name in part):
                sd = errors.get(y, f"{y}_sd" if f"{y}_sd" in part else "none")
                label = " ".join(filter(None, [y if len(ys) > 1 or not group else "", group]))
                yield _Curve(part[x], part[y], None if sd == "none" else np.abs(part[sd]), label)


def _groups(table: Table, by: str | None, x: str) -> Iterator[tuple[str, Table]]:
    if by is None:  # a counter that repeats and is not the abscissa separates the curves
        repeating = (n for n in _COUNTERS if n != x and n in table)
        by = next((n for n in repeating if 1 < len(set(table[n])) < len(table)), None)
    if by is None or by == "none":
        yield "", table
        return
    for value in np.unique(table[by][np.isfinite(table[by])]):
        yield f"{by} {value:g}", table.select(table[by] == value)


def _draw_curves(axes: Axes, curves: list[_Curve], look: Look, legend: bool) -> None:
    forms = cycle(look.styles or [""])
    colours = cycle([int(c) - 1 for c in look.colours] or range(len(style.COLOURS)))
    labels = [*look.labels, *(curve.label for curve in curves[len(look.labels) :])]
    entries = []
    for curve, label in zip(curves, labels, strict=False):
        few = len(curve.x) <= 24 if curve.sd is not None else len(curve.x) <= 3
        form = STYLES[next(forms) or ("points" if few else "line")]
        colour = style.COLOURS[next(colours) % len(style.COLOURS)]
        y = np.where(np.isfinite(curve.y), curve.y, np.nan)
        (line,) = axes.plot(curve.x, y, form, color=colour, markersize=4.5)
        if curve.sd is not None and form[0] in "ox":
            axes.errorbar(curve.x, y, curve.sd, fmt="none", ecolor=colour, capsize=2)
        elif curve.sd is not None:
            axes.fill_between(curve.x, y - curve.sd, y + curve.sd, color=colour, alpha=0.2, lw=0)
        if label != "none":
            entries.append((line, style.literal(label)))
    if legend and entries:
        axes.legend(*zip(*entries, strict=True), fontsize=9)


def _axis_label(names: Sequence[str], table: Table) -> str:
    if names[0].startswith("value"):
        name, unit = table.notes.get("label") or "Value", table.notes.get("unit")
    else:
        name = names[0] if len(names) == 1 else " / ".join(dict.fromkeys(_stems(names)))
        unit = units.of_column(names[0]) if len(set(map(units.of_column, names))) == 1 else ""
        if len(names) > 1 and unit == "m/s":
            name = "velocity"
        if names[0] == str(table.notes.get("label1")).lower():
            unit = str(table.notes.get("unit1") or unit)
    text = str(name).replace("_", " ")
    return style.literal(text[:1].upper() + text[1:] + (f" ({unit})" if unit else ""))


def _stems(names: Sequence[str]) -> Iterator[str]:
    return (name.partition("_")[0] for name in names)


def _finish(axes: Axes, look: Look) -> None:
    for draw, places in ((axes.axhline, look.hlines), (axes.axvline, look.vlines)):
        for place in places:
            draw(place, color=style.GREY, linestyle="--", linewidth=1)
    for axis, label, log in ("x", look.xlabel, look.logx), ("y", look.ylabel, look.logy):
        if label is not None:
            axes.set(**{f"{axis}label": style.literal(label)})
        if log:
            axes.set(**{f"{axis}scale": "log"})
    downward = look.flip or axes.yaxis_inverted()
    axes.set_xbound(*look.xlim)
    axes.set_ybound(*look.ylim)
    axes.yaxis.set_inverted(downward)
