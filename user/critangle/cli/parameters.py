"""The key=value parameters of one run."""

import builtins
import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar, overload

from critangle.cli.manual import Manual, sources
from critangle.core import units
from critangle.core.errors import InputError, caution
from critangle.io.header import assignments
from critangle.io.staging import Staging
from critangle.io.text import decode

Value = TypeVar("Value")
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1"), True)
_BOOLEANS |= dict.fromkeys(("n", "no", "false", "0"), False)
_VELOCITY_KEY = re.compile(r"v([ps]?\d?|min|max)")
_LONGEST_LIST = 1_000_000
_CLOSE_SPELLING = 0.65  # the share of letters that match: one wrong in three is close
_MOST_OWNERS = 3


def parse_arguments(arguments: Sequence[str], keys: Collection[str]) -> dict[str, str]:
    """Values by key, the last assignment winning, with `par=FILE` read in its place."""
    values: dict[str, str] = {}
    for argument in arguments:
        key, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"{argument} is not key=value; give input with < and see --help")
        if key == "par":
            text = decode(Path(value).read_bytes(), value)
            values |= assignments(re.sub(r"(?m)(^|\s)#.*$", "", text))
        else:
            values[key] = value[1:-1] if re.fullmatch('".*"', value) else value
    for key in values:
        if key not in keys:
            raise InputError(f"{key}= is not a parameter{_advice(key, keys)}")
    return {key: value for key, value in values.items() if value != ""}


def _advice(key: str, keys: Collection[str]) -> str:
    """The program's key that an unknown one may stand for, and the programs that do have it."""
    from difflib import get_close_matches

    owners = [name for name, source in sources().items() if key in Manual.of(source).keys]
    elsewhere = f" here, but is one of {', '.join(owners[:_MOST_OWNERS])}" if owners else ""
    elsewhere += " and others" * (len(owners) > _MOST_OWNERS)
    close = get_close_matches(key.lower(), sorted(keys), 1, _CLOSE_SPELLING)
    return elsewhere + (f"; did you mean {close[0]}=? See --help" if close else "; see --help")


def _number(key: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"{key}={text} is not a number; write it like 1500 or 0.25, with no unit")


class Lists:
    """Parameters that hold several values between commas."""

    def __init__(self, values: dict[str, str]) -> None:
        self._values = values

    def string(self, key: str, default: str | None = None) -> list[str] | None:
        text = self._values.get(key, default)
        return None if text is None else [word.strip() for word in text.split(",") if word.strip()]

    def float(self, key: str, default: builtins.float | None = None) -> list[builtins.float] | None:
        """Numbers; `3*0.5` or `3x0.5` repeats a value, as in Madagascar."""
        words = self.string(key)
        if words is None:
            return None if default is None else [default]
        numbers: list[builtins.float] = []
        for word in words:
            repeat = re.fullmatch(r"(\d+)[*x](.+)", word)
            count, text = (int(repeat[1]), repeat[2]) if repeat else (1, word)
            if len(numbers) + count > _LONGEST_LIST:
                raise InputError(f"{key}= has too many values; the limit is {_LONGEST_LIST}")
            numbers += [_number(key, text)] * count
        return numbers


class Par:
    """Typed access to the parameters, and the run's output files.

    A main that takes lists writes `list_par = par.lists`, a name that `sfdoc` recognises.
    """

    def __init__(self, program: str, values: dict[str, str]) -> None:
        self.program = program
        self.lists = Lists(values)
        self.staging = Staging()
        self._values = values
        self.dryrun = self.bool("--dryrun", False)  # write the header alone, as sfomp asks

    def __contains__(self, key: str) -> builtins.bool:
        return key in self._values

    @overload
    def string(self, key: str) -> str | None: ...
    @overload
    def string(self, key: str, default: str) -> str: ...
    def string(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    @overload
    def float(self, key: str) -> builtins.float | None: ...
    @overload
    def float(self, key: str, default: builtins.float) -> builtins.float: ...
    def float(self, key: str, default: Any = None) -> Any:
        if key not in self:
            return default
        value = _number(key, self._values[key])
        if _VELOCITY_KEY.fullmatch(key) and 0 < value < units.SLOWEST:
            caution(f"{key}={value:g} is read as m/s; if it is km/s, write {key}={1000 * value:g}")
        return value

    @overload
    def int(self, key: str) -> builtins.int | None: ...
    @overload
    def int(self, key: str, default: builtins.int) -> builtins.int: ...
    def int(self, key: str, default: Any = None) -> Any:
        if key not in self:
            return default
        value = _number(key, self._values[key])
        if value != int(value):
            raise InputError(f"{key}={value:g} must be a whole number")
        return int(value)

    @overload
    def bool(self, key: str) -> builtins.bool | None: ...
    @overload
    def bool(self, key: str, default: builtins.bool) -> builtins.bool: ...
    def bool(self, key: str, default: Any = None) -> Any:
        if key not in self:
            return default
        if (word := self._values[key].lower()) not in _BOOLEANS:
            raise InputError(f"{key}={self._values[key]} must be y or n")
        return _BOOLEANS[word]


def required(value: Value | None, what: str) -> Value:
    """The value of a parameter that has no default; `what` is like "nt=, the number of samples"."""
    if value is None:
        raise InputError(f"a parameter is missing; give {what}")
    return value
