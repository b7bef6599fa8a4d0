"""RMS amplitude of a flattened reflection, as in Landrø and Tsvankin (2007, Figs 1-3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_positive
from critangle.core.event import Event
from critangle.core.gather import Gather, as_gathers
from critangle.core.table import Table
from critangle.processing.hum import without_hum
from critangle.processing.signal import cut, live_samples
from critangle.processing.tracking import Track, event_notes, track_event

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class EventRms:
    """The amplitude of a reflection against offset, as `eventrms` returns it.

    Attributes
    ----------
    offsets : array
        Of each trace (m).
    rms : array
        For each trace; NaN where it is dead, or ends before the window does.
    track : Track
        The event's `times` (s) on each trace, and its refined hyperbola, `event`.
    azimuth : float
        The gather's (degrees).
    """

    offsets: Array
    rms: Array
    track: Track
    azimuth: float = math.nan

    @property
    def table(self) -> Table:
        """The columns `offset rms time azimuth`. The notes hold the refined hyperbola."""
        columns = {"offset": self.offsets, "rms": self.rms, "time": self.track.times}
        return Table.of({**columns, "azimuth": self.azimuth}, event_notes([self.track]))

    def plot(self) -> "Figure":
        """Draw the amplitude against offset."""
        return self.table.plot()

    def __repr__(self) -> str:
        event = self.track.event
        return f"EventRms: {len(self.rms)} traces along t0={event.t0:.4g} s, v={event.v:.4g} m/s"


@overload
def eventrms(gather: Gather, event: Event, window: float = ...) -> EventRms: ...
@overload
def eventrms(gather: Sequence[Gather], event: Event, window: float = ...) -> list[EventRms]: ...
def eventrms(
    gather: Gather | Sequence[Gather], event: Event, window: float = 0.05
) -> EventRms | list[EventRms]:
    """Follow a reflection, and take its RMS amplitude on every trace.

    This is the attribute of Landrø and Tsvankin (2007). It is not corrected for spreading.

    Parameters
    ----------
    gather : Gather or list of Gather
        Before moveout correction.
    event : Event
        The reflection, roughly.
    window : float
        The length (s) of the window, which is centred on the event.

    Returns
    -------
    EventRms or list of EventRms
        One for each gather given. `critpick` and `critplot` take either.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=30, vp=[1500, 3200], vs=[700, 1700], rho=2000)
    >>> shot = ca.avosynth(rock, range(0, 60, 2), freq=100, moveout="raw")
    >>> curve = ca.eventrms(shot, ca.Event(t0=0.042, v=1450), window=0.02)
    >>> round(float(curve.track.times[0]), 3)
    0.04
    """
    if not isinstance(gather, Gather):
        return [eventrms(each, event, window) for each in as_gathers(gather)]
    gather = without_hum(gather)
    track = track_event(gather, event)
    samples, whole = event_window(gather, track, window)
    rms = np.sqrt(np.mean(samples**2, axis=1))
    return EventRms(gather.offsets, np.where(whole, rms, np.nan), track, gather.azimuth)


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
