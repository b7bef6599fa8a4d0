"""The last fit: every trace, the whole band, learnt weights and the terms that the data ask for."""

from dataclasses import replace

import numpy as np

from critangle.picking.waveform import noise, statics
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.groundroll import crosses_event, with_ground_roll
from critangle.picking.waveform.misfit import Arrival, Misfit, Resolution
from critangle.picking.waveform.selection import with_chosen_terms
from critangle.picking.waveform.state import Fit, Start, settled
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.traveltimes import travel_times
from critangle.processing.slownessfilter import SlownessFilter

_FULL = Resolution(1.8, 2e-3, 6e-4)
# A smooth overburden is not exact, and leaves few high frequencies.
_DEEP = Resolution(1.7, 2e-3, 3e-3)
_LONGEST_LEAD = 10  # periods by which the window follows the head wave ahead of the reflection
_DRIFT = 0.6  # periods by which the pulse may move in its wavelet before the windows are laid anew


def refine(
    ground: Ground, traces: TraceSet, start: Start, slowness_filter: SlownessFilter | None
) -> Fit:
    """The best fit near a start, in windows that hold its reflection and its head wave."""
    period, resolution = ground.setting.period, _DEEP if ground.setting.deep else _FULL
    for _ in range(3):
        times = travel_times(ground, start.x, traces)
        lead = np.nan_to_num(times.reflection - times.head).clip(0, _LONGEST_LEAD * period)
        arrival = Arrival(times.reflection + start.delay, start.delay, lead)
        misfit = Misfit(ground, traces, start.x, arrival, resolution, slowness_filter)
        trial = misfit.evaluate(start.x)
        if start.alignment:
            misfit, trial = statics.realigned(misfit, trial, start.alignment)
        fit = settled(Fit(misfit, trial, noise.likelihood(misfit, trial), start.terms))
        fit = with_chosen_terms(settled(_with_or_without_roll(fit)))
        start = fit.start_at(fit.trial)
        if abs(start.delay - arrival.delay) < _DRIFT * period or fit.quality.poor:
            break
    return fit


def _with_or_without_roll(fit: Fit) -> Fit:
    ground = fit.ground
    if ground.values(fit.x)["roll"] or not crosses_event(ground.setting, fit.misfit.traces.offsets):
        return fit
    rolling = fit.descended(with_ground_roll(ground, fit.x), 4, goal=fit.linearised.cost)
    return replace(fit, trial=rolling.trial) if fit.delta_chi2(rolling) < 0 else fit
