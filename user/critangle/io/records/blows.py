"""`stack=`: the vertical stack of repeated blows at one place."""

from collections.abc import Iterator, Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.io.spreads import Spread

_DECIMALS = 2  # positions that agree to a centimetre are the same
_OPPOSED = -0.5  # correlation under which a blow was struck the other way; noise gives about 0


def same_places(blows: Sequence[Spread], components: Sequence[str]) -> list[list[int]]:
    """The indices of the blows, in groups that share source, receivers and component."""
    groups: dict[object, list[int]] = {}
    for index, (blow, component) in enumerate(zip(blows, components, strict=True)):
        known = [
            np.ravel(part)
            for part in (blow.offsets, blow.source, blow.receivers)
            if part is not None
        ]
        places = (np.round(np.concatenate(known), _DECIMALS) + 0.0).tobytes()
        groups.setdefault(index if blow.fault else (component, places), []).append(index)
    if any(len(group) > 1 and blows[group[0]].source is None for group in groups.values()):
        caution("the records give no source positions, so all with the same offsets are stacked")
    return list(groups.values())


class Stacker:
    """Takes the blows in file order, and gives each group's sum, in order, once it is whole."""

    def __init__(self, groups: Sequence[Sequence[int]]) -> None:
        self._groups = groups
        self._group_of = {blow: number for number, group in enumerate(groups) for blow in group}
        self._sums: dict[int, Array] = {}
        self._taken = self._given = 0

    def add(self, data: Array) -> Iterator[Array]:
        group = self._group_of[self._taken]
        self._taken += 1
        if group not in self._sums:
            self._sums[group] = data
        elif _correlation(self._sums[group], data) < _OPPOSED:
            caution(
                f"record {self._taken} has the opposite polarity to the blows before it, as from "
                "the other end of a shear beam; it is subtracted"
            )
            self._sums[group] -= data
        else:
            self._sums[group] += data
        while self._given < len(self._groups) and self._groups[self._given][-1] < self._taken:
            yield self._sums.pop(self._given)
            self._given += 1


def _correlation(a: Array, b: Array) -> float:
    """The median over the live traces, so that the nearest ones do not decide alone."""
    a, b = (x - x.mean(axis=1, keepdims=True, dtype=float) for x in (a, b))
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    live = sizes > 0
    return float(np.median((a * b).sum(axis=1)[live] / sizes[live])) if live.any() else 0.0
