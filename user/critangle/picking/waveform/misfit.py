"""How well a trial explains the traces around the event, whatever the wavelet.

The model of trace j is gain[j] (wavelet * impulse response), and it is compared with the record
shifted by static[j]. Wavelet, gains and statics are solved for at each trial. The background has a
wavelet of its own, since processing or the source's pattern may have changed or removed it.
"""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.fitting.nuisance import GroupTerm, LinearFit, LinearModel
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.groundroll import clear_of_roll, crosses_event
from critangle.picking.waveform.passband import Passband
from critangle.picking.waveform.synthetics import Synthetics, Windows
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.traveltimes import travel_times
from critangle.picking.waveform.weights import Weighting, even_weights, noise_energy
from critangle.processing.signal import fast_length
from critangle.processing.slownessfilter import SlownessFilter

# In periods: the window about the event, its tapers, and the wavelet on either side of its peak.
_BEFORE, _AFTER, _TAPER, _WAVELET = 2.2, 2.0, 0.7, 2.6
_LOWEST = 0.12  # of the dominant frequency: the band's lower corner
_MUTED = 0.01  # the window where ground roll passes; not 0, so that every trace keeps a gain
_RIDGE = 1e-8
_UNCHANGED = 0.06  # relative change of the impulses within which their derivatives are kept
_STATIC_STEPS = 2  # Gauss-Newton steps in the statics at each trial, which starts near the last


@dataclass(frozen=True)
class Resolution:
    """The band's upper corner in dominant frequencies, and how exactly it is modelled.

    `tol` is the modeller's tolerance, and `trust` the relative misfit that its error may cause.
    """

    high: float
    tol: float
    trust: float


@dataclass(frozen=True, eq=False)
class Arrival:
    """The event's `times` (s) on each trace, and the `delay` at which the source's pulse peaks.

    The window opens `lead` s early on each trace, to hold the head wave.
    """

    times: Array
    delay: float
    lead: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class WaveformTrial:
    """Unknowns `x` with the best wavelets, gains and `statics` (s) for them.

    `data` [trace, sample] are the windows of the record, corrected for statics and polarity. The
    `residual` holds the weighted model less the data, then the priors on gains and statics.
    """

    x: Array
    impulses: Array  # [part, trace, sample], longer than the window by the wavelet
    linear: LinearModel
    fit: LinearFit
    statics: Array
    data: Array
    residual: Array

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def trace_residual(self) -> Array:
        return self.residual[: self.data.size].reshape(self.data.shape)


@dataclass(eq=False)
class _Derivatives:
    """Of the impulses of one `trial`, by each unknown's place. They serve trials nearby too."""

    trial: WaveformTrial | None = None
    by_unknown: dict[int, Array] = field(default_factory=dict)


