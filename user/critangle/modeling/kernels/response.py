"""The plane-wave response of a stack between two depths, a vector of wavenumbers at a time.

Source and receiver are both probes: linear readings of the displacement and its gradient. By
reciprocity the lower one always emits. Reflection matrices are carried to it in two sweeps, from
the top and from the bottom (Kennett 1983, Seismic Wave Propagation in Stratified Media, ch. 6 and
7). A sweep is a list of legs, each of which crosses an interface or a thickness of one layer.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from critangle.media import waves as plane
from critangle.media.interface import Scattering, line_impedance, mirror, scatter, slip_matrix
from critangle.media.matrix import Entry, Matrix
from critangle.media.waves import Medium, Waves
from critangle.modeling.compiler.adjoint import AdjointPass, ForwardPass
from critangle.modeling.kernels.layout import (
    LAYER_PARAMETERS,
    PROBE_TERMS,
    Addresses,
    Kind,
    Part,
    Property,
    Variant,
)

_STIFFNESSES = len(Medium._fields) - 1


def response_kernel(code: Any, variant: Variant, **arguments: Any) -> None:
    """out[1 + change, channel, direction, wavenumber, frequency], times the taper.

    `critangle.modeling.response.Response` describes the arguments.
    """
    a = SimpleNamespace(**arguments)
    for direction, row, column in code.vectors(a.directions, a.rows, a.counts):
        _Recursion(code, variant, a, direction, row, column).run()


class _Recursion:
    """One vector of wavenumbers, at one frequency (`row`) and direction of the wave vector."""

    def __init__(
        self, code: Any, variant: Variant, a: SimpleNamespace, direction: Any, row: Any, column: Any
    ) -> None:
        self.code, self.variant, self.size, self.a = code, variant, variant.size, a
        self.direction, self.row, self.column = direction, row, column
        self.k = a.wavenumbers[column]
        self.at = Addresses(variant, a.layers, a.legs, a.probes)
        self.memory = ForwardPass(code, a.values)

    def run(self) -> None:
        code, a = self.code, self.a
        reached = self._find_waves_until_extinct()
        # Each layer below the lower probe has two legs, and the sweep skips those not reached.
        sweeps = code.integers(
            0, a.lower_leg, a.lower_leg + 1 + 2 * (a.layers - reached), a.legs - 1
        )
        stages = [
            lambda: self._sweep(sweeps), self._transmit_between_probes, self._read, self._emit
        ]  # fmt: skip
        for stage in stages:
            stage()
        forward = self.memory
        for channel in code.range(0, a.channels):
            self.memory = forward
            self._receive(channel)
            self._write(channel, 0, a.values[self.at.result])
            if self.variant.derivatives:
                self.memory = AdjointPass(code, a.values, a.adjoints)
                for address in code.range(0, self.at.product(a.lower_leg - a.upper_leg + 1)):
                    a.adjoints[address] = 0
                a.adjoints[self.at.result] = 1
                self._receive(channel)
                for stage in reversed(stages):
                    stage()
                for layer in code.range(0, reached):
                    self._find_waves(layer)
                self._write_derivatives(channel)

    def _find_waves_until_extinct(self) -> Any:
        """Find each layer's waves, down to the one in which all have died; return the count."""
        code, a, decay = self.code, self.a, self.at.accumulator
        reached = code.integers(a.layers)
        a.values[decay] = 0
        for layer in code.range(0, reached):
            self._find_waves(layer)
            least, *others = (q.real for q in self._waves(layer).q)
            for rate in others:
                least = np.where(rate < least, rate, least)
            thickness = self._property(layer, Property.THICKNESS_BELOW)
            a.values[decay] = total = a.values[decay].real + least * thickness
            for _ in code.unless((total < a.extinction.scalar(0)).any()):
                reached[0] = layer + 1
        return reached[0]

    def _find_waves(self, layer: Any) -> None:
        for kind in self.variant.kinds:
            for _ in self.code.when(self.a.kinds[layer] == kind):
                with self.memory.step():
                    medium = self._medium(layer, kind)
                    waves = _waves_of(kind, medium, self.k, self.size)
                    entries = [*waves.q, *waves.gamma, *waves.impedance]
                    if not self.variant.conversions and kind in (Kind.VACUUM, Kind.FLUID):
                        entries += _sound_projector(waves)
                    elif not self.variant.conversions:
                        entries += plane.p_projector(waves, medium.inertia)
                    self.memory.store(self.at.waves(layer), entries)

    def _sweep(self, sweeps: Any) -> None:
        """Carry the reflection matrix along the legs: from the top, and then from the bottom."""
        code, a, memory = self.code, self.a, self.memory
        for sweep in code.range(0, 2):
            first, stop = sweeps[2 * sweep], sweeps[2 * sweep + 1]
            memory.store(self.at.reflection(first), 0 * Matrix.identity(self.size))
            for leg in memory.range(first, stop):
                near, far = a.leg_layers[2 * leg], a.leg_layers[2 * leg + 1]
                for _ in code.when(near != far):
                    with memory.step():
                        self._store_leg(leg, self._cross(near, far, self._reflection(leg)))
                for _ in code.when(near == far):
                    for fluid in self._states(near):
                        with memory.step():
                            e = self._propagator(near, leg, fluid)
                            self._store_leg(leg, Scattering(e @ self._reflection(leg) @ e, e))

    def _store_leg(self, leg: Any, scattering: Scattering) -> None:
        self.memory.store(self.at.reflection(leg + 1), scattering.reflection)
        self.memory.store(self.at.transmission(leg), scattering.transmission)

    def _propagator(self, layer: Any, leg: Any, fluid: bool) -> Matrix:
        waves = self._waves(layer)
        h = self.a.leg_thicknesses.scalar(leg) + self.memory.perturbation(self.at.thickness(leg))
        if fluid:
            return np.exp(-h * waves.q[0]) * _sound_projector(waves)
        return plane.propagator(waves, h)

    def _cross(self, near: Any, far: Any, beyond: Matrix) -> Scattering:
        z1, z2 = self._waves(near).impedance, self._waves(far).impedance
        slip = self._slip(near) * self._slip(far)
        if self.variant.multiples and self.variant.conversions:
            return scatter(z1, z2, slip, beyond)
        (r12, t12), (r21, t21) = scatter(z1, z2, slip), scatter(z2, z1, slip)
        if not self.variant.conversions:
            p1, p2 = self._projector(near), self._projector(far)
            r12, t12 = _unconverted(p1, r12, p1), _unconverted(p2, t12, p1)
            r21, t21 = _unconverted(p2, r21, p2), _unconverted(p1, t21, p2)
        if self.variant.multiples:
            t12 = (Matrix.identity(self.size) - r21 @ beyond).inverse() @ t12
        return Scattering(r12 + t21 @ beyond @ t12, t12)

    def _transmit_between_probes(self) -> None:
        a, at, memory = self.a, self.at, self.memory
        memory.store(at.product(0), Matrix.identity(self.size))
        for n in memory.range(0, a.lower_leg - a.upper_leg):
            with memory.step():
                transmission = self._matrix(at.transmission(a.upper_leg + n))
                memory.store(at.product(n + 1), self._matrix(at.product(n)) @ transmission)

    def _read(self) -> None:
        """Find what each probe reads of upgoing and of downgoing waves."""
        a, size = self.a, self.size
        axes = {1: (1,), 2: (0, 2), 3: (0, 1, 2)}[size]
        for probe in self.code.range(0, a.probes):
            layer = a.probe_layers[probe]
            start = (self.direction * a.probes + probe) * (len(Part) * PROBE_TERMS)
            constant = start + Part.CONSTANT * PROBE_TERMS
            for fluid in self._states(layer):
                with self.memory.step():
                    waves, (_, *moduli) = self._waves(layer), self._moduli(layer)
                    along, across, vertical = (
                        a.probe_weights.scalar(constant + term)
                        + _sum_of_parts(a.probe_weights, start + term, PROBE_TERMS, *moduli)
                        for term in range(3, PROBE_TERMS)
                    )
                    lateral = [-self.k * (along, across, 0)[axis] for axis in axes]
                    strain = Matrix([lateral]) - vertical * Matrix(waves.gamma.rows[-1:])
                    motion = Matrix([[a.probe_weights.scalar(constant + axis) for axis in axes]])
                    readings = Matrix(
                        (strain + motion @ mirror(size)).rows + (strain + motion).rows
                    )
                    if fluid:
                        readings = readings @ _sound_projector(waves)
                    self.memory.store(self.at.readings(probe), readings)

    def _emit(self) -> None:
        """Find the upgoing wave just above each lower probe, with all its reverberations."""
        a, size = self.a, self.size
        for probe in self.code.range(a.upper_probes, a.probes):
            layer = a.probe_layers[probe]
            with self.memory.step():
                above, below = self._reflection(a.lower_leg), self._reflection(a.legs - 1)
                load = line_impedance(self._waves(layer).impedance)
                compliance = (load + slip_matrix(size, self._slip(layer))).inverse() @ mirror(size)
                down, up = (compliance @ reading.transposed for reading in self._readings(probe))
                returned = below @ (down + above @ up)
                if self.variant.multiples:
                    returned = (Matrix.identity(size) - below @ above).inverse() @ returned
                self.memory.store(self.at.upgoing(probe), a.direct.scalar(0) * up + returned)

    def _receive(self, channel: Any) -> None:
        """Find what the channel's upper probe reads when its lower probe emits."""
        a, at = self.a, self.at
        upper, lower = a.channel_table[3 * channel], a.channel_table[3 * channel + 1]
        with self.memory.step():
            emitted = Matrix([self.memory.load(at.upgoing(lower), self.size)]).transposed
            arriving = self._matrix(at.product(a.lower_leg - a.upper_leg)) @ emitted
            upgoing, downgoing = self._readings(upper)
            reading = upgoing + downgoing @ self._reflection(a.upper_leg)
            self.memory.store(at.result, reading @ arriving)

    def _write_derivatives(self, channel: Any) -> None:
        """Each change is a sparse row of coefficients on the derivatives by the inputs."""
        a, total = self.a, self.at.accumulator
        for change in self.code.range(0, a.changes):
            a.adjoints[total] = 0
            for term in self.code.range(a.change_starts[change], a.change_starts[change + 1]):
                derivative = a.adjoints[a.change_addresses[term]]
                a.adjoints[total] = a.adjoints[total] + a.change_sizes.scalar(term) * derivative
            self._write(channel, change + 1, a.adjoints[total])

    def _write(self, channel: Any, block: Any, value: Entry) -> None:
        a = self.a
        # What is far below rounding error becomes zero, since subnormal numbers are slow.
        negligible = abs(value.real) + abs(value.imag) < float(np.finfo(self.code.dtype).eps) ** 2
        weight = a.scale.scalar(0) * a.taper[a.taper_starts[self.row] + self.column]
        at = block * a.block_stride + a.channel_table[3 * channel + 2] * a.channel_stride
        at += self.direction * a.direction_stride + (a.out_start + self.column) * a.column_stride
        at += self.row * a.row_stride
        a.out.scatter(at, a.column_stride, np.where(negligible, 0, weight) * value)

    def _states(self, layer: Any) -> Iterator[bool]:
        """Branch on whether the layer is a fluid; the body of the loop is told which it is."""
        if Kind.FLUID not in self.variant.kinds:
            yield False
            return
        for _ in self.code.when(self.a.kinds[layer] != Kind.FLUID):
            yield False
        for _ in self.code.when(self.a.kinds[layer] == Kind.FLUID):
            yield True

    def _moduli(self, layer: Any) -> tuple[Entry, Entry, Entry, Entry]:
        """ρs², the P and S moduli at this frequency, and the perturbation of ln(vs/vp)."""
        a = self.a
        vp, vs, rho, loss_p, loss_s = (
            self.memory.perturbation(self.at.parameters(layer) + i) for i in range(LAYER_PARAMETERS)
        )
        inertia = self._property(layer, Property.DENSITY) * _complex(a.s_squared, self.row)
        p, s = (self._property(layer, name) for name in (Property.P_MODULUS, Property.S_MODULUS))
        if self.variant.lossy:
            factor_p, factor_s, by_loss_p, by_loss_s = (
                _complex(a.attenuation, (self.row * a.layers + layer) * 4 + i) for i in range(4)
            )
            p = p * factor_p * (1 + 2 * vp + rho + by_loss_p * loss_p)
            s = s * factor_s * (1 + 2 * vs + rho + by_loss_s * loss_s)
        return inertia * (1 + rho), p, s, vs - vp

    def _medium(self, layer: Any, kind: Kind) -> Medium:
        inertia, p, s, ratio = self._moduli(layer)
        if kind <= Kind.ISOTROPIC:
            return Medium(inertia, p, p - 2 * s, 0, p, 0, s, 0, s, s)
        start = (self.direction * self.a.layers + layer) * (Part.CONSTANT * _STIFFNESSES)
        stiffnesses = (
            _sum_of_parts(self.a.stiffness_parts, start + i, _STIFFNESSES, p, s, ratio)
            for i in range(_STIFFNESSES)
        )
        return Medium(inertia, *stiffnesses)

    def _property(self, layer: Any, name: Property) -> Entry:
        return self.a.properties.scalar(layer * len(Property) + name)

    def _slip(self, layer: Any) -> Entry:
        return self._property(layer, Property.NOT_SOLID) if Kind.FLUID in self.variant.kinds else 0

    def _matrix(self, address: Any) -> Matrix:
        size = self.size
        return Matrix(self.memory.load(address + row * size, size) for row in range(size))

    def _reflection(self, leg: Any) -> Matrix:
        return self._matrix(self.at.reflection(leg))

    def _readings(self, probe: Any) -> tuple[Matrix, Matrix]:
        both = self.memory.load(self.at.readings(probe), 2 * self.size)
        return Matrix([both[: self.size]]), Matrix([both[self.size :]])

    def _waves(self, layer: Any) -> Waves:
        size, start = self.size, self.at.waves(layer)
        q = tuple(self.memory.load(start, size))
        return Waves(q, self._matrix(start + size), self._matrix(start + size + size**2))

    def _projector(self, layer: Any) -> Matrix:
        return self._matrix(self.at.waves(layer) + self.size + 2 * self.size**2)


