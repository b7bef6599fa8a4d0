"""From many starts to one model that explains the low frequencies of the whole spread.

The starts are first tried on the nearest traces. There are two kinds.

- A blocky start has the named event in phase at all offsets, so the ground under that is scanned.
- A growing start is right at the top alone. It takes in waves in the order of their moveout, so
  that none is ever half a cycle out.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.profile import scans, starts
from critangle.picking.profile.descent import LOW_BAND, Fitter, ProfileFit
from critangle.picking.profile.model import Model
from critangle.picking.profile.window import ProfileStage

NEAREST = ProfileStage(top=LOW_BAND.top, traces=20, steps=4, moveout=0)
MOVEOUTS = np.geomspace(0.35, 16, 9)  # periods; each stage takes in some 1.6 times as much
UNDER_LAST = 2.0  # periods of one-way time under the last interface, that its head wave feels
# Shares of the signal that are missed by a fit that needs no other start, by one that needs no
# start of the other kind, and by a blocky start that is worth trying first.
_EXPLAINED, _EXPLAINED_BY_BLOCKS, _PROMISING = 0.3, 0.1, 0.45
_NEAR_PERIODS = 10  # after the direct wave or a multiple in the water, on the nearest traces
_SHORTLIST, _MOST_TRIES = 6, 3  # starts that descend on the nearest traces, and on the whole spread
_RIVAL = 0.7  # of the best start's gain of χ², that another needs for its turn
_OTHER_SOURCE = 0.03  # of its gain of χ², by which a source or its depth must beat the assumed
_SAME = 0.08  # of ln velocity, or periods through the water, within which two starts are one


def fit_low_band(fitter: Fitter) -> ProfileFit:
    """The fit from the first start that explains the low frequencies, or else from the best."""
    fits = []
    for fit, enough in _attempts(fitter):
        fits.append(fit)
        if fit.missed < enough or not fit.window.holds_signal:
            break
    return min(fits, key=lambda fit: fit.cost)


def by_moveout(fitter: Fitter, model: Model, moveouts: Iterable[float]) -> ProfileFit:
    """The model fitted to waves of ever more moveout (periods), and last to all of them."""
    for moveout in moveouts:
        # Later waves are multiples and conversions, with more moveout than their time suggests.
        until = model.delay + 2 * model.profile.edges[-1] + (moveout + UNDER_LAST) * fitter.period
        window = fitter.window(replace(LOW_BAND, moveout=moveout), model, until)
        model = fitter.descend(window, model).model
        if window.whole or not window.holds_signal:
            break
    return fitter.descend(fitter.window(LOW_BAND, model), model)


def _attempts(fitter: Fitter) -> Iterator[tuple[ProfileFit, float]]:
    """Fits from one start after another, each with the share missed under which it will do."""
    first = starts.Starts(fitter.record, fitter.target, fitter.end)
    blocky = _on_nearest_traces(fitter, first.blocky(), steps=0)
    top = fitter.descend(blocky[0].window, blocky[0].model) if blocky else None
    promising = top and top.missed < _PROMISING
    if top and top.model.direct:
        closer = [
            replace(each, acquisition=top.model.acquisition) for each in first.blocky(top.model)
        ]
        blocky = sorted(blocky + fitter.ranked(top.window, closer), key=lambda fit: fit.cost)
    if promising:
        yield _from_blocky(fitter, blocky), _EXPLAINED_BY_BLOCKS
    growing = _rivals(_on_nearest_traces(fitter, first.growing(), NEAREST.steps), fitter.period)
    growing[1:1] = first.in_shear_time(growing[:1])
    for model in growing[:_MOST_TRIES]:
        base = starts.base_time(fitter.record, fitter.target, model, fitter.end)
        fit = by_moveout(fitter, starts.deepened(model, base, fitter.period), MOVEOUTS)
        yield fit, _EXPLAINED
    if blocky and not promising:
        yield _from_blocky(fitter, blocky), _EXPLAINED


def _on_nearest_traces(fitter: Fitter, models: list[Model], steps: int) -> list[ProfileFit]:
    """The best few of the starts, with any source that was not given, after so many `steps`."""
    if not models:
        return []
    record, period, event = fitter.record, fitter.period, fitter.target.event
    until = max(_end_of_water_waves(model, record.distances.min()) for model in models)
    until += _NEAR_PERIODS * period
    until = min(max(until, fitter.ends.min()) if event else until, fitter.end)
    window = fitter.window(NEAREST, models[0], until)

    def deepened(model: Model) -> Model:
        base = min(starts.base_time(record, fitter.target, model, fitter.end), until / 2)
        base = max(base, model.profile.edges[-1])
        return starts.deepened(model, base, period) if model.growth else model

    fits = fitter.ranked(window, models)[:_SHORTLIST]
    given, leaders = fitter.target.acquisition, [fit.trial.model for fit in fits[:_MOST_TRIES]]
    others = [other for each in leaders for other in starts.other_sources(each, given, period)]
    # The wavelet and the layers can mimic a wrong source, so each source descends from its best.
    fits += {
        fit.trial.model.acquisition: fit for fit in fitter.ranked(window, others)[::-1]
    }.values()
    fits = [fitter.descend(window, deepened(fit.trial.model), steps) for fit in fits]

    def handicapped(fit: ProfileFit) -> float:
        shot = fit.trial.model.acquisition
        changes = (shot.source != given.source) + (shot.zs != given.zs)
        return fit.cost + changes * (not fit.model.profile.fluid[0]) * _OTHER_SOURCE * abs(fit.cost)

    return sorted(fits, key=handicapped)


def _end_of_water_waves(model: Model, distance: float) -> float:
    """A time (s) by which the first multiple of any sea floor has come so far (m)."""
    profile = model.profile
    through_water = profile.fluid[0] * distance / profile.velocities[0]
    return float(model.delay + 4 * profile.times @ profile.fluid + through_water)


def _rivals(fits: list[ProfileFit], period: float) -> list[Model]:
    """The first fit's model, and those that differ from it and are nearly as good."""
    distinct: list[tuple[Array, Model]] = []
    for fit in fits:
        profile = fit.model.profile
        water = profile.times @ profile.fluid / period / 2
        traits = np.array([np.log(profile.rms_velocities(period / 2)), water])
        new = all(np.abs(traits - other).max() > _SAME for other, _ in distinct)
        if not distinct or (new and fit.cost < _RIVAL * fits[0].cost):
            distinct.append((traits, fit.model))
    return [model for _, model in distinct]


