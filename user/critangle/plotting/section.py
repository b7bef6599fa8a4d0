"""A fitted section: the ground, the picks with their fit, and the critical angles."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from critangle.core.table import Table
from critangle.plotting import style
from critangle.refraction.critsection import FittedSection
from critangle.refraction.misfit import Wave
from critangle.refraction.picks import group_medians

_MOST_SHOTS = 16
_DASHES = {"angle_pp": "-", "angle_ss": "--", "angle_sp": ":", "poisson": "-"}
_ROUND_VELOCITIES = LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7))
_OUTLINED = [withStroke(linewidth=2.5, foreground="white")]


def draw_section(section: FittedSection, title: str = "") -> Figure:
    """The ground for each wave, above the picks, the angles, and Poisson's ratio if it is known."""
    kinds, table = section.kinds, section.table
    both = np.isfinite(table["poisson"]).any()
    rows = [[kind] * 2 for kind in kinds] + [[f"picks {kinds[0]}", f"picks {kinds[-1]}"]]
    rows += [["angles", "poisson" if both else "angles"]]
    rows += [["profiles"] * 2] * (section.shear is not None)
    heights = [4.0] * len(kinds) + [2.6] * (len(rows) - len(kinds))
    warnings = "\n".join(textwrap.fill(f"Warning: {text}", 135) for text in section.messages)
    size = 9.5, sum(heights) + 0.16 * warnings.count("\n") + 0.5
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplot_mosaic(rows, height_ratios=heights)  # type: ignore[arg-type]
    for wave, kind in zip(section.fit.waves, kinds, strict=True):
        _draw_ground(panels[kind], section, wave, kind)
        _draw_times(panels[f"picks {kind}"], wave, kind.upper())
    _draw_along_line(panels["angles"], table, ["angle_pp", "angle_ss", "angle_sp"])
    panels["angles"].set(ylabel="Critical angle at base (°)")
    if both:
        _draw_along_line(panels["poisson"], table, ["poisson"])
        panels["poisson"].set(ylabel="Poisson's ratio")
    if section.shear is not None:
        _draw_profiles(panels["profiles"], section, section.shear)
    if title:
        figure.suptitle(style.literal(textwrap.fill(title, 80)), fontweight="bold")
    if warnings:
        figure.supxlabel(
            style.literal(warnings), x=0.01, ha="left", color=style.VERMILION, fontsize="small"
        )
    return figure


