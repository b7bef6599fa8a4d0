"""One descent from a starting section, which also estimates the scatter and the roughness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting import noise
from critangle.fitting.solver import Solution, minimise
from critangle.refraction import settings
from critangle.refraction.misfit import SectionMisfit, SectionPrior, SectionTrial, Wave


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
        """The number of layers."""
        return self.waves[0].section.count

    @cached_property
    def laplace(self) -> noise.Laplace:
        return noise.Laplace(self.solution, self.misfit.pick_rows)

    @cached_property
    def draws(self) -> Array:
        """Likely errors of the unknowns, as [unknown, draw]."""
        own = self.laplace.draws(settings.DRAWS, self.inflation)
        if self.misfit.prior.drifting:
            return own
        # A drift that is held could have had any of its likely values, and moved the rest.
        random = np.random.default_rng(1)
        drifts = [
            w.picks.design["drift"]
            @ random.standard_normal((len(w.corrections["drift"]), settings.DRAWS))
            * ((w.picks.drift_sd or w.correction_sd["drift"]) / w.deviations[:, None])
            for w in self.waves
        ]
        return own + self.laplace.response(np.vstack(drifts))

    @property
    def deviance(self) -> float:
        """-2 ln posterior at its peak, with the normalisation of the picks' likelihood."""
        scales = sum(2 * w.picks.trusted.sum() * np.log(w.scatter) for w in self.waves)
        return self.solution.cost + scales

    @cached_property
    def score(self) -> float:
        """-2 ln marginal likelihood, up to a constant that depends only on the picks."""
        return float(self.deviance + self.misfit.log_prior_volume - self.laplace.log_volume)

    @cached_property
    def inflation(self) -> float:
        """How many neighbouring picks are worth one independent pick."""
        series = [(wave.residuals / wave.deviations)[wave.picks.order] for wave in self.waves]
        return noise.serial_inflation(np.concatenate(series))

    @property
    def least_contrast(self) -> float:
        """The velocity ratio across the weakest interface, for the wave that sees it best."""
        ratios = [w.section.velocity[1:] / w.section.base_velocity for w in self.waves]
        return float(np.median(ratios, axis=2).max(axis=0).min(initial=np.inf))

    @property
    def unmeasured(self) -> list[int]:
        """The layers, from 0, whose first breaks come at too few distances to give a velocity."""
        steps = np.concatenate([w.picks.distances / w.picks.spacing for w in self.waves])
        layers = np.concatenate([wave.rays.layer for wave in self.waves])
        # Where time 0 is right, it is one more point on the direct wave.
        known = {(0, 0.0)} if not any(wave.delayed for wave in self.waves) else set()
        points = known | set(zip(layers, np.round(4 * steps), strict=True))
        counts = np.bincount([layer for layer, _ in points], minlength=self.count)
        return np.flatnonzero(counts < 2).tolist()


def refine(
    waves: Sequence[Wave], prior: SectionPrior, rounds: int = 4, iterations: int = 4
) -> LineFit:
    """Descend in `rounds` of so many `iterations`, with new scales between the rounds."""
    for done in range(1, rounds + 1):
        misfit = SectionMisfit(waves, prior)
        solution = minimise(misfit, misfit.start, None, misfit.loss, iterations, tolerance=0.5)
        fit = LineFit(misfit, solution)
        if done < rounds:
            waves, prior = rescaled(fit)
    return fit


def rescaled(fit: LineFit) -> tuple[list[Wave], SectionPrior]:
    """The waves and the prior, with the scatter, statics and roughness that the fit implies."""
    misfit, x, interfaces = fit.misfit, fit.solution.x, fit.count - 1
    draws, profiles = fit.laplace.draws(settings.PROBES), len(misfit.roughness)
    usual = np.repeat(misfit.prior.usual_roughness, [interfaces, profiles - interfaces])
    steps, step_errors = (np.split(misfit.steps @ each, profiles) for each in (x, draws))
    roughness = np.array(list(map(noise.prior_scale, steps, step_errors, misfit.roughness, usual)))
    roughness = np.minimum(roughness, settings.ROUGHEST * usual)
    leverages = np.split(fit.laplace.leverage(draws), np.cumsum([len(w.picks) for w in fit.waves]))
    waves = []
    for wave, places, leverage, own in zip(
        fit.waves,
        misfit.places,
        leverages,
        roughness[interfaces:].reshape(-1, fit.count),
        strict=False,
    ):
        scatter = scatter_of(wave, float(leverage[wave.picks.trusted].mean()))
        statics, errors = (each[places["static"]] / wave.statics_sd for each in (x, draws))
        statics_sd = noise.prior_scale(
            statics, errors, wave.statics_sd, settings.STATICS_SD * scatter
        )
        waves.append(replace(wave, scatter=scatter, roughness=own, statics_sd=statics_sd))
    return waves, replace(misfit.prior, roughness=tuple(roughness[:interfaces]))


def scatter_of(wave: Wave, leverage: float = 0.0) -> float:
    """The scale (s) of the residuals, of whose freedom the fit has used the share `leverage`.

    Doubtful picks were sought near a section's times, so they would make it too small.
    """
    residuals = wave.residuals / wave.picks.relative_sd
    scale = noise.noise_level(residuals[wave.picks.trusted], leverage)
    of_rays = settings.LEAST_SCATTER * np.median(wave.rays.times)
    return float(max(scale, of_rays, settings.STATED_SHARE * wave.picks.least_sd))
