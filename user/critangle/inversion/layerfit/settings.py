"""What a user may choose about a layer fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from critangle.core.errors import InputError, require_positive

MAX_STARTS = 100


@dataclass(frozen=True, eq=False)
class Settings:
    """The choices of `layerfit`.

    `fix` names parameters to hold, as "rho" or "vp1", and `bounds` gives some a lowest and highest
    value. `prior` is the relative standard deviation of the start. `fitq` True fits Q, False never
    does, and None does where the start has Q or the data ask for it; velocities are then those at
    `fref` Hz, by default the dominant frequency. `gains` frees each trace's scale. `starts` are
    drawn around the given one with `seed`. `fmin` and `fmax` (Hz), `tmax` and `delay` (s, the
    pulse's peak) are taken from the data unless given. Only traces `xmin` to `xmax` m from the
    source are fitted.
    """

    fix: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    prior: float = 0.15
    fitq: bool | None = None
    fref: float | None = None
    gains: bool = False
    starts: int = 5
    seed: int = 0
    fmin: float | None = None
    fmax: float | None = None
    tmax: float | None = None
    delay: float | None = None
    xmin: float = 0.0
    xmax: float | None = None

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
        if self.seed < 0:
            raise InputError(f"seed={self.seed} must not be negative")
        if self.fmin and self.fmax and self.fmin >= self.fmax:
            raise InputError(f"fmin={self.fmin:g} must be below fmax={self.fmax:g}")
