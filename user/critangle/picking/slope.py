"""The pick of Landrø and Tsvankin (2007): the offset at which the RMS amplitude rises fastest."""

from dataclasses import replace
from math import nan

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking import attribute
from critangle.picking.attribute import Curve
from critangle.picking.pick import Pick, Target
from critangle.processing.eventrms import eventrms

LABEL = "RMS amplitude"
_RISE = 1.3  # of the highest amplitude after the pick over the lowest before it
_EDGE = 2  # traces
# Shares of the greatest slope, under which it must be somewhere before and somewhere after.
_BEFORE, _AFTER = 0.7, 0.35


def pick_slope(gather: Gather, target: Target, window: float = 0.05) -> Pick:
    """Track the event, take its RMS in `window` seconds and pick the steepest rise."""
    window = min(window, gather.nt * gather.dt)
    found = eventrms(gather, attribute.event_of(target), window)
    tracked = replace(target, event=found.track.event)
    pick = pick_slope_curve(gather.offsets, found.rms, tracked, gather.azimuth)
    return attribute.on_gather(pick, gather, found.track, LABEL, found.rms)


def pick_slope_curve(offsets: Array, rms: Array, target: Target, azimuth: float = nan) -> Pick:
    """The steepest rise of RMS amplitude against offset (m); a split spread is folded."""
    curve = Curve.of(offsets, rms, _steady)
    if curve is None:
        return attribute.too_few_traces()
    # At the two ends a parabola's slope is at its least certain.
    noise = curve.slopes[1:].std(axis=0)
    picked = _steepest(curve, curve.slopes - 2 * np.maximum(noise - np.median(noise), 0))
    at, level, slope = picked[0], curve.levels[0], curve.slopes[0]
    low, high = level[: at + 1].min(), level[at:].max()
    rises = high > _RISE * low and high - low > 6 * np.median(curve.levels[1:].std(axis=0))
    rises &= high > np.median(level[: at + 1])  # or it is a ripple on a falling curve
    eases = (slope + noise)[at:].min() < _AFTER * slope[at]
    starts = (slope + noise)[: at + 1].min() < _BEFORE * slope[at]
    if not (rises and eases and starts):
        return attribute.no_pick(curve, target, azimuth, rises and not eases, LABEL)
    return attribute.pick_at(float(curve.nodes[at]), curve.offset_sd(picked), target, azimuth)


def _steepest(curve: Curve, slopes: Array) -> Array:
    """Within the greatest climb, as a ripple or the traces that a filter dims may be steeper."""
    first = int(np.searchsorted(curve.nodes, np.unique(curve.distances)[_EDGE]))
    level = curve.levels[0, first:]
    top = int(np.argmax(level - np.minimum.accumulate(level)))
    foot = first + int(np.argmin(level[: top + 1]))
    return foot + np.argmax(slopes[..., foot : first + top + 1], axis=-1)


def _steady(curve: Curve) -> bool:
    at = _steepest(curve, curve.slopes[0])
    return bool(curve.slopes[1:, at].std() < 0.04 * curve.slopes[0, at])
