"""Forward operators whose wavenumbers are only those that the pick's windows can see.

An operator is kept while it serves, so that the misfit varies smoothly from trial to trial.
"""

import math
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.modeling.compiler.arguments import LANES
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import Grid, choose_sampling
from critangle.picking.waveform.ground import Stack
from critangle.picking.waveform.setting import Setting

_SLACK = 1.15  # the factor by which layers may differ from those that a grid was made for
_WASTE = 1.5  # a grid made for this much faster or slower layers is too fine to use
_FAINT_P = 3.0  # times the other velocities: an S wave sends next to nothing along a faster bed
_ROLL_LEAK = 2e-5  # ground roll can be a thousand times as strong as the event
# The Kaiser taper that ends the direct P wave's grid: its width in dominant wavenumbers, and its
# sharpness. Its error reaches about two wavelengths from the source, where ground roll rules.
_P_TAPER = (1.0, 6.0)


class Operators:
    """For the interface, at `distances` (m) and on its `clock`; and for the background."""

    def __init__(
        self,
        setting: Setting,
        tol: float,
        distances: Array,
        clock: TimeAxis,
        background_clock: TimeAxis,
    ) -> None:
        self._setting, self._distances = setting, np.unique(distances)
        self._clock, self._background_clock = clock, background_clock
        given = setting.acquisition
        # Each pattern's lobe is turned toward the receivers.
        across = given.source in ("fx", "fy") and (given.source == "fy") != (given.comp == "t")
        self._options = Options((90.0 * across,), tol=tol, fref=1 / setting.period, slack=_SLACK)
        self._kept: dict[tuple[str, bool], list[tuple[Array, ForwardOperator]]] = {}

    def for_interface(self, stack: Stack, direct: bool) -> ForwardOperator:
        """With the waves that reach the interface, and return from it in time.

        A deep target is modelled from just above it: its overburden is a factor on that.
        """
        setting, layers, given = self._setting, stack.layers, self._setting.acquisition
        # Beside PP, an S leg that is slower than any P wave arrives too late to be seen.
        speeds = (layers.vp if setting.target.mode == "pp" else layers.slowest)[: stack.above]
        thickness = layers.thickness[: stack.above]
        typical = speeds.max() if setting.deep else thickness.sum() / (thickness / speeds).sum()
        fastest = (layers.vs if setting.target.mode == "sh" and given.dim == 2 else layers.vp).max()
        if setting.target.mode != "pp":
            fastest = min(fastest, _FAINT_P * max(layers.vs.max(), layers.vp[: stack.above].max()))
        needs = np.array([fastest, 1 / typical, 1 / thickness.sum()])
        if kept := self._serving(("interface", direct), needs):
            return kept
        equivalent = Layers.of(thickness=thickness.sum(), vp=[typical, fastest], vs=0, rho=1)
        pressure = Acquisition(comp="p", free=False, dim=given.dim)
        ends = replace(pressure, zs=given.zs, zr=given.zr)
        options = replace(self._options, direct=False)
        grids = choose_sampling(
            equivalent, ends, _SLACK * self._distances, self._clock, options
        ).grids
        options = replace(options, direct=direct)
        operator = ForwardOperator(pressure if setting.deep else given, self._clock, grids, options)
        return self._keep(("interface", direct), needs, operator)

    def for_background(self, stack: Stack, offsets: Array, with_roll: bool) -> ForwardOperator:
        """With every wave; but only with P, if the ground roll of unknown layers is left out."""
        setting, clock = self._setting, self._background_clock
        layers = Layers(**stack.layers.columns(slice(stack.above)))
        only_p = setting.has_slow_surface_waves and not (with_roll or setting.covers)
        slowest = np.median(layers.vp) if only_p else layers.slowest.min()
        needs = np.array([layers.vp.max(), 1 / slowest])
        if kept := self._serving(("background", only_p), needs):
            return kept
        if only_p:
            grids = [self._p_wave_grid(np.abs(offsets).max(), layers.vp.max(), slowest)]
            operator = ForwardOperator(setting.acquisition, clock, grids, self._options)
        else:
            if setting.has_slow_surface_waves:
                clock = replace(clock, fmax=1.25 * clock.fmax, leak=_ROLL_LEAK)
            layers = layers.with_columns()  # which makes the last of them a half-space
            operator = ForwardOperator.covering(
                layers, setting.acquisition, offsets, clock, self._options
            )
        return self._keep(("background", only_p), needs, operator)

    def _p_wave_grid(self, farthest: float, fastest: float, slowest: float) -> Grid:
        """Up to the slowness of P, for offsets to `farthest` m and those P velocities in m/s."""
        clock, (width, sharpness) = self._background_clock, _P_TAPER
        # The source's images must stay out of the record.
        spacing = max(farthest + _SLACK * fastest * clock.duration, 2 * farthest)
        step, count = 2 * math.pi / spacing, round(width * spacing / self._setting.wavelength)
        ramp = np.cumsum(np.kaiser(max(count, LANES), sharpness))
        counts = np.ceil(1.1 * _SLACK * np.abs(clock.s) / slowest / step).astype(np.int64)
        return Grid(step, counts + 3 + len(ramp), 1 - ramp / ramp[-1])

    def _serving(self, kind: tuple[str, bool], needs: Array) -> ForwardOperator | None:
        """One whose grid is fine and wide enough, and not far more so. Larger `needs` ask more."""
        for made_for, operator in self._kept.get(kind, ()):
            if ((needs < 0.98 * _SLACK * made_for) & (needs > made_for / _WASTE)).all():
                return operator
        return None

    def _keep(
        self, kind: tuple[str, bool], needs: Array, operator: ForwardOperator
    ) -> ForwardOperator:
        self._kept.setdefault(kind, []).append((needs, operator))
        return operator
