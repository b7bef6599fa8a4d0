"""The angle at which a reflection strikes its reflector, against offset."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.table import Table
from critangle.media.christoffel import horizontal_velocity
from critangle.media.layers import Layers
from critangle.media.rays import LEGS, RayPath
from critangle.media.typed import LayersLike, as_layers

_ON_INTERFACE = 1e-6  # relative; depths that have been through single precision still match


@dataclass(frozen=True)
class LinearVelocity:
    """V = v0 + gradient z, in m/s and 1/s. Rays are arcs of circles."""

    v0: float
    gradient: float = 0.0

    def __post_init__(self) -> None:
        require_positive(v0=self.v0)

    def at(self, depth: Array | float) -> Array | float:
        return self.v0 + self.gradient * depth

    def depth(self, time: Array) -> Array:
        """Depth (m) of a vertical two-way time (s)."""
        k = self.gradient
        return self.v0 * (np.expm1(k * time / 2) / k if k else time / 2)

    def angle(self, offset: Array, depth: Array | float) -> Array:
        """Ostrander's tan θ = (Z X + V0 X/K) / (Z² + 2 V0 Z/K - X²/4), in degrees.

        NaN past the offset at which the ray is horizontal at either end.
        """
        vertical, bend = depth * (self.v0 + self.at(depth)), self.gradient * offset**2 / 4
        angle = np.degrees(np.arctan2(np.abs(offset) * self.at(depth), vertical - bend))
        return np.where((np.abs(bend) <= vertical) & (depth > 0), angle, np.nan)

    def time(self, offset: Array, depth: float) -> Array:
        """Two-way time, s."""
        chord = np.hypot(offset, 2 * depth) / math.sqrt(self.v0 * self.at(depth))
        return 4 * np.arcsinh(self.gradient * chord / 4) / self.gradient if self.gradient else chord

    def offset(self, slowness: float, depth: float) -> float:
        """Offset (m) of the ray with this horizontal slowness (s/m); NaN if it turns first."""
        sines = slowness * np.array([self.v0, self.at(depth)])
        return 2 * depth * sines.sum() / np.sqrt(1 - sines**2).sum() if sines.max() < 1 else np.nan


def incidence(
    offsets: ArrayLike,
    depth: float | None = None,
    *,
    v0: float | None = None,
    gradient: float = 0.0,
    layers: LayersLike | None = None,
    interface: int | None = None,
    v2: float | None = None,
    mode: str = "pp",
    azimuth: float = 0.0,
) -> Table:
    """Compute the angle of incidence on a flat reflector against offset, and the critical offset.

    Rays are straight with `depth` alone, circular with `v0` and `gradient`, and traced with
    `layers`.

    Parameters
    ----------
    offsets : array
        The offsets (m).
    depth : float, optional
        The depth of the reflector (m).
    v0, gradient : float, optional
        The velocity at depth z is `v0 + gradient * z`, in m/s and 1/s.
    layers : Layers, Table or LayerFit, optional
        The ground, in place of `v0` and `gradient`.
    interface : int, optional
        With `layers`, the reflector, in place of `depth`. By default 1, the base of the top layer.
    v2 : float, optional
        The velocity below the reflector (m/s), for the critical angle. By default that of the
        layers.
    mode : {"pp", "ss", "sh", "sp", "ps"}
        The wave on its way down and up.
    azimuth : float
        The direction of the line over anisotropic layers (degrees).

    Returns
    -------
    Table
        A row an `offset`: the phase `angle` at the reflector (degrees), `time` (s), `slowness`
        (s/m), `critical_angle` and `critical_offset` (m). An offset that no ray reaches has NaN.

    Examples
    --------
    >>> import critangle as ca
    >>> ca.incidence([0, 200], depth=100)["angle"].round(1).tolist()
    [0.0, 45.0]
    """
    layers = None if layers is None else as_layers(layers)
    x = np.atleast_1d(np.asarray(offsets, float))
    require_positive(depth=depth, v2=v2)
    model = overburden(v0, gradient, layers)
    if isinstance(model, Layers):
        if depth is not None and interface is not None:
            raise InputError("both depth= and interface= name the reflector; keep one")
        if depth is not None:
            model, interface = cut_at(model, depth)
        path = RayPath(model, 1 if interface is None else interface, mode)
        depth, columns = float(model.tops[path.interface]), _traced(path, x, v2, azimuth)
    elif depth is None:
        raise InputError("a parameter is missing; give depth=, that of the reflector in m")
    elif interface is not None or mode not in ("pp", "ss", "sh"):
        raise InputError("interface= and converted waves need layers=; give them")
    elif model is None and v2 is not None:
        raise InputError("v2= needs v0=, the velocity above the reflector; give it")
    else:
        columns = _curved(model, x, depth, v2)
    if (lost := np.isnan(columns["angle"])).any():
        caution(f"no ray reflects to offsets from {np.abs(x[lost]).min():g} m; their angle is NaN")
    critical = {name: float(v) for name, v in columns.items() if name.startswith("critical")}
    notes = {"depth": depth} | {name: v for name, v in critical.items() if math.isfinite(v)}
    return Table.of({"offset": x, **columns}, notes)


def overburden(
    v0: float | None, gradient: float, layers: Layers | None
) -> Layers | LinearVelocity | None:
    """The one velocity model that the parameters name, if any."""
    if layers is not None and (v0 is not None or gradient):
        raise InputError("both layers= and v0= gradient= give the velocity; keep one")
    if gradient and v0 is None:
        raise InputError("gradient= needs v0=, the velocity at the surface; give it")
    return layers if v0 is None else LinearVelocity(v0, gradient)


def cut_at(layers: Layers, depth: float) -> tuple[Layers, int]:
    """Layers that have an interface at `depth` (m), and its number."""
    tops = layers.tops
    below = int(np.searchsorted(tops, depth * (1 - _ON_INTERFACE)))
    if below < len(tops) and tops[below] <= depth * (1 + _ON_INTERFACE):
        return layers, below
    columns = layers.columns([*range(below), below - 1])
    return Layers.of(**columns | {"thickness": np.diff([*tops[:below], depth])}), below


def _traced(path: RayPath, x: Array, v2: float | None, azimuth: float) -> dict[str, Array]:
    ray = path.at_offset(np.abs(x), azimuth)
    refracted = "p" if "p" in path.mode else LEGS[path.mode][0]
    below = v2 or horizontal_velocity(path.layers, refracted, azimuth)[path.interface]
    slowness = 1 / below if below * path.largest_slowness(azimuth) > 1 + 1e-9 else np.nan
    critical = path.at_slowness(slowness, azimuth)
    return {
        "angle": ray.angle, "time": ray.time, "slowness": ray.slowness,
        "critical_angle": critical.angle, "critical_offset": critical.offset,
    }  # fmt: skip


def _curved(
    model: LinearVelocity | None, x: Array, depth: float, v2: float | None
) -> dict[str, Array]:
    ground = model or LinearVelocity(1.0)
    above = ground.at(depth)
    if above <= 0:
        raise InputError(f"the velocity falls to {above:g} m/s at the reflector; raise gradient=")
    angle = ground.angle(x, depth)
    known = np.where(np.isnan(angle) | (model is None), np.nan, 1.0)
    offset = np.array(ground.offset(1 / v2, depth) if v2 else np.nan)
    return {
        "angle": angle,
        "time": known * ground.time(x, depth),
        "slowness": known * np.sin(np.radians(angle)) / above,
        "critical_angle": ground.angle(offset, depth),
        "critical_offset": offset,
    }
