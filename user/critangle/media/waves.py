"""Plane waves in a medium with a horizontal symmetry plane.

Fields vary as exp(st + ikx), with Re s > 0. Writing the displacement as (iU, iV, W) and the
traction on a horizontal plane likewise, the downgoing waves together obey

    u' = -Γ u,    traction = -Z u,

and the upgoing waves are their mirror images. The eigenvalues q of Γ are the vertical decay rates
(s times the vertical slownesses) and its eigenvectors the polarisations. Nothing here separates the
eigenvectors, so the formulas hold where they merge: at shear-wave singularities, and for P and SV
in the static limit. The matrices act on (V) for SH, (U, W) for P-SV and (U, V, W) otherwise.

Any consistent units serve. The same code runs on NumPy arrays and is traced into the modeller.
"""

import math
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.media.matrix import Entry, Matrix


class Medium(NamedTuple):
    """ρs², and the stiffnesses that matter for a wave vector in the x1-x3 plane."""

    inertia: Entry
    c11: Entry
    c13: Entry
    c16: Entry
    c33: Entry
    c36: Entry
    c44: Entry
    c45: Entry
    c55: Entry
    c66: Entry

    @classmethod
    def of(cls, inertia: Entry, c: Array) -> "Medium":
        """From Voigt matrices [..., 6, 6] in axes with x1 along the horizontal wave vector."""
        return cls(
            inertia, *(c[..., int(name[1]) - 1, int(name[2]) - 1] for name in cls._fields[1:])
        )


class Waves(NamedTuple):
    q: tuple[Entry, ...]
    gamma: Matrix
    impedance: Matrix


def sh_waves(m: Medium, k: Entry) -> Waves:
    """SH in an isotropic or VTI solid: c44 q² = ρs² + c66 k²."""
    q = np.sqrt((m.inertia + m.c66 * k * k) / m.c44)
    return Waves((q,), Matrix([[q]]), Matrix([[m.c44 * q]]))


def isotropic_waves(m: Medium, k: Entry) -> Waves:
    """P and SV in an isotropic solid; q is (P, S)."""
    a, b = np.sqrt(k * k + m.inertia / m.c33), np.sqrt(k * k + m.inertia / m.c55)
    scale = 1 / (m.c33 * a + m.c55 * b)
    return _psv(m, k, (a, b), a * scale, b * scale)


def vti_waves(m: Medium, k: Entry) -> Waves:
    """P and SV in a VTI solid, where q² solves a quadratic."""
    along, down = m.inertia + m.c11 * k * k, m.inertia + m.c55 * k * k
    coupling = k * (m.c13 + m.c55)
    product = along * down / (m.c33 * m.c55)
    half = (along * m.c33 + down * m.c55 - coupling * coupling) / (2 * m.c33 * m.c55)
    larger = _larger_of_sum_and_difference(half, np.sqrt(half * half - product))
    a, b = np.sqrt(product / larger), np.sqrt(larger)
    alpha, beta = along + a * b * m.c55, down + a * b * m.c33
    scale = 1 / (alpha * m.c33 + beta * m.c55)
    return _psv(m, k, (a, b), alpha * scale, beta * scale)


def _psv(m: Medium, k: Entry, q: tuple[Entry, Entry], alpha: Entry, beta: Entry) -> Waves:
    """Γ from the wave equation and the Cayley-Hamilton relation Γ² = (q1 + q2) Γ - q1 q2."""
    total, coupling = q[0] + q[1], k * (m.c13 + m.c55)
    xx, zz = total * (m.c33 * alpha), total * (m.c55 * beta)
    xz, zx = coupling * beta, -coupling * alpha
    cross = m.c55 * (xz - k)
    return Waves(
        q, Matrix([[xx, xz], [zx, zz]]), Matrix([[m.c55 * xx, cross], [cross, m.c33 * zz]])
    )


def uncoupled_waves(psv: Waves, sh: Waves) -> Waves:
    """P-SV and SH side by side, on (U, V, W)."""

    def join(a: Matrix, b: Matrix) -> Matrix:
        return Matrix([[a[0, 0], 0, a[0, 1]], [0, b[0, 0], 0], [a[1, 0], 0, a[1, 1]]])

    return Waves(psv.q + sh.q, join(psv.gamma, sh.gamma), join(psv.impedance, sh.impedance))


