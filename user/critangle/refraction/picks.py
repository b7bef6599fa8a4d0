"""The first breaks of a line as a table, and as the traveltimes that a section is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction import settings
from critangle.refraction.section import LEVEL, Surface

_SAME_PLACE = 0.01  # m; surveys give positions to the centimetre
LEAST_DISTANCES = 4  # at which a section needs picks


class PickFlag(IntEnum):
    """The `flag` column."""

    GOOD = 0
    DOUBTFUL = 1
    NO_PICK = 2
    EDITED = 3


def group_medians(values: Array, groups: Array) -> Array:
    """The median of the values of each group that has any, in the order of their numbers."""
    from scipy import ndimage

    return np.asarray(ndimage.median(values, groups + 1, np.unique(groups) + 1))


def same_place(offsets: Array) -> float:
    """The distance (m) within which two stations of a spread with these offsets are one.

    A spread shorter than 100 m, as in a laboratory, is measured more finely in proportion.
    """
    return _SAME_PLACE * min(float(np.abs(offsets).max(initial=1e-9)) / 100, 1)


def picked(table: Table) -> Array:
    """Mask of the rows that hold a pick."""
    return np.isfinite(table["time"]) & (table.get("flag") != PickFlag.NO_PICK)


def shot_index(table: Table) -> Array:
    """Each row's shot, from 0. Records at one place count apart, since each has its trigger."""
    keys = np.column_stack([np.nan_to_num(table.get("shot")), table["sx"]])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False)
class Traveltimes:
    """Picks (s) between `sources` and `receivers` (m along the line), `distances` (m) apart.

    `shots` and `geophones` count from 0. `relative_sd` is each pick's deviation over that of a
    typical one, and `least_sd` (s) the stated deviation of the best picks, or 0. `drift_sd` (s)
    is the size of the pulse's drift where that was measured, or 0.
    """

    shots: Array
    geophones: Array
    sources: Array
    receivers: Array
    distances: Array
    times: Array
    relative_sd: Array
    doubtful: Array
    least_sd: float
    drift_sd: float = 0.0

    @classmethod
    def of(cls, table: Table) -> "Traveltimes":
        """Every row of a table with `sx gx time`, and perhaps `shot offset time_sd flag`."""
        sources, receivers, sd = table["sx"], table["gx"], table.get("time_sd")
        if not np.isfinite(sources + receivers).all():
            raise InputError("a pick has no position; give sx and gx in every row")
        doubtful = table.get("flag") == PickFlag.DOUBTFUL
        stated = sd[(sd > 0) & (~doubtful | doubtful.all())]
        least, typical = np.quantile(stated, [0.1, 0.5]) if stated.size else (0.0, np.inf)
        relative = np.clip(np.where(sd > 0, sd / typical, 1), *settings.WEIGHT_RANGE)
        # Half of a typical pick's variance is taken to be the section's, which all picks share.
        relative = np.sqrt((1 + relative**2) / 2)
        relative = np.maximum(relative, doubtful * settings.DOUBTFUL_FACTOR)
        distances = np.fmax(np.abs(table.get("offset")), np.abs(receivers - sources))
        geophones = np.unique(np.round(receivers / same_place(distances)), return_inverse=True)[1]
        by_pick = sources, receivers, distances, table["time"], relative, doubtful
        return cls(shot_index(table), geophones, *by_pick, float(least))

    def __len__(self) -> int:
        return len(self.times)

    @property
    def shot_count(self) -> int:
        return int(self.shots.max()) + 1

    @cached_property
    def design(self) -> dict[str, Any]:
        """For each kind of correction to the times, a sparse COO array [pick, term].

        There is one `delay` for all shots, a `trigger` for each shot, and a `static` for each
        geophone that has several picks. The pulse changes its shape on the way, which no number of
        shots averages out, so there is also a `drift` for each octave of distance.
        """
        from scipy.sparse import coo_array

        rows = np.arange(len(self))
        octaves = np.log2(np.maximum(self.distances / self.spacing, 0.5))[:, None] + 1
        drift = np.maximum(1 - np.abs(octaves - np.arange(int(octaves.max()) + 2)), 0)
        repeated = np.bincount(self.geophones)[self.geophones] > 1
        return {
            "delay": coo_array(np.ones((len(self), 1))),
            "trigger": coo_array((np.ones(len(self)), (rows, self.shots))),
            "static": coo_array((1.0 * repeated, (rows, self.geophones * repeated))),
            "drift": coo_array(drift),
        }

    @property
    def trusted(self) -> Array:
        """Mask of the picks that are not doubtful, or of all if all are."""
        return ~self.doubtful | self.doubtful.all()

    @property
    def detour(self) -> Array:
        return self.distances - np.abs(self.receivers - self.sources)

    @cached_property
    def order(self) -> Array:
        """The picks shot by shot, along the line."""
        return np.lexsort((self.receivers, self.shots))

    @cached_property
    def spacing(self) -> float:
        """The usual distance between the picks of one shot, m."""
        steps = np.diff(self.receivers[self.order])[np.diff(self.shots[self.order]) == 0]
        steps = steps[steps > same_place(self.distances)]
        return float(np.median(steps) if steps.size else self.distances.max() / 4)

    def require_enough(self) -> None:
        if np.unique(self.distances[self.distances > 0].round(6)).size < LEAST_DISTANCES:
            raise InputError(
                f"a section needs picks at {LEAST_DISTANCES} or more distances from the source; "
                "check sx, gx and time"
            )


def surface_of(tables: Sequence[Table]) -> Surface:
    """The geophones' elevations, and the sources' beyond them. Level ground at 0 if none is given.

    Sources between geophones are left out, since they may be buried.
    """
    x, z, sx, sz = (np.concatenate([t.get(n) for t in tables]) for n in ("gx", "gz", "sx", "sz"))
    x, z = x[np.isfinite(x + z)], z[np.isfinite(x + z)]
    beyond = np.isfinite(sx + sz) & ((sx < x.min(initial=np.inf)) | (sx > x.max(initial=-np.inf)))
    if x.size and not sz[beyond].any() and np.abs(z).min() > np.ptp(z):
        beyond[:] = False  # a header that was never filled in holds 0
    x, z = np.r_[x, sx[beyond]], np.r_[z, sz[beyond]]
    if not x.size:
        return LEVEL
    positions, index = np.unique(x, return_inverse=True)
    return Surface(positions, np.bincount(index, z) / np.bincount(index))
