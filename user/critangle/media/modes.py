"""The exact coefficients of one interface: the matrices of `interface`, split into P, SV and SH.

Waves vary as exp(iω(px + qz - t)). Polarisations are those of Aki and Richards: going down, P is
(sin i, 0, cos i), SV (cos j, 0, -sin j) and SH (0, 1, 0); going up they are the mirror images.
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.media import waves as plane
from critangle.media.interface import scatter
from critangle.media.layers import Layers
from critangle.media.matrix import Matrix
from critangle.media.stiffness import rotate, tensor

WAVES = ("p", "sv", "sh")
_PHYSICAL = np.array([1j, 1j, 1])[:, None]  # turns (U, V, W) into displacement
_MERGED = 1e-6  # shear waves whose slownesses differ by less are taken as pure SV and SH


@dataclass(frozen=True, eq=False)
class Scattered:
    """Waves that leave the interface, as [angle, side, wave]: side 0 is reflected, 1 transmitted.

    `amplitude` is the complex ratio of displacements, and `energy` the share of the incident flux.
    """

    amplitude: Array
    energy: Array


@dataclass(frozen=True, eq=False)
class _Modes:
    """A medium's downgoing waves: (U, V, W) as [angle, component, wave], q as [angle, wave]."""

    impedance: Matrix
    polarisation: Array
    q: Array

    @property
    def flux(self) -> Array:
        """Downward energy flux [angle, wave] of unit amplitude, up to a common factor."""
        traction = self.impedance.array() @ self.polarisation
        return -np.sum(self.polarisation.conj() * traction, axis=-2).imag


