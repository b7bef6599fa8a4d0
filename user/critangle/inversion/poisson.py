"""Poisson's ratio and velocities from critical angles: the function behind `sfpoissoninv`.

At each interface sin θPP = Vp1/Vp2, sin θSS = Vs1/Vs2 and sin θSP = Vs1/Vp2 (Zuniga, Draganov and
Ghose 2023, eqs 3-13). In logarithms these are linear, so the paper's recursion is one linear
system. It has an equation to spare for each inner layer, and least squares reconciles them.
"""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.table import Table, TableLike, as_table
from critangle.fitting.uncertainty import noise_scale
from critangle.media.relations import poisson_ratio

ANGLES = ("angle_pp", "angle_ss", "angle_sp")
COLUMNS = ("interface", *ANGLES, *(f"{name}_sd" for name in ANGLES))  # that are read
MAX_INTERFACES = 300
_CONFLICT = 3.0  # standard deviations by which a layer's two estimates of Vp/Vs may differ
_CONFLICT_WITHOUT_SD = 0.05  # the same as a fraction, where the angles have no deviations
_LEAST_SD = 1e-6  # degrees: the rounding of a float
_LEAST_RATIO = math.sqrt(4 / 3)  # Vp/Vs of a solid with no bulk modulus


@dataclass(frozen=True, eq=False)
class _Sines:
    """ln sin θ and its deviation, [PP SS SP, interface]. Without `has_sd`, only relative `sd`."""

    values: Array
    sd: Array
    has_sd: bool


def poissoninv(
    angles: TableLike, vp1: float | None = None, *, vp1_sd: float = 0.0, sd: float | None = None
) -> Table:
    """Find Poisson's ratio and the velocities of every layer from PP, SS and SP critical angles.

    At each interface sin θPP = Vp1/Vp2, sin θSS = Vs1/Vs2 and sin θSP = Vs1/Vp2 (Zuniga, Draganov
    and Ghose 2023). The equations of all interfaces are solved together, by least squares.

    Parameters
    ----------
    angles : Table or LayerFit
        A row an interface, from the top: `angle_pp`, `angle_ss` and `angle_sp` (degrees), perhaps
        with `_sd`. Their errors are taken as independent.
    vp1 : float, optional
        The top layer's P velocity (m/s). Without it only ratios are found.
    vp1_sd : float
        Its standard deviation (m/s).
    sd : float, optional
        The standard deviation (degrees) of the angles that have none in the table.

    Returns
    -------
    Table
        A row a `layer`: `poisson`, `vp` and `vs` (m/s) and `vpvs`, each with `_sd`, and NaN where
        the angles do not determine it. `poisson_top` and `poisson_base` come from one interface
        alone. `flag` is 1 where those two disagree, or no solid has these angles.

    Examples
    --------
    >>> import critangle as ca
    >>> angles = ca.Table.of({"angle_pp": 30, "angle_ss": 30, "angle_sp": 14.4775})
    >>> ca.poissoninv(angles, vp1=400)["vs"].round().tolist()
    [200.0, 400.0]
    """
    require_positive(vp1=vp1, sd=sd)
    if not 0 <= vp1_sd < math.inf:
        raise InputError(f"vp1_sd={vp1_sd:g} must not be negative")
    sines = _sines(_by_interface(as_table(angles, "angles")), sd)
    count = sines.values.shape[1] + 1
    ln_vp, ln_vs = np.eye(2 * count).reshape(2, count, -1)
    logs, errors = _estimate(sines, np.stack([ln_vp - ln_vs, ln_vp - ln_vp[0], ln_vs - ln_vp[0]]))
    top, base, conflict = _two_ratios(sines)
    impossible = np.fmin(np.exp(logs[0]), np.fmin(top, base)) <= _LEAST_RATIO
    ratio, (vp, vs) = np.exp(logs[0]), (vp1 or math.nan) * np.exp(logs[1:])
    vp_error, vs_error = np.hypot(errors[1:], vp1_sd / (vp1 or math.nan))
    poisson = _poisson(ratio)
    _warn(conflict, impossible, poisson)
    return Table.of(
        {
            "layer": np.arange(1, count + 1),
            "poisson": poisson,
            "vp": vp,
            "vs": vs,
            "poisson_sd": errors[0] * (1 - 2 * poisson) * (2 - 2 * poisson),
            "vp_sd": vp * vp_error,
            "vs_sd": vs * vs_error,
            "vpvs": ratio,
            "vpvs_sd": ratio * errors[0],
            "poisson_top": _poisson(top),
            "poisson_base": _poisson(base),
            "flag": conflict | impossible,
        }
    )


