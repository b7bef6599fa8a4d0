"""The evidence behind an AVO fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from critangle.core.arrays import Array
from critangle.inversion.avo import AvoFit
from critangle.plotting import style
from critangle.processing.signal import running_mean


def draw_fit(fit: AvoFit) -> Figure:
    """The gather and its angles, R0 and A with two standard errors, and the strongest event."""
    figure, (shot, r0, a, event) = style.new_figure(1, 4, (12, 4.8), width_ratios=(5, 3, 3, 5))
    table, times = fit.table, fit.gather.times
    strength = np.sum(fit.used * fit.model**2, axis=1) / np.maximum(table["fold"], 1)
    row = int(np.argmax(strength))
    _draw_angles(shot, fit)
    _draw_band(r0, times, table["R0"], table["R0_sd"], "$R_0$")
    loud = running_mean(strength, round(float(table.notes["window"]) / fit.gather.dt / 2))
    shown = (loud > 0.01 * loud.max()) & (table["A_sd"] < np.maximum(1, np.abs(table["A"]) / 4))
    _draw_band(a, times, np.where(shown, table["A"], np.nan), table["A_sd"], "$A$, where resolved")
    for axes in (r0, a):
        axes.axhline(times[row], color=style.VERMILION, linewidth=0.8, linestyle=":")
        axes.set_ylim(shot.get_ylim())
        axes.tick_params(labelleft=False)
    _draw_event(event, fit, row)
    return figure


def _draw_angles(axes: Axes, fit: AvoFit) -> None:
    style.draw_gather(axes, fit.gather, balance=False)
    order = np.argsort(fit.gather.offsets)
    axes.set_title("Gather; shaded samples are not fitted", size=10)
    if min(fit.used.shape) < 2 or not fit.used.any():
        return
    grid = fit.gather.offsets[order], fit.gather.times
    axes.contourf(*grid, fit.used[:, order], [-1, 0.5], colors=style.ORANGE, alpha=0.25)
    lines = axes.contour(*grid, fit.angles[:, order], [15, 30, 45], colors=style.SKY, linewidths=1)
    axes.clabel(lines, fmt="%d°", fontsize=9, colors="white")


def _draw_band(axes: Axes, times: Array, value: Array, sd: Array, label: str) -> None:
    axes.fill_betweenx(times, value - 2 * sd, value + 2 * sd, color=style.SKY, alpha=0.6, lw=0)
    axes.plot(value, times, color=style.BLUE, linewidth=1)
    axes.axvline(0, color=style.GREY, linewidth=0.5)
    axes.set_xlabel(label)
    axes.set_title("± 2 standard errors", size=10)


def _draw_event(axes: Axes, fit: AvoFit, row: int) -> None:
    order = np.argsort(fit.angles[row])
    angles, used = fit.angles[row, order], fit.used[row, order]
    data = fit.gather.data[order, row]
    axes.plot(angles[used], data[used], "o", color=style.BLUE, markersize=4, label="fitted")
    if not used.all():
        axes.plot(angles[~used], data[~used], "x", color=style.GREY, markersize=4, label="left out")
    axes.plot(angles[used], fit.model[row, order][used], color=style.VERMILION, label="Shuey")
    at = {name: values[row] for name, values in fit.table.columns().items()}
    title = "At {time:.4g} s\n$R_0$ = {R0:.3g} ± {R0_sd:.2g}, $A$ = {A:.2f} ± {A_sd:.2f}"
    axes.set_title(title.format(**at) if used.any() else "Nothing could be fitted", size=10)
    axes.set(xlabel="Angle of incidence (°)", ylabel="Amplitude")
    axes.legend(fontsize=9)