def scattered_waves(
    layers: Layers, interface: int, wave: str, angles: Array, azimuth: float = 0.0
) -> Scattered:
    """What leaves the base of layer `interface` when `wave` strikes it from above.

    `angles` are phase angles, 0 to 90 degrees, in the vertical plane at `azimuth`. The result is
    NaN where a wave of that phase angle carries its energy upward and so cannot be incident.
    """
    rows = (interface - 1, interface)
    # Units in which ω, and the upper layer's Vp and density, are 1.
    rho = layers.rho[list(rows)] / layers.rho[rows[0]]
    c = rotate(layers.own_stiffness[list(rows)], layers.azimuth[list(rows)] - azimuth)
    c = c / c[0, 2, 2]
    normal = np.stack([np.sin(np.radians(angles)), 0 * angles, np.cos(np.radians(angles))], axis=-1)
    p, _, q = (normal / _phase_velocity(c[0], wave, normal)[:, None]).T
    upper, lower = (_modes(layers, row, rho[i], c[i], p) for i, row in enumerate(rows))
    # Off a symmetry plane the two shear waves can swap names, so the slowness decides which it is.
    miss = np.abs(upper.q - q[:, None])
    which = np.where(miss[:, WAVES.index(wave)] < 1e-4, WAVES.index(wave), miss.argmin(axis=1))
    each = np.arange(len(angles))
    incident = upper.polarisation[each, :, which][..., None]
    slip = float(layers.fluid[list(rows)].all())
    matrices = scatter(upper.impedance, lower.impedance, slip)
    amplitude = np.stack(
        [
            np.linalg.solve(side.polarisation, matrix.array() @ incident)[..., 0]
            for side, matrix in zip((upper, lower), matrices, strict=True)
        ],
        axis=1,
    )
    amplitude[:, layers.fluid[list(rows)], 1:] = 0  # what is left is the slip along the interface
    amplitude[miss[each, which] > 1e-3] = np.nan
    flux = np.stack([upper.flux, lower.flux], axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        energy = np.abs(amplitude) ** 2 * (flux / flux[each, 0, which][:, None, None])
    return Scattered(amplitude, energy)


def _phase_velocity(c: Array, wave: str, normal: Array) -> Array:
    """From the Christoffel matrix of a medium of unit density; SH is the more transverse shear."""
    matrix = np.einsum("ijkl,aj,ak->ail", tensor(c), normal, normal)
    squares, vectors = np.linalg.eigh(matrix)
    sh = np.argmax(np.abs(vectors[:, 1, :2]), axis=1)
    index = {"p": np.full_like(sh, 2), "sv": 1 - sh, "sh": sh}[wave]
    return np.sqrt(squares[np.arange(len(normal)), index])


def _modes(layers: Layers, row: int, rho: float, c: Array, p: Array) -> _Modes:
    # The sign of the vanishing imaginary part picks the waves that go down or decay downward.
    medium = plane.Medium.of(-rho * (1 + 1e-30j), c)
    if layers.fluid[row]:
        waves = plane.fluid_waves(medium, p, 3)
        vectors = np.tile(np.eye(3, dtype=complex)[:, [2, 0, 1]], (len(p), 1, 1))
        vectors[..., 0] = waves.gamma.array()[..., 2]
        rates = np.stack(waves.q, axis=-1)
    else:
        if layers.axisymmetric[row]:
            in_plane = plane.isotropic_waves if layers.isotropic[row] else plane.vti_waves
            waves = plane.uncoupled_waves(in_plane(medium, p), plane.sh_waves(medium, p))
        else:
            waves = _coupled(rho, c, p)
        rates, vectors = _name(*np.linalg.eig(waves.gamma.array()))
    return _Modes(waves.impedance, _normalise(vectors, p, 1j * rates), 1j * rates)


def _coupled(rho: float, c: Array, p: Array) -> plane.Waves:
    """Waves at a real frequency, where rounding in the cubic could pick the wrong square roots.

    Turning the phase of ω and k together changes no slowness, yet moves the roots off the branch
    cut. That takes every wave's energy to go the way of its phase; where a faint damping shows that
    one does not, as on a dented slowness surface, the damped waves are used.
    """
    turn = np.exp(1e-5j)
    turned = plane.coupled_waves(plane.Medium.of(-rho * turn**2, c), p * turn)
    damped = plane.coupled_waves(plane.Medium.of(-rho * (1 + 4e-7j), c), p)
    backward = np.abs(sum(turned.q) / turn - sum(damped.q)) > 1e-2

    def either(a: Matrix, b: Matrix) -> Matrix:
        chosen = np.where(backward[:, None, None], b.array(), a.array() / turn)
        return Matrix(np.moveaxis(chosen, 0, -1))

    gamma = either(turned.gamma, damped.gamma)
    return plane.Waves((), gamma, either(turned.impedance, damped.impedance))


def _name(rates: Array, vectors: Array) -> tuple[Array, Array]:
    """Γ's eigenvalues and eigenvectors in the order P, SV, SH."""
    squares = (rates**2 * (1 + 1e-9j)).real  # the factor orders a complex-conjugate pair
    transverse = np.abs(vectors[:, 1])
    transverse[
        (squares == squares.max(axis=1, keepdims=True)) & (squares < -1e-9)
    ] = -1  # that is P
    is_sh = np.arange(3) == transverse.argmax(axis=1)[:, None]
    order = np.argsort(np.where(is_sh, np.inf, -squares), axis=1)
    rates = np.take_along_axis(rates, order, 1)
    vectors = np.take_along_axis(vectors, order[:, None], 2)
    merged = np.abs(rates[:, 1] ** 2 - rates[:, 2] ** 2) < _MERGED
    first, second = vectors[merged, :, 1], vectors[merged, :, 2]
    sv = first - second * first[:, 1:2] / second[:, 1:2]
    overlap = np.sum(sv.conj() * second, axis=1) / np.sum(np.abs(sv) ** 2, axis=1)
    vectors[merged, :, 1], vectors[merged, :, 2] = sv, second - overlap[:, None] * sv
    return rates, vectors


def _normalise(vectors: Array, p: Array, q: Array) -> Array:
    """Unit length, continued analytically to waves that decay, with Aki and Richards's signs."""
    u = _PHYSICAL * vectors
    u = u / np.sqrt(np.sum(u * u, axis=1, keepdims=True))
    x, y, z = np.moveaxis(u, 1, 0)
    lead = [p * x[:, 0] + q[:, 0] * z[:, 0], q[:, 1] * x[:, 1] - p * z[:, 1], y[:, 2]]
    return np.where(np.stack(lead, axis=-1).real < 0, -1, 1)[:, None] * u / _PHYSICAL
