"""Symbolic vectors of real and complex numbers. Arithmetic on them emits LLVM instructions.

Plain zeros and ones are folded away, so a sparse matrix or a real factor costs only what it must.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from critangle.modeling.compiler.arithmetic import (
    Symbol,
    SymbolicNumber,
    Value,
    is_constant,
    polynomial,
)


class Lanes:
    """The vector type of one kernel, and the builder that its instructions go to."""

    def __init__(self, builder: ir.IRBuilder, dtype: np.dtype, count: int) -> None:
        self.builder, self.dtype, self.count = builder, dtype, count
        self.scalar = ir.FloatType() if dtype == np.float32 else ir.DoubleType()
        self.vector = ir.VectorType(self.scalar, count)
        self.integers = ir.VectorType(ir.IntType(8 * dtype.itemsize), count)
        self.info = np.finfo(dtype)

    def raw(self, value: Value) -> ir.Value:
        if isinstance(value, Real):
            return value.value
        return ir.Constant(self.vector, [float(value)] * self.count)

    def call(self, name: str, *values: Value) -> "Real":
        """One of LLVM's own functions, lane by lane."""
        name = f"llvm.{name}.v{self.count}f{8 * self.dtype.itemsize}"
        kind = ir.FunctionType(self.vector, [self.vector] * len(values))
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(module, kind, name)
        return Real(self, self.builder.call(function, [self.raw(value) for value in values]))


class Condition(Symbol):
    """One truth value, for `Code.when`."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value


class Mask(Symbol):
    """The result of a comparison, lane by lane."""

    def __init__(self, lanes: Lanes, value: ir.Value) -> None:
        self.lanes, self.value = lanes, value

    def choose(self, yes: Value, no: Value) -> Value:
        if any(isinstance(value, Complex | complex) for value in (yes, no)):
            return Complex(self.choose(yes.real, no.real), self.choose(yes.imag, no.imag))
        lanes = self.lanes
        return Real(lanes, lanes.builder.select(self.value, lanes.raw(yes), lanes.raw(no)))

    def any(self) -> Condition:
        bits = self.lanes.builder.bitcast(self.value, ir.IntType(self.lanes.count))
        return Condition(self.lanes.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def __array_function__(self, function: Callable, _: Any, args: tuple, __: Any) -> Value:
        known = function is np.where and all(isinstance(arg, _OPERANDS) for arg in args[1:])
        return self.choose(*args[1:]) if known else NotImplemented


class Real(SymbolicNumber):
    imag = 0

    def __init__(self, lanes: Lanes, value: ir.Value) -> None:
        self.lanes, self.value = lanes, value

    @property
    def real(self) -> "Real":
        return self

    def _binary(self, name: str, a: Value, b: Value) -> "Real":
        emit = getattr(self.lanes.builder, name)
        # Fused multiply-add is allowed, reordering is not: `_round` relies on the order.
        return Real(
            self.lanes, emit(self.lanes.raw(a), self.lanes.raw(b), flags=("contract", "nsz"))
        )

    def __add__(self, other: Value) -> Value:
        if isinstance(other, Complex | complex):
            return Complex(self + other.real, other.imag)
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return self if is_constant(other, 0) else self._binary("fadd", self, other)

    def __mul__(self, other: Value) -> Value:
        if isinstance(other, Complex | complex):
            return Complex(self * other.real, self * other.imag)
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        if is_constant(other, 0) or is_constant(other, 1):
            return self if other else 0
        return self._binary("fmul", self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return other * self._binary("fdiv", 1, self)

    def __lt__(self, other: Value) -> Mask:
        return Mask(
            self.lanes, self.lanes.builder.fcmp_ordered("<", self.value, self.lanes.raw(other))
        )

    def __gt__(self, other: Value) -> Mask:
        return Mask(
            self.lanes, self.lanes.builder.fcmp_ordered(">", self.value, self.lanes.raw(other))
        )

    def __abs__(self) -> "Real":
        return self.lanes.call("fabs", self)

    def sqrt(self) -> "Real":
        return self.lanes.call("sqrt", self)

    def _round(self) -> tuple["Real", ir.Value]:
        """What is left after the nearest integer, and that integer in a vector's low bits."""
        big = 1.5 * 2.0**self.lanes.info.nmant
        shifted = self + big
        return self - (shifted - big), self.lanes.builder.bitcast(
            shifted.value, self.lanes.integers
        )

    def _add_to_bits(self, integer: ir.Value, position: int) -> "Real":
        lanes, builder = self.lanes, self.lanes.builder
        moved = builder.shl(integer, ir.Constant(lanes.integers, [position] * lanes.count))
        total = builder.add(builder.bitcast(self.value, lanes.integers), moved)
        return Real(lanes, builder.bitcast(total, lanes.vector))

    def _taylor(self, rate: float) -> list[float]:
        """Coefficients of exp(rate x), enough for |x| ≤ 1/2."""
        terms = [rate**n / math.factorial(n) for n in range(30)]
        return [term for n, term in enumerate(terms) if term / 2**n > self.lanes.info.eps]

    def exp(self) -> "Real":
        """Held from ε², since subnormal numbers are slow, to just below the largest float."""
        info = self.lanes.info
        floor, ceiling = 2 * math.log(info.eps), (info.maxexp - 1) * math.log(2)
        held = (self < floor).choose(floor, (self > ceiling).choose(ceiling, self))
        rest, whole = (held * math.log2(math.e))._round()
        return polynomial(rest, self._taylor(math.log(2)))._add_to_bits(
            whole, self.lanes.info.nmant
        )

    def cis(self, modulus: Value = 1) -> "Complex":
        """modulus (cos + i sin) of an angle in radians."""
        rest, half_turns = (self / math.pi)._round()
        signed = Real(self.lanes, self.lanes.raw(modulus))
        signed = signed._add_to_bits(half_turns, self.lanes.info.bits - 1)
        terms, square = self._taylor(math.pi), -(rest * rest)
        return signed * Complex(
            polynomial(square, terms[::2]), rest * polynomial(square, terms[1::2])
        )

    def rough_cube_root(self) -> "Real":
        """Within 6%, since a float's bits are nearly its logarithm."""
        lanes, builder = self.lanes, self.lanes.builder
        bits = builder.sitofp(builder.bitcast(self.value, lanes.integers), lanes.vector)
        one = float((lanes.info.maxexp - 1) << lanes.info.nmant)
        root = builder.fptosi(((Real(lanes, bits) + 2 * one) / 3).value, lanes.integers)
        return Real(lanes, builder.bitcast(root, lanes.vector))


