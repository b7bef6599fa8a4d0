"""Runs a kernel uncompiled, on NumPy arrays, with every index checked.

Each class has the operations of its counterpart in `code`. A vector here holds thousands of
elements from many rows, to spread Python's overhead, so an index may be an array: one a lane.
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


def _checked(at: Any, size: int) -> Any:
    """NumPy would take a negative index from the end, where machine code reads other memory."""
    first, last = (at, at) if isinstance(at, int) else (at.min(), at.max())
    if first < 0 or last >= size:
        raise IndexError(f"a kernel reached elements {first} to {last} of an array of {size}")
    return at


class Interpreter:
    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self.length = dtype, 0

    def argument(self, value: Any) -> Any:
        if isinstance(value, Scratch):
            return _CheckedVectors(self, value.vectors)
        return _CheckedArray(value.reshape(-1)) if isinstance(value, np.ndarray) else int(value)

    def integers(self, *values: int) -> "_CheckedArray":
        return _CheckedArray(np.array(values, np.int64))

    def range(self, start: int, stop: "int | _CheckedArray", step: int = 1) -> Iterator[int]:
        while (start - (stop if isinstance(stop, int) else stop[0])) * step < 0:
            yield start
            start += step

    def vectors(
        self, panels: int, rows: int, columns: "int | _CheckedArray"
    ) -> Iterator[tuple[Array, Array, Array]]:
        lengths = np.full(rows, columns) if isinstance(columns, int) else columns[np.arange(rows)]
        edges = np.r_[0, np.cumsum(np.maximum(lengths, 0))]
        for start in range(0, panels * edges[-1], _LONGEST_VECTOR):
            lanes = np.arange(start, min(start + _LONGEST_VECTOR, panels * edges[-1]))
            panel, within = np.divmod(lanes, edges[-1])
            row = np.searchsorted(edges, within, "right") - 1
            self.length = len(lanes)
            yield panel, row, within - edges[row]

    def when(self, condition: bool) -> Iterator[None]:
        if condition:
            yield

    def unless(self, condition: bool) -> Iterator[None]:
        return self.when(not condition)


class _CheckedArray:
    """Stands for both `Integers` and `Floats`."""

    def __init__(self, array: Array) -> None:
        self._array = array

    def __getitem__(self, at: Any) -> Any:
        value = self._array[_checked(at, len(self._array))]
        return int(value) if isinstance(value, np.integer) else value

    def __setitem__(self, at: Any, value: Any) -> None:
        self._array[_checked(at, len(self._array))] = value

    scalar = __getitem__

    def scatter(self, at: Array, stride: int, value: Any) -> None:
        """`at` already has each lane's own place."""
        self[2 * at], self[2 * at + 1] = value.real, value.imag


class _CheckedVectors:
    def __init__(self, code: Interpreter, count: int) -> None:
        self._code, self._dtype = code, np.result_type(code.dtype, np.complex64)
        self._vectors: list[Array | None] = [None] * count

    def __getitem__(self, at: int) -> Array:
        if (vector := self._vectors[_checked(at, len(self._vectors))]) is None:
            raise IndexError(f"a kernel read vector {at} of its scratch before writing it")
        return vector

    def __setitem__(self, at: int, value: Any) -> None:
        vector = np.full(self._code.length, value, self._dtype)
        self._vectors[_checked(at, len(self._vectors))] = vector
