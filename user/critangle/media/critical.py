"""The critical angles of a stack of layers: the function behind `sfcritangle`."""

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice
from critangle.core.table import Table
from critangle.media.christoffel import horizontal_velocity, plane_wave
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers
from critangle.media.weak import weak_wave

APPROXIMATIONS = ("exact", "weak")
MOST_ROWS = 1_000_000
MOST_LEGS = 500_000_000  # rays times the layers that each crosses
_JUST_PAST = 1 + 1e-13  # so that rounding gives equal velocities no angle of 89.999999°
_ANISOTROPIC_LEG = 200  # what one such leg costs, in isotropic ones

# The incident wave, the wave that runs along the interface, and whether that one is below it.
_ANGLES = {
    "angle_pp": ("p", "p", True),
    "angle_ss": ("sv", "sv", True),
    "angle_sp": ("sv", "p", True),
    "angle_sp1": ("sv", "p", False),
    "angle_ps": ("p", "sv", True),
    "angle_sh": ("sh", "sh", True),
}
_FIELDS = (
    "interface", "azimuth", "angle_pp", "angle_ss", "angle_sp", "angle_sp1", "angle_ps",
    "group_pp", "offset_pp", "angle_sh", "slowness", "depth",
)  # fmt: skip


def critangle(layers: LayersLike, azimuths: ArrayLike = 0.0, approx: str = "exact") -> Table:
    """Compute the critical angles and offsets of a stack of layers.

    An angle θ solves sin θ / V(θ) = 1 / Vhor, where V is the phase velocity of the incident wave
    and Vhor that of the wave that grazes the interface (Landrø and Tsvankin 2007, eq. 1).

    Parameters
    ----------
    layers : Layers, Table or LayerFit
        The ground, from isotropic to orthorhombic.
    azimuths : float or array
        Directions of the horizontal slowness (degrees).
    approx : {"exact", "weak"}
        The Christoffel equation, or the paper's first-order equations 7 to 16.

    Returns
    -------
    Table
        A row for each `interface` and `azimuth`. `angle_pp`, `angle_ss`, `angle_sp`, `angle_sp1`,
        `angle_ps` and `angle_sh` are phase angles (degrees), NaN where there is none. The critical
        P ray has the angle `group_pp` and the horizontal `slowness` (s/m). It returns to the
        surface at `offset_pp` (m), which is NaN if a faster layer above turns it back.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=30, vp=[1500, 3000], vs=[700, 1700], rho=2000)
    >>> angles = ca.critangle(rock)
    >>> angles["angle_pp"].round(1).tolist(), angles["offset_pp"].round(1).tolist()
    ([30.0], [34.6])
    """
    layers = as_layers(layers)
    require_choice("approx", approx, APPROXIMATIONS)
    azimuths = np.asarray(azimuths, float).ravel()
    check_size(layers, azimuths.size)
    if not np.isfinite(azimuths).all():
        raise InputError("an azimuth is not a number; give degrees")
    columns = (_exact if approx == "exact" else _weak)(layers, azimuths)
    columns["slowness"] = np.where(np.isnan(columns["angle_pp"]), np.nan, columns["slowness"])
    columns |= {"interface": np.arange(1, len(layers)), "depth": layers.tops[1:]}
    columns["azimuth"] = azimuths[:, None]
    shape = columns["angle_pp"].shape
    return Table.of({name: np.broadcast_to(columns[name], shape).T for name in _FIELDS})


def check_size(layers: Layers, azimuths: int) -> None:
    if len(layers) < 2:
        raise InputError("a half-space has no interface; give two or more layers")
    if azimuths < 1:
        raise InputError(f"naz={azimuths} must be at least 1")
    legs = np.where(layers.isotropic, 1, _ANISOTROPIC_LEG) @ np.arange(len(layers))[::-1]
    if (len(layers) - 1) * azimuths > MOST_ROWS or int(legs) * azimuths > MOST_LEGS:
        raise InputError(
            f"{len(layers)} layers at {azimuths} azimuths pass the limit of {MOST_ROWS} rows or "
            f"{MOST_LEGS:.0e} ray legs; use fewer azimuths or thicker blocks"
        )


def _exact(layers: Layers, azimuths: Array) -> dict[str, Array]:
    """Columns as [azimuth, interface]."""
    slowness = {}
    for wave in ("p", "sv", "sh"):
        speed = horizontal_velocity(layers, wave, azimuths)
        slowness[wave] = _JUST_PAST / np.where(speed > 0, speed, np.nan)
    shape = (len(azimuths), len(layers) - 1)
    columns = {name: np.empty(shape) for name in (*_ANGLES, "group_pp")}
    reach = np.zeros((2, *shape))
    for row in range(len(layers) - 1):
        for name, (incident, grazing, below) in _ANGLES.items():
            p = slowness[grazing][:, row + below]
            columns[name][:, row] = plane_wave(layers, row, incident, p, azimuths).angle
        # One call carries the critical rays of this interface and all deeper ones across the layer.
        rays = plane_wave(layers, row, "p", slowness["p"][:, row + 1 :], azimuths[:, None])
        reach[..., row:] += 2 * layers.thickness[row] * np.stack([rays.along, rays.across])
        columns["group_pp"][:, row] = rays.group_angle[:, 0]
    return columns | {"offset_pp": np.hypot(*reach), "slowness": slowness["p"][:, 1:]}


def _weak(layers: Layers, azimuths: Array) -> dict[str, Array]:
    """Columns as [azimuth, interface]."""
    waves = {wave: weak_wave(layers, wave, azimuths) for wave in ("p", "sv", "sh")}
    if np.isnan(waves["sh"].a[:, :-1]).any():
        caution(
            "the weak formulas for incident S waves hold in symmetry planes only, so those angles "
            "are NaN elsewhere; approx=exact gives them"
        )
    columns = {
        name: waves[incident][:-1].critical_angle(
            waves[grazing][slice(1, None) if below else slice(-1)]
        )
        for name, (incident, grazing, below) in _ANGLES.items()
    }
    p = waves["p"]
    offset = np.zeros_like(columns["angle_pp"])
    for row in range(len(layers) - 1):
        layer = p[row : row + 1]
        group = layer.group_angle(layer.critical_angle(p[row + 1 :]))
        offset[:, row:] += 2 * layers.thickness[row] * np.tan(np.radians(group))
    return columns | {
        "group_pp": p[:-1].group_angle(columns["angle_pp"]),
        "offset_pp": offset,
        "slowness": (1 - p[1:].edge) / p[1:].v0,
    }
