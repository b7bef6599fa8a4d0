"""Scans over the unknowns that can be many cycles out, where no descent would find them."""

from collections.abc import Iterable

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.descent import Fitter, ProfileFit
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.profile import (
    LEAST_VP_OVER_VS,
    SHEAR,
    VELOCITY,
    Profile,
    usual_ratio,
)
from critangle.picking.waveform.window import Window

_CONTRASTS = np.geomspace(0.83, 5.3, 11)  # of velocity at an interface, from softer ground to rock
_RATIOS = (1.5, 6.5)  # the least and the most Vp/Vs
_RATIO_STEPS = (0.025, 0.2)  # the finest and the coarsest share by which it is stepped
_SHIFT = 0.4  # periods by which one step may move a wave, so that one trial has it in phase
_CLEAR_GAIN = 10.0  # of χ², that a scanned Vp/Vs needs to replace the fitted one
_CHANGES = np.linspace(-0.12, 0.12, 9)  # of ln velocity, from that of the middle gather
_DEEPENING, _MOST_DEPTHS = 0.3, 31  # the share by which depths may differ between shots; in trials


def with_contrasts(
    fitter: Fitter, window: Window, model: Model, usual_shear: bool
) -> list[ProfileFit]:
    """The model with each velocity in its last cell, best first; perhaps with a Vp/Vs to suit."""
    profile, unit = model.profile, model.profile.units[-1]
    # Firmer ground has a lower Vp/Vs. Under water, that of soft sediment stands for the one above.
    above = _RATIOS[1] if profile.fluid[-2] else profile.vp_over_vs[-2]
    ratios = usual_ratio(above, _CONTRASTS)
    models = (
        model.with_unit(unit, VELOCITY, profile.cells[VELOCITY, -2] + np.log(contrast))
        for contrast in _CONTRASTS
    )
    if usual_shear:
        values = np.log(ratios - LEAST_VP_OVER_VS)
        models = (
            each.with_unit(unit, SHEAR, value) for each, value in zip(models, values, strict=True)
        )
    return fitter.ranked(window, models)


def with_best_shear(fitter: Fitter, window: Window, model: Model, units: Iterable[int]) -> Model:
    """The model with the best Vp/Vs in each of those units in turn."""
    best = fitter.descend(window, model, 0)
    for unit in units:
        other = next(iter(with_shears(fitter, window, best.trial.model, unit)), best)
        best = other if other.cost < best.cost - _CLEAR_GAIN else best
    return best.trial.model


def with_shears(fitter: Fitter, window: Window, model: Model, unit: int) -> list[ProfileFit]:
    """The model with each Vp/Vs in a unit, best first; none if a scan could not better it."""
    profile, acquisition = model.profile, model.acquisition
    cells = profile.units == unit
    set_by_ground_roll = unit == 0 and profile.direct and acquisition.free
    fixed = profile.fluid[cells].any() or (profile.rows[cells] >= 0).all()
    if set_by_ground_roll or fixed or acquisition.comp == "t":
        return []
    values = np.log(_ratios(fitter, profile, unit) - LEAST_VP_OVER_VS)
    return fitter.ranked(window, (model.with_unit(unit, SHEAR, value) for value in values))


def _ratios(fitter: Fitter, profile: Profile, unit: int) -> Array:
    """Values of Vp/Vs for a unit, between which no wave in the window moves by half a cycle."""
    cells, ratios = profile.units == unit, [_RATIOS[0]]
    down = profile.times[cells].sum() * (unit < profile.units[-1])
    # How late a converted wave may follow the head wave, and still be fitted.
    distances = fitter.record.distances
    heads = profile.intercepts(1 / profile.velocities.max(keepdims=True))[0, cells][-1]
    after = (
        np.max(np.minimum(fitter.ends, fitter.end) - distances / profile.velocities.max()) - heads
    )
    while (ratio := ratios[-1]) < _RATIOS[1]:
        # In an S profile, Vp moves the head wave. In a P profile, Vs moves a converted wave.
        time = down * ratio * (down * (ratio - 1) < after)
        if profile.wave == "s":
            time = fitter.record.distances.max() / (ratio * profile.velocities[cells].mean())
        share = _SHIFT * fitter.period / max(time, fitter.period)
        ratios.append(ratio * (1 + np.clip(share, *_RATIO_STEPS)))
    return np.array(ratios)


def with_depths_of_shots(fitter: Fitter, window: Window, model: Model) -> Model:
    """The model with the best dip across the middle gather, or depth under each unplaced shot."""
    record, profile = fitter.record, model.profile
    name, ways = "shot_depth", np.delete(np.eye(len(record.sources)), record.middle, axis=0)
    if record.placed:
        along = record.headings[record.middle]
        name, ways = "slope", np.array([along[::-1] * [-1, 1] if record.azimuthal else along])
    apart = np.abs(record.sources - record.sources[record.middle]).max() / record.slope_length
    down = profile.edges[profile.interfaces[: model.target]].max(initial=fitter.cell)
    count = min(2 * round(_DEEPENING * 2 * down / (_SHIFT * fitter.period)) + 1, _MOST_DEPTHS)
    changes = np.linspace(-_DEEPENING, _DEEPENING, count) / max(apart, 1)
    for way in ways:
        values = model.corrections[name] + np.outer(changes, way)
        model = fitter.ranked(window, [model.corrected(name, each) for each in values])[0].model
    return model


def with_own_velocities(fitter: Fitter, window: Window, model: Model) -> Model:
    """The model with the best velocity under the target for each azimuth, or the monitor."""
    members = fitter.record.member[window.rows] == fitter.members[:, None]
    free = fitter.members >= fitter.record.repeated
    models = [model.corrected("own_velocity", change * free) for change in _CHANGES]
    fits = fitter.fits(window, models, 0)
    costs = [members @ window.deviances(fit.trial.synthetic) for fit in fits]
    return model.corrected("own_velocity", free * _CHANGES[np.argmin(costs, axis=0)])
