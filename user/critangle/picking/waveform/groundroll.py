"""The velocity of the ground roll, which tells the top layer's Vp/Vs."""

import math

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.setting import Setting

_CROSSED = 0.25  # of the traces
_FEWEST_PEAKS = 5
_DISPERSION = 0.15  # of its travel time, by which ground roll spreads either way
_COHERENT = 0.25  # noise reaches about the root of one over the number of traces


def roll_velocity(gather: Gather, event: Event, period: float, fastest: float) -> float:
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
    return 1 / slownesses[best] if clear else _velocity_of_peaks(gather, event, period, fastest)


def _velocity_of_peaks(gather: Gather, event: Event, period: float, fastest: float) -> float:
    """That of the traces' strongest arrival, where this follows one line from the source.

    It finds ground roll that statics have scrambled, or that leaves the record after a few traces.
    """
    travel = gather.times[np.abs(gather.data).argmax(axis=1)] - event.delay
    distances = np.abs(gather.offsets)
    slow = (travel > 2 * period) & (distances < fastest * travel)
    slow &= np.abs(event.delay + travel - event.times(gather.offsets)) > period
    if slow.sum() < _FEWEST_PEAKS:
        return math.nan
    velocity = float(np.median(distances[slow] / travel[slow]))
    apart = np.abs(travel - distances / velocity)[slow] - _DISPERSION * travel[slow]
    return (
        velocity if (apart < period / 2).sum() >= max(_FEWEST_PEAKS, 0.6 * slow.sum()) else math.nan
    )


def crosses_event(setting: Setting, offsets: Array) -> bool:
    """Whether ground roll runs through so many of the windows that it may be worth modelling."""
    travel = np.abs(offsets) / setting.roll_velocity
    behind = travel - np.hypot(setting.event.t0, offsets / setting.event.v)
    return bool(np.mean(np.abs(behind) < 3 * setting.period) > _CROSSED)


def clear_of_roll(offsets: Array, times: Array, velocity: float, period: float) -> Array:
    """From 0 where ground roll passes to 1 away from it, at `times` since the shot (s)."""
    roll = np.abs(offsets[:, None]) / velocity
    return np.clip((np.abs(times - roll) - _DISPERSION * roll) / period - 1, 0, 1)


def with_ground_roll(ground: Ground, x: Array) -> Array:
    """The same unknowns with ground roll modelled, at the velocity that it was seen to have."""
    setting, x = ground.setting, ground.vector(x, roll=1)
    if setting.target.mode[0] != "p":
        return x
    vp = float(ground.stack(x, sublayers=ground.sublayers(x) - {"skin"}).layers.vp[0])
    return ground.vector(x, ratio1=_vp_vs(vp, setting.roll_velocity, setting.acquisition.free))


def _vp_vs(vp: float, velocity: float, rayleigh: bool) -> float:
    """The Vp/Vs at which a Rayleigh wave, or else an S wave, has that velocity.

    With ξ = (c/Vs)², Rayleigh's equation is (2 - ξ)⁴ = 16 (1 - ξ) (1 - c²/Vp²), a quartic.
    """
    if not rayleigh:
        return vp / velocity
    factor = 16 * max(1 - (velocity / vp) ** 2, 0.5)
    roots = np.roots([1, -8, 24, factor - 32, 16 - factor])
    xi = roots[np.argmin(np.abs(roots - 0.85))].real
    return vp * math.sqrt(xi) / velocity
