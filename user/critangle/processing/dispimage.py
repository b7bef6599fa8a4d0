"""The phase-velocity image of a gather's surface waves, and their fundamental dispersion curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from critangle.core.arrays import Array
from critangle.core.drawing import draw
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.core.threads import serial_blas
from critangle.processing.dispersion import phase_shift_power, pick_fundamental
from critangle.processing.groundroll import SurfaceWaveWindow
from critangle.processing.hum import without_hum
from critangle.processing.signal import centred, signal_power

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_TRACES, FEWEST_SAMPLES = 6, 32
MAX_AXIS = 4000  # samples on either axis of the image
_VELOCITY_RANGE = (0.4, 5.0)  # of the default image, over the strongest wave's group velocity
_CURVE_FREQUENCIES = 120
_CLEAR = 0.5  # the coherence of a wave that holds most of the power at its frequency
_MUCH_SLOWER = 0.7  # of the curve's first velocity; a stiff crust seldom makes a greater step


@dataclass(frozen=True, eq=False, repr=False)
class DispersionImage:
    """The phase-velocity image of a gather, as `dispimage` returns it.

    Attributes
    ----------
    power : array
        As `[frequency, velocity]`. It is 1 where every trace is in phase with that velocity.
    frequencies, velocities : array
        The evenly spaced axes, in Hz and m/s.
    curve : Table
        The fundamental: `frequency` (Hz), `velocity` and `velocity_sd` (m/s), `wavelength` (m).
    wavelengths : tuple of float
        The shortest and longest that the spread measures: its spacing and its length (m).
    warning : str
        Why the curve is empty or may not be the fundamental's; otherwise empty.
    number : float
        That of the first record; NaN if unknown.
    slower : Table or None
        The curve of a much slower wave below the band of `curve`, if there is one.
    """

    power: Array
    frequencies: Array
    velocities: Array
    curve: Table
    wavelengths: tuple[float, float]
    warning: str = ""
    number: float = math.nan
    slower: Table | None = None

    @property
    def table(self) -> Table:
        """The `curve`, which is what `save` writes and `critplot` draws."""
        return self.curve

    def plot(self) -> "Figure":
        """Draw the image under its curve, as `sfdispimage plot=` does."""
        return draw("dispersion:draw_dispersion", [self])

    def __repr__(self) -> str:
        (fmin, fmax), (vmin, vmax) = self.frequencies[[0, -1]], self.velocities[[0, -1]]
        return (
            f"DispersionImage: {fmin:.3g} to {fmax:.4g} Hz, {vmin:.0f} to {vmax:.0f} m/s, "
            f"with a curve of {len(self.curve)} points"
        )


def dispimage(
    gathers: Gather | Sequence[Gather], *, vmin: float | None = None, vmax: float | None = None,
    fmin: float | None = None, fmax: float | None = None, nv: int = 400, nf: int = 200,
) -> DispersionImage:  # fmt: skip
    """The phase-shift image of one shot, with its picked fundamental curve.

    The power is |Σ exp(iωx/c) U(x, ω) / |U(x, ω)||² / N² over N traces at distances x (Park, Miller
    and Xia 1998, SEG Expanded Abstracts).

    Parameters
    ----------
    gathers : Gather or sequence of Gather
        One record, or repeated blows with the same offsets, which are stacked.
    vmin, vmax : float, optional
        The range of phase velocity (m/s); by default around the strongest wave's.
    fmin, fmax : float, optional
        The band (Hz); by default that of the signal.
    nv, nf : int
        The numbers of velocities and of frequencies.

    Returns
    -------
    DispersionImage
        The image, its axes and the curve. An empty or doubtful curve comes with a `Caution`.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> sand = ca.Layers.of(vp=346.4, vs=200, rho=1800)  # its Rayleigh wave travels at 184 m/s
    >>> (shot,) = ca.reflectivity(
    ...     sand, ca.Acquisition("fz"), range(10, 58, 2), nt=300, dt=0.002, freq=30, delay=0.05
    ... )
    >>> round(float(np.median(ca.dispimage(shot).curve["velocity"])))
    184
    """
    require_positive(vmin=vmin, vmax=vmax, fmin=fmin, fmax=fmax)
    if not (2 <= nv <= MAX_AXIS and 2 <= nf <= MAX_AXIS):
        raise InputError(f"nv={nv} and nf={nf} must each be from 2 to {MAX_AXIS}")
    blows = [gathers] if isinstance(gathers, Gather) else list(gathers)
    with serial_blas():
        image = dispersion_image(blows, (vmin, vmax), (fmin, fmax), nv, nf)
    if image.warning:
        caution(image.warning)
    return image


def dispersion_image(
    blows: Sequence[Gather], velocities: tuple[float | None, float | None] = (None, None),
    band: tuple[float | None, float | None] = (None, None), nv: int = 400, nf: int = 200,
) -> DispersionImage:  # fmt: skip
    """As `dispimage`, with no warning."""
    blows, distances = _usable(blows)
    window = SurfaceWaveWindow.of(blows[0])
    muted = [blow.with_data(blow.data * SurfaceWaveWindow.of(blow).weights(blow)) for blow in blows]
    low, high = _range("v", velocities, [share * window.velocity for share in _VELOCITY_RANGE])
    if (band[0] or 0) >= (nyquist := 0.5 / blows[0].dt):
        raise InputError(f"fmin={band[0]:g} is past the Nyquist frequency, {nyquist:g} Hz")
    first, last = _range("f", band, _signal_band(muted[0], window))
    last = min(last, nyquist)
    # The curve has its own frequencies, closer at the low end, where it changes fastest.
    picked = np.linspace(first**0.5, last**0.5, _CURVE_FREQUENCIES) ** 2
    gaps = np.diff(np.unique(np.abs(blows[0].offsets)))
    sides = max(np.count_nonzero(blows[0].offsets > 0), np.count_nonzero(blows[0].offsets < 0))
    spacing = max(float(np.median(gaps)), np.ptp(distances) / (1.5 * sides))
    limits = spacing, float(np.ptp(distances))
    phases = _phases(muted, picked)
    curve = pick_fundamental(phases, picked, distances, limits, (low, high))
    slower, doubt = _slower_wave(curve, phases, picked, distances), ""
    if slower is not None:
        low = velocities[0] or min(low, _VELOCITY_RANGE[0] * slower["velocity"].min())
        doubt = (
            f"a slower wave is coherent at {slower['frequency'][0]:.3g} Hz, so the curve may be "
            f"that of a guided P wave; vmin={low:.0f} "
            f"vmax={_MUCH_SLOWER * curve['velocity'].min():.0f} leaves that out"
        )
    if not len(curve):
        doubt = "no surface wave is coherent along the spread, so the curve is empty"
    elif window.intercept + window.crossing + window.period > blows[0].times[-1]:
        doubt = "the record ends before the surface waves have passed, so the curve is doubtful"
    frequencies, speeds = np.linspace(first, last, nf), np.linspace(low, high, nv)
    power = phase_shift_power(_phases(muted, frequencies), frequencies, distances, 1 / speeds)
    number = blows[0].number
    return DispersionImage(power, frequencies, speeds, curve, limits, doubt, number, slower)


def _slower_wave(curve: Table, phases: Array, frequencies: Array, distances: Array) -> Table | None:
    """The curve of a much slower wave that is coherent, and not aliased, below the curve's band.

    The fundamental is as a rule fastest at its lowest frequency. So where there is such a wave, the
    curve is likely that of a guided P wave, as from a buried charge.
    """
    if not len(curve) or (below := frequencies < curve["frequency"][0]).sum() < 2:
        return None
    wavelengths = 2 * np.diff(np.unique(distances)).mean(), float(np.ptp(distances))
    speeds = 0, _MUCH_SLOWER * curve["velocity"][0]
    slower = pick_fundamental(
        phases[below], frequencies[below], distances, wavelengths, speeds, _CLEAR
    )
    # What leaks from the cut end of a record keeps one wavelength at all frequencies. A wave's
    # falls about as 1/f, and surely faster than 1/√f.
    falling = np.diff(np.log(slower["wavelength"] ** 2 * slower["frequency"])).sum() < 0
    return slower if falling else None


def on_shared_axes(
    images: Sequence[DispersionImage], shots: Sequence[Sequence[Gather]]
) -> list[DispersionImage]:
    """The shots' images again, with their own curves, on the one pair of axes that a file holds.

    Each axis runs from the lowest of their starts to the median of their ends.
    """
    velocities, band = (
        (min(axis[0] for axis in axes), float(np.median([axis[-1] for axis in axes])))
        for axes in ([each.velocities for each in images], [each.frequencies for each in images])
    )
    nf, nv = images[0].power.shape
    with serial_blas():
        shared = [dispersion_image(blows, velocities, band, nv, nf) for blows in shots]
    pairs = zip(shared, images, strict=True)
    return [replace(new, curve=own.curve, warning=own.warning) for new, own in pairs]


def shot_numbers(images: Sequence[DispersionImage]) -> list[float]:
    """The images' record numbers if each has its own, and otherwise their order from 1."""
    numbers = [image.number for image in images]
    distinct = len({number for number in numbers if math.isfinite(number)}) == len(images)
    return numbers if distinct else [index + 1.0 for index in range(len(images))]


