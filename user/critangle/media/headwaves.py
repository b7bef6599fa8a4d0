"""The times of head waves over flat, even layers."""

import numpy as np

from critangle.core.arrays import Array


def intercept_matrix(slowness: Array) -> Array:
    """The matrix [refractor, layer] that turns thicknesses (m) into intercept times (s).

    The head wave along the top of layer k has the intercept Σ 2 hⱼ √(pⱼ² - pₖ²) over the layers j
    above it, for the slownesses p (s/m). A layer that is faster than the refractor adds nothing.
    """
    return 2 * np.tril(np.sqrt(np.maximum(slowness**2 - slowness[:, None] ** 2, 0)))
