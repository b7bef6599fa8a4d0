"""The pick of Zuniga et al. (2023): the trace that Ricker spectra fit worst."""

from dataclasses import replace
from math import nan

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking import attribute
from critangle.picking.attribute import SmoothedCurve
from critangle.picking.pick import Pick, Target
from critangle.processing.specrecomp import Recomposition, first_peak, recompose
from critangle.processing.tracking import track_event

LABEL = "recomposition residual"
_NOISE = 0.02  # the most noise left on the smoothed curve, as a share of its range
# A curve is still climbing if it peaks past this share of the spread, at so many times its least.
_LATE_PEAK, _CLIMB = 0.9, 1.5


def pick_residual(gather: Gather, target: Target, settings: Recomposition | None = None) -> Pick:
    """Track the event, recompose its spectrum on every trace and pick the residual's peak."""
    track = track_event(gather, attribute.event_of(target))
    residual = recompose(gather, track, None, settings or Recomposition(), False)["residual"]
    tracked = replace(target, event=track.event)
    pick = pick_residual_curve(gather.offsets, residual, tracked, gather.azimuth)
    return attribute.on_gather(pick, gather, track, LABEL, residual)


def pick_residual_curve(
    offsets: Array, residual: Array, target: Target, azimuth: float = nan
) -> Pick:
    """The largest residual before its first steep fall; a split spread is folded."""
    curve = SmoothedCurve.of(offsets, residual, _is_smooth_enough)
    if curve is None:
        return attribute.too_few_traces()
    level = curve.levels[0]
    peak = first_peak(level, float(np.median(curve.levels[1:].std(axis=0))))
    # A peak under the usual level before it is a ripple on a falling curve.
    if peak is None or level[peak[0]] < np.median(level[: peak[0]]):
        climbing = level.argmax() > _LATE_PEAK * len(level) and level[-1] > _CLIMB * level.min()
        return attribute.no_pick(curve, target, azimuth, bool(climbing), LABEL)
    at, fallen = peak
    first = int(level[: at + 1].argmin())
    picked = first + curve.levels[:, first : fallen + 1].argmax(axis=1)
    return attribute.pick_at(float(curve.nodes[at]), curve.offset_sd(picked), target, azimuth)


def _is_smooth_enough(curve: SmoothedCurve) -> bool:
    """Whether little enough noise is left."""
    return bool(np.median(curve.levels[1:].std(axis=0)) < _NOISE * np.ptp(curve.levels[0]))
