"""Sonic and density curves from a Log ASCII Standard file."""

import io
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.lasrows import Line, read_columns
from critangle.io.text import decode
from critangle.media.logs import WellLog

MAX_BYTES = 200 << 20
_MNEMONICS = {
    "vp": "DT DTC DTCO DTP DT4P DTCOMP DTLN DTLF DT24 AC SONIC SON VP PVEL VELP VEL",
    "vs": "DTS DTSM DTSH DT4S DTSHEAR DTSD ACS VS SVEL VELS",
    "rho": "RHOB RHOZ RHO8 DEN DENS DENB ZDEN ZDNC RHO DENSITY",
}
_DEPTHS = ("DEPT", "DEPTH", "MD", "TVD")
_PLAUSIBLE = {"vp": (100.0, 9000.0), "vs": (20.0, 5500.0), "rho": (500.0, 8000.0)}
_CUSTOMARY_NULLS = (999.25, 9999.25, 999.99, 9999.0, 99999.0)  # and any that is not positive
_LENGTH = {**units.LENGTH, ".1in": units.FOOT / 120}
_SPELLINGS = {"uspf": "us/ft", "uspm": "us/m", "g.cm-3": "g/cm3", "kg.m-3": "kg/m3"}


@dataclass(frozen=True)
class _Curve:
    column: int
    name: str
    unit: str


def read_log(path: Path | str, curves: Sequence[str] = ()) -> WellLog:
    """The log in m, m/s and kg/m3, by increasing depth.

    `curves` names the P, S and density curves, in that order, where they have unusual mnemonics;
    "DT.us/ft" also gives the unit, and "none" leaves a curve out. Velocities may be logged as such
    or as slownesses; the unit tells which.
    """
    if len(curves) > len(_MNEMONICS):
        raise InputError("curves= takes at most three names: P sonic, S sonic and density")
    header, lines = _sections(path)
    well, listed = _headers(header, path)
    index = next((curve for curve in listed[:2] if curve.name in _DEPTHS), listed[0])
    named = dict(zip(_MNEMONICS, curves, strict=False))
    found = {q: _candidates(listed, q, named.get(q), path) for q in _MNEMONICS}
    wanted = [index.column, *(curve.column for some in found.values() for curve in some)]
    table = read_columns(lines, len(listed), wanted, str(path))
    table[table == _well_number(well, "NULL")] = np.nan
    depth = _depths(table[0], index, well, path)
    table[~(table > 0) | np.isin(table, _CUSTOMARY_NULLS)] = np.nan
    columns = dict(zip(wanted, table, strict=True))
    values = dict.fromkeys(_MNEMONICS, np.full(len(depth), np.nan))
    for quantity, some in found.items():
        if measured := [curve for curve in some if np.isfinite(columns[curve.column]).any()]:
            fullest = max(measured, key=lambda curve: np.isfinite(columns[curve.column]).sum())
            values[quantity] = _in_si(columns[fullest.column], fullest, quantity, path)
    known = np.flatnonzero(np.isfinite(depth))
    rows = known[np.unique(depth[known], return_index=True)[1]]
    return WellLog(depth[rows], **{name: curve[rows] for name, curve in values.items()})


def _sections(path: Path | str) -> tuple[str, list[Line]]:
    """The text of the version, well and curve sections, and the lines of the first data section."""
    with open(path, "rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_BYTES >> 20} MB; export fewer curves")
    text = decode(raw, str(path)).replace("\u2212", "-")
    sections: dict[str, list[Line]] = {}
    section: list[Line] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        start = line.lstrip()[:1]
        if start == "~":
            section = []
            sections.setdefault(_section_letter(line), section)
        elif start not in ("", "#"):
            section.append((number, line))
    if not sections.get("C"):
        raise InputError(f"{path} has no ~Curve section; give a LAS well log")
    kept = {key: "\n".join(line for _, line in sections[key]) for key in "VWC" if key in sections}
    return "".join(f"~{key}\n{body}\n" for key, body in kept.items()), sections.get("A", [])


def _section_letter(title: str) -> str:
    """LAS 3 has longer titles, such as ~Log_Data, beside others such as ~Core_Data."""
    word = re.split(r"[\s|\[]", title.strip("~ \t").upper())[0]
    if word.endswith(("_DATA", "_DEFINITION", "_PARAMETER")):
        return {"LOG_DATA": "A", "LOG_DEFINITION": "C"}.get(word, "")
    return word[:1]