def _from_blocky(fitter: Fitter, near: list[ProfileFit]) -> ProfileFit:
    """Scan the half-space under the best start with a direct wave, and the best without."""
    leaders = {fit.trial.model.direct: fit.trial.model for fit in reversed(near)}
    window, unit = fitter.window(LOW_BAND, near[0].trial.model), near[0].trial.model.target
    fits = [
        fit for each in leaders.values() for fit in scans.with_contrasts(fitter, window, each, True)
    ]
    fits.sort(key=lambda fit: fit.cost)
    fits = fitter.ranked(window, (fit.model for fit in fits[:_MOST_TRIES]), NEAREST.steps)
    if not fits[0].missed < _EXPLAINED_BY_BLOCKS / 4:
        model = scans.with_best_shear(fitter, window, fits[0].model, [unit - 1, unit])
        others = [
            model,
            *(
                fit.model
                for fit in scans.with_contrasts(fitter, window, model, False)[:_MOST_TRIES]
            ),
        ]
        fits = sorted(fits + fitter.ranked(window, others, NEAREST.steps), key=lambda fit: fit.cost)
    fit = fitter.descend(window, fits[0].model, 2 * LOW_BAND.steps)
    base = fit.model.profile.edges[-2] + UNDER_LAST * fitter.period
    model = starts.deepened(fit.model, base, fitter.period)
    model = model.merged(fitter.cell) if fit.missed < _EXPLAINED_BY_BLOCKS / 10 else model
    return fitter.refine(replace(LOW_BAND, steps=NEAREST.steps), model)
