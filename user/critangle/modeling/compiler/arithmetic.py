"""What the symbolic numbers of a kernel share: operators, and the bridge from NumPy's functions."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

Value = Any  # a Python number, a NumPy array or a symbolic number

_REFLECTED = {
    np.add: "__radd__", np.subtract: "__rsub__", np.multiply: "__rmul__",
    np.divide: "__rtruediv__",
}  # fmt: skip


class Symbol:
    """A value that is known only when the kernel runs, so Python cannot branch on it."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a traced value is no Python boolean; use code.when or np.where")


class SymbolicNumber(Symbol):
    """Derives the other operators from addition, multiplication and the reciprocal."""

    def __add__(self, other: Value) -> Value:
        raise NotImplementedError

    def __mul__(self, other: Value) -> Value:
        raise NotImplementedError

    def __radd__(self, other: Value) -> Value:
        return self + other

    def __rmul__(self, other: Value) -> Value:
        return self * other

    def __neg__(self) -> Value:
        return self * -1

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: Value) -> Value:
        return -self + other

    def __truediv__(self, other: Value) -> Value:
        return self * (1 / other)

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError("traced numbers are compared with < and > only")

    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *args: Value) -> Value:
        """Sends np.sqrt(x) to x.sqrt(), and `array * x` to x.__rmul__(array)."""
        if len(args) == 1:
            return getattr(self, ufunc.__name__)()
        return getattr(self, _REFLECTED[ufunc])(args[0]) if ufunc in _REFLECTED else NotImplemented


def is_constant(value: Value, number: int) -> bool:
    """Whether `value` is that plain Python number, so that an operation can be left out."""
    return isinstance(value, int | float) and value == number


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Horner's rule; the constant term comes first."""
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
