"""The traces of one or several gathers that are fitted together, and where they lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.processing.signal import cut


@dataclass(frozen=True, eq=False)
class ShotLayout:
    """Where the gathers lie, on a map whose x axis follows the line or else points to azimuth 0.

    Each gather has a row (x, y) in `sources` (m) and in `headings`, the unit vector toward its
    positive offsets. `azimuthal` gathers are the azimuths of one shot. If the shots are not
    `placed`, their positions are unknown. `surface_slope` is the ground's rise along x and y.
    """

    sources: Array
    headings: Array
    azimuths: Array
    azimuthal: bool
    placed: bool
    surface_slope: Array

    def __len__(self) -> int:
        return len(self.sources)


@dataclass(frozen=True, eq=False)
class TraceSet:
    """All the traces as one `gather`: member after member of the `layout`, each by offset.

    For each trace, `member` is the number of its own gather, `receivers` its place (x, y) in m,
    and `relief` the height in m of its source plus that of its receiver above the sloping ground.
    """

    gather: Gather
    layout: ShotLayout
    member: Array
    receivers: Array
    relief: Array

    @classmethod
    def of(cls, gathers: Sequence[Gather], on_land: bool) -> "TraceSet":
        """From gathers with one time axis. Elevations count only `on_land`."""
        azimuths = np.array([gather.azimuth for gather in gathers])
        azimuthal = len(gathers) > 1 and bool(np.isfinite(azimuths).all() and np.ptp(azimuths))
        mapped = all(_is_mapped(gather) for gather in gathers)
        sources, headings = np.zeros((len(gathers), 2)), np.tile([1.0, 0.0], (len(gathers), 1))
        if azimuthal:
            headings = np.column_stack([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))])
        elif mapped:
            along = _heading(gathers[0])
            sources[:, 0] = (np.array([g.source for g in gathers]) - gathers[0].source) @ along
            headings[:, 0] = [np.copysign(1, _heading(gather) @ along) for gather in gathers]
        member = np.repeat(np.arange(len(gathers)), [len(gather.offsets) for gather in gathers])
        offsets = np.concatenate([gather.offsets for gather in gathers])
        receivers = sources[member] + offsets[:, None] * headings[member]
        if azimuthal and mapped:
            receivers = np.vstack([_from_source(gather) for gather in gathers])
        slope, relief = np.zeros(2), np.zeros(len(member))
        placed = mapped or azimuthal or len(gathers) == 1
        if on_land and placed and all(gather.elevations is not None for gather in gathers):
            slope, relief = _surface(gathers, sources, receivers, member)
        first = gathers[0]
        whole = Gather(np.vstack([g.data for g in gathers]), first.dt, offsets, first.start)
        layout = ShotLayout(sources, headings, azimuths, azimuthal, placed, slope)
        return cls(whole, layout, member, receivers, relief)

    def __len__(self) -> int:
        return len(self.member)

    @property
    def offsets(self) -> Array:
        return self.gather.offsets

    @property
    def midpoints(self) -> Array:
        return (self.layout.sources[self.member] + self.receivers) / 2

    @property
    def directions(self) -> Array:
        """Unit vectors from source to receiver."""
        apart = self.receivers - self.layout.sources[self.member]
        return apart / (np.linalg.norm(apart, axis=1, keepdims=True) + 1e-300)

    def rows(self, member: int) -> Array:
        return np.flatnonzero(self.member == member)

    def select(self, rows: Array) -> "TraceSet":
        return replace(
            self,
            gather=self.gather.select(rows),
            member=self.member[rows],
            receivers=self.receivers[rows],
            relief=self.relief[rows],
        )

    def levelled(self, times: Array, event: Event) -> tuple["TraceSet", Array]:
        """The traces and the event's `times` (s), corrected for the relief.

        A height h adds h cos θ / v. Past the critical angle θ is not known yet, so the reflection's
        is used up to 45 degrees; the statics take up the rest.
        """
        if not self.relief.any():
            return self, times
        cosines = np.maximum(event.t0 / np.hypot(event.t0, self.offsets / event.v), 0.5**0.5)
        delays, gather = self.relief * cosines / event.v, self.gather
        data = cut(gather.data, delays / gather.dt, gather.nt)
        return replace(self, gather=gather.with_data(data)), times - delays

    def thinned(self, most: int, least_each: int) -> Array:
        """Rows spread evenly over each gather: `most` in all, unless that leaves too few each."""
        each = max(most // len(self.layout), least_each)
        parts = (self.rows(member) for member in range(len(self.layout)))
        return np.concatenate([rows[spread_over(len(rows), each)] for rows in parts])


def spread_over(count: int, most: int) -> Array:
    """Up to `most` indices, evenly spaced from 0 to `count` - 1."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _is_mapped(gather: Gather) -> bool:
    known = gather.source is not None and gather.receivers is not None
    return known and bool(np.isfinite(_from_source(gather)).all() and _from_source(gather).any())


def _from_source(gather: Gather) -> Array:
    return np.asarray(gather.receivers)[:, :2] - np.asarray(gather.source, float)


def _heading(gather: Gather) -> Array:
    toward = gather.offsets @ _from_source(gather)
    return toward / np.linalg.norm(toward)


def _surface(
    gathers: Sequence[Gather], sources: Array, receivers: Array, member: Array
) -> tuple[Array, Array]:
    """The slope of the plane nearest to the elevations, and each trace's relief above it."""
    heights = np.concatenate([np.asarray(gather.elevations) for gather in gathers])
    known = np.isfinite(heights)
    if not known.any():
        return np.zeros(2), np.zeros(len(member))
    centre, level = receivers[known].mean(axis=0), heights[known].mean()
    slope = np.linalg.lstsq(receivers[known] - centre, heights[known] - level)[0]
    at_sources = [g.source_elevation for g in gathers] - (sources - centre) @ slope - level
    at_receivers = heights - (receivers - centre) @ slope - level
    return slope, np.nan_to_num(at_receivers) + np.nan_to_num(at_sources)[member]