class Complex(SymbolicNumber):
    def __init__(self, real: Value, imag: Value) -> None:
        self.real, self.imag = real, imag

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.real.lanes.dtype, np.complex64)

    def __add__(self, other: Value) -> Value:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        return Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: Value) -> Value:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return 0 if is_constant(other, 0) else Complex(a * c - b * d, a * d + b * c)

    def _norm(self) -> Real:
        return self.real * self.real + self.imag * self.imag

    def __rtruediv__(self, other: Value) -> Value:
        return other / self._norm() * Complex(self.real, -self.imag)

    def sqrt(self) -> "Complex":
        """The root with a positive real part."""
        major = ((self._norm().sqrt() + abs(self.real)) / 2).sqrt()
        minor = self.imag / (2 * major)
        turned = Complex(abs(minor), major.lanes.call("copysign", major, self.imag))
        return (self.real < 0).choose(turned, Complex(major, minor))

    def exp(self) -> "Complex":
        return self.imag.cis(1 if is_constant(self.real, 0) else self.real.exp())

    def __pow__(self, exponent: float) -> "Complex":
        """Only a cube root, and any of the three, by Halley's iteration."""
        if exponent != 1 / 3:
            return NotImplemented
        modulus, sign = self._norm().sqrt(), (self.real < 0).choose(-1, 1)
        direction = 2 + self * (sign / modulus)  # at about a third of the angle
        root = direction * (sign * modulus.rough_cube_root() / direction._norm().sqrt())
        for _ in range(3):
            cube = root * root * root
            root = root * ((cube + 2 * self) / (2 * cube + self))
        return root


_OPERANDS = (Real, Complex, int, float, complex)
