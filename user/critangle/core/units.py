"""Factors that bring named units to m, s, m/s, kg/m3 and degrees. Names are in lower case."""

import math
import re
import unicodedata
from functools import lru_cache

FOOT = 0.3048
SLOWEST = 20.0  # m/s: a P velocity under this is surely in km/s

LENGTH = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": FOOT, "kft": 1e3 * FOOT}
LENGTH |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
LENGTH |= dict.fromkeys(("kilometer", "kilometers", "kilometre", "kilometres"), 1e3)
LENGTH |= dict.fromkeys(("centimeter", "centimeters", "centimetre", "centimetres"), 1e-2)
LENGTH |= dict.fromkeys(("millimeter", "millimeters", "millimetre", "millimetres"), 1e-3)
LENGTH |= dict.fromkeys(("f", "foot", "feet", "ftintl"), FOOT)
LENGTH |= dict.fromkeys(
    ("ftus", "usft", "usfeet", "sft", "ussurveyfeet", "ussurveyfoot"), 1200 / 3937
)
LENGTH |= dict.fromkeys(("yd", "yds", "yard", "yards"), 3 * FOOT)
LENGTH |= dict.fromkeys(("inch", "inches"), FOOT / 12)
LENGTH |= dict.fromkeys(("mi", "mile", "miles"), 5280 * FOOT)
LENGTH |= {"dm": 0.1, "м": 1.0, "км": 1e3, "см": 1e-2, "фут": FOOT}
TIME = dict.fromkeys(("s", "sec", "second", "seconds"), 1.0)
TIME |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
TIME |= dict.fromkeys(("us", "µs", "μs", "usec", "microsecond", "microseconds"), 1e-6)
TIME |= {"с": 1.0, "сек": 1.0, "мс": 1e-3, "мкс": 1e-6, "мксек": 1e-6}
ANGLE = dict.fromkeys(("deg", "degree", "degrees", "°", "º"), 1.0)
ANGLE |= dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
VELOCITY = {f"{a}/{b}": LENGTH[a] / TIME[b] for a in LENGTH for b in TIME}
VELOCITY |= {"mps": 1.0, "kmps": 1e3, "fps": FOOT}
SLOWNESS = {f"{b}/{a}": TIME[b] / LENGTH[a] for a in LENGTH for b in TIME}
DENSITY = dict.fromkeys(("kg/m3", "k/m3", "g/l"), 1.0)
DENSITY |= dict.fromkeys(("g/cm3", "g/cc", "g/c3", "gm/cc", "gr/cc", "gr/cm3", "gm/cm3"), 1e3)
DENSITY |= dict.fromkeys(("gcc", "g/ml", "t/m3", "kg/l", "kg/dm3", "mg/m3"), 1e3)
DENSITY |= dict.fromkeys(("lb/ft3", "pcf"), 0.45359237 / FOOT**3)
DENSITY |= {"кг/м3": 1.0, "г/см3": 1e3, "г/куб.см": 1e3}
RATIO = {"": 1.0, "-": 1.0, "1": 1.0, "frac": 1.0, "fraction": 1.0, "v/v": 1.0}
RATIO |= dict.fromkeys(("none", "unitless", "dimensionless"), 1.0)
RATIO |= dict.fromkeys(("%", "pct", "percent"), 0.01)
FREQUENCY = {"hz": 1.0, "khz": 1e3, "mhz": 1e6}

# By the standard unit, as figures write it.
FACTORS = {
    "m": LENGTH, "s": TIME, "°": ANGLE, "m/s": VELOCITY, "s/m": SLOWNESS, "kg/m³": DENSITY,
    "Hz": FREQUENCY, "": RATIO,
}  # fmt: skip
_COLUMNS = {
    "m": r"offset|depth|thickness|distance|position|top|elevation|[sg][xyz]",
    "s": r"time|t0|delay",
    "°": r"angle|azimuth|group|phase|dip",
    "m/s": r"v[ps]?\d?|vhor\d?|vnmo|velocity",
    "s/m": r"slowness",
    "kg/m³": r"rho\d?",
    "Hz": r"freq|frequency\d*",
}
# What surveyors write after the unit of a height, as in "m a.s.l.".
_DATUM = r"(?<=.)(a?msl|asl|a?od|ahd|bgl|ngf|ü?nh?n|üm|above\w+)$"


def of_column(name: str) -> str:
    """The standard unit of a table's column, such as "°" for angle_pp; empty if none is known."""
    stem = "thickness" if name.endswith("_thickness") else name.partition("_")[0]
    return next((unit for unit, pattern in _COLUMNS.items() if re.fullmatch(pattern, stem)), "")


@lru_cache(maxsize=4096)
def factor(unit: str, standard: str) -> float | None:
    """What brings `unit` to `standard`, a key of FACTORS; None if it is not such a unit.

    The spelling is free: kg/m³, kg m^-3 and kg_per_m3 are one, and so are km/s, km s-1 and kms.
    """
    factors = FACTORS[standard]
    unit = unicodedata.normalize("NFKC", unit).lower().strip()
    if unit in factors:
        return factors[unit]
    letters = _letters(unit)
    if standard == "m":
        letters = re.sub(_DATUM, "", letters)
    # Of m/ms and mm/s, which have the same letters, only the one per second is ever written so.
    alike = sorted((name for name in factors if _letters(name) == letters), key=_not_per_second)
    return factors[alike[0]] if alike and letters else None


def _letters(unit: str) -> str:
    return re.sub(r"(?<![a-z])per(?![a-z])|[-\u2212]1|[^\w%°]|_", "", unit)


def _not_per_second(unit: str) -> bool:
    return not unit.endswith("/s")