def coupled_waves(m: Medium, k: Entry) -> Waves:
    """The three waves of a monoclinic solid, such as a turned orthorhombic one.

    The wave equation reads Γ² = FΓ + G, and q² solves a cubic. With the Cayley-Hamilton relation
    that leaves a linear equation for Γ.
    """
    gx, gy = k * (m.c13 + m.c55), k * (m.c36 + m.c45)
    normal = Matrix([[m.c55, m.c45, 0], [m.c45, m.c44, 0], [0, 0, m.c33]])
    lateral = k * k * Matrix([[m.c11, m.c16, 0], [m.c16, m.c66, 0], [0, 0, m.c55]])
    compliance = normal.inverse()
    f = compliance @ Matrix([[0, 0, gx], [0, 0, gy], [-gx, -gy, 0]])
    g = compliance @ lateral.shifted(m.inertia)
    # On (U, V, qW) the equation is an ordinary eigenproblem in q².
    lower = Matrix([[1, 0, 0], [0, 1, 0], [f[2, 0], f[2, 1], 1]])
    upper = g + f @ Matrix.diagonal(0, 0, 1)
    a, b, c = (np.sqrt(root) for root in _eigenvalues(lower @ upper))
    total, pairs, product = a + b + c, a * b + (a + b) * c, a * b * c
    left = (f @ f + g - total * f).shifted(pairs)
    gamma = left.inverse() @ (total * g - f @ g).shifted(product)
    tilt = Matrix([[0, 0, m.c55], [0, 0, m.c45], [-m.c13, -m.c36, 0]])
    return Waves((a, b, c), gamma, normal @ gamma - k * tilt)


def fluid_waves(m: Medium, k: Entry, size: int) -> Waves:
    """The exact limit of a solid as Vs goes to 0: shear motion bears no load and dies at once.

    Γ is q times the projector on the sound wave, whose U is -kW/q.
    """
    q = np.sqrt(k * k + m.inertia / m.c33)
    if size == 1:
        return Waves((q,), Matrix([[0]]), Matrix([[0]]))
    rest = [0] * (size - 1)
    gamma = Matrix([*rest, entry] for entry in (-k, *rest[1:], q))
    return Waves((q,) * size, gamma, Matrix.diagonal(*rest, m.inertia / q))


def propagator(waves: Waves, thickness: Entry) -> Matrix:
    """exp(-Γh) of a solid, by Newton's divided differences; it holds decaying exponentials only."""
    q, h = waves.q, thickness
    decay = [np.exp(-h * rate) for rate in q]
    if len(q) == 1:
        return Matrix([decay])

    def slope(i: int, j: int) -> Entry:
        x, series = h * (q[j] - q[i]), 0.0
        for n in range(4 if q[0].dtype == np.complex64 else 9, 0, -1):
            series = series * x + 1 / math.factorial(n)
        close = _norm(x) < 0.01
        return -h * np.where(
            close, decay[j] * series, (decay[i] - decay[j]) / np.where(close, 1, x)
        )

    first, rest = slope(0, 1), waves.gamma.shifted(-q[0])
    if len(q) == 2:
        return (first * rest).shifted(decay[0])
    wider = _norm(q[0] - q[2]) > _norm(q[0] - q[1])
    gap = q[0] - np.where(wider, q[2], q[1])
    merged = _norm(h * gap) < 1e-8
    second = (np.where(wider, first, slope(0, 2)) - slope(1, 2)) / np.where(merged, 1, gap)
    second = np.where(merged, h * h / 6 * sum(decay), second)
    return (rest @ (second * waves.gamma.shifted(-q[1])).shifted(first)).shifted(decay[0])


def p_projector(waves: Waves, inertia: Entry) -> Matrix:
    """The projector on a solid's P wave: the one with the least squared vertical slowness."""
    p, *shear = waves.q
    for i, other in enumerate(shear):
        swap = ((other * other - p * p) / inertia).real < 0
        p, shear[i] = np.where(swap, other, p), np.where(swap, p, other)
    projector = Matrix.identity(len(waves.q))
    for other in shear:
        projector = projector @ (1 / (p - other) * waves.gamma.shifted(-other))
    return projector


def _norm(z: Entry) -> Entry:
    return z.real * z.real + z.imag * z.imag


def _larger_of_sum_and_difference(a: Entry, b: Entry) -> Entry:
    return a + np.where(a.real * b.real + a.imag * b.imag < 0, -b, b)


def _eigenvalues(matrix: Matrix) -> list[Entry]:
    """Cardano's formula. Near a double root the sum and product of the pair stay exact."""
    mean = (matrix[0, 0] + matrix[1, 1] + matrix[2, 2]) / 3
    centred = matrix.shifted(-mean)
    p, r = sum(centred.cofactor(i, i) for i in range(3)) / 3, centred.determinant() / 2
    cube = _larger_of_sum_and_difference(r, np.sqrt(r * r + p * p * p + 1e-140))
    u = cube ** (1 / 3)
    v = -p / u
    middle, split = mean - (u + v) / 2, 0.5j * math.sqrt(3) * (u - v)
    return [mean + u + v, middle + split, middle - split]
