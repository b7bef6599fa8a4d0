"""The evidence behind a layer fit."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.inversion.layerfit.result import Comparison, LayerFit
from critangle.inversion.layerfit.tuning import RESOLVED
from critangle.inversion.siteclass import site_in_words
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio
from critangle.plotting import style
from critangle.plotting.dispersion import draw_image
from critangle.processing.dispimage import DispersionImage, dispersion_image
from critangle.processing.signal import running_mean

_MOST_RECORDS = 3
_PROFILES = {
    "vp": "Vp (m/s)",
    "vs": "Vs (m/s)",
    "rho": "Density (kg/m³)",
    "poisson": "Poisson's ratio",
}


def draw_layerfit(fit: LayerFit, truth: Layers | None = None) -> Figure:
    """Data, model and residual of the first records, their dispersion, and the depth profiles."""
    shown, images = fit.comparisons[:_MOST_RECORDS], _dispersion(fit)
    count = len(shown) + bool(images)
    warnings = "\n".join(textwrap.fill(f"Warning: {text}", 130) for text in fit.warnings)
    height = 3.0 * count + 3.6 + 0.16 * len(warnings.splitlines())  # inches
    figure = Figure(figsize=(9, height), layout="constrained")
    *rows, last = figure.subfigures(count + 1, squeeze=False)[:, 0]
    for row, comparison in zip(rows, shown, strict=False):
        _draw_record(row.subplots(1, 3, sharey=True), comparison)
    if images:
        pair = rows[-1].subplots(1, 2, sharey=True)
        for axes, image, title in zip(pair, images, ("Observed", "Modelled"), strict=True):
            draw_image(axes, image, images[0])
            axes.set_title(f"{title} dispersion")
            axes.label_outer()
        if curve := fit.measured_curve:
            modelled, reach = fit.dispersion(), 2 * curve.relative_sd * curve.velocities
            look: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1}
            pair[1].plot(modelled["frequency"], modelled["velocity"], label="Layers' mode", **look)
            pair[1].errorbar(
                curve.frequencies, curve.velocities, reach, fmt="s", ms=3, label="curve=", **look
            )
            pair[1].set(
                xlim=(0, None),
                ylim=(None, max(pair[1].get_ylim()[1], 1.1 * curve.velocities.max())),
            )
        pair[1].legend(loc="upper right", fontsize="small")
    panels = last.subplots(1, len(_PROFILES), sharey=True)
    deepest = max(layers.tops[-1] for layers in (fit.layers, fit.start, fit.rival) if layers)
    bottom = max(1.3 * deepest, min(1.1 * fit.table["depth_vs"][0], 4 * deepest))
    for axes, (name, label) in zip(panels, _PROFILES.items(), strict=True):
        _draw_band(axes, fit, name, bottom)
        for layers, words, look in (
            (fit.layers, "Fit", {"color": style.BLUE}),
            (fit.start, "Start", {"color": style.GREY, "linestyle": ":"}),
            (fit.rival, "Fits about as well", {"color": style.ORANGE, "linewidth": 1}),
            (truth, "Truth", {"color": style.VERMILION, "linestyle": "--", "linewidth": 1}),
        ):
            if layers is not None:
                depths = np.repeat(np.r_[layers.tops, bottom], 2)[1:-1]
                axes.plot(np.repeat(_values(layers, name), 2), depths, label=words, **look)
        if (depth := _resolved_depth(fit, name)) < bottom:
            axes.axhspan(
                depth, bottom, color=style.GREY, alpha=0.15, linewidth=0, label="Unresolved"
            )
        axes.set(xlabel=label, ylim=(bottom, 0))
    panels[0].set_ylabel("Depth (m)")
    last.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    strong = float(fit.table.notes["misfit_strong"])
    verdict = (
        f"{fit.verdict.capitalize()} fit: it misses {min(strong, 1):.1%} of the strong arrivals "
        f"and {min(fit.misfit, 1):.1%} of all"
    )
    verdict = verdict if np.isfinite(fit.misfit) else "No signal above the noise"
    site = textwrap.fill(site_in_words(fit.table), 100)
    figure.suptitle(f"{verdict}\n{site}", fontsize="medium")
    if warnings:
        figure.supxlabel(
            style.literal(warnings), x=0.01, ha="left", color=style.VERMILION, fontsize="small"
        )
    return figure


def draw_line(table: Table) -> Figure:
    """The Vs of each shot's layers under the middle of its spread, pale where unresolved."""
    figure, axes = style.new_figure(size=(9, 4))
    axes.set(xlabel="Position (m)", ylabel="Depth (m)")
    table = table.select(np.isfinite(table["vs"]))
    if not len(table):
        axes.set_title("No shot was fitted")
        return figure
    places = table["position"]
    if len(np.unique(places)) < len(np.unique(table["gather"])) or not np.isfinite(places).all():
        places = table["gather"]
        axes.set_xlabel("Gather")
    width = 0.9 * min(np.diff(np.unique(places)), default=1.0)
    bottom = max(1.3 * np.nanmax(table["depth"]), 1.15 * table["depth_vs"].max())
    colours = ScalarMappable(Normalize(table["vs"].min(), table["vs"].max()), "viridis")
    tops = np.where(table["layer"] == 1, 0, np.roll(table["depth"], 1))
    heights = np.nan_to_num(table["depth"], nan=bottom) - tops
    shades = colours.to_rgba(table["vs"])
    shades[table["vs_sd"] > RESOLVED * table["vs"], 3] = 0.3
    axes.bar(places, heights, width, tops, color=shades)
    first = table["layer"] == 1
    resolved = table["depth_vs"][first]
    axes.bar(places[first], bottom - resolved, width, resolved, color="white", alpha=0.7)
    axes.set(ylim=(bottom, 0), title="Pale where Vs is unresolved")
    figure.colorbar(colours, ax=axes, label="Vs (m/s)")
    return figure


