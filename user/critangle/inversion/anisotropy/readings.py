"""From a table of critical angles to the target's horizontal slowness at each azimuth."""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.table import Table
from critangle.core.units import SLOWEST
from critangle.media.christoffel import p_velocity
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.media.weak import weak_wave
from critangle.picking.methods import METHODS

MOST_PICKS = 10_000  # in one fit
_DEPTH_SLACK = 1.12  # a picked depth this near an interface of the layers is that interface
_SAME_VELOCITY = 0.02  # relative: a picked v1 this near the given one is the same
_LEAST_OWN = 0.1  # of a deviation, lest rounding leave a pick no error of its own
_ANGLE_STEP = 1e-3  # degrees
_AIMING_STEPS = 40  # each about halves the error of a ray's azimuth
_SLOWNESS_COLUMNS = ("slowness", "v2", "velocity", "vp")  # by preference; the last three in m/s
_MEASURED = ("angle", "angle_pp", "dip", *_SLOWNESS_COLUMNS)
# The columns of a typed table that are read.
COLUMNS = (
    *_MEASURED, *(f"{name}_sd" for name in _MEASURED), "azimuth", "azimuth_spread", "interface",
    "shot", "gather", "x", "y", "v1", "depth", "offset", "crossover", "reach",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Readings:
    """Slowness (s/m) and its deviation, NaN if not given, toward each `azimuth` (degrees).

    `spread` is the RMS width in degrees of the sector that a reading averages over. `ray_shares`
    has the least and greatest share of each one's offset that is run in the refractor: at 0 it
    measures the phase velocity, and at 1 the ray velocity. `warning` holds the picks' codes.

    `sd` is each reading's own error. Each column of `shared` is what one error that they have in
    common, such as that of the overburden, does to them all.
    """

    azimuth: Array
    slowness: Array
    sd: Array
    spread: Array
    ray_shares: Array
    shared: Array
    warning: Array

    def __len__(self) -> int:
        return len(self.azimuth)

    def select(self, rows: Array) -> "Readings":
        return Readings(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class KnownLayers:
    """What is known: `above` ends with the incident layer, and `vp2` is the target's, m/s."""

    above: Layers | None
    vp2: float


def is_modelled(table: Table) -> bool:
    """Whether the table is that of `sfcritangle`, whose angles have no error."""
    return "angle_pp" in table and "group_pp" in table


def picking_method(table: Table) -> str:
    """The method of `sfcritpick` that made the table, or "". A CSV shows it by its columns."""
    marks = {"crossover": "headwave", "reach": "waveform", "offset_peak": "pspeak"}
    shown = next((method for column, method in marks.items() if column in table), "")
    shown = next((name for name, m in METHODS.items() if m.code in table.get("method")), shown)
    return str(table.notes.get("method", shown))


def one_interface(table: Table, interface: int | None) -> tuple[Table, int | None]:
    """The rows of one interface, by default the deepest, and its number if known.

    A row with no number stays, since it may be all that tells of a node without an angle.
    """
    if "interface" in table and np.isfinite(numbers := table["interface"]).any():
        if interface is None:
            interface = int(np.nanmax(numbers))
            if np.nanmin(numbers) < interface:
                caution(f"interface {interface} is inverted; choose another with interface=")
        elif interface not in numbers:
            raise InputError(
                f"the table has no interface={interface}; "
                f"use {np.nanmin(numbers):g} to {np.nanmax(numbers):g}"
            )
        table = table.select(
            (numbers == interface) | (np.isnan(numbers) & (table.get("found") == 0))
        )
        if "found" in table:  # picks count only the critical interfaces, not a table's layers
            return table, None
    return table, interface


def known_layers(
    table: Table, layers: Layers | None, interface: int | None, vp1: float | None, vp2: float | None
) -> KnownLayers:
    """The reflector is `interface`, else at the picks' depth, else atop the layers' half-space."""
    if layers is None:
        return KnownLayers(Layers.of(vp=vp1, vs=0, rho=1000) if vp1 else None, vp2 or math.nan)
    if vp1 is not None:
        raise InputError("vp1= and layers= both describe the overburden; give one of them")
    depths = table.get("depth")[table.get("depth") > 0]
    if interface is None and depths.size and len(layers) > 1:
        depth = float(np.median(depths))
        distance = np.abs(np.log(layers.tops[1:] / depth))
        near = distance.min() < math.log(_DEPTH_SLACK)
        interface = int(distance.argmin() + 1 if near else np.searchsorted(layers.tops, depth))
    interface = max(len(layers) - 1, 1) if interface is None else interface
    if not 1 <= interface <= len(layers):
        raise InputError(f"interface={interface} is not in layers=; use 1 to {len(layers)}")
    if vp2 is None and interface < len(layers):
        vp2 = float(layers.vp[interface])
    return KnownLayers(layers.select(slice(interface)), vp2 or math.nan)


def read(
    table: Table, ground: KnownLayers, route: str, velocity: str, weak: bool
) -> tuple[Readings, str]:
    """The usable readings, and the route that was taken: "angle" or "slowness"."""
    if len(table) > MOST_PICKS:
        raise InputError(f"{len(table)} picks pass the limit of {MOST_PICKS}; invert them in parts")
    angles = next((name for name in ("angle", "angle_pp") if name in table), "")
    route = _choose_route(table, ground, route, angles)
    azimuth, spread = table.get("azimuth"), np.nan_to_num(table.get("azimuth_spread"))
    if np.isfinite(azimuth).any():
        table, spread = table.select(np.isfinite(azimuth)), spread[np.isfinite(azimuth)]
    azimuth = np.nan_to_num(table.get("azimuth"))
    if route == "slowness":
        slowness, sd = _slownesses(table)
        azimuth = _slowness_azimuth(table, ground, azimuth, slowness)
    else:
        angle = table[angles]
        if ((angle <= 0) | (angle >= 90)).any():
            raise InputError(f"an {angles} lies outside 0 to 90; give degrees, or NaN for none")
        line = azimuth
        for _ in range(3):
            azimuth = _slowness_azimuth(table, ground, line, _snell(ground, angle, azimuth, False))
        slowness = _snell(ground, angle, azimuth, weak)
        rate = (_snell(ground, angle + _ANGLE_STEP, azimuth, weak) - slowness) / _ANGLE_STEP
        sd = np.abs(rate) * table.get(f"{angles}_sd")
    if (sd < 0).any():
        raise InputError("a standard deviation is negative; correct it, or give NaN for unknown")
    usable = np.isfinite(slowness) & ~np.isinf(sd)
    sd, shared = _own_and_shared(table, slowness, sd)
    velocity_found = 1 / np.median(slowness[usable]) if usable.any() else math.nan
    if abs(math.log(velocity_found / ground.vp2)) > math.log(2):
        raise InputError(
            f"the picks give a horizontal velocity near {velocity_found:.4g} m/s, which no "
            f"anisotropy makes of a vertical {ground.vp2:g}; check vp1=, vp2= and that angles are "
            "in degrees"
        )
    shares, codes = _ray_shares(table, velocity), np.nan_to_num(table.get("warning")).astype(int)
    return Readings(azimuth, slowness, sd, spread, shares, shared, codes).select(usable), route


def _shared_columns(table: Table) -> list[str]:
    names = (name for name in table.fields if name.startswith("slowness_shared"))
    return [name for name in names if np.isfinite(table[name]).any()]


def _own_and_shared(table: Table, slowness: Array, sd: Array) -> tuple[Array, Array]:
    """The deviations split in two, if the picks were fitted together and say what they share.

    A slowness from an angle has the error of the velocity above besides, which all share too.
    """
    if not (names := _shared_columns(table)):
        return sd, np.zeros((len(table), 0))
    scale = slowness / table["slowness"]
    shared = np.nan_to_num([table[name] * scale for name in names]).T
    total = np.minimum(table["slowness_sd"] * scale, sd)
    own = np.sqrt(np.maximum(total**2 - (shared**2).sum(axis=1), (_LEAST_OWN * total) ** 2))
    return own, np.column_stack([shared, np.nan_to_num(np.sqrt(sd**2 - total**2))])


def _ray_shares(table: Table, velocity: str) -> Array:
    """A pick times the head wave somewhere between the critical offset and its `reach`."""
    method = picking_method(table)
    if velocity != "auto" or method not in ("waveform", "headwave"):
        return np.full((len(table), 2), float(velocity == "ray"))
    ends = [table.get(name) for name in ("crossover", "reach")]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.nan_to_num(np.abs(table.get("offset") / np.array(ends))).clip(0, 1).T
    if method == "headwave":
        return 1 - ratios**2  # a slope, the derivative of the time that the share describes
    return (1 - ratios) * [0, 1]


def _choose_route(table: Table, ground: KnownLayers, route: str, angles: str) -> str:
    has_slowness = any(name in table for name in _SLOWNESS_COLUMNS)
    mode = "pp" if picking_method(table) == "pspeak" else table.notes.get("mode", "pp")
    if mode not in ("pp", "sp"):
        raise InputError(f"picks of mode={mode} measure a shear velocity; pick mode=pp")
    if not angles and not has_slowness:
        raise InputError(
            "the table has no column angle, slowness or velocity; give that of sfcritpick"
        )
    can_use_angles = bool(angles) and ground.above is not None and mode == "pp"
    if route == "slowness" and not has_slowness:
        raise InputError("route=slowness needs a column slowness or velocity; use route=angle")
    if not can_use_angles and (route == "angle" or not has_slowness):
        raise InputError("angles need PP picks and the velocity above; give vp1= or layers=")
    if route != "auto" or ground.above is None or not can_use_angles:
        return "slowness" if route == "auto" else route
    if has_slowness and picking_method(table) == "headwave":
        return "slowness"  # it is what first breaks measure; their angle adds the error of v1
    if has_slowness and _shared_columns(table):
        return "slowness"  # azimuths that were fitted together measure it best
    above = ground.above
    known = p_velocity(above, len(above) - 1, table[angles], np.nan_to_num(table.get("azimuth")))
    apart = np.abs(table.get("v1") / known - 1)
    if not has_slowness or np.isnan(apart).all() or np.nanmedian(apart) < _SAME_VELOCITY:
        return "angle"
    caution(
        f"the picks' v1 is {np.nanmedian(apart):.0%} from the velocity given for that layer, so "
        "their slowness is used; give sfcritpick the same overburden, or use route=angle"
    )
    return "slowness"


def _slownesses(table: Table) -> tuple[Array, Array]:
    name = next(name for name in _SLOWNESS_COLUMNS if name in table)
    if (table[name] <= 0).any():
        raise InputError(f"a {name} is not positive; correct it, or give NaN for none")
    slowness = table[name] if name == "slowness" else 1 / table[name]
    if (slowness > 1 / SLOWEST).any():
        raise InputError(f"a {name} means a P wave slower than any; give it in m and s")
    sd = table.get(f"{name}_sd") / table[name] * slowness
    from_angle = (
        slowness * np.radians(table.get("angle_sd")) / np.tan(np.radians(table.get("angle")))
    )
    return slowness, np.where(np.isnan(sd), from_angle, sd)


def _snell(ground: KnownLayers, angle: Array, azimuth: Array, weak: bool) -> Array:
    """Equation 1, or equation 12 solved for the (1 − ε2) / vp2 that it takes the slowness to be."""
    assert ground.above is not None
    above, sine = ground.above, np.sin(np.radians(angle))
    if not weak or math.isnan(ground.vp2):
        return sine / p_velocity(above, len(above) - 1, angle, azimuth)
    ratio = np.asarray(above.vp[-1] / ground.vp2)
    return sine / above.vp[-1] - weak_wave(above, "p", azimuth)[-1].excess(ratio) / ground.vp2


def _slowness_azimuth(table: Table, ground: KnownLayers, line: Array, slowness: Array) -> Array:
    """The azimuth of the slowness whose ray comes up on each of `sfcritpick`'s receiver lines."""
    above = ground.above
    if above is None or above.axisymmetric.all() or "reason" not in table or not len(table):
        return line
    columns = above.columns([*range(len(above)), len(above) - 1])
    columns["thickness"][-2] = max(
        np.nan_to_num(np.median(table.get("depth"))) - above.tops[-1], 1.0
    )
    path = RayPath(Layers(**columns), len(above))
    aim = line
    for _ in range(_AIMING_STEPS):  # half steps, since whole ones may overshoot
        aim = aim - 0.5 * np.nan_to_num(path.at_slowness(slowness, aim).azimuth - line)
    return aim
