"""Fitting a section to the picks of a line, and choosing its layers.

The picks' scatter and each profile's roughness are estimated with the section, as the values that
maximise the marginal likelihood (MacKay 1992, Neural Computation 4). That likelihood, in Laplace's
approximation, also chooses the number of layers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.solver import Solution, minimise
from critangle.fitting.uncertainty import correlation_length
from critangle.refraction.misfit import (
    THICKNESS_ROUGHNESS,
    VELOCITY_ROUGHNESS,
    SectionMisfit,
    SectionTrial,
    Wave,
    layer_spans,
)
from critangle.refraction.picks import Traveltimes
from critangle.refraction.section import Section, Surface
from critangle.refraction.start import MAD_TO_SD, flat_layers, gross_triggers

MOST_LAYERS = 6
_MOST_CHOSEN = 4  # layers; first breaks seldom show more branches
_NODE_SPACING = 1.5  # geophone spacings
_NODES_PER_SPREAD = 32  # at most
_ROUNDS, _ITERATIONS = 4, 4  # updates of the scatter and roughness, and steps between them
_SCREENING = 2  # steps between updates while starts are compared
_START_RISE = 0.1  # of velocity across a layer; at 0 the times do not depend on a diving wave's
_UPPER_SHARE, _SPLIT_CONTRAST = 0.35, 1.4  # of thickness and velocity, where a layer is cut in two
_LEAST_SCATTER = 0.002  # of the median time: the accuracy of the rays
_PRIOR_TERMS = 2.0  # degrees of freedom that the usual value of a deviation counts as
ROUGHEST = 6.0  # times the usual roughness; beyond this, rays would not keep to their layers
_STATICS_SD = 0.4  # the usual static of a geophone, in units of the picks' scatter
_PROBES = 32  # random vectors that estimate how many unknowns the picks determine
_DRAWS = 200  # they give a deviation to 5%
_SHARED_ERROR = 1.5  # of the best picks' deviation; about 1/25 of a period on modelled records
_SIGNIFICANT = 4.5  # deviations of a gradient; times follow its square, which has half as many
_DECISIVE = 10.0  # of -2 ln likelihood (Kass and Raftery 1995, J. Am. Stat. Assoc. 90)
_LEAST_CONTRAST = 1.3  # of velocities; a weaker one among several is as well taken for a gradient
_LEAST_RAYS = 2  # first arrivals from a layer, without which its velocity is a guess
_SAME_INTERFACE = 1.35  # ratio of depths within which P and S are taken to see one interface
_SATURATED = (1300.0, 2300.0)  # m/s, Vp of soil below the water table


@dataclass(frozen=True, eq=False)
class LineFit:
    """A minimum of a `misfit`."""

    misfit: SectionMisfit
    solution: Solution[SectionTrial]

    @property
    def waves(self) -> tuple[Wave, ...]:
        return self.solution.trial.waves

    @property
    def count(self) -> int:
        return self.waves[0].section.count

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        hessian = csc_array(self.solution.hessian)
        return splu(hessian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def shifts(self, errors: Array, random: np.random.Generator) -> Array:
        """How the unknowns move, [unknown, draw], if the picks have these `errors` [pick, draw].

        The errors are in deviations, and the priors' centres get errors of their own. For white
        errors these are draws from the posterior (Oliver, He and Reynolds 1996, ECMOR V), at a
        cost that grows only as the line's length, unlike that of the whole covariance.
        """
        solution, draws = self.solution, errors.shape[1]
        others = random.standard_normal((len(solution.trial.residual) - len(errors), draws))
        rows = np.sqrt(np.reshape(solution.weights, (-1, 1))) * np.vstack([errors, others])
        priors = random.standard_normal((len(solution.x), draws))
        priors /= self.misfit.parameters.prior_sd[:, None]
        return self._factors.solve(solution.jacobian.T @ rows + priors)

    def shared_errors(self, least: float) -> Array:
        """[pick, term], in deviations: errors that depend only on the distance from the source.

        The pulse changes its shape on the way, which no number of shots averages out. There is a
        term for each octave of distance, of about the best picks' stated deviation, or of `least`
        times the scatter if that is more.
        """
        from scipy.linalg import block_diag

        blocks = []
        for wave in self.waves:
            picks = wave.picks
            octaves = np.log2(np.maximum(picks.distances / picks.spacing, 0.5))[:, None] + 1
            shapes = np.maximum(1 - np.abs(octaves - np.arange(int(octaves.max()) + 2)), 0)
            size = max(least * wave.scatter, _SHARED_ERROR * picks.least_sd)
            blocks.append(size * shapes / wave.deviations[:, None])
        return block_diag(*blocks)

    def draws(self, least_shared: float = 1.0) -> Array:
        """Likely errors of the unknowns, [unknown, draw], from correlated and shared errors."""
        random, shared = np.random.default_rng(0), self.shared_errors(least_shared)
        own = np.sqrt(self.correlation) * random.standard_normal((len(shared), _DRAWS))
        return self.shifts(own + shared @ random.standard_normal((shared.shape[1], _DRAWS)), random)

    def _shared_error_score(self) -> float:
        """What the shared errors add to the score when they are integrated out, to first order."""
        solution, rows, shared = self.solution, self.misfit.pick_rows, self.shared_errors(0.0)
        weighted = shared * np.asarray(solution.weights)[:rows, None]
        coupling = solution.jacobian[:rows].T @ weighted
        hessian = np.eye(shared.shape[1]) + shared.T @ weighted
        hessian -= coupling.T @ self._factors.solve(coupling)
        # What the section itself could still explain, short of its minimum, is not theirs.
        gradient = weighted.T @ solution.trial.residual[:rows]
        gradient -= coupling.T @ self._factors.solve(solution.gradient)
        return float(np.linalg.slogdet(hessian)[1] - gradient @ np.linalg.solve(hessian, gradient))

    @property
    def deviance(self) -> float:
        """-2 ln posterior at its peak, with the scatter's own normalisation."""
        scales = sum(2 * (len(w.picks) + len(w.triggers)) * np.log(w.scatter) for w in self.waves)
        return float(self.solution.cost + scales)

    @cached_property
    def score(self) -> float:
        """-2 ln marginal likelihood, up to a constant that depends only on the picks."""
        return self.rough_score + self._shared_error_score()

    @cached_property
    def rough_score(self) -> float:
        """The same without the shared errors, whose part is only right near a minimum."""
        posterior_volume = -np.log(np.abs(self._factors.U.diagonal())).sum()
        occam = self.misfit.prior_volume - posterior_volume
        return float(self.deviance + occam)

    @cached_property
    def correlation(self) -> float:
        """How many neighbouring picks are worth one independent pick."""
        z = np.concatenate([(w.residuals / w.deviations)[w.picks.order] for w in self.waves])
        z = np.clip(z, -3, 3)
        return correlation_length(float(z[1:] @ z[:-1] / (z @ z + 1e-30)), len(z) / 4)

    @property
    def least_contrast(self) -> float:
        """The velocity ratio across the weakest interface, for the wave that sees it best."""
        ratios = [w.section.velocity[1:] / w.section.base_velocity for w in self.waves]
        return float(np.median(ratios, axis=2).max(axis=0).min(initial=np.inf))

    @property
    def unmeasured(self) -> list[int]:
        """The layers, from 0, from which hardly any first break comes."""
        layers = np.concatenate([wave.rays.layer for wave in self.waves])
        return np.flatnonzero(np.bincount(layers, minlength=self.count) < _LEAST_RAYS).tolist()

    def replaces(self, simpler: "LineFit") -> bool:
        """Whether its added layers are both needed and more than a rounded corner of the picks."""
        distinct = self.count < 3 or self.least_contrast > _LEAST_CONTRAST
        return self.beats(simpler) and distinct and not self.unmeasured

    def beats(self, other: "LineFit", margin: float = 1.0) -> bool:
        """Whether it is the likelier by this share of a decisive difference."""
        return other.score - self.score > margin * _DECISIVE * self.correlation


