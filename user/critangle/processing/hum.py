"""Removal of hum: a sinusoid of one frequency that runs through the whole of every trace."""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import fast_length, running_mean

_MOST_LINES = 3
_LEAST_CYCLES = 6  # in the record; a slower sinusoid cannot be told from a wave
_SHARE = 0.15  # of the typical trace's quiet samples' power; noise gives one line about 0.02


def without_hum(gather: Gather) -> Gather:
    """The gather less any sinusoid that holds a large share of the power between the arrivals.

    Its amplitude and phase on each trace come from least squares, with the arrivals weighted out
    (as in Butler and Russell 1993, Geophysics 58). No band is notched, so the signal keeps its own.
    """
    data, size = gather.data, fast_length(8 * gather.nt)
    for _ in range(_MOST_LINES if len(data) else 0):
        energy = running_mean(data**2, max(gather.nt // 30, 2))
        quiet = np.percentile(energy, 25, axis=1, keepdims=True) + 1e-12 * energy.max()
        weights = np.minimum(2 * quiet / (energy + 1e-300), 1) ** 2
        sample = slice(None, None, -(-len(data) // 48))
        weighted = (weights * data)[sample]
        power = 2 * np.abs(np.fft.rfft(weighted, size)) ** 2
        total = weights[sample].sum(axis=1) * (weighted * data[sample]).sum(axis=1)
        shares = np.median(power / (total[:, None] + 1e-300), axis=0)
        shares[: _LEAST_CYCLES * size // gather.nt] = 0
        line = int(np.argmax(shares))
        # Hum is a line: two resolution cells away there is far less.
        apart = 3 * size // gather.nt
        beside = shares[[max(line - apart, 0), min(line + apart, len(shares) - 1)]].max()
        if shares[line] < max(_SHARE, 5 * beside):
            break
        data = data - _sinusoid(data, weights, 2 * np.pi * line / size)
    return gather.with_data(data)


def _sinusoid(data: Array, weights: Array, step: float) -> Array:
    """The weighted best fit to each trace, for a phase that grows by `step` radians a sample."""
    phases = step * np.arange(data.shape[1])
    basis = np.column_stack([np.cos(phases), np.sin(phases)])
    weighted = weights[:, None] * basis.T
    return np.linalg.solve(weighted @ basis, weighted @ data[..., None])[..., 0] @ basis.T
