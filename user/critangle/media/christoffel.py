"""Plane waves in one layer, from the Christoffel equation (c_ijkl p_j p_k / ρ − δ_il) u_l = 0.

Every layer has a horizontal symmetry plane. The waves are "p", "sv" and "sh". Off a vertical
symmetry plane "sh" is the shear wave polarised more across the plane of incidence, "sv" the other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.media.stiffness import tensor

_REAL_ROOT = 1e-7  # rounding can split a double root into a complex pair this far apart


@dataclass(frozen=True, eq=False)
class PlaneWave:
    """A wave going down, with horizontal slowness `p` and vertical slowness `q` in s/m.

    Its energy moves `along` the horizontal slowness and `across` it (toward growing azimuth) by so
    many metres for each metre of depth. All but `p` are NaN where the wave does not propagate.
    """

    p: Array
    q: Array
    along: Array
    across: Array

    @property
    def angle(self) -> Array:
        """Phase angle from the vertical, degrees."""
        return np.degrees(np.arctan2(self.p, self.q))

    @property
    def group_angle(self) -> Array:
        """The ray's angle from the vertical, degrees."""
        return np.degrees(np.arctan(np.copysign(np.hypot(self.along, self.across), self.along)))

    @property
    def velocity(self) -> Array:
        """Phase velocity, m/s."""
        return 1 / np.hypot(self.p, self.q)


def in_plane_moduli(
    c11: ArrayLike, c22: ArrayLike, c66: ArrayLike, coupling: ArrayLike, angle: ArrayLike
) -> tuple[Array, Array]:
    """ρV² of the fast and the slow wave polarised in a symmetry plane, `angle` degrees from x1.

    `coupling` is (c12 + c66)². With other entries the same serves the vertical symmetry planes.
    """
    sin2 = np.sin(np.radians(angle)) ** 2
    cos2 = 1 - sin2
    first, second = c11 * cos2 + c66 * sin2, c66 * cos2 + c22 * sin2
    split = np.sqrt((first - second) ** 2 + 4 * sin2 * cos2 * coupling)
    return (first + second + split) / 2, (first + second - split) / 2


def horizontal_velocity(layers: Layers, wave: str, azimuth: ArrayLike = 0.0) -> Array:
    """Phase velocity (m/s) [..., layer] of a wave going horizontally toward `azimuth` degrees."""
    c = np.moveaxis(layers.own_stiffness, 0, -1)
    angle = np.asarray(azimuth, float)[..., None] - layers.azimuth
    if wave == "sv":
        modulus = c[4, 4] + (c[3, 3] - c[4, 4]) * np.sin(np.radians(angle)) ** 2
    else:
        moduli = in_plane_moduli(c[0, 0], c[1, 1], c[5, 5], (c[0, 1] + c[5, 5]) ** 2, angle)
        modulus = moduli[wave == "sh"]
    anisotropic = np.sqrt(np.maximum(modulus, 0) / layers.rho)
    return np.where(layers.isotropic, layers.vp if wave == "p" else layers.vs, anisotropic)


def p_velocity(layers: Layers, row: int, angle: ArrayLike, azimuth: ArrayLike = 0.0) -> Array:
    """Phase velocity (m/s) of P in layer `row`, `angle` degrees from the vertical."""
    polar, turn = np.broadcast_arrays(np.radians(angle), np.radians(azimuth - layers.azimuth[row]))
    normal = _vectors(np.sin(polar), np.cos(polar), turn)
    matrix = np.einsum("ijkl,...j,...k->...il", _moduli(layers, row), normal, normal)
    known = np.isfinite(polar + turn)
    fastest = np.linalg.eigvalsh(np.nan_to_num(matrix))[..., -1]
    return layers.vp[row] * np.sqrt(np.where(known, fastest, np.nan))


