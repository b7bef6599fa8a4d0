"""What the readers of field formats have in common."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.mapping import line_direction
from critangle.io.spreads import Spread

# A position of exactly (0, 0) was never filled in if all the others lie this far from it: no
# survey has a gap of ten spread lengths, and of 100 m at the least, that ends just at the origin.
_UNSET_SPREAD_LENGTHS, _UNSET_METRES = 10.0, 100.0


@dataclass(frozen=True, eq=False)
class Record:
    """One shot as its headers describe it. Arrays hold a value a trace; times are in s.

    `spread` is None if the headers have no positions. `components` are the names of
    `components.py`. `load` reads the samples of the traces whose `places` in the file it is given.
    """

    number: float
    spread: Spread | None
    channels: Array
    components: Array
    starts: Array
    intervals: Array
    counts: Array
    places: Array
    load: Callable[[Array], Iterable[Array]]

    def __len__(self) -> int:
        return len(self.places)

    def select(self, traces: Array) -> "Record":
        """The traces named by a mask or by indices."""
        names = ("channels", "components", "starts", "intervals", "counts", "places")
        return replace(
            self,
            spread=self.spread and self.spread.select(traces),
            **{name: getattr(self, name)[traces] for name in names},
        )


def spread_of(sources: Array, receivers: Array) -> Spread | None:
    """The spread for map positions (m, a row a trace); None if they are only placeholders.

    An offset is the horizontal distance, negative behind the source along the line.
    """
    rays = receivers - sources
    if not np.isfinite(rays).all() or not (np.ptp(rays, axis=0) if len(rays) > 1 else rays).any():
        return None
    line = receivers if np.ptp(receivers, axis=0).any() else np.vstack([sources, receivers])
    offsets = np.hypot(*rays.T) * np.where(rays @ line_direction(line) < 0, -1, 1)
    source = np.median(sources, axis=0)
    return Spread(offsets, (float(source[0]), float(source[1])), source + rays)


def with_elevations(spread: Spread, sources: Array, receivers: Array) -> Spread:
    """With heights (m, one a trace). Zeros throughout are a field that was never filled in."""
    if not np.nan_to_num(np.r_[sources, receivers]).any():
        return spread
    known = sources[np.isfinite(sources)]
    return replace(
        spread,
        source_elevation=float(np.median(known)) if known.size else np.nan,
        elevations=np.asarray(receivers, float) if np.isfinite(receivers).any() else None,
    )


def unset(points: Array) -> Array:
    """Mask of the map positions (m) that are 0, 0 only because nobody entered them."""
    zero = ~points.any(axis=1)
    others = points[~zero & np.isfinite(points).all(axis=1)]
    if len(np.unique(others, axis=0)) < 3:
        return np.zeros(len(points), bool)
    gap, length = np.hypot(*others.T).min(), np.hypot(*np.ptp(others, axis=0))
    return zero & (gap > max(_UNSET_SPREAD_LENGTHS * length, _UNSET_METRES))


def interpolated(values: Array, missing: Array) -> Array:
    """Values (a row a trace) with the missing rows in line with their neighbours'."""
    known = np.flatnonzero(~missing)
    if not missing.any() or not known.size:
        return values
    filled = values.astype(float)
    for trace in np.flatnonzero(missing):
        after = min(max(int(np.searchsorted(known, trace)), 1), len(known) - 1)
        a, b = known[max(after - 1, 0)], known[after]
        filled[trace] = filled[a] + (filled[b] - filled[a]) * (trace - a) / max(b - a, 1)
    return filled
