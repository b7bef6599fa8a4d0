"""Fitting a section to the picks of a line.

The picks' scatter and each profile's roughness are estimated with the section, as the values that
maximise the marginal likelihood (MacKay 1992, Neural Computation 4). That likelihood, in Laplace's
approximation, also compares sections.
"""

from collections.abc import Sequence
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

_NODE_SPACING = 1.5  # geophone spacings
_NODES_PER_SPREAD = 32  # at most
_ROUNDS, _ITERATIONS = 4, 4  # updates of the scatter and roughness, and steps between them
START_RISE = 0.1  # of velocity across a layer; at 0 the times do not depend on a diving wave's
_LEAST_SCATTER = 0.002  # of the median time: the accuracy of the rays
_PRIOR_TERMS = 2.0  # degrees of freedom that the usual value of a deviation counts as
ROUGHEST = 6.0  # times the usual roughness; beyond this, rays would not keep to their layers
_STATICS_SD = 0.4  # the usual static of a geophone, in units of the picks' scatter
_PROBES = 32  # random vectors that estimate how many unknowns the picks determine
_DRAWS = 200  # they give a deviation to 5%
_SHARED_ERROR = 1.5  # of the best picks' deviation; about 1/25 of a period on modelled records
DECISIVE = 10.0  # of -2 ln likelihood (Kass and Raftery 1995, J. Am. Stat. Assoc. 90)
_LEAST_CONTRAST = 1.3  # of velocities; a weaker one among several is as well taken for a gradient
_LEAST_RAYS = 2  # first arrivals from a layer, without which its velocity is a guess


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
        return other.score - self.score > margin * DECISIVE * self.correlation


def refine(
    waves: Sequence[Wave], roughness: Array, rounds: int = _ROUNDS, iterations: int = _ITERATIONS
) -> LineFit:
    """Descend from these waves, and estimate the scatter and roughness on the way."""
    for done in range(1, rounds + 1):
        misfit = SectionMisfit(waves, roughness)
        solution = minimise(misfit, misfit.start, None, misfit.loss, iterations, tolerance=0.5)
        fit = LineFit(misfit, solution)
        if done < rounds:
            waves, roughness = rescaled(fit)
    return fit


def rescaled(fit: LineFit) -> tuple[list[Wave], Array]:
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


def start_gradient(section: Section, picks: Traveltimes) -> Section:
    return replace(section, gradient=START_RISE / layer_spans(section, picks.distances.max()))


def flat_start(picks: Traveltimes, surface: Surface, nodes: Array, count: int) -> Wave:
    """`count` layers that are the same all along the line."""
    triggers = gross_triggers(picks)
    times = picks.times - triggers[picks.shots]
    thickness, velocity, delay = flat_layers(picks.distances, times, count)
    level = np.ones(len(nodes))
    flat = Section(surface, nodes, np.outer(thickness, level), np.outer(velocity, level), level[:0])
    roughness = np.full(count, VELOCITY_ROUGHNESS)
    statics = np.zeros(picks.geophone_count)
    wave = Wave(picks, start_gradient(flat, picks), 0, triggers + delay, 0, roughness, statics, 0)
    scatter = _scatter(wave) / 2  # the rest is the unevenness of the ground
    return replace(wave, scatter=scatter, statics_sd=_STATICS_SD * scatter)