def _complex(table: Any, at: Any) -> Entry:
    return table.scalar(2 * at) + 1j * table.scalar(2 * at + 1)


def _sum_of_parts(table: Any, at: Any, stride: int, p: Entry, s: Entry, ratio: Entry) -> Entry:
    """A stiffness, or a probe's weight, from its parts and the moduli; see `Part`."""
    of_p, of_s, by_ratio = (table.scalar(at + part * stride) for part in range(Part.CONSTANT))
    return (of_p + by_ratio * ratio) * p + of_s * s


def _sound_projector(waves: Waves) -> Matrix:
    """The projector on the only wave of a fluid."""
    return 1 / waves.q[0] * waves.gamma


def _waves_of(kind: Kind, medium: Medium, k: Entry, size: int) -> Waves:
    if kind is Kind.VACUUM:
        nothing = 0 * Matrix.identity(size)
        return Waves((1,) * size, nothing, nothing)
    if kind is Kind.FLUID:
        return plane.fluid_waves(medium, k, size)
    if kind is Kind.ORTHORHOMBIC:
        return plane.coupled_waves(medium, k)
    if size == 1:
        return plane.sh_waves(medium, k)
    psv = (plane.isotropic_waves if kind is Kind.ISOTROPIC else plane.vti_waves)(medium, k)
    return psv if size == 2 else plane.uncoupled_waves(psv, plane.sh_waves(medium, k))


def _unconverted(leaving: Matrix, matrix: Matrix, arriving: Matrix) -> Matrix:
    """P to P and S to S alone, given the projectors on the P waves that leave and arrive."""
    return leaving @ matrix @ arriving + leaving.shifted(-1) @ matrix @ arriving.shifted(-1)
