"""Azimuthal anisotropy from PP critical angles: the function behind `sfanisoinv`.

`readings` turns picks into slownesses, `curve` is the physics, `fit` finds its posterior, `node`
fills one row of the table, and `mapping` does that for every node of a survey.
"""

from critangle.inversion.anisotropy.mapping import anisoinv

__all__ = ["anisoinv"]
