"""Choosing the layers of a section: how many, which have gradients, and which P and S share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction import settings
from critangle.refraction.boreholes import Boreholes
from critangle.refraction.linefit import LineFit, refine, rescaled
from critangle.refraction.misfit import SectionPrior, Wave, layer_spans
from critangle.refraction.picks import Traveltimes
from critangle.refraction.section import Section, Surface
from critangle.refraction.start import flat_start, with_start_gradient


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit, and its `cost` in a `Posterior`, which is 0 for the best."""

    fit: LineFit
    cost: float


def ranked(
    fits: Sequence[LineFit],
    prior_cost: Callable[[LineFit], float] = lambda fit: settings.DECISIVE * fit.count,
) -> list[Candidate]:
    """The best of the fits, and then those that are not decisively worse.

    A layer is added only if it raises the likelihood decisively. It must also give first breaks of
    its own, and be more than a rounded corner of the traveltime curve.
    """
    fewest, inflation = min(fit.count for fit in fits), min(fit.inflation for fit in fits)
    fits = [
        fit
        for fit in fits
        if fit.count == fewest
        or (not fit.unmeasured and (fit.count < 3 or fit.least_contrast > settings.LEAST_CONTRAST))
    ]
    costs = np.array([fit.score / inflation + prior_cost(fit) for fit in fits])
    costs -= costs.min()
    close: dict[tuple[int, int], Candidate] = {}
    for k in np.argsort(costs)[: np.sum(costs < settings.DECISIVE)]:
        # Fits with as many layers and about the same time zero are one minimum.
        kind = fits[k].count, round(fits[k].waves[0].delay / fits[k].waves[0].lag_sd / 2)
        close.setdefault(kind, Candidate(fits[k], costs[k] / settings.RIVAL_TEMPERING))
    return list(close.values())


def fit_wave(
    picks: Traveltimes, surface: Surface, nodes: Array, prior: SectionPrior, counts: range
) -> list[LineFit]:
    """Sections of one kind of wave with ever more layers in `counts`, until a layer gains nothing.

    Each number of layers starts from flat ones, and from the best section so far with a layer cut
    in two. A late time zero looks much like a thin, slow top layer, so flat layers start with a
    delay too where the picks suggest one. Every start descends all the way, since flat layers are
    behind at first on rough ground.
    """
    fits: list[LineFit] = []
    for count in range(1, counts.stop):
        on_time, late = (flat_start(picks, surface, nodes, prior, count, d) for d in (False, True))
        starts = [([on_time], prior), *[([late], prior)] * (abs(late.delay) > late.lag_sd)]
        if fewer := [fit for fit in fits if fit.count == count - 1]:
            (wave,) = min(fewer, key=lambda fit: fit.score).waves
            cut = (refine([_split(wave, layer)], prior, 2, 2) for layer in range(count - 1))
            starts.append(rescaled(min(cut, key=lambda fit: (bool(fit.unmeasured), fit.score))))
        fits = [*(fit for fit in fits if fit.count in counts), *(refine(*s) for s in starts)]
        # One layer with a gradient can pass for two, and yet not for three.
        if count > max(counts.start, 2) and ranked(fits)[0].fit.count < count:
            break
    return fits


def _split(wave: Wave, layer: int) -> Wave:
    """The wave with one layer cut in two, a slower above a faster. A new top replaces a delay."""
    old, share = wave.section, settings.UPPER_SHARE
    spans = layer_spans(old, wave.picks)
    whole = old.thickness[layer] if layer < old.count - 1 else np.full(len(old.nodes), spans[-1])
    parts = np.outer((share, 1 - share), whole)
    middles = np.cumsum(parts, axis=0) - parts / 2
    contrast = np.sqrt(2) ** np.array([[share - 1], [share]])
    velocity = old.velocity[layer] * (1 + old.gradient[layer] * middles) * contrast
    gradient = np.insert(old.gradient, layer, 0)
    gradient[layer : layer + 2] = settings.START_RISE / parts.mean(axis=1)
    section = replace(
        old,
        thickness=np.vstack([old.thickness[:layer], parts, old.thickness[layer + 1 :]])[
            : old.count
        ],
        velocity=np.vstack([old.velocity[:layer], velocity, old.velocity[layer + 1 :]]),
        gradient=gradient,
    )
    roughness = np.insert(wave.roughness, layer, wave.roughness[layer])
    return replace(wave if layer else wave.without("delay"), section=section, roughness=roughness)


def fit_both(p: LineFit, s: LineFit, prior: SectionPrior, counts: range) -> list[LineFit]:
    """Sections for P and S with the same interfaces, from their own fits."""
    return [
        refine([_on_interfaces(fit.waves[0], thickness) for fit in (p, s)], prior)
        for thickness in _shared_interfaces(p.waves[0].section, s.waves[0].section)
        if len(counts) > 1 or len(thickness) + 1 in counts
    ]


