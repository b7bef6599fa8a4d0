"""A section of velocities, Poisson's ratio and critical angles: the function of `sfcritsection`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.core.threads import serial_blas
from critangle.core.warningcodes import WarningCode
from critangle.refraction.breaks import noise_floor
from critangle.refraction.checks import Doubt, doubts_about, doubts_about_count, wrong_triggers
from critangle.refraction.firstbreaks import firstbreaks
from critangle.refraction.layering import (
    MOST_LAYERS,
    fit_both,
    fit_wave,
    with_water_table,
    without_unproven_gradients,
)
from critangle.refraction.linefit import LineFit, nodes_for
from critangle.refraction.picks import Traveltimes, picked, surface_of
from critangle.refraction.quantities import section_columns

Picks = Table | Gather | Iterable[Gather]
MOST_PICKS = 500_000
_LEAST_VP_VS = np.sqrt(2)  # below this Poisson's ratio is negative, which no soil's is


@dataclass(frozen=True, eq=False)
class FittedSection:
    """The `table` of a `fit` to `picks`, which hold a table for each letter (p, s) of `kinds`."""

    table: Table
    fit: LineFit
    kinds: str
    picks: tuple[Table, ...]
    messages: tuple[str, ...]

    def residuals(self) -> Table:
        """The picks with `model`, `residual`, `trigger` and `static` (s), and the ray's `layer`.

        `model` includes both delays. `shear` is 1 for the S picks.
        """
        parts = []
        for table, wave, kind in zip(self.picks, self.fit.waves, self.kinds, strict=True):
            added: dict[str, Any] = {
                "model": wave.predict(wave.picks),
                "residual": wave.residuals,
                "trigger": wave.triggers[wave.picks.shots],
                "static": wave.delay + wave.statics[wave.picks.geophones],
                "layer": wave.rays.layer + 1,
                "shear": kind == "s",
            }
            parts.append(Table.of(table.columns() | added))
        names = dict.fromkeys(name for part in parts for name in part.fields)
        return Table.of({name: np.concatenate([p.get(name) for p in parts]) for name in names})


def critsection(
    picks: Picks, shear: Picks | None = None, mode: str | None = None, nlayers: int | None = None
) -> Table:
    """Fit layers with uneven interfaces and velocity gradients to the first breaks of a line.

    The critical angles at a layer's base are asin(Vp1/Vp2), asin(Vs1/Vs2) and asin(Vs1/Vp2), from
    the velocities just above and just below it (Zuniga, Draganov and Ghose 2023).

    Parameters
    ----------
    picks : Table, or gathers
        `sx` and `gx` (m along the line) and `time` (s), and perhaps the other columns of
        `firstbreaks`. Gathers are picked first.
    shear : Table, or gathers, optional
        The SH picks of the same line. They share its interfaces.
    mode : {"pp", "sh"}, optional
        The wave of `picks`; by default that with which they were made, or else "pp".
    nlayers : int, optional
        The number of layers; by default the fewest that explain the picks.

    Returns
    -------
    Table
        A row for each geophone position and layer: `position elevation layer depth` (m), `vp vs`
        (m/s), `poisson`, `angle_pp angle_ss angle_sp` (degrees), their deviations as `_sd`, the
        number of `rays` there, and `warning`. What the picks do not give is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from critangle import Table, critsection
    >>> sx, gx = np.meshgrid([-1.0, 23, 47], np.arange(0.0, 48, 2))
    >>> time = np.minimum(abs(gx - sx) / 500, abs(gx - sx) / 1000 + 0.01)
    >>> section = critsection(Table.of({"sx": sx, "gx": gx, "time": time}))
    >>> int(np.nanmedian(section["angle_pp"]).round())
    30
    """
    section = fit_section(picks, shear, mode, nlayers)
    return section.table.with_drawing("section:draw_section", section)


def fit_section(
    picks: Picks, shear: Picks | None = None, mode: str | None = None, nlayers: int | None = None
) -> FittedSection:
    """As `critsection`, with the fit behind the table."""
    mode = mode or (str(picks.notes.get("mode", "pp")) if isinstance(picks, Table) else "pp")
    noise_floor(mode)
    if shear is not None and mode == "sh":
        raise InputError("shear= goes with P picks; give those as the input, with mode=pp")
    if nlayers is not None and not 1 <= nlayers <= MOST_LAYERS:
        raise InputError(f"nlayers={nlayers} is out of range; the limit is 1 to {MOST_LAYERS}")
    given = {"s" if mode == "sh" else "p": picks} | ({} if shear is None else {"s": shear})
    whole = [_as_table(each, kind) for kind, each in given.items()]
    tables = tuple(table.select(picked(table)) for table in whole)
    times = [Traveltimes.of(table) for table in tables]
    for each in times:
        each.require_enough()
    _require_one_line(times)
    surface, nodes, kinds = surface_of(whole), nodes_for(times), "".join(given)
    with serial_blas():
        alone = [fit_wave(each, surface, nodes, nlayers) for each in times]
        chosen, *others = alone[0] if shear is None else fit_both(alone[0][0], alone[1][0], nlayers)
        fit = without_unproven_gradients(chosen if shear is None else with_water_table(chosen))
        positions = np.unique(np.concatenate([each.receivers for each in times]).round(2))
        columns = section_columns(fit, kinds, positions)
    doubts = [
        *doubts_about(fit, kinds),
        *doubts_about_count(chosen, others),
        *_unlike_any_soil(columns),
    ]
    warning = np.zeros(len(columns["layer"]), int)
    for doubt in doubts:
        warning[(doubt.layer is None) | (columns["layer"] - 1 == doubt.layer)] |= doubt.code
    messages = [doubt.message for doubt in doubts]
    for table, wave, kind in zip(tables, fit.waves, kinds, strict=True):
        if triggers := wrong_triggers(table, wave):
            messages.append(f"{kind.upper()} picks: {triggers}; the section allows for that")
    for message in messages:
        caution(message)
    notes: dict[str, str | float] = {"mode": mode, "nlayers": fit.count}
    for wave, kind in zip(fit.waves, kinds, strict=True):
        notes[f"misfit_{kind}"] = float(np.sqrt(np.mean(wave.residuals**2)))
        if wave.continuous:
            notes["water_table"] = wave.continuous[0] + 1
    table = Table.of(columns | {"warning": warning}, notes)
    return FittedSection(table, fit, kinds, tables, tuple(messages))


def _as_table(picks: Picks, kind: str) -> Table:
    table = picks if isinstance(picks, Table) else firstbreaks(picks, "sh" if kind == "s" else "pp")
    if "gx" not in table and {"sx", "offset"} <= set(table.fields):
        table = Table.of(table.columns() | {"gx": table["sx"] + table["offset"]}, table.notes)
    if not {"sx", "gx", "time"} <= set(table.fields):
        raise InputError(
            f"picks need the columns sx, gx and time; these have {', '.join(table.fields)}"
        )
    if len(table) > MOST_PICKS:
        raise InputError(
            f"{len(table)} picks pass the limit of {MOST_PICKS}; fit the line in parts"
        )
    return table


def _require_one_line(times: list[Traveltimes]) -> None:
    if max(each.receivers.min() for each in times) > min(each.receivers.max() for each in times):
        raise InputError("the P and the shear geophones do not overlap; give both the same origin")


def _unlike_any_soil(columns: dict[str, Array]) -> list[Doubt]:
    ratios = columns["vp"] / columns["vs"]
    return [
        Doubt(
            WarningCode.IMPLAUSIBLE_VELOCITY,
            f"Vp/Vs of layer {layer:g} is {ratio:.3g}, too low for ground: the shear picks may lie "
            "on a P wave, or the two inputs are swapped",
            int(layer) - 1,
        )
        for layer in np.unique(columns["layer"])
        if (ratio := np.median(ratios[columns["layer"] == layer])) < 0.95 * _LEAST_VP_VS
    ]
