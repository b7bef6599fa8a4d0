"""The angle, velocities and depth of a fit, and their standard deviations."""

import math

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform import noise
from critangle.picking.waveform.interface import Interface, Unknown
from critangle.picking.waveform.misfit import Trial
from critangle.picking.waveform.refinement import Fit

_PLAUSIBLE, _VISIBLE = 9.0, 60.0  # in chi-square


def answers(interface: Interface, x: Array) -> Array:
    """Angle, v1, v2, depth and critical offset."""
    ray, v2 = interface.critical(x), math.exp(x[Unknown.V1] + x[Unknown.CONTRAST])
    along_ray = v2 * math.sin(math.radians(ray.angle))
    v1 = along_ray if np.isfinite(along_ray) else math.exp(x[Unknown.V1])
    return np.array([ray.angle, v1, v2, interface.depth(x), ray.offset], float)


def deviations(fit: Fit, others: list[Trial], rough: Array) -> Array:
    """Of the answers: within the best valley, or toward another that is nearly as good."""
    interface, x = fit.misfit.interface, fit.trial.x
    values = answers(interface, x)
    slopes = np.array([answers(interface, x + step) - values for step in 1e-6 * np.eye(len(x))])
    covariance = fit.covariance.copy()
    if fit.misfit.reaches(x):
        covariance[Unknown.CONTRAST, Unknown.CONTRAST] += _beyond_noise(fit) ** 2
    spreads = np.sqrt(np.einsum("ia,ij,ja->a", slopes, covariance, slopes)) / 1e-6
    for other in others:
        if (lag := fit.lag(other)) < _PLAUSIBLE:
            # It lies sqrt(lag) deviations away, or at least one.
            away = np.abs(np.nan_to_num(answers(interface, other.x) - values))
            spreads = np.maximum(spreads, away / math.sqrt(max(lag, 1.0)))
    if fit.quality.poor:  # the answer then depends on the band and the weights as well
        return np.hypot(spreads, np.nan_to_num(answers(interface, rough) - values))
    return spreads


def is_buried(fit: Fit) -> bool:
    """Whether noise hides the event around its critical offset, or else in mid-spread."""
    misfit, trial = fit.misfit, fit.trial
    reached = misfit.reaches(trial.x)
    middle = misfit.interface.critical(trial.x).offset if reached else misfit.farthest / 2
    distances = np.abs(np.log(np.abs(misfit.gather.offsets) / middle + 1e-9) - 0.05)
    near = distances <= max(0.3, np.sort(distances)[2])
    event = misfit.weights * noise.unweighted_model(misfit, trial)[0]
    return bool((event[near] ** 2).sum() * misfit.independent < _VISIBLE * trial.misfit)


def _beyond_noise(fit: Fit) -> float:
    """The doubt about ln v2/v1 that the misfit's curvature cannot show.

    A model that missed everything would place the angle no better than its Fresnel zone,
    sqrt(λ/R)/2 radians. A head wave whose origin is unseen may be a cycle off.
    """
    ray, period = fit.misfit.interface.critical(fit.trial.x), fit.misfit.arrival.period
    zone = math.sqrt(period / ray.time) / 2 / math.tan(math.radians(ray.angle))
    cycle = period / (ray.slowness * max(fit.misfit.farthest - ray.offset, 0.1 * ray.offset))
    return math.hypot(fit.quality.poor * fit.quality.missed * zone, is_buried(fit) * cycle / 2)
