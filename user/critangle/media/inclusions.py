"""Moduli of a mineral that holds isolated, randomly oriented spheroidal pores."""

import numpy as np

from critangle.core.arrays import Array

_SPHERE = 1e-3  # nearer to an aspect ratio of 1, rounding costs more than taking a sphere does


def kuster_toksoz(
    bulk: Array, shear: Array, fluid: Array, porosity: Array, aspect: Array
) -> tuple[Array, Array]:
    """Bulk and shear moduli (Pa) from those of the mineral and the pore fluid's bulk modulus.

    Kuster and Toksöz (1974): (Km - K)(Km + 4μm/3)/(K + 4μm/3) = φ (Km - Kf) P and
    (μm - μ)(μm + ζ)/(μ + ζ) = φ μm Q, with ζ = μm (9Km + 8μm) / 6(Km + 2μm).
    The pores do not interact, so the moduli can turn negative when porosity exceeds `aspect`.
    """

    def solve(modulus: Array, constraint: Array, loss: Array) -> Array:
        share = porosity * loss / (modulus + constraint)
        return (modulus - constraint * share) / (1 + share)

    p, q = strain_concentration(bulk, shear, fluid, aspect)
    zeta = shear * (9 * bulk + 8 * shear) / (6 * (bulk + 2 * shear))
    return solve(bulk, 4 / 3 * shear, (bulk - fluid) * p), solve(shear, zeta, shear * q)


def strain_concentration(
    bulk: Array, shear: Array, fluid: Array, aspect: Array
) -> tuple[Array, Array]:
    """P and Q: a pore's mean dilatation and shear strain over those far away (Berryman 1980).

    The F's are Berryman's with A = -1, as a fluid has no rigidity.
    """
    theta, f = _shape_integrals(aspect)
    r = 3 * shear / (3 * bulk + 4 * shear)
    b = fluid / bulk * (1 - 4 / 3 * r)  # Berryman's B (3 - 4R)
    f1 = 1 - 1.5 * (f + theta) + r * (1.5 * f + 2.5 * theta - 4 / 3)
    f2 = b - 1.5 * (f + theta) + r * (1.5 * f + 2.5 * theta)
    f2 = f2 + (1 - fluid / bulk) * (1.5 - 2 * r) * (f + theta - r * (f - theta + 2 * theta**2))
    f3 = f + 1.5 * theta - r * (f + theta)
    f4 = 1 - (f + 3 * theta - r * (f - theta)) / 4
    f5 = f - r * (f + theta - 4 / 3) + b * theta
    f6 = r * (f + theta) - f + b * (1 - theta)
    f7 = 2 - (3 * f + 9 * theta - r * (3 * f + 5 * theta)) / 4 + b * theta
    f8 = 2 * r - 1 - f / 2 * (r - 1) - theta / 2 * (5 * r - 3) + b * (1 - theta)
    f9 = r * theta - (r - 1) * f + b * theta
    return f1 / f2, (2 / f3 + 1 / f4 + (f4 * f5 + f6 * f7 - f8 * f9) / (f2 * f4)) / 5


def _shape_integrals(aspect: Array) -> tuple[Array, Array]:
    """Berryman's θ and f, for oblate (aspect below 1) and prolate spheroids."""
    sphere = np.abs(aspect - 1) < _SPHERE
    a = np.where(sphere, 0.5, aspect)
    root = np.sqrt(np.abs(1 - a**2))
    arc = np.where(a < 1, np.arccos(np.minimum(a, 1)), np.arccosh(np.maximum(a, 1)))
    theta = a * (arc - a * root) / (root * (1 - a**2))
    f = a**2 * (3 * theta - 2) / (1 - a**2)
    return np.where(sphere, 2 / 3, theta), np.where(sphere, -2 / 5, f)
