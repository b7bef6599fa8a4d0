"""The matrix of an inverse Laplace transform to unevenly spaced times."""

from typing import Any

import numpy as np


def laplace_kernel(
    code: Any, variant: tuple[()], *,
    out: Any, times: Any, gains: Any, traces: Any, omegas: Any, frequencies: Any, samples: Any,
) -> None:  # fmt: skip
    """out[trace, frequency, (real, imaginary), sample] = gain exp(-iωt)."""
    for trace, frequency, sample in code.vectors(traces, frequencies, samples):
        at = trace * samples + sample
        wave = gains[at] * np.exp(-1j * (omegas.scalar(frequency) * times[at]))
        place = 2 * (trace * frequencies + frequency) * samples + sample
        out[place], out[place + samples] = wave.real, wave.imag
