"""Matrices of up to 3 x 3 whose entries are whole arrays, so one formula serves many points."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from critangle.core.arrays import Array

# A number, a NumPy array, or the vector of a compiled kernel, which answers to the same operators.
Entry = Any


class Matrix:
    __array_ufunc__ = None  # makes `array * matrix` come to __rmul__

    def __init__(self, rows: Iterable[Iterable[Entry]]) -> None:
        self.rows = tuple(tuple(row) for row in rows)

    @classmethod
    def diagonal(cls, *entries: Entry) -> "Matrix":
        size = range(len(entries))
        return cls((entries[i] if i == j else 0 for j in size) for i in size)

    @classmethod
    def identity(cls, size: int) -> "Matrix":
        return cls.diagonal(*[1] * size)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: tuple[int, int]) -> Entry:
        return self.rows[at[0]][at[1]]

    def __iter__(self) -> Iterator[Entry]:
        return (entry for row in self.rows for entry in row)

    def __add__(self, other: "Matrix") -> "Matrix":
        pairs = zip(self.rows, other.rows, strict=True)
        return Matrix((a + b for a, b in zip(*pair, strict=True)) for pair in pairs)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -1 * other

    def __rmul__(self, factor: Entry) -> "Matrix":
        return Matrix((factor * entry for entry in row) for row in self.rows)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        columns = other.transposed.rows
        return Matrix(
            (sum(a * b for a, b in zip(row, column, strict=True)) for column in columns)
            for row in self.rows
        )

    @property
    def transposed(self) -> "Matrix":
        return Matrix(zip(*self.rows, strict=True))

    def shifted(self, amount: Entry) -> "Matrix":
        """The matrix plus `amount` times the identity."""
        return self + amount * Matrix.identity(len(self))

    def cofactor(self, i: int, j: int) -> Entry:
        kept = (
            (x for b, x in enumerate(row) if b != j) for a, row in enumerate(self.rows) if a != i
        )
        return (-1) ** (i + j) * Matrix(kept).determinant()

    def determinant(self) -> Entry:
        return sum(self[0, j] * self.cofactor(0, j) for j in range(len(self))) if self.rows else 1

    def inverse(self) -> "Matrix":
        size = range(len(self))
        return 1 / self.determinant() * Matrix((self.cofactor(j, i) for j in size) for i in size)

    def array(self) -> Array:
        """As one NumPy array [..., row, column]."""
        entries = np.stack(np.broadcast_arrays(*self), axis=-1)
        return entries.reshape(*entries.shape[:-1], len(self), -1)
