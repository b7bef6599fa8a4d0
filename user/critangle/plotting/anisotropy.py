"""The evidence behind `sfanisoinv`: one node's picks and curve, or a map of all nodes."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode
from critangle.inversion.anisotropy.fit import CurveFit
from critangle.inversion.anisotropy.mapping import summary
from critangle.inversion.anisotropy.node import NodeFit
from critangle.plotting import style

_SYMBOLS = {"deps": "Δε", "eps1": "ε⁽¹⁾", "eps2": "ε⁽²⁾", "delta3": "δ⁽³⁾", "eta": "η"}
_SYMBOLS |= {"dip_azimuth": "toward", "strike": "compass strike"}


def draw_anisotropy(table: Table, node: NodeFit, warnings: Sequence[str]) -> Figure:
    """Horizontal velocity on a map with x to the right, and the picks' departures from the fit."""
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(1.25, 1))
    polar, residual = figure.add_subplot(grid[0], projection="polar"), figure.add_subplot(grid[1])
    polar.set_title("Horizontal P velocity (m/s) against azimuth", fontsize="medium")
    residual.set(xlabel="Azimuth (°)", ylabel="Pick minus fit (m/s)")
    figure.suptitle(_title(table, warnings), fontsize="medium")
    if node.fit is not None:
        _draw_picks(polar, residual, table, node.fit, node.x)
        _draw_strike(polar, table)
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_picks(polar: Any, residual: Any, table: Table, fit: CurveFit, x: Array) -> None:
    picks, around = fit.readings, np.linspace(0, 360, 361)
    velocity, fitted = 1 / picks.slowness, 1 / fit.curve.slowness(x, around)
    sd = np.nan_to_num(picks.sd) * velocity**2
    unresolved = table.notes["symmetry"] == "unresolved"
    polar.plot(
        np.radians(around),
        fitted,
        color=style.BLUE,
        label="mean" if unresolved else "fitted phase velocity",
    )
    departure = velocity - 1 / fit.curve.expected(x, picks)
    residual.axhline(0, color=style.BLUE)
    for rows, marker, colour, label in (
        (fit.kept, "o", style.BLACK, "picks, and their mirror images"),
        (~fit.kept, "x", style.ORANGE, "left out"),
    ):
        if rows.any():
            look = {"fmt": marker, "color": colour, "markersize": 4, "elinewidth": 1}
            turn = np.radians(picks.azimuth[rows])
            polar.errorbar(turn, velocity[rows], sd[rows], label=label, **look)
            polar.errorbar(turn + np.pi, velocity[rows], markerfacecolor="none", **look)
            residual.errorbar(picks.azimuth[rows], departure[rows], sd[rows], **look)
    shown = np.r_[fitted, velocity]
    span = max(np.ptp(shown), 4 * float(np.median(sd)), 0.01 * shown.mean())
    polar.set_rlim(max(shown.min() - span, 0), shown.max() + 0.2 * span)
    low, high = polar.get_ylim()
    polar.set_rticks([r for r in MaxNLocator(5).tick_values(low, high) if low < r < high])
    reach = max(1e-4 * shown.mean(), *np.abs(residual.get_ylim()))
    residual.set_ylim(-reach, reach)
    polar.tick_params(axis="y", labelsize="small", labelcolor=style.GREY)
    polar.set_rlabel_position(112 if np.nan_to_num(table["azimuth"][0]) < 90 else 68)


def _draw_strike(polar: Any, table: Table) -> None:
    strike, sd = np.radians([table["azimuth"][0], np.nan_to_num(table["azimuth_sd"][0])])
    if math.isnan(strike):
        return
    low, high = polar.get_ylim()
    for side, label in ((0, "fracture strike (x₁), ± 2 sd"), (np.pi, None)):
        polar.plot([strike + side] * 2, [low, high], color=style.VERMILION, lw=2, label=label)
        wedge = strike + side + 2 * sd * np.linspace(-1, 1, 30)
        polar.fill_between(wedge, low, high, color=style.VERMILION, alpha=0.2, lw=0)
    polar.set_rlim(low, high)


def _title(table: Table, warnings: Sequence[str]) -> str:
    parts = [f"{_SYMBOLS.get(name, name)} = {text}" for name, text in summary(table).items()]
    lines = [",   ".join(parts[first : first + 4]) for first in range(0, len(parts), 4)]
    values = "\n".join(lines).replace("+-", "±").replace("-", "−")
    return "\n".join([values, *(textwrap.fill(f"Warning: {text}", 110) for text in warnings)])


def draw_fracture_map(table: Table) -> Figure:
    """A bar at each node along its strike, as long as its Δε, in a fan of two deviations."""
    from matplotlib.collections import LineCollection, PolyCollection
    from scipy.spatial import KDTree

    figure, axes = style.new_figure(size=(8, 7))
    placed = np.isfinite(table["x"] + table["y"])
    if placed.any():
        table = table.select(placed)
        points = np.column_stack([table["x"], table["y"]])
        axes.set(xlabel="x, east (m)", ylabel="y, north (m)")
    else:
        points = np.column_stack([np.arange(len(table)) + 1.0, np.zeros(len(table))])
        axes.set(xlabel="Row (the picks have no x and y)", yticks=[])
    # Without vp2= there is no ε, but the velocities give its difference to first order.
    has_eps = np.isfinite(table["deps"]).any()
    strength = table["deps"] if has_eps else table["vhor2"] / table["vhor1"] - 1
    drawn = np.isfinite(table["strike"])
    largest = np.nan_to_num(strength[drawn]).max(initial=0) or 1.0
    spacing = float(np.nan_to_num(np.median(KDTree(points).query(points, [2])[0]), posinf=1)) or 1
    lengths = 0.45 * spacing * np.clip(np.nan_to_num(strength / largest, nan=1), 0.2, 1)
    turns = 2 * np.outer(np.nan_to_num(table["strike_sd"]), np.linspace(-1, 1, 15))
    bearings = np.radians(table["strike"][:, None] + turns)
    arms = (lengths[:, None, None] * np.stack([np.sin(bearings), np.cos(bearings)], -1))[drawn]
    centres = points[drawn, None]
    fans = centres + np.concatenate([arms, -arms[:, ::-1]], axis=1)
    axes.add_collection(
        PolyCollection(fans, color=style.VERMILION, alpha=0.25, lw=0, label="± 2 sd")
    )
    name = "Δε" if has_eps else "fast over slow velocity, less 1,"
    label = f"strike; the longest has {name} = {largest:.3f}" if drawn.any() else None
    bars = centres + arms[:, [7, 7]] * [[1], [-1]]
    axes.add_collection(LineCollection(list(bars), color=style.VERMILION, lw=2, label=label))
    warned = (table["warning"].astype(int) & ~WarningCode.UNRESOLVED.value) > 0
    for rows, marker, colour, words in (
        (drawn, ".", style.BLACK, "node"),
        (~drawn, "x", style.GREY, "no direction"),
        (warned, "o", style.BLUE, "warning"),
    ):
        if rows.any():
            axes.plot(*points[rows].T, marker, color=colour, fillstyle="none", label=words)
    axes.update_datalim(np.vstack([points - spacing / 2, points + spacing / 2]))
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(axis="x" if not placed.any() else "both", useOffset=False, style="plain")
    axes.annotate(
        "N", (1.04, 1), (1.04, 0.88), "axes fraction", ha="center", arrowprops={"arrowstyle": "-|>"}
    )
    axes.set_title(f"Fracture strike at {drawn.sum()} of {len(table)} nodes")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
