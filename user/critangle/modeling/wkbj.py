"""Factors on plane P waves: a smooth overburden, the free surface above it, and towed arrays.

A wave has horizontal wavenumber k (rad/m) and varies in time as exp(st), so that it decays or
travels with depth as exp(-qz), for q = sqrt(k² + s²/v²). Factors are [wavenumber, frequency], for
wavenumbers that fill whole vectors of the kernels.
"""

from typing import Any, NamedTuple

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.modeling.attenuation import modulus_factor
from critangle.modeling.compiler.arithmetic import Value
from critangle.modeling.compiler.backend import run


class _Overburden(NamedTuple):
    """All that is fixed when the overburden's kernel is compiled."""

    layers: int
    free: bool
    solid_top: bool
    vertical: tuple[bool, bool]  # whether the source, and the receiver, act along z


def overburden_factor(
    layers: Layers, eta: float, acquisition: Acquisition, k: Array, s: Array, fref: float,
    counts: Array | None = None,
) -> Array:  # fmt: skip
    """What turns a reflection seen from the top of the last layer into that seen at the surface.

    The first is the pressure from an explosion there, with that layer extended upward
    for ever. The layers transmit all the energy and only delay it: the WKBJ approximation
    (Aki and Richards 2002, Quantitative Seismology, ch. 9). Constant factors are left out.

    Parameters
    ----------
    layers : Layers
        From the surface down to the layer in which the wave is incident. Source and receivers are
        taken to lie in the first.
    eta : float
        The anellipticity of the solid layers above the last, in the acoustic approximation of
        Alkhalifah (1998, Geophysics 63).
    acquisition : Acquisition
        An explosion or a vertical force, and pressure or vertical motion.
    k, s : array
        Wavenumbers (rad/m) and complex frequencies (1/s).
    fref : float
        The frequency at which lossy layers have their stated velocities, Hz.
    counts : array of int, optional
        How many wavenumbers each frequency needs, in whole vectors. The rest are left 0.
    """
    vertical = (acquisition.source == "fz", acquisition.comp == "z")
    variant = _Overburden(len(layers), acquisition.free, bool(layers.vs[0]), vertical)
    inertia = s[:, None] ** 2 / (layers.vp**2 * modulus_factor(layers.qp, s, fref))
    shear = s**2 / (layers.vs[0] or layers.vp[0]) ** 2
    out, counts = (
        np.zeros((len(k), len(s)), complex),
        np.full(len(s), len(k)) if counts is None else counts,
    )
    run(
        _overburden_kernel, variant, float, out=out.view(float), rows=len(s), k=k, columns=counts,
        inertia=np.column_stack([inertia, shear]).view(float), thickness=layers.thickness.copy(),
        eta=np.r_[eta * ~layers.fluid[:-1], 0.0],
        depths=np.array([acquisition.zs, acquisition.zr], float),
    )  # fmt: skip
    return out


def _overburden_kernel(
    code: Any, variant: _Overburden, *,
    out: Any, rows: Any, k: Any, columns: Any, inertia: Any, thickness: Any, eta: Any, depths: Any,
) -> None:  # fmt: skip
    """`inertia` [row] holds s²/v² of P in each layer, and then of S in the first."""
    for _, row, column in code.vectors(1, rows, columns):
        k2 = k[column] * k[column]
        *layers, shear = (
            _complex(inertia, row * (variant.layers + 1) + n) for n in range(variant.layers + 1)
        )
        q = [np.sqrt(a + k2 * a / (a + 2 * eta.scalar(n) * k2)) for n, a in enumerate(layers)]
        factor = q[-1] / q[0]
        if variant.layers > 1:
            factor = factor * np.exp(
                -2 * sum(thickness.scalar(n) * q[n] for n in range(len(q) - 1))
            )
        for end, vertical in enumerate(variant.vertical):
            reading = _reading(variant, vertical, k2, q[0], shear, depths.scalar(end))
            factor = factor * (reading * q[0] / layers[0] if vertical else reading)
        out.scatter(column * rows + row, rows, factor)


def _reading(
    variant: _Overburden, vertical: bool, k2: Value, q: Value, shear: Value, depth: Value
) -> Value:
    """Pressure or `vertical` motion at `depth`, of an upgoing P wave and its reflections.

    By reciprocity it is also the downgoing wave from an explosion or a vertical force there.
    """
    upgoing = np.exp(q * depth)
    if not variant.free:
        return upgoing
    if not variant.solid_top:
        return upgoing + (1 if vertical else -1) / upgoing
    q_shear = np.sqrt(shear + k2)
    gamma, coupling = 2 * k2 + shear, 4 * k2 * q * q_shear
    rayleigh = gamma * gamma - coupling
    reflected = -(gamma * gamma + coupling) / (rayleigh * upgoing)
    if not vertical:
        return upgoing + reflected
    return upgoing - reflected - 4 * k2 * gamma / rayleigh * np.exp(-q_shear * depth)


def towing_factor(
    k: Array, s: Array, velocity: float, depths_squared: tuple[float, float], length_squared: float
) -> Array:
    """What tow depths and arrays do to the response of a source and hydrophone at the surface.

    A ghost gives sinh(qz) / qz for the depth z, and an array of length L along the line about
    exp(-k²L²/24). Depths and length come squared, in m², and `velocity` is the water's in m/s.
    """
    # The limit at z = 0 is taken at a depth that no wave of the band can tell from it.
    depths = np.sqrt(np.add(depths_squared, (1e-4 * velocity / np.abs(s).max()) ** 2))
    out = np.empty((len(k), len(s)), complex)
    run(
        _ghost_kernel, None, float, out=out.view(float), rows=len(s), k=k, columns=len(k),
        inertia=((s / velocity) ** 2).view(float), depths=depths,
    )  # fmt: skip
    return out * np.exp(-(k[:, None] ** 2) * length_squared / 24)


def _ghost_kernel(
    code: Any,
    variant: None,
    *,
    out: Any,
    rows: Any,
    k: Any,
    columns: Any,
    inertia: Any,
    depths: Any,
) -> None:
    for _, row, column in code.vectors(1, rows, columns):
        q = np.sqrt(_complex(inertia, row) + k[column] * k[column])
        source, receiver = (q * depths.scalar(end) for end in range(2))
        first, second = np.exp(source), np.exp(receiver)
        factor = (first - 1 / first) * (second - 1 / second) / (4 * source * receiver)
        out.scatter(column * rows + row, rows, factor)


def _complex(table: Any, at: Any) -> Value:
    return table.scalar(2 * at) + 1j * table.scalar(2 * at + 1)
