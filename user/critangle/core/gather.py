"""One shot record, or one azimuth of it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_positive


@dataclass(frozen=True, eq=False)
class Gather:
    """Traces with their times (s) and signed offsets (m).

    `data[i, j]` is the sample at `offsets[i]` and time `start + j * dt`. `azimuth` (degrees) is NaN
    where unknown. `source` (x, y) and `receivers` (a row a trace) are map positions in m.
    `source_elevation` and `elevations` (one a trace) are heights in m, positive upward.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.atleast_2d(self.data))
        object.__setattr__(self, "offsets", np.atleast_1d(np.asarray(self.offsets, float)))
        require_positive(dt=self.dt)
        if self.data.ndim != 2 or self.offsets.shape != self.data.shape[:1]:
            raise InputError(
                f"{self.offsets.size} offsets do not match data of shape {self.data.shape}; "
                "give a row of samples for each offset"
            )
        if not np.isfinite(self.offsets).all():
            raise InputError("an offset is not a number; correct the geometry")

    @property
    def nt(self) -> int:
        return self.data.shape[1]

    @property
    def times(self) -> Array:
        return self.start + self.dt * np.arange(self.nt)

    @property
    def live(self) -> Array:
        """Mask of the traces that are finite and not constant."""
        finite = np.isfinite(self.data).all(axis=1)
        return finite & (self.data != self.data[:, :1]).any(axis=1)

    def with_data(self, data: Array) -> "Gather":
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
