"""Which terms the data call for: each must lower χ² by more than chance or roughness would."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.uncertainty import inverse
from critangle.picking.waveform import noise
from critangle.picking.waveform.errors import dip_from_roughness
from critangle.picking.waveform.starts import with_same_times
from critangle.picking.waveform.state import Fit, settled
from critangle.picking.waveform.unknowns import BASIC

_WORTH_A_TERM = 9.0  # of χ²: three deviations
# Of the event's amplitude: so slight a change proves nothing, even in clean data.
_NEGLIGIBLE = 0.007
_WORTH_A_DIP = 14.0  # more, since a dip that noise has made moves the angle by as much as itself
_ROUNDS = 2
_CLEARLY_LESS = 0.9
_TRY_HARDER = 0.04  # the relative amplitude of what is missed, from which all terms are tried


def with_chosen_terms(fit: Fit) -> Fit:
    """Terms join while each earns its χ². If much is still missed, all are tried at once.

    Dip, which is fitted from the start, is judged last: any missing term can hide or mimic it.
    """
    for _ in range(_ROUNDS):
        if not (joining := _best_terms(fit, fit.ground.terms) - fit.terms):
            break
        wider = _with_terms(fit, fit.terms | joining)
        if fit.delta_chi2(wider.linearised) > -min(_price(fit, name) for name in joining) / 2:
            break  # the linearised problem promised more than there was
        fit = settled(wider)
    if fit.quality.poor and (kept := _best_terms(fit, ["dip"])) != fit.terms:
        fit = settled(_with_terms(fit, kept))  # or it would take the place of the missing terms
    if fit.ground.setting.deep:  # what it misses is other beds' reflections, which no term mends
        fit = _with_compaction(fit)
    elif fit.quality.model_error > _TRY_HARDER and fit.ground.terms.keys() - fit.terms - {"dip"}:
        fit = _with_all_terms(fit)
    # In a poor fit no single term gains enough to be kept, though together they matter.
    kept = _best_terms(fit, ["dip"] if fit.quality.poor else fit.ground.terms)
    return fit if kept == fit.terms else settled(_with_terms(fit, kept))


def _with_all_terms(fit: Fit) -> Fit:
    """The fit with every term but dip, if that misses clearly less.

    When much is missed, each term alone gains too little to be chosen, and the statics hide part
    of its effect. The bed's thickness has many minima, so a poor fit tries its starts again.
    """
    ground, wider = fit.ground, replace(fit, terms=fit.terms | (fit.ground.terms.keys() - {"dip"}))
    others = ground.terms["bed"].starts[:3] if fit.quality.poor else ()
    starts = (fit.x, *(ground.vector(fit.x, **start) for start in others))
    # A poor fit's χ² depends too much on its weights and statics to choose between starts.
    tries = (settled(replace(wider, trial=wider.descended(x, 4).trial), 3) for x in starts)
    wider = settled(min(tries, key=lambda each: each.quality.model_error), 5)
    return wider if wider.quality.model_error < _CLEARLY_LESS * fit.quality.model_error else fit


def _with_compaction(fit: Fit) -> Fit:
    """The fit with a gradient in a deep target's overburden, if that is better."""
    if "gradient1" in fit.terms or 1 - fit.quality.explained < _NEGLIGIBLE**2:
        return fit
    (start,) = fit.ground.terms["gradient1"].starts
    goal = fit.linearised.cost - _price(fit, "gradient1")
    wider = replace(fit, terms=fit.terms | {"gradient1"})
    best = wider.descended(
        with_same_times(fit.ground, fit.misfit.traces, fit.x, start), 5, goal=goal
    )
    return settled(replace(wider, trial=best.trial)) if best.cost < goal else fit


def _price(fit: Fit, term: str) -> float:
    """The χ² that a term must gain."""
    solution, misfit = fit.linearised, fit.misfit
    least = solution.weights * _NEGLIGIBLE**2 * (fit.trial.fit.model**2).sum()
    if term != "dip":
        # The loss allows for errors that the fit has absorbed, and a missing term is such an error.
        visible = misfit.independent / noise.traces_per_error(misfit, fit.trial, absorbed=0)
        price = max(_WORTH_A_TERM * min(fit.loss.count / visible, 1), least)
        return price * fit.ground.targets  # whatever one azimuth's model lacks, so do the others
    place = solution.free == misfit.parameters.index("dip")
    variance = inverse(solution.hessian)[place, place].sum() or math.inf
    return max(_WORTH_A_DIP, least, 4 * dip_from_roughness(fit) ** 2 / variance)


def _best_terms(fit: Fit, choices: Collection[str]) -> frozenset[str]:
    """The best terms if those `choices` may join or leave, by the linearised problem."""
    ground = fit.ground
    prices = {
        name: _price(fit, name)
        for name, term in ground.terms.items()
        if term.optional and name in choices and ground.parameters.free(term.names).size
    }

    def penalised(terms: frozenset[str]) -> float:
        return _linear_minimum(fit, terms)[0] + sum(prices.get(name, 0) for name in sorted(terms))

    terms = fit.terms
    while True:  # one term joins or leaves at a time, or takes the place of another
        changes = [*combinations(prices, 1), *product(sorted(terms & prices.keys()), prices)]
        best = min((terms ^ frozenset(change) for change in changes), key=penalised, default=terms)
        if penalised(best) >= penalised(terms):
            return terms
        terms = best


def _linear_minimum(fit: Fit, terms: frozenset[str]) -> tuple[float, Array]:
    """The predicted change of χ², and the step, with only those terms in the model."""
    solution, parameters = fit.linearised, fit.misfit.parameters
    free, hessian, gradient = solution.free, solution.hessian, solution.gradient
    moving = np.isin(free, parameters.free(fit.ground.names(*BASIC, terms=terms)))
    step = np.where(moving, 0, (parameters.start - fit.x)[free])
    below, above = (parameters.lower - fit.x)[free], (parameters.upper - fit.x)[free]
    while True:
        step[moving] = 0
        downhill = -(gradient + hessian @ step)[moving]
        step[moving] = inverse(hessian[np.ix_(moving, moving)]) @ downhill
        outside = moving & ((step < below) | (step > above))
        if not outside.any():
            return float(2 * gradient @ step + step @ hessian @ step), step
        step, moving = np.where(outside, np.clip(step, below, above), step), moving & ~outside


def _with_terms(fit: Fit, terms: frozenset[str]) -> Fit:
    """The fit with other terms. As one goes back to its start, the rest make up for it."""
    parameters, changed = fit.misfit.parameters, replace(fit, terms=terms)
    idle = parameters.free(fit.ground.names(terms=fit.terms - terms))
    if not idle.size:
        return replace(changed, trial=changed.descended(fit.trial, 5).trial)
    plain, predicted = fit.x.copy(), fit.x.copy()
    predicted[fit.linearised.free] += _linear_minimum(fit, terms & fit.terms)[1]
    plain[idle] = predicted[idle] = parameters.start[idle]
    # Along a direction that the data hardly constrain, the prediction can be far out.
    start = min(
        (changed.descended(parameters.bounded(x), 0) for x in (plain, predicted)),
        key=fit.delta_chi2,
    )
    return replace(changed, trial=changed.descended(start.trial, 5).trial)
