"""How well an interface explains the traces around the event, whatever the wavelet.

The wavelet is a short filter, found linearly for each trial (variable projection: Golub and Pereyra
1973, SIAM J. Numer. Anal. 10). What arrives without the interface has a filter of its own, since
processing or the source's pattern may have changed or removed it. Each trace has a gain.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.picking.waveform.interface import Interface, Unknown
from critangle.picking.waveform.synthetics import Band, Synthetics
from critangle.processing.signal import running_mean

_RIDGE = 1e-8
LOOSE_TIE = 1e-3
_UNCHANGED = 0.08  # relative change of the traces within which their derivatives are kept
_CROSSING = 6.0  # in energy over the event
_NOISY = 40.0  # a trace counts for less once its event is under this many noise floors
_NEGLIGIBLE = 1e-5  # share of the energy
_LOOSE_GAINS = 0.05  # the weight of a wrong amplitude against a wrong shape, until it is measured


@dataclass(frozen=True, eq=False)
class Arrival:
    """The event's `times` (s) on each trace, its dominant `period`, and when the pulse peaks."""

    times: Array
    period: float
    delay: float


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Of the `impulses` at `x`, by each unknown as it is asked for. They serve trials nearby."""

    x: Array
    impulses: Array
    by: dict[int, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trial:
    """Unknowns `x` with the best filters and gains for them. Traces are weighted windows."""

    x: Array
    impulses: Array  # [part, trace, sample], longer than the window by the filter
    filters: Array  # [part, tap]
    gains: Array
    model: Array
    misfit: float
    derivatives: Derivatives


class Misfit:
    """`weights`, the gains' `stiffness` and the filters' `tie` may be changed between fits."""

    def __init__(
        self, gather: Gather, interface: Interface, arrival: Arrival, high: float,
        lead: Array | float = 0.0, final: bool = False,
    ) -> None:  # fmt: skip
        """The band ends at `high` dominant frequencies. The window opens `lead` s early."""
        self.interface, self.arrival = interface, arrival
        tol, self._trust = (2e-3, 4e-4) if final else (1e-2, 1e-2)
        self.band = Band(0.12 / arrival.period, high / arrival.period).within(gather.dt)
        self.gather = gather = self.band.applied(gather)
        self.period = period = max(arrival.period, 1.2 / self.band.high)
        dt, last = gather.dt, gather.times[-1]
        opens = np.maximum(arrival.times - lead - 2.2 * period, gather.start - period / 2)
        closes = np.minimum(arrival.times + 2.0 * period, last)
        length = math.ceil(max((closes - opens).max(), period) / dt) + 1
        first = np.ceil((arrival.times + 2.0 * period - gather.start) / dt).astype(int) - length
        self.samples = np.minimum(first, gather.nt - length)[:, None] + np.arange(length)
        times = gather.start + dt * self.samples
        inside = np.minimum(times - opens[:, None], closes[:, None] - times) / (0.7 * period)
        self.window = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2 * (self.samples >= 0)
        self.data = np.take_along_axis(gather.data, np.maximum(self.samples, 0), axis=1)

        reach = math.ceil(2.6 * arrival.period / dt)
        self.taps = 2 * reach + 1
        earliest = self.samples.min() - reach
        self._stretch = self.samples[:, :1] - reach - earliest + np.arange(length + 2 * reach)
        self._synthetics = Synthetics(
            interface, gather.offsets, self.band, 1 / arrival.period,
            gather.start + earliest * dt - arrival.delay, dt, int(self._stretch.max()) + 1, tol,
            double=final,  # or rounding would pass for information in the weakest derivatives
        )  # fmt: skip
        on_event = np.abs(times - arrival.times[:, None]) < 0.6 * period
        self.weights = self.even_weights = self._even_weights(on_event)
        self.tie = LOOSE_TIE
        self.stiffness = _LOOSE_GAINS * (self.weighted**2).sum(axis=1) + 1e-9

    @property
    def weighted(self) -> Array:
        return self.weights * self.data

    @property
    def floor(self) -> float:
        """The misfit that the modeller's own error may cause."""
        return float(self._trust**2 * (self.weighted**2).sum())

    @property
    def independent(self) -> float:
        """About how many independent samples the windows hold."""
        return float((self.window**2).sum() * self.gather.dt * 2 * self.band.high)

    @property
    def farthest(self) -> float:
        return float(np.abs(self.gather.offsets).max())

    def reaches(self, x: Array) -> bool:
        """Whether the spread reaches the critical offset of those unknowns."""
        return bool(self.interface.critical(x).offset <= self.farthest)

    def local_energy(self, traces: Array) -> Array:
        half = max(round(0.3 * self.period / self.gather.dt), 1)
        return running_mean(running_mean(traces**2, half), half)

    def _even_weights(self, on_event: Array) -> Array:
        """The event counts alike on every trace. A far stronger wave that crosses it is muted."""
        energy = self.local_energy(self.data)
        level = (energy * on_event).sum(axis=1) / np.maximum(on_event.sum(axis=1), 1)
        level += 1e-12 * energy.max()
        level = np.minimum(level, _CROSSING * _lower_envelope(level))[:, None]
        excess = np.maximum(energy / (2 * level), 1)
        half = round(0.4 * self.period / self.gather.dt)
        crossing = running_mean(np.maximum(excess / _CROSSING, 1), half)
        floor = np.percentile(self.local_energy(self.gather.data), 20, axis=1, keepdims=True)
        return self.window / np.sqrt(2 * level * excess * crossing + _NOISY * floor)

    def _windows(self, traces: Array) -> Array:
        return np.take_along_axis(traces, self._stretch, axis=1)

    def _impulses(self, x: Array) -> Array:
        """[part, trace, sample], without the background if none of it reaches the windows."""
        added = self._windows(self._synthetics.added(x, x))
        background = self._windows(self._synthetics.background(x, x))
        seen = ((background**2).sum(axis=1) > _NEGLIGIBLE * (added**2).sum(axis=1)).any()
        return np.stack([added, background] if seen else [added])

    def _derivative(self, at: Derivatives, unknown: int) -> Array:
        x, synthetics, count = at.x, self._synthetics, len(at.impulses)
        parts = (synthetics.added, synthetics.background)[:count]
        if unknown == Unknown.V1 and self.interface.cover is None:
            # Faster rocks only shrink time. What that does to the pulse, the filter takes up.
            return np.stack([self._windows(synthetics.stretching(part(x, x))) for part in parts])
        cycles = self.arrival.times.max() / self.period
        step = {Unknown.DENSITY: 1e-2, Unknown.LOSS: 1e-3, Unknown.BLUR: 3e-2}.get(
            Unknown(unknown), 2e-3
        )
        step /= max(cycles / 2, 1)
        moved = x + step * np.eye(len(x))[unknown]
        return (np.stack([self._windows(part(moved, x)) for part in parts]) - at.impulses) / step

    def design(self, impulses: Array) -> Array:
        """The weighted response to each tap: [trace, sample, part and tap]."""
        lagged = sliding_window_view(impulses, self.taps, axis=2).transpose(1, 2, 0, 3)
        return (lagged * self.weights[..., None, None]).reshape(*self.weights.shape, -1)

    def convolved(self, impulses: Array, filters: Array) -> Array:
        """Each part's unweighted traces [part, trace, sample]."""
        length = self.weights.shape[1]
        lags = np.arange(impulses.shape[2])[:, None] - np.arange(length)
        matrices = filters[:, lags.clip(0, self.taps - 1)] * ((lags >= 0) & (lags < self.taps))
        return impulses @ matrices

    def trial(self, x: Array, last: Trial | None = None) -> Trial:
        """Filters and gains by alternating least squares, going on from this misfit's `last`."""
        impulses = last.impulses if last and x is last.x else self._impulses(x)
        kept = last and _alike(impulses, last.derivatives.impulses)
        derivatives = last.derivatives if last and kept else Derivatives(x, impulses)
        design, data = self.design(impulses), self.weighted
        normal, right = design.mT @ design, (data[:, None] @ design)[:, 0]
        gains = last.gains if last else np.ones(len(data))
        for _ in range(4):
            filters = _solve(np.tensordot(gains**2, normal, 1), gains @ right, self.taps, self.tie)
            power, overlap = (normal @ filters) @ filters, right @ filters
            gains = _best_gains(power, overlap, self.stiffness)
            centre = np.exp(np.average(np.log(gains), weights=self.stiffness))
            gains, filters = gains / centre, filters * centre
        model = gains[:, None] * (design @ filters)
        misfit = ((data - model) ** 2).sum() + self.stiffness @ np.log(gains) ** 2
        filters = filters.reshape(-1, self.taps)
        return Trial(x, impulses, filters, gains, model, float(misfit), derivatives)

    def delay(self, trial: Trial) -> float:
        """When the pulse must peak (s) for the trial's rays to meet the event where it is clear."""
        travel = self.interface.path(trial.x).at_offset(self.gather.offsets).time
        clarity = np.sqrt((trial.model**2).sum(axis=1)) + 1e-300
        lags = self.arrival.times - travel
        return float(np.quantile(lags, 0.5, weights=clarity, method="inverted_cdf"))

    def slopes(self, trial: Trial, free: list[int]) -> tuple[Array, Array]:
        """Derivatives [trace, row, unknown] less what filters and gains can mimic; the residual.

        A trace's rows are its samples, then the constraint on its gain (Kaufman 1975, BIT 15).
        """
        at = trial.derivatives
        at.by.update({each: self._derivative(at, each) for each in free if each not in at.by})
        columns = [self.convolved(at.by[each], trial.filters).sum(axis=0) for each in free]
        design = self.design(at.impulses)
        slopes = np.stack(columns, axis=-1) * self.weights[..., None]
        both = np.concatenate([design, slopes], axis=-1)
        both = np.pad(both * trial.gains[:, None, None], ((0, 0), (0, 1), (0, 0)))
        root = np.sqrt(self.stiffness)
        by_gain = np.column_stack([trial.gains[:, None] * (design @ trial.filters.ravel()), root])
        by_gain /= np.linalg.norm(by_gain, axis=1, keepdims=True)
        both -= by_gain[..., None] * (by_gain[:, None] @ both)
        flat = both.reshape(-1, both.shape[-1])
        by_tap, slopes = flat[:, : -len(free)], flat[:, -len(free) :]
        slopes = slopes - by_tap @ _solve(by_tap.T @ by_tap, by_tap.T @ slopes, self.taps, self.tie)
        residual = np.column_stack([self.weighted - trial.model, -root * np.log(trial.gains)])
        return slopes.reshape(*residual.shape, -1), residual


