"""The sections of a LAS file: its data sets, each with the curves that describe it."""

import io
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from critangle.core.errors import InputError
from critangle.io.lasrows import Line
from critangle.io.text import decode

MAX_BYTES = 200 << 20


@dataclass(frozen=True)
class LogCurve:
    column: int
    name: str
    unit: str
    description: str


@dataclass(frozen=True)
class DataSet:
    """`is_log` is false for LAS 3's other data, such as cores. `well` is lasio's ~Well section."""

    is_log: bool
    well: Any
    curves: list[LogCurve]
    lines: list[Line]


def read_data_sets(path: Path | str) -> list[DataSet]:
    """A data section takes the definition that its title names, or else the last one before it."""
    sections = _sections(path)
    general = "".join(
        f"~{letter}\n{_text(next(lines for title, lines in sections if _kind(title) == letter))}\n"
        for letter in "VW"
        if any(_kind(title) == letter for title, _ in sections)
    )
    definitions = {_name(title): lines for title, lines in sections if _kind(title) == "C"}
    latest = next((lines for title, lines in sections if _kind(title) == "C"), None)
    if not latest:
        raise InputError(f"{path} has no ~Curve section; give a LAS well log")
    sets = []
    for title, lines in sections:
        if _kind(title) == "C":
            latest = definitions[_name(title)] = lines
        elif _kind(title) == "A" and lines:
            curves = definitions.get(_name(title.partition("|")[2]), latest)
            is_log = "_DATA" not in _name(title) or _name(title).startswith("LOG")
            sets.append(DataSet(is_log, *_headers(f"{general}~C\n{_text(curves)}\n", path), lines))
    if not sets:
        raise InputError(f"{path} has no rows of numbers under ~A; export it again")
    return sets


def _sections(path: Path | str) -> list[tuple[str, list[Line]]]:
    with open(path, "rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_BYTES >> 20} MB; export fewer curves")
    text = decode(raw, str(path)).replace("\u2212", "-")
    sections: list[tuple[str, list[Line]]] = [("", [])]
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        start = line.lstrip()[:1]
        if start == "~":
            sections.append((line, []))
        elif start not in ("", "#", "\x1a"):
            sections[-1][1].append((number, line))
    return sections


def _text(lines: list[Line]) -> str:
    return "\n".join(line for _, line in lines)


def _name(title: str) -> str:
    return re.split(r"[\s|]", title.strip("~ \t").upper())[0]


def _kind(title: str) -> str:
    """The letter of LAS 2. LAS 3 has longer titles, such as ~Log_Data[1] and ~Core_Definition."""
    word = _name(title).partition("[")[0]
    if "_" in word and (ending := word.rpartition("_")[2]) in ("DATA", "DEFINITION", "PARAMETER"):
        return {"DATA": "A", "DEFINITION": "C"}.get(ending, "")
    return word[:1]


def _headers(text: str, path: Path | str) -> tuple[Any, list[LogCurve]]:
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
    curves = []
    for column, curve in enumerate(las.curves):
        # lasio takes the point of a unit such as .1IN for the end of the mnemonic.
        name, point = curve.original_mnemonic.upper(), ""
        if name.endswith(".") and curve.unit[:1].isdigit():
            name, point = name[:-1].strip(), "."
        unit = point + curve.unit or _misplaced(str(curve.value))
        curves.append(LogCurve(column, name, unit, curve.descr))
    return las.well if "~W\n" in text else {}, curves


def _misplaced(value: str) -> str:
    """A blank after the dot makes the unit look like the line's value."""
    return value if re.fullmatch(r"[^\W\d]\S*", value) else ""
