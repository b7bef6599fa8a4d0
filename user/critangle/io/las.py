"""Sonic and density curves from a Log ASCII Standard file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.lasrows import read_columns
from critangle.io.lassections import DataSet, LogCurve, read_data_sets
from critangle.media.logs import WellLog

_MNEMONICS = {
    "vp": "DT DTC DTCO DTP DT4P DTCOMP DTLN DTLF DT24 AC SONIC SON VP PVEL VELP VEL",
    "vs": "DTS DTSM DTSH DT4S DTSHEAR DTSD ACS VS SVEL VELS",
    "rho": "RHOB RHOZ RHO8 DEN DENS DENB ZDEN ZDNC RHO DENSITY",
}
_DEPTHS = ("DEPT", "DEPTH", "MD", "TVD")
_VERTICAL_DEPTHS = ("TVD", "TVDKB", "TVDRKB", "TVDRT", "TVDSS", "TVDMSL")  # by preference
_PLAUSIBLE = {"vp": (100.0, 9000.0), "vs": (20.0, 5500.0), "rho": (500.0, 8000.0)}
_CUSTOMARY_NULLS = (999.25, 9999.25, 999.99, 9999.0, 99999.0)  # and any that is not positive
_LENGTH = {**units.LENGTH, **dict.fromkeys((".1in", "0.1in"), units.FOOT / 120)}
_SPELLINGS = {"uspf": "us/ft", "uspm": "us/m", "k/m": "kg/m3", "kg/m": "kg/m3", "g/c": "g/cm3"}
_SPELLINGS |= {"g/cm": "g/cm3", "mks/m": "us/m"}
_NAMESAKES = re.compile(
    r"vertical section|temperature|(cable|logging|line|tool) (speed|velocity)", re.IGNORECASE
)


def read_log(path: Path | str, curves: Sequence[str] = ()) -> WellLog:
    """The log in m, m/s and kg/m3, by increasing depth.

    `curves` names the P, S and density curves, in that order, where they have unusual mnemonics;
    "DT.us/ft" also gives the unit, and "none" leaves a curve out. Velocities may be logged as such
    or as slownesses; the unit tells which.
    """
    if len(curves) > len(_MNEMONICS):
        raise InputError("curves= takes at most three names: P sonic, S sonic and density")
    named = dict(zip(_MNEMONICS, curves, strict=False))
    sets = read_data_sets(path)
    # Cores and the like count only where no log has a sonic.
    logs = [each for each in sets if each.is_log]
    if any(_candidates(each.curves, "vp", named.get("vp")) for each in logs):
        sets = logs
    found = [{q: _candidates(each.curves, q, named.get(q)) for q in _MNEMONICS} for each in sets]
    for quantity in _MNEMONICS:
        name = named.get(quantity, "").partition(".")[0]
        needed = quantity == "vp" or name.lower() not in ("", "none")
        if needed and not any(some[quantity] for some in found):
            names = dict.fromkeys(curve.name for each in sets for curve in each.curves[1:])
            raise InputError(
                f"{path} has no curve {name or 'of P slowness or velocity, such as DT'}; name one "
                f"of {', '.join(names)} with curves="
            )
    useful = [(each, some) for each, some in zip(sets, found, strict=True) if any(some.values())]
    return _joined([_read_set(*pair, path, len(useful) == 1) for pair in useful], path)


def _read_set(
    data: DataSet, found: dict[str, list[LogCurve]], path: Path | str, whole: bool
) -> WellLog:
    """`whole` says that the file has no other data set in use, so this one must reach STOP."""
    index = next((curve for curve in data.curves[:2] if curve.name in _DEPTHS), data.curves[0])
    vertical = [
        c for name in _VERTICAL_DEPTHS for c in data.curves if c.name == name and c != index
    ]
    logged = (curve for some in found.values() for curve in some)
    wanted = [curve.column for curve in (index, *vertical[:1], *logged)]
    table = read_columns(data.lines, len(data.curves), wanted, str(path))
    table[table == _well_number(data.well, "NULL")] = np.nan
    stop = _well_number(data.well, "STOP") if whole else np.nan
    depth = _depths(table[0], index, data.well, stop, path)
    if vertical and index.name not in _VERTICAL_DEPTHS:
        depth = _vertical_depths(depth, table[1], vertical[0], index, path)
    table[~(table > 0) | np.isin(table, _CUSTOMARY_NULLS)] = np.nan
    columns = dict(zip(wanted, table, strict=True))
    known = np.flatnonzero(np.isfinite(depth))
    rows = known[np.unique(depth[known], return_index=True)[1]]
    values = {q: _best(some, columns, q, path) for q, some in found.items()}
    absent = np.full(len(rows), np.nan)
    return WellLog(depth[rows], **{q: absent if v is None else v[rows] for q, v in values.items()})


def _best(
    curves: list[LogCurve], columns: dict[int, Array], quantity: str, path: Path | str
) -> Array | None:
    """The fullest of the curves that can be this quantity, in SI units."""
    counts = {curve: int(np.isfinite(columns[curve.column]).sum()) for curve in curves}
    measured = sorted(filter(counts.get, curves), key=lambda curve: -counts[curve])
    for curve in measured:
        with suppress(InputError):
            return _in_si(columns[curve.column], curve, quantity, path)
    return _in_si(columns[measured[0].column], measured[0], quantity, path) if measured else None


def _joined(logs: list[WellLog], path: Path | str) -> WellLog:
    """Several runs as one log, at the sonics' depths. Where they overlap, the first counts."""
    if len(logs) == 1:
        return logs[0]
    sonics = [log.depth for log in logs if np.isfinite(log.vp).any()]
    depth = np.unique(np.concatenate(sonics or [logs[0].depth]))
    curves, overlap = {}, False
    for quantity in _MNEMONICS:
        curves[quantity] = joined = np.full(len(depth), np.nan)
        for log in (log for log in logs if len(log.depth)):
            values = np.interp(depth, log.depth, getattr(log, quantity), np.nan, np.nan)
            overlap |= bool(np.isfinite(joined * values).sum() > 1)
            joined[np.isnan(joined)] = values[np.isnan(joined)]
    if overlap:
        caution(
            f"{path} has data sets that overlap in depth; the first is used where it has values"
        )
    return WellLog(depth, **curves)


