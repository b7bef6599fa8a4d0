"""Kuster and Toksöz's velocity and Poisson's ratio against porosity."""

import numpy as np

from critangle import Table
from critangle.plotting import style

GRAINS = {"quartz": "Quartz sandstone", "han": "Han's sandstone", "calcite": "Limestone"}
LABELS = {"porosity": "Porosity (%)", "vp": "$V_P$ (km/s)", "poisson": "Poisson's ratio"}
SCALES = {"porosity": 100, "vp": 1e-3, "poisson": 1}
PANELS = [("porosity", "vp"), ("porosity", "poisson"), ("vp", "poisson")]
PROBE = 0.03  # the largest porosity at which the model holds for every aspect ratio


def trends(*rocks):
    """`rocks` are each kind of grain with water, then gas."""
    figure, grid = style.new_figure(3, 3, (7.5, 5.8))
    columns = {"aspect": np.unique(rocks[0]["aspect"])}
    for row, (name, title), wet, gas in zip(
        grid, GRAINS.items(), rocks[::2], rocks[1::2], strict=True
    ):
        for fluid, rock, line in (("wet", wet, "-"), ("gas", gas, "--")):
            curves = [rock.select(rock["aspect"] == aspect) for aspect in columns["aspect"]]
            ratios = np.array([np.interp([0, PROBE], c["porosity"], c["poisson"]) for c in curves])
            columns |= {name: ratios[:, 0], f"{name}_{fluid}": ratios[:, 1] - ratios[:, 0]}
            for curve, colour in zip(curves, style.COLOURS, strict=False):
                _draw(row, curve, color=colour, linestyle=line)
        row[1].set_title(title)
    valid = [line for line in grid[0, 0].lines if line.get_alpha() is None]
    names = [f"{fluid}, {aspect:g}" for fluid in ("water", "gas") for aspect in columns["aspect"]]
    order = np.arange(8).reshape(2, 4).T.ravel()
    figure.legend(
        [valid[i] for i in order], [names[i] for i in order], ncols=4, loc="outside lower center"
    )
    return Table.of(columns), figure


def _draw(row, curve, **look):
    shown = curve.select(curve["poisson"] > -0.02)
    for axes, (x, y) in zip(row, PANELS, strict=True):
        for part, alpha in ((shown, 0.3), (shown.select(shown["valid"] == 1), None)):
            axes.plot(SCALES[x] * part[x], SCALES[y] * part[y], alpha=alpha, **look)
        axes.set(xlabel=LABELS[x], ylabel=LABELS[y])
