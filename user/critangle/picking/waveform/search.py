"""The schedule of the search, from the low frequencies of one gather to the whole record.

1. One model explains the low frequencies of the middle gather; see `lowband`.
2. Its cells are halved, and the sizes of the priors are learnt.
3. Its sharp steps become interfaces, whose times are free.
4. The other gathers join, and then the whole band.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from critangle.core.event import Event
from critangle.core.progress import progress
from critangle.picking.pick import Target
from critangle.picking.waveform import scans
from critangle.picking.waveform.descent import LOW_BAND, Fitter, ProfileFit
from critangle.picking.waveform.lowband import fit_low_band
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.nearest import NEAREST
from critangle.picking.waveform.priors import IN_UNITS, unevenness
from critangle.picking.waveform.record import Recording
from critangle.picking.waveform.units import in_units
from critangle.picking.waveform.window import ProfileStage

_STAGES = 4
_CELLS = ProfileStage(top=1.0, traces=48, steps=3)
_UNITS = ProfileStage(top=1.2, traces=64, steps=2, shared_errors=4)
_FINAL = ProfileStage(top=1.4, traces=96, steps=3, shared_errors=4, tol=3e-3, last=True)
_LEEWAY = 1.25  # by which contrasts and critical offsets may be wrong before there are units
_WELL_FITTED = 0.02  # of the signal: a fit that misses less needs no other dip or Vp/Vs
_LEAST_SLOPE = 0.01  # of the depth over the spread: a smaller one hardly moves a velocity
_SCANNED_UNITS = 4  # in which Vp/Vs is scanned
_SCAN, _SHEAR_SCANS = replace(LOW_BAND, traces=24), 3
_MODEL_ERRORS = (0.025, 0.05)  # the least and most of the last stage; between, what was missed
_GROUPS = 4  # of traces that get layers of their own, where uneven units can dip differently
_CELL_STEPS = 300  # cells times steps: a profile of few cells is cheap, and takes more steps


def search(record: Recording, target: Target) -> ProfileFit:
    """The best fit of one profile to all the gathers of the record."""
    return deque(progress(_stages(record, target), _STAGES, "stage"), maxlen=1)[0]


def _stages(record: Recording, target: Target) -> Iterator[ProfileFit]:
    fitter = Fitter.of(record, target)
    yield (fit := fit_low_band(fitter))
    if not fit.window.holds_signal:
        fitter = replace(fitter, members=np.arange(len(record.sources)))
        yield fitter.refine(replace(LOW_BAND, steps=1), fit.model)
        return
    scales = {**fit.model.scales, "fall": 1.0}
    model = replace(fit.model.merged(fitter.cell), delay=fit.pulse_time, scales=scales)
    fit = fitter.refine(_CELLS, model)
    if fit.missed > _WELL_FITTED and np.hypot(*fit.model.corrections["slope"]) > _LEAST_SLOPE:
        # A coarser model takes a gradient for dip, and a descent is slow to give that back.
        fit = min(fit, fitter.levelled(fit), key=lambda each: each.cost)
    yield fit

    model = in_units(fitter, fit, target.event, _LEEWAY)
    fit = fitter.refine(_UNITS, replace(model, scales={**model.scales, **IN_UNITS}))
    yield (fit := _with_best_shear(fitter, fit, target.event))

    model = replace(in_units(fitter, fit, target.event), delay=fit.pulse_time)
    uneven = unevenness(model) == 1 and target.dip is None and model.profile.units[-1] > 1
    groups = _GROUPS if uneven else 1
    if len(record.sources) > 1:
        fitter, groups = replace(fitter, members=np.arange(len(record.sources))), 1
        model = _on_all_gathers(fitter, model)
    steps = np.clip(_CELL_STEPS // (len(model.profile) * groups), _FINAL.steps, 3 * _FINAL.steps)
    error = np.clip(math.sqrt(np.nan_to_num(fit.missed, nan=1)), *_MODEL_ERRORS)
    final = replace(_FINAL, steps=steps, model_error=error, groups=groups)
    fit = fitter.refine(final, model)
    # The highest frequencies can split an interface in two.
    model = in_units(fitter, fit, target.event)
    yield (
        fitter.refine(final, model)
        if model.profile.units[-1] > fit.model.profile.units[-1]
        else fit
    )


def _with_best_shear(fitter: Fitter, fit: ProfileFit, named: Event | None) -> ProfileFit:
    """The fit, or a better one from a scan of Vp/Vs, which can put a wave many cycles out.

    Under water the prior holds Vp/Vs closely enough.
    """
    for _ in range(_SHEAR_SCANS):
        if not fit.missed > _WELL_FITTED or fit.model.profile.fluid[0]:
            break
        model = in_units(fitter, fit, named, _LEEWAY)
        units = range(min(model.profile.units[-1] + 1, _SCANNED_UNITS))
        better = scans.with_best_shear(fitter, fitter.window(_SCAN, model), model, units)
        if np.array_equal(better.profile.cells, model.profile.cells):
            break
        fit = fitter.refine(_UNITS, better)
    return fit


def _on_all_gathers(fitter: Fitter, model: Model) -> Model:
    """The model of the middle gather, with the low frequencies of the others in phase too."""
    if not fitter.record.repeated:
        model = scans.with_depths_of_shots(fitter, fitter.window(NEAREST, model), model)
    window = fitter.window(LOW_BAND, model)
    if fitter.record.own_grounds:
        model = scans.with_own_velocities(fitter, window, model)
    return fitter.descend(window, model).model
