"""The first breaks of one shot, as a section of even layers with plane interfaces."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.refraction import settings
from critangle.refraction.breaks import FirstArrivals, first_arrivals
from critangle.refraction.halfcycles import SURE, HalfCycles
from critangle.refraction.layering import Candidate, ranked
from critangle.refraction.linefit import LineFit, refine
from critangle.refraction.misfit import SectionPrior, Wave
from critangle.refraction.picks import Traveltimes
from critangle.refraction.rays import time_derivatives, trace_rays
from critangle.refraction.slantstack import faint_arrival
from critangle.refraction.section import Surface
from critangle.refraction.start import flat_start
import os
E=lambda k,d: type(d)(os.environ.get(k,d))

# One shot cannot tell a velocity that changes along the line, or with depth, from another layer.
_PLANE_LAYERS = SectionPrior((settings.THICKNESS_ROUGHNESS, 1e-3), gradients=False)
_LEVEL = Surface(np.zeros(1), np.zeros(1))
_BESIDE_SOURCE = 0.12  # of the longest offset; a spread that starts nearer shows the direct wave


@dataclass(frozen=True, eq=False)
class Branch:
    """The straight `line` (intercept in s, slowness in s/m) of the breaks on some `rows` of traces.

    `errors` holds draws of the line's error, as [2, draw].
    """

    line: Array
    errors: Array
    rows: Array

    @property
    def slowness(self) -> float:
        return float(self.line[1])

    @property
    def slowness_sd(self) -> float:
        return float(self.errors[1].std())

    def times(self, distances: Array) -> Array:
        return self.line[0] + self.line[1] * distances


@dataclass(frozen=True, eq=False)
class Reading:
    """The branches of one fitted `wave`, and its `cost` in a `Posterior`.

    `heads` holds the head waves, slowest first, toward positive (1) and negative (-1) offsets.
    """

    wave: Wave
    cost: float
    direct: Branch | None
    heads: dict[int, list[Branch]]


@dataclass(frozen=True, eq=False)
class Refractions:
    """The `arrivals` of a shot, and the `readings` of them that fit about equally well, best first.

    The readings count time from `origin` (s), when a break at the source itself is expected.
    `slipped` is the share of the breaks that were first read on a half-cycle of the wrong sign.
    """

    arrivals: FirstArrivals
    origin: float
    readings: Sequence[Reading] = ()
    slipped: float = 0.0


def fit_shot(gather: Gather, floor: float, delay: float = 0.0, rise: float = 0.0) -> Refractions:
    """`delay` (s) is when the pulse peaks, and `rise` (m) the receivers' height over the source."""
    found = first_arrivals(gather, floor)
    period = found.traces.period
    # A pulse breaks about 0.7 periods before its peak, and is read a little after it breaks.
    origin = delay - min(max(delay, 0), 0.7 * period) + period / E("Z",12)
    if (np.abs(found.first.heights) > SURE).sum() < 3 or found.traces.has_event.sum() < 3:
        return Refractions(found, origin)

    def prior_cost(fit: LineFit) -> float:
        """One record often has a delay of about a period, and seldom no interface at all."""
        late = fit.waves[0].delayed * (E("C",2.) + 4 * np.log1p((fit.waves[0].delay / period) ** 2))
        return float(late + settings.DECISIVE * max(fit.count, 1.5))

    try:
        found, slipped = _guided(found, origin, rise)
        picks, rows = _picks(found, origin, rise)
        fits = [_fit(picks, count, delayed) for count in (1, 2) for delayed in (False, True)]
    except InputError:  # too few breaks, or none that come later with distance
        return Refractions(found, origin)
    fits.append(_fit(picks, 3, ranked(fits, prior_cost)[0].fit.waves[0].delayed))
    readings = [_reading(each, rows, period) for each in ranked(fits, prior_cost)]
    return Refractions(found, origin, readings, slipped)


def _picks(found: FirstArrivals, origin: float, rise: float) -> tuple[Traveltimes, Array]:
    """The breaks as traveltimes, and the traces that have them."""
    onsets, offsets = found.onsets(), found.traces.offsets
    rows = np.flatnonzero(np.isfinite(onsets.times))
    times = onsets.times*E("O",0.) + found.first.times*(1-E("O",0.))
    times = _in_phase(offsets[rows], times[rows], found.first.heights[rows], found.traces.period) - origin
    columns = {"sx": 0, "gx": offsets[rows], "offset": np.hypot(offsets[rows], rise), "time": times}
    picks = Traveltimes.of(Table.of(columns | {"time_sd": onsets.deviations[rows]}))
    picks.require_enough()
    return picks, rows


