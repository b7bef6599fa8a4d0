"""The phase velocity of the fundamental surface wave in flat layers, by disba."""

import numpy as np

from critangle.core.arrays import Array
from critangle.media.layers import Layers

_SEARCH_STEP = 0.002  # of the slowest velocity; two modes that lie closer may be taken for none


def phase_velocities(layers: Layers, frequencies: Array, wave: str = "rayleigh") -> Array:
    """The fundamental mode's phase velocity (m/s) at each of the rising `frequencies` (Hz).

    The layers are taken as elastic and isotropic, and `wave` is "rayleigh" or "love". All are NaN
    if the mode is not found, as where the half-space is softer than the layers above it.
    """
    from disba import DispersionError, PhaseDispersion

    # disba expects velocities near 1, so lengths are in units of the slowest velocity times 1 s.
    unit = float(layers.slowest.min())
    model = layers.thickness / unit, layers.vp / unit, layers.vs / unit, layers.rho / layers.rho[0]
    try:
        curve = PhaseDispersion(*model, dc=_SEARCH_STEP)(1 / frequencies[::-1], wave=wave)
    except DispersionError:
        return np.full(len(frequencies), np.nan)
    return unit * curve.velocity[::-1]
