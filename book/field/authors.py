"""The first breaks that the data's authors picked, beside the automatic ones."""

import numpy as np

from critangle import Table
from critangle.io.linepicks import read_picks
from critangle.io.reader import Reader
from critangle.picking.headwave import pick_headwave
from critangle.picking.pick import Target
from critangle.plotting import style


def read(path):
    with Reader.open(path) as reader:
        return read_picks(reader)


def two_layers(offsets, times):
    """Least squares of a line through the origin and a faster one, wherever they part."""
    order = np.argsort(np.abs(offsets))
    x, t = np.abs(offsets)[order], times[order]
    fits = []
    for k in (k for k in range(1, len(x) - 2) if x[:k].any()):
        direct, head = x[:k] @ t[:k] / (x[:k] @ x[:k]), np.polyfit(x[k:], t[k:], 1)
        misses = np.minimum(direct * x, np.polyval(head, x)) - t
        fits += [(misses @ misses, direct, *head)] if head[0] < direct else []
    _, direct, head, intercept = min(fits)
    angle = np.arcsin(head / direct)
    depth = intercept / (2 * direct * np.cos(angle))
    return {"angle": np.degrees(angle), "v1": 1 / direct, "v2": 1 / head, "depth": depth}


def compare(gathers, path):
    picks = read(path)
    sources, offsets, times = picks["sx"], picks["gx"] - picks["sx"], picks["time"]
    figure, axes = style.new_figure(size=(7.5, 2.3))
    rows = []
    for gather, colour in zip(gathers, style.COLOURS, strict=False):
        source, own = gather.source[0], np.isclose(sources, gather.source[0])
        evidence = pick_headwave(gather, Target()).evidence
        x, ours = evidence.gather.offsets, evidence.breaks
        order = np.argsort(offsets[own])
        theirs = np.interp(x, offsets[own][order], times[own][order])
        difference = 1e3 * np.nanmedian(np.abs(ours - theirs))
        rows.append({**two_layers(offsets[own], times[own]), "difference": difference})
        axes.plot(source + x, 1e3 * theirs, color=colour, label=f"source at {source:g} m")
        axes.plot(source + x, 1e3 * ours, "o", color=colour, ms=4)
    axes.set(xlabel="Geophone position (m)", ylabel="First-break time (ms)")
    figure.legend(loc="outside right upper")
    return Table.of_rows(rows), figure


def score(breaks, fit, path):
    """How far the automatic picks of a line are from its author's, and the section from those."""
    theirs = read(path)
    gaps = sum(np.abs(theirs[name][:, None] - breaks[name]) for name in ("sx", "gx"))
    errors = 1e3 * np.abs(breaks["time"][gaps.argmin(axis=1)] - theirs["time"])
    errors = errors[gaps.min(axis=1) < 0.5]
    far = 10 if breaks.notes["mode"] == "sh" else 5
    return Table.of({
        "difference": np.nanmedian(errors), "far": 100 * np.mean(~(errors < far)),
        "misfit": 1e3 * np.sqrt(np.mean(fit["residual"] ** 2)), "layers": fit["layer"].max(),
    })  # fmt: skip
