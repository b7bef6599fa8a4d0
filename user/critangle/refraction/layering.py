"""Choosing the layers of a section: how many, which have gradients, and which P and S share."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.linefit import (
    DECISIVE,
    START_RISE,
    LineFit,
    flat_start,
    refine,
    rescaled,
    start_gradient,
)
from critangle.refraction.misfit import (
    THICKNESS_ROUGHNESS,
    VELOCITY_ROUGHNESS,
    Wave,
    layer_spans,
)
from critangle.refraction.picks import Traveltimes
from critangle.refraction.section import Section, Surface

MOST_LAYERS = 6
_MOST_CHOSEN = 4  # layers; first breaks seldom show more branches
_SCREENING = 2  # steps between updates while starts are compared
_UPPER_SHARE, _SPLIT_CONTRAST = 0.35, 1.4  # of thickness and velocity, where a layer is cut in two
_SIGNIFICANT = 4.5  # deviations of a gradient; times follow its square, which has half as many
_SAME_INTERFACE = 1.35  # ratio of depths within which P and S are taken to see one interface
_SATURATED = (1300.0, 2300.0)  # m/s, Vp of soil below the water table


def _split(wave: Wave, layer: int) -> Wave:
    """The wave with one layer cut in two, a slower above a faster."""
    old = wave.section
    spans = layer_spans(old, wave.picks.distances.max())
    whole = old.thickness[layer] if layer < old.count - 1 else np.full(len(old.nodes), spans[-1])
    parts = np.outer((_UPPER_SHARE, 1 - _UPPER_SHARE), whole)
    middles = np.cumsum(parts, axis=0) - parts / 2
    contrast = _SPLIT_CONTRAST ** np.array([[_UPPER_SHARE - 1], [_UPPER_SHARE]])
    velocity = old.velocity[layer] * (1 + old.gradient[layer] * middles) * contrast
    section = replace(
        old,
        thickness=np.vstack([old.thickness[:layer], parts, old.thickness[layer + 1 :]])[
            : old.count
        ],
        velocity=np.vstack([old.velocity[:layer], velocity, old.velocity[layer + 1 :]]),
    )
    gradient = np.insert(old.gradient, layer, 0)
    gradient[layer : layer + 2] = START_RISE / parts.mean(axis=1)
    roughness = np.insert(wave.roughness, layer, wave.roughness[layer])
    return replace(wave, section=replace(section, gradient=gradient), roughness=roughness)


def _one_more_layer(fit: LineFit, wanted: bool) -> LineFit | None:
    """The best fit from flat layers, and from cutting each of this fit's layers in two."""
    (wave,) = fit.waves
    starts = [flat_start(wave.picks, wave.section.surface, wave.section.nodes, fit.count + 1)]
    starts += [_split(wave, layer) for layer in range(fit.count)]
    roughness = np.full(fit.count, np.mean([THICKNESS_ROUGHNESS, *fit.misfit.roughness]))
    fits = (refine([start], roughness, 2, _SCREENING) for start in starts)
    best = min(fits, key=lambda each: (bool(each.unmeasured), each.rough_score))
    # A layer that has gained nothing by now will not be kept, so its fit is not finished.
    promising = best.count < 4 or best.rough_score < fit.rough_score or wanted
    return refine(*rescaled(best), 2) if promising else None


def fit_wave(
    picks: Traveltimes, surface: Surface, nodes: Array, count: int | None = None
) -> list[LineFit]:
    """The chosen section for one kind of wave, and then the others that were tried.

    Without `count`, layers are added while each raises the likelihood decisively.
    """
    fits = [best := refine([flat_start(picks, surface, nodes, 1)], np.zeros(0), 2, _SCREENING)]
    while fits[-1].count < (count or _MOST_CHOSEN):
        if (fit := _one_more_layer(fits[-1], count is not None)) is None:
            break
        fits.append(fit)
        if count or fit.replaces(best):
            best = fit
        elif fit.count > 2:  # one layer with a gradient can pass for two, and yet not for three
            break
    return [best] if count else [best, *(fit for fit in fits if fit is not best)]


