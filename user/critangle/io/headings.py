"""Column headings as people write them, such as "P-wave velocity (km/s)"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from critangle.core import units
from critangle.core.errors import InputError
from critangle.io.numerals import PLUS_MINUS

_SPEED = "(?:velocity|vel|speed)"
_ANGLE = "(?:critical|crit)?(?:angle|theta|θ)c?"
_GREEK = {"eps": "eps|epsilon|ε", "delta": "delta|δ", "gamma": "gamma|γ"}
_SOURCE, _RECEIVER = "(?:s|src|sou|source|shot|sp)", "(?:g|r|rec|rcv|receiver|geo|geophone|group)"
_LONGITUDE, _LATITUDE, _POSITION = "lon|long|longitude", "lat|latitude", "position|pos|location"
_AXES = {
    "x": f"(?:x|easting|east|{_LONGITUDE})(?:coord|coordinate)?",
    "y": f"(?:y|northing|north|{_LATITUDE})(?:coord|coordinate)?",
    "z": "(?:z|elevation|elev|height|altitude|alt)",
}
_NUMBER = "(?:number|num|no|nr|n|id|index)"
# Both tables are matched against the heading in lower case, with only its letters and digits.
_QUANTITIES = {
    "thickness": "(?:layer|bed)?(?:thickness|thick|thk)|h|dz",
    "vp": f"vp0?|cp|alpha|α|(?:p|compressional)(?:wave)?{_SPEED}|{_SPEED}p|pwave|vp{_SPEED}",
    "vs": f"vs0?|cs|beta|β|(?:s|shear)(?:wave)?{_SPEED}|{_SPEED}s|swave|vs{_SPEED}",
    "rho": "rhob?|ρ|(?:bulk|mass)?(?:density|dens|den)",
    "qp": "qp|qalpha|qα",
    "qs": "qs|qbeta|qβ",
    **_GREEK,
    **{f"{name}{n}": f"(?:{words}){n}" for name, words in _GREEK.items() for n in (1, 2, 3)},
    "azimuth": "(?:line|profile|spread)?(?:azimuth|azim|azi|az|bearing|direction|orientation)",
    "velocity": f"(?:apparent|app|refractor|refraction|headwave|phase|ray)?{_SPEED}|v|va|vapp",
    "offset": "offsets?|distance|dist",
    "time": "times?|t|twt|(?:travel|arrival|pick|twoway)time|first(?:break|arrival)(?:time)?",
    "angle": _ANGLE,
    **{
        f"angle_{mode}": f"(?:{_ANGLE})?{mode}|{mode}{_ANGLE}"
        for mode in ("pp", "ss", "sp", "sp1", "ps")
    },
}
# Places and their numbers. Unlike a quantity, a column under such a name may hold labels.
_STATIONS = {
    **{
        end + axis: f"{words}(?:{along})|(?:{along}){words}"
        for end, words in (("s", _SOURCE), ("g", _RECEIVER))
        for axis, along in (_AXES | {"x": f"{_AXES['x']}|{_POSITION}"}).items()
    },
    "x": _AXES["x"],
    "y": _AXES["y"],
    "elevation": _AXES["z"],
    "position": f"{_POSITION}|chainage",
    "source": "source|src",  # these two may be positions or numbers
    "receiver": "(?:has|is)?(?:receiver|geophone)|rec",
    "receiver_number": f"(?:rec|rcv|receiver|geo|geophone|group){_NUMBER}",
    "shot": f"(?:shot|shotpoint|ffid|fldr|record|fieldrecord|file){_NUMBER}?|sp{_NUMBER}",
    "channel": f"(?:channel|chan|chn|chnl|ch|trace|trc|tr|tracf){_NUMBER}?",
    "first": "first(?:geophone|receiver|channel)?",
    "count": "count|(?:n|num|numberof)(?:geophones|receivers|channels)",
}
_MAP_COLUMNS = ("x", "y", "sx", "sy", "gx", "gy")
_DEVIATION_WORDS = "sd|std|stdev|stddev|sigma|err|error|uncertainty"
_DEVIATION = re.compile(f"(.+?)(?:{_DEVIATION_WORDS})")
_BRACKETS = re.compile(r"(.+?)[\s_/,]*[(\[{]\s*(?:in )?([^()\[\]{}]*)[)\]}]")
_BREAK = re.compile(r"\s+in\s+|[\s_,/.-]+")
_PLUS_MINUS = re.compile(rf"(?<=\S)\s*(?:{PLUS_MINUS})[^()\[\]]*")  # as in "angle ± sd (deg)"
_LONE_DEVIATION = re.compile(
    rf"\s*({PLUS_MINUS}|σ|{_DEVIATION_WORDS})\.?\s*([(\[].*)?", re.IGNORECASE
)
_LONGEST = 80


@dataclass(frozen=True)
class Heading:
    """A column's name as written, the name we know it by (None if we do not), and its unit."""

    written: str
    standard: str | None = None
    unit: str = ""

    @property
    def is_quantity(self) -> bool:
        """Whether the column must hold numbers."""
        return self.standard not in (None, *_STATIONS) or bool(units.of_column(self.written))

    @property
    def in_degrees(self) -> bool:
        """Whether the column is a longitude or a latitude, by its unit or else by its name."""
        if self.standard not in _MAP_COLUMNS or self.unit:
            return self.standard in _MAP_COLUMNS and units.factor(self.unit, "°") is not None
        return bool(re.search(f"(?:{_LONGITUDE}|{_LATITUDE})(?!ion)", self.written))


