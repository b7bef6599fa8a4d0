"""Causal attenuation with a Q that is the same at all frequencies."""

import numpy as np

from critangle.core.arrays import Array


def modulus_factor(q: Array, s: Array, fref: float) -> Array:
    """M(s)/M0 = cos²(πγ/2) (s/ω0)^2γ with tan πγ = 1/Q (Kjartansson 1979, J. Geophys. Res. 84).

    The phase velocity at `fref` Hz is then the elastic one. The result is [frequency, layer].
    """
    gamma = np.arctan(1 / q) / np.pi
    return np.cos(np.pi * gamma / 2) ** 2 * np.exp(
        np.log(s[:, None] / (2 * np.pi * fref)) * (2 * gamma)
    )


def log_modulus_by_loss(q: Array, s: Array, fref: float) -> Array:
    """The derivative of the logarithm of `modulus_factor` by 1/Q: [frequency, layer]."""
    loss = 1 / q
    by_gamma = 2 * np.log(s[:, None] / (2 * np.pi * fref)) - np.pi * np.tan(np.arctan(loss) / 2)
    return by_gamma / (np.pi * (1 + loss**2))


def shear_part(c: Array) -> Array:
    """The part of a Voigt stiffness, in its symmetry axes, that Qs governs; Qp governs the rest.

    It holds the shear moduli, and -2 times each where λ = M - 2μ stands in an isotropic solid.
    """
    part = np.zeros_like(c)
    for shear, (i, j) in {3: (1, 2), 4: (0, 2), 5: (0, 1)}.items():
        part[..., shear, shear] = c[..., shear, shear]
        part[..., i, j] = part[..., j, i] = -2 * c[..., shear, shear]
    return part
