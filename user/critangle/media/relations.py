"""Closed-form relations between the elastic properties of rocks, in m/s, kg/m3 and Pa."""

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.units import FOOT

_GARDNER = 230 / FOOT**0.25  # 0.23 in g/cm3 and ft/s
_MUDROCK_SLOPE, _MUDROCK_INTERCEPT = 1.16, 1360.0


def poisson_ratio(vp: ArrayLike, vs: ArrayLike) -> Array:
    """ν = (Vp² - 2 Vs²) / (2 Vp² - 2 Vs²); 0.5 for a fluid."""
    squared = np.square(np.divide(vs, vp))
    return (1 - 2 * squared) / (2 - 2 * squared)


def velocity_ratio(poisson: ArrayLike) -> Array:
    """Vp/Vs = sqrt((1 - ν) / (0.5 - ν)); infinite for a fluid."""
    with np.errstate(divide="ignore"):
        return np.sqrt(np.subtract(1, poisson) / np.subtract(0.5, poisson))


def moduli(vp: Array, vs: Array, rho: Array) -> tuple[Array, Array]:
    """Bulk and shear moduli of an isotropic medium."""
    return rho * (vp**2 - 4 / 3 * vs**2), rho * vs**2


def velocities(bulk: Array, shear: Array, rho: Array) -> tuple[Array, Array]:
    """Vp and Vs of an isotropic medium."""
    return np.sqrt((bulk + 4 / 3 * shear) / rho), np.sqrt(shear / rho)


def gardner_density(vp: Array) -> Array:
    """ρ = 0.23 Vp^0.25 in g/cm3 and ft/s (Gardner, Gardner and Gregory 1974)."""
    return _GARDNER * vp**0.25


def gardner_velocity(rho: Array) -> Array:
    return (rho / _GARDNER) ** 4


def mudrock_vp(vs: Array) -> Array:
    """Vp = 1.16 Vs + 1360 m/s in wet clastic rock (Castagna, Batzle and Eastwood 1985)."""
    return _MUDROCK_SLOPE * vs + _MUDROCK_INTERCEPT


def mudrock_vs(vp: Array) -> Array:
    return (vp - _MUDROCK_INTERCEPT) / _MUDROCK_SLOPE


def han(porosity: Array, clay: Array) -> tuple[Array, Array]:
    """Vp and Vs of wet sandstone at 40 MPa from volume fractions (Han, Nur and Morgan 1986)."""
    return 5590 - 6930 * porosity - 2180 * clay, 3520 - 4910 * porosity - 1890 * clay


def gassmann(bulk: Array, porosity: Array, mineral: Array, old: Array, new: Array) -> Array:
    """Bulk modulus once a pore fluid of modulus `old` is replaced by `new` (Gassmann 1951).

    K/(Km - K) - Kf/(φ (Km - Kf)) is the same for every fluid: it is Kd/(Km - Kd) of the dry frame.
    NaN where no frame can give the rock that modulus.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        frame = bulk / (mineral - bulk) - old / (porosity * (mineral - old))
        filled = np.where(frame >= 0, frame + new / (porosity * (mineral - new)), np.nan)
        return np.where(porosity > 0, mineral * filled / (1 + filled), bulk)
