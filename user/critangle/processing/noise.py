"""Noise for trying a method on modelled gathers."""

import numpy as np

from critangle.core.errors import require_positive
from critangle.core.gather import Gather


def add_noise(gather: Gather, snr: float, seed: "int | np.random.Generator" = 0) -> Gather:
    """White Gaussian noise on each trace, with that trace's RMS divided by `snr`."""
    require_positive(snr=min(snr, 1.0))
    rms = gather.data.astype(float).std(axis=1, keepdims=True)
    noise = np.random.default_rng(seed).standard_normal(gather.data.shape)
    return gather.with_data(gather.data + noise * rms / snr)
