"""Reverse-mode differentiation of a kernel (Griewank and Walther 2008, Evaluating Derivatives).

The kernel is written as steps. Each loads values from scratch memory and stores its results where
nothing was stored before. Run with a `ForwardPass`, the steps compute the result. Run again in the
opposite order with an `AdjointPass`, they carry the result's derivative back to every input, at a
cost that does not depend on the number of inputs. Every formula must be holomorphic.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from critangle.modeling.compiler.arithmetic import SymbolicNumber, Value, is_constant

# Takes the derivative by an operation's result to the derivative by one of its operands.
_ChainRule = Callable[[Value], Value]


class Taped(SymbolicNumber):
    """A value that records how it was computed. `adjoint` is the derivative of the result by it.

    `real` and `imag` are not holomorphic and carry no derivative: they are for comparisons.
    """

    def __init__(self, tape: list["Taped"], value: Value, *operands: tuple[Value, _ChainRule]):
        self.tape, self.value = tape, value
        self.operands = [pair for pair in operands if isinstance(pair[0], Taped)]
        self.adjoint: Value = 0
        tape.append(self)

    real = property(lambda self: self.value.real)
    imag = property(lambda self: self.value.imag)
    dtype = property(lambda self: self.value.dtype)

    def __add__(self, other: Value) -> Value:
        if is_constant(other, 0):
            return self
        total = self.value + _plain(other)
        return Taped(self.tape, total, (self, lambda d: d), (other, lambda d: d))

    def __mul__(self, other: Value) -> Value:
        if not isinstance(other, SymbolicNumber | np.ndarray | np.generic | int | float | complex):
            return NotImplemented
        if is_constant(other, 0) or is_constant(other, 1):
            return self if other else 0
        a, b = self.value, _plain(other)
        return Taped(self.tape, a * b, (self, lambda d: d * b), (other, lambda d: d * a))

    def __rtruediv__(self, other: Value) -> Value:
        inverse = 1 / self.value
        return Taped(self.tape, inverse, (self, lambda d: -(d * inverse) * inverse)) * other

    def sqrt(self) -> "Taped":
        root = np.sqrt(self.value)
        return Taped(self.tape, root, (self, lambda d: d * (0.5 / root)))

    def exp(self) -> "Taped":
        power = np.exp(self.value)
        return Taped(self.tape, power, (self, lambda d: d * power))

    def __array_function__(self, function: Callable, _: Any, args: tuple, __: Any) -> Value:
        if function is not np.where:
            return NotImplemented
        mask, yes, no = args
        return Taped(
            self.tape, np.where(mask, _plain(yes), _plain(no)),
            (yes, lambda d: np.where(mask, d, 0)), (no, lambda d: np.where(mask, 0, d)),
        )  # fmt: skip


def _plain(value: Value) -> Value:
    return value.value if isinstance(value, Taped) else value


class ForwardPass:
    """Runs steps as they are written, on the scratch memory `values`."""

    def __init__(self, code: Any, values: Any) -> None:
        self.code, self.values = code, values

    def range(self, start: Any, stop: Any) -> Iterator[Any]:
        """A loop in which each turn uses the results of the one before."""
        return self.code.range(start, stop)

    @contextmanager
    def step(self) -> Iterator[None]:
        yield

    def load(self, at: Any, count: int) -> list[Value]:
        return [self.values[at + i] for i in range(count)]

    def store(self, at: Any, values: Iterable[Value]) -> None:
        for i, value in enumerate(values):
            self.values[at + i] = value

    def perturbation(self, at: Any) -> Value:
        """An input that is zero. The adjoint pass leaves the derivative by it at `at`."""
        return 0


class AdjointPass(ForwardPass):
    """Runs steps backward. `adjoints` has the derivative of the result by each of the `values`."""

    def __init__(self, code: Any, values: Any, adjoints: Any) -> None:
        super().__init__(code, values)
        self._adjoints = adjoints
        self._tape: list[Taped] = []
        self._inputs: list[tuple[Any, Taped]] = []

    def range(self, start: Any, stop: Any) -> Iterator[Any]:
        return self.code.range(stop - 1, start - 1, -1)

    @contextmanager
    def step(self) -> Iterator[None]:
        self._tape, self._inputs = [], []
        yield
        for node in reversed(self._tape):
            if not is_constant(node.adjoint, 0):
                for operand, chain_rule in node.operands:
                    operand.adjoint = operand.adjoint + chain_rule(node.adjoint)
        for at, node in self._inputs:
            if not is_constant(node.adjoint, 0):
                self._adjoints[at] = self._adjoints[at] + node.adjoint

    def _input(self, at: Any, value: Value) -> Taped:
        self._inputs.append((at, Taped(self._tape, value)))
        return self._inputs[-1][1]

    def load(self, at: Any, count: int) -> list[Value]:
        return [self._input(at + i, self.values[at + i]) for i in range(count)]

    def store(self, at: Any, values: Iterable[Value]) -> None:
        for i, value in enumerate(values):
            if isinstance(value, Taped):
                value.adjoint = value.adjoint + self._adjoints[at + i]

    def perturbation(self, at: Any) -> Value:
        return self._input(at, 0)
