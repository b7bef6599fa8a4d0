"""What was shot, what was recorded, and where."""

import math
from dataclasses import dataclass, field, replace

from critangle.core.errors import InputError, require_choice
from critangle.core.gather import Gather

SOURCES = ("explosion", "fz", "fx", "fy")
SOURCE_ALIASES = {"hammer": "fz", "shear": "fy"}
COMPONENTS = ("z", "r", "t", "p")
_DEFAULTS = {"source": "explosion", "comp": "z", "zs": 0.0, "zr": 0.0}


@dataclass(frozen=True, init=False)
class Acquisition:
    """What was shot, what was recorded, and at which depths.

    Parameters
    ----------
    source : {"explosion", "hammer", "shear", "fz", "fx", "fy"}, optional
        An explosion, which is the default, or a force: downward ("fz" or "hammer"), along x, or
        along y ("fy" or "shear").
    comp : {"z", "r", "t", "p"}, optional
        The recorded component: downward, which is the default, radial, transverse, or pressure.
    zs, zr : float, optional
        The depths of the source and of the receivers (m); by default 0.
    free : bool
        Whether there is a free surface at depth 0. Without one, the top layer extends upward for
        ever.
    dim : {3, 2}
        A point source, or a line source.

    Attributes
    ----------
    assumed : tuple of str
        Which of "source", "comp", "zs" and "zr" were not given, so that a fit may look for them.
        A copy made by `dataclasses.replace` has none.

    Examples
    --------
    >>> import critangle as ca
    >>> hammer = ca.Acquisition("hammer")
    >>> hammer.source, hammer.assumed
    ('fz', ('comp', 'zs', 'zr'))
    >>> streamer = ca.Acquisition("explosion", "p", zs=6, zr=10)
    """

    source: str = "explosion"
    comp: str = "z"
    zs: float = 0.0
    zr: float = 0.0
    free: bool = True
    dim: int = 3
    assumed: tuple[str, ...] = field(default=(), init=False, compare=False, repr=False)

    def __init__(
        self, source: str | None = None, comp: str | None = None, zs: float | None = None,
        zr: float | None = None, free: bool = True, dim: int = 3,
    ) -> None:  # fmt: skip
        source = SOURCE_ALIASES.get(source or "", source)
        keys = {"source": source, "comp": comp, "zs": zs, "zr": zr}
        assumed = tuple(name for name, value in keys.items() if value is None)
        defaults = {name: _DEFAULTS[name] for name in assumed}
        vars(self).update(keys | defaults, free=free, dim=dim, assumed=assumed)
        require_choice("source", self.source, (*SOURCES, *SOURCE_ALIASES))
        require_choice("comp", self.comp, COMPONENTS)
        require_choice("dim", self.dim, (3, 2))
        for name, depth in (("zs", self.zs), ("zr", self.zr)):
            if not math.isfinite(depth) or (self.free and depth < 0):
                raise InputError(f"{name}={depth:g} is not in the ground; depth is positive down")

    @classmethod
    def usual(
        cls, mode: str = "pp", source: str | None = None, comp: str | None = None,
        zs: float | None = None, zr: float | None = None, free: bool = True, dim: int = 3,
    ) -> "Acquisition":  # fmt: skip
        """As given, with the source and component that are usual for a mode where they are not."""
        given = cls(source, comp, zs, zr, free, dim)
        if mode == "sh" or given.source == "fy" or given.comp == "t":
            usual = given.completed("fy", "t")
        else:
            usual = given.completed("fz" if mode in ("ss", "sp") else None)
        vars(usual).update(assumed=given.assumed)
        return usual

    def completed(
        self, source: str | None = None, comp: str | None = None, zs: float | None = None,
        zr: float | None = None,
    ) -> "Acquisition":  # fmt: skip
        """A copy with these values for those that were `assumed`."""
        offered = {"source": source, "comp": comp, "zs": zs, "zr": zr}
        taken = {name: offered[name] for name in self.assumed if offered[name] is not None}
        copy = replace(self, **taken)  # type: ignore[arg-type]
        vars(copy).update(assumed=tuple(name for name in self.assumed if name not in taken))
        return copy

    def with_headers(self, gather: Gather) -> "Acquisition":
        """A copy with the component and depths that a gather states, where none were given."""
        depths = (gather.source_depth, gather.receiver_depth)
        zs, zr = (None if math.isnan(depth) else depth for depth in depths)
        # Cross-line geophones are often recorded under the code of vertical ones.
        return self.completed(None, gather.comp or None if self.comp != "t" else None, zs, zr)
