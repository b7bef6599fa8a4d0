"""From a profile of many cells to units, whose interfaces have free times."""

from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.picking.overburden import T0_TOLERANCE
from critangle.picking.waveform.descent import Fitter, ProfileFit
from critangle.picking.waveform.interfaces import (
    LEAST_CONTRAST,
    Interface,
    find_interfaces,
    interfaces_of,
    named_unit,
)
from critangle.picking.waveform.lowband import UNDER_LAST
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.profile import VELOCITY


def in_units(fitter: Fitter, fit: ProfileFit, named: Event | None, leeway: float = 1.0) -> Model:
    """The fit's model with its steps as interfaces, down to the last that can turn critical.

    The `named` event, as the user gave it, always gets an interface. While the profile is rough, a
    `leeway` over 1 keeps ground whose contrast is that much too small, or the spread too short.
    """
    model, period = fit.model, fitter.period
    profile = replace(model.profile, growth=0.0)
    # While Vp is still rough in an S profile, its own wave says what can turn critical.
    mode = fitter.target.mode if named or profile.wave == "p" else "ss"
    old = profile.edges[profile.interfaces]

    def found(least: float) -> Array:
        """An interface that has been fitted keeps its time."""
        times = find_interfaces(profile, period, least)
        return np.unique(
            [next(iter(old[np.abs(old - each) < fitter.cell]), each) for each in times]
        )

    def interfaces(times: Array) -> list[Interface]:
        divided = replace(model, profile=profile.divided(fitter.cell, times))
        return interfaces_of(divided, fitter.record, fitter.record.middle, mode)

    times, reach = found(LEAST_CONTRAST), leeway * fitter.record.distances.max()
    critical = [
        each.profile.edges[each.cell]
        for each in interfaces(found(LEAST_CONTRAST / leeway**2))
        if each.critical_offset(each.measures.v2) < reach
    ]
    target = max(critical, default=times.max(initial=0) or profile.edges[-1])
    if named:
        unit = named_unit(interfaces(times), named, fit.pulse_time)
        target = times[unit - 1] if unit else _step_near(fit, named, fitter.target.mode)
        if profile.known is not None:  # the known layers have already said which interface it is
            target = old[model.target - 1]
            times = times[np.abs(times - target) > fitter.cell]
        times = np.union1d(times, [target])
    last = max([target, *critical])
    end = np.clip(profile.edges[-1], last + period, last + UNDER_LAST * period)
    profile = profile.divided(fitter.cell, times, end)
    model = replace(model, profile=profile, target=int(np.sum(times <= target + fitter.cell / 2)))
    return model.merged(fitter.cell)


def _step_near(fit: ProfileFit, named: Event, mode: str) -> float:
    """The one-way time (s) of the largest step of velocity near an event that has no interface."""
    profile = fit.model.profile
    up_over_down = profile.vp_over_vs.mean() ** {"ps": 1, "sp": -1}.get(mode, 0)
    # A user who gave no delay may have read t0 from the shot or from the pulse.
    t0 = named.t0 + min(named.delay - fit.pulse_time, 0) / 2
    wanted = t0 / (1 + up_over_down) + fit.model.on_sea_floor * profile.times[0] / 2
    nearness = np.exp(-((np.log(profile.edges[1:-1] / wanted) / np.log(T0_TOLERANCE)) ** 2))
    return float(profile.edges[1 + np.argmax(np.abs(np.diff(profile.cells[VELOCITY])) * nearness)])
