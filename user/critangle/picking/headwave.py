"""The critical angle from first breaks: sin θ = v1 / v2, by the slopes of direct and head wave.

The head wave's intercept is (2h − zs − zr) cos θ / v1, which gives the depth h, or v1 where the
depth is known. A split spread's two sides are averaged as angles, which removes a plane dip.
One side gives θ ± dip: a known dip is taken out, and an unknown one goes into the deviations.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.warningcodes import WarningCode
from critangle.picking.pick import Evidence, Pick, Reason, Target
from critangle.picking.refractor import Refractor, critical_angle
from critangle.refraction import tuning
from critangle.refraction.breaks import noise_floor
from critangle.refraction.halfcycles import is_sound_speed
from critangle.refraction.picks import LEAST_DISTANCES
from critangle.refraction.settings import LEAST_CONTRAST
from critangle.refraction.shot import Branch, Reading, Refractions, fit_shot
from critangle.refraction.traces import Traces
from critangle.refraction.tuning import PERIOD

_LOWER_FLOORS = (0.5, 0.1)  # times the usual noise floor, at which a head wave of SH is sought
_SAME_WAVE = 0.15  # relative difference of slowness within which two branches are one wave
_HIDING_NOISE = 0.001  # of a trace's peak; a direct P wave can be this faint beside the ground roll
_FAINT = 8.0  # noise deviations; on a single trace, a wave a third as high goes unseen
_MOST_UNEXPLAINED = 0.6  # share of the breaks off the fit, beyond which there is no answer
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
    if np.unique(live.offsets).size < LEAST_DISTANCES or gather.nt < tuning.LEAST_SAMPLES:
        needs = f"live traces at {LEAST_DISTANCES} offsets, of {tuning.LEAST_SAMPLES} samples"
        return Pick(Reason.SHORT_SPREAD, f"first breaks need {needs}", extra=extra)
    found = _measured(live, target)
    evidence = Evidence(live, {}, found.arrivals.first.times)
    readings = [_relabelled(reading, target.v1, live) for reading in found.readings]
    if not readings or _unexplained(readings[0], found) > _MOST_UNEXPLAINED:
        why = "no first breaks line up from trace to trace"
        return Pick(Reason.NO_SIGNAL, why, extra=extra, evidence=evidence)
    best, interface = readings[0], -1 if target.overburden is not None else 0
    heads, period = _heads(best, interface), found.arrivals.traces.period
    if heads:
        alike = [
            (each.direct, own, each.cost)
            for each in readings
            if (own := _heads(each, interface)).keys() == heads.keys()
            and bool(each.direct) == bool(best.direct)
        ]
        refractor = Refractor(alike, period / 20 + min(target.delay, period) / 4, target.dip)
        pick = critical_angle(refractor, target, float(np.nan_to_num(gather.azimuth)))
        for code, message in _warnings(found, best, target):
            pick = pick.warned(code, message)
    else:
        pick = _without_head_wave(best.direct, live)
    arrivals = {name: found.origin + times for name, times in _arrivals(best, live).items()}
    return replace(
        pick,
        extra=extra | _columns(best, heads, live),
        evidence=replace(evidence, arrivals=arrivals),
    )


def _measured(live: Gather, target: Target) -> Refractions:
    """For SH, the strongest arrival that overtakes the direct wave, rather than the first.

    A point force sends a faint P wave ahead of SH, even on the transverse component.
    """
    floor, rise = noise_floor(target.mode), target.acquisition.zs - target.acquisition.zr
    first = fit_shot(live, (2 if target.mode == "sh" else 1) * floor, target.delay, rise)
    direct = first.readings[0].direct if first.readings and not first.readings[0].heads else None
    if target.mode != "sh" or direct is None:
        return first
    # At a lower floor the nearest breaks would be on P, so the direct wave stays as it is.
    nearest = np.abs(live.offsets).max() / 3
    for factor in _LOWER_FLOORS:
        found = fit_shot(live, factor * floor, target.delay, rise, nearest)
        heads = [h for own in found.readings[:1] for side in own.heads.values() for h in side]
        if heads and heads[-1].slowness < (1 - _SAME_WAVE) * direct.slowness:
            return replace(found, readings=[_after(direct, each) for each in found.readings])
    return first


def _after(direct: Branch, reading: Reading) -> Reading:
    """The reading with this direct wave, and with those head waves that are clearly faster."""
    slowest = (1 - _SAME_WAVE) * direct.slowness
    heads = {side: [h for h in own if h.slowness < slowest] for side, own in reading.heads.items()}
    return replace(reading, direct=direct, heads={side: own for side, own in heads.items() if own})


def _relabelled(reading: Reading, v1: float | None, live: Gather) -> Reading:
    """A lone branch is the direct wave if it has the velocity v1, and a head wave if faster."""
    direct, heads = reading.direct, [head for side in reading.heads.values() for head in side]
    if v1 and direct and not heads and v1 * direct.slowness < 1 - _SAME_WAVE:
        side = 1 if np.median(live.offsets[direct.rows]) >= 0 else -1
        return replace(reading, direct=None, heads={side: [direct]})
    if v1 and not direct and heads and abs(v1 * heads[-1].slowness - 1) < _SAME_WAVE / 4:
        return replace(reading, direct=heads[0], heads={})
    return reading


def _heads(reading: Reading, interface: int) -> dict[int, Branch]:
    """Each side's head wave from this interface, if it is surely faster than the direct wave."""
    slowest = reading.direct.slowness if reading.direct else np.inf
    heads = {side: reading.heads[side][interface] for side in _SIDES if side in reading.heads}
    if not (reading.direct or interface):  # the first interface is unknown, so take the best seen
        heads = {side: max(reading.heads[side], key=lambda h: len(h.rows)) for side in heads}
    return {side: h for side, h in heads.items() if 0 < h.slowness < slowest - h.slowness_sd}


