"""Numbers as people write them: either decimal mark, grouped thousands, a unit behind."""

import math
import re
from collections.abc import Iterable

from critangle.core import units
from critangle.core.errors import InputError

PLUS_MINUS = r"±|\+/-|\+-"
_UNITS = {unit for factors in units.FACTORS.values() for unit in factors}
_UNKNOWN = {"", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "none", "null", "-", "--", "—", "?"}
_INFINITE = re.compile(r"[+-]?(inf|infinity|infinite|∞)|half[ -]?space")
_NUMBER = re.compile(
    r"([+-]?)(\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d[\d.,]*(?<!,)|[.,]\d+)(?:[ed]([+-]?\d+))?"
    r" ?([^\W\d][\w/^]*|[%°])?",
    re.ASCII,
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def _parts(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.lower().replace("–", "-"))


def split_deviation(cell: str) -> tuple[str, str]:
    """The value and the deviation of a cell such as "45.6 ± 0.2"; the second is "" if absent."""
    if "±" not in cell and "+" not in cell:  # the usual case, without the slow pattern
        return cell, ""
    value, *deviation = re.split(rf"[\s(]*(?:{PLUS_MINUS})\s*", cell, maxsplit=1)
    return value, "".join(deviation).rstrip(")")


def is_number(cell: str) -> bool:
    """Whether the cell is a bare number, under either decimal mark."""
    parts = _parts(cell)
    return parts is not None and not parts[4]


def is_quantity(cell: str) -> bool:
    """As `is_number`, but a unit or a deviation may follow."""
    parts = _parts(split_deviation(cell)[0])
    return parts is not None and (not parts[4] or parts[4] in _UNITS)


def is_blank(cell: str) -> bool:
    """Whether the cell says that its value is unknown."""
    return cell.lower().replace("–", "-") in _UNKNOWN


def _own_mark(digits: str) -> str | None:
    """The decimal mark that these digits show by themselves; None for 1500, 1,500 and 1.500."""
    last = max(".,", key=digits.rfind)
    if last not in digits:
        return None
    if digits.count(last) > 1:
        return _OTHER[last]
    return None if _GROUPED[last].fullmatch(digits) else last


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell shows beyond doubt."""
    marked = (
        _parts(part)
        for cell in cells
        if "." in cell or "," in cell
        for part in split_deviation(cell)
    )
    return {mark for parts in marked if parts and (mark := _own_mark(parts[2]))}


def parse(cell: str, marks: set[str], trust_point: bool, where: str) -> tuple[float, str]:
    """A cell's value, and the unit behind it. `where` starts the refusal of any other cell.

    `marks` are the table's decimal marks. Where they leave 1.500 open, `trust_point` settles it.
    """
    if is_blank(cell) or _INFINITE.fullmatch(cell.lower()):
        return math.nan if is_blank(cell) else -math.inf if cell[0] == "-" else math.inf, ""
    parts, refusal = _parts(cell), f"{where} is not a number; correct it or leave it empty"
    if parts is None or (parts[4] and parts[4] not in _UNITS):  # such as 1O, typed for 10
        raise InputError(refusal)
    sign, digits, exponent, unit = parts.groups()
    mark = _own_mark(digits)
    if mark is None and re.search("[.,]", digits):
        own = "," if "," in digits else "."
        if len(marks) != 1 and not exponent and (marks or not trust_point or own == ","):
            raise InputError(
                f"{where} may have a decimal mark or a thousands separator; "
                f"write {digits.replace(own, '')}, or give it a fourth decimal"
            )
        mark = min(marks) if len(marks) == 1 else own
    whole, _, fraction = digits.partition(mark or ".")
    group = _OTHER[mark or "."]
    if re.search("[.,]", fraction) or (group in whole and not _GROUPED[group].fullmatch(whole)):
        raise InputError(refusal)
    return float(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}e{exponent or 0}"), unit or ""
