"""Removal of a fan of apparent velocities in the frequency-wavenumber plane."""

import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather, GatherList, as_gathers

MAX_CELLS = 100_000_000  # of the padded plane, or of the irregular transform's matrix
_ON_GRID = 0.02  # of the trace spacing: traces this near to an even grid are transformed by FFT
_REWEIGHTINGS = 4  # passes of the irregular transform, each of which sharpens its spectrum
_ITERATIONS = 12  # conjugate-gradient steps in a pass


def require_size(places: int, traces: int, nt: int) -> None:
    """Refuse a spread that spans `places` trace spacings, before anything is allocated for it."""
    if 2 * places * max(nt, traces) > MAX_CELLS:
        raise InputError(f"the F-K plane would pass {MAX_CELLS} cells; window the gather first")


@overload
def fkmute(
    gather: Gather, vmin: float = ..., vmax: float = ..., taper: float = ..., balance: bool = ...
) -> Gather: ...
@overload
def fkmute(
    gather: Sequence[Gather], vmin: float = ..., vmax: float = ..., taper: float = ...,
    balance: bool = ...,
) -> GatherList: ...  # fmt: skip
def fkmute(
    gather: Gather | Sequence[Gather],
    vmin: float = 0.0,
    vmax: float = math.inf,
    taper: float = 0.2,
    balance: bool = False,
) -> Gather | GatherList:
    """Remove the waves whose apparent velocity |f/k| lies in a band, such as ground roll.

    Both axes are padded to twice their length, so that nothing wraps round. Offsets may be
    irregular. Dead traces come out as zeros.

    Parameters
    ----------
    gather : Gather or list of Gather
        Each is filtered alone.
    vmin, vmax : float
        The band that is removed whole (m/s), in either direction along the spread.
    taper : float
        The width of the cosine ramp outside the band: it ends at `vmin / (1 + taper)` and at
        `vmax * (1 + taper)`.
    balance : bool
        Give the traces equal RMS for the transform, so that strong near ones do not smear.

    Returns
    -------
    Gather or GatherList
        As was given, with the same times and offsets.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> offsets, times = np.arange(1.0, 61), 0.002 * np.arange(300)
    >>> lag = times - 0.1 - offsets[:, None] / 200  # ground roll at 200 m/s
    >>> shot = ca.Gather(np.cos(150 * lag) * np.exp(-((lag / 0.03) ** 2)), 0.002, offsets)
    >>> bool(np.abs(ca.fkmute(shot, vmax=400).data[30]).max() < 0.05)
    True
    """
    muted = GatherList(_mute(each, vmin, vmax, taper, balance) for each in as_gathers(gather))
    return muted[0] if isinstance(gather, Gather) else muted


