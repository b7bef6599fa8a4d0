"""The reflections whose phase `postcrit` corrects, from a layer table or from a pick."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.media.coefficients import Coefficient
from critangle.media.fresnel import PlaneWaveFan
from critangle.media.layers import Layers
from critangle.media.rays import RayPath

# What is tried where a pick does not say: Vs/Vp from water or mud to hard rock, above and below
# the interface, and the density below over that above.
_SHEAR_RATIOS_ABOVE = (0.5, 0.25, 0.0)
_SHEAR_RATIOS_BELOW = (0.5, 0.55, 0.6, 0.4, 0.25, 0.1)
_DENSITY_RATIOS = (1.2, 1.0, 1.5, 2.0)
# For each mode, the velocities that a pick calls v1 and v2.
_PICKED = {
    "pp": ("vp1", "vp2"), "ps": ("vp1", "vp2"), "ss": ("vs1", "vs2"), "sh": ("vs1", "vs2"),
    "sp": ("vs1", "vp2"),
}  # fmt: skip
_LAYERED = 0.02  # relative difference of vnmo from v1 that shows an overburden


@dataclass(frozen=True, eq=False)
class Reflection:
    """One reflection on the traces of a gather.

    `times` (s, without the pulse's delay) and `angles` (degrees) are those of its rays, and
    `offsets` (m) those at which a flat interface has the same angles. `coefficients` has a row for
    each ground that is possible, and a column for each plane wave of `fan`.
    """

    fan: PlaneWaveFan
    offsets: Array
    times: Array
    angles: Array
    coefficients: Array


def of_layers(
    layers: Layers, interface: int, mode: str, offsets: Array, azimuth: float, zs: float, zr: float
) -> Reflection:
    """The primary from the base of layer `interface`."""
    coefficient = Coefficient(layers, interface, mode, azimuth=azimuth)
    fan = PlaneWaveFan.of_path(RayPath(layers, interface, mode, zs, zr), azimuth)
    if not len(fan.angle):
        raise InputError(f"mode={mode} cannot reach interface {interface} through a fluid")
    return Reflection(fan, offsets, *fan.rays(offsets), np.nan_to_num(coefficient(fan.angle))[None])


def of_pick(
    row: Mapping[str, float], mode: str, offsets: Array, zs: float, zr: float
) -> Reflection:
    """The reflection that a row of `sfcritpick` describes; its unknown values are left out."""
    known = dict(row)
    if "v2_true" in known:  # first breaks give an apparent v2, and this one free of dip
        known["v2"] = known["v2_true"]
    if not {"v1", "v2"} <= known.keys() or not {"depth", "t0"} & known.keys():
        raise InputError("a pick lacks v1, v2 or depth; give sfcritpick v1=, or use layers=")
    known |= dict(zip(_PICKED[mode], (known["v1"], known["v2"]), strict=True))
    grounds = list(_possible_grounds(known, mode))
    if not grounds:
        raise InputError("a pick's velocities are those of no ground; use layers=")
    fan = _fan(known, grounds[0], mode, zs, zr)
    coefficients = np.nan_to_num([Coefficient(ground, 1, mode)(fan.angle) for ground in grounds])
    # A dipping plane is a flat one, seen from a source's image that is tilted with it.
    dip, height = math.radians(known.get("dip", 0.0)), fan.intercept[0] / fan.slowness[-1]
    down = np.maximum(height + offsets * math.sin(dip), 0.01 * height)
    level = offsets * math.cos(dip) * height / down
    times, angles = fan.rays(level)
    return Reflection(fan, level, times * down / height, angles, coefficients)


def _fan(
    known: Mapping[str, float], ground: Layers, mode: str, zs: float, zr: float
) -> PlaneWaveFan:
    converted = mode in ("ps", "sp")
    if converted and {"vp1", "vs1", "depth"} <= known.keys():
        return PlaneWaveFan.of_path(RayPath(ground, 1, mode, zs, zr))
    if converted and not {"t0", "vnmo"} <= known.keys():
        raise InputError(f"picks of mode={mode} lack the other wave's velocity; use layers=")
    v1, vnmo = known["v1"], known.get("vnmo", known["v1"])
    t0 = known.get("t0") or (2 * known["depth"] - zs - zr) / v1
    if min(t0, vnmo) <= 0:
        raise InputError("a pick's interface lies above the source or receivers; check zs= and zr=")
    if abs(vnmo / v1 - 1) > _LAYERED and (critical := abs(known.get("offset", 0.0))):
        # Under layers the hyperbola's slope is inexact. Scale it to be critical where the pick is.
        slope = critical / vnmo**2 / math.hypot(t0, critical / vnmo)
        v1 /= known["v2"] * slope
    return PlaneWaveFan.of_hyperbola(t0, vnmo, v1)


def _possible_grounds(known: Mapping[str, float], mode: str) -> Iterator[Layers]:
    """Two layers with the known values, for each combination of those that are not known."""

    def velocities(layer: int, ratios: tuple[float, ...]) -> list[tuple[float, float]]:
        vp, vs = known.get(f"vp{layer}"), known.get(f"vs{layer}")
        if vs is None:
            assert vp is not None
            return [(vp, vp * ratio) for ratio in ratios if ratio or mode == "pp"]
        if mode == "sh":  # which no P velocity affects
            return [(2 * vs, vs)]
        return [(vp, vs)] if vp else [(vs / ratio, vs) for ratio in ratios if ratio]

    densities = [known["density_ratio"]] if "density_ratio" in known else _DENSITY_RATIOS
    sides = velocities(1, _SHEAR_RATIOS_ABOVE), velocities(2, _SHEAR_RATIOS_BELOW)
    for (vp1, vs1), (vp2, vs2), ratio in product(*sides, densities):
        with suppress(InputError):
            yield Layers.of(
                thickness=known.get("depth", 1.0), vp=[vp1, vp2], vs=[vs1, vs2],
                rho=[1500, 1500 * ratio],
            )  # fmt: skip
