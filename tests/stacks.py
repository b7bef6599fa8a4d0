"""Flattening and stacking by closed forms, apart from the programs that are tested."""

import numpy as np


def stack_correlation(gather, clean, height, velocity, delay, period, widest=60):
    """Of the stack out to `widest` degrees with the nearest trace of `clean`, over three periods.

    `height` is twice the reflector's depth. Traces are shifted without stretch, and not scaled.
    """
    lags = np.arange(-1.5 * period, 1.5 * period, gather.dt / 4)

    def flat(source, trace):
        time = delay + np.hypot(height, source.offsets[trace]) / velocity
        fine = 8 * np.fft.irfft(np.fft.rfft(source.data[trace]), 8 * source.nt)
        return np.interp(time + lags, source.start + source.dt / 8 * np.arange(len(fine)), fine)

    used = np.flatnonzero(np.abs(gather.offsets) <= height * np.tan(np.radians(widest)))
    stack = sum(flat(gather, trace) for trace in used)
    return np.corrcoef(stack, flat(clean, np.abs(clean.offsets).argmin()))[0, 1]
