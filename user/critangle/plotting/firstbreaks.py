"""The records of a line with their first breaks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.plotting import style
from critangle.processing.hum import without_hum
from critangle.processing.signal import along, live_samples
from critangle.refraction.geometry import trace_slices
from critangle.refraction.picks import PickFlag

_MOST_PANELS = 12
_MARKS = {
    PickFlag.GOOD: ("good", "o", style.SKY),
    PickFlag.DOUBTFUL: ("doubtful", "s", style.ORANGE),
    PickFlag.EDITED: ("edited", "D", style.VERMILION),
}


def draw_firstbreaks(gathers: Sequence[Gather], table: Table) -> Figure:
    """A panel a shot, for at most 12 spread along the line; `table` is that of `firstbreaks`."""
    slices = trace_slices(gathers)
    order = np.argsort([table["sx"][rows.start] for rows in slices], kind="stable")
    shown = order[np.unique(np.linspace(0, len(order) - 1, _MOST_PANELS).round().astype(int))]
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure, _ = style.new_figure(rows, columns, (2 + 4 * columns, 1 + 3 * rows))
    for axes in figure.axes[len(shown) :]:
        axes.remove()
    for axes, shot in zip(figure.axes, shown, strict=True):
        picks = table.select(slices[shot])
        draw_record(axes, gathers[shot], picks)
        marks = draw_marks(axes, picks)
    figure.legend(handles=marks, loc="outside lower center", ncols=len(marks))
    figure.suptitle(f"First breaks of {len(shown)} of {len(gathers)} shots")
    return figure


def draw_record(axes: Axes, gather: Gather, picks: Table) -> None:
    """Wiggles about the first breaks, each trace scaled to the period that follows its own."""
    period, known = float(picks.notes["period"]), np.isfinite(picks["time"])
    data = live_samples(without_hum(gather))
    shown = gather.with_data(data - np.median(data, axis=1, keepdims=True))
    if known.any():
        order = np.argsort(gather.offsets[known], kind="stable")
        guide = np.interp(gather.offsets, gather.offsets[known][order], picks["time"][known][order])
        height = np.abs(along(shown, guide[:, None] + np.linspace(0, period, 32))).max(axis=1)
        limits = min(guide.min(), 0) - period / 2, guide.max() + 2 * period
        first, last = np.searchsorted(gather.times, limits)
        scaled = shown.data[:, first : max(last, first + 2)] / (height[:, None] + 1e-30)
        shown = replace(shown, data=np.clip(scaled, -0.5, 0.5), start=gather.times[first])
    style.draw_wiggles(axes, shown, balance=not known.any(), clip=0.7)
    for lobes in axes.collections:
        lobes.set_alpha(0.35)
        lobes.set_rasterized(True)
    axes.set_title(f"shot {picks['shot'][0]:g} at {picks['sx'][0]:g} m", fontsize="medium")


def draw_marks(axes: Axes, picks: Table) -> list[Line2D]:
    """The picks, by their flags."""
    marks = []
    for flag, (label, marker, colour) in _MARKS.items():
        own = picks.select(picks["flag"] == flag)
        marks += axes.plot(
            own["offset"], own["time"], marker, color=colour, mec="k", mew=0.4, ms=4, label=label
        )
    return marks
