"""Which layer of a known overburden the target's wave is incident in."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.layers import Layers
from critangle.picking.pick import Target

T0_TOLERANCE = 1.12  # a factor: a t0 read 10% low is 1/0.9 from the truth
_LEAST_CONTRAST = 0.01  # of ln velocity, so that among even layers the nearest interface is named
_DEPTH_TOLERANCE = 1.02  # a factor, within which a given depth is that of an interface


def leg_velocities(layers: Layers, mode: str) -> tuple[Array, Array]:
    """Vertical velocity (m/s) in each layer on the way down and on the way up."""
    down, up = (layers.vp if leg == "p" else layers.vs for leg in mode)
    return down, up


def vertical_times(layers: Layers, target: Target) -> Array:
    """Zero-offset time (s) of the target's mode off the base of each layer but the half-space.

    Infinite where a shear leg would cross a fluid.
    """
    tops, bases = layers.tops[:-1].copy(), layers.tops[1:]
    tops[:1] = -np.inf  # without a free surface the top layer extends upward
    ends = (target.acquisition.zs, target.acquisition.zr)
    total = np.zeros(len(bases))
    for velocity, depth in zip(leg_velocities(layers, target.mode), ends, strict=True):
        path = np.maximum(bases - np.maximum(tops, depth), 0)
        with np.errstate(divide="ignore"):
            total += np.cumsum(np.divide(path, velocity[:-1], np.zeros(len(path)), where=path > 0))
    return total


def incident_layer(target: Target) -> int:
    """Row of `target.overburden` just above the reflector; 0 with no overburden.

    An event reflects at the strong contrast near its t0, if the table has an interface there. Any
    other reflects inside the row in which its t0 falls. A known depth takes the place of t0.
    """
    return locate(target)[0]


def locate(target: Target) -> tuple[int, bool]:
    """The incident layer's row, and whether the reflector is that row's own base."""
    layers = target.overburden
    if layers is None or len(layers) == 1:
        return 0, False
    if target.depth is not None:
        distance = np.abs(np.log(layers.tops[1:] / target.depth))
        if distance.min() <= np.log(_DEPTH_TOLERANCE):
            return int(np.argmin(distance)), True
        return int(np.searchsorted(layers.tops[1:], target.depth)), False
    if target.event is None:
        raise InputError("layers= needs t0= and v=, or depth=, to say which interface is meant")
    times, speeds = vertical_times(layers, target), leg_velocities(layers, target.mode)[0]
    row = named_among(times, np.diff(np.log(speeds + 1e-30)), target.event.t0)
    return (int(np.searchsorted(times, target.event.t0)), False) if row is None else (row, True)


def named_among(
    times: Array, contrasts: Array, t0: Array | float, slack: float = 0.0
) -> int | None:
    """Which interface a rough `t0` names: the strong contrast near it, if any is near enough.

    `times` are the interfaces' zero-offset times, `contrasts` their rises of ln velocity, and
    `slack` widens the tolerance; all times are in s. A fall of velocity counts half.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = np.abs(np.log(times / t0)) / np.log(T0_TOLERANCE + slack / np.asarray(t0))
    strengths = np.maximum(contrasts, -contrasts / 2) + _LEAST_CONTRAST
    scores = np.where(distances <= 1, strengths * np.exp(-2 * distances**2), 0)
    return int(np.argmax(scores)) if scores.any() else None
