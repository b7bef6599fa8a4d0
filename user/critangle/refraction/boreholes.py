"""Depths of interfaces that are known from boreholes."""

from dataclasses import dataclass, field

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction import settings
from critangle.refraction.section import Section


@dataclass(frozen=True, eq=False)
class Boreholes:
    """The `depths` (m) of the bases of `layers` (from 1) at `positions` (m) along the line.

    `unaided` holds the depths (m) that the picks alone gave there, once a section is tied.
    """

    positions: Array = field(default_factory=lambda: np.zeros(0))
    layers: Array = field(default_factory=lambda: np.zeros(0))
    depths: Array = field(default_factory=lambda: np.zeros(0))
    deviations: Array = field(default_factory=lambda: np.zeros(0))
    unaided: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, table: Table, nodes: Array) -> "Boreholes":
        """From `position layer depth` and perhaps `depth_sd`, for a line with these nodes (m)."""
        positions, layers, depths = (table.get(name) for name in ("position", "layer", "depth"))
        numbered = np.isin(layers, np.arange(1, settings.MOST_LAYERS))
        if not (np.isfinite(positions) & numbered & (depths > 0)).all():
            raise InputError(
                f"each row of boreholes= needs a position, a layer from 1 to "
                f"{settings.MOST_LAYERS - 1}, and the depth of its base, positive downward"
            )
        if (
            outside := np.abs(positions - np.clip(positions, *nodes[[0, -1]])) > np.diff(nodes)[0]
        ).any():
            raise InputError(
                f"the borehole at {positions[outside][0]:g} m is off the line, which runs from "
                f"{nodes[0]:g} to {nodes[-1]:g} m; give its position along the line"
            )
        same = positions[:, None] == positions
        if (same & (layers[:, None] < layers) & (depths[:, None] >= depths)).any():
            raise InputError(
                "a borehole has a layer's base above that of the one before; correct it"
            )
        given = table.get("depth_sd")
        return cls(
            positions, layers, depths, np.where(given > 0, given, settings.BOREHOLE_SD * depths)
        )

    @property
    def least_count(self) -> int:
        """The fewest layers that have all these interfaces."""
        return int(self.layers.max(initial=0)) + 1

    def weights(self, section: Section) -> Array:
        """The matrix from the section's flattened thicknesses to its depths at the holes."""
        along = [
            np.interp(self.positions, section.nodes, node) for node in np.eye(len(section.nodes))
        ]
        above = np.arange(section.count - 1) < self.layers[:, None]
        weights = above[:, :, None] * np.transpose(along)[:, None, :]
        return weights.reshape(len(above), section.thickness.size)
