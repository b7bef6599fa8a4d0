"""Directions on the map."""

import numpy as np

from critangle.core.arrays import Array


def line_direction(points: Array) -> Array:
    """Unit vector along the points' longest extent, toward +x (+y for a line along y)."""
    centred = points - points.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return direction * np.sign(direction[0] if abs(direction[0]) > 0.05 else direction[1])
