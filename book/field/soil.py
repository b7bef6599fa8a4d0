"""The Rayleigh curve of the layers fitted at Oysand, beside its authors' curve."""

import numpy as np
from disba import PhaseDispersion

from critangle import Table
from critangle.plotting import style


def compare(fit, theirs):
    """The worst difference (%) over the authors' whole range, and a figure of both curves."""
    wavelengths, velocities, low, high = np.loadtxt(theirs, skiprows=1).T
    model = (fit[name] / 1000 for name in ("thickness", "vp", "vs", "rho"))  # km, km/s and g/cm3
    ours = 1000 * PhaseDispersion(*model, dc=1e-4)(wavelengths / velocities).velocity
    figure, axes = style.new_figure(size=(5, 3.4))
    axes.fill_between(wavelengths, low, high, color=style.SKY, linewidth=0, label="The authors")
    axes.plot(wavelengths, ours, color=style.VERMILION, label="The fitted layers")
    axes.set(xlabel="Wavelength (m)", ylabel="Phase velocity (m/s)")
    axes.legend()
    return Table.of({"difference": 100 * np.abs(ours / velocities - 1).max()}), figure
