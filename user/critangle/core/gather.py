"""One shot, receiver or midpoint gather, or one azimuth of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.drawing import draw
from critangle.core.errors import InputError, require_choice, require_positive
from critangle.core.table import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIRST_PANELS = 4  # gathers of a list that are drawn
_LISTED = 6  # gathers in the repr of a list
SORTS = ("shot", "receiver", "cmp")
# The attributes that say what a gather is, which every form of it carries under these names.
DESCRIPTION = ("number", "sort", "comp", "source_depth", "receiver_depth", "water_depth")


@dataclass(frozen=True, eq=False, repr=False)
class Gather:
    """The traces of one shot, receiver or midpoint, with their times and signed offsets.

    `source` is always the point that the traces share. So in a receiver gather it is the receiver,
    and `receivers` are the shots, as reciprocity allows; the elevations go with them. In a midpoint
    gather it is the midpoint, and each of `receivers` lies the whole offset away from it. The
    depths and the signs of the offsets always keep their own meaning.

    Parameters
    ----------
    data : array
        `data[i, j]` is the sample at `offsets[i]` and at time `start + j * dt`.
    dt : float
        The sample interval (s).
    offsets : array
        Each trace's horizontal distance from the source (m), negative behind it.
    start : float
        The time of the first sample (s) after the shot.
    azimuth : float
        The direction of positive offsets, in degrees from x toward y. NaN if unknown.
    source : (float, float), optional
        The source's x and y on the map (m).
    receivers : array, optional
        The x and y (m) of each trace's receiver, a row a trace.
    source_elevation : float
        The source's height (m), positive upward. NaN if unknown.
    elevations : array, optional
        The height (m) of each trace's receiver. None under water, where the depths count instead.
    number : float
        The number of the field record, the receiver or the midpoint. NaN if unknown.
    sort : {"shot", "receiver", "cmp"}
        What the traces share.
    comp : {"", "z", "r", "t", "p"}
        The recorded component; empty if unknown.
    source_depth, receiver_depth : float
        Depths (m) under the surface, of the water or else of the ground. NaN if unknown.
    water_depth : float
        The depth of the water (m) at the receivers. NaN if unknown, or on land.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> shot = ca.Gather(np.zeros((24, 500)), dt=0.001, offsets=np.arange(2, 50, 2))
    >>> shot.select(shot.offsets < 20)
    Gather: 9 traces at 2 to 18 m, 500 samples at 0 to 0.499 s
    """

    data: Array
    dt: float
    offsets: Array
    start: float = 0.0
    azimuth: float = math.nan
    source: tuple[float, float] | None = None
    receivers: Array | None = None
    source_elevation: float = math.nan
    elevations: Array | None = None
    number: float = math.nan
    sort: str = "shot"
    comp: str = ""
    source_depth: float = math.nan
    receiver_depth: float = math.nan
    water_depth: float = math.nan

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.atleast_2d(self.data))
        object.__setattr__(self, "offsets", np.atleast_1d(np.asarray(self.offsets, float)))
        require_positive(dt=self.dt)
        require_choice("sort", self.sort, SORTS)
        if self.data.ndim != 2 or self.offsets.shape != self.data.shape[:1]:
            raise InputError(
                f"{self.offsets.size} offsets do not match data of shape {self.data.shape}; "
                "give a row of samples for each offset"
            )
        if not np.isfinite(self.offsets).all():
            raise InputError("an offset is not a number; correct the geometry")

    @property
    def nt(self) -> int:
        """The number of samples in a trace."""
        return self.data.shape[1]

    @property
    def times(self) -> Array:
        """The time of each sample (s)."""
        return self.start + self.dt * np.arange(self.nt)

    @property
    def position(self) -> tuple[float, float]:
        """The x and y (m) on the map of the shot, receiver or midpoint; NaN if unknown."""
        return self.source or (math.nan, math.nan)

    @property
    def live(self) -> Array:
        """Mask of the traces that are finite and not constant."""
        finite = np.isfinite(self.data).all(axis=1)
        return finite & (self.data != self.data[:, :1]).any(axis=1)

    def with_data(self, data: Array) -> "Gather":
        """A gather with the same geometry and other samples."""
        return replace(self, data=data)

    def select(self, traces: Array | slice) -> "Gather":
        """The traces named by a mask, indices or a slice."""
        receivers = None if self.receivers is None else self.receivers[traces]
        elevations = None if self.elevations is None else self.elevations[traces]
        return replace(
            self,
            data=self.data[traces],
            offsets=self.offsets[traces],
            receivers=receivers,
            elevations=elevations,
        )

    def plot(self) -> "Figure":
        """Draw the traces in grey, each scaled to its peak. `critplot` has more choices.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it; elsewhere call its `savefig`.

        Examples
        --------
        >>> import numpy as np
        >>> import critangle as ca
        >>> ca.Gather(np.eye(3), 0.001, [2, 4, 6]).plot().savefig("shot.png")
        """
        return draw("critplot:critplot", self)

    def to_obspy(self) -> Any:
        """Copy the gather into an `obspy.Stream`.

        A trace's offset is its `stats.distance`, and the rest of its geometry `stats.critangle`.
        The shot is at `UTCDateTime(0)`.

        Examples
        --------
        >>> import numpy as np
        >>> import critangle as ca
        >>> ca.Gather(np.eye(3), 0.001, [2, 4, 6]).to_obspy()[1].stats.distance
        4.0
        """
        from critangle.core.interchange import to_obspy

        return to_obspy(self)

    @staticmethod
    def from_obspy(
        stream: Any, offsets: ArrayLike | None = None, shot_time: Any = None
    ) -> "Gather":
        """Make a gather from an ObsPy stream. For a file, `shotread` checks much more.

        Parameters
        ----------
        stream : obspy.Stream
            The traces of one shot, on one time axis.
        offsets : array, optional
            Signed offsets (m). By default `stats.distance`, or else those of the SEG-Y, SU or
            SEG-2 trace headers, with a `Caution`.
        shot_time : obspy.UTCDateTime, optional
            When the shot was fired. By default that follows from the headers' delay and clock
            time, also after `trim`; with no headers it is the first sample.

        Examples
        --------
        >>> import numpy as np
        >>> import critangle as ca
        >>> stream = ca.Gather(np.eye(3, 100), 0.001, [2, 4, 6]).to_obspy()
        >>> ca.Gather.from_obspy(stream.filter("lowpass", freq=100))
        Gather: 3 traces at 2 to 6 m, 100 samples at 0 to 0.099 s
        """
        from critangle.core.interchange import from_obspy

        return from_obspy(stream, offsets, shot_time)

    def to_xarray(self) -> Any:
        """Copy the gather into an `xarray.DataArray` with the dimensions `offset` and `time`.

        What is known of `azimuth`, `sx sy sz` and `gx gy gz` becomes further coordinates, and the
        number, sort, component and depths become attributes.

        Examples
        --------
        >>> import numpy as np
        >>> import critangle as ca
        >>> ca.Gather(np.eye(3), 0.001, [2, 4, 6]).to_xarray().sel(offset=4).values.tolist()
        [0.0, 1.0, 0.0]
        """
        from critangle.core.interchange import to_xarray

        return to_xarray(self)

    @staticmethod
    def from_xarray(array: Any) -> "Gather":
        """Make a gather from an xarray array.

        Parameters
        ----------
        array : xarray.DataArray
            With the dimensions `offset` and `time`, in either order. They are in m and s, unless
            their `units` attributes say otherwise.

        Examples
        --------
        >>> import numpy as np
        >>> import critangle as ca
        >>> array = ca.Gather(np.eye(3), 0.001, [2, 4, 6]).to_xarray()
        >>> ca.Gather.from_xarray(array.sel(offset=slice(3, 10))).offsets.tolist()
        [4.0, 6.0]
        """
        from critangle.core.interchange import from_xarray

        return from_xarray(array)

    def __repr__(self) -> str:
        def span(values: Array, noun: str, unit: str) -> str:
            ends = f" at {values.min():.5g} to {values.max():.5g} {unit}" if values.size else ""
            return counted(values.size, noun) + ends

        azimuth = f", azimuth {self.azimuth:g}°" if math.isfinite(self.azimuth) else ""
        traces, samples = span(self.offsets, "trace", "m"), span(self.times, "sample", "s")
        sort = "" if self.sort == "shot" else f", sorted by {self.sort}"
        return f"Gather: {traces}, {samples}{azimuth}{sort}"


class GatherList(list[Gather]):
    """A list of gathers that can draw itself, and prints briefly.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> ca.GatherList([ca.Gather(np.eye(3), 0.001, [2, 4, 6])])
    [Gather: 3 traces at 2 to 6 m, 3 samples at 0 to 0.002 s]
    """

    def plot(self) -> "Figure":
        """Draw the first four gathers, a panel each."""
        return draw("critplot:critplot", self[:FIRST_PANELS])

    def __repr__(self) -> str:
        lines = [repr(gather) for gather in self[:_LISTED]]
        if len(self) > _LISTED:
            lines.append(f"... {len(self)} gathers in all")
        return "[" + ",\n ".join(lines) + "]"


def as_gathers(gathers: Gather | Iterable[Gather]) -> GatherList:
    """One gather or several, as a list."""
    several = isinstance(gathers, Iterable) and not isinstance(gathers, str)
    items: list[Any] = list(gathers) if several else [gathers]  # type: ignore[arg-type]
    for item in items:
        if not isinstance(item, Gather):
            raise InputError(
                f"a gather is needed, not {type(item).__name__}; "
                "shotread, load and Gather.from_obspy make them"
            )
    if not items:
        raise InputError("the list holds no gathers")
    return GatherList(items)
