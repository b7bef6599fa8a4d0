"""The first breaks of one shot, as a section of even layers with plane interfaces."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import product

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.refraction import settings, tuning
from critangle.refraction.breaks import FirstArrivals, first_arrivals
from critangle.refraction.halfcycles import HalfCycles
from critangle.refraction.layering import Candidate, ranked
from critangle.refraction.linefit import LineFit, refine
from critangle.refraction.misfit import SectionPrior, Wave
from critangle.refraction.picks import Traveltimes, same_place
from critangle.refraction.rays import time_derivatives, trace_rays
from critangle.refraction.section import LEVEL
from critangle.refraction.slantstack import faint_arrival
from critangle.refraction.start import flat_start
from critangle.refraction.tracking import sides_of

# One shot cannot tell a velocity that changes along the line, or with depth, from another layer.
_PLANE_LAYERS = SectionPrior((settings.THICKNESS_ROUGHNESS, 1e-3), gradients=False)
_RUN = 5  # neighbouring breaks, whose median passes over two that are wrong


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
    `moved` is the share of the breaks that had slipped to another half-cycle.
    """

    arrivals: FirstArrivals
    origin: float
    readings: Sequence[Reading] = ()
    moved: float = 0.0


def fit_shot(
    gather: Gather, floor: float, delay: float = 0.0, rise: float = 0.0, nearest: float = 0.0
) -> Refractions:
    """`delay` (s) is when the pulse peaks, and `rise` (m) the receivers' height over the source.

    Breaks within `nearest` (m) of the source are left out.
    """
    found = first_arrivals(gather, floor)
    period, origin = found.traces.period, _origin(found, delay, rise)
    if (np.abs(found.first.heights) > tuning.SURE).sum() < 3 or found.traces.has_event.sum() < 3:
        return Refractions(found, origin)

    def prior_cost(fit: LineFit) -> float:
        """A record as a rule shows one refractor."""
        (wave,) = fit.waves
        layers = fit.count + (not _starts_direct(wave, wave.delay, period))
        return settings.REFRACTOR_COST * max(layers, 2)

    try:
        for searches_left in (2, 1, 0):
            picks, rows = _picks(found, origin, rise, nearest)
            fits = [_fit(picks, 2, delayed=True)]
            if not (searches_left and (earlier := _overtaken(found, fits[0].waves[0], origin))):
                break
            found = earlier
        fits += [_fit(picks, 1, delayed=True), *(_fit(picks, n, delayed=False) for n in (1, 2))]
    except InputError:  # too few breaks, or none that come later with distance
        return Refractions(found, origin)
    fits.append(_fit(picks, 3, ranked(fits, prior_cost)[0].fit.waves[0].delayed))
    readings = [_reading(each, rows, period) for each in ranked(fits, prior_cost)]
    moved = np.abs(picks.times + origin - found.first.times[rows]) > period / 4
    return Refractions(found, origin, readings, float(moved.mean()))


def _origin(found: FirstArrivals, delay: float, rise: float) -> float:
    """When (s) a break at the source comes: as a geophone there records it, or else as expected.

    Where the direct wave has few breaks, an error of a millisecond in this is a quarter of v1.
    """
    traces, first = found.traces, found.first
    at_source = np.hypot(traces.offsets, rise) < same_place(traces.offsets)
    if (recorded := first.times[at_source & (np.abs(first.heights) > tuning.SURE)]).size:
        return float(recorded.mean())
    lead = np.clip(delay, 0, settings.BREAK_TO_PEAK * traces.period)
    return float(delay - lead + settings.BREAK_LAG * traces.period)


def _picks(
    found: FirstArrivals, origin: float, rise: float, nearest: float
) -> tuple[Traveltimes, Array]:
    """The breaks as traveltimes, and the traces that have them.

    As the first half-cycle widens with distance, its break lags the onset by ever more. So the
    change of its width measures the drift of the times.
    """
    from scipy.ndimage import median_filter

    deviations, period = found.onsets()[1], found.traces.period
    rows = np.flatnonzero(np.isfinite(deviations) & (np.abs(found.traces.offsets) >= nearest))
    offsets, breaks = found.traces.offsets[rows], found.first.select(rows)
    times = _in_phase(offsets, breaks, period) - origin
    columns = {"gx": offsets, "offset": np.hypot(offsets, rise), "time": times}
    picks = Traveltimes.of(Table.of({"sx": 0, **columns, "time_sd": deviations[rows]}))
    picks.require_enough()
    widths = median_filter(breaks.widths[np.argsort(np.abs(offsets))], _RUN, mode="nearest")
    return replace(picks, drift_sd=np.hypot(settings.LEAST_DRIFT * period, 2 * widths.std())), rows


