"""The unknowns: the logarithms of the layers' values, with their bounds and priors."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.fitting.parameters import LOG, Parameter, Parameters
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.curve import MeasuredCurve
from critangle.inversion.layerfit.known import MeasuredLayers
from critangle.media.layers import Layers
from critangle.modeling.operator import varied_values

COLUMNS = ("thickness", "vp", "vs", "rho", "qp", "qs")  # in the order of the operator's VARIED
KINEMATIC = COLUMNS[:3]
LIMIT_WIDTH = 1e-4  # of ln(Vs/Vp), within which the limit on that ratio is felt


@dataclass(frozen=True, eq=False)
class LayerPrior:
    """What is known of the layers apart from the records.

    Attributes
    ----------
    relative_sd : sequence of float
        Of the start, for each of `COLUMNS`.
    fix, bounds
        By names such as `vs`, `vs2` or `q`.
    measured, curve : optional
        A section or picks, which take the place of the start's values; and a dispersion curve.
    thinnest : float
        For a start from the surface waves, the least thickness (m) that they can tell. It is 0 for
        a start that the user gave.
    """

    relative_sd: Sequence[float]
    fix: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    measured: MeasuredLayers | None = None
    curve: MeasuredCurve | None = None
    thinnest: float = 0.0

    def applied_to(self, guess: Layers) -> Layers:
        return self.measured.put_into(guess) if self.measured else guess


class LayerUnknowns:
    """Every finite, positive value of the `start` that is not fixed, named as `vs2`.

    Unknown i is column `COLUMNS[columns[i]]` of layer `rows[i]`.
    """

    def __init__(self, start: Layers, prior: LayerPrior) -> None:
        self.start, self.prior = prior.applied_to(start), prior
        self._values = values = _values(self.start)
        given = np.maximum(1 / tuning.LEAST_VP_OVER_VS, start.vs / start.vp)
        most_vs_over_vp = 1 / tuning.SOIL_VP_OVER_VS if prior.thinnest else given
        free = np.isfinite(values) & (values > 0)
        for name in prior.fix:
            free[cells("fix", name, len(start))] = False
        if not free.any():
            raise InputError("fix= leaves nothing to fit; free a parameter")
        least = np.minimum(np.array([[prior.thinnest, 0, 0, 0, 2, 2]]).T, values)
        most = np.full(free.shape, np.inf)
        for name, (low, high) in prior.bounds.items():
            at = cells("bound", name, len(start))
            if (free & ((values < low) | (values > high)))[at].any() and not prior.thinnest:
                raise InputError(f"{name} starts outside its bounds, {low:g} to {high:g}; move it")
            least[at], most[at] = np.clip(least[at], low, high), np.clip(most[at], low, high)
        sd = np.outer(prior.relative_sd, np.ones(len(start)))
        if prior.measured:
            measured_sd = prior.measured.divided_like(self.start).relative_sd
            sd[:3] = np.where(np.isnan(measured_sd), sd[:3], measured_sd)

        def declare(column: int, row: int) -> Parameter:
            low, high, deviation = least[column, row], most[column, row], sd[column, row]
            value = min(max(values[column, row], low), high)
            factor = math.exp(min(tuning.PRIOR_RANGE * deviation, 3))
            return Parameter(
                f"{COLUMNS[column]}{row + 1}", value, LOG, max(value / factor, low),
                min(value * factor, high), deviation, prior.relative_sd[column] / 2,
            )  # fmt: skip

        self.columns, self.rows = np.nonzero(free)
        self.parameters = Parameters(declare(*cell) for cell in np.argwhere(free).tolist())
        self.names = self.parameters.names
        # The limit on each layer's Vs/Vp is linear in the unknowns.
        self._limit = self.in_layers("vs") - self.in_layers("vp")
        ratios = np.log(values[2] / values[1] / most_vs_over_vp + 1e-30)
        self._excess = ratios - self._limit @ np.log(values[free])

    def among(self, *names: str) -> Array:
        """Mask of the unknowns that belong to these columns."""
        return np.array([name in names for name in COLUMNS])[self.columns]

    def in_layers(self, name: str) -> Array:
        """The matrix [layer, unknown] that takes one column's unknowns to their layers."""
        return 1.0 * self.among(name) * (self.rows == np.arange(len(self.start))[:, None])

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
            excess = np.maximum(self._shear_excess(x), 0)
            x = self.parameters.bounded(x + sign * self.among(name) * excess[self.rows])
        return x

    def constraints(self, x: Array) -> Array:
        """A residual for each layer that is 1 at the least Vp/Vs, and then those of the curve.

        The first turn a step along that limit, where `feasible` alone would only undo the step.
        """
        limit, curve = np.maximum(1 + self._shear_excess(x) / LIMIT_WIDTH, 0), self.prior.curve
        return np.r_[limit, curve.residual(self.layers(x)) if curve else []]

    def constraint_jacobian(self, x: Array) -> Array:
        limit = self._limit * (self._shear_excess(x) > -LIMIT_WIDTH)[:, None] / LIMIT_WIDTH
        if not (curve := self.prior.curve):
            return limit
        layers = self.layers(x)
        return np.vstack([limit, curve.jacobian(layers, self.changes(layers))])

    def on_bounds(self, x: Array) -> list[str]:
        rows = np.flatnonzero((self._shear_excess(x) > -LIMIT_WIDTH) & self._limit.any(axis=1))
        return [*self.parameters.on_bounds(x), *(f"poisson{row + 1}" for row in rows)]

    def _shear_excess(self, x: Array) -> Array:
        """ln of each layer's Vs/Vp over the most allowed."""
        return self._excess + self._limit @ x


def is_lossy(layers: Layers) -> bool:
    return bool(np.isfinite([layers.qp, layers.qs]).any())


def elastic(layers: Layers) -> Layers:
    return layers.with_columns(qp=math.inf, qs=math.inf)


def with_usual_q(layers: Layers) -> Layers:
    """The layers with a soil's Q where they have none."""
    qp, qs = (np.where(np.isinf(q), tuning.USUAL_SOIL["qs"], q) for q in (layers.qp, layers.qs))
    return layers.with_columns(qp=qp, qs=np.where(layers.fluid, math.inf, qs))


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
