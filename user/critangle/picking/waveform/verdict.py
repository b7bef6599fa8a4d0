"""What a finished fit says: the angle with its error, or why there is none."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.pick import Evidence, Pick, Reason
from critangle.picking.waveform import noise
from critangle.picking.waveform.answers import answers, deviations, is_buried
from critangle.picking.waveform.interface import Unknown
from critangle.picking.waveform.misfit import Trial
from critangle.picking.waveform.refinement import Fit

_DECISIVE = 12.0  # in chi-square
_SIGNIFICANT = 5.0  # noise alone gives about 1
_HIGHEST_Q = 1000
_VAGUE = 0.15  # of the angle: a larger deviation makes it no measurement
_WIDE = 45.0  # degrees; nearer in, a slower layer looks like a faster one of other polarity


def verdict(fit: Fit, others: list[Trial], rough: Array) -> Pick:
    """`others` are the best fits in other valleys, and `rough` the unknowns from the search."""
    misfit, x, quality = fit.misfit, fit.trial.x, fit.quality
    extra = {"reach": misfit.farthest, "explained": quality.explained, "missed": quality.missed}
    extra["q"] = 1 / x[Unknown.LOSS] if x[Unknown.LOSS] > 1 / _HIGHEST_Q else math.nan
    if not quality.significance > _SIGNIFICANT:
        message = "no reflection near t0= and v= stands above the noise; check them on a plot"
        return Pick(Reason.NO_SIGNAL, message, extra=extra)

    angle, v1, v2, depth, offset = answers(misfit.interface, x)
    angle_sd, v1_sd, v2_sd, depth_sd, _ = deviations(fit, others, rough)
    reason, message = _doubt(fit)
    above = Pick(message=message, v1=v1, v1_sd=v1_sd, depth=depth, depth_sd=depth_sd, extra=extra)
    beyond = (fit.lag(other) for other in others if not misfit.reaches(other.x))
    settled = min(beyond, default=math.inf) > _DECISIVE and angle_sd < _VAGUE * angle
    if misfit.reaches(x) and settled:
        return replace(above, offset=offset, angle=angle, angle_sd=angle_sd, v2=v2, v2_sd=v2_sd)
    if not message:
        reason, message = _absence(fit)
    return replace(above, reason=reason, message=message)


def _doubt(fit: Fit) -> tuple[Reason, str]:
    """A warning about the fit, and the reason that it is if no angle comes of it."""
    if fit.quality.poor:
        return Reason.POOR_FIT, (
            f"one interface leaves {fit.quality.missed:.0%} of the event unexplained; see plot=, "
            "and check mode=, source=, free=, layers= and for dip"
        )
    if is_buried(fit):
        return Reason.NO_SIGNAL, "noise buries the event where it would turn critical; see plot="
    return Reason.FOUND, ""


def _absence(fit: Fit) -> tuple[Reason, str]:
    interface, x, farthest = fit.misfit.interface, fit.trial.x, fit.misfit.farthest
    widest = float(interface.path(x).at_offset(farthest).angle)
    if not np.isfinite(interface.critical(x).offset) and widest > _WIDE:
        return Reason.NO_CRITICAL_ANGLE, (
            f"no critical angle out to {widest:.0f} degrees: the ground below seems no faster"
        )
    return Reason.SHORT_SPREAD, (
        f"the offsets stop at {farthest:.4g} m ({widest:.0f} degrees), too short to show a "
        "critical angle, if there is one"
    )


def evidence(fit: Fit, found: bool) -> Evidence:
    misfit, trial = fit.misfit, fit.trial
    gather, interface, delay = misfit.gather, misfit.interface, misfit.delay(trial)

    def placed(windows: Array) -> Array:
        traces = np.zeros(gather.data.shape)
        rows, columns = np.nonzero(misfit.window)
        traces[rows, misfit.samples[rows, columns]] = windows[rows, columns]
        return traces

    arrivals = {"reflection": delay + interface.path(trial.x).at_offset(gather.offsets).time}
    if found:
        arrivals["head wave"] = delay + interface.head_times(trial.x, gather.offsets)
    # At the window's very edge nothing holds the filter's outer taps.
    model = noise.unweighted_model(misfit, trial).sum(axis=0) * np.minimum(3 * misfit.window, 1)
    return Evidence(gather, arrivals, model=placed(model), window=placed(misfit.window))
