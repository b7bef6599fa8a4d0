"""The change under an interface between two surveys, from one fit to both."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Evidence, Pick, Target
from critangle.picking.waveform import columns
from critangle.picking.waveform.corrections import UNDER_TARGET
from critangle.picking.waveform.descent import ProfileFit
from critangle.picking.waveform.errors import Errors
from critangle.picking.waveform.fit import TOO_FEW, has_enough_traces, unfit
from critangle.picking.waveform.interfaces import Interface
from critangle.picking.waveform.record import Recording, usable
from critangle.picking.waveform.search import search
from critangle.picking.waveform.verdict import Verdict, finer
from critangle.processing.signal import on_times

CHANGES = ("change", "angle_change", "offset_change")


def pick_change(base: Gather, monitor: Gather, target: Target) -> tuple[Pick, Evidence | None]:
    """The base's pick with the `CHANGES` and their deviations, and the evidence for those.

    The surveys share the ground. The monitor has its own wavelet and water, a smooth change of the
    overburden, and a change under the named interface. The evidence is the monitor less its fit
    with nothing changed under the interface, and as `model` what the change adds to that fit.
    """
    times = base.times[(base.times >= monitor.start) & (base.times <= monitor.times[-1])]
    pair = [usable(gather, target.acquisition) for gather in (base, monitor)]
    if len(times) < 2 or not all(map(has_enough_traces, pair)):
        return TOO_FEW, None
    pair = [on_times(gather, times) for gather in pair]
    record = Recording.of(pair, target.acquisition, target.event, repeated=True)
    if fault := unfit(record, target):
        return fault, None
    with serial_blas():
        fit = search(record, target)
        verdict = Verdict(fit, target)
        (before,), (after,) = verdict.picks(0), verdict.picks(1)
        evidence = _difference(fit, after.evidence)
        if not (before.found and after.found):
            absent, name = (after, "monitor") if before.found else (before, "base")
            message = f"in the {name}, {absent.message}"
            return replace(absent, message=message, evidence=before.evidence), evidence
        if after.warning & ~before.warning:
            before = before.warned(after.warning, f"in the monitor, {after.message}")
        interface = Interface(fit.trial.model, fit.trial.model.target, record, 0, target.mode)
        missed = np.fmax(before.extra["missed"], after.extra["missed"])
        found = Errors(fit).of_change(interface, missed if math.isfinite(missed) else 1.0)
    names = [name + end for end in ("", "_sd") for name in CHANGES]
    changes = dict(zip(names, [*found.value, *found.sd], strict=True))
    return replace(before, extra={**before.extra, **changes}), evidence


def _difference(fit: ProfileFit, monitor: Evidence | None) -> Evidence:
    assert monitor
    unknowns, x = fit.misfit.unknowns, fit.trial.x.copy()
    for name in UNDER_TARGET:
        values = fit.trial.model.corrections[name][unknowns.corrections.used[name]]
        x[unknowns.places[name]] -= values
    # The wavelet must not make up for the change, so it is the fit's own that is used.
    traces = fit.misfit.evaluate(x, fit.trial).match.traces
    rows = columns.rows_of(fit, 1)
    scale = traces.unit / fit.trial.match.traces.unit
    unchanged = finer(np.tensordot(fit.trial.match.wavelet, traces.columns, 1)[rows] / scale)
    difference = monitor.gather.data - unchanged
    return replace(monitor, residual=difference, model=np.asarray(monitor.model) - unchanged)