def _headers(text: str, path: Path | str) -> tuple[Any, list[_Curve]]:
    """lasio's ~Well section, and the curves."""
    import lasio

    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        las = lasio.read(io.StringIO(text), ignore_header_errors=True, ignore_data=True)
    except Exception:  # lasio has no one error for a damaged file
        las = None
    finally:
        logger.setLevel(level)
    if las is None or not las.curves:
        raise InputError(f"the header of {path} cannot be read as LAS; export it again")
    # A blank after the dot makes the unit look like the line's value.
    return las.well if "~W\n" in text else {}, [
        _Curve(i, curve.original_mnemonic.upper(), curve.unit or _misplaced(str(curve.value)))
        for i, curve in enumerate(las.curves)
    ]


def _misplaced(value: str) -> str:
    return value if re.fullmatch(r"[^\W\d]\S*", value) else ""


def _spelling(unit: str) -> str:
    unit = re.sub(r"[\s()\[\]^Â]", "", unit).lower().replace("³", "3")
    return _SPELLINGS.get(unit, unit.replace("micro", "u").replace("gram", "g").replace("_", "/"))


def _well_number(well: Any, mnemonic: str) -> float:
    value = well[mnemonic].value if mnemonic in well else ""
    return np.nan if isinstance(value, str) else float(value)


def _depths(depth: Array, index: _Curve, well: Any, path: Path | str) -> Array:
    unit = _spelling(index.unit or (well["STRT"].unit if "STRT" in well else ""))
    if unit not in _LENGTH:
        raise InputError(
            f"{path}: the first curve, {index.name}, has the unit '{unit}'; it must be depth in m "
            "or ft"
        )
    stop = _well_number(well, "STOP")
    if len(depth) > 1 and (stop - depth[-1]) / ((depth[-1] - depth[-2]) or np.inf) > 1.5:
        caution(f"{path} ends at {depth[-1]:g} {unit}, before its STOP of {stop:g}")
    return depth * _LENGTH[unit]


def _candidates(
    listed: list[_Curve], quantity: str, given: str | None, path: Path | str
) -> list[_Curve]:
    """The curves with a name of this quantity; failing those, with one such as DT_EDIT or DT2."""
    name, _, unit = (given or "").partition(".")
    if name.lower() == "none" and quantity != "vp":
        return []
    names = [name.upper()] if name else _MNEMONICS[quantity].split()
    found = [curve for name in names for curve in listed if curve.name == name]
    if not found and not name:
        found = [c for c in listed if _quantity_of_variant(c) == quantity]
    if not found and (name or quantity == "vp"):
        raise InputError(
            f"{path} has no curve {name or 'of P slowness or velocity, such as DT'}; name one of "
            f"{', '.join(curve.name for curve in listed[1:])} with curves="
        )
    return [replace(curve, unit=unit or curve.unit) for curve in found]


def _quantity_of_variant(curve: _Curve) -> str | None:
    stem, *tags = re.split(r"[\W_]+|(?=\d+$)", curve.name)
    quantity = next((q for q, names in _MNEMONICS.items() if stem in names.split()), None)
    if quantity is None or _conversion(np.ones(1), curve.unit, quantity) is None:
        return None
    if {"ST", "STONELEY", "MUD", "FL", "FLUID", "MA", "MATRIX"} & set(tags):
        return None
    return "vs" if quantity == "vp" and {"S", "SH", "SHEAR"} & set(tags) else quantity


def _conversion(values: Array, unit: str, quantity: str) -> Array | None:
    unit = _spelling(unit)
    factors = units.DENSITY if quantity == "rho" else units.VELOCITY
    if unit in factors:
        return values * factors[unit]
    if quantity != "rho" and unit in units.SLOWNESS:
        return 1 / (units.SLOWNESS[unit] * values)
    return None


def _in_si(values: Array, curve: _Curve, quantity: str, path: Path | str) -> Array:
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
    if not unit and len(sound) == 1:
        unit = sound[0]
        caution(f"{path}: curve {curve.name} has no unit; its values can only be {unit}")
    if unit not in known:
        raise InputError(f"{path}: curve {curve.name} has the unit '{unit}'; {cure}")
    if unit not in sound:
        raise InputError(
            f"{path}: curve {curve.name} in {unit} gives {quantity} near "
            f"{np.nanmedian(known[unit]):.4g} in SI units, which no rock has; {cure}"
        )
    return np.where((known[unit] >= low) & (known[unit] <= high), known[unit], np.nan)
