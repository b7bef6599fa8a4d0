"""Sources and receivers as readings of a plane wave, and how they turn with its direction."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.modeling.kernels.layout import PROBE_TERMS

# Fourier coefficients, by harmonic, in the wave vector's angle from the force or the geophone.
_Series = dict[int, complex]
_ONE: _Series = {0: 1.0}
_COS: _Series = {1: 0.5, -1: 0.5}
_SIN: _Series = {1: -0.5j, -1: 0.5j}
_MINUS_SIN = {n: -c for n, c in _SIN.items()}
_FORWARD, _SIDEWAYS = {"U": _COS, "V": _MINUS_SIN}, {"U": _SIN, "V": _COS}
PATTERNS: dict[str, dict[str, _Series]] = {
    "explosion": {"dilatation": _ONE}, "fz": {"W": _ONE}, "fx": _FORWARD, "fy": _SIDEWAYS,
    "p": {"pressure": _ONE}, "z": {"W": _ONE}, "r": _FORWARD, "t": _SIDEWAYS,
}  # fmt: skip
# What a probe reads, as weights on U, V, W and on the strains -kU, -kV and W'.
WEIGHTS = {
    "U": (1, 0, 0, 0, 0, 0), "V": (0, 1, 0, 0, 0, 0), "W": (0, 0, 1, 0, 0, 0),
    "dilatation": (0, 0, 0, 1, 0, 1),
}  # fmt: skip


class ProbeTerm(NamedTuple):
    """coefficient exp(i turn φ) exp(i spin (φ - θ)) G[reader, emitter](k, φ), at azimuth θ."""

    reader: str
    emitter: str
    spin: int
    turn: int
    coefficient: complex


def terms(source: str, comp: str) -> Iterator[ProbeTerm]:
    for reader, spins in PATTERNS[comp].items():
        for emitter, turns in PATTERNS[source].items():
            # The kernel's horizontal displacements are iU and iV.
            phase = (1j if reader in "UV" else 1) * (-1j if emitter in "UV" else 1)
            for spin, a in spins.items():
                yield from (
                    ProbeTerm(reader, emitter, spin, n, phase * a * b) for n, b in turns.items()
                )


def coefficient_toward(term: ProbeTerm, azimuth: float) -> complex:
    """The term's coefficient for a wave vector that points at the receiver."""
    return term.coefficient * cmath.exp(1j * term.turn * math.radians(azimuth))


def pressure_weights(stiffness: Array) -> Array:
    """Weights [..., 6] as in `WEIGHTS` for minus the mean normal stress, from Voigt matrices."""
    result = np.zeros((*stiffness.shape[:-2], PROBE_TERMS))
    result[..., 3:] = -stiffness[..., :3, [0, 5, 2]].mean(axis=-2)
    return result
