"""The records, with what the programs found in them."""

from dataclasses import replace

import numpy as np

from critangle.picking.headwave import pick_headwave
from critangle.picking.pick import Target
from critangle.plotting import style
from critangle.plotting.firstbreaks import draw_marks, draw_record
from critangle.refraction.geometry import trace_slices


def first_breaks(*gathers, titles):
    """The start of each record, its first breaks, and the straight branches fitted to them."""
    gathers = [g for each in gathers for g in (each if isinstance(each, list) else [each])]
    figure, panels = style.new_figure(1, len(gathers), (7.5, 2.9))
    marks = {}
    for axes, gather, title in zip(panels, gathers, titles, strict=True):
        evidence = pick_headwave(gather, Target()).evidence
        gather, breaks = evidence.gather, evidence.breaks
        early = (gather.times >= 0) & (gather.times < 1.3 * np.nanmax(breaks))
        data = gather.data[:, early] - np.median(gather.data[:, early], axis=1, keepdims=True)
        shown = replace(gather, data=data, start=gather.times[early][0])
        # Only the side of the source that has most of the spread.
        side = np.flatnonzero(gather.offsets * np.median(gather.offsets) > 0)
        side = side[np.argsort(gather.offsets[side])]
        style.draw_wiggles(axes, shown.select(side), clip=0.6)
        for lobes in axes.collections:
            lobes.set(alpha=0.35, rasterized=True)
        axes.set_autoscale_on(False)
        offsets = gather.offsets[side]
        for name, colour in (("direct wave", style.BLUE), ("head wave", style.VERMILION)):
            if name in evidence.arrivals:
                (marks[name],) = axes.plot(offsets, evidence.arrivals[name][side], color=colour)
        look = {"color": style.ORANGE, "mec": style.BLACK, "mew": 0.4, "ms": 3.5}
        (marks["first breaks"],) = axes.plot(offsets, breaks[side], "o", **look)
        axes.set(title=title, ylabel="Time (s)" if axes is panels[0] else "")
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=3)
    return figure


def lines(*sources, titles):
    """`sources` are the shots, the first breaks and the section of each line."""
    figure, grid = style.new_figure(3, 2, (7.5, 5.8), height_ratios=(3, 2, 1.6))
    for (record, ground, angles), title, (shots, breaks, section) in zip(
        grid.T, titles, (sources[:3], sources[3:]), strict=True
    ):
        picks = [breaks.select(rows) for rows in trace_slices(shots)]
        middle = np.argsort([each["sx"][0] for each in picks])[len(shots) // 2]
        draw_record(record, shots[middle], picks[middle])
        marks = draw_marks(record, picks[middle])
        record.set_title(f"{title}: the shot at {picks[middle]['sx'][0]:g} m", size=10)
        _draw_section(ground, angles, section)
    grid[0, 0].legend(handles=marks[:2], loc="upper right", fontsize="small")
    return figure


def _draw_section(ground, angles, section):
    velocity, angle = ("vp", "angle_pp") if section.notes["mode"] == "pp" else ("vs", "angle_ss")
    layers = [section.select(section["layer"] == layer) for layer in np.unique(section["layer"])]
    x, surface = layers[0]["position"], layers[0]["elevation"]
    top, bottom = surface, np.nanmin(section["elevation"] - 1.4 * section["depth"])
    for layer, colour in zip(layers, style.COLOURS, strict=False):
        base = np.nan_to_num(surface - layer["depth"], nan=bottom)
        label = f"{np.median(layer[velocity]):.0f}"
        ground.fill_between(x, top, base, color=colour, alpha=0.5, lw=0, label=label)
        value, sd, top = layer[angle], layer[f"{angle}_sd"], base
        angles.plot(x, value, color=colour)
        angles.fill_between(x, value - sd, value + sd, color=colour, alpha=0.2, lw=0)
    title = f"Median {velocity.capitalize()} (m/s)"
    ground.legend(
        title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(layers), frameon=False
    )
    ground.set(ylabel="Elevation (m)", xlim=x[[0, -1]], ylim=(bottom, None))
    angles.set(xlabel="Position (m)", ylabel="Critical angle (°)", xlim=x[[0, -1]], ylim=(0, 85))
