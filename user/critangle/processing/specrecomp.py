"""Spectral recomposition of a reflection, as in Zuniga, Draganov and Ghose (2023).

The windowed event's spectrum is fitted by Σ a (f/m)² exp(-(f/m)²), the spectra of Ricker pulses
with peak frequencies m. The amplitudes a are solved linearly inside the misfit, and the rest by
Levenberg-Marquardt from random starts, all of them at once.
"""

from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.processing.eventrms import event_window
from critangle.processing.signal import dominant_frequency, running_mean, tukey
from critangle.processing.tracking import Track, event_notes, track_event

MAX_COMPONENTS, MAX_STARTS = 8, 1000
PERIODS = 3.0  # the default window
_BLOCK = 256  # fits that run together
_FREQUENCIES = 96
_RISE = 1.5  # a peak stands this far above the lowest residual before it


@dataclass(frozen=True)
class Recomposition:
    """`n` Ricker spectra from `starts` random starts drawn with `seed`.

    With `phase` the complex spectrum is fitted, and each pulse has its own arrival time.
    """

    n: int = 1
    phase: bool = False
    starts: int = 16
    seed: int = 0

    def __post_init__(self) -> None:
        for name, most in (("n", MAX_COMPONENTS), ("starts", MAX_STARTS)):
            if not 1 <= getattr(self, name) <= most:
                raise InputError(f"{name}={getattr(self, name)} must be from 1 to {most}")
        if self.seed < 0:
            raise InputError(f"seed={self.seed} must not be negative")


def specrecomp(
    gather: Gather,
    event: Event,
    window: float | None = None,
    *,
    n: int = 1,
    phase: bool = False,
    starts: int = 16,
    seed: int = 0,
    stop: bool = False,
) -> Table:
    """A row a trace: offset, residual, each pulse's amplitude and frequency (Hz), and `relative`.

    `residual` is the L2 norm of the best fit's misfit, sqrt(∫ |misfit|² df), and `relative` its
    share of the spectrum's own norm. `window` (s) is three periods unless given. With `stop`,
    traces are fitted outward until the residual has fallen steeply; the rest are NaN.
    """
    settings = Recomposition(n, phase, starts, seed)
    track = track_event(gather, event)
    return replace(recompose(gather, track, window, settings, stop), notes=event_notes([track]))


