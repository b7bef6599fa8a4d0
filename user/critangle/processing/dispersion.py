"""The fundamental mode's dispersion curve, from the phases along a spread."""

import math

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.fitting.uncertainty import correlation_length

_OVERSAMPLING = 12  # wavenumbers tried within the spread's resolution, 2π over its length
_BLOCK = 512  # wavenumbers at a time
_SIDE_LOBE = 0.3  # of a frequency's strongest peak; weaker peaks may be its side lobes
_ABOVE_NOISE = 6.0  # times the mean power of random phases, which they pass once in 400 tries
_GROUP_OVER_PHASE = (0.2, 1.4)  # the velocity ratios that a mode may have between two picks
_LONGEST_GAP = 1.3  # the ratio of frequencies over which a mode is followed without a pick
_SHORTEST_CURVE = 1.3  # the ratio of its end frequencies; noise makes shorter ones
# Near the source the wave is not yet plane and is mixed with body waves. The relative error of its
# velocity is about this many times the wavelength over the mean distance.
_NEAR_FIELD = 0.07


def phase_shift_power(
    phases: Array, frequencies: Array, distances: Array, slownesses: Array
) -> Array:
    """[frequency, slowness]: the coherence, 0 to 1, of unit spectra [frequency, trace] with waves
    of those slownesses (s/m). The frequencies (Hz) must be evenly spaced.

    This is the phase-shift transform (Park, Miller and Xia 1998), squared.
    """
    delays = 2j * np.pi * np.outer(slownesses, distances)
    # Each frequency's phase shifts are the last one's times one step, which saves the exponentials.
    shifts, step = np.exp(delays * frequencies[0]), np.exp(delays * np.diff(frequencies[:2]))
    stacks = np.empty((len(frequencies), len(slownesses)), complex)
    for stack, spectrum in zip(stacks, phases, strict=True):
        stack[:] = shifts @ spectrum
        shifts *= step
    return np.abs(stacks / len(distances)) ** 2


def _wavenumber_power(phases: Array, distances: Array, k: Array) -> Array:
    """The same coherence as [frequency, wavenumber], for evenly spaced wavenumbers (rad/m).

    A long spread resolves as many wavenumbers as it has traces, so they are taken in blocks.
    """
    shifts = np.exp(1j * np.outer(distances, k[:_BLOCK] - k[0])) / len(distances)
    blocks = [np.abs(phases * np.exp(1j * first * distances) @ shifts) for first in k[::_BLOCK]]
    return np.hstack(blocks)[:, : len(k)] ** 2


def pick_fundamental(
    phases: Array, frequencies: Array, distances: Array, wavelengths: tuple[float, float],
    velocities: tuple[float, float], least_coherence: float = 0.0,
) -> Table:  # fmt: skip
    """The curve of unit spectra [frequency, trace], within ranges of wavelength and velocity.

    It is the chain of peaks with the most power over the logarithm of frequency, among those whose
    wavenumber grows as a mode's does. A step to a higher mode would need it to fall. The logarithm
    favours low frequencies, where the fundamental is alone.
    """
    resolution = 2 * np.pi / np.ptp(distances)
    step = resolution / _OVERSAMPLING
    k = np.arange(2 * np.pi / wavelengths[1] - step, 2 * np.pi / wavelengths[0] + step, step)
    power = _wavenumber_power(phases, distances, k)
    before, centre, after = power[:, :-2], power[:, 1:-1], power[:, 2:]
    least = max(min(_ABOVE_NOISE / len(distances), 0.8), least_coherence)
    floor = np.maximum(_SIDE_LOBE * power.max(axis=1), least)
    rows, columns = np.nonzero((centre > before) & (centre >= after) & (centre > floor[:, None]))
    a, b, c = (side[rows, columns] for side in (before, centre, after))
    peaks = k[columns + 1] + step * (a - c) / (2 * (a - 2 * b + c))  # of the parabola
    omega = 2 * np.pi * frequencies[rows]
    kept = (omega > peaks * velocities[0]) & (omega < peaks * velocities[1])
    kept &= (peaks * wavelengths[0] <= 2 * np.pi) & (peaks * wavelengths[1] >= 2 * np.pi)
    scores = b * np.gradient(np.log(frequencies))[rows]
    chain = np.flatnonzero(kept)[_best_chain(omega[kept], peaks[kept], scores[kept], resolution)]
    if len(chain) and omega[chain[-1]] < _SHORTEST_CURVE * omega[chain[0]]:
        chain = chain[:0]
    velocity, wavelength = omega[chain] / peaks[chain], 2 * np.pi / peaks[chain]
    scatter = [_wavenumber_sd(phases[rows[i]], distances, peaks[i]) / peaks[i] for i in chain]
    relative = np.hypot(scatter, _NEAR_FIELD * wavelength / distances.mean())
    return Table.of(
        {
            "frequency": frequencies[rows[chain]], "velocity": velocity,
            "velocity_sd": relative * velocity, "wavelength": wavelength,
        }
    )  # fmt: skip


def _best_chain(omega: Array, k: Array, scores: Array, resolution: float) -> Array:
    """The indices of the peaks, in order of `omega`, by dynamic programming."""
    totals, previous = scores.copy(), np.full(len(k), -1)
    for i in range(len(k)):
        # The step in k that a wave of equal phase and group velocity would take.
        undispersed, step = (omega[i] - omega[:i]) * k[:i] / omega[:i], k[i] - k[:i]
        allowed = (omega[:i] < omega[i]) & (omega[i] < _LONGEST_GAP * omega[:i])
        allowed &= step > undispersed / _GROUP_OVER_PHASE[1] - 0.1 * resolution
        allowed &= step < undispersed / _GROUP_OVER_PHASE[0] + 0.1 * resolution
        if allowed.any():
            previous[i] = np.argmax(np.where(allowed, totals[:i], -np.inf))
            totals[i] += totals[previous[i]]
    chain = [int(totals.argmax())] if len(k) else []
    while chain and previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1], int)


def _wavenumber_sd(phases: Array, distances: Array, k: float) -> float:
    """Of the slope of phase against distance, from the scatter about it, which neighbours share."""
    aligned = phases * np.exp(1j * k * distances)
    residual = np.angle(aligned * aligned.mean().conjugate())
    correlation = residual[1:] @ residual[:-1] / (residual @ residual + 1e-30)
    shared = correlation_length(correlation, len(distances) / 3)
    return math.sqrt(shared * np.mean(residual**2) / (len(distances) * distances.var()))
