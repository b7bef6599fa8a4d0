"""Spectral recomposition of a reflection, as in Zuniga, Draganov and Ghose (2023).

The windowed event's spectrum is fitted by Σ a (f/m)² exp(-(f/m)²), the spectra of Ricker pulses
with peak frequencies m. The amplitudes a are solved linearly inside the misfit, and the rest by
Levenberg-Marquardt from random starts, all of them at once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather, as_gathers
from critangle.core.table import Table
from critangle.processing.eventrms import event_window
from critangle.processing.hum import without_hum
from critangle.processing.signal import dominant_frequency, running_mean, tukey
from critangle.processing.tracking import Track, event_notes, track_event

MAX_COMPONENTS, MAX_STARTS = 8, 1000
PERIODS = 3.0  # the default window
_BLOCK = 256  # fits that run together
_FREQUENCIES = 96  # in a fitted spectrum; a window of three periods resolves about a dozen
_RISE = 1.5  # a peak is at least this many times the lowest residual before it
_DIFFERENCE = 1e-6  # step in the unknowns, which are of order 1, for the Jacobian
_LONGEST_STEP = 0.7  # in log frequency: an iteration may at most double or halve a frequency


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
    gather: Gather | Sequence[Gather],
    event: Event,
    window: float | None = None,
    *,
    n: int = 1,
    phase: bool = False,
    starts: int = 16,
    seed: int = 0,
    stop: bool = False,
) -> Table:
    """Fit the spectrum of a reflection on every trace by those of Ricker pulses.

    The model is Σ a (f/m)² exp(-(f/m)²), for amplitudes a and peak frequencies m (Zuniga, Draganov
    and Ghose 2023). It fits worst somewhat past the critical offset, where the pulse changes shape.

    Parameters
    ----------
    gather : Gather or list of Gather
        Before moveout correction.
    event : Event
        The reflection, roughly.
    window : float, optional
        The length (s) of the window about the event. By default three dominant periods.
    n : int
        The number of Ricker spectra.
    phase : bool
        Fit the complex spectrum, with an arrival time for each pulse, and not its amplitude alone.
    starts, seed : int
        The number of random starts on each trace, and their seed.
    stop : bool
        Work outward, and stop once the residual has fallen steeply. The other traces are NaN.

    Returns
    -------
    Table
        A row a trace: `offset` (m), `residual`, `amplitude1`, `frequency1` (Hz) and so on,
        `relative`, the event's `time` (s), `gather` and `azimuth`. `residual` is sqrt(∫ |misfit|²
        df), and `relative` is its share of the spectrum's own norm. `critpick` takes this table.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=60, vp=[1500, 3200], vs=[700, 1700], rho=2000)
    >>> shot = ca.avosynth(rock, range(0, 40, 4), freq=80, moveout="raw")
    >>> round(float(ca.specrecomp(shot, ca.Event(t0=0.08, v=1500))["frequency1"][0]))
    80
    """
    settings = Recomposition(n, phase, starts, seed)
    return recompose_gathers(as_gathers(gather), event, window, settings, stop)


def recompose_gathers(
    gathers: Iterable[Gather], event: Event, window: float | None, settings: Recomposition,
    stop: bool,
) -> Table:  # fmt: skip
    """As `specrecomp`, holding one gather at a time."""
    tracks, parts = [], []
    for number, gather in enumerate(map(without_hum, gathers), 1):
        tracks.append(track_event(gather, event))
        columns = recompose(gather, tracks[-1], window, settings, stop).columns()
        parts.append(Table.of({**columns, "gather": number, "azimuth": gather.azimuth}))
    return Table.joined(parts, event_notes(tracks))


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
            fallen = _stopping_trace(rows[outward[: first + step], 0]) if stop else None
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


def _stopping_trace(residual: Array) -> int | None:
    """The trace at which the early stop comes, if it has come."""
    if len(residual) < 8:
        return None
    scatter = np.median(np.abs(np.diff(residual, 2))) / 1.65  # the deviation of white noise
    peak = first_peak(running_mean(residual, 2)[:-2], scatter)
    return peak and peak[1] + 2


def _spectra(samples: Array, dt: float, outward: Array, phase: bool) -> tuple[Array, Array]:
    """Spectra about the window's centre, up to four times the dominant frequency."""
    lags = (np.arange(samples.shape[1]) - (samples.shape[1] - 1) / 2) * dt
    samples = samples * tukey(lags, len(lags) * dt)
    power = np.abs(np.fft.rfft(samples[outward], 4 * len(lags))) ** 2
    power /= power.sum(axis=1, keepdims=True) + 1e-300
    all_frequencies, mean = np.fft.rfftfreq(4 * len(lags), dt), power.mean(axis=0)
    strong = all_frequencies[mean > max(1e-3 * mean.max(), 4 * np.median(mean))]
    top = min(max(4 * dominant_frequency(all_frequencies, mean), strong.max(initial=0)), 0.5 / dt)
    frequencies = np.linspace(0, top, _FREQUENCIES + 1)[1:]
    spectra = samples @ np.exp(-2j * np.pi * np.outer(lags, frequencies)) * dt
    if not phase:
        return frequencies, np.abs(spectra)
    # Remove the source's own constant phase, which the nearest traces show.
    near = spectra[outward[: max(len(outward) // 10, 1)]]
    source_phase = np.angle(np.sum(np.sum(near * np.abs(near), axis=1) ** 2)) / 2
    return frequencies, spectra * np.exp(-1j * source_phase)


def _fit(frequencies: Array, spectra: Array, settings: Recomposition) -> Array:
    """For each spectrum the best start's residual, amplitudes with frequencies, and `relative`."""
    n, count = settings.n, len(spectra)
    norm = np.linalg.norm(spectra, axis=1) + 1e-300
    observed = np.repeat(spectra / norm[:, None], settings.starts, axis=0)
    if settings.phase:
        observed = np.hstack([observed.real, observed.imag])
    random = np.random.default_rng(settings.seed)
    # Log frequencies and arrival times, both in units of the top of the band.
    starts = random.uniform(np.log(0.06), np.log(0.7), (settings.starts, n))
    if settings.phase:
        starts = np.hstack([starts, random.uniform(-1.5, 1.5, (settings.starts, n))])
    band = frequencies / frequencies[-1]
    unknowns = _levenberg_marquardt(band, observed, np.tile(starts, (count, 1)), n)
    misfit, amplitudes = _variable_projection(band, observed, unknowns, n)
    size = np.linalg.norm(misfit, axis=1).reshape(count, -1)
    best = size.argmin(axis=1) + settings.starts * np.arange(count)
    peaks = np.exp(unknowns[best, :n]) * frequencies[-1]
    pulses = np.stack([amplitudes[best] * norm[:, None], peaks], axis=2)
    pulses = np.take_along_axis(pulses, peaks.argsort(axis=1)[..., None], axis=1)
    relative = size.min(axis=1)
    residual = relative * norm * np.sqrt(frequencies[0])
    return np.column_stack([residual, pulses.reshape(count, -1), relative])


def _variable_projection(
    band: Array, observed: Array, unknowns: Array, n: int
) -> tuple[Array, Array]:
    """Each fit's misfit and least-squares amplitudes, given its frequencies and arrival times."""
    ratio = (band * np.exp(-unknowns[:, :n, None])) ** 2
    basis = ratio * np.exp(-ratio)
    if unknowns.shape[1] > n:
        angle = 2 * np.pi * band * unknowns[:, n:, None]
        basis = np.concatenate([basis * np.cos(angle), -basis * np.sin(angle)], axis=2)
    gram = basis @ basis.mT + 1e-7 * np.eye(n)
    amplitudes = np.linalg.solve(gram, basis @ observed[..., None])
    return observed - (amplitudes.mT @ basis)[:, 0], amplitudes[..., 0]


def _levenberg_marquardt(band: Array, observed: Array, unknowns: Array, n: int) -> Array:
    """Minimise every row's misfit at once; a row drops out when it has converged.

    A gather has thousands of these fits, each of a few unknowns, so they are batched.
    `fitting.solver` takes one problem a call, and would spend its time in Python.
    """
    identity = np.eye(unknowns.shape[1])
    misfit = _variable_projection(band, observed, unknowns, n)[0]
    damping = np.full(len(unknowns), 1e-2)
    active = np.arange(len(unknowns))
    for _ in range(50):
        current, data, residual = unknowns[active], observed[active], misfit[active]
        perturbed = [
            _variable_projection(band, data, current + _DIFFERENCE * unit, n)[0]
            for unit in identity
        ]
        jacobian = (np.stack(perturbed, axis=1) - residual[:, None]) / _DIFFERENCE
        normal = jacobian @ jacobian.mT + damping[active, None, None] * identity
        step = -np.linalg.solve(normal, jacobian @ residual[..., None])[..., 0].clip(
            -_LONGEST_STEP, _LONGEST_STEP
        )
        trial = current + step
        trial[:, :n] = trial[:, :n].clip(np.log(band[0]), np.log(2.0))
        new = _variable_projection(band, data, trial, n)[0]
        better = np.sum(new**2, axis=1) < np.sum(residual**2, axis=1)
        unknowns[active[better]], misfit[active[better]] = trial[better], new[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 8.0), 1e-10)
        active = active[np.abs(trial - current).max(axis=1) > 1e-5]
        if not active.size:
            break
    return unknowns