def same_spread(one: Gather, other: Gather) -> bool:
    """Whether two records are blows at one place into the same receivers."""
    return (
        one.offsets.shape == other.offsets.shape
        and np.allclose(one.offsets, other.offsets)
        and (one.source is None or other.source is None or np.allclose(one.source, other.source))
        and not abs(one.azimuth - other.azimuth) > 0
    )


def _usable(blows: Sequence[Gather]) -> tuple[list[Gather], Array]:
    """The blows on the traces that some blow has live, in order of distance; and the distances."""
    if not blows or not all(same_spread(blows[0], blow) for blow in blows):
        raise InputError("an image takes one gather, or several with the same source and offsets")
    distances = np.abs(blows[0].offsets)
    rows = np.flatnonzero(np.any([blow.live for blow in blows], axis=0) & (distances > 0))
    rows = rows[np.argsort(distances[rows], kind="stable")]
    if (count := len(np.unique(distances[rows]))) < FEWEST_TRACES or blows[0].nt < FEWEST_SAMPLES:
        raise InputError(
            f"the gather has {count} live distances of {blows[0].nt} samples; an image needs "
            f"at least {FEWEST_TRACES} of {FEWEST_SAMPLES}"
        )
    kept = [without_hum(blow.select(rows)) for blow in blows if blow.live[rows].any()]
    return [b.with_data(np.where(b.live[:, None], centred(b), 0)) for b in kept], distances[rows]


