"""The evidence behind a layer fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from critangle.core.arrays import Array
from critangle.inversion.layerfit.result import Comparison, LayerFit
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio
from critangle.plotting import style
from critangle.processing.signal import running_mean

_MOST_RECORDS = 3
_PROFILES = {
    "vp": "Vp (m/s)",
    "vs": "Vs (m/s)",
    "rho": "Density (kg/m³)",
    "poisson": "Poisson's ratio",
}


def draw_layerfit(fit: LayerFit, truth: Layers | None = None) -> Figure:
    """Data, model and residual of the first records, over the depth profiles with their bands."""
    shown = fit.comparisons[:_MOST_RECORDS]
    figure = Figure(figsize=(9, 3.0 * len(shown) + 3.4), layout="constrained")
    *rows, last = figure.subfigures(len(shown) + 1, squeeze=False)[:, 0]
    for row, comparison in zip(rows, shown, strict=True):
        _draw_record(row.subplots(1, 3, sharey=True), comparison)
    panels = last.subplots(1, len(_PROFILES), sharey=True)
    bottom = 1.3 * max(layers.tops[-1] for layers in (fit.layers, fit.start))
    for axes, (name, label) in zip(panels, _PROFILES.items(), strict=True):
        _draw_band(axes, fit, name, bottom)
        for layers, words, look in (
            (fit.layers, "Fit", {"color": style.BLUE}),
            (fit.start, "Start", {"color": style.GREY, "linestyle": ":"}),
            (truth, "Truth", {"color": style.VERMILION, "linestyle": "--", "linewidth": 1}),
        ):
            if layers is not None:
                depths = np.repeat(np.r_[layers.tops, bottom], 2)[1:-1]
                axes.plot(np.repeat(_values(layers, name), 2), depths, label=words, **look)
        axes.set(xlabel=label, ylim=(bottom, 0))
    panels[0].set_ylabel("Depth (m)")
    last.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    verdict = f"{'Poor' if fit.poor else 'Good'} fit: {min(fit.misfit, 1):.1%} of the signal missed"
    figure.suptitle(verdict if np.isfinite(fit.misfit) else "No signal above the noise")
    return figure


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
