"""The forward operator of the pick: a trial's impulse response in the windows, and derivatives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.timeaxis import TimeAxis
from critangle.picking.waveform.ground import SEA_VELOCITY, Ground, Wedge
from critangle.picking.waveform.operators import Operators
from critangle.picking.waveform.passband import Passband
from critangle.picking.waveform.planewaves import LinearisedStack, PlaneWaveModeller, PlaneWaves
from critangle.picking.waveform.traces import TraceSet
from critangle.processing.signal import Interpolation
from critangle.processing.slownessfilter import SlownessFilter

_DIP_PHASE = 0.08  # radians: the step of the finite differences in the geometry
_ROUGH = 5e-3  # the tolerance from which those differences are one-sided
# Little follows a lone primary, so its transform needs little damping and little padding.
_DEEP_LEAK, _DEEP_PADDING = 2e-3, 1.1


@dataclass(frozen=True, eq=False)
class Windows:
    """Trace j is wanted at `length` times, `dt` s apart from `start + first[j] * dt`.

    Times count from the peak of the source's pulse.
    """

    start: float
    dt: float
    first: Array
    length: int

    @property
    def samples(self) -> Array:
        return self.first[:, None] + np.arange(self.length)

    @property
    def count(self) -> int:
        return int(self.first.max()) + self.length


class Synthetics:
    """Band-limited impulse responses in some `windows`, for trials near the unknowns `x`.

    `tol` is the modeller's tolerance. A `slowness_filter` that the data have passed is applied.
    """

    def __init__(
        self, ground: Ground, traces: TraceSet, x: Array, band: Passband, windows: Windows,
        tol: float, background: bool, slowness_filter: SlownessFilter | None,
    ) -> None:  # fmt: skip
        self._ground, self._traces, self._band, self._windows = ground, traces, band, windows
        self._filter, self._parts, self._rough = slowness_filter, 1 + background, tol >= _ROUGH
        owners = ground.target_of(traces.member)
        self._rows = [np.flatnonzero(owners == target) for target in range(ground.targets)]
        # The filter mixes traces, so it needs them all at the same times.
        whole = np.arange(windows.count) + 0 * windows.first[:, None]
        self._times = windows.start + windows.dt * (whole if slowness_filter else windows.samples)
        wedge = ground.wedge(x, traces)
        self._clock = self._stretchable_clock(wedge, tol)
        onset = min(windows.start, -3 / band.high)
        unstretched = TimeAxis(
            windows.count, windows.dt, band.highest, windows.start, onset, tol / 20
        )
        operators = Operators(ground.setting, tol, np.abs(wedge.offsets), self._clock, unstretched)
        self._modeller = PlaneWaveModeller(ground, operators)
        # Trials that differ only below the interface have these in common.
        self._stretching = lru_cache(ground.targets)(self._make_stretching)
        self._background_traces = lru_cache(2 * ground.targets)(self._make_background_traces)

    def _stretchable_clock(self, wedge: Wedge, tol: float) -> TimeAxis:
        """With room for trials of other dips, and twice the samples for their interpolation."""
        setting, band, dt = self._ground.setting, self._band, self._windows.dt / 2
        times = self._times / wedge.scales[:, None]
        start = times.min() - dt * math.ceil(setting.period / dt)
        end = 1.05 * times.max() + setting.period
        count, fmax = math.ceil((end - start) / dt), band.highest * max(wedge.scales.max(), 1)
        if setting.deep:
            return TimeAxis(count, dt, fmax, start, start, _DEEP_LEAK, _DEEP_PADDING)
        return TimeAxis(count, dt, fmax, start, min(start, -3 / band.high), tol / 20)

    def impulses(self, x: Array, free: Sequence[int] = ()) -> Array:
        """[1 + unknown, part, trace, sample]: the response, then its derivatives by `x[free]`."""
        ground, places = self._ground, np.array(free, int)
        result = np.zeros((1 + len(free), self._parts, *self._times.shape), np.float32)
        wedge = ground.wedge(x, self._traces)
        shifted = list(self._shifted_wedges(x, wedge, places))
        for target, rows in enumerate(self._rows):
            model = LinearisedStack.of(ground, x, places, target)
            waves = self._modeller.added(model)
            result[waves.columns[:, None], 0, rows] = traces = self._stretched(waves, wedge, target)
            response = PlaneWaves(waves.operator, waves.values[:1], waves.columns[:1])
            for column, step, ahead, behind in shifted:
                before = traces if behind is wedge else self._stretched(response, behind, target)
                result[column, 0, rows] += (
                    self._stretched(response, ahead, target)[0] - before[0]
                ) / step
            if self._parts > 1:
                waves = self._modeller.background(model, self._traces.offsets)
                traces = self._background_traces(waves, target)
                result[waves.columns[:, None], 1, rows] = traces * self._roll_mute(model, rows)
        return result if self._filter is None else self._filtered(result, self._filter)

    def _shifted_wedges(
        self, x: Array, wedge: Wedge, free: Array
    ) -> Iterator[tuple[int, float, Wedge, Wedge]]:
        """For each unknown that moves the traces: its column, a step, and the wedge at its ends."""
        ground = self._ground
        radians = 2 * math.pi * ground.setting.event.t0 / ground.setting.period
        for column, place in enumerate(free.tolist(), 1):
            if ground.moves_traces(x, place):
                along, longest = np.arange(len(x)) == place, ground.parameters.max_step[place]
                moved = ground.wedge(x + longest * along, self._traces).scales - wedge.scales
                step = longest * min(_DIP_PHASE / (radians * np.abs(moved).max() + 1e-30), 0.1)
                ahead = ground.wedge(x + step * along, self._traces)
                if self._rough:
                    yield column, step, ahead, wedge
                else:
                    yield column, 2 * step, ahead, ground.wedge(x - step * along, self._traces)

    def _stretched(self, waves: PlaneWaves, wedge: Wedge, target: int) -> Array:
        """The traces [column, trace, sample] of plane waves, over a dipping interface."""
        rows = self._rows[target]
        spectrum, interpolation = self._stretching(wedge.scales[rows].tobytes(), target)
        spectra = waves.operator.at_offsets(waves.values, wedge.offsets[rows])[:, 0]
        return interpolation(self._clock.traces(spectra.astype(np.complex64) * spectrum))

    def _make_stretching(self, scales_bytes: bytes, target: int) -> tuple[Array, Interpolation]:
        """The spectrum that becomes the band when each trace is stretched, and that stretch."""
        clock, rows, setting = self._clock, self._rows[target], self._ground.setting
        scales, given = np.frombuffer(scales_bytes)[:, None], setting.acquisition
        positions = (self._times[rows] / scales - clock.start) / clock.dt
        if (scales == 1).all():
            return self._spectrum(clock.s).astype(np.complex64), Interpolation(positions, clock.nt)
        # The response falls with distance, and once more for each derivative at its two ends.
        derivatives = (given.source == "explosion") + (given.comp == "p")
        power = given.dim - 1 + derivatives * (1 + setting.marine)
        spectrum = (
            self._spectrum((clock.s / scales).astype(np.complex64)) / scales.astype("f4") ** power
        )
        if setting.marine:
            spectrum *= self._ghost_correction(rows, scales)
        return spectrum, Interpolation(positions, clock.nt)

    def _spectrum(self, s: Array) -> Array:
        """The band, less the rise with frequency that an explosion, a hydrophone and ghosts bring.

        The wavelet is then like the recorded pulse, which is short whatever the source did.
        """
        setting, given = self._ground.setting, self._ground.setting.acquisition
        order = ((given.source == "explosion") + (given.comp == "p")) * (1 + setting.marine)
        spectrum = self._band.at(s)
        integration = 2 * math.pi / setting.period / (s + 2 * math.pi * self._band.low)
        for _ in range(order):
            spectrum *= integration
        return spectrum

    def _ghost_correction(self, rows: Array, scales: Array) -> Array:
        """Stretching deepens source and streamer too, which this undoes at the reflection's angle.

        A ghost is sinh y for y = s z cos θ / v, or about y exp(y²/6). This mends the exponential.
        """
        setting = self._ground.setting
        event, given, offsets = setting.event, setting.acquisition, self._traces.offsets[rows, None]
        slowness = offsets / event.v**2 / np.hypot(event.t0, offsets / event.v)
        squared = (given.zs**2 + given.zr**2) * np.maximum(SEA_VELOCITY**-2 - slowness**2, 0)
        return np.exp((self._clock.s**2 * (squared * (scales**-2 - 1) / 6)).astype(np.complex64))

    def _make_background_traces(self, waves: PlaneWaves, target: int) -> Array:
        rows, clock = self._rows[target], waves.operator.clock
        spectra = waves.operator.at_offsets(waves.values, self._traces.offsets[rows])[:, 0]
        traces = clock.traces((spectra * self._spectrum(clock.s)).astype(waves.values.dtype))
        return np.take_along_axis(traces, self._windows.samples[None, rows], axis=-1)

    def _roll_mute(self, model: LinearisedStack, rows: Array) -> Array | float:
        """Ground roll that is not modelled is muted, from halfway between the direct P and S."""
        ground, layers = self._ground, model.stack.layers
        if not ground.setting.has_slow_surface_waves or ground.values(model.x)["roll"]:
            return 1.0
        top = int("skin" in model.sublayers)
        between = np.abs(self._traces.offsets[rows, None]) * (
            0.5 / layers.vp[top] + 0.5 / layers.vs[top]
        )
        ahead = (between - self._times[rows]) * self._band.high
        return np.sin(np.pi / 2 * np.clip(ahead + 0.5, 0, 1)) ** 2

    def _filtered(self, traces: Array, slowness_filter: SlownessFilter) -> Array:
        """The windows of whole traces after the filter, which skips derivatives that are zero."""
        for member in range(len(self._traces.layout)):
            rows = self._traces.rows(member)
            used = np.ix_(np.flatnonzero(traces[:, 0, rows].any(axis=(1, 2))), np.arange(1), rows)
            traces[used] = slowness_filter.applied(
                traces[used], self._traces.offsets[rows], self._windows.dt
            )
        return np.take_along_axis(traces, self._windows.samples[None, None], axis=-1)
