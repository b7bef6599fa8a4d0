"""How deep a fit resolves the velocities, and the mean shear velocity of the top 30 m."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.uncertainty import covariance
from critangle.inversion.layerfit.search import Fit, explains_everything, verdict_of
from critangle.inversion.layerfit.unknowns import COLUMNS
from critangle.media.layers import Layers

RESOLVED = 0.15  # the largest relative deviation of a resolved velocity
VS30_DEPTH = 30.0  # m
UNSEEN_SD = 0.3  # the relative deviation taken for Vs below the depth that is resolved
_TEST_DEPTHS = 7
_NEGLIGIBLE = 1e-3  # the missed share of the signal that doubles the variances at depth
_SURFACE_WAVE_DEPTH = 1 / 3  # of the spread's length: the limit unless every arrival is fitted


def resolved_depths(fit: Fit, resolved: dict[str, Array], inflation: float) -> dict[str, float]:
    """For "vp" and "vs", the base (m) of the deepest layer that is `resolved`.

    The half-space has no base. There it is the greatest depth below which the velocity
    would still be known to `RESOLVED`, and at most the length of the spread. χ² is
    divided by `inflation`.
    """
    layers = fit.trial.misfit.unknowns.layers(fit.x)
    bases = np.r_[layers.tops[1:], layers.tops[-1]]
    depths = {name: float(bases[mask].max(initial=0)) for name, mask in resolved.items()}
    length = max(np.abs(each.record.gather.offsets).max() for each in fit.trial.misfit.records)
    if verdict_of(fit) != "good" or not explains_everything(fit):
        length *= _SURFACE_WAVE_DEPTH
    if verdict_of(fit) == "good":  # what it misses beyond the noise may be a deeper layer's echo
        inflation *= 1 + fit.trial.missed.with_coda / _NEGLIGIBLE
    names = [name for name, mask in resolved.items() if mask[-1] and getattr(layers, name)[-1] > 0]
    if names and length > bases[-1]:
        tests = np.geomspace(bases[-1], length, _TEST_DEPTHS + 1)
        seen = inflation * _variances_below(fit, layers, tests, names) < RESOLVED**2
        for name, own in zip(names, seen, strict=True):
            depths[name] = float(tests[np.argmin(np.r_[own, False])])
    return depths


def _variances_below(fit: Fit, layers: Layers, depths: Array, names: list[str]) -> Array:
    """[name, depth] of ln velocity below each depth but the first, were it one more unknown."""
    last, misfit = len(layers) - 1, fit.trial.misfit
    columns = layers.columns([*range(last), *[last] * len(depths)])
    split = replace(Layers(**columns), thickness=np.r_[layers.thickness[:-1], np.diff(depths), 0.0])
    below = np.arange(len(split)) > last + np.arange(len(depths) - 1)[:, None]
    changes = np.zeros((len(names), len(below), len(COLUMNS), len(split)))
    for own, name in zip(changes, names, strict=True):
        own[:, COLUMNS.index(name)] = below * columns[name]
    responses = misfit.responses(split, changes.reshape(-1, *changes.shape[2:]))
    extra = misfit.projected(fit.trial, [each[1:] for each in responses])
    shared = fit.jacobian.T @ extra
    mimics = np.linalg.solve(fit.hessian, shared)  # [unknown, change]
    information = np.maximum(np.sum(extra**2, axis=0) - np.sum(shared * mimics, axis=0), 1e-12)
    # The velocity there is the half-space's unknown, unless that is fixed, plus the new one.
    unknown_names = np.array(fit.problem.parameters.names)
    own = np.repeat([unknown_names == f"{name}{len(layers)}" for name in names], len(below), axis=0)
    variances = (
        own @ np.diag(covariance(fit)) + (1 - np.sum(own * mimics.T, axis=1)) ** 2 / information
    )
    return variances.reshape(len(names), -1)


def shear_time(layers: Layers, top: float, base: float) -> float:
    """The vertical time (s) of S between two depths (m), which must be in solids."""
    within = np.diff(np.clip(np.r_[layers.tops, np.inf], top, base))
    return float(np.sum(within[within > 0] / layers.vs[within > 0]))


def ground_level(layers: Layers) -> float:
    """The depth (m) of the first solid."""
    return float(layers.tops[np.argmin(layers.fluid)])


def vs30(layers: Layers) -> float:
    """30 m over the time that S takes through the top 30 m of ground; NaN with a fluid in it."""
    top = ground_level(layers)
    with np.errstate(divide="ignore"):
        return VS30_DEPTH / shear_time(layers, top, top + VS30_DEPTH) or math.nan