def _draw_times(axes: Axes, wave: Wave, name: str) -> None:
    picks = wave.picks
    late = wave.correction("trigger") + wave.delayed * wave.delay
    times, model = 1e3 * (picks.times - late), 1e3 * (wave.times - late)
    shots = np.argsort(group_medians(picks.sources, picks.shots), kind="stable")
    shown = shots[:: -(-len(shots) // _MOST_SHOTS)]
    for number, shot in enumerate(shown):
        own = picks.order[picks.shots[picks.order] == shot]
        colour = style.COLOURS[number % len(style.COLOURS)]
        good, doubtful = own[~picks.doubtful[own]], own[picks.doubtful[own]]
        axes.plot(picks.receivers[good], times[good], ".", color=colour, ms=4)
        axes.plot(picks.receivers[doubtful], times[doubtful], "x", color=colour, ms=3, mew=0.6)
        axes.plot(picks.receivers[own], model[own], color=colour, lw=0.8)
    some = f", {len(shown)} of {len(shots)} shots" * (len(shown) < len(shots))
    marks = "dots; × doubtful" if picks.doubtful.any() else "dots"
    title = f"{name} picks ({marks}) and fit{some}: {1e3 * wave.misfit:.2g} ms RMS"
    axes.set_title(title, fontsize="medium")
    axes.set(xlabel="Position (m)", ylabel="Time less trigger error (ms)")


def _draw_ground(axes: Axes, fitted: FittedSection, wave: Wave, kind: str) -> None:
    """Velocity in colour and contours, faded below the rays."""
    section, stations = wave.section, fitted.table["position"]
    along = np.linspace(stations.min(), max(stations.max(), stations.min() + 1e-3), 500)
    x, depth = np.meshgrid(along, np.linspace(0, fitted.zmax, 250))
    z, velocity = section.surface.at(x) - depth, section.velocity_at(x, depth)
    reach = np.interp(along, section.nodes, fitted.coverage.reach(section.nodes))
    seen = np.ma.masked_where(depth > reach, velocity)
    lowest, highest = seen.min() / 1.1, seen.max() * 1.1
    norm = LogNorm(lowest, highest)
    levels = [v for v in _ROUND_VELOCITIES.tick_values(lowest, highest) if lowest < v < highest]
    mesh = axes.pcolormesh(x, z, velocity, norm=norm, shading="gouraud", rasterized=True)
    bottom, faded = z[-1], z[0] - np.minimum(reach, fitted.zmax)
    axes.fill_between(along, bottom, faded, color="white", alpha=0.75, lw=0)
    axes.contour(x, z, seen, levels, colors="white", linewidths=0.5, alpha=0.7)
    # Only the bedrock has room for labels; the contours crowd at each interface.
    bedrock = np.ma.masked_where(depth < section.top_depth(-1, x) + fitted.zmax / 20, seen)
    if bedrock.count():
        labelled = axes.contour(x, z, bedrock, levels, linewidths=0)
        axes.clabel(labelled, fmt="%.0f", colors=style.BLACK, fontsize="x-small")
    _draw_layers(axes, fitted, kind)
    if kind == fitted.kinds[0]:
        _draw_named_depths(axes, fitted)
    sources = np.unique(wave.picks.sources)
    sources = sources[np.abs(sources - np.clip(sources, *along[[0, -1]])) <= 2 * wave.picks.spacing]
    axes.plot(sources, section.surface.at(sources), "*", color=style.VERMILION, ms=9, label="shot")
    bar = axes.figure.colorbar(mesh, ax=axes, label=f"V{kind} (m/s)", pad=0.01, fraction=0.04)
    bar.set_ticks(levels)
    bar.ax.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.set_title(f"{kind.upper()} velocity, faded below the rays", fontsize="medium", loc="left")
    axes.set(xlabel="Position (m)", ylabel="Elevation (m)")
    axes.set_ylim(bottom.min(), z.max() + 0.05 * np.ptp(z))
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, fontsize="small", frameon=False
    )


def _draw_layers(axes: Axes, fitted: FittedSection, kind: str) -> None:
    """The interfaces with their deviations, and each layer's median velocity."""
    table, above = fitted.table, np.zeros(1)
    for layer in range(1, fitted.fit.count + 1):
        rows = table.select(table["layer"] == layer)
        x, surface, depth = rows["position"], rows["elevation"], rows["depth"]
        shown = np.where(depth < fitted.zmax, surface - depth, np.nan)
        axes.plot(
            x, shown, color=style.BLACK, lw=1.2, label="interface" * (layer == 1 < fitted.fit.count)
        )
        for sign in (-1, 1):
            edge = np.minimum(shown + sign * rows["depth_sd"], surface)
            label = "± one deviation" * (sign == layer < fitted.fit.count)
            axes.plot(x, edge, ":", color=style.BLACK, lw=0.8, label=label)
        base = np.fmin(depth, fitted.zmax)
        # The labels are staggered, so that those of thin layers do not cover each other.
        place = len(x) * layer // (fitted.fit.count + 1)
        if base[place] > (top := (above + 0 * base)[place]):
            label = f"{np.median(rows[f'v{kind}']):.0f} m/s"
            label += " at the top" * (layer == fitted.fit.count)
            axes.text(
                x[place], surface[place] - min((top + base[place]) / 2, top + fitted.zmax / 8),
                label, ha="center", va="center",
                path_effects=_OUTLINED, zorder=5,
            )  # fmt: skip
        above = base


def _draw_named_depths(axes: Axes, fitted: FittedSection) -> None:
    """The user's contours and boreholes, and the bedrock of a section that fits about as well."""
    rows = fitted.table.select(fitted.table["layer"] == 1)
    named = {f"depth_{v:.0f}": f"{v:.0f} m/s" for v in fitted.contours}
    if fitted.rival:
        named["depth_other"] = f"bedrock of the other section ({fitted.rival.count} layers)"
    colours = style.VERMILION, style.PURPLE, style.ORANGE, style.SKY
    for number, (name, label) in enumerate(named.items()):
        z = np.where(rows[name] < fitted.zmax, rows["elevation"] - rows[name], np.nan)
        axes.plot(rows["position"], z, "--", color=colours[number % 4], lw=1.6, label=label)
    holes, surface = fitted.fit.misfit.prior.boreholes, fitted.fit.waves[0].section.surface
    if holes.depths.size:
        top = surface.at(holes.positions)
        axes.vlines(holes.positions, top - holes.depths, top, style.BLACK, path_effects=_OUTLINED)
        axes.plot(holes.positions, top - holes.depths, "D", color="white", mec=style.BLACK, ms=5,
                  label="borehole")  # fmt: skip


def _draw_along_line(axes: Axes, table: Table, names: list[str]) -> None:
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
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.25),
            ncols=3,
            fontsize="small",
            frameon=False,
        )
    axes.set(xlabel="Position (m)")


def _draw_profiles(axes: Axes, fitted: FittedSection, layers: Table) -> None:
    """The section's velocities in the middle of the line, beside the nearest of the `layers`."""
    middle = np.median(fitted.table["position"])
    own, layers = (_nearest_rows(each, middle) for each in (fitted.table, layers))
    bases = own["depth"], np.r_[np.cumsum(layers["thickness"][:-1]), np.nan]
    for table, base, source, dashes in zip(
        (own, layers), bases, ("section", "shear="), ("-", "--"), strict=True
    ):
        edges = np.r_[0, np.fmin(base, fitted.zmax)]
        for name, colour in (("vp", style.BLUE), ("vs", style.VERMILION)):
            if name in table:
                value, sd = (np.repeat(table.get(n), 2) for n in (name, f"{name}_sd"))
                depths = np.repeat(edges, 2)[1:-1]
                axes.plot(value, depths, dashes, color=colour, label=f"{name.title()}, {source}")
                axes.fill_betweenx(depths, value - sd, value + sd, color=colour, alpha=0.12, lw=0)
    axes.set_title(f"The two profiles at {own['position'][0]:g} m", fontsize="medium")
    axes.set(xlabel="Velocity (m/s)", ylabel="Depth (m)", ylim=(fitted.zmax, 0))
    axes.set_xlim(0, 1.5 * own["vp"].max())
    axes.legend(fontsize="small")


def _nearest_rows(table: Table, position: float) -> Table:
    places = np.nan_to_num(table.get("position"))
    return table.select(places == places[np.abs(places - position).argmin()])
