"""What is to be modelled, apart from the layers."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_choice, require_positive
from critangle.media.layers import Layers

TOLERANCES = (1e-9, 0.1)
_SINGLE_PRECISION_TOL = 3e-4


@dataclass(frozen=True)
class Options:
    """The choices that `reflectivity` explains, and four for fitting loops.

    `slack` is the factor by which velocities may later differ from those that the grids were made
    for. `components`, from z, r and t, replace the acquisition's one and share most of the work.
    `double` asks for double precision whatever the tolerance. Waves that outrun `fastest` (m/s)
    are allowed to alias, which saves wavenumbers where only slow waves matter.
    """

    azimuths: tuple[float, ...] = (0.0,)
    direct: bool = True
    multiples: bool = True
    conversions: bool = True
    tol: float = 1e-3
    fref: float = 1.0
    slack: float = 1.0
    components: tuple[str, ...] = ()
    double: bool = False
    fastest: float = math.inf

    def __post_init__(self) -> None:
        require_positive(fref=self.fref)
        if not TOLERANCES[0] <= self.tol <= TOLERANCES[1]:
            raise InputError(
                f"tol={self.tol:g} must lie from {TOLERANCES[0]:g} to {TOLERANCES[1]:g}"
            )
        for component in self.components:
            require_choice("components", component, "zrt")

    def precision(self, axisymmetric: bool) -> type:
        """Single precision fails where two waves must be told apart that are nearly one."""
        single = self.tol >= _SINGLE_PRECISION_TOL and self.conversions and not self.double
        return np.float32 if single and axisymmetric else np.float64


def locate(layers: Layers, acquisition: Acquisition) -> tuple[int, int]:
    """The layers that hold the source and the receiver.

    A point on an interface is in the lower layer, except that a hydrophone stays in a fluid and a
    force or a geophone on a solid.
    """
    tops, fluid = layers.tops.tolist(), layers.fluid

    def holder(depth: float, prefers_fluid: bool | None) -> int:
        slop = 1e-12 * abs(depth)  # depths are sums of thicknesses
        layer = max(bisect_right(tops, depth + slop) - 1, 0)
        on_interface = layer > 0 and depth - tops[layer] <= slop
        if on_interface and fluid[layer - 1] == prefers_fluid != fluid[layer]:
            return layer - 1
        return layer

    return (
        holder(acquisition.zs, None if acquisition.source == "explosion" else False),
        holder(acquisition.zr, acquisition.comp == "p"),
    )


def thickness_between(layers: Layers, upper: float, lower: float) -> Array:
    """How much of each layer lies between two depths, m."""
    edges = np.concatenate([[-np.inf], layers.tops[1:], [np.inf]])
    return np.diff(np.clip(edges, upper, lower))
