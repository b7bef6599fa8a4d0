"""The direct wave and the head waves of a gather as lines, with their errors."""

from dataclasses import dataclass, field, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.refraction.branches import Side, find_branches
from critangle.refraction.breaks import first_arrivals
from critangle.refraction.halfcycles import SURE, HalfCycles
from critangle.refraction.lines import Line, Origin, fit_direct, fit_line
from critangle.refraction.slantstack import with_faint_arrivals
from critangle.refraction.timing import time_branch
from critangle.refraction.traces import Traces


@dataclass(frozen=True, eq=False)
class Refractions:
    """`heads` holds the head waves, slowest first, toward positive (1) and negative (-1) offsets.

    `unexplained` is the share of the breaks that lie on no branch. `curved` is set where
    they suggest a further branch.
    """

    traces: Traces
    origin: Origin
    breaks: HalfCycles
    unexplained: float
    direct: Line | None = None
    heads: dict[int, list[Line]] = field(default_factory=dict)
    curved: bool = False


def measure_refractions(
    gather: Gather, floor: float, delay: float = 0.0, rise: float = 0.0
) -> Refractions:
    """`delay` (s) is when the pulse peaks, and `rise` (m) the receivers' height over the source."""
    found = first_arrivals(gather, floor)
    traces, breaks = found.traces, found.first
    period, distances = traces.period, np.abs(traces.offsets)
    lead = min(max(delay, 0), 0.7 * period)  # from a pulse's break to its peak
    origin = Origin(delay - lead + period / 12, period / 20 + lead / 4)
    if (np.abs(breaks.heights) > SURE).sum() < 3 or traces.has_event.sum() < 3:
        return Refractions(traces, origin, breaks, 1.0)
    sides, weights = {}, np.clip(np.abs(breaks.heights) / SURE, 0.5, 1) ** 2
    for sign in (1, -1):
        if (sign * traces.offsets > 0).any():
            own = np.where(sign * traces.offsets >= 0, breaks.times, np.nan)
            sides[sign] = find_branches(distances, own, weights, period, origin)
    sides = _reconciled(sides, distances, period)
    on_branch = np.zeros(len(distances), bool)
    for side in sides.values():
        for branch in side.branches:
            on_branch |= branch.members
    unexplained = 1 - on_branch.sum() / max(np.isfinite(breaks.times).sum(), 1)
    curved = any(side.alternative is not None for side in sides.values())
    sides = {s: with_faint_arrivals(traces, _rows(traces, s), side) for s, side in sides.items()}
    heads = {sign: _head_lines(traces, breaks, sign, side) for sign, side in sides.items()}
    heads = {sign: lines for sign, lines in heads.items() if lines}
    scatter = min((lines[0].scatter for lines in heads.values()), default=period / 20)
    direct = _direct_line(traces, breaks, sides, rise, origin, scatter)
    return Refractions(traces, origin, breaks, float(unexplained), direct, heads, curved)


def _reconciled(sides: dict[int, Side], distances: Array, period: float) -> dict[int, Side]:
    """The two sides of a split spread share one direct wave."""
    for sign, side in sides.items():
        other = sides.get(-sign, Side())
        if not (other.direct and other.heads and side.branches):
            continue
        first, head = side.branches[0], other.heads[0]
        far = distances[first.members].max()
        slow = first.slowness**2 > other.direct.slowness * head.slowness
        on_time = abs(first.times(far) - other.direct.times(far)) < period / 4
        direct, heads = (first, side.branches[1:]) if slow or on_time else (None, side.branches)
        sides = sides | {sign: Side(direct, heads, side.alternative)}
    return sides


def _rows(traces: Traces, sign: int, near: float = 0.0, far: float = np.inf) -> Array:
    along = sign * traces.offsets
    rows = np.flatnonzero((along >= near) & (along < far))
    return rows[np.argsort(along[rows], kind="stable")]


def _head_lines(traces: Traces, breaks: HalfCycles, sign: int, side: Side) -> list[Line]:
    lines = []
    slower, faster = (side.direct, *side.heads), (*side.heads[1:], None)
    for before, branch, after in zip(slower, side.heads, faster, strict=False):
        near = max(before.crossover(branch), 0) if before else 0
        rows = _rows(traces, sign, near, branch.crossover(after) if after else np.inf)
        distances = np.abs(traces.offsets[rows])
        limit = before.times(distances) if before else np.full(len(rows), np.inf)
        timing = time_branch(traces, breaks, rows, branch, limit - traces.period / 8)
        if line := timing and fit_line(timing, traces.period):
            lines.append(line)
    if lines and side.alternative is not None:
        lines[0] = replace(lines[0], errors=np.vstack([lines[0].errors, side.alternative]))
    return lines


def _direct_line(
    traces: Traces,
    breaks: HalfCycles,
    sides: dict[int, Side],
    rise: float,
    origin: Origin,
    guess: float,
) -> Line | None:
    branches = [side.direct for side in sides.values() if side.direct]
    if not branches:
        return None
    reach = [
        _rows(traces, sign, 0, side.direct.crossover(side.heads[0]) if side.heads else np.inf)
        for sign, side in sides.items()
        if side.direct
    ]
    rows = np.unique(np.concatenate(reach))
    rows = rows[np.argsort(np.abs(traces.offsets[rows]), kind="stable")]
    fullest = max(branches, key=lambda branch: branch.members.sum())
    both = replace(fullest, members=np.any([branch.members for branch in branches], axis=0))
    if (timing := time_branch(traces, breaks, rows, both, np.full(len(rows), np.inf))) is None:
        return None
    timing = replace(timing, distances=np.hypot(timing.distances, rise))
    return fit_direct(timing, traces.period, guess, origin)