class Misfit:
    """The `fitting.solver.Problem` of some traces in one band, for trials near the unknowns `x`."""

    def __init__(
        self, ground: Ground, traces: TraceSet, x: Array, arrival: Arrival, resolution: Resolution,
        slowness_filter: SlownessFilter | None = None,
    ) -> None:  # fmt: skip
        self.ground, self.parameters = ground, ground.parameters
        self.arrival, self._trust = arrival, resolution.trust
        dominant = ground.setting.period
        band = Passband(_LOWEST / dominant, resolution.high / dominant)
        self.band = band.within(traces.gather.dt)
        gather = self.band.applied(traces.gather)
        self.traces, self.dt = replace(traces, gather=gather), gather.dt
        self.period = period = max(dominant, 1.2 / self.band.high)

        opens = np.maximum(
            arrival.times - arrival.lead - _BEFORE * period, gather.start - period / 2
        )
        closes = np.minimum(arrival.times + _AFTER * period, gather.times[-1])
        length = math.ceil(max((closes - opens).max(), period) / self.dt) + 1
        last = np.ceil((arrival.times + _AFTER * period - gather.start) / self.dt).astype(int)
        self.samples = (np.minimum(last, gather.nt) - length)[:, None] + np.arange(length)
        times = gather.start + self.dt * self.samples
        inside = np.minimum(times - opens[:, None], closes[:, None] - times) / (_TAPER * period)
        self.window = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2 * (self.samples >= 0)
        self._inside = np.minimum(10 * self.window, 1)
        roll = ground.setting.roll_velocity
        if math.isfinite(roll) and not crosses_event(ground.setting, traces.offsets):
            clear = clear_of_roll(traces.offsets, times - arrival.delay, roll, period)
            self.window *= np.maximum(np.sin(np.pi / 2 * clear) ** 2, _MUTED)
        self._spectra = np.fft.rfft(gather.data, fast_length(gather.nt + 2 * period / self.dt))

        reach = math.ceil(_WAVELET * dominant / self.dt)
        self.taps, earliest = 2 * reach + 1, self.samples.min()
        start = gather.start + (earliest - reach) * self.dt - arrival.delay
        windows = Windows(start, self.dt, self.samples[:, 0] - earliest, length + 2 * reach)
        background = self._sees_background(x, opens - arrival.delay - _WAVELET * dominant)
        self._synthetics = Synthetics(
            ground, traces, x, self.band, windows, resolution.tol, background, slowness_filter
        )
        self._derivatives = _Derivatives()

        self._unshifted = np.take_along_axis(gather.data, np.maximum(self.samples, 0), axis=1)
        on_event = np.abs(times - arrival.times[:, None]) < 0.6 * period
        self.noise_energy = noise_energy(gather.data, period / self.dt)
        self.even_weights = even_weights(
            self._unshifted, self.noise_energy, self.window, on_event, period / self.dt
        )
        self.weighting = Weighting.initial(self.even_weights, self._unshifted)

    def _sees_background(self, x: Array, earliest: Array) -> bool:
        """Whether anything but waves off the interface can arrive after those times (s)."""
        setting = self.ground.setting
        if setting.deep or setting.covers or setting.has_slow_surface_waves:
            return not setting.deep
        direct = np.abs(self.traces.offsets) / self.ground.velocities(x)[0]
        return bool((direct > earliest).any() or setting.target.mode not in ("pp", "sh"))

    def weighted_by(self, **changes: object) -> "Misfit":
        """The same misfit with other fields of its `weighting`."""
        other = copy(self)
        other.weighting = replace(self.weighting, **changes)  # type: ignore[arg-type]
        return other

    @property
    def floor(self) -> float:
        """The misfit that the modeller's own error may cause."""
        return float(self._trust**2 * ((self.weighting.samples * self._unshifted) ** 2).sum())

    @property
    def independent(self) -> float:
        """About how many independent samples the windows hold."""
        return float((self.window**2).sum() * self.dt * 2 * self.band.high)

    def evaluate(self, x: Array, nearby: WaveformTrial | None = None) -> WaveformTrial:
        """The best wavelets, gains and statics, found by turns from those of a trial `nearby`."""
        weighting, weights = self.weighting, self.weighting.samples
        impulses = nearby.impulses if nearby and x is nearby.x else self._synthetics.impulses(x)[0]
        lagged = sliding_window_view(impulses, self.taps, axis=2).transpose(1, 2, 0, 3)
        design = np.multiply(lagged, weights[..., None, None], order="C")
        linear = LinearModel(design.reshape(*weights.shape, -1), self._wavelet_regularisation)
        statics, gains = (
            (nearby.statics, nearby.fit.gains) if nearby else (weighting.alignment.statics, None)
        )
        root = weighting.statics_root
        for _ in range(0 if root is None else _STATIC_STEPS):
            data = weights * self._corrected(statics)
            fit = linear.fit(data, weighting.gain_regularisation, gains, iterations=1)
            rates, gains = weights * self.rates(self.parts(impulses, fit).sum(axis=0)), fit.gains
            hessian = np.diag((rates**2).sum(axis=1)) + weighting.statics_precision
            gradient = (rates * (data - fit.model)).sum(
                axis=1
            ) + weighting.statics_precision @ statics
            statics = statics - np.linalg.solve(hessian, gradient).clip(
                -self.period / 6, self.period / 6
            )
        data = self._corrected(statics)
        fit = linear.fit(weights * data, weighting.gain_regularisation, gains, 2 if nearby else 3)
        rows = [(fit.model - weights * data).ravel(), weighting.gain_root * np.log(fit.gains)]
        residual = np.concatenate(rows if root is None else [*rows, root @ statics])
        return WaveformTrial(x, impulses, linear, fit, statics, data, residual)

    def jacobian(self, trial: WaveformTrial, free: Array) -> Array:
        """Of the residual, less what wavelets, gains and statics can mimic."""
        anchor, known = self._derivatives.trial, self._derivatives.by_unknown
        if anchor is None or not _alike(anchor.impulses, trial.impulses):
            self._derivatives.trial, anchor = trial, trial
            known.clear()
        if missing := [place for place in free.tolist() if place not in known]:
            known.update(
                zip(missing, self._synthetics.impulses(anchor.x, missing)[1:], strict=True)
            )
        if anchor.x is not trial.x:
            # Derivatives and wavelet must belong to one point, or their difference looks like data.
            trial = self.evaluate(anchor.x, replace(trial, x=anchor.x, impulses=anchor.impulses))
        weighting, fit = self.weighting, trial.fit
        columns = self.parts(np.stack([known[place] for place in free.tolist()]), fit).sum(axis=1)
        terms = [GroupTerm(fit.model, weighting.gain_root)]
        if weighting.statics_root is not None:
            rates = weighting.samples * self.rates(self.model(trial))
            terms.append(GroupTerm(-rates, weighting.statics_root))
        return trial.linear.project(
            np.moveaxis(columns * weighting.samples, 0, -1), fit.gains, terms
        )

    def parts(self, impulses: Array, fit: LinearFit) -> Array:
        """Each part's unweighted traces [..., part, trace, sample] under that wavelet and gains."""
        lags = np.arange(impulses.shape[-1])[:, None] - np.arange(self.window.shape[1])
        wavelets = fit.coefficients.reshape(-1, self.taps)
        matrices = wavelets[:, lags.clip(0, self.taps - 1)] * ((lags >= 0) & (lags < self.taps))
        return impulses @ matrices * fit.gains[:, None]

    def model(self, trial: WaveformTrial) -> Array:
        """The unweighted fitted traces, faded at the window's edge, where nothing holds them."""
        return self.parts(trial.impulses, trial.fit).sum(axis=0) * self._inside

    def rates(self, traces: Array) -> Array:
        """The time derivatives of windows, 1/s."""
        return traces @ _differentiator(traces.shape[-1]) / self.dt

    def delay(self, trial: WaveformTrial) -> float:
        """When the pulse must peak (s) for the trial's rays to meet the event where it is clear."""
        lags = self.arrival.times - travel_times(self.ground, trial.x, self.traces).reflection
        clarity = np.sqrt((trial.fit.model**2).sum(axis=1)) + 1e-300
        return float(np.quantile(lags, 0.5, weights=clarity, method="inverted_cdf"))

    def _corrected(self, statics: Array) -> Array:
        """The record's windows, with each trace moved earlier by its static."""
        data = self._unshifted
        if statics.any():
            size = 2 * (self._spectra.shape[1] - 1)
            phases = np.outer(2 * np.pi * statics, np.fft.rfftfreq(size, self.dt)).astype(
                np.float32
            )
            shifted = np.fft.irfft(self._spectra * (np.cos(phases) + 1j * np.sin(phases)))
            data = np.take_along_axis(shifted, np.maximum(self.samples, 0), axis=1)
        return data * self.weighting.alignment.polarity[:, None]

    def _wavelet_regularisation(self, normal: Array) -> Array:
        """Where the data leave the wavelets free, they are short, in band, and like each other."""
        taps, weight = self.taps, self.weighting.wavelet_regularisation
        sizes = np.diag(normal).reshape(-1, taps).mean(axis=1)
        # A background too weak to be seen must still have a wavelet that can be solved for.
        sizes = np.maximum(sizes, _RIDGE * sizes.max())
        added = np.diag(np.outer(sizes, _RIDGE + weight * _outer_taps(taps)).ravel() + 1e-300)
        if len(sizes) > 1:
            likeness = weight * normal[:taps, :taps]
            added.reshape(2, taps, 2, taps)[...] += likeness[:, None] * _DIFFERENCE
        return added


def _alike(impulses: Array, others: Array) -> bool:
    scale = np.abs(others).max(axis=(0, 2), keepdims=True) + 1e-35
    change, size = (((each / scale) ** 2).sum(axis=(0, 2)) for each in (impulses - others, others))
    return bool(np.mean(change / (size + 1e-30)) < _UNCHANGED**2)


_DIFFERENCE = np.array([[1, -1], [-1, 1]])[:, None, :, None]


@cache
def _outer_taps(count: int) -> Array:
    """Near 0 over the middle of a wavelet, and 1 at its ends."""
    return np.linspace(-1, 1, count) ** 12


@cache
def _differentiator(count: int) -> Array:
    """The matrix that differentiates a row of samples: the ideal filter, tapered to be short."""
    lags = np.arange(count) - np.arange(count)[:, None]
    return np.where(lags, (-1.0) ** lags / np.where(lags, lags, 1), 0) * np.exp(-(lags**2) / 24)
