"""The ground that a waveform fit found: its profile, and its critical slownesses in τ-p."""

import numpy as np
from matplotlib.axes import Axes

from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.plotting import style
from critangle.processing.signal import sample_at, tukey

_SLOWNESSES = 200
_PAST_CRITICAL = 1.25  # of the top layer's slowness, to which the panel reaches
_UNDER_DEEPEST = 1.5  # of the deepest interface's vertical time, to which the panel reaches


def draw_profile(axes: Axes, ground: Table, interfaces: Table, waves: tuple[str, ...]) -> None:
    """Those of `vp` and `vs` against depth, with two deviations, and the critical interfaces."""
    thickness = ground["thickness"].copy()
    thickness[-1] = thickness[-2:].max()
    edges = np.repeat(np.append(0, np.cumsum(thickness)), 2)[1:-1]
    for name, colour in zip(waves, (style.BLACK, style.GREY), strict=False):
        value, sd = (np.repeat(ground[column], 2) for column in (name, f"{name}_sd"))
        axes.fill_betweenx(edges, value - 2 * sd, value + 2 * sd, color=colour, alpha=0.25, lw=0)
        axes.plot(value, edges, color=colour, lw=1, label=name.capitalize())
    for row, colour in zip(range(len(interfaces)), style.COLOURS, strict=False):
        axes.axhline(interfaces["depth"][row], color=colour, ls="--", lw=1)
    axes.set(xlabel="Velocity (m/s)", ylabel="Depth (m)", ylim=(edges[-1], 0))
    axes.set_xlim(0, 1.2 * ground[waves[0]].max())
    axes.set_title("Profile ± 2 sd", fontsize=9)
    axes.legend(fontsize=8)
    axes.grid(alpha=0.3)


def draw_slant_stack(
    axes: Axes, gather: Gather, delay: float, ground: Table, interfaces: Table, wave: str
) -> None:
    """The record in τ-p, with each interface's τ(p) up to its critical slowness.

    Intercept times count from `delay` (s), when the pulse peaks. `wave` is "vp" or "vs".
    """
    speeds, thickness = np.where(ground[wave] > 0, ground[wave], ground["vp"]), ground["thickness"]
    slownesses = np.linspace(0, _PAST_CRITICAL / speeds[0], _SLOWNESSES)
    deepest = interfaces["t0"].max(initial=0) * _UNDER_DEEPEST or gather.times[-1] / 2
    intercepts = np.arange(-deepest / 10, deepest, gather.dt)
    distances = np.abs(gather.offsets)
    fade = tukey(distances - distances.max() / 2, 1.1 * distances.max(), 0.3)
    traces = gather.data * (fade / gather.data.std(axis=1))[:, None]
    times = delay + intercepts + (distances[:, None] * slownesses)[..., None]
    stack = sample_at(traces, (times - gather.start) / gather.dt).sum(axis=0)
    clip, extent = (
        np.percentile(np.abs(stack), 99),
        (0, 1e3 * slownesses[-1], deepest, intercepts[0]),
    )
    axes.imshow(stack.T, "gray_r", aspect="auto", vmin=-clip, vmax=clip, extent=extent)
    for row, colour in zip(range(len(interfaces)), style.COLOURS, strict=False):
        above = np.cumsum(thickness) - thickness / 2 < interfaces["depth"][row]
        above[-1] = False
        p = np.linspace(0, 1 / interfaces["v2"][row], _SLOWNESSES)
        tau = 2 * np.sqrt(np.maximum(speeds[above] ** -2 - p[:, None] ** 2, 0)) @ thickness[above]
        tau += interfaces["t0"][row] - tau[0]  # sensors under the surface shorten every path
        axes.plot(1e3 * p, tau, color=colour, lw=1, ls=":")
        axes.plot(1e3 * p[-1], tau[-1], "o", color=colour, label=f"1 / {1 / p[-1]:.0f} m/s")
    axes.set(xlabel="Slowness (s/km)", ylabel="Intercept time (s)", ylim=extent[2:])
    axes.set_title("τ-p, with the critical slownesses", fontsize=9)
    if len(interfaces):
        axes.legend(fontsize=8, loc="lower right")
