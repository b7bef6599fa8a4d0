"""Tables that take a function of wavenumber to offsets in one matrix product."""

import math
from functools import cache

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.compiler.backend import run
from critangle.modeling.kernels.bessel import bessel_kernel
from critangle.modeling.wavenumbers import Grid

_SERIES_TERMS = 24  # enough, since no offset passes half the distance between source images


def radial_table(
    dim: int, orders: int, distances: Array, grid: Grid, columns: slice, dtype: type
) -> Array:
    """Weights [order, distance, wavenumber] of an inverse transform, over the step^(dim-1).

    For a point source (`dim` 3) it is (1/2π) ∫ F J_n(kx) k dk; for a line source
    (1/π) ∫ F cos kx dk at order 0, and with the sine at order 1.
    """
    index, reach = np.arange(columns.start, columns.stop), grid.step * distances
    if dim == 2:
        angles = np.outer(reach, index)
        table = np.stack([wave(angles) for wave in (np.cos, np.sin)[:orders]])
        return (table * np.where(index == 0, 0.5, 1) / math.pi).astype(dtype)
    table = bessel(orders, reach, index, dtype)
    table *= (index / (2 * math.pi)).astype(dtype)
    if columns.start == 0 and grid.rise is None:
        powers = np.vander(reach / 2, 2 * _SERIES_TERMS + 1, increasing=True)
        table[:3, :, :3] += powers @ _end_correction()[:orders]
    return table


def bessel(orders: int, rows: Array, columns: Array, dtype: type) -> Array:
    """J_n(rows[i] columns[j]) as [n, i, j]. The columns fill whole vectors."""
    computed = min(orders, 3)
    # The rounding of a large argument is an error of phase.
    single = dtype == np.float32 and rows.max() * columns.max() < 3000
    work = np.float32 if single else np.float64
    table = np.empty((computed, len(rows), len(columns)), work)
    run(
        bessel_kernel, (computed, 7 if dtype == np.float32 else 13), work, out=table,
        offsets=rows.astype(work), rows=len(rows),
        wavenumbers=columns.astype(work), columns=len(columns),
    )  # fmt: skip
    if orders > 3:
        table = _higher_orders(table[:2], np.outer(rows, columns), orders)
    return table.astype(dtype, copy=False)


def _higher_orders(first: Array, x: Array, orders: int) -> Array:
    """The recurrence is stable upward for n ≤ x, and beyond that as a fraction downward."""
    table = np.zeros((orders, *x.shape))
    table[:2] = first
    small = x < orders
    near, ratios = x[small], np.zeros((orders, np.count_nonzero(small)))
    with np.errstate(all="ignore"):
        ratio, twice_inverse = 0 * near, 2 / x
        for n in range(orders + 10 + 6 * round(orders ** (1 / 3)), 1, -1):
            ratio = near / (2 * n - near * ratio)
            ratios[min(n, orders - 1)] = ratio
        for n in range(2, orders):
            table[n] = (n - 1) * twice_inverse * table[n - 1] - table[n - 2]
            downward = ratios[n] * table[n - 1][small]
            table[n][small] = np.where(
                near >= n, table[n][small], downward * (np.abs(downward) > 1e-20)
            )
    return table


@cache
def _end_correction() -> Array:
    """Extra weights on the first three wavenumbers, which cancel the sum's error at k = 0.

    Near there F = kⁿ (A + B k²), and for unit step Σ kᵖ exceeds ∫ kᵖ dk by ζ(-p): the
    Euler-Maclaurin formula. Its first term is the familiar 1/12. The weights are power series in
    half the distance times the step: [order, power, wavenumber].
    """
    weights = np.zeros((3, 2 * _SERIES_TERMS + 1, 3))
    for order in range(3):
        nodes = np.array([1, 2] if order else [0, 1])
        interpolation = np.linalg.inv(np.power.outer(nodes, [order, order + 2]))
        for j in range(_SERIES_TERMS):
            bessel_term = (-1) ** j / (math.factorial(j) * math.factorial(j + order))
            excess = bessel_term * _ZETA[j + order : j + order + 2]
            weights[order, 2 * j + order, nodes] = -excess @ interpolation / (2 * math.pi)
    return weights


def _zeta_at_minus(p: int) -> float:
    """ζ(-p) for odd p, by the functional equation. Importing SciPy would double a short run."""
    zeta = np.sum(np.arange(1.0, 200) ** -(p + 1)) + 199.5**-p / p
    return float((-1) ** ((p + 1) // 2) * 2 * math.factorial(p) * zeta / (2 * math.pi) ** (p + 1))


_ZETA = np.array([_zeta_at_minus(2 * j + 1) for j in range(_SERIES_TERMS + 4)])
