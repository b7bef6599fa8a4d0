"""The Rayleigh curve of the layers fitted at Oysand, beside its authors' curve."""

import numpy as np
from disba import PhaseDispersion

from critangle import Table
from critangle.plotting import style


def compare(gather, fit, theirs):
    """The worst difference (%) over the authors' whole range, and a figure."""
    wavelengths, velocities, low, high = np.loadtxt(theirs, skiprows=1).T
    model = (fit[name] / 1000 for name in ("thickness", "vp", "vs", "rho"))  # km, km/s and g/cm3
    ours = 1000 * PhaseDispersion(*model, dc=1e-4)(wavelengths / velocities).velocity
    figure, (record, profile, curves) = style.new_figure(1, 3, (7.5, 2.6))
    style.draw_wiggles(record, gather)
    record.set_ylim(1, 0)
    _draw_profile(profile, fit)
    curves.fill_between(wavelengths, low, high, color=style.SKY, linewidth=0, label="the authors")
    curves.plot(wavelengths, ours, color=style.VERMILION, label="fitted layers")
    curves.set(xlabel="Wavelength (m)", ylabel="Phase velocity (m/s)")
    curves.legend(loc="lower right", fontsize="small")
    return Table.of({"difference": 100 * np.abs(ours / velocities - 1).max()}), figure


def _draw_profile(axes, fit):
    bottom = 1.4 * max(fit["depth"][-2], fit["depth_vs"][0])
    depths = np.repeat(np.r_[0, fit["depth"][:-1], bottom], 2)[1:-1]
    vs, sd = np.repeat(fit["vs"], 2), np.repeat(fit["vs_sd"], 2)
    axes.fill_betweenx(depths, vs - sd, vs + sd, color=style.SKY, alpha=0.5, lw=0)
    axes.plot(vs, depths)
    axes.axhspan(fit["depth_vs"][0], bottom, color=style.GREY, alpha=0.15, lw=0)
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(bottom, 0))
