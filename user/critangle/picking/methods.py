"""The picking methods by name. Each is imported when it is first used."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_choice
from critangle.core.gather import Gather
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.plausibility import check_pick
from critangle.processing.hum import without_hum
from critangle.processing.padding import with_noise_for_padding


@dataclass(frozen=True)
class Method:
    """A picking method. Functions are named as "module:function", so that only one is imported.

    `code` stands for it in the `method` column of the table. `pick` takes a `Gather` and a
    `Target`, and returns a `Pick`, or a sequence of them that each become a row. `pick_together`,
    if any, takes several gathers and returns the same for each. `pick_curve`, if any, takes the
    offsets and values that `curve_program` writes. `columns` are the method's own, as names or as
    the "module:NAME" of a sequence of them.
    """

    code: int
    pick: str
    needs_event: bool = True
    pick_curve: str = ""
    curve_program: str = ""
    columns: tuple[str, ...] | str = ()
    pick_together: str = ""

    def with_columns(self, pick: Pick) -> Pick:
        """The pick with all the method's columns, so that tables can be joined. Unknown is NaN."""
        names = resolve_name(self.columns) if isinstance(self.columns, str) else self.columns
        return replace(pick, extra=dict.fromkeys(names, math.nan) | dict(pick.extra))


METHODS = {
    "waveform": Method(
        1,
        "critangle.picking.waveform:pick_interfaces",
        columns="critangle.picking.waveform.columns:COLUMNS",
        pick_together="critangle.picking.waveform:pick_together",
    ),
    "headwave": Method(
        2,
        "critangle.picking.headwave:pick_headwave",
        needs_event=False,
        columns="critangle.picking.headwave:COLUMNS",
    ),
    "slope": Method(
        3,
        "critangle.picking.slope:pick_slope",
        pick_curve="critangle.picking.slope:pick_slope_curve",
        curve_program="sfeventrms",
        columns=("offset_sd",),
    ),
    "residual": Method(
        4,
        "critangle.picking.residual:pick_residual",
        pick_curve="critangle.picking.residual:pick_residual_curve",
        curve_program="sfspecrecomp",
        columns=("offset_sd",),
    ),
    "pspeak": Method(
        5, "critangle.picking.pspeak:pick_pspeak", columns=("offset_peak", "angle_peak")
    ),
}


@dataclass(frozen=True, eq=False)
class Curve:
    """An attribute of one gather against offset (m), and the `method` that reads it.

    RMS amplitude goes with "slope", and the recomposition residual with "residual".
    """

    method: str
    offsets: Array
    data: Array
    azimuth: float = math.nan


def choose_method(method: str, target: Target, recorded: Gather | Curve) -> str:
    """The method that `auto` stands for; any other, if it can work on this input."""
    require_choice("method", method, ("auto", *METHODS))
    if target.all and (isinstance(recorded, Curve) or method not in ("auto", "waveform")):
        raise InputError("all=y fits the waveforms of gathers; give it those, and no other method=")
    if isinstance(recorded, Curve):
        if method not in ("auto", recorded.method):
            program = METHODS[recorded.method].curve_program
            raise InputError(
                f"method={method} cannot read the output of {program}; "
                f"give it the gather, or use method={recorded.method}"
            )
        return recorded.method
    if target.all:
        return "waveform"
    if method == "auto":
        return "headwave" if target.event is None else "waveform"
    if METHODS[method].needs_event and target.event is None:
        raise InputError(f"method={method} needs the reflection; give t0= and v=, or times=")
    return method


def pick_one(recorded: Gather | Curve, target: Target, method: str = "auto") -> Pick:
    """The first critical angle of one gather or curve, with the evidence for it."""
    chosen = METHODS[choose_method(method, target, recorded)]
    return chosen.with_columns(pick_all([recorded], target, chosen)[0][0])


def pick_all(
    recorded: Sequence[Gather | Curve], target: Target, method: Method
) -> list[list[Pick]]:
    """The checked picks of each gather or curve, from one fit if the method can share one."""
    live = [each for each in recorded if isinstance(each, Gather) and each.live.any()]
    together: dict[Gather | Curve, Pick | Sequence[Pick]] = {}
    if len(live) > 1 and method.pick_together:
        found = resolve_name(method.pick_together)(list(map(without_hum, live)), target)
        together = dict(zip(live, found, strict=True))
    checked = []
    for each in recorded:
        found = together[each] if each in together else _pick(each, target, method)
        picks = [found] if isinstance(found, Pick) else found or [Pick(Reason.NO_CRITICAL_ANGLE)]
        offsets = each.offsets[np.isfinite(each.data) if isinstance(each, Curve) else each.live]
        checked.append([check_pick(pick, offsets, target) for pick in picks])
    return checked


def _pick(recorded: Gather | Curve, target: Target, method: Method) -> Pick | Sequence[Pick]:
    if isinstance(recorded, Curve):
        return resolve_name(method.pick_curve)(recorded.offsets, recorded.data, target)
    if not recorded.live.any():
        cause = "hold NaN" if np.isnan(recorded.data).any() else "are dead"
        return Pick(Reason.NO_SIGNAL, f"all traces {cause}")
    recorded = without_hum(recorded)
    if not method.needs_event:  # it looks for the first arrival
        recorded = with_noise_for_padding(recorded)
    return resolve_name(method.pick)(recorded, target)