def _by_interface(table: Table) -> Table:
    """The rows from the top down, without the half-space of a layer table."""
    if sum(name in table for name in ANGLES) < 2:
        raise InputError(
            f"the table has {', '.join(table.fields)}; give the columns {', '.join(ANGLES)}"
        )
    if "thickness" in table and np.isnan([table.get(name)[-1:] for name in ANGLES]).all():
        table = table.select(slice(-1))
    if not 1 <= len(table) <= MAX_INTERFACES:
        raise InputError(f"{len(table)} interfaces are given; the limit is 1 to {MAX_INTERFACES}")
    if "interface" not in table:
        return table
    table = table.select(np.argsort(table["interface"]))
    if not (np.diff(table["interface"]) == 1).all():
        raise InputError("an interface is repeated or left out; give one row each, at one azimuth")
    return table


def _sines(table: Table, usual_sd: float | None) -> _Sines:
    angles = np.array([table.get(name) for name in ANGLES])
    sd = np.array([table.get(f"{name}_sd") for name in ANGLES])
    for bad, values, suffix, rule in (
        ((angles <= 0) | (angles > 90), angles, "", "above 0 and at most 90 degrees, or NaN"),
        ((sd < 0) | np.isinf(sd), sd, "_sd", "a deviation in degrees"),
    ):
        for mode, row in np.argwhere(bad)[:1]:
            name, value = ANGLES[mode] + suffix, values[mode, row]
            raise InputError(f"interface {row + 1}: {name}={value:g} must be {rule}")
    known = np.isfinite(angles)
    if not known.any():
        raise InputError("every angle is NaN; give critical angles in degrees")
    if angles[known].max() < math.pi / 2:
        caution("all angles are under 1.6 degrees; if they are radians, convert them")
    given = sd[known & np.isfinite(sd)]
    if usual_sd is None and 0 < given.size < known.sum():
        caution("some angles have no deviation, so they get the largest of the others; see sd=")
    sd = np.where(np.isnan(sd), usual_sd or (given.max() if given.size else 1.0), sd)
    angles, sd = np.radians(angles), np.radians(np.maximum(sd, _LEAST_SD))
    # The second-order term keeps an angle of 90° from counting as exact.
    relative = np.hypot(sd / np.tan(angles), sd**2 / math.sqrt(2))
    return _Sines(np.log(np.sin(angles)), relative, bool(usual_sd or given.size))


def _estimate(sines: _Sines, wanted: Array) -> tuple[Array, Array]:
    """Sums `wanted` [..., unknown] of every ln Vp and ln Vs, and their deviations."""
    vp, vs = np.eye(wanted.shape[-1]).reshape(2, -1, wanted.shape[-1])
    known = np.isfinite(sines.values)
    design = np.stack([vp[:-1] - vp[1:], vs[:-1] - vs[1:], vs[:-1] - vp[1:]])[known]
    _, singular_values, directions = np.linalg.svd(design, full_matrices=False)
    row_space = directions[singular_values > 1e-9]
    determined = np.abs(wanted - wanted @ row_space.T @ row_space).max(axis=-1) < 1e-6
    weighted, data = (
        design @ row_space.T / sines.sd[known][:, None],
        (sines.values / sines.sd)[known],
    )
    inverse = np.linalg.pinv(weighted, 0)
    estimator, degrees_of_freedom = wanted @ row_space.T @ inverse, len(data) - len(row_space)
    scale = noise_scale(np.sum((data - weighted @ inverse @ data) ** 2), degrees_of_freedom)
    errors = np.linalg.norm(estimator, axis=-1) * (scale if sines.has_sd else math.nan)
    return np.where(determined, estimator @ data, np.nan), np.where(determined, errors, np.nan)


def _two_ratios(sines: _Sines) -> tuple[Array, Array, Array]:
    """Each layer's Vp/Vs from the interfaces at its top and base, and whether they conflict."""
    (pp, ss, sp), (pp_sd, ss_sd, sp_sd) = sines.values, sines.sd
    top, base = np.r_[np.nan, ss - sp], np.r_[pp - sp, np.nan]
    spread = np.hypot(np.r_[np.nan, np.hypot(ss_sd, sp_sd)], np.r_[np.hypot(pp_sd, sp_sd), np.nan])
    allowed = _CONFLICT * spread if sines.has_sd else _CONFLICT_WITHOUT_SD
    return np.exp(top), np.exp(base), np.abs(top - base) > allowed


def _poisson(ratio: Array) -> Array:
    return poisson_ratio(np.where(ratio > _LEAST_RATIO, ratio, np.nan), 1.0)


def _warn(conflict: Array, impossible: Array, poisson: Array) -> None:
    for mask, words in (
        (conflict, "the angles at its top and base contradict each other; check those picks"),
        (impossible, "no solid has these angles, as SP must be well under PP and SS; check them"),
        (poisson < 0, "Poisson's ratio is negative, which is most unusual; check the SP angle"),
    ):
        if mask.any():
            caution(f"layer {', '.join(map(str, np.flatnonzero(mask) + 1))}: {words}")
