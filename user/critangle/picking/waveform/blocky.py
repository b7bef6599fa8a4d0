"""The start from a named event: one layer over a half-space, whose reflection is that event.

1. The event alone gives the half-space, from its change of amplitude and phase with offset. There
   no wave can be a cycle out, since the layer is made to fit the event's times.
2. The nearest traces give the direct waves, if the record has them, and so the time of the shot.
3. The models with and without those are compared on all that comes up to the event.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from critangle.core.event import Event
from critangle.picking.waveform import scans
from critangle.picking.waveform.descent import LOW_BAND, Fitter, ProfileFit
from critangle.picking.waveform.interfaces import Interface
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.nearest import on_nearest_traces
from critangle.picking.waveform.priors import ROUGH_SURFACE
from critangle.picking.waveform.profile import DENSITY, VELOCITY
from critangle.picking.waveform.starts import Starts
from critangle.picking.waveform.window import Window

_EVENT = replace(LOW_BAND, traces=32, event_only=True)
_LEADERS = 4  # starts that descend, of those that a scan ranks
_APART = 0.3  # by how much those must differ, as `_apart` measures it
_EXPLAINED = 0.02  # of the signal: a fit that misses less needs no further scan
_PROMISING = 0.45  # of the nearest traces' signal: a uniform top that misses more is not tried
# How far a difference moves the waves. Rows: ln velocity and `SHEAR`. Columns: above and below.
_SENSITIVITIES = np.array([[1, 1], [2, 0.2]])
_RIVAL = 0.75  # of a fit's gain of χ², that a scanned model needs to descend
_POOR_EVENT = 0.3  # of the event: a fit that misses more is tried again with large statics
_WORTH_STATICS = 1.5  # times the gain of χ² that it then needs, since statics can fit much else


def fit_blocky(fitter: Fitter, starts: Starts) -> ProfileFit:
    """The best such model for the low frequencies."""
    echoes = _fit_event(fitter, starts)
    models = [fit.model for fit in echoes] + _with_direct_waves(fitter, starts, echoes[0])
    window = fitter.window(LOW_BAND, models[0])
    best, *others = fitter.ranked(window, models)
    if best.missed > _EXPLAINED / 2:  # converted waves that are cycles out mislead a descent
        shears = scans.with_shears(fitter, window, best.model, best.model.target - 1)
        best = _best(fitter, window, [best, *shears], 2 * _APART) if shears else best
    return _best(fitter, window, [best, *others], -1)


def _fit_event(fitter: Fitter, starts: Starts) -> list[ProfileFit]:
    """The best fit to the event alone, and the best over level ground.

    A dip and an error in the time of the shot bend the event alike, so both are kept.
    """
    covers = starts.blocky(fitter.event)
    window = fitter.window(_EVENT, covers[0])
    fits = [fit for each in covers for fit in scans.with_contrasts(fitter, window, each, True)]
    best = rescanned(fitter, _best(fitter, window, fits, _APART))
    if best.missed > _POOR_EVENT:
        shifted = _with_envelope_statics(fitter, window, covers[0])
        rough = _best(fitter, window, scans.with_contrasts(fitter, window, shifted, True), _APART)
        best = rough if rough.cost < _WORTH_STATICS * best.cost else best
    return [best, fitter.levelled(best)]


def _with_envelope_statics(fitter: Fitter, window: Window, model: Model) -> Model:
    """The model with statics that follow the event's envelope, which is never a cycle out."""
    record, expected = fitter.record, fitter.event.times(fitter.record.distances)
    lags = (window.times - expected[:, None]) / fitter.period
    envelope = np.abs(record.filtered(np.arange(len(record)), window.times, 2 * window.top))
    # A high power puts the centroid at the envelope's peak, between the samples.
    crest = envelope**4 * (np.abs(lags) < 1)
    statics = np.sum(crest * lags, axis=1) / (crest.sum(axis=1) + np.finfo(float).tiny)
    return replace(model.corrected("static", statics), scales={**model.scales, **ROUGH_SURFACE})


def _with_direct_waves(fitter: Fitter, starts: Starts, echo: ProfileFit) -> list[Model]:
    """Models with the half-space and the times of `echo`, whose top fits the nearest traces."""
    event = _event_of(fitter, echo)
    models = [model for delay in starts.delays(event) for model in starts.blocky(event, delay)]
    near = on_nearest_traces(fitter, [_over(each, echo.model) for each in models])
    if not near:
        return []
    top = near[0]
    models = [top.model]
    if top.missed < _PROMISING:
        closer = starts.blocky(event, top.pulse_time, top.model)
        models += [_over(each, echo.model) for each in closer]
    return models


def rescanned(fitter: Fitter, fit: ProfileFit) -> ProfileFit:
    """The fit, or one from another Vp/Vs or contrast. Hard rock turns critical for S as for P."""
    if fit.missed < _EXPLAINED:
        return fit
    window, unit = fit.window, fit.model.target
    alone = window.stage.event_only and fitter.target.mode == "pp"  # it feels no Vs above
    model = scans.with_best_shear(fitter, window, fit.model, [unit - 1, unit][alone:])
    others = [fitter.descend(window, model, 0)]
    for usual_shear in (False, True)[model.acquisition.comp == "t" :]:
        others += scans.with_contrasts(fitter, window, model, usual_shear)
    rivals = [each for each in others if each.cost < _RIVAL * fit.cost and _apart(each, fit) > 0.1]
    if not rivals:
        return fit
    return min(fit, _best(fitter, window, rivals, _APART / 2), key=lambda each: each.cost)


def _best(fitter: Fitter, window: Window, fits: Iterable[ProfileFit], apart: float) -> ProfileFit:
    """Descend from a few of the best fits that differ by more than `apart`, and keep the best."""
    leaders: list[ProfileFit] = []
    for fit in sorted(fits, key=lambda fit: fit.cost):
        if len(leaders) < _LEADERS and all(_apart(fit, each) > apart for each in leaders):
            leaders.append(fit)
    best = fitter.ranked(window, [fit.model for fit in leaders], steps=2)[0]
    return fitter.descend(window, best.model)


def _apart(fit: ProfileFit, other: ProfileFit) -> float:
    """The sum of their differences in ln velocity and in `SHEAR`, on both sides."""
    first, second = (each.trial.model.profile.cells[VELOCITY:DENSITY, -2:] for each in (fit, other))
    return float(np.sum(np.abs(first - second) * _SENSITIVITIES))


def _event_of(fitter: Fitter, fit: ProfileFit) -> Event:
    """The hyperbola with the times of the fitted reflection, at offset 0 and the farthest."""
    record, model = fitter.record, fit.model
    farthest = record.gather.offsets[record.distances.argmax()]
    interface = Interface(model, model.target, record, record.middle, fitter.target.mode)
    near, far = interface.arrivals(np.array([0, farthest]))[0]
    if not far > near:
        return fitter.event
    return Event(near, abs(farthest) / np.sqrt(far**2 - near**2), fit.pulse_time)


def _over(model: Model, other: Model) -> Model:
    """The model's layers over the `other`'s half-space, with its step of density and statics."""
    cells, theirs = model.profile.cells.copy(), other.profile.cells
    cells[1:, -1] = theirs[1:, -1]
    cells[-1, -1] += cells[-1, -2] - theirs[-1, -2]
    statics = {name: other.corrections[name] for name in ROUGH_SURFACE}
    profile, scales = replace(model.profile, cells=cells), other.scales
    return replace(
        model, profile=profile, polarity=other.polarity, corrections=statics, scales=scales
    )
