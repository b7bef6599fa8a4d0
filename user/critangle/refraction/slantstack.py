"""Arrivals ahead of the first breaks, too faint for single traces, found by slant stacks."""

import numpy as np

from critangle.core.arrays import Array
from critangle.processing.signal import sample_at
from critangle.refraction.branches import Branch, Side
from critangle.refraction.halfcycles import air_wave_height
from critangle.refraction.traces import PERIOD, Traces

_ANYWHERE = 5.5  # noise deviations, where some thousands of lines are tried
_FROM_SOURCE = 4.3  # and where they all start with the direct wave
_MOST_SLOPES, _MOST_INTERCEPTS, _MOST_TRACES = 200, 300, 128
_STEP = PERIOD // 8


def with_faint_arrivals(traces: Traces, rows: Array, side: Side) -> Side:
    """The side with any faster arrival added, and without the branches that it overtakes.

    Where noise hides P, the breaks fall on the ground roll; this corrects that where it can.
    """
    rows = rows[:: -(-len(rows) // _MOST_TRACES) or 1]
    distances = np.abs(traces.offsets[rows])
    for _ in range(2):
        if (
            side.direct is None
            or (found := _faint_arrival(traces, rows, side, side.direct)) is None
        ):
            break
        branches = sorted([*side.branches, found], key=lambda branch: -branch.slowness)
        first = np.argmin([branch.times(distances) for branch in branches], axis=0)
        counts = np.bincount(first, minlength=len(branches))
        from_source = found.intercept < side.direct.intercept + traces.period / 2
        direct = found if from_source else side.direct
        heads = (
            branch
            for branch, count in zip(branches, counts, strict=True)
            if count > 2 and branch.slowness < 0.9 * direct.slowness
        )
        side = Side(direct, tuple(heads))
    return side


def _faint_arrival(traces: Traces, rows: Array, side: Side, direct: Branch) -> Branch | None:
    period, distances = traces.period, np.abs(traces.offsets[rows])
    ends = np.min([branch.times(distances) for branch in side.branches], axis=0) - 0.6 * period
    times = traces.start + traces.dt * np.arange(0, traces.data.shape[1], _STEP)
    noise = traces.noise(ends, rows)[:, None]
    above_floor = np.clip(1 - 2 * (traces.floor / noise) ** 2, 0, 1)
    early = (
        np.clip(traces.data[rows, ::_STEP] / noise, -2.5, 2.5)
        * above_floor
        * (times < ends[:, None])
    )
    early *= air_wave_height(traces, rows[:, None], times) == 0
    crests = times[(times > direct.intercept - period / 8) & (times < ends.max())]
    crests = crests[:: -(-len(crests) // _MOST_INTERCEPTS) or 1]
    if not crests.size or not early.any():
        return None
    count = min(int(4 * direct.slowness * distances.max() / period) + 2, _MOST_SLOPES)
    slownesses = direct.slowness * np.linspace(0.04, 0.9, count)
    stacks = np.empty((count, len(crests)))
    for stack, slowness in zip(stacks, slownesses, strict=True):
        arrivals = crests + slowness * distances[:, None]
        fold = (arrivals < ends[:, None]).sum(axis=0)
        stack[:] = sample_at(early, (arrivals - traces.start) / (_STEP * traces.dt)).sum(axis=0)
        stack *= (fold > 3) / np.sqrt(np.maximum(fold, 1))
    if not stacks.any():
        return None
    # Noise that is itself coherent, such as traffic, raises all the stacks.
    background = max(1.0, 1.48 * float(np.median(np.abs(stacks[stacks != 0]))))
    needed = background * np.where(
        crests < direct.intercept + 0.8 * period, _FROM_SOURCE, _ANYWHERE
    )
    row, column = np.unravel_index(np.argmax(np.abs(stacks) - needed), stacks.shape)
    if abs(stacks[row, column]) < needed[column]:
        return None
    return Branch(crests[column] - period / 3, slownesses[row], np.zeros(len(traces.offsets), bool))