def _spelling(unit: str) -> str:
    with suppress(UnicodeError):  # Cyrillic in the Windows code page, which was read as Western
        if len(re.findall("[À-ÿ]", unit)) >= len(re.findall("[A-Za-z]", unit)):
            unit = unit.encode("cp1252").decode("cp1251").replace("і", "3")
    unit = re.sub(r"[\s()\[\]^Â*]", "", unit).lower().replace("³", "3")
    return _SPELLINGS.get(unit, unit.replace("micro", "u").replace("gram", "g").replace("_", "/"))


def _well_number(well: Any, mnemonic: str) -> float:
    value = well[mnemonic].value if mnemonic in well else ""
    return np.nan if isinstance(value, str) else float(value)


def _depths(depth: Array, index: LogCurve, well: Any, stop: float, path: Path | str) -> Array:
    unit = _spelling(index.unit or (well["STRT"].unit if "STRT" in well else ""))
    if unit not in _LENGTH:
        raise InputError(
            f"{path}: the first curve, {index.name}, has the unit '{unit}'; it must be depth in m "
            "or ft"
        )
    if len(depth) > 1 and (stop - depth[-1]) / ((depth[-1] - depth[-2]) or np.inf) > 1.5:
        caution(f"{path} ends at {depth[-1]:g} {unit}, before its STOP of {stop:g}")
    return depth * _LENGTH[unit]


def _vertical_depths(
    measured: Array, values: Array, curve: LogCurve, index: LogCurve, path: Path | str
) -> Array:
    """The true vertical depths (m) of the samples at `measured` depths along the hole.

    Between the curve's values they are interpolated, and beyond them the hole is vertical.
    """
    metres = _LENGTH.get(_spelling(curve.unit or index.unit))
    known = np.flatnonzero(
        np.isfinite(measured + values) & ~np.isin(np.abs(values), _CUSTOMARY_NULLS)
    )
    known = known[np.argsort(measured[known])]
    # Depths under sea level are often written as negative heights.
    vertical = values[known] * (metres or np.nan) * np.sign(values[known[-1:]] - values[known[:1]])
    if len(known) < 2 or not 0 < np.ptp(vertical) <= 1.01 * np.ptp(measured[known]):
        caution(
            f"{path}: its curve {curve.name} is no usable depth, so the hole is taken as vertical"
        )
        return measured
    if np.abs(vertical - measured[known]).max() > np.ptp(measured[known]) / len(known):
        caution(f"{path}: depths are the true vertical ones of its curve {curve.name}")
    return measured + np.interp(measured, measured[known], vertical - measured[known])


