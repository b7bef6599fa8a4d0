"""The critical angle from first breaks: sin θ = v1 / v2, by the slopes of direct and head wave.

The head wave's intercept is (2h − zs − zr) cos θ / v1, which gives the depth h, or v1 where the
depth is known. A split spread's two sides are averaged as angles, which removes a plane dip.
One side gives θ ± dip: a known dip is taken out, and an unknown one goes into the deviations.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.warningcodes import WarningCode
from critangle.picking.pick import Evidence, Pick, Reason, Target
from critangle.picking.refractor import Slopes, refractor, sides_disagree
from critangle.refraction.arrivals import Refractions, measure_refractions
from critangle.refraction.breaks import LEAST_SAMPLES, noise_floor
from critangle.refraction.halfcycles import is_sound_speed
from critangle.refraction.lines import Line
from critangle.refraction.traces import PERIOD, Traces

_LEAST_TRACES = 4
_SH_FLOORS = (2.0, 0.5, 0.1)  # times the usual noise floor, to be tried in turn
_SIDES = {1: "forward", -1: "reverse"}
COLUMNS = (
    *(f"slowness_{side}{sd}" for side in _SIDES.values() for sd in ("", "_sd")),
    *("crossover", "reach", "misfit", "breaks", "v3"),
)


def pick_headwave(gather: Gather, target: Target) -> Pick:
    """Pick the first breaks, and read the first interface from their branches.

    Beyond the usual columns: each side's apparent slowness (s/m), the `crossover` distance and
    the head wave's `reach` (m), the `misfit` (s, RMS) and number of the `breaks` used, and `v3`
    (m/s) of a second refractor.
    """
    if target.mode not in ("pp", "sh"):
        raise InputError(
            f"first breaks cannot measure mode={target.mode}; use mode=pp or mode=sh, or name "
            "the reflection with t0= and v="
        )
    extra = dict.fromkeys(COLUMNS, math.nan)
    live = gather.select(gather.live)
    if np.unique(live.offsets).size < _LEAST_TRACES or gather.nt < LEAST_SAMPLES:
        needs = f"live traces at {_LEAST_TRACES} offsets, of {LEAST_SAMPLES} samples"
        return Pick(Reason.SHORT_SPREAD, f"first breaks need {needs}", extra=extra)
    rise = target.acquisition.zs - target.acquisition.zr
    found = _relabelled(_measured(live, target, rise), target.v1)
    heads = _heads(found, deepest=target.overburden is not None)
    if heads:
        pick = refractor(
            Slopes(found.direct, heads, found.origin, found.traces.period),
            target,
            gather,
        )
        for code, message in _warnings(found, heads, target):
            pick = pick.warned(code, message)
    else:
        pick = _without_head_wave(found)
    extra |= _columns(found, heads)
    return replace(pick, extra=extra, evidence=_evidence(live, found, rise))


def _measured(live: Gather, target: Target, rise: float) -> Refractions:
    """For SH, the strongest arrival that overtakes the direct wave, rather than the first.

    A point force sends a faint P wave ahead of SH, even on the transverse component.
    """
    floor = noise_floor(target.mode)
    if target.mode != "sh":
        return measure_refractions(live, floor, target.delay, rise)
    attempts = (measure_refractions(live, k * floor, target.delay, rise) for k in _SH_FLOORS)
    first = next(attempts)
    if first.direct is None or _heads(first, False):
        return first
    for found in attempts:
        same = found.direct and abs(found.direct.slowness / first.direct.slowness - 1) < 0.15
        if same and _heads(found, False):
            return found
    return first


def _relabelled(found: Refractions, v1: float | None) -> Refractions:
    """A lone branch is the direct wave if it has the velocity v1, and a head wave if faster."""
    if v1 is None:
        return found
    lines = [line for side in found.heads.values() for line in side]
    if found.direct and not lines and v1 * found.direct.slowness < 0.8:
        sides = np.sign(found.traces.offsets[found.direct.timing.rows])
        return replace(found, direct=None, heads={1 if sides.sum() >= 0 else -1: [found.direct]})
    if not found.direct and lines and all(abs(v1 * line.slowness - 1) < 0.03 for line in lines):
        return replace(found, direct=lines[0], heads={})
    return found


def _heads(found: Refractions, deepest: bool) -> dict[int, Line]:
    """Each side's head wave that is surely faster than the direct wave, and not much vaguer
    or shorter than the other side's."""
    heads = {sign: lines[-1 if deepest else 0] for sign, lines in found.heads.items()}
    if direct := found.direct:
        heads = {
            sign: line
            for sign, line in heads.items()
            if direct.slowness - line.slowness > max(line.slowness_sd, 0.05 * line.slowness)
        }
    best = min((line.slowness_sd for line in heads.values()), default=0.0)
    longest = max((np.ptp(line.timing.distances) for line in heads.values()), default=0.0)
    return {
        sign: line
        for sign, line in heads.items()
        if line.slowness_sd <= max(best, 0.03 * line.slowness)
        or (line.slowness_sd < 4 * best and np.ptp(line.timing.distances) > 0.4 * longest)
    }