def isotropic_wave(velocity: ArrayLike, slowness: ArrayLike) -> PlaneWave:
    """Snell's law. A velocity of 0, that of shear in a fluid, carries no wave."""
    p, speed = np.asarray(slowness, float), np.asarray(velocity, float)
    cosine2 = 1 - (p * speed) ** 2
    q = np.sqrt(np.where((cosine2 > 0) & (speed > 0), cosine2, np.nan)) / speed
    return PlaneWave(p, q, p / q, 0 * q)


def plane_wave(
    layers: Layers, row: int, wave: str, slowness: ArrayLike, azimuth: ArrayLike = 0.0
) -> PlaneWave:
    """The wave in layer `row` whose horizontal slowness (s/m) points toward `azimuth` degrees."""
    p, azimuth = np.broadcast_arrays(np.asarray(slowness, float), np.asarray(azimuth, float))
    scale = layers.vp[row]
    if layers.isotropic[row]:
        return isotropic_wave(scale if wave == "p" else layers.vs[row], p)
    turn = np.radians(azimuth - layers.azimuth[row])
    known = np.isfinite(p + turn)
    scaled, turn = np.where(known, p * scale, 0), np.where(known, turn, 0)
    moduli = _moduli(layers, row)
    q, polarisation = _solve(moduli, wave, scaled, turn)
    q = np.where(known, q, np.nan)
    flux = np.einsum("ijkl,...j,...k->...il", moduli, polarisation, polarisation)
    x, y, z = np.einsum("...il,...l->i...", flux, _vectors(scaled, q, turn))
    cos, sin = np.cos(turn), np.sin(turn)
    return PlaneWave(p, q / scale, (x * cos + y * sin) / z, (y * cos - x * sin) / z)


def _moduli(layers: Layers, row: int) -> Array:
    """The stiffness tensor in the layer's own axes, in units of c33."""
    c = layers.own_stiffness[row]
    return tensor(c / c[2, 2])


def _vectors(horizontal: Array, vertical: Array, turn: Array) -> Array:
    return np.stack([horizontal * np.cos(turn), horizontal * np.sin(turn), vertical], axis=-1)


def _solve(moduli: Array, wave: str, p: Array, turn: Array) -> tuple[Array, Array]:
    """Vertical slowness and polarisation of one wave.

    With the vertical displacement written as q w, the equation is an eigenproblem for q².
    """
    horizontal = _vectors(p, 0 * p, turn)
    left = np.einsum("ijkl,...j,...k->...il", moduli, horizontal, horizontal) - np.eye(3)
    p_propagates = np.linalg.eigvalsh(left)[..., -1] < 0
    coupling = horizontal @ (moduli[:, :, 2, 2] + moduli[:, 2, :, 2])
    right = np.broadcast_to(moduli[:, 2, 2, :], left.shape).copy()
    left[..., 2, :2] = right[..., :2, 2] = coupling[..., :2]
    squares, vectors = np.linalg.eig(-np.linalg.solve(right, left))
    order = np.argsort(squares.real, axis=-1)
    squares = np.take_along_axis(squares, order, -1)
    x, y, w = np.moveaxis(np.take_along_axis(vectors, order[..., None, :], -1), -2, 0)
    z = w * np.sqrt(np.abs(squares))
    transverse = np.abs(y * np.cos(turn)[..., None] - x * np.sin(turn)[..., None])
    transverse /= np.sqrt(np.abs(x) ** 2 + np.abs(y) ** 2 + np.abs(z) ** 2) + 1e-300
    transverse[..., 0] *= ~p_propagates & (squares.real[..., 0] <= 0)
    sh = np.argmax(transverse, axis=-1)
    index = {"p": 0 * sh, "sh": sh, "sv": np.where(sh == 2, 1, 2)}[wave][..., None]
    square, *components = (np.take_along_axis(a, index, -1)[..., 0] for a in (squares, x, y, z))
    real = (square.real > 0) & (np.abs(square.imag) < _REAL_ROOT * np.abs(square))
    real &= p_propagates | (wave != "p")
    return np.sqrt(np.where(real, square.real, np.nan)), np.stack(components, axis=-1).real
