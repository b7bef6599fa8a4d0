"""Source pulses."""

from collections.abc import Sequence

import numpy as np

from critangle.core.arrays import Array

_FINER = 32


def ricker(times: Array, freq: float) -> Array:
    """(1 - 2a) exp(-a), a = (π f t)²: height 1 at t = 0 s, spectrum peaking at `freq` Hz."""
    a = (np.pi * freq * times) ** 2
    return (1 - 2 * a) * np.exp(-a)


def ormsby(times: Array, corners: Sequence[float]) -> Array:
    """The zero-phase pulse of height 1 whose spectrum is a trapezoid with four `corners` in Hz."""
    f1, f2, f3, f4 = corners

    def low_pass(flat: float, zero: float) -> Array:
        return (flat + zero) * np.sinc((flat + zero) * times) * np.sinc((zero - flat) * times)

    return (low_pass(f3, f4) - low_pass(f1, f2)) / (f3 + f4 - f1 - f2)


def analytic(samples: Array, dt: float, start: float) -> tuple[Array, Array]:
    """Times, and the pulse plus i times its Hilbert transform, fine enough to interpolate linearly.

    The transform outlasts the pulse, so the times reach the pulse's length beyond each end.
    """
    padded = np.pad(samples, len(samples))
    spectrum = np.fft.rfft(padded, 2 * len(padded))
    spectrum[1:] *= 2
    fine = _FINER * np.fft.ifft(spectrum, 2 * _FINER * len(padded))[: _FINER * len(padded)]
    return start + dt * (np.arange(len(fine)) / _FINER - len(samples)), fine


def peak_time(samples: Array, dt: float, start: float) -> float:
    """When the pulse's envelope is highest, s."""
    times, pulse = analytic(samples, dt, start)
    return float(times[np.argmax(np.abs(pulse))])
