"""The choice among starts, and among sources, by the traces nearest to the shot."""

from dataclasses import replace

from critangle.picking.waveform import starts
from critangle.picking.waveform.descent import LOW_BAND, Fitter, ProfileFit
from critangle.picking.waveform.model import Model

NEAREST = replace(LOW_BAND, traces=20, steps=4, moveout=0, model_error=0.1)
_NEAR_PERIODS = 10  # after the direct wave or a multiple in the water, on the nearest traces
_SHORTLIST, _LEADERS = 6, 3  # starts that descend at all, and that take every step
_HOPEFUL = 0.5  # of the best start's gain of χ², that another needs to go on
_OTHER_SOURCE = 0.03  # of its gain of χ², by which a source or its depth must beat the assumed


def on_nearest_traces(fitter: Fitter, models: list[Model]) -> list[ProfileFit]:
    """The best few of the starts, with any source that was not given."""
    if not models:
        return []
    record, period, given = fitter.record, fitter.period, fitter.target.acquisition
    until = max(_end_of_water_waves(model, record.distances.min()) for model in models)
    until += _NEAR_PERIODS * period
    until = min(max(until, fitter.ends.min()) if fitter.target.event else until, fitter.end)
    window = fitter.window(NEAREST, models[0], until)

    def deepened(model: Model) -> Model:
        base = min(starts.base_time(record, fitter.target, model, fitter.end), until / 2)
        base = max(base, model.profile.edges[-1])
        return starts.deepened(model, base, period) if model.profile.growth else model

    def handicapped(fit: ProfileFit) -> float:
        shot = fit.trial.model.acquisition
        changes = (shot.source != given.source) + (shot.zs != given.zs)
        return fit.cost + changes * (not fit.model.profile.fluid[0]) * _OTHER_SOURCE * abs(fit.cost)

    fits = fitter.ranked(window, models)[:_SHORTLIST]
    leaders = [fit.trial.model for fit in fits[:_LEADERS]]
    others = [other for each in leaders for other in starts.other_sources(each, given, period)]
    # The wavelet and the layers can mimic a wrong source, so each source descends from its best.
    ranked = fitter.ranked(window, others)
    fits += {fit.trial.model.acquisition: fit for fit in reversed(ranked)}.values()
    steps = NEAREST.steps // 2
    fits = fitter.fits(window, [deepened(fit.trial.model) for fit in fits], steps)
    fits = sorted(fits, key=handicapped)[:_LEADERS]
    fits = [fit for fit in fits if fit is fits[0] or fit.cost < _HOPEFUL * fits[0].cost]
    return sorted(fitter.fits(window, [fit.model for fit in fits], steps), key=handicapped)


def _end_of_water_waves(model: Model, distance: float) -> float:
    """A time (s) by which the first multiple of any sea floor has come so far (m)."""
    profile = model.profile
    through_water = profile.fluid[0] * distance / profile.velocities[0]
    return float(model.delay + 4 * profile.times @ profile.fluid + through_water)
