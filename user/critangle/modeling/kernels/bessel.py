"""J0, J1 and J2 of every product of an offset and a wavenumber."""

import cmath
import math
from typing import Any

import numpy as np

from critangle.modeling.compiler.arithmetic import Value, polynomial


def bessel_kernel(
    code: Any, variant: tuple[int, int], *,
    out: Any, offsets: Any, rows: Any, wavenumbers: Any, columns: Any,
) -> None:  # fmt: skip
    """out[order, offset, wavenumber]. `variant` is the number of orders and of correct digits."""
    orders, digits = variant
    switch = 1.5 * digits + 2  # the argument from which the asymptotic series has those digits
    for _, row, column in code.vectors(1, rows, columns):
        x = offsets.scalar(row) * wavenumbers[column]
        small = x < switch
        places = [(rows * order + row) * columns + column for order in range(orders)]
        for order, place in enumerate(places):
            out[place] = _asymptotic(order, np.where(small, switch, x), digits + 1)
        for _ in code.when(small.any()):
            for place, value in zip(places, _integral(x, digits + 1), strict=False):
                out[place] = np.where(small, value, out[place])


def _asymptotic(order: int, x: Value, terms: int) -> Value:
    """Hankel's expansion for large arguments (DLMF 10.17.3)."""
    a = [1.0]
    for n in range(1, terms):
        a.append(a[-1] * (4 * order**2 - (2 * n - 1) ** 2) / (8 * n))
    y = 1 / x
    series = polynomial(-(y * y), a[::2]) + 1j * (y * polynomial(-(y * y), a[1::2]))
    phase = cmath.exp(-1j * (2 * order + 1) * math.pi / 4)
    return np.sqrt(2 / math.pi * y) * (np.exp(1j * x) * (series * phase)).real


def _integral(x: Value, points: int) -> list[Value]:
    """Bessel's integral (DLMF 10.9.2), for which the midpoint rule converges exponentially."""
    j0 = j1 = j2 = 0
    for n in range(points):
        angle = math.pi * (n + 0.5) / (2 * points)
        wave = np.exp(1j * (math.sin(angle) * x))
        j0 = j0 + wave.real
        j1 = j1 + math.sin(angle) * wave.imag
        j2 = j2 + math.cos(2 * angle) * wave.real
    return [j0 / points, j1 / points, j2 / points]