def _standard(words: str) -> str | None:
    letters = re.sub(r"[\W_]", "", words)
    for name, spelling in (_QUANTITIES | _STATIONS).items():
        if re.fullmatch(spelling, letters):
            return name
    if (deviation := _DEVIATION.fullmatch(letters)) and (measured := _standard(deviation[1])):
        return f"{measured}_sd"
    return None


def _identifier(words: str) -> str:
    """No comma or quote can reach `fields=` in a header."""
    return re.sub(r"\W+", "_", words).strip("_")


def factor(name: str, unit: str, where: str) -> float:
    """What brings the column `name` from `unit` to the standard one. `where` starts the refusal of
    a unit that is not one of its own. A column of no known quantity may have any."""
    if not unit:
        return 1.0
    standard = _standard_unit(name)
    kinds = filter(None, units.FACTORS) if standard is None else [standard]
    scale = next(filter(None, (units.factor(unit, kind) for kind in kinds)), None)
    if scale is None and standard is not None:
        raise InputError(
            f"{where} has the unknown unit {unit}; give it in {standard or 'plain numbers'}"
        )
    return scale or 1.0


@lru_cache(maxsize=4096)
def _standard_unit(name: str) -> str | None:
    """That of a column; "" for a ratio, and None if its quantity is unknown."""
    return "m" if name in _AXES else units.of_column(name) or ("" if name in _QUANTITIES else None)


@lru_cache(maxsize=4096)
def read_heading(cell: str, literal: bool = False) -> Heading:
    """With `literal`, a name stands as written and only a unit in brackets is a unit."""
    words = _PLUS_MINUS.sub("", cell.lower()[:_LONGEST]).strip(" :")
    known = (lambda _: None) if literal else _standard
    bracketed = _BRACKETS.fullmatch(words)
    if bracketed and not (bracketed[2].isdigit() and known(words)):  # eps(1) is a name
        name, unit = bracketed.groups()
        return Heading(_identifier(name), known(name), unit.strip())
    if literal or known(words):
        return Heading(_identifier(words), known(words))
    for cut in _BREAK.finditer(words):
        name, unit = words[: cut.start()], words[cut.end() :]
        # A name that is not known may still be a length, as top_of_rock_ft is.
        standard = _standard_unit(known(name) or _identifier(name))
        is_length = standard is None and unit in units.LENGTH and unit != "f"
        if is_length or (unit and standard is not None and units.factor(unit, standard)):
            return Heading(_identifier(name), known(name), unit)
    return Heading(_identifier(words))


def read_headings(cells: Sequence[str], literal: bool = False) -> list[Heading]:
    """A row of headings. A lone "±" or "error" is the deviation of the quantity before it."""
    headings: list[Heading] = []
    for cell in cells:
        heading, lone = read_heading(cell, literal), _LONE_DEVIATION.fullmatch(cell)
        if heading.standard in ("source", "receiver", "shot") and units.factor(heading.unit, "m"):
            heading = replace(heading, standard="gx" if heading.standard == "receiver" else "sx")
        if lone and not literal and headings and (last := headings[-1]).is_quantity:
            name = f"{last.standard or last.written}_sd"
            heading = Heading(name, name, (lone[2] or "").strip("()[] ").lower() or last.unit)
        headings.append(heading)
    return headings