def _dispersion(fit: LayerFit) -> list[DispersionImage]:
    """The images of the first record and of its model; none if it has too few traces."""
    first = fit.comparisons[0]
    band = float(fit.table.notes["fmin"]), float(fit.table.notes["fmax"])
    speeds = fit.layers.slowest  # under a soil, rock's would squeeze the curve against the axis
    velocities = 0.6 * speeds.min(), min(1.6 * speeds.max(), 5 * speeds.min())
    try:
        return [dispersion_image([each], velocities, band) for each in (first.data, first.model)]
    except InputError:
        return []


def _resolved_depth(fit: LayerFit, name: str) -> float:
    columns = {"vp": ["depth_vp"], "vs": ["depth_vs"], "poisson": ["depth_vp", "depth_vs"]}
    return min((fit.table[column][0] for column in columns.get(name, ())), default=np.inf)


def _values(layers: Layers, name: str) -> Array:
    return poisson_ratio(layers.vp, layers.vs) if name == "poisson" else getattr(layers, name)


def _draw_record(panels: list[Axes], comparison: Comparison) -> None:
    """All three under the gain that evens the data, so that weak arrivals show."""
    data, model = comparison.data, comparison.model
    power = running_mean(data.data**2, data.nt // 16)
    gain = 1 / np.sqrt(power + 3e-3 * power.mean(axis=1, keepdims=True) + 1e-300)
    titles = (f"Data, {comparison.acquisition.comp}", "Model", "Residual")
    samples = (data.data, model.data, data.data - model.data)
    for axes, title, values in zip(panels, titles, samples, strict=True):
        style.draw_gather(axes, data.with_data(gain * values), balance=False, clip=2.5)
        axes.set_title(title)
        axes.label_outer()


def _draw_band(axes: Axes, fit: LayerFit, name: str, bottom: float) -> None:
    """Two standard deviations of each layer's value, and of the depth of each interface."""
    values, reach = fit.table[name], 2 * fit.table[f"{name}_sd"]
    edges = np.r_[fit.layers.tops, bottom]
    look: dict[str, Any] = {"color": style.SKY, "alpha": 0.45, "linewidth": 0}
    sides = np.repeat(values - reach, 2), np.repeat(values + reach, 2)
    axes.fill_betweenx(np.repeat(edges, 2)[1:-1], *sides, label="± 2 sd", **look)
    for row, depth_sd in enumerate(fit.table["depth_sd"][:-1]):
        depths = edges[row + 1] + 2 * depth_sd * np.array([-1, 1])
        axes.fill_betweenx(depths, *values[row : row + 2], **look)
