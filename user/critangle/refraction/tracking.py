"""Which half-cycle of each trace is the first arrival.

With nothing else to go by, one path is followed from the source outward, so that a noisy trace
takes both time and polarity from its neighbours. Where times are predicted, each trace takes the
best half-cycle near its prediction.
"""

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction import tuning
from critangle.refraction.halfcycles import HalfCycles, half_cycles
from critangle.refraction.traces import Traces


def follow(traces: Traces) -> HalfCycles:
    """The half-cycles on the best path to each side of the source; NaN for none."""
    owners, found = half_cycles(traces)
    wanted = _after_shot(traces, owners, found.times) & (found.strengths > tuning.DETECTABLE)
    owners, found = owners[wanted], found.select(np.flatnonzero(wanted))
    chosen = np.full(len(traces.offsets), -1)
    if not owners.size:
        return found.select(chosen)
    scores = found.scores
    width = max(traces.period / 8, np.ptp(found.times) / tuning.MOST_CELLS)
    cells = ((found.times - found.times.min()) / width).astype(int)
    shape = len(traces.offsets), cells.max() + 1
    # Where half-cycles share a cell, the first clear one stands for it.
    order = np.lexsort((-found.times, np.minimum(np.abs(found.heights), 6)))
    held, certainty = np.full(shape, -1), np.zeros(shape)
    held[owners[order], cells[order]] = order
    held[scores[held] <= 0] = -1
    np.maximum.at(certainty, (owners, cells), found.certainty)
    centres = found.times.min() + width * (np.arange(shape[1]) + 0.5)
    gains = np.where(held >= 0, scores[held], 0) - tuning.SKIP_COST * _greatest_before(certainty)
    times = np.where(held >= 0, found.times[held], centres) / traces.period
    signs = np.where(held >= 0, np.sign(found.heights[held]), 0)
    tolerance = max(1 / 16, width / traces.period / 2)
    for rows in sides_of(traces.offsets):
        weighted = min(tuning.FULL_SPREAD / len(rows), 1) * gains[rows]
        path = _best_path(
            weighted, times[rows], signs[rows], np.abs(traces.offsets[rows]), tolerance
        )
        chosen[rows] = held[rows, path]
    return found.select(chosen)


def sides_of(offsets: Array) -> list[Array]:
    """The traces on each side of the source that has any, nearest first."""
    order = np.argsort(np.abs(offsets), kind="stable")
    return [order[side] for side in (offsets[order] >= 0, offsets[order] < 0) if side.any()]


def nearest(traces: Traces, predicted: Array, deviation: float, polarity: Array) -> HalfCycles:
    """Each trace's best half-cycle, given a predicted break and its deviation (s); NaN for none.

    `polarity` is each trace's expected first motion, from -1 to 1, with 0 for unknown.
    """
    owners, found = half_cycles(traces)
    errors = (found.times - predicted[owners]) / deviation
    near = np.abs(found.times - predicted[owners]) < traces.period + 2 * deviation
    owners, errors, found = owners[near], errors[near], found.select(np.flatnonzero(near))
    place = np.arange(len(owners)) - np.searchsorted(owners, owners)
    held = np.full((len(predicted), place.max(initial=0) + 1), -1)
    held[owners, place] = np.arange(len(owners))
    wrong_way = np.maximum(-np.sign(found.heights) * polarity[owners], 0)
    gains = found.scores - tuning.GUIDED_FLIP_COST * wrong_way - np.log1p(errors**2 / 4)
    gains = np.append(np.where(found.strengths > tuning.DETECTABLE, gains, -np.inf), -np.inf)[held]
    # A clear half-cycle of the wrong polarity is a precursor more often than the arrival.
    certainty = np.append(found.certainty * (1 - 0.7 * wrong_way), 0)[held]
    gains -= tuning.GUIDED_SKIP_COST * _greatest_before(certainty)
    best = held[np.arange(len(held)), gains.argmax(axis=1)]
    return found.select(np.where(np.isfinite(gains.max(axis=1)), best, -1))


def _greatest_before(values: Array) -> Array:
    return np.maximum.accumulate(np.pad(values, ((0, 0), (1, 0)))[:, :-1], axis=1)


def _after_shot(traces: Traces, rows: Array, times: Array) -> Array:
    """Mask of the times that are neither the trigger's own pulse nor noise from before the shot."""
    distances = np.abs(traces.offsets)
    far = distances[rows] > 0.25 * distances.max()
    begun = (times < traces.start + traces.dt) & (distances[rows] > 1.1 * distances.min())
    return ~begun & (times > _earliest_shot(traces) + traces.period * np.where(far, 1 / 8, -1 / 4))


def _earliest_shot(traces: Traces) -> float:
    """Time 0, unless the strong motion beside the source shows a trigger that is far out (s)."""
    closest = np.argsort(np.abs(traces.offsets), kind="stable")[:4]
    distances = np.abs(traces.offsets[closest])
    strong = traces.start + traces.dt * (np.abs(traces.data[closest]) > tuning.STRONG).argmax(
        axis=1
    )
    if (late := np.sort(strong[:3])[:2].max() - traces.period / 2) < 0:
        return float(late)
    if not distances[0] < np.ptp(distances):  # the source is far from every geophone
        return 0.0
    # Twice the slowness of the strong motion and two periods leave room for any first arrival.
    slowness = 2 * np.ptp(strong) / np.ptp(distances)
    return max(float(strong.min() - slowness * distances[0]) - 2 * traces.period, 0.0)


def _best_path(
    gains: Array, times: Array, signs: Array, distances: Array, tolerance: float
) -> Array:
    """The cell of each trace on the path of highest score, by dynamic programming.

    Where velocity rises with depth, the next break is no earlier than this one and no later than
    the present slope predicts. Each path keeps its slope, as a running mean of its distances and
    times, and its polarity. Times are in periods.
    """
    cells = np.arange(gains.shape[1])
    total, polarity = gains[0], signs[0]
    mean_distance, mean_time = np.zeros(len(cells)), np.minimum(times[0], 0) - 0.5
    choices = []
    for row in range(1, len(gains)):
        distance, time = distances[row - 1], times[row - 1]
        run = np.maximum(distance - mean_distance, 1e-9 * distances[-1])
        slope = np.maximum(time - mean_time, 0) / run
        steps = times[row][:, None] - time
        excess = np.maximum(-2 * steps, steps - slope * (distances[row] - distance)) - tolerance
        flips = np.maximum(-signs[row][:, None] * polarity, 0)
        options = total - tuning.STEP_COST * np.maximum(excess, 0) - tuning.FLIP_COST * flips
        best = options.argmax(axis=1)
        total = options[cells, best] + gains[row]
        polarity = polarity[best]
        polarity += (1 - tuning.MEMORY) * np.abs(signs[row]) * (signs[row] - polarity)
        mean_distance = tuning.MEMORY * mean_distance[best] + (1 - tuning.MEMORY) * distance
        mean_time = tuning.MEMORY * mean_time[best] + (1 - tuning.MEMORY) * time[best]
        choices.append(best)
    path = [int(total.argmax())]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.array(path[::-1])
