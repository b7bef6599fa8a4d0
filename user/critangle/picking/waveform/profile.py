"""The ground as a profile: thin cells in vertical time, grouped into units between interfaces.

A cell's thickness is its velocity times its vertical time. So a change of one velocity does not
move the reflections under it, and they stay in phase at short offsets while the velocities are
still wrong.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.media.weak import vti_along
from critangle.modeling.operator import with_varied_values

LEAST_VP_OVER_VS = 1.4  # Poisson's ratio is about 0 there
_OF_ROCK = 1.8  # Vp/Vs
_GARDNER_FACTOR, GARDNER_EXPONENT = 310.0, 0.25  # for density in kg/m3 and Vp in m/s
USUAL_LOSS = np.array([0.01, 0.02])  # 1/Qp and 1/Qs, of sediment
_LEAST_SHEAR = 0.01  # of Vp/Vs over its least value, so that the logarithm is finite
# Where the top cell on land is divided again, since ground roll is far shorter than a P wave.
_SKIN = (0.25, 0.55)
# The usual fall of `SHEAR` with ln Vp: on land, and in the wet sediment under water, which follows
# the mudrock line (Castagna et al. 1985, Geophysics 50). That passes `SHEAR` = 0 at this Vp (m/s).
_SHEAR_BY_VELOCITY, MUDROCK_VP = (1.3, 2.6), 2700.0
_SHEAR_KNOTS, _SHEAR_SPACING = 6, 1.25  # the most knots of Vp/Vs in a unit; periods between them
TIME, VELOCITY, SHEAR, DENSITY = range(4)  # the rows of `Profile.cells`
_ISOTROPIC = Layers.of(vp=2, vs=1, rho=1)


def usual_density(vp: Array | float) -> Array:
    """The density (kg/m3) of sediment with that Vp (m/s), by Gardner et al. 1974, Geophysics 39."""
    return _GARDNER_FACTOR * np.power(vp, GARDNER_EXPONENT)


def usual_ratio(above: float, contrast: Any) -> Any:
    """Vp/Vs under ground of Vp/Vs `above`. It falls toward that of rock as the `contrast` grows."""
    return _OF_ROCK + (above - _OF_ROCK) / np.maximum(contrast, 1) ** 3


@dataclass(frozen=True, eq=False)
class Profile:
    """Cells from the surface down. The last goes on for ever.

    Attributes
    ----------
    cells : array [4, cell]
        Logarithms: of the one-way vertical `TIME` (s) and the `VELOCITY` (m/s) of `wave`, of Vp/Vs
        less its least value (`SHEAR`), and of the `DENSITY` over `usual_density`.
    units : array of int
        Each cell's unit, from 0. Where it changes there is an interface.
    fluid : array of bool
        The cells that carry no S wave.
    wave : {"p", "s"}
        The wave whose velocity is profiled.
    period : float
        The record's dominant period (s), which sets what can be resolved.
    loss : array
        1/Qp and 1/Qs of the solid cells, besides any that is `known`.
    known : Layers or None
        An overburden or a log. `rows` gives each cell's row in it, or -1. Such a cell takes its
        anisotropy and Q from there.
    expected : array [4, cell]
        The `cells` of the known layers, and 0 elsewhere.
    direct : bool
        Whether the record holds the direct waves. If not, what the top cell would give alone is
        left out.
    growth : float
        By how much ln velocity is expected to grow in a period of one-way time, while the
        interfaces are still being sought; afterwards 0.
    """

    cells: Array
    units: Array
    fluid: Array
    wave: str
    period: float
    loss: Array
    known: Layers | None
    rows: Array
    expected: Array
    direct: bool = True
    growth: float = 0.0

    @classmethod
    def of(cls, layers: Layers, wave: str, period: float, end: float, known: int = 0) -> "Profile":
        """A cell and a unit for each layer, to the one-way time `end` (s).

        The first so many layers are `known`.
        """
        velocities = layers.vp if wave == "p" else layers.vs
        times = layers.thickness / velocities
        times[-1] = end - times[:-1].sum()
        ratios = layers.vp / np.where(layers.fluid, np.inf, layers.vs)
        shear = np.maximum(ratios - LEAST_VP_OVER_VS, _LEAST_SHEAR)
        cells = np.log([times, velocities, shear, layers.rho / usual_density(layers.vp)])
        units = np.arange(len(layers))
        rows = np.where(units < known, units, -1)
        given, loss = (layers.select(slice(known)), 0 * USUAL_LOSS) if known else (None, USUAL_LOSS)
        expected = cells * (rows >= 0)
        return cls(cells, units, layers.fluid, wave, period, loss, given, rows, expected)

    @property
    def key(self) -> tuple[bytes, int]:
        """Equal for the profiles of one model that have the same layers."""
        return self.cells.tobytes(), id(self.known)

    def __len__(self) -> int:
        return len(self.units)

    @cached_property
    def times(self) -> Array:
        return np.exp(self.cells[TIME])

    @cached_property
    def edges(self) -> Array:
        """The one-way time (s) to each cell's top, and last to the end of the profile."""
        return np.append(0, np.cumsum(self.times))

    @cached_property
    def velocities(self) -> Array:
        return np.exp(self.cells[VELOCITY])

    @cached_property
    def depths(self) -> Array:
        """The depths (m) of `edges`."""
        return np.append(0, np.cumsum(self.times * self.velocities))

    @cached_property
    def vp_over_vs(self) -> Array:
        return LEAST_VP_OVER_VS + np.exp(self.cells[SHEAR])

    @property
    def shear_by_velocity(self) -> float:
        return _SHEAR_BY_VELOCITY[int(self.fluid[0])]

    @cached_property
    def interfaces(self) -> Array:
        """The first cell under each interface."""
        return np.flatnonzero(np.diff(self.units)) + 1

    @cached_property
    def bases(self) -> dict[int, Array]:
        """The shapes [shape, cell] in which `SHEAR` and `DENSITY` vary: by knots, and by units."""
        units = 1.0 * (self.units == np.arange(self.units[-1] + 1)[:, None])
        solid, knots = units[units @ self.fluid == 0], []
        middles = self.edges[1:] - self.times / 2
        for cells in solid:
            count = min(round(cells @ self.times / _SHEAR_SPACING / self.period) + 1, _SHEAR_KNOTS)
            own = middles[cells > 0]
            places = np.linspace(own[0], own[-1], min(count, (len(own) + 1) // 2))
            knots.append(hats(middles, places).T * cells)
        return {SHEAR: np.vstack(knots), DENSITY: solid}

    @cached_property
    def values(self) -> Array:
        """The layers as the forward operator varies them: [VARIED, cell]."""
        vp = self.velocities * (self.vp_over_vs if self.wave == "s" else 1)
        rho = usual_density(vp) * np.exp(self.cells[DENSITY])
        loss = self.loss[:, None] * ~self.fluid
        if self.known is not None:
            loss = loss + (self.rows >= 0) / np.array([self.known.qp, self.known.qs])[:, self.rows]
        thickness = np.append(np.diff(self.depths)[:-1], 0)
        return np.array([thickness, vp, vp / self.vp_over_vs * ~self.fluid, rho, *loss])

    def changes(self, cells: Array, loss: Array) -> Array:
        """The changes of `values` that go with changes [change, ...] of `cells` and of `loss`."""
        time, velocity, shear, density = cells.swapaxes(0, 1)
        ratio = shear * (1 - LEAST_VP_OVER_VS / self.vp_over_vs)
        vp = velocity + ratio * (self.wave == "s")
        relative = np.stack([time + velocity, vp, vp - ratio, density + GARDNER_EXPONENT * vp], 1)
        return np.hstack([relative * self.values[:4], loss[:, :, None] * ~self.fluid])

    def toward(self, azimuth: float) -> "Profile":
        """The profile along an azimuth (degrees), if what is known differs with direction."""
        if self.known is None or self.known.axisymmetric.all():
            return self
        return replace(self, known=vti_along(self.known, azimuth))

    def layers(self) -> Layers:
        rows = self.rows.tolist()
        columns = _ISOTROPIC.columns([0] * len(rows))
        if self.known is not None:
            known = self.known.columns(rows)
            columns = {name: np.where(self.rows >= 0, known[name], 0) for name in known}
        return with_varied_values(Layers(**columns), self.values)

    def rms_velocities(self, times: Array | float) -> Array:
        """The RMS velocity (m/s) down to those one-way times (s)."""
        squares = np.cumsum(self.times * self.velocities**2) / self.edges[1:]
        return np.sqrt(np.interp(times, self.edges[1:], squares))

    def intercepts(self, slownesses: Array) -> Array:
        """τ(p) [slowness, cell] (s): the two-way intercept time down to each cell's top."""
        cosines = np.sqrt(np.maximum(1 - (slownesses[:, None] * self.velocities) ** 2, 0))
        return 2 * np.cumsum(cosines * self.times, axis=1) - 2 * cosines * self.times

    def first_arrivals(self, distances: Array) -> Array:
        """The time (s) of the direct wave or the earliest head wave, between surface points."""
        slownesses = 1 / np.maximum.accumulate(self.velocities)
        return (np.diag(self.intercepts(slownesses)) + distances[:, None] * slownesses).min(axis=1)

    def overlaps(self, tops: Array, bases: Array) -> Array:
        """The share [interval, cell] of each interval of one-way time (s) that is in each cell."""
        edges = np.append(self.edges[:-1], np.inf)
        shared = np.minimum(bases[:, None], edges[1:]) - np.maximum(tops[:, None], edges[:-1])
        shared = np.maximum(shared, 0)
        return shared / shared.sum(axis=1, keepdims=True)

    def divided(
        self, cell_times: Array | float, interfaces: Array | None = None, end: float | None = None
    ) -> "Profile":
        """The same ground in equal cells of about `cell_times` (s) for each unit.

        `interfaces` and `end` are one-way times (s), by default the profile's own. Water stays in
        one piece.
        """
        interfaces = self.edges[self.interfaces] if interfaces is None else interfaces
        end = end or self.edges[-1]
        bounds = np.r_[0, interfaces[interfaces < end], end]
        wet = self.overlaps(bounds[:-1], bounds[1:]) @ self.fluid > 0.5
        counts = np.where(wet, 1, np.maximum(np.rint(np.diff(bounds) / cell_times), 1)).astype(int)
        edges = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), bounds)
        if not self.direct and counts[0] > 2:
            # Ground roll is left out only if the top cell is thick enough to hold it.
            joined = counts[0] // 3
            edges, counts[0] = np.delete(edges, np.arange(joined) + 1), counts[0] - joined
        elif self.wave == "p" and not self.fluid[0] and self.direct:
            edges = np.insert(edges, 1, edges[1] * np.array(_SKIN))
            counts[0] += len(_SKIN)
        shares = self.overlaps(edges[:-1], edges[1:])
        cells, nearest = self.cells @ shares.T, shares.argmax(axis=1)
        cells[TIME] = np.log(np.diff(edges))
        units, rows = np.repeat(np.arange(len(counts)), counts), self.rows[nearest]
        known = shares * (self.rows >= 0) + np.finfo(float).tiny
        expected = self.expected @ known.T / known.sum(axis=1) * (rows >= 0)
        divided = replace(
            self, cells=cells, units=units, fluid=self.fluid[nearest], rows=rows, expected=expected
        )
        # No fit could undo a variation that the new shapes cannot follow.
        for row, basis in () if self.growth else divided.bases.items():
            smooth = np.linalg.lstsq(basis.T, (cells - expected)[row])[0] @ basis + expected[row]
            cells[row] = np.where(divided.fluid, cells[row], smooth)
        return divided


def hats(positions: Array, knots: Array) -> Array:
    """The weights [..., knot] of linear interpolation between evenly spaced knots."""
    if len(knots) == 1:
        return np.ones((*positions.shape, 1))
    inside = np.clip(positions, knots[0], knots[-1])[..., None]
    return np.maximum(1 - np.abs(inside - knots) / (knots[1] - knots[0]), 0)
