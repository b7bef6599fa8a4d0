"""Moveout-corrected gathers of primary reflections: plane-wave coefficients times a wavelet."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.gather import Gather
from critangle.core.progress import progress
from critangle.core.steps import round_step
from critangle.media.coefficients import APPROXIMATIONS, Coefficient
from critangle.media.fan import Reflections, reflections, vertical_times
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers
from critangle.modeling.pulse import Pulse
from critangle.modeling.wavelets import analytic, ormsby

MOVEOUTS = ("flat", "stretch", "raw")
MAX_SAMPLES = 20_000_000
MAX_RAYS = 2_000_000
_GRAZING_COSINE = 0.3  # 72.5 degrees


def avosynth(
    layers: LayersLike, offsets: ArrayLike, *,
    nt: int | None = None, dt: float | None = None, start: float = 0.0,
    freq: float | Sequence[float] | None = None, wavelet: Pulse | None = None, delay: float = 0.0,
    approx: str = "exact", azimuth: float = 0.0, moveout: str = "flat", mute: float = 90.0,
    noise: float = 0.0, seed: int = 0,
) -> Gather:  # fmt: skip
    """Model the PP primaries of layers as a moveout-corrected gather.

    Each interface adds Re(R) w + Im(R) H[w] at its vertical two-way time, where R is the
    coefficient at the ray's angle, w the pulse and H the Hilbert transform. There is no spreading,
    transmission loss, multiple or conversion; `reflectivity` has those.

    Parameters
    ----------
    layers : Layers, Table or LayerFit
        The ground. Beds may be thinner than a sample.
    offsets : array
        The offsets (m).
    nt : int, optional
        The number of samples. By default they reach past the last reflection.
    dt : float, optional
        The sample interval (s). By default it suits the pulse.
    start : float
        The time of the first sample (s).
    freq : float or four floats, optional
        The peak frequency of a Ricker pulse, or the corners of an Ormsby pulse (Hz). By default 30,
        or more for a shallow model.
    wavelet : Pulse, optional
        A sampled pulse, in place of `freq`.
    delay : float
        A shift of the pulse (s).
    approx : {"exact", "shuey", "akirichards", "ruger"}
        The formula for R.
    azimuth : float
        The direction of the line over anisotropic layers (degrees).
    moveout : {"flat", "stretch", "raw"}
        Corrected ideally, corrected with the stretch of a real correction, or not corrected.
    mute : float
        Reflections at larger angles (degrees) are left out.
    noise : float
        The RMS of added white noise, as a reflection coefficient.
    seed : int
        The seed of the noise.

    Returns
    -------
    Gather
        In units of the reflection coefficient.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=1000, vp=[2000, 3000], vs=[1000, 1500], rho=2000)
    >>> round(float(ca.avosynth(rock, [0, 500]).data[0].max()), 2)
    0.2
    """
    layers = as_layers(layers)
    offsets = np.atleast_1d(np.asarray(offsets, float))
    require_choice("approx", approx, APPROXIMATIONS)
    require_choice("moveout", moveout, MOVEOUTS)
    require_positive(nt=nt, dt=dt, mute=mute, noise=noise or None, seed=seed or None)
    if len(layers) < 2:
        raise InputError("a half-space reflects nothing; give two or more layers")
    if not 0 < (len(layers) - 1) * len(offsets) <= MAX_RAYS:
        raise InputError(f"interfaces times offsets must be 1 to {MAX_RAYS}; change nx= or block=")
    vertical = vertical_times(layers)[1:]
    pulse = _pulse(freq, wavelet, dt, vertical[-1])
    period = 1 / pulse.dominant_frequency
    finest = 0.5 / pulse.highest_frequency(0.05)
    dt = dt or round_step(min(finest, period / 10))
    if dt > finest:
        caution(f"the wavelet is aliased at dt={dt:g} s; keep dt under {finest:.2g}")
    rays = reflections(layers, layers.tops[1:], offsets, azimuth)
    arrivals = delay + (rays.time if moveout == "raw" else vertical[:, None] + 0 * offsets)
    if nt is None:
        loud = pulse.times[np.abs(pulse.samples) > 0.02 * np.abs(pulse.samples).max()]
        nt = max(math.ceil((arrivals.max() + loud[-1] + 3 * period - start) / dt), 0) + 1
    if nt * len(offsets) > MAX_SAMPLES:
        raise InputError(f"nt={nt} by nx={len(offsets)} is past the limit of {MAX_SAMPLES} samples")
    gather = Gather(np.zeros((len(offsets), nt)), dt, offsets, start)

    rates = np.cos(np.radians(rays.angle)) if moveout == "stretch" else np.ones_like(rays.angle)
    weights = _weights(layers, rays, offsets, period, mute)
    times, (lags, shape) = gather.times, analytic(pulse.samples, pulse.dt, pulse.start)
    for row in progress(range(len(vertical)), len(vertical), "interface"):
        reach = arrivals[row, :, None] + lags[[0, -1]] / rates[row, :, None]
        span = slice(*np.searchsorted(times, [reach.min(), reach.max()]))
        if span.start < span.stop:
            value = Coefficient(layers, row + 1, "pp", approx, azimuth)(rays.angle[row])
            if approx != "exact" and np.abs(weights[row] * value).max() > 1:
                caution(f"approx={approx} passes 1 at wide angles; use mute= or approx=exact")
            since = (times[span] - arrivals[row, :, None]) * rates[row, :, None]
            pulses = np.interp(since, lags, shape, 0, 0)
            gather.data[:, span] += ((weights[row] * value.conj())[:, None] * pulses).real
    if not ((arrivals >= times[0]) & (arrivals <= times[-1])).any():
        caution(f"the reflections, from {arrivals.min():.4g} s, lie outside the time axis")
    added = noise * np.random.default_rng(seed).standard_normal(gather.data.shape) if noise else 0
    return gather.with_data(gather.data + added)


def _pulse(
    freq: float | Sequence[float] | None, wavelet: Pulse | None, dt: float | None, last: float
) -> Pulse:
    """By default a 30 Hz Ricker, or a shorter one if the last reflection, at `last` s, is early."""
    if wavelet is not None and freq is not None:
        raise InputError("freq= and wavelet= both name the pulse; give one of them")
    if wavelet is not None:
        return wavelet
    if freq is None:
        freq = min(max(30.0, round_step(5 / last)), 0.125 / dt if dt else math.inf)
    corners = np.atleast_1d(np.asarray(freq, float))
    if len(corners) == 1:
        return Pulse.ricker(corners[0])
    if len(corners) != 4 or (np.diff(corners, prepend=0) < 0).any() or not np.ptp(corners) > 0:
        raise InputError("freq= takes a Ricker's peak, or an Ormsby's four rising corners, in Hz")
    # The tails die as the inverse of the narrower ramp; a square spectrum's never would.
    ramp = max(min(corners[1] - corners[0] or math.inf, corners[3] - corners[2]), corners[3] / 100)
    step = 1 / (4 * corners[3])
    half = math.ceil(4 / ramp / step)
    return Pulse(ormsby(step * np.arange(-half, half + 1), corners.tolist()), step, -half * step)


def _weights(
    layers: Layers, rays: Reflections, offsets: Array, period: float, mute: float
) -> Array:
    """The mute, as [interface, offset], and a fade as a ray nears the horizontal in a thin bed.

    Geometry lets a ray reach any offset inside a fast streak, and reflect from its base with a
    coefficient near -1. No wave does that in a bed thinner than its own length.
    """
    thin = layers.thickness < layers.vp * period
    thin[0] = False
    sine = rays.slowness * np.maximum.accumulate(thin * layers.vp)[:-1, None]
    fade, kept = np.clip((1 - sine**2) / _GRAZING_COSINE**2, 0, 1), rays.angle <= mute
    if (grazing := (kept & (fade < 1)).any(axis=0)).any():
        caution(
            f"from an offset of {np.abs(offsets[grazing]).min():g} m some rays graze a thin bed, "
            "where they are only a rough guide; sfreflectivity is exact there"
        )
    return kept * fade
