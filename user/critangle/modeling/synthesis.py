"""From spectra to traces whose samples lie at any times."""

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.compiler.arguments import padded
from critangle.modeling.compiler.backend import run
from critangle.modeling.kernels.laplace import laplace_kernel


class Synthesis:
    """The inverse Laplace transform from frequencies `s` (1/s) to `times` [row, time] (s).

    The frequencies share one real part and start on the real axis. Each sample is multiplied by
    its entry of `gains`. A constant factor is left out.
    """

    def __init__(self, s: Array, times: Array, gains: Array) -> None:
        rows, count = times.shape
        both = np.zeros((2, rows, padded(count)), "f4")
        both[..., :count] = times, gains * np.exp(s[0].real * times)
        matrix = np.empty((rows, 2 * len(s), padded(count)), "f4")
        run(
            laplace_kernel, (), "f4", out=matrix, times=both[0], gains=both[1], traces=rows,
            omegas=s.imag.astype("f4"), frequencies=len(s), samples=padded(count),
        )  # fmt: skip
        matrix[:, :2] /= 2  # the other frequencies stand for their negatives too
        self._matrix = matrix[..., :count]

    def __call__(self, spectra: Array) -> Array:
        """Traces [row, any, time] from spectra [row, any, frequency]."""
        return np.ascontiguousarray(spectra, "c8").view("f4") @ self._matrix