def _in_phase(offsets: Array, times: Array, heights: Array, period: float) -> Array:
    from scipy.ndimage import median_filter

    times = times.copy()
    for side in (offsets >= 0, offsets < 0):
        rows = np.flatnonzero(side)[np.argsort(np.abs(offsets[side]), kind="stable")]
        if len(rows) < 5:
            continue
        steps, gaps = np.diff(times[rows]), np.diff(np.abs(offsets[rows])) + 1e-9 * np.ptp(offsets)
        jumps = steps - gaps * median_filter(steps / gaps, 5, mode="nearest")
        flipped = np.diff(heights[rows] > 0)
        slips = np.where(flipped, np.sign(jumps) * (np.abs(jumps) > period / E("J",5.)), 0)
        slips += 2 * np.round((jumps / period - slips / 2) * 0.7)
        cycles = np.r_[0, np.cumsum(slips)]
        times[rows] -= (cycles - np.median(cycles[:5])) * (jumps @ slips) / max(slips @ slips, 1)
    return times


def _fit(picks: Traveltimes, count: int, delayed: bool) -> LineFit:
    nodes = np.array([min(picks.receivers.min(), 0), max(picks.receivers.max(), 0)])
    start = flat_start(picks, _LEVEL, nodes, _PLANE_LAYERS, count, delayed)
    return refine([start], _PLANE_LAYERS, 3, 3)


def _guided(found: FirstArrivals, origin: float, rise: float) -> tuple[FirstArrivals, float]:
    """The arrivals sought again along two branches, and the share that had the other polarity.

    Before that, any faint arrival that stacks ahead of the branches takes the place of their
    breaks. So P is found even where noise has left the first breaks on the ground roll.
    """
    offsets, period = found.traces.offsets, found.traces.period
    for searches in (2, 1, 0):
        picks, rows = _picks(found, origin, rise)
        (wave,) = _fit(picks, 2, True).waves
        rays = trace_rays(wave.section, 0 * offsets, offsets)
        times = origin + wave.delay + rays.times
        direct = np.array([origin + wave.delay, 1 / wave.section.velocity[0, 0]])
        if not searches or not (faint := faint_arrival(found.traces, direct, times)):
            break
        ahead = faint[0] < times - period / 4
        again = found.guided(np.where(ahead, faint[0], times), 0, ahead * faint[1])
        found = replace(again, first=HalfCycles(*np.where(ahead, astuple(again.first), astuple(found.first))))
    votes = np.clip(found.first.heights[rows], -2 * SURE, 2 * SURE)
    polarity = np.sign(np.bincount(wave.rays.layer, votes, 2))[rays.layer]
    times += np.interp(offsets, picks.receivers[picks.order], wave.correction("drift")[picks.order])
    if not E("G",0): return found, 0.0
    return found.guided(times, wave.scatter, polarity), float(np.mean(votes * polarity[rows] < 0))


def _reading(candidate: Candidate, rows: Array, period: float) -> Reading:
    """The branches of a fit to the breaks on these `rows`."""
    fit = refine([candidate.fit.waves[0].with_drift(0)], replace(_PLANE_LAYERS, drifting=False), 1, 3)
    (wave,), (places,) = fit.waves, fit.misfit.places
    picks, layers, draws = wave.picks, wave.rays.layer, fit.draws
    ground = np.r_[fit.misfit.thickness.ravel(), places["velocity"].ravel(), places["gradient"]]
    delay = wave.delay + wave.corrections["trigger"][0]
    delay_errors = draws[places["delay"][0]] + draws[places["trigger"][0]]
    errors = time_derivatives(wave.section, wave.rays) @ draws[ground] + delay_errors
    direct, heads = None, dict[int, list[Branch]]()
    if _starts_direct(wave, period):
        slowness = 1 / wave.section.velocity[0, 0]
        own = np.array([delay_errors, -slowness * draws[places["velocity"][0, 0]]])
        direct = Branch(np.array([delay, slowness]), own, rows[layers == 0])
    for layer in range(direct is not None, fit.count):
        for side in (1, -1):
            own = (layers == layer) & (side * picks.receivers > 0)
            if np.unique(picks.distances[own]).size > 2:
                solve = np.linalg.pinv(np.vander(picks.distances[own], 2, increasing=True))
                branch = Branch(solve @ (wave.rays.times[own] + delay), solve @ errors[own], rows[own])
                heads.setdefault(side, []).append(branch)
    return Reading(wave, candidate.cost, direct, heads)


def _starts_direct(wave: Wave, period: float) -> bool:
    """Whether the first branch comes from the source, and is no head wave that only looks late."""
    distances, late = wave.picks.distances, wave.delay + wave.corrections["trigger"][0]
    if late < period / 8 or distances.min() < _BESIDE_SOURCE * distances.max():
        return True
    later = wave.rays.times[wave.rays.layer > 0]
    return bool(later.size and late < min(2 * period, later.min() / 2))
