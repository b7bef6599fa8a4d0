"""Where the rays of a fitted section go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.misfit import Wave
from critangle.refraction.rays import ray_path

_MOST_RAYS = 3000  # of each wave; more are sampled evenly
_POINTS = 200  # along each ray, so that no cell of a grid is stepped over
_FRESNEL = 1.25  # times its depth, down to which a ray is taken to feel the ground


@dataclass(frozen=True, eq=False)
class Coverage:
    """`positions` and `depths` (m) as [ray, point]. Each ray stands for `share` picks."""

    positions: Array
    depths: Array
    share: float

    @classmethod
    def of(cls, waves: Sequence[Wave]) -> "Coverage":
        paths = []
        for wave in waves:
            for pick in range(0, len(wave.picks), -(-len(wave.picks) // _MOST_RAYS)):
                x, z = ray_path(wave.section, wave.rays, pick)
                length = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(z)))]
                x, z = (np.interp(np.linspace(0, length[-1], _POINTS), length, v) for v in (x, z))
                paths.append([x, np.maximum(wave.section.surface.at(x) - z, 0)])
        positions, depths = np.transpose(paths, (1, 0, 2))
        return cls(positions, depths, sum(len(wave.picks) for wave in waves) / len(paths))

    def reach(self, positions: Array) -> Array:
        """The depth (m) down to which rays feel the ground nearest to each increasing position."""
        deepest = np.zeros(len(positions))
        cells = np.searchsorted((positions[1:] + positions[:-1]) / 2, self.positions)
        np.maximum.at(deepest, cells, _FRESNEL * self.depths)
        return deepest

    def counts(self, positions: Array, depths: Array) -> Array:
        """The number of rays through each cell [position, depth] of an even grid."""
        column, row = (
            np.round((points - axis[0]) / (axis[1] - axis[0])).astype(int)
            for points, axis in ((self.positions, positions), (self.depths, depths))
        )
        inside = (column >= 0) & (column < len(positions)) & (row < len(depths))
        size = len(positions) * len(depths)
        visits = np.unique(
            (size * np.arange(len(row))[:, None] + column * len(depths) + row)[inside]
        )
        return np.round(self.share * np.bincount(visits % size, minlength=size))
