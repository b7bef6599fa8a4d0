"""The velocity of the ground roll, which tells the top layer's Vp/Vs."""

import math

import numpy as np

from critangle.core.gather import Gather

_COHERENT = 0.25  # noise reaches about the root of one over the number of traces


def roll_velocity(gather: Gather, period: float, fastest: float) -> float:
    """Of the most coherent linear wave below `fastest`, m/s; NaN if there is none.

    The traces' phases are stacked over the event's band (Park, Miller and Xia 1998, SEG).
    """
    frequencies = np.linspace(0.6, 1.8, 25) / period
    spectra = gather.data @ np.exp(-2j * np.pi * np.outer(gather.times, frequencies))
    phases, distances = spectra / (np.abs(spectra) + 1e-300), np.abs(gather.offsets)
    count = int(np.clip(80 * np.ptp(distances) / (fastest * period), 200, 4000))
    slownesses = np.linspace(1, 10, count) / fastest
    delays = 2j * np.pi * np.outer(slownesses, distances)
    turn, step = np.exp(delays * frequencies[0]), np.exp(delays * (frequencies[1] - frequencies[0]))
    power = np.zeros(count)
    for phase in phases.T:
        power += np.abs(turn @ phase) / phases.size
        turn *= step
    best = int(np.argmax(power))
    clear = best > 0 and power[best] > max(_COHERENT, 2 / math.sqrt(len(distances)))
    return 1 / slownesses[best] if clear else math.nan


def ratio_for(vp: float, velocity: float, rayleigh: bool) -> float:
    """The Vp/Vs at which a Rayleigh wave, or else an S wave, has that velocity.

    With ξ = (c/Vs)², Rayleigh's equation is (2 - ξ)² = 4 sqrt(1 - ξ) sqrt(1 - c²/Vp²).
    """
    if not rayleigh:
        return vp / velocity
    root, low, high = math.sqrt(max(1 - (velocity / vp) ** 2, 0.0)), 0.4, 1.0
    for _ in range(20):
        xi = (low + high) / 2
        low, high = (xi, high) if (2 - xi) ** 2 < 4 * math.sqrt(1 - xi) * root else (low, xi)
    return vp * math.sqrt(xi) / velocity