def _shared_interfaces(p: Section, s: Section) -> Iterator[Array]:
    """Thicknesses to try: those of S, those of P, and both where each sees its own interface."""
    p_depths, s_depths = (np.cumsum(section.thickness, axis=0) for section in (p, s))
    ratios = np.abs(np.log(p_depths.mean(axis=1)[:, None] / s_depths.mean(axis=1)))
    only_p = ratios.min(axis=1, initial=np.inf) > np.log(settings.SAME_INTERFACE)
    yield s.thickness
    if only_p.any() or p.count != s.count:
        yield p.thickness
    for added in p_depths[only_p] if 1 < s.count < settings.MOST_LAYERS else ():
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
        deepest = settings.SAME_INTERFACE * max(tops[-1].mean(), old.top_depths[-1].mean())
        middles = np.r_[(tops[:-1] + thickness / 2).mean(axis=1), deepest]
        sampled = old.velocity_at(*np.broadcast_arrays(old.nodes, middles[:, None]))
        velocity = np.median(sampled, axis=1, keepdims=True) + 0 * tops
    section = with_start_gradient(replace(old, thickness=thickness, velocity=velocity), wave.picks)
    roughness = np.full(len(tops), settings.VELOCITY_ROUGHNESS)
    return replace(wave, section=section, roughness=roughness, scatter=2 * wave.scatter)


def with_water_table(fit: LineFit) -> LineFit:
    """A fit of P and S with no jump in Vs where Vp first rises to that of saturated soil.

    A jump there is the exception, and stays only if the picks prove it.
    """
    p, s = fit.waves
    vp, (slowest, fastest) = np.median(p.section.interval_velocity, axis=1), settings.SATURATED
    wet = np.flatnonzero((vp[:-1] < slowest) & (vp[1:] > slowest) & (vp[1:] < fastest))
    if not wet.size:
        return fit
    tied = refine([p, replace(s, continuous=(int(wet[0]),))], fit.misfit.prior, 3)
    return tied if tied.deviance - fit.deviance < settings.DECISIVE * fit.inflation else fit


def without_unproven_gradients(candidate: Candidate) -> list[Candidate]:
    """The candidate again, without each gradient that the picks' errors could have made.

    A gradient rounds the corner between two branches, and so does a pulse that changes its shape.
    The pulse's drift has then done its part in choosing the layers. The picks hardly tell it from
    the ground, so it is held at 0. If a stricter or a laxer proof keeps other gradients, those
    sections follow as rivals. One that then needs a delay of all shots costs as much as a layer.
    """
    fit, found = candidate.fit, []
    choices = dict.fromkeys(_proven(fit, proof) for proof in settings.GRADIENT_PROOFS)
    for rival, kept in enumerate(choices):
        waves = [
            replace(wave.without("drift"), uniform=tuple(np.flatnonzero(~own)))
            for wave, own in zip(fit.waves, np.reshape(kept, (-1, fit.count)), strict=True)
        ]
        held = refine(waves, replace(fit.misfit.prior, drifting=False), 3)
        late = any(w.delayed for w in held.waves) * settings.DECISIVE / settings.RIVAL_TEMPERING
        found.append(Candidate(held, candidate.cost + bool(rival) + late))
    return found


def _proven(fit: LineFit, proof: float) -> tuple[bool, ...]:
    """Which gradients stand so many deviations above 0, once the weaker ones are dropped."""
    places = np.concatenate([each["gradient"] for each in fit.misfit.places])
    values, covariance = fit.solution.x[places], np.atleast_2d(np.cov(fit.draws[places]))
    kept = np.ones(len(places), bool)
    while kept.any():
        significance = np.where(kept, values / np.sqrt(np.abs(np.diag(covariance)) + 1e-30), np.inf)
        if significance[weakest := significance.argmin()] > proof:
            break
        kept[weakest] = False
        if values[weakest] > 0:  # what the others become once this one is known to be 0
            regression = covariance[weakest] / covariance[weakest, weakest]
            values = values - regression * values[weakest]
            covariance = covariance - np.outer(regression, covariance[weakest])
    return tuple(kept)


def tied_to(boreholes: Boreholes, fit: LineFit) -> LineFit:
    """The fit, corrected by known depths.

    What misleads the picks, such as a late near field, does so all along the line. So each
    interface is first scaled to meet its holes on average, and then bends to meet each of them.
    """
    section = fit.waves[0].section
    unaided = boreholes.weights(section) @ section.thickness.ravel()
    known = np.unique(boreholes.layers)
    scales = [np.mean((boreholes.depths / unaided)[boreholes.layers == layer]) for layer in known]
    depths = section.top_depths * np.interp(np.arange(fit.count), known, scales)[:, None]
    thickness = np.maximum(np.diff(depths, axis=0), section.thickness / 4)
    waves = [replace(w, section=replace(w.section, thickness=thickness)) for w in fit.waves]
    prior = replace(fit.misfit.prior, boreholes=replace(boreholes, unaided=unaided))
    held = refine(waves, replace(prior, level_sd=settings.TIED_LEVEL_SD), 1, 6)
    return refine(held.waves, prior, 1, 0)  # the deviations must not count the scaling as known
