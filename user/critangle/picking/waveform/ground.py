"""From the unknowns to layers, and to each trace's place over the dipping interface."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameters
from critangle.media.layers import Layers
from critangle.modeling.operator import varied_values, with_varied_values
from critangle.picking.waveform.setting import Setting
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.unknowns import OF_TARGET, basic_unknowns, optional_terms

SEA_VELOCITY = 1490.0  # m/s, of water whose own reflection is not the event
_DENSITY = 1000.0  # kg/m3 above the interface; only ratios of density matter
_WELL_BURIED = 0.07  # wavelengths
_STEPS_A_WAVELENGTH = 4  # layers that stand for a gradient above the interface
_STEPS = (5, 14)  # the fewest and the most of them
_DEEP_STEPS = 6  # they only carry the phase there, so a few are enough
_STEPS_BELOW = np.array([0.3, 0.45, 0.6, 0.85])  # wavelengths; a diving wave feels little deeper
# The unknowns that need layers of their own, by the name of those layers.
_SUBLAYERS = {
    "gradient1": ("gradient1", "eta"),
    "gradient2": ("gradient2",),
    "skin": ("skin", "skin_shear", "skin_thickness"),
    "bed": ("blur", "bed", "bed_density"),
}
# The unknowns that move the traces over the interface without changing the layers.
_GEOMETRIC = ("dip", "cross_dip", "step")


@dataclass(frozen=True, eq=False)
class Stack:
    """The `layers` of a trial. The first `above` of them would be there without the interface.

    The half-space's top is that of layer `below`; a bed may lie between.
    """

    layers: Layers
    above: int
    below: int


@dataclass(frozen=True, eq=False)
class Wedge:
    """Each trace is that of the flat layers at `offsets` (m), with time stretched by `scales`.

    A reflection or head wave from a plane is that of a flat interface at the perpendicular depth
    under the trace's midpoint, at the offset measured along the plane. And deepening all the
    layers by some factor is the same as stretching offset and time by it.
    """

    offsets: Array
    scales: Array


class Ground:
    """The model of a `setting`. The azimuths of a shot each have a half-space, unless `tied`."""

    def __init__(self, setting: Setting, tied: bool = False) -> None:
        self.setting, layout = setting, setting.layout
        self.targets = len(layout) if layout.azimuthal and not tied else 1
        self.terms = optional_terms(setting)
        optional = [each for term in self.terms.values() for each in term.parameters]
        self.parameters = Parameters([*basic_unknowns(setting, self.targets), *optional])
        steps = math.ceil(_STEPS_A_WAVELENGTH * setting.event.t0 / setting.period / 2)
        count = _DEEP_STEPS if setting.deep else int(np.clip(steps, *_STEPS))
        # Thinner toward the interface, where the rays are flattest.
        self._edges = 1 - np.linspace(1, 0, count + 1) ** (1.6 if setting.deep else 1.0)
        self._template = cache(self._make_template)

    def names(self, *stems: str, terms: Iterable[str] = ()) -> list[str]:
        """The names of those unknowns, for every half-space, and of the terms that apply."""
        own = [
            f"{stem}{number}" if stem in OF_TARGET else stem
            for stem in stems
            for number in range(self.targets)
        ]
        return own + [n for term in terms if term in self.terms for n in self.terms[term].names]

    def terms_in(self, x: Array) -> set[str]:
        """The terms that `x` has moved from their start, and those that are never left out."""
        moved = {
            self.parameters.names[place] for place in np.flatnonzero(x != self.parameters.start)
        }
        return {n for n, term in self.terms.items() if moved & set(term.names) or not term.optional}

    def target_of(self, member: Any) -> Any:
        """Which half-space lies under a gather, or under each of an array of gathers."""
        return member * (self.targets > 1)

    def values(self, x: Array, target: int = 0) -> dict[str, float]:
        """The unknowns by name, with those of one half-space also under their bare names."""
        values = self.parameters.named(x)
        return values | {stem: values[f"{stem}{target}"] for stem in OF_TARGET}

    def vector(self, x: Array, **values: float) -> Array:
        """`x` with other values. A bare name of the half-space sets it for every azimuth."""
        named = {name: value for stem, value in values.items() for name in self.names(stem)}
        return self.parameters.vector({n: v for n, v in named.items() if n in self.parameters}, x)

    def moves_traces(self, x: Array, place: int) -> bool:
        """Whether that unknown changes the `wedge`."""
        name = self.parameters.names[place]
        return name.startswith(_GEOMETRIC) or (name == "height" and bool(self.slope(x).any()))

    def changes_layers(self, places: Array, target: int) -> Array:
        """Mask of those unknowns that bear on the layers down to that half-space."""
        others = set(self.names(*OF_TARGET)) - {f"{stem}{target}" for stem in OF_TARGET}
        names = (self.parameters.names[place] for place in places)
        return np.array([not (n in others or n.startswith(_GEOMETRIC)) for n in names], bool)

    def velocities(self, x: Array, target: int = 0) -> tuple[float, float]:
        """The incident wave's vertical velocity just above the interface, and v2, m/s."""
        values = self.values(x, target)
        return self._incident(values, target)[1], values["velocity"] * values["contrast"]

    def _incident(self, values: dict[str, float], target: int) -> tuple[float, float]:
        """The incident wave's velocity halfway down to the interface, and at it."""
        setting, velocity = self.setting, values["velocity"]
        if setting.covers and not setting.target.v1 and setting.target.mode[0] == "s":
            velocity = float(setting.covers[target].vs[-1])  # it can differ with azimuth
        growth = 1 + values.get("gradient1", 0.0) / 2
        return (velocity / growth, velocity) if setting.target.v1 else (velocity, velocity * growth)

    def sublayers(self, x: Array, free: Collection[int] = ()) -> frozenset[str]:
        """The layers that are needed for these unknowns, and for derivatives by the `free` ones."""
        parameters = self.parameters
        used = {
            parameters.names[place] for place in (*np.flatnonzero(x != parameters.start), *free)
        }
        used |= {"gradient1"} if "sea" in parameters else set()  # it starts away from 0
        return frozenset(part for part, names in _SUBLAYERS.items() if used.intersection(names))

    def stack(self, x: Array, target: int = 0, sublayers: frozenset[str] | None = None) -> Stack:
        sublayers = self.sublayers(x) if sublayers is None else sublayers
        above, bed, below = self._rows(self.values(x, target), target, sublayers)
        rows = np.array([*above, *bed, *below]).T
        template = self._template(target, len(above), rows.shape[1])
        return Stack(with_varied_values(template, rows), len(above), len(above) + len(bed))

    def layer_values(self, x: Array, target: int, sublayers: frozenset[str]) -> Array:
        """The `varied_values` of that stack."""
        above, bed, below = self._rows(self.values(x, target), target, sublayers)
        return np.array([*above, *bed, *below]).T

    def _rows(
        self, values: dict[str, float], target: int, sublayers: frozenset[str]
    ) -> tuple[list[Array], list[Array], list[Array]]:
        """Rows of thickness, Vp, Vs, density, 1/Qp and 1/Qs: above, in the bed and below."""
        setting, mode, wavelength = self.setting, self.setting.target.mode, self.setting.wavelength
        above = list(varied_values(setting.covers[target]).T) if setting.covers else []
        *_, density, loss_p, loss_s = above.pop() if above else (_DENSITY, 0.0, 0.0)
        middle, at_interface = self._incident(values, target)

        def upper(thickness: float, velocity: float) -> Array:
            vp = velocity * (1 if mode[0] == "p" else values["ratio1"])
            vs, loss = (0.0, 0.0) if setting.water else (vp / values["ratio1"], values["loss"])
            return np.array([thickness, vp, vs, density, loss_p + loss, loss_s + loss])

        def lower(thickness: float, depth: float) -> Array:
            v2 = values["velocity"] * values["contrast"] * (1 + values["gradient2"] * depth)
            vp = v2 * (1 if mode in ("pp", "sp") else values["ratio2"])
            losses = loss_p + values["loss"], loss_s + values["loss"]
            return np.array(
                [thickness, vp, vp / values["ratio2"], density * values["density"], *losses]
            )

        thickness = setting.floor + values["height"] - setting.cover_depth
        bed = []
        if "bed" in sublayers:
            bed = [
                _blend(upper(0, at_interface), lower(0, 0), values["blur"], values["bed_density"])
            ]
            bed[0][0] = min(values["bed"] * wavelength, 0.4 * values["height"])
            # The depth stays that of the sharp interface which the bed most resembles.
            thickness -= (1 - values["blur"]) * bed[0][0]
        if "sea" in values:
            above.append(np.array([values["sea"] * thickness, SEA_VELOCITY, 0, _DENSITY, 0, 0]))
            thickness -= above[-1][0]
        gradient = values.get("gradient1", 0.0)
        if "skin" in sublayers:
            surface = middle * (1 - gradient / 2) * math.exp(-values["skin"])
            skin = min(values["skin_thickness"] * wavelength, self._thickest_skin, thickness / 4)
            above.append(upper(skin, surface))
            above[-1][2] *= math.exp(-values["skin_shear"])
            thickness -= above[-1][0]
        edges = self._edges if "gradient1" in sublayers else np.array([0.0, 1.0])
        for top, base in pairwise(edges):
            velocity = middle * (1 + gradient * (top + base - 1) / 2)
            above.append(upper((base - top) * thickness, velocity))
        steps = _STEPS_BELOW if "gradient2" in sublayers else _STEPS_BELOW[:0]
        below = [
            lower(step * wavelength * values["contrast"], base - step / 2)
            for step, base in zip(steps, np.cumsum(steps), strict=True)
        ]
        return above, bed, [*below, lower(0, 1.2 * steps.sum())]

    @property
    def _thickest_skin(self) -> float:
        """It ends above a well buried source or receiver, whose coupling it must not change."""
        ends = (self.setting.acquisition.zs, self.setting.acquisition.zr)
        buried = [depth for depth in ends if depth > _WELL_BURIED * self.setting.wavelength]
        return 0.95 * min(buried, default=math.inf)

    def _make_template(self, target: int, above: int, count: int) -> Layers:
        """Layers that hold the known anisotropy. From the interface down there is none."""
        cover = self.setting.covers[target] if self.setting.covers else Layers.of(vp=2, vs=1, rho=1)
        columns = cover.columns([min(row, len(cover) - 1) for row in range(count)])
        known = np.arange(count) < above
        return Layers(**{name: np.where(known, column, 0) for name, column in columns.items()})

    def slope(self, x: Array) -> Array:
        """How fast the interface's distance from the surface grows along x and y."""
        dips = x[[self.parameters.index("dip"), self.parameters.index("cross_dip")]]
        return np.sin(np.radians(dips) + np.arctan(self.setting.layout.surface_slope))

    def scales(self, x: Array, positions: Array, members: Array) -> Array:
        """The interface's depth at map positions under those gathers, over that of the layers."""
        setting, values = self.setting, self.values(x)
        steps = np.exp([values.get(f"step{member}", 0.0) for member in range(len(setting.layout))])
        slope = self.slope(x)
        if not slope.any():
            return steps[members]
        # Deepening the interface alone adds time at the incident wave's velocity.
        above, bed, _ = self._rows(values, 0, self.sublayers(x) - {"gradient2"})
        rows, acquisition = np.array(above + bed), setting.acquisition
        speeds = rows[:, 1 if setting.target.mode[0] == "p" else 2]
        height = (rows[:, 0] / np.where(speeds > 0, speeds, np.inf)).sum() * speeds[len(above) - 1]
        height -= 0 if acquisition.free else (acquisition.zs + acquisition.zr) / 2
        return np.clip(steps[members] + (positions - setting.reference) @ slope / height, 0.25, 4)

    def wedge(self, x: Array, traces: TraceSet) -> Wedge:
        scales, directions = self.scales(x, traces.midpoints, traces.member), traces.directions
        along_surface = np.hypot(1, directions @ self.setting.layout.surface_slope)
        along_plane = along_surface * np.sqrt(1 - (directions @ self.slope(x)) ** 2)
        return Wedge(traces.offsets * along_plane / scales, scales)


def _blend(upper: Array, lower: Array, share: float, extra_density: float) -> Array:
    """A layer that has gone `share` of the way from `upper` to `lower`. A fluid stays one."""
    row = upper.copy()
    row[1] *= (lower[1] / upper[1]) ** share
    row[2] = upper[2] and min(upper[2] * (lower[2] / upper[2]) ** share, 0.8 * row[1])
    row[3] *= (lower[3] / upper[3]) ** (share + extra_density)
    return row
