"""`stack=`: the vertical stack of repeated blows at one place."""

from collections.abc import Iterable, Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.io.records.record import Record

_DECIMALS = 2  # positions that agree to a centimetre are the same
_OPPOSED = -0.5  # correlation under which a blow was struck the other way; noise gives about 0


def same_places(blows: Sequence[Record]) -> list[list[Record]]:
    """The blows, in groups that share source, receivers and component."""
    groups: dict[object, list[Record]] = {}
    for blow in blows:
        known = np.column_stack([blow.traces[name] for name in ("offset", "source", "receiver")])
        places = (np.round(np.nan_to_num(known), _DECIMALS) + 0.0).tobytes()
        key = blow if blow.fault else (max(blow.traces["component"].tolist()), places)
        groups.setdefault(key, []).append(blow)
    if any(more and np.isnan(first.traces["source"]).any() for first, *more in groups.values()):
        caution("the records give no source positions, so all with the same offsets are stacked")
    return list(groups.values())


def stacked(blows: Sequence[Record], samples: Iterable[Array]) -> Array:
    """The sum of the blows' samples."""
    pairs = zip(blows, samples, strict=True)
    total = next(pairs)[1]
    for blow, data in pairs:
        if _correlation(total, data) < _OPPOSED:
            caution(
                f"a blow in {blow.path} has the opposite polarity to those before it, as from the "
                "other end of a shear beam; it is subtracted"
            )
            data = -data
        total += data
    return total


def _correlation(a: Array, b: Array) -> float:
    """The median over the live traces, so that the nearest ones do not decide alone."""
    a, b = (x - x.mean(axis=1, keepdims=True, dtype=float) for x in (a, b))
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    live = sizes > 0
    return float(np.median((a * b).sum(axis=1)[live] / sizes[live])) if live.any() else 0.0
