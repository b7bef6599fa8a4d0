"""Runs a kernel uncompiled, on NumPy arrays, with every index checked.

Each class has the operations of its counterpart in `code`. A vector here is a long run of a row,
which spreads Python's overhead over more elements.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.compiler.arguments import Scratch

_LONGEST_VECTOR = 4096  # elements; longer ones fall out of the processor's cache


def interpret(kernel: Callable, variant: Hashable, dtype: np.dtype, arguments: dict) -> None:
    code = Interpreter(dtype)
    # np.where computes the branch that it discards too, which may divide by zero.
    with np.errstate(all="ignore"):
        kernel(code, variant, **{name: code.argument(value) for name, value in arguments.items()})


def _check(first: int, last: int, size: int) -> None:
    if first < 0 or last >= size:
        raise IndexError(f"a kernel reached elements {first} to {last} of an array of {size}")


class Interpreter:
    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self.length = dtype, 0

    def argument(self, value: Any) -> Any:
        if isinstance(value, Scratch):
            return _CheckedVectors(self, [None] * value.vectors)
        if not isinstance(value, np.ndarray):
            return int(value)
        if value.dtype == np.int64:
            return _CheckedList(value.ravel().tolist())
        return _CheckedFloats(self, value.reshape(-1))

    def integers(self, *values: int) -> "_CheckedList":
        return _CheckedList(list(values))

    def range(self, start: int, stop: "int | _CheckedList", step: int = 1) -> Iterator[int]:
        while (start - (stop if isinstance(stop, int) else stop[0])) * step < 0:
            yield start
            start += step

    def vectors(self, count: int) -> Iterator[int]:
        for start in range(0, count, _LONGEST_VECTOR):
            self.length = min(count - start, _LONGEST_VECTOR)
            yield start

    def when(self, condition: bool) -> Iterator[None]:
        if condition:
            yield

    def unless(self, condition: bool) -> Iterator[None]:
        return self.when(not condition)


class _CheckedList:
    def __init__(self, items: list) -> None:
        self._items = items

    def __getitem__(self, at: int) -> Any:
        _check(at, at, len(self._items))
        if self._items[at] is None:
            raise IndexError(f"a kernel read element {at} of its scratch before writing it")
        return self._items[at]

    def __setitem__(self, at: int, value: Any) -> None:
        _check(at, at, len(self._items))
        self._items[at] = value


class _CheckedVectors(_CheckedList):
    def __init__(self, code: Interpreter, items: list) -> None:
        super().__init__(items)
        self._code, self._dtype = code, np.result_type(code.dtype, np.complex64)

    def __setitem__(self, at: int, value: Any) -> None:
        super().__setitem__(at, np.full(self._code.length, value, self._dtype))


class _CheckedFloats:
    def __init__(self, code: Interpreter, array: Array) -> None:
        self._code, self._array = code, array

    def _vector(self, at: int, stride: int = 1) -> Array:
        last = at + (self._code.length - 1) * stride
        _check(at, last, len(self._array))
        return self._array[at : last + 1 : stride]

    def __getitem__(self, at: int) -> Array:
        return self._vector(at).copy()

    def __setitem__(self, at: int, value: Any) -> None:
        self._vector(at)[:] = value

    def scalar(self, at: int) -> Any:
        _check(at, at, len(self._array))
        return self._array[at]

    def scatter(self, at: int, stride: int, value: Any) -> None:
        self._vector(2 * at, 2 * stride)[:] = value.real
        self._vector(2 * at + 1, 2 * stride)[:] = value.imag
