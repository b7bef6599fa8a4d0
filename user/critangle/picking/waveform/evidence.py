"""What the figure of a waveform pick needs."""

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.pick import Evidence
from critangle.picking.waveform.conclusion import Conclusion
from critangle.picking.waveform.traveltimes import travel_times
from critangle.processing.signal import cut


def evidence(conclusion: Conclusion, member: int, found: bool) -> Evidence:
    """The record is shown in the fit's band, with its statics and polarities corrected."""
    fit, ground, misfit = conclusion.fit, conclusion.fit.ground, conclusion.fit.misfit
    rows, target = misfit.traces.rows(member), ground.target_of(member)
    gather, statics = misfit.traces.gather.select(rows), fit.trial.statics[rows]
    polarity = misfit.weighting.alignment.polarity[rows]
    data = cut(gather.data, statics / gather.dt, gather.nt) * polarity[:, None]

    def placed(windows: Array) -> Array:
        traces = np.zeros(gather.data.shape)
        trace, sample = np.nonzero(misfit.window[rows])
        traces[trace, misfit.samples[rows][trace, sample]] = windows[rows][trace, sample]
        return traces

    times, delay = travel_times(ground, fit.x, misfit.traces), misfit.delay(fit.trial)
    arrivals = {"reflection": delay + times.reflection[rows]}
    if found:
        arrivals["head wave"] = delay + times.head[rows]
    profile = conclusion.profile
    angles = np.array([conclusion.values(member, x).angle for x in profile.x])
    return Evidence(
        gather.with_data(data),
        arrivals,
        model=placed(misfit.model(fit.trial)),
        window=placed(misfit.window),
        statics=statics - statics.mean(),
        reversed=polarity < 0,
        misfit_by_angle=np.column_stack([angles, profile.delta_chi2[:, target]]),
    )
