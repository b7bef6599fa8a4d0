"""The evidence behind `sfanisoinv`: picks, fitted curve and fracture strike."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from critangle.core.table import Table
from critangle.inversion.anisotropy import Anisotropy
from critangle.plotting import style

_SYMBOLS = {"deps": "Δε", "eps1": "ε⁽¹⁾", "eps2": "ε⁽²⁾", "delta3": "δ⁽³⁾", "eta": "η"}
_SYMBOLS |= {"dip_azimuth": "toward"}


def draw_anisotropy(found: Anisotropy) -> Figure:
    """Horizontal velocity on a map with x to the right, and the picks' departures from the fit."""
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(1.25, 1))
    polar, residual = figure.add_subplot(grid[0], projection="polar"), figure.add_subplot(grid[1])
    polar.set_title("Horizontal P velocity (m/s) against azimuth", fontsize="medium")
    residual.set(xlabel="Azimuth (°)", ylabel="Pick minus fit (m/s)")
    figure.suptitle(_title(found), fontsize="medium")
    if len(found.readings):
        _draw_picks(polar, residual, found)
        _draw_strike(polar, found.table)
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_picks(polar: Any, residual: Any, found: Anisotropy) -> None:
    picks, around = found.readings, np.linspace(0, 360, 361)
    velocity, fitted = 1 / picks.slowness, 1 / found.slowness(around)
    sd = np.nan_to_num(picks.sd) * velocity**2
    unresolved = found.table.notes["symmetry"] == "unresolved"
    polar.plot(
        np.radians(around),
        fitted,
        color=style.BLUE,
        label="mean" if unresolved else "fitted phase velocity",
    )
    departure = velocity - 1 / found.expected
    residual.axhline(0, color=style.BLUE)
    for rows, marker, colour, label in (
        (found.kept, "o", style.BLACK, "picks, and their mirror images"),
        (~found.kept, "x", style.ORANGE, "left out"),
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
    polar.set_rlabel_position(112 if np.nan_to_num(found.table["azimuth"][0]) < 90 else 68)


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


def _title(found: Anisotropy) -> str:
    entries = dict(found.summary())
    strike = f"Strike {entries.pop('azimuth')}°" if "azimuth" in entries else "No direction"
    parts = [strike, *(f"{_SYMBOLS.get(name, name)} = {text}" for name, text in entries.items())]
    lines = (",   ".join(parts[first : first + 5]) for first in range(0, len(parts), 5))
    return "\n".join(lines).replace("+-", "±").replace("-", "−")