def _without_head_wave(found: Refractions) -> Pick:
    direct = found.direct
    if direct is None or len(direct.timing.rows) < 3 or found.unexplained > 0.6:
        return Pick(Reason.NO_SIGNAL, "no first breaks line up from trace to trace")
    v1 = 1 / direct.slowness
    return Pick(
        Reason.SHORT_SPREAD,
        f"the first breaks keep one velocity, {v1:.4g} m/s, out to "
        f"{direct.timing.distances.max():.4g} m: the spread stops short of the head wave, or it is "
        "lost in the noise, or no faster layer lies below",
        v1=v1,
        v1_sd=direct.slowness_sd * v1**2,
    )


def _warnings(
    found: Refractions, heads: dict[int, Line], target: Target
) -> Iterator[tuple[WarningCode, str]]:
    period, direct = found.traces.period, found.direct
    several = "one interface does not explain the first breaks"
    uneven = any(
        line.scatter > max(period / 5, 0.04 * np.ptp(np.r_[line.timing.times, found.origin.time]))
        for line in filter(None, [direct, *heads.values()])
    )
    if any(len(side) > 1 for side in found.heads.values()):
        if target.overburden is None:
            deeper = "a faster layer lies deeper (see v3); this is the first"
            yield WarningCode.POOR_FIT, f"{several}: {deeper}"
    elif found.unexplained > 0.3 or found.curved or uneven or sides_disagree(heads, period):
        yield WarningCode.POOR_FIT, f"{several}; look at plot="
    if direct is None or target.v1 is not None:
        return
    if np.count_nonzero(np.unique(direct.timing.distances)) < 2:
        yield WarningCode.AMBIGUOUS, "v1 rests on one break and on the trigger time"
    elif abs(direct.intercept - found.origin.time) > period:
        late = "the direct wave does not start at time 0; that is taken for a delay"
        yield WarningCode.GEOMETRY, late
    if target.mode == "pp" and is_sound_speed(1 / direct.slowness):
        air = "v1 is the speed of sound, so it may be the air wave's and the soil slower; check it"
        yield WarningCode.AMBIGUOUS, air
    if _may_be_ground_roll(found.traces, direct, target):
        hidden = "v1 may be the ground roll's, if noise hides the direct P wave; check it"
        yield WarningCode.NOISE, hidden


def _may_be_ground_roll(traces: Traces, direct: Line, target: Target) -> bool:
    """Whether the direct wave is the strongest, and noise could hide a P wave ahead of it."""
    if target.mode != "pp" or target.acquisition.comp == "p" or not target.acquisition.free:
        return False
    rows = direct.timing.rows[len(direct.timing.rows) // 2 :]
    times = direct.times(np.abs(traces.offsets[rows]))
    peaks = np.abs(traces.around(times, np.arange(2 * PERIOD), rows)).max(axis=1)
    return bool(np.median(peaks) > 0.9 and np.median(traces.noise(times, rows)) > 0.01)


def _columns(found: Refractions, heads: dict[int, Line]) -> dict[str, float]:
    columns = {}
    for sign, line in heads.items():
        columns[f"slowness_{_SIDES[sign]}"] = line.slowness
        columns[f"slowness_{_SIDES[sign]}_sd"] = line.slowness_sd
    if heads:
        columns["reach"] = max(line.timing.distances.max() for line in heads.values())
    if (direct := found.direct) and heads:
        ends = [
            (h.intercept - direct.intercept) / (direct.slowness - h.slowness)
            for h in heads.values()
        ]
        columns["crossover"] = float(np.mean(ends))
    if lines := list(filter(None, [direct, *heads.values()])):
        residuals = np.concatenate([line.residuals for line in lines])
        columns |= {"misfit": float(np.sqrt(np.mean(residuals**2))), "breaks": len(residuals)}
    if deeper := [side[1].slowness for side in found.heads.values() if len(side) > 1]:
        columns["v3"] = 1 / float(np.mean(deeper))
    return columns


def _evidence(live: Gather, found: Refractions, rise: float) -> Evidence:
    """The breaks that the lines rest on; where no line has a better one, the break as read."""
    offsets, breaks, arrivals = live.offsets, found.breaks.times.copy(), {}
    if found.direct:
        arrivals["direct wave"] = found.direct.times(np.hypot(offsets, rise))
    for sign, lines in found.heads.items():
        for label, line in zip(("head wave", "second head wave", "third"), lines, strict=False):
            times = arrivals.setdefault(label, np.full(len(offsets), np.nan))
            times[sign * offsets > 0] = line.times(sign * offsets[sign * offsets > 0])
            rows = line.timing.rows
            breaks[rows] = line.times(np.abs(offsets[rows])) + line.residuals
    return Evidence(live, arrivals, breaks)
