"""The chapter's own figures."""

import numpy as np

from critangle import Layers
from critangle.media.rays import RayPath
from critangle.plotting import style


def residuals(*curves):
    figure, axes = style.new_figure(size=(6.5, 3.2))
    for curve, vs in zip(curves, (100, 120, 140), strict=True):
        angles = np.degrees(np.arctan(curve["offset"] / 12))
        residual = curve["residual"] / np.nanmax(curve["residual"][angles < 65])
        (line,) = axes.plot(angles, residual, label=f"{vs} over 200 m/s")
        axes.axvline(np.degrees(np.arcsin(vs / 200)), color=line.get_color(), linestyle=":")
    axes.set(xlabel="Angle of incidence (°)", ylabel="Residual, scaled", ylim=(0, 1.2))
    axes.legend(loc="upper left")
    return figure


def stacks(*models):
    titles = {"recorded": "As recorded", "muted": "Muted", "turned": "Phase taken out"}
    figure, panels = style.new_figure(3, 3, (6.5, 5), sharex=True, sharey=True)
    for row, model, vs in zip(panels, models, (100, 120, 140), strict=True):
        lags, scale = 1000 * model["time"], np.abs(model["turned"]).max()
        nearest = model["nearest"] / np.abs(model["nearest"]).max()
        for axes, name in zip(row, titles, strict=True):
            axes.plot(lags, nearest, ":", color=style.GREY, label="nearest trace")
            axes.plot(lags, model[name] / scale, label="stack")
        row[0].set_ylabel(f"{vs} over 200 m/s")
    for axes, title in zip(panels[0], titles.values(), strict=True):
        axes.set_title(title)
    panels[-1, 1].set_xlabel("Time from the reflection (ms)")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=2)
    return figure


def events(gather, muted, model, zs, delay):
    layers = Layers.from_table(model)
    figure, panels = style.new_figure(1, 2, (8, 4), sharey=True)
    for axes, shown, title in zip(panels, (gather, muted), ("Recorded", "Muted"), strict=True):
        style.draw_gather(axes, shown)
        axes.set_title(title)
        axes.label_outer()
    for mode, colour in zip(("pp", "ss", "sp"), style.COLOURS, strict=False):
        for interface in range(1, len(layers)):
            path = RayPath(layers, interface, mode, zs)
            critical = path.at_slowness(1 / (layers.vs if mode == "ss" else layers.vp)[interface])
            times = delay + path.at_offset(gather.offsets).time
            panels[1].plot(gather.offsets, times, color=colour, linewidth=0.7)
            label = mode.upper() if interface == 1 else None
            panels[1].plot(critical.offset, delay + critical.time, "o", color=colour, label=label)
    panels[1].legend(loc="lower left")
    return figure
