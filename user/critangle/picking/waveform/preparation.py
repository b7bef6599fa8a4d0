"""From raw gathers to live, even traces with the event tracked and interference removed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.waveform.setting import is_deep
from critangle.picking.waveform.traces import spread_over
from critangle.processing.hum import without_hum
from critangle.processing.signal import centred, tukey, usable_rows
from critangle.processing.slownessfilter import SlownessFilter
from critangle.processing.tracking import track_event

FEWEST_TRACES = 5
_TRACKED, _LEAST_TRACKED = 480, 60  # traces of all the gathers, and of each; the fit takes fewer
_SAMPLED_BAND = 2.5  # dominant frequencies, below which the filter's band must not be aliased
_INTERFERENCE = 0.4  # the share of the event's corridor that survives a filter which is needed


@dataclass(frozen=True, eq=False)
class Prepared:
    """A `gather` with its event's tracked `times` (s), nearest hyperbola and `period` (s)."""

    gather: Gather
    times: Array
    event: Event
    period: float
    deep: bool
    slowness_filter: SlownessFilter | None


def prepare(gathers: Sequence[Gather], target: Target) -> list[Prepared | Pick]:
    """Each gather ready to fit, or the pick that says why it is not. All are treated alike."""
    if len({(gather.nt, gather.dt, gather.start) for gather in gathers}) > 1:
        raise InputError("gathers that are fitted together need one time axis; use joint=1")
    assert target.event is not None
    usable = [_usable(gather, target) for gather in gathers]
    fullest = max(usable, key=lambda gather: len(gather.offsets))
    short = Pick(Reason.SHORT_SPREAD, f"the fit needs {FEWEST_TRACES} live traces")
    if len(fullest.offsets) < FEWEST_TRACES:
        return [short] * len(gathers)
    track = track_event(fullest, target.event)
    deep = is_deep(target, track.event, track.period, float(np.abs(fullest.offsets).max()))
    slowness_filter = _needed_filter(fullest, target.event, track.period) if deep else None
    prepared: list[Prepared | Pick] = []
    for gather in usable:
        if len(gather.offsets) < FEWEST_TRACES:
            prepared.append(short)
            continue
        if slowness_filter:
            gather = _filtered(gather, slowness_filter, target.event, track.period)
            stride = _stride(gather, slowness_filter, track.period)
            gather = gather.select(slice(None, None, stride))
        elif len(gathers) > 1:
            most = max(_TRACKED // len(gathers), _LEAST_TRACKED)
            gather = gather.select(spread_over(len(gather.offsets), most))
        own = track if gather is fullest else track_event(gather, target.event)
        inside = (own.times > gather.start) & (own.times < gather.times[-1] - own.period / 2)
        if inside.sum() < FEWEST_TRACES:
            prepared.append(Pick(Reason.NO_SIGNAL, "the event leaves the record; check t0= and v="))
        else:
            gather, times = gather.select(inside), own.times[inside]
            prepared.append(Prepared(gather, times, own.event, own.period, deep, slowness_filter))
    return prepared


def _stride(gather: Gather, slowness_filter: SlownessFilter, period: float) -> int:
    """Every how many traces are enough to sample what has passed the filter."""
    enough = period / (_SAMPLED_BAND * slowness_filter.largest)
    return max(int(enough / np.median(np.diff(np.unique(gather.offsets)))), 1)


def _usable(gather: Gather, target: Target) -> Gather:
    """Live traces in order of offset, without their means or hum, and of order 1."""
    gather = gather.select(usable_rows(gather, target.acquisition))
    data = centred(gather)
    return without_hum(gather.with_data(data / np.abs(data).max(initial=1e-300)))


def _needed_filter(gather: Gather, event: Event, period: float) -> SlownessFilter | None:
    """The filter that passes just the event, if slower waves would otherwise swamp part of it."""
    first = SlownessFilter(_largest_slowness(gather.offsets, event.times(gather.offsets)))
    filtered = _filtered(gather, first, event, period)
    track = track_event(filtered, event)
    corridor = tukey(gather.times - track.times[:, None], 3 * track.period)
    before, after = (((each.data * corridor) ** 2).sum(axis=1) for each in (gather, filtered))
    if np.percentile(after / (before + 1e-300), 20) > _INTERFERENCE:
        return None
    return SlownessFilter(_largest_slowness(gather.offsets, track.event.times(gather.offsets)))


def _largest_slowness(offsets: Array, times: Array) -> float:
    """The event's slope (s/m) over the last tenth of the spread."""
    distances, rows = np.unique(np.abs(offsets), return_index=True)
    near = np.argmin(np.abs(distances[:-1] - 0.9 * distances[-1]))
    return float(abs(times[rows[-1]] - times[rows[near]]) / (distances[-1] - distances[near]))


def _filtered(
    gather: Gather, slowness_filter: SlownessFilter, event: Event, period: float
) -> Gather:
    """What arrives long before the reflection is muted first, lest the filter spread it."""
    opens = event.delay + 0.8 * event.t0 - 4 * period
    kept = np.sin(np.pi / 2 * np.clip((gather.times - opens) / (2 * period) + 1, 0, 1)) ** 2
    return gather.with_data(slowness_filter.applied(gather.data * kept, gather.offsets, gather.dt))
