"""Stiffness matrices of orthorhombic media, in Voigt notation and Pa."""

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array

TSVANKIN = ("eps1", "eps2", "delta1", "delta2", "delta3", "gamma1", "gamma2")
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_FIRST, _SECOND = np.array([[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])


def orthorhombic(vp: ArrayLike, vs: ArrayLike, rho: ArrayLike, **tsvankin: ArrayLike) -> Array:
    """Stiffness [..., 6, 6] in the medium's own axes (Tsvankin 1997, Geophysics 62).

    `vp` and `vs` (m/s) are vertical velocities, `vs` polarised along x1. Parameters left out are
    zero. An entry is NaN where a delta is too negative for any real stiffness.
    """
    eps1, eps2, delta1, delta2, delta3, gamma1, gamma2 = (
        np.asarray(tsvankin.get(name, 0.0), float) for name in TSVANKIN
    )
    c33, c55 = np.multiply(rho, np.square(vp)), np.multiply(rho, np.square(vs))
    c11, c22, c66 = c33 * (1 + 2 * eps2), c33 * (1 + 2 * eps1), c55 * (1 + 2 * gamma1)

    def coupling(delta: Array, axial: Array, shear: Array) -> Array:
        return np.sqrt((axial - shear) * (axial * (1 + 2 * delta) - shear)) - shear

    with np.errstate(invalid="ignore", divide="ignore"):
        c44 = c66 / (1 + 2 * gamma2)
        entries = {
            (0, 0): c11, (1, 1): c22, (2, 2): c33, (3, 3): c44, (4, 4): c55, (5, 5): c66,
            (0, 1): coupling(delta3, c11, c66),
            (0, 2): coupling(delta2, c33, c55),
            (1, 2): coupling(delta1, c33, c44),
        }  # fmt: skip
    c = np.zeros((*np.broadcast(*entries.values()).shape, 6, 6))
    for (i, j), value in entries.items():
        c[..., i, j] = c[..., j, i] = value
    return c


def tensor(c: Array) -> Array:
    """The fourth-order tensor [..., 3, 3, 3, 3] of a Voigt matrix."""
    return c[..., _VOIGT[:, :, None, None], _VOIGT]


def rotate(c: Array, azimuth: ArrayLike) -> Array:
    """Stiffness of the medium turned about the vertical so that its x1 lies at `azimuth` degrees.

    This is Bond's transformation; `azimuth` broadcasts against the leading axes of `c`.
    """
    angle = np.radians(azimuth)
    turn = np.zeros((*np.shape(angle), 3, 3))
    turn[..., 0, 0] = turn[..., 1, 1] = np.cos(angle)
    turn[..., 1, 0], turn[..., 0, 1], turn[..., 2, 2] = np.sin(angle), -np.sin(angle), 1
    first, second = turn[..., _FIRST, :], turn[..., _SECOND, :]
    bond = first[..., _FIRST] * second[..., _SECOND]
    bond[..., 3:] += (first[..., _SECOND] * second[..., _FIRST])[..., 3:]
    return bond @ c @ np.swapaxes(bond, -1, -2)
