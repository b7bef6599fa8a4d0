"""A trial's response at each wavenumber and frequency, with its derivatives.

The response has two parts. One is what the interface adds. The other, the background, is what
would arrive without it: the direct wave, ground roll and shallower reflections.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.derivatives import finite_differences
from critangle.media.layers import Layers
from critangle.modeling.compiler.arguments import padded
from critangle.modeling.operator import VARIED, ForwardOperator, varied_values, with_varied_values
from critangle.modeling.wkbj import overburden_factor, towing_factor
from critangle.picking.waveform.ground import Ground, Stack
from critangle.picking.waveform.operators import Operators

_KEPT = 30e6  # bytes of results that are remembered, for trials that share some of their layers
_TOWING = ("source_ghost", "receiver_ghost", "array")
_FACTOR_STEP = 1e-5  # of an unknown's longest step


@dataclass(frozen=True, eq=False)
class LinearisedStack:
    """The layers at `x` for one half-space, and their `changes` with each unknown in `free`."""

    x: Array
    free: Array
    sublayers: frozenset[str]
    stack: Stack
    changes: Array

    @classmethod
    def of(cls, ground: Ground, x: Array, free: Array, target: int) -> "LinearisedStack":
        sublayers = ground.sublayers(x, free)
        stack = ground.stack(x, target, sublayers)
        own = ground.changes_layers(free, target)
        changes = np.zeros((len(free), len(VARIED), len(stack.layers)))
        rows = partial(ground.layer_values, target=target, sublayers=sublayers)
        if own.any():
            changes[own] = finite_differences(rows, x, free[own]).transpose(2, 0, 1)
        return cls(x, free, sublayers, stack, changes)


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """The `values` [column, channel, wavenumber, frequency] on the grid of an `operator`.

    `columns` says what each is: 0 for the response, and n for its derivative by the nth free
    unknown. Derivatives that are zero are left out.
    """

    operator: ForwardOperator
    values: Array
    columns: Array


class PlaneWaveModeller:
    def __init__(self, ground: Ground, operators: Operators) -> None:
        self._ground, self._operators = ground, operators
        self._recent: dict[Hashable, Any] = {}

    def background(self, model: LinearisedStack, offsets: Array) -> PlaneWaves:
        with_roll = bool(self._ground.values(model.x)["roll"])
        operator = self._operators.for_background(model.stack, offsets, with_roll)
        return self._response(operator, model, slice(model.stack.above))

    def added(self, model: LinearisedStack) -> PlaneWaves:
        above = model.stack.above
        first = above - 1 if self._ground.setting.deep else 0
        # Under one layer the modeller can leave out the direct wave. Under more, it is subtracted.
        buried = above - first > 1
        operator = self._operators.for_interface(model.stack, direct=buried)
        waves = self._response(operator, model, slice(first, None))
        if buried:
            without, values = self._response(operator, model, slice(above)), waves.values.copy()
            values[np.searchsorted(waves.columns, without.columns)] -= without.values
            waves = PlaneWaves(operator, values, waves.columns)
        return self._with_factor(waves, model)

    def _response(
        self, operator: ForwardOperator, model: LinearisedStack, rows: slice
    ) -> PlaneWaves:
        """Of some of the layers, the last of which becomes the half-space."""
        layers = Layers(**model.stack.layers.columns(rows))
        values, changes = varied_values(layers), model.changes[:, :, rows].copy()
        values[0, -1] = changes[:, 0, -1] = 0
        moving = np.flatnonzero(changes.any(axis=(1, 2)))

        def compute() -> PlaneWaves:
            waves = operator.plane_waves(with_varied_values(layers, values), changes[moving])
            return PlaneWaves(operator, waves, np.r_[0, moving + 1])

        key = (operator, values.tobytes(), layers.eps1.tobytes(), changes.tobytes())
        return self._remembered(key, compute)

    def _with_factor(self, waves: PlaneWaves, model: LinearisedStack) -> PlaneWaves:
        """The waves after a deep target's overburden, and after fitted ghosts and arrays."""
        ground, above = self._ground, model.stack.above
        names = [ground.parameters.names[place] for place in model.free]
        values = ground.values(model.x)
        if not (ground.setting.deep or any(values.get(n) or n in names for n in _TOWING)):
            return waves
        in_overburden = model.changes[:, :, :above].any(axis=(1, 2)) & ground.setting.deep
        own = np.flatnonzero(in_overburden | np.isin(names, (*_TOWING, "eta")))
        factor, derivatives = self._remembered(
            (
                waves.operator,
                varied_values(model.stack.layers)[:, :above].tobytes(),
                model.free[own].tobytes(),
                *(values.get(name) for name in (*_TOWING, "eta")),
            ),
            lambda: self._factor(waves, model, model.free[own]),
        )
        columns = np.union1d(waves.columns, own + 1)
        product = np.zeros((len(columns), *waves.values.shape[1:]), waves.values.dtype)
        product[np.searchsorted(columns, waves.columns)] = waves.values * factor
        product[np.searchsorted(columns, own + 1)] += waves.values[0] * derivatives[:, None]
        return PlaneWaves(waves.operator, product, columns)

    def _factor(
        self, waves: PlaneWaves, model: LinearisedStack, places: Array
    ) -> tuple[Array, Array]:
        """The factor [wavenumber, frequency], and its derivatives by the unknowns at `places`."""
        ground, setting = self._ground, self._ground.setting
        k, s = waves.operator.wavenumbers, waves.operator.clock.s
        counts = padded(len(k) - np.argmax(waves.values[0, 0, ::-1] != 0, axis=0))

        def factor(x: Array) -> Array:
            values, stack = ground.values(x), ground.stack(x, 0, model.sublayers)
            result = np.broadcast_to(1 + 0j, (len(k), len(s)))
            if setting.deep:
                layers = Layers(**stack.layers.columns(slice(stack.above)))
                fref = 1 / setting.period
                result = overburden_factor(
                    layers, values["eta"], setting.acquisition, k, s, fref, counts
                )
            source, receiver, array = (values.get(name, 0.0) for name in _TOWING)
            if source or receiver or array:
                water = float(stack.layers.vp[0])
                result = result * towing_factor(k, s, water, (source, receiver), array)
            return result

        centre, steps = factor(model.x), _FACTOR_STEP * np.minimum(ground.parameters.max_step, 1e3)
        derivatives = finite_differences(factor, model.x, places, steps, centre=centre)
        return centre.astype(np.complex64), np.moveaxis(derivatives, -1, 0).astype(np.complex64)

    def _remembered(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        self._recent[key] = self._recent.pop(key) if key in self._recent else compute()
        while len(self._recent) > 1 and sum(map(_size, self._recent.values())) > _KEPT:
            del self._recent[next(iter(self._recent))]
        return self._recent[key]


def _size(result: PlaneWaves | tuple[Array, Array]) -> int:
    return result.values.nbytes if isinstance(result, PlaneWaves) else sum(a.nbytes for a in result)
