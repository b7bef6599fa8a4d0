"""The legs along which the response kernel carries its reflection matrices."""

import numpy as np

from critangle.core.arrays import Array
from critangle.media.layers import Layers


class SweepLegs:
    """The sweep from the top down to the lower probe, then the sweep from the bottom up to it.

    `upper` and `lower` are each probe's layer and depth (m). `vacuum` is 1 under a free surface,
    which the kernel counts as layer 0. Legs of no thickness are left out unless `differentiable`.

    `layers` has the kernel's near and far layer for each leg. They differ at an interface, and are
    the same across one of the `thicknesses` (m). An unused leg ends each sweep. The first sweep
    passes the probes at the start of `upper_leg` and `lower_leg`. `below` is how much of each
    layer lies under the lower probe (m).
    """

    def __init__(
        self, layers: Layers, upper: tuple[int, float], lower: tuple[int, float], vacuum: int,
        differentiable: bool,
    ) -> None:  # fmt: skip
        count = len(layers)
        # A leg runs between two of these depths: the layers' tops, and then the two probes.
        depths = [*layers.tops.tolist(), upper[1], lower[1]]
        at_upper, at_lower = count, count + 1
        legs: list[tuple[int, int, int, int]] = []  # near layer, far layer, top, base

        def descend(layer: int, top: int, base: int) -> None:
            moves = differentiable and (0 < top < count or base < count)
            if moves or depths[base] > depths[top]:
                legs.append((layer, layer, top, base))

        # With no free surface, nothing above the top layer's base sends anything back.
        for layer in range(1 - vacuum, upper[0] + 1):
            legs.append((layer, layer - 1, 0, 0))
            descend(layer, layer, at_upper if layer == upper[0] else layer + 1)
        self.upper_leg = len(legs)
        for layer in range(upper[0], lower[0] + 1):
            if layer > upper[0]:
                legs.append((layer, layer - 1, 0, 0))
            top = at_upper if layer == upper[0] else layer
            descend(layer, top, at_lower if layer == lower[0] else layer + 1)
        self.lower_leg = len(legs)
        legs.append((0, 0, 0, 0))
        for layer in range(count - 2, lower[0] - 1, -1):
            legs.append((layer, layer + 1, 0, 0))
            legs.append((layer, layer, at_lower if layer == lower[0] else layer, layer + 1))
        legs.append((0, 0, 0, 0))

        table, levels = np.array(legs, np.int64), np.array(depths)
        self.layers = table[:, :2] + vacuum
        self._tops, self._bases = table[:, 2], table[:, 3]
        self.thicknesses = levels[self._bases] - levels[self._tops]
        self.below = np.zeros(count)
        self.below[lower[0] : -1] = self.thicknesses[-2 : self.lower_leg : -2]

    def thickness_changes(self, changes: Array) -> Array:
        """[change, leg] from changes of thickness [change, layer]; the probes stay put."""
        moved = np.zeros((len(changes), changes.shape[1] + 2))
        moved[:, 1:-2] = np.cumsum(changes[:, :-1], axis=1)
        return moved[:, self._bases] - moved[:, self._tops]
