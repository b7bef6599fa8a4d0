"""What the response kernel and its caller agree on."""

from enum import IntEnum
from typing import Any, NamedTuple

# A probe reads a weighted sum of U, V, W and of the strains -kU, -kV, W'.
PROBE_TERMS = 6
# Each layer is differentiated by ln vp, ln vs, ln ρ, 1/Qp and 1/Qs.
LAYER_PARAMETERS = 5


class Kind(IntEnum):
    VACUUM = 0
    FLUID = 1
    ISOTROPIC = 2
    VTI = 3
    ORTHORHOMBIC = 4


class Property(IntEnum):
    """Columns of the table of layers."""

    DENSITY = 0
    P_MODULUS = 1  # ρ vp², at the reference frequency
    S_MODULUS = 2  # ρ vs²
    THICKNESS_BELOW = 3  # how much of the layer lies below both probes
    NOT_SOLID = 4  # 1 for a fluid or the vacuum, and else 0


class Part(IntEnum):
    """A stiffness, or a probe's weight, is a sum of these parts, each times its modulus."""

    P_MODULUS = 0
    S_MODULUS = 1
    P_BY_VELOCITY_RATIO = 2  # the derivative of the first part by ln(vs/vp)
    CONSTANT = 3


class Variant(NamedTuple):
    """All that is fixed when the kernel is compiled."""

    size: int  # 1 for SH, 2 for P-SV, 3 for coupled waves
    kinds: tuple[Kind, ...]
    lossy: bool
    multiples: bool
    conversions: bool
    derivatives: bool


class Addresses:
    """Where the kernel keeps each value in its scratch memory, counted in complex vectors.

    The counts may be Python's integers or the kernel's. `legs` includes the end of each sweep.
    """

    def __init__(self, variant: Variant, layers: Any, legs: Any, probes: Any) -> None:
        self._size, self._matrix = variant.size, variant.size**2
        self._per_layer = self._size + (2 if variant.conversions else 3) * self._matrix
        self.accumulator = 0
        self._parameters = 1
        self._thicknesses = self._parameters + layers * LAYER_PARAMETERS
        self._waves = self._thicknesses + legs
        self._legs = self._waves + layers * self._per_layer
        self._probes = self._legs + legs * (2 * self._matrix)
        self.result = self._probes + probes * (3 * self._size)
        self._products = self.result + 1

    def parameters(self, layer: Any) -> Any:
        return self._parameters + layer * LAYER_PARAMETERS

    def thickness(self, leg: Any) -> Any:
        return self._thicknesses + leg

    def waves(self, layer: Any) -> Any:
        """q, Γ and Z; then the projector on the P wave, if conversions are left out."""
        return self._waves + layer * self._per_layer

    def reflection(self, leg: Any) -> Any:
        """The reflection matrix of all that lies before the leg in its sweep."""
        return self._legs + leg * (2 * self._matrix)

    def transmission(self, leg: Any) -> Any:
        return self.reflection(leg) + self._matrix

    def readings(self, probe: Any) -> Any:
        """What the probe reads of an upgoing wave, then of a downgoing one."""
        return self._probes + probe * (3 * self._size)

    def upgoing(self, probe: Any) -> Any:
        """The upgoing wave just above the probe when it emits."""
        return self.readings(probe) + 2 * self._size

    def product(self, count: Any) -> Any:
        """The transmission through the first `count` legs between the probes. These come last."""
        return self._products + count * self._matrix
