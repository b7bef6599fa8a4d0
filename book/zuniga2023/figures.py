"""The chapter's own figures."""

import numpy as np

import critangle as ca
from critangle.media.rays import RayPath
from critangle.plotting import style

MODES = ("pp", "ss", "sp")
NAMES = ("Model A", "Model B")
DEPTH, LOWER_VS = 6, 200  # of the two-layer models, m and m/s


def shear(*gathers, upper, delay):
    figure, grid = style.new_figure(2, 3, (7.5, 4), sharex=True, sharey="row", height_ratios=(3, 2))
    for (top, bottom), gather, vs in zip(grid.T, gathers, upper, strict=True):
        style.draw_gather(top, gather)
        curve = ca.specrecomp(gather, ca.Event(2 * DEPTH / vs, vs, delay))
        # Farther out the direct wave enters the window.
        apart = curve["offset"] < 2 * DEPTH * np.tan(np.radians(65))
        bottom.plot(curve["offset"], curve["residual"] / np.nanmax(curve["residual"][apart]))
        top.set(title=f"{vs} over {LOWER_VS} m/s", ylim=(0.36, 0))
        bottom.set(xlabel="Offset (m)", ylabel="Residual, scaled", ylim=(0, 1.2))
        for axes in (top, bottom):
            critical = 2 * DEPTH * np.tan(np.arcsin(vs / LOWER_VS))
            axes.axvline(critical, color=style.VERMILION, ls="--")
            axes.label_outer()
    return figure


def stacks(*models, upper):
    labels = {"turned": "phase taken out", "recorded": "as recorded", "muted": "muted"}
    figure, panels = style.new_figure(1, 3, (7.5, 2.6), sharey=True)
    for axes, model, vs in zip(panels, models, upper, strict=True):
        lags, scale = 1000 * model["time"], np.abs(model["turned"]).max()
        for name, label in labels.items():
            axes.plot(lags, model[name] / scale, lw=1.2, label=label)
        nearest = model["nearest"] / np.abs(model["nearest"]).max()
        axes.plot(lags, nearest, ":", color=style.BLACK, label="nearest trace")
        axes.set(title=f"{vs} over {LOWER_VS} m/s", xlabel="Time from reflection (ms)")
    panels[0].set_ylabel("Amplitude, scaled")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=4)
    return figure


def models(*tables):
    """`tables` are the truth, the start and the fit of each model."""
    bottom = 30
    looks = {
        "true": {"color": style.BLACK, "lw": 2.2},
        "start": {"color": style.GREY, "ls": ":"},
        "layer fit at SNR 2": {"color": style.ORANGE, "lw": 1.2},
    }
    figure, panels = style.new_figure(1, 4, (7.5, 2.9), sharey=True)
    for pair, name, own in zip(panels.reshape(2, 2), NAMES, (tables[:3], tables[3:]), strict=True):
        for axes, wave in zip(pair, ("vp", "vs"), strict=True):
            for table, (label, look) in zip(own, looks.items(), strict=True):
                depths = np.repeat(np.r_[0, np.cumsum(table["thickness"][:-1]), bottom], 2)[1:-1]
                axes.plot(np.repeat(table[wave], 2), depths, label=label, **look)
            axes.set(title=name, xlabel=f"{wave.capitalize()} (m/s)", ylim=(bottom, 0))
    panels[0].set_ylabel("Depth (m)")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=3)
    return figure


def _reflections(model, mode, zs):
    """The ray path to each interface, with its critical ray."""
    layers = ca.Layers.from_table(model)
    for interface in range(1, len(layers)):
        path = RayPath(layers, interface, mode, zs)
        yield path, path.at_slowness(1 / (layers.vs if mode == "ss" else layers.vp)[interface])


def events(*sources, zs, delay):
    """`sources` are the gather and the layers of each model."""
    figure, panels = style.new_figure(1, 2, (7.5, 3.4), sharey=True)
    for axes, name, gather, model in zip(panels, NAMES, sources[::2], sources[1::2], strict=True):
        style.draw_gather(axes, gather)
        axes.set(title=name, ylim=(0.6, 0))
        axes.label_outer()
        for mode, colour in zip(MODES, style.COLOURS, strict=False):
            for path, critical in _reflections(model, mode, zs):
                times = delay + path.at_offset(gather.offsets).time
                axes.plot(gather.offsets, times, color=colour, linewidth=0.7)
                axes.plot(critical.offset, delay + critical.time, "o", color=colour, ms=5)
            axes.plot([], [], "o-", color=colour, label=mode.upper())
    panels[0].legend(loc="lower left")
    return figure


def residuals(*sources, zs, delay):
    """`sources` are the gather, the layers and the picks of each model."""
    figure, grid = style.new_figure(2, 3, (7.5, 4), sharex=True, sharey=True)
    for row, name, (gather, model, picks) in zip(
        grid, NAMES, (sources[:3], sources[3:]), strict=True
    ):
        for axes, mode in zip(row, MODES, strict=True):
            for index, (path, critical) in enumerate(_reflections(model, mode, zs)):
                times = delay + path.at_offset(gather.offsets).time
                event = ca.Event.from_picks(gather.offsets, times, delay)
                residual = ca.specrecomp(gather, event, starts=4)["residual"]
                # Each interface has a strip of its own, the first at the top.
                curve = index + 1.45 - 0.9 * residual / np.nanmax(residual)
                axes.plot(gather.offsets, curve, color=style.BLACK, lw=0.9)
                axes.vlines(critical.offset, index + 0.55, index + 1.45, style.VERMILION, "--")
                offset = picks[f"offset_{mode}"][index]
                axes.plot(offset, np.interp(offset, gather.offsets, curve), "o", color=style.BLUE)
            axes.set(title=f"{name}, {mode.upper()}", xlabel="Offset (m)", ylabel="Interface")
            axes.set(ylim=(3.55, 0.4), yticks=(1, 2, 3))
            axes.label_outer()
    return figure
