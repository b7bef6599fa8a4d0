"""The look that every figure shares."""

import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from critangle.core.arrays import Array
from critangle.core.gather import Gather

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
_SCREEN_DPI = 100
# For each unit: a smaller one, how many of those it holds, and the longest axis that takes it.
_SMALL_UNITS = {"(m)": ("(mm)", 1e3, 1.0), "(s)": ("(µs)", 1e6, 2e-3), "(ms)": ("(µs)", 1e3, 2e-3)}


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.5, 4.2), **options: Any
) -> tuple[Figure, Any]:
    """A figure (size in inches) and its axes, as `Figure.subplots` gives them."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for panel in figure.axes:
        panel.set_prop_cycle(color=COLOURS)
    return figure, axes


def literal(text: str) -> str:
    """A user's words, safe from Matplotlib's reading of $...$ as mathematics."""
    return text.replace("$", r"\$")


def _displayed(gather: Gather, balance: bool) -> Array:
    data = np.nan_to_num(gather.data, posinf=0, neginf=0)
    peak = np.abs(data).max(axis=1, keepdims=True)
    return data / np.where(peak > 0, peak, 1) if balance else data


def clip_level(gathers: Sequence[Gather], percentile: float, balance: bool = False) -> float:
    """The amplitude that this percentile of the samples stay under; never zero."""
    sizes = np.concatenate([np.abs(_displayed(gather, balance)).ravel() for gather in gathers])
    return float(np.percentile(sizes, percentile) or sizes.max() or 1.0)


def _frame(axes: Axes, gather: Gather) -> tuple[Array, Array]:
    """Label the axes, time downward. Returns the edges of the sorted traces and of the samples."""
    offsets = np.sort(gather.offsets)
    half = (np.ptp(offsets) or 1.0) / max(len(offsets) - 1, 1) / 2
    edges = np.r_[offsets[0] - half, (offsets[1:] + offsets[:-1]) / 2, offsets[-1] + half]
    times = gather.start + gather.dt * (np.arange(gather.nt + 1) - 0.5)
    axes.set(xlabel="Offset (m)", ylabel="Time (s)", xlim=edges[[0, -1]], ylim=times[[-1, 0]])
    return edges, times


def draw_gather(
    axes: Axes, gather: Gather, balance: bool = True, clip: float | None = None
) -> None:
    """Traces in grey at their true offsets, time downward; `balance` scales each to its peak."""
    data = _displayed(gather, balance)[np.argsort(gather.offsets, kind="stable")]
    clip = clip or clip_level([gather], 99.5, balance)
    edges, times = _frame(axes, gather)
    axes.pcolorfast(edges, times, data.T, cmap="gray_r", vmin=-clip, vmax=clip)
    axes.set_ylim(times[-1], times[0])


def draw_wiggles(
    axes: Axes, gather: Gather, balance: bool = True, clip: float | None = None
) -> None:
    """As `draw_gather`, with wiggles whose positive lobes are filled; 100 of them at most."""
    shown = gather.select(np.argsort(gather.offsets)[:: -(-len(gather.offsets) // 100)])
    clip = clip or clip_level([gather], 99.5, balance)
    spacing = np.median(np.diff(_frame(axes, shown)[0])) or 1.0
    swings = spacing * np.clip(_displayed(shown, balance) / clip, -1.5, 1.5)
    for offset, swing in zip(shown.offsets, swings, strict=True):
        axes.plot(offset + swing, shown.times, color=BLACK, linewidth=0.4)
        axes.fill_betweenx(shown.times, offset, offset + np.maximum(swing, 0), color=BLACK, lw=0)


def in_fitting_units(figure: Figure) -> Figure:
    """The figure with its axes in mm and µs, where they are as short as a laboratory's."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            label, reach = axis.get_label_text(), np.abs(axis.get_view_interval()).max()
            for unit, (small, factor, longest) in _SMALL_UNITS.items():
                if label.endswith(unit) and reach < longest:
                    axis.set_label_text(label.removesuffix(unit) + small)
                    axis.set_major_formatter(partial(_scaled_tick, factor))
    return figure


def _scaled_tick(factor: float, value: float, _: int) -> str:
    return f"{value * factor:g}"


def render(figure: Figure, form: str, dpi: int = 150) -> bytes:
    """The figure as png, pdf or svg, undated, so that the same figure gives the same bytes."""
    undated: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "critangle", "pdf.fonttype": 42}):
        figure.savefig(buffer, format=form, dpi=dpi, metadata=undated.get(form))
    return buffer.getvalue()


def save(figure: Figure, path: Path | str) -> None:
    """Write the figure in the format that the name ends in."""
    Path(path).write_bytes(render(figure, Path(path).suffix.lower()[1:]))


def for_notebook(figure: Figure) -> Figure:
    """Let Jupyter show the figure, which it otherwise does only once pyplot has been used."""
    vars(figure)["_repr_png_"] = partial(render, figure, "png", _SCREEN_DPI)
    return figure
