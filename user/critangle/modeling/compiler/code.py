"""Loops, branches and memory of a kernel that is being traced.

`interpreter` has the same operations on NumPy arrays. Loops and branches are generators for that
reason: here the body of each runs once, and there as often as it should.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from critangle.modeling.compiler.arguments import Scratch
from critangle.modeling.compiler.arithmetic import Symbol, Value
from critangle.modeling.compiler.vectors import Complex, Condition, Lanes, Real

_INT = ir.IntType(64)
_LANE = ir.IntType(32)


def _raw(index: "Index | int") -> ir.Value:
    return index.value if isinstance(index, Index) else _INT(int(index))


class Index(Symbol):
    """A whole number that is known only when the kernel runs."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def __add__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.add(self.value, _raw(other)))

    def __sub__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.sub(self.value, _raw(other)))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.mul(self.value, _raw(other)))

    __radd__, __rmul__ = __add__, __mul__

    def _compare(self, relation: str, other: Any) -> Condition:
        return Condition(self.builder.icmp_signed(relation, self.value, _raw(other)))

    def __lt__(self, other: "Index | int") -> Condition:
        return self._compare("<", other)

    def __gt__(self, other: "Index | int") -> Condition:
        return self._compare(">", other)

    def __eq__(self, other: object) -> Condition:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: object) -> Condition:  # type: ignore[override]
        return self._compare("!=", other)


class Integers:
    """A flat int64 array."""

    def __init__(self, builder: ir.IRBuilder, pointer: ir.Value) -> None:
        self._builder, self._pointer = builder, pointer

    def __getitem__(self, at: Index | int) -> Index:
        return Index(
            self._builder, self._builder.load(self._builder.gep(self._pointer, [_raw(at)]))
        )

    def __setitem__(self, at: Index | int, value: Index | int) -> None:
        self._builder.store(_raw(value), self._builder.gep(self._pointer, [_raw(at)]))


class Floats:
    """A flat array of the kernel's precision. Indexing moves a whole vector that starts there."""

    def __init__(self, lanes: Lanes, pointer: ir.Value) -> None:
        self._lanes, self._pointer = lanes, pointer

    def _address(self, at: Index | int, kind: ir.Type) -> ir.Value:
        builder = self._lanes.builder
        return builder.bitcast(builder.gep(self._pointer, [_raw(at)]), kind.as_pointer())

    def __getitem__(self, at: Index | int) -> Real:
        lanes = self._lanes
        address = self._address(at, lanes.vector)
        return Real(lanes, lanes.builder.load(address, align=lanes.dtype.itemsize))

    def __setitem__(self, at: Index | int, value: Value) -> None:
        lanes = self._lanes
        address = self._address(at, lanes.vector)
        lanes.builder.store(lanes.raw(value), address, align=lanes.dtype.itemsize)

    def scalar(self, at: Index | int) -> Real:
        """One element, in every lane."""
        lanes, builder = self._lanes, self._lanes.builder
        element = builder.load(self._address(at, lanes.scalar))
        first = builder.insert_element(lanes.vector(None), element, _INT(0))
        everywhere = ir.VectorType(_LANE, lanes.count)(None)
        return Real(lanes, builder.shuffle_vector(first, first, everywhere))

    def scatter(self, at: Index, stride: Index, value: Value) -> None:
        """Store lane i as complex number `at + i stride` of the array."""
        lanes, builder = self._lanes, self._lanes.builder
        real, imag = lanes.raw(value.real), lanes.raw(value.imag)
        for i in range(lanes.count):
            both = ir.VectorType(_LANE, 2)([i, lanes.count + i])
            pair = builder.shuffle_vector(real, imag, both)
            address = self._address(2 * (at + i * stride), pair.type)
            builder.store(pair, address, align=lanes.dtype.itemsize)


class ComplexVectors:
    """The memory of a `Scratch` argument."""

    def __init__(self, lanes: Lanes, pointer: ir.Value) -> None:
        self._floats, self._count = Floats(lanes, pointer), lanes.count

    def __getitem__(self, at: Index | int) -> Complex:
        start = at * (2 * self._count)
        return Complex(self._floats[start], self._floats[start + self._count])

    def __setitem__(self, at: Index | int, value: Value) -> None:
        start = at * (2 * self._count)
        self._floats[start], self._floats[start + self._count] = value.real, value.imag


class Code:
    """The function under construction. Its one argument points to its arguments, as int64."""

    def __init__(self, dtype: np.dtype, lanes: int) -> None:
        self.module, self.dtype = ir.Module(), dtype
        kind = ir.FunctionType(ir.VoidType(), [_INT.as_pointer()])
        self._function = ir.Function(self.module, kind, "kernel")
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        self._lanes = Lanes(self._builder, dtype, lanes)

    def argument(self, position: int, example: Any) -> Index | Integers | Floats | ComplexVectors:
        word = Integers(self._builder, self._function.args[0])[position]
        if not isinstance(example, np.ndarray | Scratch):
            return word
        if isinstance(example, np.ndarray) and example.dtype == np.int64:
            return Integers(self._builder, self._builder.inttoptr(word.value, _INT.as_pointer()))
        pointer = self._builder.inttoptr(word.value, self._lanes.scalar.as_pointer())
        return (ComplexVectors if isinstance(example, Scratch) else Floats)(self._lanes, pointer)

    def finish(self) -> str:
        self._builder.ret_void()
        return str(self.module)

    def integers(self, *values: Index | int) -> Integers:
        """Variables with these first values. A number leaves a loop or a branch through one."""
        with self._builder.goto_entry_block():
            array = self._builder.alloca(ir.ArrayType(_INT, len(values)))
            variables = Integers(self._builder, self._builder.gep(array, [_INT(0), _INT(0)]))
        for at, value in enumerate(values):
            variables[at] = value
        return variables

    def range(
        self, start: Index | int, stop: Index | Integers | int, step: int = 1
    ) -> Iterator[Index]:
        """As Python's range, except that the body may move a `stop` that is a variable."""
        counter = self.integers(start)
        test, body, end = (self._function.append_basic_block() for _ in range(3))
        self._builder.branch(test)
        self._builder.position_at_end(test)
        index, limit = counter[0], stop[0] if isinstance(stop, Integers) else stop
        self._builder.cbranch((index < limit if step > 0 else index > limit).value, body, end)
        self._builder.position_at_end(body)
        yield index
        counter[0] = index + step
        self._builder.branch(test)
        self._builder.position_at_end(end)

    def vectors(
        self, panels: Index | int, rows: Index, columns: Index | Integers
    ) -> Iterator[tuple[Index, Index, Index]]:
        """The panel, row and first column of every vector, in any order.

        `columns` is the length of each row, or of all, in whole vectors. The three indices are
        for finding elements only: the kernel must not loop or branch on them.
        """
        for panel in self.range(0, panels):
            for row in self.range(0, rows):
                length = columns[row] if isinstance(columns, Integers) else columns
                for column in self.range(0, length, self._lanes.count):
                    yield panel, row, column

    def when(self, condition: Condition) -> Iterator[None]:
        """`for _ in code.when(condition):` is the kernel's `if condition:`."""
        with self._builder.if_then(condition.value):
            yield

    def unless(self, condition: Condition) -> Iterator[None]:
        return self.when(Condition(self._builder.not_(condition.value)))