def fit_both(p: LineFit, s: LineFit, count: int | None = None) -> list[LineFit]:
    """Sections for P and S with the same interfaces, from their own fits; the chosen one first."""
    fits = []
    for thickness in _shared_interfaces(p.waves[0].section, s.waves[0].section):
        if count is not None and len(thickness) + 1 != count:
            continue
        waves = [_on_interfaces(fit.waves[0], thickness) for fit in (p, s)]
        roughness = np.full(len(thickness), THICKNESS_ROUGHNESS)
        fits.append(refine(waves, roughness))
    fits.sort(key=lambda fit: (fit.count, fit.score))
    best = fits[0]
    for fit in fits[1:]:
        if fit.replaces(best) or (fit.count == best.count and fit.score < best.score):
            best = fit
    return [best, *(fit for fit in fits if fit is not best)]


def _shared_interfaces(p: Section, s: Section) -> Iterator[Array]:
    """Thicknesses to try: those of S, those of P, and both where each sees its own interface."""
    p_depths, s_depths = (np.cumsum(section.thickness, axis=0) for section in (p, s))
    ratios = np.abs(np.log(p_depths.mean(axis=1)[:, None] / s_depths.mean(axis=1)))
    only_p = ratios.min(axis=1, initial=np.inf) > np.log(_SAME_INTERFACE)
    yield s.thickness
    if only_p.any() or p.count != s.count:
        yield p.thickness
    for added in p_depths[only_p] if 1 < s.count < MOST_LAYERS else ():
        depths = np.sort(np.vstack([s_depths, added]), axis=0)
        yield np.maximum(np.diff(depths, axis=0, prepend=0), 0.05 * depths)


def _on_interfaces(wave: Wave, thickness: Array) -> Wave:
    """The wave with other interfaces, and in each layer the velocity that it had at that depth."""
    old = wave.section
    if thickness is old.thickness:
        return wave
    tops = np.vstack([0 * old.nodes, np.cumsum(thickness, axis=0)])
    if len(tops) == old.count:
        velocity = old.interval_velocity
    else:
        deepest = max(1.3 * tops[-1].mean(), 1.1 * old.thickness.sum(axis=0).mean())
        middles = np.r_[(tops[:-1] + thickness / 2).mean(axis=1), deepest]
        sampled = old.velocity_at(*np.broadcast_arrays(old.nodes, middles[:, None]))
        velocity = np.median(sampled, axis=1, keepdims=True) + 0 * tops
    section = start_gradient(replace(old, thickness=thickness, velocity=velocity), wave.picks)
    roughness = np.full(len(tops), VELOCITY_ROUGHNESS)
    return replace(wave, section=section, roughness=roughness, scatter=2 * wave.scatter)


def with_water_table(fit: LineFit) -> LineFit:
    """A fit of P and S with no jump in Vs where Vp first rises to that of saturated soil.

    A jump there is the exception, and stays only if the picks prove it.
    """
    p, s = fit.waves
    vp, (slowest, fastest) = np.median(p.section.interval_velocity, axis=1), _SATURATED
    wet = np.flatnonzero((vp[:-1] < slowest) & (vp[1:] > slowest) & (vp[1:] < fastest))
    if not wet.size:
        return fit
    tied = refine([p, replace(s, continuous=(int(wet[0]),))], fit.misfit.roughness, 3)
    return tied if tied.deviance - fit.deviance < DECISIVE * fit.correlation else fit


def without_unproven_gradients(fit: LineFit) -> LineFit:
    """The fit again, without each gradient that the picks' errors could have made.

    A gradient rounds the corner between two branches, and so does a pulse that changes its shape.
    Gradients are dropped one at a time, least significant first.
    """
    places = np.concatenate(fit.misfit.gradients)
    values, covariance = fit.solution.x[places], np.atleast_2d(np.cov(fit.draws(0.0)[places]))
    kept = np.ones(len(places), bool)
    while kept.any():
        significance = np.where(kept, values / np.sqrt(np.abs(np.diag(covariance)) + 1e-30), np.inf)
        if significance[weakest := significance.argmin()] > _SIGNIFICANT:
            break
        kept[weakest] = False
        if values[weakest] > 0:  # what the others become once this one is known to be 0
            regression = covariance[weakest] / covariance[weakest, weakest]
            values = values - regression * values[weakest]
            covariance = covariance - np.outer(regression, covariance[weakest])
    waves = [
        replace(wave, uniform=tuple(np.flatnonzero(~own)))
        for wave, own in zip(fit.waves, kept.reshape(-1, fit.count), strict=True)
    ]
    return refine(waves, fit.misfit.roughness, 3)
