"""The paper's figures, with the numbers that the text reads off them."""

import numpy as np
from experiments import LOOKS, METHODS

from critangle import Layers, Table
from critangle.media.rays import RayPath
from critangle.plotting import style


def marine(raw, muted, flat, model, delay):
    figure, panels = style.new_figure(1, 3, (7.5, 3.7))
    titles = ("Modelled stand-in", "After the F-K mute", "Target flattened")
    clip = np.abs(flat.data[:, np.abs(flat.times - 2) < 0.05]).max()
    layers = Layers.from_table(model)
    path = RayPath(layers, len(layers) - 1, "pp")
    times = delay + path.at_offset(raw.offsets).time
    critical = path.at_slowness(1 / layers.vp[-1]).offset
    level = np.full_like(times, delay + path.at_offset(np.zeros(1)).time[0])
    for axes, gather, title, target in zip(
        panels, (raw, muted, flat), titles, (times, times, level), strict=True
    ):
        style.draw_gather(axes, gather, balance=False, clip=clip)
        # Lines on either side leave the reflection itself in view.
        edges = axes.plot(raw.offsets, target[:, None] + [-0.09, 0.09], color=style.ORANGE, lw=1)
        line = axes.axvline(critical, color=style.BLUE, ls="--", lw=1)
        axes.set_title(title, size=10)
        axes.set_ylim((2.3, 1.7) if gather is flat else (3.6, 1.6))
    for axes in panels[1:]:
        axes.set_ylabel("")
    labels = ("the target lies between these lines", "its critical offset")
    figure.legend((edges[0], line), labels, loc="outside lower center", ncols=2)
    return figure


def _rms(curves):
    """Offsets, and a row of amplitudes for each gather."""
    columns = [curves[name] for name in curves.fields]
    return columns[0], np.array(columns[1:])


def rise(raw, muted, pick, exact):
    figure, axes = style.new_figure(size=(7.5, 2.7))
    offsets, (after,) = _rms(muted)
    scale = np.nanmax(after)
    axes.plot(offsets, _rms(raw)[1][0] / scale, color="0.7", lw=1, label="before the mute")
    axes.plot(offsets, after / scale, color=style.BLACK, label="after the mute")
    axes.axvline(pick["offset"][0], color=style.VERMILION, ls="--", label="fastest rise")
    axes.axvline(exact["offset_pp"][-1], color=style.BLUE, label="true critical offset")
    axes.set(xlabel="Offset (m)", ylabel="RMS in 50 ms (relative)", ylim=(0, 2))
    axes.legend(loc="upper left", fontsize="small")
    return figure


def above(*curves):
    figure, axes = style.new_figure(size=(7.5, 2.7))
    rows, names = [], ("M1, VTI", "M2, HTI", "M3, orthorhombic")
    for name, exact, weak in zip(names, curves[::2], curves[1::2], strict=True):
        (line,) = axes.plot(exact["azimuth"], exact["angle_pp"], label=name)
        axes.plot(weak["azimuth"], weak["angle_pp"], "--", color=line.get_color())
        (exact0, exact90), (weak0, weak90) = (t["angle_pp"][[0, -1]] for t in (exact, weak))
        rows.append({"exact0": exact0, "exact90": exact90, "weak0": weak0, "weak90": weak90})
    axes.set(xlabel="Azimuth (°)", ylabel="Critical angle (°)", xlim=(0, 90))
    figure.legend(loc="outside right upper")
    return Table.of_rows(rows), figure


def amplitudes(rms, slope, waveform, exact):
    figure, axes = style.new_figure(size=(7.5, 2.8))
    (offsets, curves), rows = _rms(rms), []
    for row, colour in ((0, style.BLUE), (4, style.VERMILION)):
        azimuth, curve = slope["azimuth"][row], curves[row] / np.nanmax(curves)
        marks = {
            "critical": np.interp(azimuth, exact["azimuth"], exact["offset_pp"]),
            "rise": slope["offset"][row],
            "peak": offsets[np.nanargmax(curve)],
        }
        axes.plot(offsets, curve, color=colour, label=f"azimuth {azimuth:g}°")
        for marker, offset in zip("os^", marks.values(), strict=True):
            axes.plot(offset, np.interp(offset, offsets, curve), marker, color=colour)
        rows.append(marks | {"waveform": waveform["offset"][row]})
    for marker, label in zip("os^", ("true critical offset", "fastest rise", "peak"), strict=True):
        axes.plot([], [], marker, color=style.GREY, label=label)
    axes.set(xlabel="Offset (m)", ylabel="RMS in 50 ms (relative)")
    axes.legend()
    return Table.of_rows(rows), figure


def picks(exact, weak, *tables):
    figure, axes = style.new_figure(size=(7.5, 2.9))
    axes.plot(exact["azimuth"], exact["angle_pp"], color=style.BLACK, label="exact")
    axes.plot(weak["azimuth"], weak["angle_pp"], "--", color=style.GREY, label="eq. 12")
    rows = []
    for method, table in zip(METHODS, tables, strict=True):
        axes.plot(table["azimuth"], table["angle"], ls="", **LOOKS[method])
        late = table["angle"] - np.interp(table["azimuth"], exact["azimuth"], exact["angle_pp"])
        rows.append({"least": np.nanmin(late), "most": np.nanmax(late)})
    axes.set(xlabel="Azimuth (°)", ylabel="Critical angle (°)")
    figure.legend(loc="outside right upper")
    return Table.of_rows(rows), figure
