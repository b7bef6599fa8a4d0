"""The ground under a line: layers with sharp, uneven interfaces below a known surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Surface:
    """Elevations (m, positive upward) at increasing positions (m) along the line."""

    positions: Array
    elevations: Array

    def at(self, positions: Array) -> Array:
        return np.interp(positions, self.positions, self.elevations)


LEVEL = Surface(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Section:
    """Layers for one kind of wave, sampled at `nodes` (m, increasing). The last has no base.

    `thickness` (m) and `velocity` (m/s, at the layer's top) are [layer, node]. At a depth d below
    its top, a layer's velocity is `velocity` (1 + `gradient` d), with one `gradient` (1/m) a layer.
    """

    surface: Surface
    nodes: Array
    thickness: Array
    velocity: Array
    gradient: Array

    @property
    def count(self) -> int:
        """The number of layers."""
        return len(self.velocity)

    @cached_property
    def cell_edges(self) -> Array:
        """A node's velocity holds halfway to its neighbours, and far beyond the end nodes."""
        far = 100 * np.ptp(self.nodes)
        middles = (self.nodes[1:] + self.nodes[:-1]) / 2
        return np.r_[self.nodes[0] - far, middles, self.nodes[-1] + far]

    @cached_property
    def slowness_integral(self) -> Array:
        """Of each layer's top along the line, up to each of the `cell_edges`, s."""
        return np.cumsum(np.pad(np.diff(self.cell_edges) / self.velocity, ((0, 0), (1, 0))), axis=1)

    @cached_property
    def top_depths(self) -> Array:
        """Of each layer's top below the surface, m."""
        return np.cumsum(np.pad(self.thickness, ((1, 0), (0, 0))), axis=0)

    @property
    def base_velocity(self) -> Array:
        """At the base of each layer but the last, m/s."""
        return self.velocity[:-1] * (1 + self.gradient[:-1, None] * self.thickness)

    @property
    def interval_velocity(self) -> Array:
        """Thickness over vertical time, and for the last layer the velocity at its top, m/s."""
        rise = self.gradient[:-1, None] * self.thickness + 1e-12
        return np.vstack([self.velocity[:-1] * rise / np.log1p(rise), self.velocity[-1]])

    def top_depth(self, layer: int, positions: Array) -> Array:
        """Of a layer's top below the surface, m. Layers count from 0."""
        return np.interp(positions, self.nodes, self.top_depths[layer])

    def top_elevation(self, layer: int, positions: Array) -> Array:
        return self.surface.at(positions) - self.top_depth(layer, positions)

    def depth_to(self, velocity: float) -> Array:
        """The least depth (m) at each node at which this velocity is reached; infinite if never."""
        with np.errstate(divide="ignore", invalid="ignore"):
            below_top = (
                np.fmax(velocity / self.velocity - 1, 0) / np.fmax(self.gradient, 0)[:, None]
            )
        below_top[self.velocity >= velocity] = 0
        below_top[:-1][below_top[:-1] > self.thickness] = np.inf
        return np.min(self.top_depths + below_top, axis=0)

    def velocity_at(self, positions: Array, depths: Array) -> Array:
        """At positions and depths below the surface (m) of one shape, m/s."""
        result = np.full(np.shape(depths), np.nan)
        for layer in range(self.count):
            below = depths - self.top_depth(layer, positions)
            at_top = np.interp(positions, self.nodes, self.velocity[layer])
            result = np.where(below >= 0, at_top * (1 + self.gradient[layer] * below), result)
        return result
