"""The text header of an RSF file: a history of assignments in which the last one wins."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError

Values = Mapping[str, str | float]
END_OF_HEADER = b"\x0c\x0c\x04"
MAX_AXES = 9
MAX_AXIS_SAMPLES = 10_000_000
_LONGEST_VALUE = 900  # Madagascar reads headers through a line buffer of 1024 bytes
_WORD = re.compile(r'(?:[^\s"]|"[^"\n]*")+')


def assignments(text: str) -> dict[str, str]:
    """The key=value words of a header or parameter file. Quotes hold spaces; nothing is run."""
    pairs = (word.partition("=") for word in _WORD.findall(text))
    return {key: value.replace('"', "") for key, equals, value in pairs if equals and key}


def plain(text: str) -> str:
    """Text that cannot end its quotes or its line, and so cannot assign another key."""
    safe = "".join(c if c.isprintable() else " " for c in text.replace('"', "'"))
    return safe.encode()[:_LONGEST_VALUE].decode(errors="ignore")


def format_values(values: Values) -> str:
    """A line a value. A key that is not one plain word is left out: it could assign another."""
    lines = (
        f'\t{key}="{plain(value)}"\n' if isinstance(value, str) else f"\t{key}={value:.12g}\n"
        for key, value in values.items()
        if re.fullmatch(r"[\w.-]+", key)
    )
    return "".join(lines)


@dataclass(frozen=True)
class Axis:
    """A regular axis: `n` samples from `o` in steps of `d`."""

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    @property
    def samples(self) -> Array:
        if self.n > MAX_AXIS_SAMPLES:
            raise InputError(
                f"an axis of {self.n} samples is past the limit of {MAX_AXIS_SAMPLES}; "
                "cut it with sfwindow"
            )
        return self.o + self.d * np.arange(self.n)

    def values(self, number: int) -> dict[str, str | float]:
        """The header keys that make this the axis `number`."""
        return {f"{key}{number}": value for key, value in vars(self).items()}


@dataclass(frozen=True)
class Header:
    history: str = ""
    values: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, raw: bytes) -> "Header":
        text = raw.decode("utf-8-sig", errors="surrogateescape")
        return cls(text, assignments(text))

    def number(self, key: str, default: float) -> float:
        text = self.values.get(key) or default
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise InputError(f"{key}={text} in the header is not a number; correct it with sfput")

    def axis(self, number: int) -> Axis:
        n = self.number(f"n{number}", 1)
        if n < 1 or n != int(n):
            raise InputError(f"n{number}={n:g} in the header must be a positive whole number")
        origin, step = self.number(f"o{number}", 0.0), self.number(f"d{number}", 1.0)
        label, unit = (self.values.get(f"{key}{number}", "") for key in ("label", "unit"))
        return Axis(int(n), origin, step, label, unit)

    @property
    def shape(self) -> tuple[int, ...]:
        """NumPy's shape, slowest axis first, without leading ones."""
        sizes = [self.axis(number).n for number in range(1, MAX_AXES + 1)]
        while len(sizes) > 1 and sizes[-1] == 1:
            sizes.pop()
        return tuple(reversed(sizes))
