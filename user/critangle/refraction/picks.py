"""The first breaks of a line as a table, and as the traveltimes that a section is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction.section import Surface

SAME_PLACE = 0.01  # m; surveys give positions to the centimetre
_BY_PICK = ("shots", "geophones", "sources", "receivers", "distances", "times", "relative_sd")
_LEAST_PICKS = 4
_DOUBTFUL_FACTOR = 3.0  # on the deviation of a pick that may be on another arrival altogether
_WEIGHT_RANGE = (0.5, 8.0)  # a pick's deviation over the median one, so that no pick rules a fit


class PickFlag(IntEnum):
    """The `flag` column."""

    GOOD = 0
    DOUBTFUL = 1
    NO_PICK = 2
    EDITED = 3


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

    `shots` and `geophones` count from 0, up to `shot_count` and `geophone_count`. `relative_sd` is
    each pick's deviation over that of a typical one, and `least_sd` (s) the stated deviation of the
    best picks, or 0.
    """

    shots: Array
    geophones: Array
    sources: Array
    receivers: Array
    distances: Array
    times: Array
    relative_sd: Array
    shot_count: int
    geophone_count: int
    least_sd: float

    @classmethod
    def of(cls, table: Table) -> "Traveltimes":
        """Every row of a table with `sx gx time`, and perhaps `shot offset time_sd`."""
        sources, receivers, sd = table["sx"], table["gx"], table.get("time_sd")
        if not np.isfinite(sources + receivers).all():
            raise InputError("a pick has no position; give sx and gx in every row")
        given = sd > 0
        relative = np.where(given, sd / np.median(sd[given]), 1) if given.any() else 1.0
        # Half of a typical pick's variance is taken to be the section's, which all picks share.
        relative = np.sqrt((1 + np.clip(relative, *_WEIGHT_RANGE) ** 2) / 2) + 0 * sources
        relative *= np.where(table.get("flag") == PickFlag.DOUBTFUL, _DOUBTFUL_FACTOR, 1)
        distances = np.fmax(np.abs(table.get("offset")), np.abs(receivers - sources))
        shots = shot_index(table)
        geophones = np.unique(np.round(receivers / SAME_PLACE), return_inverse=True)[1]
        counts = int(shots.max(initial=0)) + 1, int(geophones.max(initial=0)) + 1
        least = float(np.percentile(sd[given], 10)) if given.any() else 0.0
        by_pick = shots, geophones, sources, receivers, distances, table["time"], relative
        return cls(*by_pick, *counts, least)

    def __len__(self) -> int:
        return len(self.times)

    def select(self, rows: Array) -> "Traveltimes":
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_PICK})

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
        steps = steps[steps > SAME_PLACE]
        return float(np.median(steps) if steps.size else self.distances.max() / 10)

    def shot_medians(self, values: Array) -> Array:
        """The median of each shot's values; 0 for a shot that has none."""
        counts = np.bincount(self.shots, minlength=self.shot_count)
        parts = np.split(values[self.order], np.cumsum(counts)[:-1])
        return np.array(
            [np.median(p[np.isfinite(p)]) if np.isfinite(p).any() else 0 for p in parts]
        )

    def reciprocal_pairs(self) -> Array:
        """[2, pair]: picks whose source is within about half a spacing of the other's receiver."""
        from scipy.spatial import KDTree

        ends = np.column_stack([self.sources, self.receivers])
        gap, other = KDTree(ends).query(ends[:, ::-1], p=np.inf)
        own = np.arange(len(self))
        forward = self.receivers > self.sources
        paired = (gap < 0.6 * self.spacing) & (self.shots != self.shots[other])
        return np.array([own, other])[:, paired & forward & ~forward[other]]

    def require_enough(self) -> None:
        if np.unique(self.distances[self.distances > 0].round(6)).size < _LEAST_PICKS:
            raise InputError(
                f"a section needs picks at {_LEAST_PICKS} or more distances from the source; "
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
        return Surface(np.zeros(1), np.zeros(1))
    positions, index = np.unique(x, return_inverse=True)
    return Surface(positions, np.bincount(index, z) / np.bincount(index))