def _in_phase(offsets: Array, breaks: HalfCycles, period: float) -> Array:
    """The breaks' times (s), with those that slipped to a later half-cycle moved back.

    A slip is a step off the local slope, which the breaks on any half-cycle share. The breaks
    nearest to the source are taken as right.
    """
    from scipy.ndimage import median_filter

    # Noise moves a break more than a crest, so a faint half-cycle gets the width of the clear ones.
    widths, clear = breaks.widths, 1 / (1 + (settings.CLEAR_HEIGHT / breaks.heights) ** 4)
    times = breaks.times + (1 - clear) * (widths - widths @ clear / (clear.sum() + 1e-30))
    for rows in sides_of(offsets):
        if len(rows) < _RUN:
            continue
        steps, gaps = np.diff(times[rows]), np.diff(np.abs(offsets[rows])) + 1e-9 * np.ptp(offsets)
        jumps = steps - gaps * median_filter(steps / gaps, _RUN, mode="nearest")
        flipped = np.diff(breaks.heights[rows] > 0)
        slipped = np.abs(jumps) > np.where(flipped, *settings.LEAST_SLIP) * period
        late = np.r_[0, np.cumsum(jumps * slipped)]
        times[rows] -= late - np.median(late[:_RUN])
    return times


def _fit(picks: Traveltimes, count: int, delayed: bool) -> LineFit:
    nodes = np.array([min(picks.receivers.min(), 0), max(picks.receivers.max(), 0)])
    start = flat_start(picks, LEVEL, nodes, _PLANE_LAYERS, count, delayed)
    return refine([start], _PLANE_LAYERS, 3, 3)


def _overtaken(found: FirstArrivals, wave: Wave, origin: float) -> FirstArrivals | None:
    """The arrivals with a faint one that stacks ahead of the fitted `wave`; None if there is none.

    So P is found even where noise has left the first breaks on the ground roll.
    """
    offsets, start = found.traces.offsets, origin + wave.delay
    times = start + trace_rays(wave.section, 0 * offsets, offsets).times
    if not (faint := faint_arrival(found.traces, start, 1 / wave.section.velocity[0, 0], times)):
        return None
    ahead = faint[0] < times - found.traces.period / 4
    again = found.guided(np.where(ahead, faint[0], times), 0, ahead * faint[1])
    first = np.where(ahead, astuple(again.first), astuple(found.first))
    return replace(again, first=HalfCycles(*first))


def _reading(candidate: Candidate, rows: Array, period: float) -> Reading:
    """The branches of a fit to the breaks on these `rows`."""
    fit = refine(
        [candidate.fit.waves[0].without("drift")], replace(_PLANE_LAYERS, drifting=False), 1, 3
    )
    (wave,), (places,) = fit.waves, fit.misfit.places
    picks, layers, draws = wave.picks, wave.rays.layer, fit.draws
    ground = np.r_[fit.misfit.thickness.ravel(), places["velocity"].ravel(), places["gradient"]]
    delay = wave.delay + wave.corrections["trigger"][0]
    delay_errors = draws[places["delay"][0]] + draws[places["trigger"][0]]
    errors = time_derivatives(wave.section, wave.rays) @ draws[ground] + delay_errors
    direct, heads = None, dict[int, list[Branch]]()
    if _starts_direct(wave, delay, period):
        slowness = 1 / wave.section.velocity[0, 0]
        own = np.array([delay_errors, -slowness * draws[places["velocity"][0, 0]]])
        direct = Branch(np.array([delay, slowness]), own, rows[layers == 0])
    for layer, side in product(range(direct is not None, fit.count), (1, -1)):
        own = (layers == layer) & (side * picks.receivers > 0)
        if np.unique(picks.distances[own]).size > 2:
            solve = np.linalg.pinv(np.vander(picks.distances[own], 2, increasing=True))
            branch = Branch(solve @ (wave.rays.times[own] + delay), solve @ errors[own], rows[own])
            heads.setdefault(side, []).append(branch)
    return Reading(wave, candidate.cost, direct, heads)


def _starts_direct(wave: Wave, delay: float, period: float) -> bool:
    """Whether the first branch comes from the source, given that it leads back to `delay` (s).

    Far from the source, a head wave alone looks like a late direct wave, and a line from time 0
    can be drawn through its first break or two.
    """
    distances, later = wave.picks.distances, wave.rays.times[wave.rays.layer > 0]
    if distances.min() < settings.BESIDE_SOURCE * distances.max():
        return True
    if not later.size:
        return delay < period / 8
    long_enough = distances[wave.rays.layer == 0].max(initial=0) > 1.5 * distances.min()
    return bool(long_enough and delay < min(2 * period, later.min() / 2))
