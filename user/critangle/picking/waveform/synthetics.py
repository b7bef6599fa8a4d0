"""The interface's impulse response in one band, apart from that of the ground above it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.media.layers import Layers
from critangle.modeling.clock import Clock
from critangle.modeling.modeller import Modeller
from critangle.modeling.setup import Options
from critangle.picking.waveform.interface import Interface, Unknown

_REACH = 1.6  # of the band's corner, where the filter has fallen to a thousandth
_SLACK = 1.15
_KEPT = 6  # modellers


@dataclass(frozen=True)
class Band:
    """A filter from `low` to `high` Hz that is analytic, and so holds at complex frequency too."""

    low: float
    high: float

    @property
    def highest(self) -> float:
        return _REACH * self.high

    def at(self, s: Array) -> Array:
        corner = 2 * math.pi * self.high
        return (s / (s + 2 * math.pi * self.low)) ** 2 * np.exp(-((s / corner) ** 4))

    def within(self, dt: float) -> "Band":
        return replace(self, high=min(self.high, 0.5 / dt / _REACH))

    def applied(self, gather: Gather) -> Gather:
        """The filtered gather, with no more samples than the band needs."""
        stride = max(int(0.5 / (self.highest * gather.dt)), 1)
        size = 2 ** math.ceil(math.log2(1.3 * gather.nt))
        gain = self.at(2j * np.pi * np.fft.rfftfreq(size, gather.dt))
        data = np.fft.irfft(np.fft.rfft(gather.data, size) * gain)[:, : gather.nt : stride]
        return replace(gather, data=data, dt=gather.dt * stride)


class Synthetics:
    """Traces [offset, sample], `dt` s apart from `start` s after the source's pulse.

    They are those of unknowns `x` on grids chosen for `near`, so that differences are smooth.
    """

    def __init__(
        self, interface: Interface, offsets: Array, band: Band, fref: float,
        start: float, dt: float, nt: int, tol: float, double: bool,
    ) -> None:  # fmt: skip
        self._interface, self._offsets = interface, offsets
        self._band, self._times = band, start + dt * np.arange(nt)
        self._clock = Clock(nt, dt, band.highest, start, min(start, -3 / band.high), tol / 20)
        # Each pattern's lobe is turned toward the receivers.
        acquisition = interface.acquisition
        across = acquisition.source in ("fx", "fy") and (acquisition.source == "fy") != (
            acquisition.comp == "t"
        )
        self._buried = interface.cover is not None and len(interface.cover) > 1
        self._options = Options(
            (90.0 * across,), tol=tol, fref=fref, slack=_SLACK, double=double or self._buried
        )
        self._modellers: dict[bool, list[tuple[Array, Modeller]]] = {True: [], False: []}
        self._recent: dict[Hashable, Array] = {}

    def added(self, x: Array, near: Array) -> Array:
        """What the interface adds."""
        interface = self._interface
        modeller = self._modeller(interface.blurred(near), direct=False)
        traces = self._traces(modeller, interface.blurred(x))
        return traces - self._traces(modeller, interface.above(x)) if self._buried else traces

    def background(self, x: Array, near: Array) -> Array:
        """What would arrive without it: direct wave, ground roll and shallower reflections."""
        above, around = self._interface.above(x), self._interface.above(near)
        traces = self._traces(self._modeller(around, direct=True), above)
        if x[Unknown.ROLL] or not self._interface.rolls:
            return traces
        between = np.abs(self._offsets) * (0.5 / around.vp[0] + 0.5 / around.vs[0])
        ahead = (between[:, None] - self._times) * self._band.high
        return traces * np.sin(np.pi / 2 * np.clip(ahead + 0.5, 0, 1)) ** 2

    def stretching(self, traces: Array) -> Array:
        """t du/dt, the change of u(ct) with ln c."""
        nt, dt = self._clock.nt, self._clock.dt
        even = np.concatenate([traces, traces[:, ::-1]], axis=1)
        rates = np.fft.irfft(np.fft.rfft(even) * (2j * np.pi * np.fft.rfftfreq(2 * nt, dt)))
        return rates[:, :nt] * self._times

    def _traces(self, modeller: Modeller, layers: Layers) -> Array:
        key = modeller, np.array(list(layers.columns().values())).tobytes()
        traces = self._recent.pop(key, None)
        if traces is None:
            clock = modeller.clock
            traces = clock.traces(modeller.spectra(layers)[0, 0] * self._band.at(clock.s))
        self._recent[key] = traces
        if len(self._recent) > 2 * _KEPT:
            del self._recent[next(iter(self._recent))]
        return traces

    def _modeller(self, layers: Layers, direct: bool) -> Modeller:
        """One whose grids serve these layers, and not much slower or faster ones."""
        slowest = layers.slowest[: len(layers) - 1 or 1].min()
        needs = np.log([layers.vp.max(), slowest, layers.tops[-1] or 1])
        kept = self._modellers[direct]
        for made_for, modeller in kept:
            if np.abs(needs - made_for).max() < 0.95 * math.log(_SLACK):
                return modeller
        options = replace(self._options, direct=direct)
        clock = self._clock
        if direct and self._interface.rolls:  # which can be a thousand times the event
            clock = replace(clock, fmax=1.25 * clock.fmax, leak=2e-5)
        modeller = Modeller(layers, self._interface.acquisition, self._offsets, clock, options)
        kept[:] = [(needs, modeller), *kept[:_KEPT]]
        return modeller
