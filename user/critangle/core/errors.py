"""How the library refuses input and how it warns."""

import sys
import warnings
from collections.abc import Collection


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the cure."""


class Caution(UserWarning):
    """A result was produced, but the user should know something about it."""


def caution(message: str) -> None:
    """Issue a `Caution`, pointing at the line of the user's code that called the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("critangle."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, Caution, stacklevel=level)


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InputError(f"{name}={value} is unknown; use {' or '.join(map(str, choices))}")


def require_positive(**values: float | None) -> None:
    """Refuse any value that is given and is not a positive, finite number."""
    for name, value in values.items():
        if value is not None and not 0 < value < float("inf"):
            raise InputError(f"{name}={value:g} must be positive")