def recompose(
    gather: Gather, track: Track, window: float | None, settings: Recomposition, stop: bool
) -> Table:
    """As `specrecomp`, for an event that is already tracked."""
    if window is None:
        window = float(np.fmin(PERIODS * track.period, gather.nt * gather.dt))
    samples, whole = event_window(gather, track, window)
    outward = np.flatnonzero(whole)[np.argsort(np.abs(gather.offsets[whole]), kind="stable")]
    rows = np.full((len(whole), 2 * settings.n + 2), np.nan)
    if outward.size:
        frequencies, spectra = _spectra(samples, gather.dt, outward, settings.phase)
        step = max(_BLOCK // settings.starts, 1)
        for first in range(0, len(outward), step):
            block = outward[first : first + step]
            rows[block] = _fit(frequencies, spectra[block], settings)
            fallen = _last_needed(rows[outward[: first + step], 0]) if stop else None
            if fallen is not None:
                rows[outward[fallen + 1 :]] = np.nan
                break
    pulses = (f"{name}{i + 1}" for i in range(settings.n) for name in ("amplitude", "frequency"))
    columns = dict(zip(("residual", *pulses, "relative"), rows.T, strict=True))
    return Table.of({"offset": gather.offsets, **columns, "time": track.times})


def first_peak(residual: Array, noise: float = 0.0) -> tuple[int, int] | None:
    """In residuals by offset, the first peak and the trace by which a fifth of its rise is lost.

    Rise and fall must both stand out from the standard deviation `noise`.
    """
    low = peak = 0
    for index, value in enumerate(residual):
        rise = residual[peak] - residual[low]
        risen = rise > max((_RISE - 1) * residual[low], 6 * noise)
        if risen and residual[peak] - value > max(0.2 * rise, 3 * noise):
            return peak, index
        if value < residual[low]:
            low = peak = index
        elif value > residual[peak]:
            peak = index
    return None


def _last_needed(residual: Array) -> int | None:
    """The trace at which the early stop comes, if it has come."""
    if len(residual) < 8:
        return None
    scatter = np.median(np.abs(np.diff(residual, 2))) / 1.65  # of white noise, its deviation
    peak = first_peak(running_mean(residual, 2)[:-2], scatter)
    return peak and peak[1] + 2


def _spectra(samples: Array, dt: float, outward: Array, phase: bool) -> tuple[Array, Array]:
    """Spectra about the window's centre, up to four times the dominant frequency."""
    lags = (np.arange(samples.shape[1]) - (samples.shape[1] - 1) / 2) * dt
    samples = samples * tukey(lags, len(lags) * dt)
    power = np.abs(np.fft.rfft(samples[outward], 4 * len(lags))) ** 2
    power /= power.sum(axis=1, keepdims=True) + 1e-300
    every, mean = np.fft.rfftfreq(4 * len(lags), dt), power.mean(axis=0)
    strong = every[mean > max(1e-3 * mean.max(), 4 * np.median(mean))]
    top = min(max(4 * dominant_frequency(every, mean), strong.max(initial=0)), 0.5 / dt)
    frequencies = np.linspace(0, top, _FREQUENCIES + 1)[1:]
    spectra = samples @ np.exp(-2j * np.pi * np.outer(lags, frequencies)) * dt
    if not phase:
        return frequencies, np.abs(spectra)
    # The source's own phase is not the reflector's doing: take out that of the nearest traces.
    near = spectra[outward[: max(len(outward) // 10, 1)]]
    turn = np.angle(np.sum(np.sum(near * np.abs(near), axis=1) ** 2)) / 2
    return frequencies, spectra * np.exp(-1j * turn)


def _fit(frequencies: Array, spectra: Array, settings: Recomposition) -> Array:
    """For each spectrum the best start's residual, amplitudes with frequencies, and `relative`."""
    n, count = settings.n, len(spectra)
    norm = np.linalg.norm(spectra, axis=1) + 1e-300
    wanted = np.repeat(spectra / norm[:, None], settings.starts, axis=0)
    if settings.phase:
        wanted = np.hstack([wanted.real, wanted.imag])
    random = np.random.default_rng(settings.seed)
    # Log frequencies and arrival times, both in units of the top of the band.
    starts = random.uniform(np.log(0.06), np.log(0.7), (settings.starts, n))
    if settings.phase:
        starts = np.hstack([starts, random.uniform(-1.5, 1.5, (settings.starts, n))])
    band = frequencies / frequencies[-1]
    unknowns = _descend(band, wanted, np.tile(starts, (count, 1)), n)
    misfit, amplitudes = _project(band, wanted, unknowns, n)
    size = np.linalg.norm(misfit, axis=1).reshape(count, -1)
    best = size.argmin(axis=1) + settings.starts * np.arange(count)
    peaks = np.exp(unknowns[best, :n]) * frequencies[-1]
    pulses = np.stack([amplitudes[best] * norm[:, None], peaks], axis=2)
    pulses = np.take_along_axis(pulses, peaks.argsort(axis=1)[..., None], axis=1)
    relative = size.min(axis=1)
    residual = relative * norm * np.sqrt(frequencies[0])
    return np.column_stack([residual, pulses.reshape(count, -1), relative])


def _project(band: Array, wanted: Array, unknowns: Array, n: int) -> tuple[Array, Array]:
    """Misfit and amplitudes of each fit, given its other unknowns."""
    ratio = (band * np.exp(-unknowns[:, :n, None])) ** 2
    basis = ratio * np.exp(-ratio)
    if unknowns.shape[1] > n:
        angle = 2 * np.pi * band * unknowns[:, n:, None]
        basis = np.concatenate([basis * np.cos(angle), -basis * np.sin(angle)], axis=2)
    gram = basis @ basis.mT + 1e-7 * np.eye(n)
    amplitudes = np.linalg.solve(gram, basis @ wanted[..., None])
    return wanted - (amplitudes.mT @ basis)[:, 0], amplitudes[..., 0]


def _descend(band: Array, wanted: Array, unknowns: Array, n: int) -> Array:
    """Levenberg-Marquardt on every row at once; a row drops out when it has settled."""
    identity = np.eye(unknowns.shape[1])
    misfit = _project(band, wanted, unknowns, n)[0]
    damping = np.full(len(unknowns), 1e-2)
    active = np.arange(len(unknowns))
    for _ in range(50):
        here, data, now = unknowns[active], wanted[active], misfit[active]
        nudged = [_project(band, data, here + 1e-6 * unit, n)[0] for unit in identity]
        slopes = (np.stack(nudged, axis=1) - now[:, None]) / 1e-6
        normal = slopes @ slopes.mT + damping[active, None, None] * identity
        step = -np.linalg.solve(normal, slopes @ now[..., None])[..., 0].clip(-0.7, 0.7)
        trial = here + step
        trial[:, :n] = trial[:, :n].clip(np.log(band[0]), np.log(2.0))
        new = _project(band, data, trial, n)[0]
        better = np.sum(new**2, axis=1) < np.sum(now**2, axis=1)
        unknowns[active[better]], misfit[active[better]] = trial[better], new[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 8.0), 1e-10)
        active = active[np.abs(trial - here).max(axis=1) > 1e-5]
        if not active.size:
            break
    return unknowns
