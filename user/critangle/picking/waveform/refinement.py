"""The last fit: every trace, the whole band, learnt weights and the terms that the data ask for."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform import noise, statics
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.groundroll import crosses_event, with_ground_roll
from critangle.picking.waveform.misfit import Arrival, Misfit, Resolution
from critangle.picking.waveform.selection import with_chosen_terms
from critangle.picking.waveform.state import Fit, settled
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.traveltimes import travel_times
from critangle.picking.waveform.weights import Alignment
from critangle.processing.slownessfilter import SlownessFilter

_FULL = Resolution(1.8, 2e-3, 6e-4)
_DEEP = Resolution(
    1.7, 2e-3, 3e-3
)  # the smooth overburden is not exact, nor are high frequencies left
_LONGEST_LEAD = 10  # periods by which the window follows the head wave ahead of the reflection


def refine(
    ground: Ground, traces: TraceSet, x: Array, delay: float, terms: Iterable[str],
    alignment: Alignment | None, slowness_filter: SlownessFilter | None,
) -> Fit:  # fmt: skip
    """From unknowns `x` with those `terms`, whose pulse peaks at `delay` (s)."""
    for _ in range(3):  # again, if the pulse has drifted toward the end of its wavelet
        times = travel_times(ground, x, traces)
        lead = np.nan_to_num(times.reflection - times.head).clip(
            0, _LONGEST_LEAD * ground.setting.period
        )
        arrival = Arrival(times.reflection + delay, delay, lead)
        misfit = Misfit(
            ground, traces, x, arrival, _DEEP if ground.setting.deep else _FULL, slowness_filter
        )
        trial = misfit.evaluate(x)
        if alignment:
            misfit, trial = statics.realigned(misfit, trial, alignment)
        fit = settled(Fit(misfit, trial, noise.likelihood(misfit, trial), frozenset(terms)))
        fit = with_chosen_terms(settled(_with_or_without_roll(fit)))
        x, delay, terms = fit.x, fit.misfit.delay(fit.trial), fit.terms
        alignment = fit.alignment(fit.trial)
        if abs(delay - arrival.delay) < 0.6 * ground.setting.period or fit.quality.poor:
            break
    return fit


def _with_or_without_roll(fit: Fit) -> Fit:
    if (
        not crosses_event(fit.ground.setting, fit.misfit.traces.offsets)
        or fit.ground.values(fit.x)["roll"]
    ):
        return fit
    rolling = fit.descended(with_ground_roll(fit.ground, fit.x), 4, goal=fit.linearised.cost)
    return replace(fit, trial=rolling.trial) if fit.delta_chi2(rolling) < 0 else fit
