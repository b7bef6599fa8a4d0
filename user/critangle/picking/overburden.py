"""Which layer of a known overburden the target's wave is incident in."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.layers import Layers
from critangle.picking.pick import Target

T0_TOLERANCE = 1.12  # a factor: a t0 read 10% low is 1/0.9 from the truth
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

    An event whose t0 is within its tolerance of an interface of the table reflects there. Any other
    reflects inside the row in which its t0 falls. A known depth takes the place of t0.
    """
    return locate(target)[0]


def locate(target: Target) -> tuple[int, bool]:
    """The incident layer's row, and whether the reflector is that row's own base."""
    layers = target.overburden
    if layers is None or len(layers) == 1:
        return 0, False
    if target.depth is not None:
        levels, wanted, tolerance = layers.tops[1:], target.depth, _DEPTH_TOLERANCE
    elif target.event is not None:
        levels, wanted, tolerance = vertical_times(layers, target), target.event.t0, T0_TOLERANCE
    else:
        raise InputError("layers= needs t0= and v=, or depth=, to say which interface is meant")
    with np.errstate(divide="ignore"):
        distance = np.abs(np.log(levels / wanted))
    if distance.min() <= np.log(tolerance):
        return int(np.argmin(distance)), True
    return int(np.searchsorted(levels, wanted)), False