def _unexplained(reading: Reading, found: Refractions) -> float:
    """The share of the breaks that are more than a quarter of a period from the fit."""
    near = np.abs(reading.wave.residuals) < found.arrivals.traces.period / 4
    beyond = np.abs(found.arrivals.traces.offsets) >= np.abs(reading.wave.picks.receivers).min()
    return float(1 - near.sum() / np.isfinite(found.arrivals.first.times[beyond]).sum())


def _without_head_wave(direct: Branch | None, live: Gather) -> Pick:
    if direct is None or len(direct.rows) < 3:
        return Pick(Reason.NO_SIGNAL, "no first breaks line up from trace to trace")
    v1 = 1 / direct.slowness
    return Pick(
        Reason.SHORT_SPREAD,
        f"the first breaks keep one velocity, {v1:.4g} m/s, out to "
        f"{np.abs(live.offsets[direct.rows]).max():.4g} m: the spread stops short of the head "
        "wave, or it is lost in the noise, or no faster layer lies below",
        v1=v1,
        v1_sd=direct.slowness_sd * v1**2,
    )


def _warnings(
    found: Refractions, best: Reading, target: Target
) -> Iterator[tuple[WarningCode, str]]:
    traces, direct, wave = found.arrivals.traces, best.direct, best.wave
    several = "one interface does not explain the first breaks"
    if any(len(side) > 1 for side in best.heads.values()):
        if target.overburden is None and direct:
            deeper = "a faster layer lies deeper (see v3); this is the first"
            yield WarningCode.POOR_FIT, f"{several}: {deeper}"
    elif _unexplained(best, found) > _MOST_UNEXPLAINED / 2:
        yield WarningCode.POOR_FIT, f"{several}; look at plot="
    if found.moved > _MOST_UNEXPLAINED / 2:
        moved = f"{found.moved:.0%} of the breaks were moved to another half-cycle; look at plot="
        yield WarningCode.NOISE, moved
    branches = [direct, *(side[0] for side in best.heads.values())]
    if target.mode == "pp" and any(_is_faint(found, each) for each in filter(None, branches)):
        faint = "the breaks are faint, and noise may hide an earlier wave; stack more blows"
        yield WarningCode.NOISE, faint
    if direct is None or target.v1 is not None:
        return
    # Two breaks and time 0 test each other only if they lie on one line.
    count = np.count_nonzero(np.unique(np.abs(traces.offsets[direct.rows])))
    if count < 2 or (count < 3 and wave.delayed):
        rests = "one break and on the trigger time" if count < 2 else "two breaks that miss time 0"
        yield WarningCode.AMBIGUOUS, f"v1 rests on {rests}"
    elif abs(direct.line[0]) > traces.period:
        late = "the direct wave does not start at time 0; that is taken for a delay"
        yield WarningCode.GEOMETRY, late
    if all(direct.slowness < LEAST_CONTRAST * side[0].slowness for side in best.heads.values()):
        weak = "the head wave is hardly faster than the direct wave, and may be the same wave"
        yield WarningCode.AMBIGUOUS, weak
    if target.mode == "pp" and is_sound_speed(1 / direct.slowness):
        air = "v1 is the speed of sound, so it may be the air wave's and the soil slower; check it"
        yield WarningCode.AMBIGUOUS, air
    on_land = target.mode == "pp" and target.acquisition.comp != "p" and target.acquisition.free
    if on_land and _may_be_ground_roll(traces, direct, found.origin):
        hidden = "v1 may be the ground roll's, if noise hides the direct P wave; check it"
        yield WarningCode.NOISE, hidden


