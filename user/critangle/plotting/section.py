"""A fitted section: its velocities and rays, the picks with their fit, and the critical angles."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from critangle.core.table import Table
from critangle.plotting import style
from critangle.refraction.critsection import FittedSection
from critangle.refraction.misfit import Wave
from critangle.refraction.quantities import ray_counts
from critangle.refraction.rays import ray_path

_MOST_RAYS, _MOST_SHOTS = 400, 16
_DASHES = {"angle_pp": "-", "angle_ss": "--", "angle_sp": ":", "poisson": "-"}


def draw_section(section: FittedSection) -> Figure:
    """A column of panels for each wave, above the angles and Poisson's ratio."""
    count = len(section.kinds)
    figure, axes = style.new_figure(3, count, (3 + 6 * count, 10), sharex=True, squeeze=False)
    paths = [_ray_paths(wave) for wave in section.fit.waves]
    for column, (wave, kind) in enumerate(zip(section.fit.waves, section.kinds, strict=True)):
        _draw_times(axes[0, column], wave, kind.upper())
        _draw_ground(axes[1, column], wave, kind, paths[column], _bottom(wave, paths))
    _draw_profiles(axes[2, 0], section.table, ["angle_pp", "angle_ss", "angle_sp"])
    axes[2, 0].set(ylabel="Critical angle at the layer's base (°)")
    if count > 1:
        _draw_profiles(axes[2, 1], section.table, ["poisson"])
        axes[2, 1].set(ylabel="Poisson's ratio")
    if section.messages:
        lines = [textwrap.fill(f"Warning: {text}", 50 + 60 * count) for text in section.messages]
        figure.suptitle(style.literal("\n".join(lines)), color=style.VERMILION, fontsize="small")
    return figure


def _draw_times(axes: Axes, wave: Wave, name: str) -> None:
    picks = wave.picks
    triggers = wave.triggers[picks.shots]
    times, model = 1e3 * (picks.times - triggers), 1e3 * (wave.predict(picks) - triggers)
    shots = picks.shots[np.argsort(picks.sources, kind="stable")]
    shots = shots[np.sort(np.unique(shots, return_index=True)[1])]
    for number, shot in enumerate(shots[:: -(-len(shots) // _MOST_SHOTS)]):
        own = picks.order[picks.shots[picks.order] == shot]
        colour = style.COLOURS[number % len(style.COLOURS)]
        axes.plot(picks.receivers[own], times[own], ".", color=colour, ms=4)
        axes.plot(picks.receivers[own], model[own], color=colour, lw=0.8)
    misfit = 1e3 * np.sqrt(np.mean(wave.residuals**2))
    axes.set_title(f"{name} picks (dots) and fit (lines): RMS misfit {misfit:.2g} ms")
    axes.set(ylabel="Time less trigger error (ms)")


def _ray_paths(wave: Wave) -> list[np.ndarray]:
    shown = np.unique(np.linspace(0, len(wave.picks) - 1, _MOST_RAYS).astype(int))
    return [np.column_stack(ray_path(wave.section, wave.rays, pick)) for pick in shown]


def _bottom(wave: Wave, paths: list[list[np.ndarray]]) -> float:
    """The depth (m) below the surface down to which the section is drawn."""
    x, z = np.vstack([path for own in paths for path in own]).T
    deepest = max((wave.section.surface.at(x) - z).max(), wave.section.top_depths.max())
    return float(max(1.2 * deepest, 2 * wave.picks.spacing))


def _draw_ground(axes: Axes, wave: Wave, kind: str, paths: list[np.ndarray], bottom: float) -> None:
    """Velocity in colour, paler where no ray passes."""
    section = wave.section
    along = np.linspace(section.nodes[0], section.nodes[-1], 400)
    x, depth = np.meshgrid(along, np.linspace(0, bottom, 200))
    velocity = section.velocity_at(x, depth)
    layer = sum(depth >= section.top_depth(k, x) for k in range(section.count)) - 1
    unseen = ray_counts(wave)[layer, np.searchsorted(section.cell_edges[1:-1], x)] == 0
    mesh = axes.pcolormesh(
        x, section.surface.at(x) - depth, velocity, norm=LogNorm(), cmap="viridis",
        shading="nearest", rasterized=True,
    )  # fmt: skip
    pale = np.ma.masked_where(~unseen, 0 * depth)
    axes.pcolormesh(
        x, section.surface.at(x) - depth, pale, cmap="gray_r", alpha=0.55, rasterized=True
    )
    axes.add_collection(LineCollection(paths, colors="white", linewidths=0.3, alpha=0.5))
    for k in range(section.count):
        axes.plot(x[0], section.top_elevation(k, x[0]), color=style.BLACK, lw=1)
    sources = np.unique(wave.picks.sources)
    axes.plot(sources, section.surface.at(sources), "*", color=style.VERMILION, clip_on=False)
    bar = axes.figure.colorbar(mesh, ax=axes, label=f"V{kind} (m/s)", location="bottom", aspect=50)
    bar.ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5)), minor_formatter=NullFormatter())
    bar.ax.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(ylabel="Elevation (m)")


def _draw_profiles(axes: Axes, table: Table, names: list[str]) -> None:
    """Each layer's values along the line, in a band of one deviation."""
    for layer in np.unique(table["layer"]).astype(int):
        rows = table.select(table["layer"] == layer)
        colour = style.COLOURS[(layer - 1) % len(style.COLOURS)]
        for name in (name for name in names if np.isfinite(rows[name]).any()):
            x, value, sd = rows["position"], rows[name], rows[f"{name}_sd"]
            label = f"layer {layer} {name.partition('_')[2].upper()}".strip()
            axes.plot(x, value, _DASHES[name], color=colour, label=label)
            axes.fill_between(x, value - sd, value + sd, color=colour, alpha=0.15, lw=0)
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, fontsize="small")
    axes.set(xlabel="Position (m)")