def _lower_envelope(levels: Array) -> Array:
    """The levels without peaks narrower than a third of the spread: a morphological opening."""
    half = max(len(levels) // 6, 1)
    for extreme in (np.min, np.max):
        levels = extreme(sliding_window_view(np.pad(levels, half, "edge"), 2 * half + 1), axis=1)
    return levels


def _alike(impulses: Array, others: Array) -> bool:
    if impulses.shape != others.shape:
        return False
    change = ((impulses - others) ** 2).sum(axis=(0, 2)) / ((others**2).sum(axis=(0, 2)) + 1e-300)
    return bool(change.mean() < _UNCHANGED**2)


def _solve(normal: Array, right: Array, taps: int, tie: float) -> Array:
    """The filters. Where the data leave them free they are short, in band, and like each other."""
    sizes = np.diag(normal).reshape(-1, taps).mean(axis=1)
    ridge = np.outer(sizes, _RIDGE + tie * np.linspace(-1, 1, taps) ** 12) + 1e-300
    normal = normal + np.diag(ridge.ravel())
    if len(sizes) > 1:
        normal += tie * np.kron([[1, -1], [-1, 1]], normal[:taps, :taps])
    return np.linalg.solve(normal, right)


def _best_gains(power: Array, overlap: Array, stiffness: Array) -> Array:
    """The g > 0 that minimise power g² - 2 overlap g + stiffness ln²g, by Gauss-Newton in ln g."""
    power = power + 1e-12 * stiffness
    own = np.maximum(overlap / power, 1e-3)
    log = np.log(own) * overlap.clip(0) * own / (overlap.clip(0) * own + stiffness)
    for _ in range(5):
        gains = np.exp(log)
        pull = gains * (overlap - power * gains) - stiffness * log
        log += np.clip(pull / (gains * np.maximum(power * gains, -overlap) + stiffness), -1, 1)
    return np.exp(log)
