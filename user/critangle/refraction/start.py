"""Where the fit of a line starts: flat layers, and any trigger that is far out."""

from itertools import combinations, pairwise

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.refraction.picks import Traveltimes

MAD_TO_SD = 1.4826  # standard deviation of a Gaussian over its median absolute deviation
_BINS = 20
_LEAST_CONTRAST = 1.25  # of velocities, so that each layer starts with first arrivals of its own
_FAR_OUT = 4.0  # deviations of the shots' delays; the ground alone seldom moves a shot so far


def mean_curve(distances: Array, times: Array) -> tuple[Array, Array]:
    """Median distance (m) and time (s) in bins, which are narrower near the source."""
    away = distances > 0
    distances, times = distances[away], times[away]
    edges = np.percentile(distances, 100 * np.linspace(0, 1, _BINS + 1)[1:-1] ** 2)
    bins = np.searchsorted(edges, distances)
    medians = [[np.median(v[bins == k]) for k in np.unique(bins)] for v in (distances, times)]
    return np.array(medians[0]), np.array(medians[1])


def gross_triggers(picks: Traveltimes) -> Array:
    """Each shot's delay (s) against the line's mean curve, where it is far out; otherwise 0."""
    triggers = np.zeros(picks.shot_count)
    for _ in range(3 * (picks.shot_count > 2)):
        curve = mean_curve(picks.distances, picks.times - triggers[picks.shots])
        delays = picks.shot_medians(picks.times - np.interp(picks.distances, *curve))
        delays -= np.median(delays)
        usual = max(MAD_TO_SD * float(np.median(np.abs(delays))), 0.02 * np.ptp(curve[1]))
        triggers = np.where(np.abs(delays) > _FAR_OUT * usual, delays, 0)
    return triggers


def flat_layers(distances: Array, times: Array, count: int) -> tuple[Array, Array, float]:
    """Thicknesses (m), velocities (m/s) and a delay (s), by the intercept-time method.

    The mean curve is cut into the `count` straight branches that fit it best.
    """
    x, t = mean_curve(distances, times)
    if len(x) < 2 or np.polyfit(x, t, 1)[0] <= 1e-6 * np.abs(t).max() / x.max():
        raise InputError("the picks do not come later with distance; check sx, gx and time")
    # A negative time at the source can only be a trigger that fired late on every shot.
    delay = min(float(np.polyfit(x[:3], t[:3], 1)[1]), 0.0) if t[0] <= 0 else 0.0
    x, t = np.r_[0, x], np.r_[0, t - delay]
    while len(x) <= count:
        x, t = (np.interp(np.arange(2 * len(v) - 1) / 2, np.arange(len(v)), v) for v in (x, t))
    slopes, misfits = {}, {}
    for first, last in combinations(range(len(x)), 2):
        own = slice(first, last + 1)
        # The first branch passes through the origin, and any other through its own mean.
        dx, dt = (v[own] - (v[own].mean() if first else 0) for v in (x, t))
        slope = dx @ dt / (dx @ dx)
        slopes[first, last] = slope
        misfits[first, last] = np.sum((slope * dx - dt) ** 2)
    cuts = ((0, *inner, len(x) - 1) for inner in combinations(range(1, len(x) - 1), count - 1))
    best = min(cuts, key=lambda cut: sum(misfits[branch] for branch in pairwise(cut)))
    slowness = np.array([slopes[branch] for branch in pairwise(best)])
    overall = np.abs(t).max() / x.max()
    slowness[0] = max(slowness[0], overall)
    thickness = np.zeros(count - 1)
    for k in range(1, count):
        slowness[k] = min(max(slowness[k], overall / 8), slowness[k - 1] / _LEAST_CONTRAST)
        vertical = np.sqrt(slowness[:k] ** 2 - slowness[k] ** 2)
        own = slice(best[k], best[k + 1] + 1)
        left = np.mean(t[own] - slowness[k] * x[own]) - 2 * thickness[: k - 1] @ vertical[:-1]
        thickness[k - 1] = max(left / (2 * vertical[-1]), x[best[k]] / 20)
    return thickness, 1 / slowness, delay
