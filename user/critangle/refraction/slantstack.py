"""An arrival ahead of the first breaks, too faint for single traces, found by slant stacks."""

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.noise import MAD_TO_SD
from critangle.processing.signal import sample_at
from critangle.refraction import tuning
from critangle.refraction.halfcycles import air_wave_height, is_sound_speed
from critangle.refraction.traces import Traces
from critangle.refraction.tuning import PERIOD


def faint_arrival(
    traces: Traces, start: float, slowest: float, breaks: Array
) -> tuple[Array, float] | None:
    """The breaks (s) and polarity of a straight arrival that overtakes the `breaks` on each trace.

    The direct wave so far leaves the source at `start` (s), with the slowness `slowest` (s/m).
    """
    rows = np.arange(0, len(breaks), -(-len(breaks) // tuning.MOST_TRIALS))
    period, distances, ends = (
        traces.period,
        np.abs(traces.offsets[rows]),
        breaks[rows] - traces.period / 2,
    )
    step = PERIOD // 8
    times = traces.start + traces.dt * np.arange(0, traces.data.shape[1], step)
    noise = traces.noise(ends, rows)[:, None]
    # Clipping keeps one strong trace from passing for a stack. A trace with no noise above the
    # floor hides nothing.
    early = np.clip(traces.data[rows, ::step] / noise, -tuning.DETECTABLE, tuning.DETECTABLE)
    early *= np.clip(1 - 2 * (traces.floor / noise) ** 2, 0, 1) * (times < ends[:, None])
    early *= air_wave_height(traces, rows[:, None], times) == 0
    crests = times[(times > start) & (times < ends.max())]
    crests = crests[:: -(-len(crests) // tuning.MOST_TRIALS) or 1]
    count = min(int(4 * slowest * distances.max() / period) + 2, tuning.MOST_TRIALS)
    slownesses = slowest * np.linspace(0.04, 0.9, count)
    stacks = np.empty((count, len(crests)))
    for stack, slowness in zip(stacks, slownesses, strict=True):
        arrivals = crests + slowness * distances[:, None]
        fold = (arrivals < ends[:, None]).sum(axis=0)
        stack[:] = sample_at(early, (arrivals - traces.start) / (step * traces.dt)).sum(axis=0)
        stack *= (fold > 3) / np.sqrt(np.maximum(fold, 1))
    if not stacks.any():
        return None
    # Noise that is itself coherent, such as traffic, raises all the stacks.
    background = max(1.0, MAD_TO_SD * float(np.median(np.abs(stacks[stacks != 0]))))
    excess = np.abs(stacks) - background * np.where(
        crests < start + period, tuning.FROM_SOURCE, tuning.ANYWHERE
    )
    row, column = np.unravel_index(excess.argmax(), stacks.shape)
    line = crests[column] - period / 4 + slownesses[row] * np.abs(traces.offsets)
    found = excess.max() > 0 and not is_sound_speed(1 / slownesses[row])
    return (line, np.sign(stacks[row, column])) if found else None
