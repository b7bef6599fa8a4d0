"""Interfaces to start from: all arrive at the tracked times, each with its own critical angle."""

import math
from collections.abc import Iterator

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.picking.waveform.interface import Interface, Unknown

_ANGLE_STEP = 8.0  # degrees between starts; the phase of the reflection turns more slowly
# Vp/Vs above and below: rock, sand on shale, soil on rock, the water table, and clay.
_RATIOS = ((1.8, 1.8), (1.65, 2.5), (2.8, 2.0), (2.2, 4.5), (5.0, 5.0))
_SHEAR_RATIOS = (1.55, 2.05, 2.4, 3.5)  # S waves feel the ratio above far more


def starts(
    interface: Interface, offsets: Array, times: Array, event: Event, period: float
) -> tuple[list[Array], float]:
    """Vectors of unknowns, and the time (s) at which the source's pulse peaks."""
    found: list[Array] = []
    delays = []
    for above, below in _ratio_pairs(interface):
        if not found or interface.legs_differ:
            x, delay = _from_times(interface, offsets, times, event, period, above)
            delays.append(delay)
        x[[Unknown.RATIO1, Unknown.RATIO2]] = np.log([above, below])
        x[Unknown.DENSITY] = interface.usual_density
        for contrast in _contrasts(interface, x, np.abs(offsets).max()):
            x[Unknown.CONTRAST] = contrast
            found.append(interface.bounded(x))
    return found, float(np.median(delays))


def _from_times(
    interface: Interface, offsets: Array, times: Array, event: Event, period: float, ratio: float
) -> tuple[Array, float]:
    """The height and v1 whose rays arrive at the tracked times, for a Vp/Vs; and the delay (s)."""
    x = np.zeros(len(Unknown))
    x[[Unknown.RATIO1, Unknown.RATIO2]] = math.log(ratio)
    down = {"ps": math.sqrt(ratio), "sp": 1 / math.sqrt(ratio)}.get(interface.target.mode, 1.0)
    height = event.t0 * event.v / (down + 1 / down)
    x[Unknown.HEIGHT] = math.log(max(height - interface.floor, 0.2 * height))
    x[Unknown.V1] = math.log(event.v * down)
    x, delay = interface.bounded(x), event.delay
    free = interface.free(Unknown.HEIGHT, Unknown.V1)
    for _ in range(8):
        now = interface.path(x).at_offset(offsets).time
        moved = (interface.path(x + step) for step in 1e-4 * np.eye(len(x))[free])
        slopes = [(path.at_offset(offsets).time - now) / 1e-4 for path in moved]
        miss = times - delay - now
        weight = 1 / np.hypot(1, (miss - np.median(miss)) / max(period / 2, np.abs(miss).mean()))
        system = np.column_stack([*slopes, np.ones(len(now))]) * weight[:, None]
        anchor = 0.05 * math.sqrt(len(now)) * np.eye(len(free) + 1)[-1]
        wanted = np.r_[miss * weight, anchor[-1] * (event.delay - delay)]
        *step, later = np.linalg.lstsq(np.vstack([system, anchor]), wanted)[0]
        x[free] += np.clip(step, -0.5, 0.5)
        delay += later
        if np.abs([*step, later / times.max()]).max() < 1e-4:
            break
    return x, delay


def _ratio_pairs(interface: Interface) -> list[tuple[float, float]]:
    """Starts for Vp/Vs above and below."""
    if Unknown.RATIO2 in interface.known:
        return [_RATIOS[0]]
    if Unknown.RATIO1 in interface.known:
        above = math.exp(interface.known[Unknown.RATIO1])
        return [(above, 1.8), (above, 4.5)]
    if interface.target.mode == "pp":
        return list(_RATIOS)
    return [*_RATIOS, *((above, 1.9) for above in _SHEAR_RATIOS)]


def _contrasts(interface: Interface, x: Array, farthest: float) -> Iterator[float]:
    """Starts for ln v2/v1: critical angles all along the spread, one past it, and none."""
    ray = interface.path(x).at_offset(farthest)
    widest = math.degrees(math.asin(min(float(ray.slowness) * math.exp(x[Unknown.V1]), 1.0)))
    count = max(math.ceil(widest / _ANGLE_STEP), 5)
    inside = widest * (np.arange(count) + 0.7) / count
    for angle in (*inside[inside > 2.5], min(1.4 * widest, (widest + 90) / 2)):
        yield -math.log(math.sin(math.radians(angle)))
    yield math.log(0.8)
