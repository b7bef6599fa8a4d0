"""What was shot, what was recorded, and where."""

import math
from dataclasses import dataclass

from critangle.core.errors import InputError, require_choice

SOURCES = ("explosion", "fz", "fx", "fy")
COMPONENTS = ("z", "r", "t", "p")


@dataclass(frozen=True)
class Acquisition:
    """Source type and recorded component, with their depths `zs` and `zr` in m.

    `free` puts a free surface at depth 0; without it the top layer extends upward for ever.
    `dim` is 3 for a point source and 2 for a line source.
    """

    source: str = "explosion"
    comp: str = "z"
    zs: float = 0.0
    zr: float = 0.0
    free: bool = True
    dim: int = 3

    def __post_init__(self) -> None:
        require_choice("source", self.source, SOURCES)
        require_choice("comp", self.comp, COMPONENTS)
        require_choice("dim", self.dim, (3, 2))
        for name, depth in (("zs", self.zs), ("zr", self.zr)):
            if not math.isfinite(depth) or (self.free and depth < 0):
                raise InputError(f"{name}={depth:g} is not in the ground; depth is positive down")