def _candidates(listed: list[LogCurve], quantity: str, given: str | None) -> list[LogCurve]:
    """The curves with a name of this quantity; failing those, with one such as DT_EDIT or DT2."""
    name, _, unit = (given or "").partition(".")
    if name.lower() == "none" and quantity != "vp":
        return []
    if name:
        return [replace(c, unit=unit or c.unit) for c in listed if c.name == name.upper()]
    found = [
        curve for name in _MNEMONICS[quantity].split() for curve in listed if curve.name == name
    ]
    found = [curve for curve in found if not _is_namesake(curve, quantity)]
    return found or [curve for curve in listed if _quantity_of_variant(curve) == quantity]


def _is_namesake(curve: LogCurve, quantity: str) -> bool:
    """Whether a curve only shares its name with the quantity, as VS, the vertical section, does."""
    unit = _spelling(curve.unit)
    if _NAMESAKES.search(curve.description):
        return True
    if not unit or _conversion(np.ones(1), unit, quantity) is not None:
        return False
    if unit in ("us", "usec"):  # a sonic's time, over a length that is left out
        return False
    others = (units.LENGTH, units.TIME, units.ANGLE, units.RATIO, ("degc", "degf", "v", "mv"))
    return any(unit in known for known in others) or unit.endswith(("/min", "/h", "/hr"))


def _quantity_of_variant(curve: LogCurve) -> str | None:
    stem, *tags = re.split(r"[\W_]+|(?=\d+$)", curve.name)
    if _NAMESAKES.search(curve.description):
        return None
    quantity = next((q for q, names in _MNEMONICS.items() if stem in names.split()), None)
    if quantity is None or _conversion(np.ones(1), curve.unit, quantity) is None:
        return None
    if {"ST", "STONELEY", "MUD", "FL", "FLUID", "MA", "MATRIX"} & set(tags):
        return None
    return "vs" if quantity == "vp" and {"S", "SH", "SHEAR"} & set(tags) else quantity


def _conversion(values: Array, unit: str, quantity: str) -> Array | None:
    unit = _spelling(unit)
    if unit in units.TIME:  # the free spelling of units would take ms for m/s
        return None
    if factor := units.factor(unit, "kg/m³" if quantity == "rho" else "m/s"):
        return values * factor
    if quantity != "rho" and (factor := units.factor(unit, "s/m")):
        return 1 / (factor * values)
    return None


def _in_si(values: Array, curve: LogCurve, quantity: str, path: Path | str) -> Array:
    """Samples that no rock can have become NaN."""
    low, high = _PLAUSIBLE[quantity]
    usual = ["g/cm3", "kg/m3"] if quantity == "rho" else ["us/ft", "us/m"]
    if quantity != "rho" and "V" in curve.name:
        usual = ["m/s", "km/s", "ft/s"]
    cure = f"write {' or '.join(usual)} after its dot, in the ~Curve section or in curves="
    readings = {unit: _conversion(values, unit, quantity) for unit in [curve.unit, *usual]}
    known = {unit: si for unit, si in readings.items() if si is not None}
    sound = [unit for unit, si in known.items() if low <= np.nanmedian(si) <= high]
    unit = curve.unit
    if unit not in known and len(sound) == 1:
        said, unit = f"the unknown unit {unit}" if unit else "no unit", sound[0]
        caution(f"{path}: curve {curve.name} has {said}; its values can only be {unit}")
    if unit not in known:
        raise InputError(f"{path}: curve {curve.name} has the unit '{unit}'; {cure}")
    if unit not in sound:
        raise InputError(
            f"{path}: curve {curve.name} in {unit} gives {quantity} near "
            f"{np.nanmedian(known[unit]):.4g} in SI units, which no rock has; {cure}"
        )
    return np.where((known[unit] >= low) & (known[unit] <= high), known[unit], np.nan)