def _range(
    letter: str, given: tuple[float | None, float | None], default: Sequence[float]
) -> tuple[float, float]:
    low = given[0] or min(default[0], (given[1] or math.inf) / 4)
    high = given[1] or max(default[1], 2 * low)
    if low >= high:
        raise InputError(f"{letter}min={low:g} must be below {letter}max={high:g}")
    return low, high


def signal_frequencies(gather: Gather, shares: Sequence[float]) -> Array:
    """Those (Hz) below which these shares of the signal lie, with every trace counting alike."""
    power = np.abs(np.fft.rfft(gather.data, 2 * gather.nt)) ** 2
    power = np.mean(power / (power.sum(axis=1, keepdims=True) + 1e-300), axis=0)
    share = np.cumsum(signal_power(power)[0] + 1e-12 * power)
    return np.interp(shares, share / share[-1], np.fft.rfftfreq(2 * gather.nt, gather.dt))


def _signal_band(gather: Gather, window: SurfaceWaveWindow) -> tuple[float, float]:
    """From two cycles in the window up to where 99% of the signal's power lies below, Hz."""
    dominant, highest = signal_frequencies(gather, [0.5, 0.99])
    return min(2 / window.duration, dominant / 4), min(1.2 * highest, 4 * dominant)


def _phases(blows: Sequence[Gather], frequencies: Array) -> Array:
    """The stacked spectra [frequency, trace], each of modulus 1, or 0 for a dead trace.

    The stack is the blows' first singular vector, so a trigger that varies does not blur it.
    """
    spectra = []
    for blow in blows:
        waves = np.exp(-2j * np.pi * np.outer(blow.times, frequencies))
        norms = np.linalg.norm(blow.data, axis=1, keepdims=True) + 1e-300
        spectra.append(((blow.data / norms) @ waves.view(float)).view(complex).T)
    stack = np.linalg.svd(np.stack(spectra, axis=1), full_matrices=False)[2][:, 0]
    return stack / (np.abs(stack) + 1e-12)
