"""The evidence for a change between two surveys."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from critangle.picking.critlapse import Lapse
from critangle.plotting import style

_CLIP = 3.0  # of a trace's RMS near the reflection
_AROUND = 6  # periods on either side of the reflection
_PERCENTILE = 99.5  # of the fitted difference's samples, which are not clipped
_LEAST_CLIP = 0.3  # of that RMS, so that a difference which is only noise looks weak


def draw_lapse(lapse: Lapse) -> Figure:
    """The first pair of gathers along their reflection: each, their difference, and its fit."""
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    if lapse.shown is None:
        figure.suptitle("No pair of gathers could be fitted")
        return figure
    pick, later = lapse.shown
    earlier = pick.evidence or later
    period, level = pick.extra["period"], None
    panels = {
        "Base": (earlier, earlier.gather.data),
        "Monitor": (later, later.gather.data),
        "Monitor less the unchanged target": (later, later.residual),
        "The change, as fitted": (later, later.model),
    }
    for axes, (name, (evidence, traces)) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        gather, window = evidence.gather, np.asarray(evidence.window)
        centres = next(iter(evidence.arrivals.values()), 0 * gather.offsets + gather.times.mean())
        lags = gather.times - centres[:, None]
        near = (np.abs(lags) < _AROUND * period) * window
        rms = np.sqrt(np.average(gather.data**2, 1, near + 1e-30, keepdims=True)) + 1e-30
        if traces is later.residual:
            level = max(np.percentile(np.abs(later.model * near / rms), _PERCENTILE), _LEAST_CLIP)
        offsets = np.broadcast_to(gather.offsets[:, None], lags.shape)
        clip = level or _CLIP
        axes.pcolormesh(
            offsets, lags, traces * window / rms, cmap="gray_r", vmin=-clip, vmax=clip,
            shading="gouraud", rasterized=True,
        )  # fmt: skip
        if pick.found:
            axes.axvline(np.copysign(pick.offset, offsets.mean()), color=style.BLUE, ls="--", lw=1)
        axes.set(xlabel="Offset (m)", ylim=(_AROUND * period, -_AROUND * period))
        axes.set_title(name + (f" (× {_CLIP / level:.1f})" if level else ""), fontsize=9)
    figure.axes[0].set_ylabel("Time after the reflection (s)")
    title = f"No change was measured: {pick.message}"
    if pick.found:
        change, sd = (100 * pick.extra[name] for name in ("change", "change_sd"))
        title = f"v2 {pick.v2:.0f} m/s changes by {change:+.2f} ± {sd:.2f}%; the dashed line marks "
        title += "the critical offset" + (f". Warning: {pick.message}" if pick.warning else "")
    figure.suptitle("\n".join(textwrap.wrap(style.literal(title), 140)), fontsize=11)
    return style.in_fitting_units(figure)
