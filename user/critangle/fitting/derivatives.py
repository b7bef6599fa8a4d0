"""The Jacobian by finite differences, for functions that have no exact one."""

from collections.abc import Callable

import numpy as np

from critangle.core.arrays import Array

_RELATIVE_STEP = 1e-6  # well above the rounding of double precision, and of an inner iteration


def finite_differences(
    function: Callable[[Array], Array],
    x: Array,
    places: Array | None = None,
    steps: Array | float | None = None,
    upper: Array | None = None,
    centre: Array | None = None,
) -> Array:
    """Forward differences of `function` at `x`, with the unknowns along a new last axis.

    Parameters
    ----------
    function : callable
        From a vector to an array of any shape.
    x : array
        Where to differentiate.
    places : array of int, optional
        The entries of `x` to differentiate by; by default all.
    steps : array or float, optional
        The step in each entry of `x`; by default a millionth of its size, or of 1.
    upper : array, optional
        Upper bounds of `x`. A step that would pass one is taken backward.
    centre : array, optional
        `function(x)`, if it is already known.
    """
    centre = np.asarray(function(x)) if centre is None else centre
    sizes = _RELATIVE_STEP * np.maximum(np.abs(x), 1) if steps is None else steps + 0 * x
    if upper is not None:
        sizes = np.where(x + sizes > upper, -sizes, sizes)
    places = np.arange(len(x)) if places is None else places
    jacobian = np.empty((len(places), *centre.shape), np.result_type(centre, np.float32))
    for column, place in enumerate(places):
        moved = x.astype(float)
        moved[place] += sizes[place]
        jacobian[column] = (function(moved) - centre) / sizes[place]
    return np.moveaxis(jacobian, 0, -1)