def refine(
    waves: Sequence[Wave], roughness: Array, rounds: int = _ROUNDS, iterations: int = _ITERATIONS
) -> LineFit:
    """Descend from these waves, and estimate the scatter and roughness on the way."""
    for done in range(1, rounds + 1):
        misfit = SectionMisfit(waves, roughness)
        solution = minimise(misfit, misfit.start, None, misfit.loss, iterations, tolerance=0.5)
        fit = LineFit(misfit, solution)
        if done < rounds:
            waves, roughness = _rescaled(fit)
    return fit


def _rescaled(fit: LineFit) -> tuple[list[Wave], Array]:
    """The waves and the thicknesses' roughness, with the scales that this fit's residuals imply.

    Each variance is a sum of squares over the number of terms that were free to show it.
    """
    misfit, solution, random = fit.misfit, fit.solution, np.random.default_rng(0)
    errors = random.standard_normal((misfit.pick_rows, _PROBES))
    shifts = fit.shifts(errors, random)
    shape = len(misfit.profile_roughness), -1
    steps = (misfit.steps @ solution.x).reshape(shape)
    measured = (1 - np.mean((misfit.steps @ shifts) ** 2, axis=1)).reshape(shape).sum(axis=1)
    usual = np.where(np.arange(len(steps)) < fit.count - 1, THICKNESS_ROUGHNESS, VELOCITY_ROUGHNESS)
    roughness = _estimated_sd((steps**2).sum(axis=1) * misfit.profile_roughness**2, measured, usual)
    roughness = np.minimum(roughness, ROUGHEST * usual)
    leverage = np.mean((solution.jacobian[: misfit.pick_rows] @ shifts) ** 2, axis=1)
    leverage *= np.asarray(solution.weights)[: misfit.pick_rows]
    waves, first = [], 0
    for w, wave in enumerate(fit.waves):
        scatter = _scatter(wave, float(leverage[first : (first := first + len(wave.picks))].mean()))
        measured = np.sum(1 - np.mean(shifts[misfit.statics[w]] ** 2, axis=1) / wave.statics_sd**2)
        statics_sd = _estimated_sd(wave.statics @ wave.statics, measured, _STATICS_SD * scatter)
        own = roughness[fit.count - 1 :].reshape(-1, fit.count)[w]
        waves.append(replace(wave, scatter=scatter, roughness=own, statics_sd=float(statics_sd)))
    return waves, roughness[: fit.count - 1]


