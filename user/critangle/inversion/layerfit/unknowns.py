"""The layers' free parameters as one vector of logarithms, with its bounds and prior."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.layers import Layers

NAMES = ("thickness", "vp", "vs", "rho", "qp", "qs")
_Q_SPREAD = 1.0  # a starting Q is good to a factor of e
_REACH = 6.0  # prior deviations that a parameter may move, where it has no bounds
_LEAST_Q = 2.0
_LEAST_RATIO = 2**0.5  # Vp/Vs; below it Poisson's ratio is negative


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Entry i is ln of column `NAMES[kinds[i]]` in layer `rows[i]`.

    The prior is Gaussian about `centre`, with standard deviations `spread`.
    """

    start: Layers
    kinds: Array
    rows: Array
    centre: Array
    spread: Array
    lower: Array
    upper: Array

    @classmethod
    def of(
        cls,
        start: Layers,
        prior: float,
        fix: Iterable[str],
        bounds: Mapping[str, tuple[float, float]],
    ) -> "Unknowns":
        """Every value of the table that is not in `fix`. Names are as `vs` or `vs2`."""
        values = _values(start)
        free = np.isfinite(values) & (values > 0)
        for name in fix:
            free[_cells("fix", name, len(start))] = False
        spread = np.where(np.arange(len(NAMES))[:, None] < 4, prior, _Q_SPREAD) + 0 * free
        reach = np.exp(np.minimum(_REACH * spread, 3))
        lower, upper = values / reach, values * reach
        lower[4:] = np.maximum(lower[4:], np.minimum(_LEAST_Q, values[4:]))
        for name, (low, high) in bounds.items():
            if not 0 <= low < high:
                raise InputError(f"the bounds of {name} must be 0 <= lowest < highest")
            cells = _cells("bound", name, len(start))
            if ((values < low) | (values > high))[cells][free[cells]].any():
                raise InputError(f"{name} starts outside its bounds, {low:g} to {high:g}; move it")
            lower[cells], upper[cells] = (
                np.maximum(lower[cells], low),
                np.minimum(upper[cells], high),
            )
        if not free.any():
            raise InputError("fix= leaves nothing to fit; free a parameter")
        kinds, rows = np.nonzero(free)
        centre, lower, upper = (np.log(each[free]) for each in (values, lower, upper))
        return cls(start, kinds, rows, centre, spread[free], lower, upper)

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def names(self) -> list[str]:
        return [f"{NAMES[kind]}{row + 1}" for kind, row in zip(self.kinds, self.rows, strict=True)]

    def among(self, *names: str) -> Array:
        """Mask of the entries that belong to these columns."""
        return np.isin(self.kinds, [NAMES.index(name) for name in names])

    def departure(self, point: Array) -> Array:
        """From the start, in prior deviations."""
        return (point - self.centre) / self.spread

    def layers(self, point: Array) -> Layers:
        values = _values(self.start)
        values[self.kinds, self.rows] = np.exp(point)
        return replace(self.start, **dict(zip(NAMES, values, strict=True)))

    def point(self, layers: Layers) -> Array:
        return self.feasible(np.log(_values(layers)[self.kinds, self.rows]))

    def feasible(self, point: Array) -> Array:
        """The point moved inside the bounds, and to where Poisson's ratio is not negative."""
        point = np.clip(point, self.lower, self.upper)
        for name, sign in (("vp", 1), ("vs", -1)):
            own, lacking = self.among(name), np.log(np.maximum(self._shear(point), 1))
            point[own] += sign * lacking[self.rows[own]]
            point = np.clip(point, self.lower, self.upper)
        return point

    def bounded(self, point: Array) -> list[str]:
        """The names of what lies on a bound."""
        stuck = np.minimum(point - self.lower, self.upper - point) < 1e-9
        rows = np.flatnonzero(np.abs(self._shear(point) - 1) < 1e-9)
        rows = np.intersect1d(rows, self.rows[self.among("vp", "vs")])
        return [*np.array(self.names)[stuck].tolist(), *(f"poisson{row + 1}" for row in rows)]

    def _shear(self, point: Array) -> Array:
        """Each layer's Vs/Vp over the most allowed, which is never less than the start's."""
        layers = self.layers(point)
        return layers.vs / layers.vp / np.maximum(1 / _LEAST_RATIO, self.start.vs / self.start.vp)


def _values(layers: Layers) -> Array:
    return np.array([getattr(layers, name) for name in NAMES])


def _cells(key: str, name: str, count: int) -> tuple[slice, slice]:
    """Where `vs`, `vs2` or `q` lies in the table of values."""
    match = re.fullmatch(rf"({'|'.join(NAMES)}|q)(\d*)", name.strip().lower())
    if not match or not 1 <= int(match[2] or 1) <= count:
        raise InputError(
            f"{key}={name} names no parameter; use {', '.join(NAMES)} or q, alone or with a "
            f"layer's number from 1 to {count}"
        )
    first = NAMES.index("qp" if match[1] == "q" else match[1])
    rows = slice(int(match[2]) - 1, int(match[2])) if match[2] else slice(None)
    return slice(first, first + 1 + (match[1] == "q")), rows