def _is_faint(found: Refractions, branch: Branch) -> bool:
    """Whether a branch's breaks hardly stand out of noise that could hide the true first wave."""
    if not (rows := branch.rows).size:
        return False
    traces, first = found.arrivals.traces, found.arrivals.first.select(rows)
    noise = traces.noise(first.times, rows)
    heights = np.abs(traces.around(first.crests, np.zeros(1), rows)[:, 0]) / noise
    return bool(np.median(heights) < _FAINT and np.median(noise) > traces.floor + _HIDING_NOISE)


def _may_be_ground_roll(traces: Traces, direct: Branch, origin: float) -> bool:
    """Whether the direct wave is the strongest, and noise could hide a P wave ahead of it."""
    rows = direct.rows[np.argsort(np.abs(traces.offsets[direct.rows]))][len(direct.rows) // 2 :]
    if not rows.size:
        return False
    times = origin + direct.times(np.abs(traces.offsets[rows]))
    peaks = np.abs(traces.around(times, np.arange(2 * PERIOD), rows)).max(axis=1)
    return bool(np.median(peaks) > 0.9 and np.median(traces.noise(times, rows)) > _HIDING_NOISE)


def _columns(best: Reading, heads: dict[int, Branch], live: Gather) -> dict[str, float]:
    columns = {"misfit": best.wave.misfit, "breaks": len(best.wave.picks)}
    for side, head in heads.items():
        columns[f"slowness_{_SIDES[side]}"] = head.slowness
        columns[f"slowness_{_SIDES[side]}_sd"] = head.slowness_sd
    if heads:
        columns["reach"] = max(np.abs(live.offsets[head.rows]).max() for head in heads.values())
    if heads and best.direct:
        later, faster = np.transpose([head.line - best.direct.line for head in heads.values()])
        columns["crossover"] = float(np.mean(-later / faster))
    if deeper := [side[1].slowness for side in best.heads.values() if len(side) > 1]:
        columns["v3"] = 1 / float(np.mean(deeper))
    return columns


def _arrivals(best: Reading, live: Gather) -> dict[str, Array]:
    """Each branch's times (s) on the traces of its side, by its name."""
    distances = np.abs(live.offsets)
    arrivals = {"direct wave": best.direct.times(distances)} if best.direct else {}
    for side, heads in best.heads.items():
        for name, head in zip(("head wave", "second head wave", "third"), heads, strict=False):
            arrivals[name] = np.where(
                side * live.offsets > 0, head.times(distances), arrivals.get(name, np.nan)
            )
    return arrivals
