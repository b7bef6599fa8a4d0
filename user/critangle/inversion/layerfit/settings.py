"""What a user may choose about a layer fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from critangle.core.errors import InputError, require_positive
from critangle.core.table import Table

MAX_STARTS, MAX_LAYERS, MAX_RECORDS = 100, 12, 24


@dataclass(frozen=True, eq=False)
class Settings:
    """The choices of `layerfit`, which describes them."""

    fix: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    prior: float = 0.15
    fitq: bool | None = None
    fref: float | None = None
    gains: bool | None = None
    starts: int = 5
    seed: int = 0
    fmin: float | None = None
    fmax: float | None = None
    tmax: float | None = None
    delay: float | None = None
    xmin: float = 0.0
    xmax: float | None = None
    nlayers: int | None = None
    curve: Table | None = None

    def __post_init__(self) -> None:
        require_positive(
            fref=self.fref, fmin=self.fmin, fmax=self.fmax, tmax=self.tmax, xmax=self.xmax
        )
        if isinstance(self.fix, str):
            object.__setattr__(self, "fix", self.fix.split(","))
        if not 0 < self.prior <= 1:
            raise InputError(f"prior={self.prior:g} must be a fraction from 0 to 1, as 0.2 for 20%")
        if not 1 <= self.starts <= MAX_STARTS:
            raise InputError(f"starts={self.starts} must be from 1 to {MAX_STARTS}")
        if self.nlayers is not None and not 2 <= self.nlayers <= MAX_LAYERS:
            raise InputError(f"nlayers={self.nlayers} must be from 2 to {MAX_LAYERS}")
        for name, (lowest, highest) in self.bounds.items():
            if not 0 <= lowest < highest:
                raise InputError(f"the bounds of {name} must be 0 <= lowest < highest")
        if self.seed < 0:
            raise InputError(f"seed={self.seed} must not be negative")
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise InputError(f"fmin={self.fmin:g} must be below fmax={self.fmax:g}")
