"""What was shot, what was recorded, and where."""

import math
from dataclasses import dataclass

from critangle.core.errors import InputError, require_choice

SOURCES = ("explosion", "fz", "fx", "fy")
COMPONENTS = ("z", "r", "t", "p")


@dataclass(frozen=True)
class Acquisition:
    """What was shot, what was recorded, and at which depths.

    Parameters
    ----------
    source : {"explosion", "fz", "fx", "fy"}
        An explosion, or a force: downward as from a hammer, along x, or along y as from a shear
        beam.
    comp : {"z", "r", "t", "p"}
        The recorded component: downward, radial, transverse, or pressure.
    zs, zr : float
        The depths of the source and of the receivers (m).
    free : bool
        Whether there is a free surface at depth 0. Without one, the top layer extends upward for
        ever.
    dim : {3, 2}
        A point source, or a line source.

    Examples
    --------
    >>> import critangle as ca
    >>> hammer = ca.Acquisition("fz")
    >>> streamer = ca.Acquisition("explosion", "p", zs=6, zr=10)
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
