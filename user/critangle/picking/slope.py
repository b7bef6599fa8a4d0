"""The pick of Landrø and Tsvankin (2007): the offset at which the RMS amplitude rises fastest."""

from dataclasses import replace
from math import nan

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking import attribute
from critangle.picking.attribute import SmoothedCurve
from critangle.picking.pick import Pick, Target
from critangle.processing.eventrms import eventrms

LABEL = "RMS amplitude"
_RISE = 1.3  # least ratio of the highest amplitude after the pick to the lowest before it
_EDGE = 2  # nearest traces that are left out, because an F-K filter dims them
# The slope must have a true peak: it falls below these shares of it before and after the pick.
_BEFORE, _AFTER = 0.7, 0.35
_RISE_SD = 6  # deviations of the smoothed curve's noise that a rise must pass
_SLOPE_NOISE = 0.04  # the most noise left on the steepest slope, as a share of it


def pick_slope(gather: Gather, target: Target, window: float = 0.05) -> Pick:
    """Track the event, take its RMS in `window` seconds and pick the steepest rise."""
    window = min(window, gather.nt * gather.dt)
    found = eventrms(gather, attribute.event_of(target), window)
    tracked = replace(target, event=found.track.event)
    pick = pick_slope_curve(gather.offsets, found.rms, tracked, gather.azimuth)
    return attribute.on_gather(pick, gather, found.track, LABEL, found.rms)


def pick_slope_curve(offsets: Array, rms: Array, target: Target, azimuth: float = nan) -> Pick:
    """The steepest rise of RMS amplitude against offset (m); a split spread is folded."""
    curve = SmoothedCurve.of(offsets, rms, _is_smooth_enough)
    if curve is None:
        return attribute.too_few_traces()
    # Slopes at the ends of the spread are noisier, so they are lowered by their excess noise.
    noise = curve.slopes[1:].std(axis=0)
    picked = _steepest(curve, curve.slopes - 2 * np.maximum(noise - np.median(noise), 0))
    at, level, slope = picked[0], curve.levels[0], curve.slopes[0]
    low, high = level[: at + 1].min(), level[at:].max()
    rises = high > _RISE * low and high - low > _RISE_SD * np.median(curve.levels[1:].std(axis=0))
    rises &= high > np.median(level[: at + 1])  # or it is a ripple on a falling curve
    flattens_after = (slope + noise)[at:].min() < _AFTER * slope[at]
    flat_before = (slope + noise)[: at + 1].min() < _BEFORE * slope[at]
    if not (rises and flattens_after and flat_before):
        return attribute.no_pick(curve, target, azimuth, rises and not flattens_after, LABEL)
    return attribute.pick_at(float(curve.nodes[at]), curve.offset_sd(picked), target, azimuth)


def _steepest(curve: SmoothedCurve, slopes: Array) -> Array:
    """The node of the steepest slope within the curve's largest rise; a ripple may be steeper."""
    first = int(np.searchsorted(curve.nodes, np.unique(curve.distances)[_EDGE]))
    level = curve.levels[0, first:]
    top = int(np.argmax(level - np.minimum.accumulate(level)))
    foot = first + int(np.argmin(level[: top + 1]))
    return foot + np.argmax(slopes[..., foot : first + top + 1], axis=-1)


def _is_smooth_enough(curve: SmoothedCurve) -> bool:
    """Whether noise changes the steepest slope by little enough."""
    at = _steepest(curve, curve.slopes[0])
    return bool(curve.slopes[1:, at].std() < _SLOPE_NOISE * curve.slopes[0, at])