def _mute(gather: Gather, vmin: float, vmax: float, taper: float, balance: bool) -> Gather:
    if not 0 <= vmin < vmax or (vmin == 0 and math.isinf(vmax)):
        raise InputError("give the band to remove as vmin= and vmax=, with 0 <= vmin < vmax")
    if not 0 <= taper <= 10:
        raise InputError(f"taper={taper:g} must be from 0 to 10; it is a fraction of the velocity")
    if np.unique(gather.offsets).size < 2:
        raise InputError("an F-K filter needs traces at two or more offsets; check axis 2")
    require_size(len(gather.offsets), len(gather.offsets), gather.nt)
    live = gather.live
    result = np.zeros(gather.data.shape, np.result_type(gather.data, np.float32))
    if not (finite := np.isfinite(gather.data).all(axis=1)).all():
        caution(f"{np.sum(~finite)} traces hold samples that are not numbers; they are zeroed")
    if not live.any():
        return gather.with_data(result)
    step = _spacing(gather.offsets)
    cells = (gather.offsets[live] - gather.offsets[live].min()) / step
    nk = 2 * (round(cells.max()) + 1)
    require_size(nk // 2, len(cells), gather.nt)
    traces = gather.data[live].astype(float)
    gain = traces.std(axis=1, keepdims=True) if balance else np.abs(traces).max()
    spectra = np.fft.rfft(traces / gain, 2 * gather.nt)
    frequencies = np.fft.rfftfreq(2 * gather.nt, gather.dt)
    _warn_of_aliasing(spectra, frequencies, vmax / (2 * step))
    fan = _fan(frequencies, np.fft.fftfreq(nk, step), vmin, vmax, taper)
    spectra -= _part_in_fan(fan, spectra, cells)
    result[live] = gain * np.fft.irfft(spectra)[:, : gather.nt]
    return gather.with_data(result)


def _spacing(offsets: Array) -> float:
    """The usual distance between neighbours, m. Traces that nearly coincide do not count."""
    gaps = np.diff(np.unique(offsets))
    return float(np.median(gaps[gaps > 0.1 * np.percentile(gaps, 75)]))


def _fan(frequencies: Array, wavenumbers: Array, vmin: float, vmax: float, taper: float) -> Array:
    """The share that is removed, [wavenumber, frequency]."""
    tiny = 1e-12
    speed = np.log(frequencies + tiny) - np.log(np.abs(wavenumbers)[:, None] + tiny**2)
    with np.errstate(divide="ignore"):
        outside = np.maximum(np.log(vmin) - speed, speed - np.log(vmax))
    return 0.5 + 0.5 * np.cos(np.pi * np.clip(outside / (math.log1p(taper) + tiny), 0, 1))


def _part_in_fan(fan: Array, spectra: Array, cells: Array) -> Array:
    """The part of the traces' spectra that lies in the fan; `cells` are their grid positions."""
    order = np.argsort(cells)
    if np.abs(cells[order] - np.arange(len(cells))).max() < _ON_GRID:
        plane = np.fft.fft(spectra[order], len(fan), axis=0)
        return np.fft.ifft(fan * plane, axis=0)[np.argsort(order)]
    waves = np.exp(2j * np.pi * np.outer(cells, np.fft.fftfreq(len(fan)))).astype(np.complex64)
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    used = power > 1e-10 * power.max()
    scale = np.sqrt(power[used])
    plane = _plane_waves(waves, (spectra[:, used] / scale).astype(np.complex64))
    inside = np.zeros_like(spectra)
    inside[:, used] = scale * (waves @ (fan[:, used] * plane).astype(np.complex64))
    return inside


def _plane_waves(waves: Array, spectra: Array) -> Array:
    """Amplitudes of few plane waves that add up to irregularly placed traces.

    Minimum weighted norm: each pass weights the wavenumbers by the last pass's power, so a gap in
    the spread is bridged by the waves on either side and does not leak across the plane.
    """
    adjoint = waves.conj().T
    plane = adjoint @ spectra
    for _ in range(_REWEIGHTINGS):
        power = np.abs(plane) ** 2
        power += (np.roll(power, 1, axis=0) + np.roll(power, -1, axis=0)) / 2
        weight = np.sqrt(power / power.max(axis=0)) + 1e-3
        damping = 1e-3 * weight.sum(axis=0)
        # Conjugate gradients on (waves weight adjoint + damping) y = spectra. SciPy solves one
        # system a call; here every frequency has its own, and all advance in one matrix product.
        solution, residual, direction = np.zeros_like(spectra), spectra.copy(), spectra.copy()
        norm = np.sum(np.abs(residual) ** 2, axis=0)
        for _ in range(_ITERATIONS):
            image = waves @ (weight * (adjoint @ direction)) + damping * direction
            length = norm / (np.sum(direction.conj() * image, axis=0).real + 1e-20)
            solution += length * direction
            residual -= length * image
            norm, previous = np.sum(np.abs(residual) ** 2, axis=0), norm
            direction = residual + norm / (previous + 1e-20) * direction
        plane = weight * (adjoint @ solution)
    return plane


def _warn_of_aliasing(spectra: Array, frequencies: Array, limit: float) -> None:
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    signal = np.maximum(power - 2 * np.median(power), 0)
    if signal[frequencies > limit].sum() > 0.25 * signal.sum():
        caution(
            f"above {limit:.3g} Hz the whole band is spatially aliased and stays in the gather; "
            "filter those frequencies out, or record closer traces"
        )
