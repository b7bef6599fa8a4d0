"""The traces that one profile is fitted to: where they lie, and their spectra."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.processing.signal import (
    centred,
    dominant_frequency,
    fast_length,
    signal_power,
    tukey,
    usable_rows,
)

_LOW_PASS_ORDER = 6  # steep enough to save frequencies, and smooth enough to ring little
_MOST_TRACES, _LEAST_EACH = 200, 40  # of one gather or of all the others, and of each
_LOW_CUT = 0.2  # dominant frequencies; below it a record holds little but drift and noise
_BEFORE_SHOT = 3  # periods that are kept of a record that starts before the shot
_EVENT_WINDOW = 0.5  # of t0, about a named event, in which its frequency is measured


@dataclass(frozen=True, eq=False)
class Recording:
    """The traces of one or several gathers as one `gather`, with their dominant `period` (s).

    For each trace, `member` is the number of its own gather, `receivers` its place (x, y) in m,
    and `heights` the height (m) of its source plus that of its receiver above the sloping ground.
    `sources` has a row (x, y) for each member, and `headings` the unit vector toward its positive
    offsets. The map's x axis follows the line, or else points to azimuth 0.

    `bearings` are the members' azimuths (degrees), and `azimuthal` members are those of one shot.
    Shots that are not `placed` have unknown positions. `surface_slope` is the ground's rise along
    x and y. `assumed` names what was not given of the acquisition.

    The members of a `repeated` record are surveys of one line. `tides` (m) say by how much each
    member's receivers lie deeper than the middle one's.
    """

    gather: Gather
    period: float
    member: Array
    receivers: Array
    heights: Array
    sources: Array
    headings: Array
    bearings: Array
    azimuthal: bool
    placed: bool
    surface_slope: Array
    assumed: tuple[str, ...]
    repeated: bool
    tides: Array

    @classmethod
    def of(
        cls, gathers: Sequence[Gather], acquisition: Acquisition, event: Event | None = None,
        repeated: bool = False,
    ) -> "Recording":  # fmt: skip
        """From gathers of `usable` traces, with one time axis."""
        middle = (len(gathers) - 1) // 2
        most = np.full(len(gathers), max(_MOST_TRACES // (len(gathers) - repeated), _LEAST_EACH))
        most[middle] = _MOST_TRACES  # the search starts from the middle one alone
        gathers = [
            g.select(spread_over(len(g.offsets), n)) for g, n in zip(gathers, most, strict=True)
        ]
        azimuths = np.array([gather.azimuth for gather in gathers])
        azimuthal = bool(np.isfinite(azimuths).all() and np.ptp(azimuths)) and not repeated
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
        slope, heights = np.zeros(2), np.zeros(len(member))
        placed = mapped or azimuthal or repeated or len(gathers) == 1
        if acquisition.comp != "p" and placed and all(g.elevations is not None for g in gathers):
            slope, heights = _surface(gathers, sources, receivers, member)
        data = np.vstack([centred(each) for each in gathers])
        depths = np.array([gather.receiver_depth for gather in gathers])
        whole = Gather(data / np.abs(data).max(), gathers[0].dt, offsets, gathers[0].start)
        period = _dominant_period(whole, event)
        first = min(int(np.sum(whole.times < -_BEFORE_SHOT * period)), whole.nt - 1)
        whole = Gather(whole.data[:, first:], whole.dt, offsets, float(whole.times[first]))
        return cls(
            whole, period, member, receivers, heights, sources, headings, azimuths, azimuthal,
            placed, slope, acquisition.assumed, repeated, np.nan_to_num(depths - depths[middle]),
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.member)

    @cached_property
    def distances(self) -> Array:
        return np.abs(self.gather.offsets)

    @cached_property
    def midpoints(self) -> Array:
        return (self.sources[self.member] + self.receivers) / 2

    @property
    def middle(self) -> int:
        """The member under whose source the profile lies."""
        return (len(self.sources) - 1) // 2

    @property
    def own_grounds(self) -> bool:
        """Whether each member has ground of its own under the named interface."""
        return self.azimuthal or self.repeated

    @property
    def slope_length(self) -> float:
        """The distance (m) from a source to the farthest midpoint."""
        return float(self.distances.max()) / 2

    def filtered(self, rows: Array, times: Array, top: float) -> Array:
        """Those traces at `times` (s), through `band_pass` to `top` Hz; complex, as analytic."""
        frequencies, spectra = self._spectra
        band = frequencies < 1.5 * top
        frequencies = frequencies[band]
        response = band_pass(2j * np.pi * frequencies, top, self.period)
        phases = np.outer(2j * np.pi * frequencies, times - self.gather.start)
        return spectra[rows][:, band] * response @ np.exp(phases)

    @cached_property
    def _spectra(self) -> tuple[Array, Array]:
        gather = self.gather
        size = fast_length(gather.nt + 8 * self.period / gather.dt)
        return np.fft.rfftfreq(size, gather.dt), 2 / size * np.fft.rfft(gather.data, size)


def band_pass(s: Array, top: float, period: float) -> Array:
    """A filter at complex frequencies `s` (1/s): exp(-(f / top)⁶), and a causal low cut.

    The model goes through the same filter as the data, so the wavelet needs no long tails.
    """
    low_cut = s / (s + 2 * np.pi * _LOW_CUT / period)
    return np.exp((s / (2 * np.pi * top)) ** _LOW_PASS_ORDER) * low_cut**2


def band_pass_slope(s: Array, top: float, period: float) -> Array:
    """The derivative of the logarithm of `band_pass` by that of `s`."""
    corner = 2 * np.pi * _LOW_CUT / period
    return _LOW_PASS_ORDER * (s / (2 * np.pi * top)) ** _LOW_PASS_ORDER + 2 * corner / (s + corner)


def usable(gather: Gather, acquisition: Acquisition) -> Gather:
    """The live traces in order of offset. Copies of one trace show no moveout, so one is kept."""
    gather = gather.select(usable_rows(gather, acquisition))
    repeated = (gather.data[1:] == gather.data[:-1]).all(axis=1)
    mirrored = gather.offsets[1:] == -gather.offsets[:-1]
    return gather.select(np.r_[True, mirrored | ~repeated][: len(gather.offsets)])


def spread_over(count: int, most: int) -> Array:
    """Up to `most` indices, evenly spaced from 0 to `count` - 1."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _dominant_period(gather: Gather, event: Event | None) -> float:
    """Of all traces alike, around the event if one is named."""
    data = gather.data
    if event is not None:
        lags = gather.times - event.times(gather.offsets)[:, None]
        windowed = data * tukey(lags, 2 * _EVENT_WINDOW * event.t0 + 16 * gather.dt, 0.5)
        data = windowed if windowed.any() else data
    size = fast_length(2 * gather.nt)
    power = np.abs(np.fft.rfft(data, size)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    return 1 / dominant_frequency(np.fft.rfftfreq(size, gather.dt), signal_power(power)[0])


def _is_mapped(gather: Gather) -> bool:
    known = gather.source is not None and gather.receivers is not None
    return known and bool(np.isfinite(_from_source(gather)).all() and _from_source(gather).any())


def _from_source(gather: Gather) -> Array:
    return np.asarray(gather.receivers)[:, :2] - np.asarray(gather.source, float)


def _heading(gather: Gather) -> Array:
    toward = gather.offsets @ _from_source(gather)
    return toward / math.hypot(*toward)


def _surface(
    gathers: Sequence[Gather], sources: Array, receivers: Array, member: Array
) -> tuple[Array, Array]:
    """The slope of the plane nearest to the elevations, and each trace's height above it."""
    heights = np.concatenate([np.asarray(gather.elevations) for gather in gathers])
    known = np.isfinite(heights)
    if not known.any():
        return np.zeros(2), np.zeros(len(member))
    centre, level = receivers[known].mean(axis=0), heights[known].mean()
    slope = np.linalg.lstsq(receivers[known] - centre, heights[known] - level)[0]
    at_sources = [g.source_elevation for g in gathers] - (sources - centre) @ slope - level
    at_receivers = heights - (receivers - centre) @ slope - level
    return slope, np.nan_to_num(at_receivers) + np.nan_to_num(at_sources)[member]
