"""RMS amplitude of a flattened reflection, as in Landrø and Tsvankin (2007, Figs 1-3)."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_positive
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.processing.signal import cut, live_samples
from critangle.processing.tracking import Track, track_event


@dataclass(frozen=True, eq=False)
class EventRms:
    """`rms` for each trace, NaN where it is dead or ends before the window does."""

    offsets: Array
    rms: Array
    track: Track


def eventrms(gather: Gather, event: Event, window: float = 0.05) -> EventRms:
    """RMS amplitude in a window (s) centred on the event, which is tracked first."""
    track = track_event(gather, event)
    samples, whole = event_window(gather, track, window)
    rms = np.sqrt(np.mean(samples**2, axis=1))
    return EventRms(gather.offsets, np.where(whole, rms, np.nan), track)


def event_window(gather: Gather, track: Track, window: float) -> tuple[Array, Array]:
    """Samples centred on the event, and a mask of the live traces that hold most of them."""
    require_positive(window=window)
    duration = gather.nt * gather.dt
    if not 2 * gather.dt <= window <= duration:
        raise InputError(
            f"window={window:g} must be from two samples to the record's {duration:g} s; "
            "give it in seconds"
        )
    count = round(window / gather.dt)
    centre = (track.times - gather.start) / gather.dt
    recorded = (centre >= count / 4) & (centre <= gather.nt - 1 - count / 4)
    return cut(live_samples(gather), centre - (count - 1) / 2, count), gather.live & recorded


def flatten(gather: Gather, track: Track) -> Gather:
    """Each trace shifted, without stretch, so that the event lies at its zero-offset time."""
    shift = (track.times - track.event.delay - track.event.t0) / gather.dt
    return gather.with_data(cut(live_samples(gather), shift, gather.nt))
