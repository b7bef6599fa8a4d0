"""Where the fit of a line starts: flat layers, and any trigger that is far out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.fitting.noise import MAD_TO_SD
from critangle.media.headwaves import intercept_matrix
from critangle.refraction import settings
from critangle.refraction.linefit import scatter_of
from critangle.refraction.misfit import SectionPrior, Wave, layer_spans
from critangle.refraction.picks import Traveltimes, group_medians
from critangle.refraction.section import Section, Surface

_BINS = 20  # of distance, in the mean traveltime curve


def nodes_for(all_picks: Sequence[Traveltimes]) -> Array:
    """Evenly spaced positions (m) that span the sources and receivers."""
    ends = np.concatenate([np.r_[picks.sources, picks.receivers] for picks in all_picks])
    reach = max(picks.distances.max() for picks in all_picks)
    spacing = min(picks.spacing for picks in all_picks)
    step = max(settings.NODE_SPACING * spacing, reach / settings.NODES_PER_SPREAD)
    count = max(round(np.ptp(ends) / step), 1)
    step = max(np.ptp(ends), step) / count
    # Stretches with no station get no nodes, so that a mistyped position costs nothing.
    near = np.unique(np.round((ends - ends.min()) / step))[:, None] + np.arange(-3, 4)
    return ends.min() + step * np.unique(np.clip(near, 0, count))


def flat_start(
    picks: Traveltimes, surface: Surface, nodes: Array, prior: SectionPrior, count: int,
    delayed: bool = False,
) -> Wave:  # fmt: skip
    """`count` layers that are the same all along the line; `delayed` starts with any time zero."""
    corrections = {name: np.zeros(design.shape[1]) for name, design in picks.design.items()}
    corrections["trigger"] = _gross_triggers(picks)
    times = picks.times - corrections["trigger"][picks.shots]
    thickness, velocity, corrections["delay"][0] = _flat_layers(
        picks.distances, times, count, delayed
    )
    level = np.ones(len(nodes))
    flat = Section(
        surface, nodes, np.outer(thickness, level), np.outer(velocity, level), 0 * velocity
    )
    section = with_start_gradient(flat, picks) if prior.gradients else flat
    roughness = np.full(count, prior.usual_roughness[1])
    wave = Wave(picks, section, corrections, 0, 0, roughness)
    scatter = scatter_of(wave) / 2  # the rest is the unevenness of the ground
    return replace(wave, scatter=scatter, statics_sd=settings.STATICS_SD * scatter)


def with_start_gradient(section: Section, picks: Traveltimes) -> Section:
    return replace(section, gradient=settings.START_RISE / layer_spans(section, picks))


def _mean_curve(distances: Array, times: Array) -> tuple[Array, Array]:
    """Median distance (m) and time (s) in bins, which are narrower near the source."""
    distances, times = distances[distances > 0], times[distances > 0]
    edges = np.quantile(distances, np.linspace(0, 1, _BINS + 1)[1:-1] ** 2)
    bins = np.searchsorted(edges, distances)
    return group_medians(distances, bins), group_medians(times, bins)


def _gross_triggers(picks: Traveltimes) -> Array:
    """Each shot's delay (s) against the line's mean curve, where it is far out; otherwise 0."""
    triggers = np.zeros(picks.shot_count)
    for _ in range(3 * (picks.shot_count > 2)):
        curve = _mean_curve(picks.distances, picks.times - triggers[picks.shots])
        delays = group_medians(picks.times - np.interp(picks.distances, *curve), picks.shots)
        delays -= np.median(delays)
        usual = max(MAD_TO_SD * float(np.median(np.abs(delays))), 0.02 * np.ptp(curve[1]))
        triggers = np.where(np.abs(delays) > settings.FAR_OUT * usual, delays, 0)
    return triggers


def _flat_layers(
    distances: Array, times: Array, count: int, delayed: bool
) -> tuple[Array, Array, float]:
    """Thicknesses (m), velocities (m/s) and a delay (s), by the intercept-time method.

    The mean curve is cut into the `count` straight branches that fit it best. The first passes
    through the origin, unless it is `delayed`.
    """
    x, t = _mean_curve(distances, times)
    if len(x) < 2 or np.polyfit(x, t, 1)[0] <= 1e-6 * np.abs(t).max() / x.max():
        raise InputError(
            "the picks do not come later with distance; check sx, gx and time, or give sfshotread "
            "geometry="
        )
    x, t = (x, t) if delayed else (np.r_[0, x], np.r_[0, t])
    while len(x) <= count:
        x, t = (np.interp(np.arange(2 * len(v) - 1) / 2, np.arange(len(v)), v) for v in (x, t))
    lines, misfits = {}, {}
    for first, last in combinations(range(len(x)), 2):
        dx, dt = x[first : last + 1], t[first : last + 1]
        pivot = (dx.mean(), dt.mean()) if first or delayed else (0, 0)
        dx, dt = dx - pivot[0], dt - pivot[1]
        slope = dx @ dt / (dx @ dx)
        lines[first, last] = slope, pivot[0], pivot[1]
        misfits[first, last] = np.abs(slope * dx - dt).sum()
    cuts = ((0, *inner, len(x) - 1) for inner in combinations(range(1, len(x) - 1), count - 1))
    best = min(cuts, key=lambda cut: sum(misfits[branch] for branch in pairwise(cut)))
    slowness, pivot_x, pivot_t = np.transpose([lines[branch] for branch in pairwise(best)])
    # Each layer starts clearly faster than the one above, so that it has first arrivals of its own.
    overall = np.ptp(t) / np.ptp(x)
    slowness[0] = max(slowness[0], overall)
    for k in range(1, count):
        slowness[k] = min(max(slowness[k], overall / 8), slowness[k - 1] / settings.LEAST_CONTRAST)
    intercepts = pivot_t - slowness * pivot_x
    per_thickness, thickness = intercept_matrix(slowness), np.zeros(count)
    for k in range(1, count):
        left = intercepts[k] - intercepts[0] - per_thickness[k] @ thickness
        thickness[k - 1] = max(left / per_thickness[k, k - 1], x[best[k]] / _BINS)
    return thickness[:-1], 1 / slowness, float(intercepts[0])
