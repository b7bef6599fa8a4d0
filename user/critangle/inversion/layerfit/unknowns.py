"""The unknowns: the logarithms of the layers' values, with their bounds and priors."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.fitting.parameters import LOG, Parameter, Parameters
from critangle.media.layers import Layers
from critangle.modeling.operator import varied_values

COLUMNS = ("thickness", "vp", "vs", "rho", "qp", "qs")  # in the order of the operator's VARIED
KINEMATIC = COLUMNS[:3]
_RANGE = 6.0  # prior deviations that an unknown may move, and at most a factor of e³
_LONGEST_STEP = 0.5  # prior deviations
_LEAST_Q = 2.0
LEAST_VP_OVER_VS = 2**0.5  # below it Poisson's ratio is negative
_LIMIT_WIDTH = 1e-4  # of ln(Vs/Vp), within which that limit is felt


class LayerUnknowns:
    """Every value of the `start` but those in `fix`, named as `vs2`.

    `prior_sd` is the relative deviation of each column. `fix` and `bounds` take names as `vs`,
    `vs2` or `q`. No layer shrinks below `thinnest` m, nor its Vp/Vs below `least_ratio`. Unknown i
    is column `COLUMNS[columns[i]]` of layer `rows[i]`.
    """

    def __init__(
        self, start: Layers, prior_sd: Mapping[str, float], fix: Iterable[str] = (),
        bounds: Mapping[str, tuple[float, float]] | None = None, thinnest: float = 0.0,
        least_ratio: float = LEAST_VP_OVER_VS,
    ) -> None:  # fmt: skip
        self.start, self._values = start, _values(start)
        self._most_vs_over_vp = np.maximum(1 / least_ratio, start.vs / start.vp)
        free = np.isfinite(self._values) & (self._values > 0)
        for name in fix:
            free[cells("fix", name, len(start))] = False
        if not free.any():
            raise InputError("fix= leaves nothing to fit; free a parameter")
        lower, upper = np.zeros(free.shape), np.full(free.shape, np.inf)
        lower[0] = np.minimum(thinnest, self._values[0])
        lower[4:] = np.minimum(_LEAST_Q, self._values[4:])
        for name, (low, high) in (bounds or {}).items():
            if not 0 <= low < high:
                raise InputError(f"the bounds of {name} must be 0 <= lowest < highest")
            at = cells("bound", name, len(start))
            if (free & ((self._values < low) | (self._values > high)))[at].any():
                raise InputError(f"{name} starts outside its bounds, {low:g} to {high:g}; move it")
            lower[at], upper[at] = np.maximum(lower[at], low), np.minimum(upper[at], high)

        def declare(column: int, row: int) -> Parameter:
            value, deviation = self._values[column, row], prior_sd[COLUMNS[column]]
            factor = math.exp(min(_RANGE * deviation, 3))
            return Parameter(
                f"{COLUMNS[column]}{row + 1}", value, LOG,
                max(value / factor, lower[column, row]), min(value * factor, upper[column, row]),
                deviation, _LONGEST_STEP * deviation,
            )  # fmt: skip

        self.columns, self.rows = np.nonzero(free)
        self.parameters = Parameters(declare(*cell) for cell in np.argwhere(free).tolist())

    def among(self, *names: str) -> Array:
        """Mask of the unknowns that belong to these columns."""
        return np.array([name in names for name in COLUMNS])[self.columns]

    def layers(self, x: Array) -> Layers:
        values = self._values.copy()
        values[self.columns, self.rows] = np.exp(x)
        return replace(self.start, **dict(zip(COLUMNS, values, strict=True)))

    def vector(self, layers: Layers) -> Array:
        return self.feasible(np.log(_values(layers)[self.columns, self.rows]))

    def changes(self, layers: Layers) -> Array:
        """Each unknown as a change for the operator, which varies 1/Q in place of Q."""
        changes = np.zeros((len(self.rows), *self._values.shape))
        changes[np.arange(len(self.rows)), self.columns, self.rows] = 1
        changes[:, 4:] *= -1
        return changes * varied_values(layers)

    def feasible(self, x: Array) -> Array:
        """The nearest vector within the bounds and the limit on Vp/Vs."""
        x = self.parameters.bounded(x)
        for name, sign in (("vp", 1), ("vs", -1)):
            if (excess := np.maximum(self._shear_excess(x), 0)).any():
                x = self.parameters.bounded(x + sign * self.among(name) * excess[self.rows])
        return x

    def constraint(self, x: Array) -> tuple[Array, Array]:
        """A residual for each layer that is 1 at the least Vp/Vs, and its Jacobian.

        It turns a step along that limit, where `feasible` alone would only undo the step.
        """
        residual = np.maximum(1 + self._shear_excess(x) / _LIMIT_WIDTH, 0)
        own = (self.rows == np.arange(len(residual))[:, None]) & (residual > 0)[:, None]
        return residual, own * (1.0 * self.among("vs") - self.among("vp")) / _LIMIT_WIDTH

    def on_bounds(self, x: Array) -> list[str]:
        rows = np.flatnonzero(self._shear_excess(x) > -_LIMIT_WIDTH)
        rows = np.intersect1d(rows, self.rows[self.among("vp", "vs")])
        return [*self.parameters.on_bounds(x), *(f"poisson{row + 1}" for row in rows)]

    def _shear_excess(self, x: Array) -> Array:
        """ln of each layer's Vs/Vp over the most allowed, which is never less than the start's."""
        layers, most = self.layers(x), self._most_vs_over_vp
        return np.log(layers.vs / layers.vp / most + 1e-30)


def _values(layers: Layers) -> Array:
    return np.array([getattr(layers, name) for name in COLUMNS])


def cells(key: str, name: str, count: int) -> tuple[slice, slice]:
    """Where `vs`, `vs2` or `q`, given as `key=`, lies in the values [column, layer]."""
    match = re.fullmatch(rf"({'|'.join(COLUMNS)}|q)(\d*)", name.strip().lower())
    if not match or not 1 <= int(match[2] or 1) <= count:
        raise InputError(
            f"{key}={name} names no parameter; use {', '.join(COLUMNS)} or q, alone or with a "
            f"layer's number from 1 to {count}"
        )
    first = COLUMNS.index("qp" if match[1] == "q" else match[1])
    rows = slice(int(match[2]) - 1, int(match[2])) if match[2] else slice(None)
    return slice(first, first + 1 + (match[1] == "q")), rows