def _estimated_sd(squares: Array, measured: Array, usual: Array | float) -> Array:
    """From a sum of `squares` with `measured` degrees of freedom, and the `usual` deviation."""
    return np.sqrt((squares + _PRIOR_TERMS * usual**2) / (np.maximum(measured, 0) + _PRIOR_TERMS))


def _scatter(wave: Wave, leverage: float = 0.0) -> float:
    """The scale (s) of the residuals, of whose freedom the fit has used the share `leverage`."""
    sizes = np.abs(wave.residuals) / wave.picks.relative_sd
    scale = MAD_TO_SD * np.median(sizes)
    # The mean, with blunders cut off, is steadier than the median.
    scale = np.mean(np.minimum(sizes, 4 * scale)) / np.sqrt(max(1 - leverage, 0.2))
    return float(max(scale, _LEAST_SCATTER * np.median(wave.rays.times)))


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


def nodes_for(all_picks: Sequence[Traveltimes]) -> Array:
    """Evenly spaced positions (m) that span the sources and receivers."""
    ends = np.concatenate([np.r_[picks.sources, picks.receivers] for picks in all_picks])
    reach = max(picks.distances.max() for picks in all_picks)
    step = max(_NODE_SPACING * min(p.spacing for p in all_picks), reach / _NODES_PER_SPREAD)
    # Stretches with no station get no nodes, so that a mistyped position costs nothing.
    count = max(round(np.ptp(ends) / step), 1)
    step = max(np.ptp(ends), step) / count
    near = np.unique(np.round((ends - ends.min()) / step))[:, None] + np.arange(-3, 4)
    return ends.min() + step * np.unique(np.clip(near, 0, count))


def _start_gradient(section: Section, picks: Traveltimes) -> Section:
    return replace(section, gradient=_START_RISE / layer_spans(section, picks.distances.max()))


def flat_start(picks: Traveltimes, surface: Surface, nodes: Array, count: int) -> Wave:
    """`count` layers that are the same all along the line."""
    triggers = gross_triggers(picks)
    times = picks.times - triggers[picks.shots]
    thickness, velocity, delay = flat_layers(picks.distances, times, count)
    level = np.ones(len(nodes))
    flat = Section(surface, nodes, np.outer(thickness, level), np.outer(velocity, level), level[:0])
    roughness = np.full(count, VELOCITY_ROUGHNESS)
    statics = np.zeros(picks.geophone_count)
    wave = Wave(picks, _start_gradient(flat, picks), 0, triggers + delay, 0, roughness, statics, 0)
    scatter = _scatter(wave) / 2  # the rest is the unevenness of the ground
    return replace(wave, scatter=scatter, statics_sd=_STATICS_SD * scatter)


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
    gradient[layer : layer + 2] = _START_RISE / parts.mean(axis=1)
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
    return refine(*_rescaled(best), 2) if promising else None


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
    section = _start_gradient(replace(old, thickness=thickness, velocity=velocity), wave.picks)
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
    return tied if tied.deviance - fit.deviance < _DECISIVE * fit.correlation else fit
