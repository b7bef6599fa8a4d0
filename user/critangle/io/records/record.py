"""What the readers of field formats have in common."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.mapping import line_direction
from critangle.io.spreads import Spread


@dataclass(frozen=True, eq=False)
class Record:
    """One shot as its headers describe it. Arrays hold a value a trace; times are in s.

    `spread` is None if the headers have no positions. `load` reads the samples.
    """

    number: float
    spread: Spread | None
    channels: Array
    starts: Array
    intervals: Array
    counts: Array
    load: Callable[[], Iterable[Array]]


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
