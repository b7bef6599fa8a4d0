"""What every picking method is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import nan
from typing import Any

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_choice, require_positive
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.table import Table, as_table
from critangle.core.warningcodes import WarningCode
from critangle.media.layers import Layers
from critangle.media.typed import as_layers

MODES = ("pp", "ss", "sh", "sp", "ps")
_DEFAULTS = {"mode": "pp", "delay": 0, "free": True, "dim": 3, "all": False}
STEEPEST_DIP = 20.0  # degrees; the fit takes what lies above the interface to be flat


@dataclass(frozen=True, eq=False)
class Target:
    """The interface to measure, and what is known of it.

    Parameters
    ----------
    event : Event, optional
        Its reflection, roughly. Without one, the first breaks are used.
    mode : {"pp", "ss", "sh", "sp", "ps"}
        The wave on its way down and up.
    acquisition : Acquisition
        How the record was made; by default an explosion into vertical geophones at the surface.
    v1 : float, optional
        The incident wave's velocity (m/s), if known.
    depth : float, optional
        The interface's depth (m), if known.
    overburden : Layers, optional
        The known layers above the interface.
    delay : float
        Roughly when the source pulse peaks (s), for the methods that have no event to say so.
    dip : float, optional
        In degrees, if known; positive where the interface deepens toward positive offsets.
    all : bool
        Measure every interface that turns critical within the spread, with no event named.

    Examples
    --------
    >>> import critangle as ca
    >>> streamer = ca.Acquisition(comp="p", zs=6, zr=10)
    >>> sea_floor = ca.Target(ca.Event(t0=0.47, v=1480), acquisition=streamer)
    """

    event: Event | None = None
    mode: str = "pp"
    acquisition: Acquisition = field(default_factory=Acquisition)
    v1: float | None = None
    depth: float | None = None
    overburden: Layers | None = None
    delay: float = 0.0
    dip: float | None = None
    all: bool = False

    @classmethod
    def of(cls, target: "Target | None", **keys: Any) -> "Target":
        """The `target` that a caller gave, or else that of the `keys` which the shell takes too."""
        if target is None:
            event = Event.named(keys["t0"], keys["v"], keys["delay"])
            if keys["times"] is not None:
                picked = as_table(keys["times"], "times")
                event = Event.from_picks(picked["offset"], picked["time"], keys["delay"])
            shot = (keys[name] for name in ("mode", "source", "comp", "zs", "zr", "free", "dim"))
            known = (keys[name] for name in ("v1", "depth", "layers", "delay", "dip"))
            target = cls(event, keys["mode"], Acquisition.usual(*shot), *known)
            target = replace(target, all=keys.get("all", False))
        elif any(v != _DEFAULTS[k] if k in _DEFAULTS else v is not None for k, v in keys.items()):
            raise InputError("both a Target and keys such as t0= or mode= are given; keep one")
        layers = target.overburden
        return replace(target, overburden=None if layers is None else as_layers(layers))

    def __post_init__(self) -> None:
        require_choice("mode", self.mode, MODES)
        require_positive(v1=self.v1, depth=self.depth)
        if self.all and (self.event or self.v1 or self.depth):
            raise InputError(
                "all=y finds every interface itself; leave out t0=, v=, v1= and depth="
            )
        if self.dip is not None and not abs(self.dip) <= STEEPEST_DIP:
            raise InputError(f"dip={self.dip:g} must lie within {STEEPEST_DIP:g} degrees of 0")


class Reason(IntEnum):
    """Why a gather gave no angle: the `reason` column of the table."""

    FOUND = 0
    NO_CRITICAL_ANGLE = 1
    SHORT_SPREAD = 2
    NO_DIRECT_WAVE = 3
    NO_SIGNAL = 4
    BAD_GATHER = 5  # it could not be read or used
    POOR_FIT = 6
    PROGRAM_FAULT = 7  # an error in critangle, which says nothing about the gather


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a figure needs to bear a pick out. Curves have a value for each trace of `gather`."""

    gather: Gather
    arrivals: Mapping[str, Array] = field(default_factory=dict)  # times, s, by legend label
    breaks: Array | None = None  # automatic first breaks, s
    model: Array | None = None  # fitted traces, shaped as gather.data
    window: Array | None = None  # the fit's weight on each sample
    curves: Mapping[str, Array] = field(default_factory=dict)  # attribute, by legend label
    curve_label: str = ""
    statics: Array | None = None  # s, which `gather` has been corrected for
    reversed: Array | None = None  # mask of the traces whose polarity was corrected
    residual: Array | None = None  # what `model` was fitted to, if that is not gather.data
    ground: Table | None = None  # the fitted profile
    interfaces: Table | None = None  # its critical interfaces


@dataclass(frozen=True, eq=False)
class Pick:
    """A critical angle (degrees) with its offset, velocities and depth (m, m/s). Unknown is NaN.

    `message` is the reason in words, or the text of the `warning`; a `note` only explains a
    result. `extra` holds further columns that only this method knows, and `profile` the
    fitted ground as a layer table.
    """

    reason: Reason = Reason.FOUND
    message: str = ""
    offset: float = nan
    angle: float = nan
    angle_sd: float = nan
    v1: float = nan
    v1_sd: float = nan
    v2: float = nan
    v2_sd: float = nan
    depth: float = nan
    depth_sd: float = nan
    extra: Mapping[str, float] = field(default_factory=dict)
    evidence: Evidence | None = None
    warning: WarningCode = WarningCode.NONE
    note: str = ""
    profile: Table | None = None

    def warned(self, code: WarningCode, message: str) -> "Pick":
        """The same pick with one more warning."""
        messages = "; ".join(filter(None, (self.message, message)))
        return replace(self, warning=self.warning | code, message=messages)

    @property
    def found(self) -> bool:
        return self.reason == Reason.FOUND

    def row(self) -> dict[str, float]:
        """The pick's columns in the table of `sfcritpick`."""
        return {
            "found": float(self.found),
            "offset": self.offset,
            "angle": self.angle,
            "angle_sd": self.angle_sd,
            "slowness": 1 / self.v2,
            "v1": self.v1,
            "v2": self.v2,
            "depth": self.depth,
            "slowness_sd": self.v2_sd / self.v2**2,
            "v1_sd": self.v1_sd,
            "v2_sd": self.v2_sd,
            "depth_sd": self.depth_sd,
            "reason": float(self.reason),
            **self.extra,
            "warning": float(self.warning),
        }
