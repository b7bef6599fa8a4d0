"""The plane of the interface, from the sines of its dips toward azimuths 0° and 90°."""

import math

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.fitting.posterior import Minimum, Posterior
from critangle.fitting.uncertainty import inverse

_WIDEST_DIRECTION = 30.0  # degrees: a plane whose azimuth has a larger deviation gets none
_LEAST_CROSSING = 0.1  # about the sine of the angle between two lines that show a plane


def plane_columns(plane: Minimum) -> dict[str, tuple[float, float]]:
    """`dip` and `dip_azimuth` with their deviations, in degrees. A flat plane has no azimuth."""
    assert plane.covariance is not None
    if not plane.x.any():
        return {"dip": (0.0, math.degrees(np.linalg.norm(plane.covariance, 2) ** 0.5))}
    azimuth = math.atan2(plane.x[1], plane.x[0])

    def polar(sines: Array) -> Array:
        turned = complex(*sines) * np.exp(-1j * azimuth)
        return np.degrees([math.asin(min(abs(turned), 1)), azimuth + np.angle(turned)])

    found = Posterior([plane]).estimate(polar)
    dip, toward = zip(found.value % 360, found.sd, strict=True)
    return {"dip": dip, "dip_azimuth": toward} if toward[1] < _WIDEST_DIRECTION else {"dip": dip}


def stated_plane(picks: Table) -> Minimum | None:
    """The plane through the picks' own `dip`; None unless they lie on two lines or more.

    Picks of one fit have one plane and its error in common, so their deviations do not average.
    """
    picks = picks.select(np.isfinite(picks.get("dip") + picks.get("azimuth")))
    turn = np.radians(picks.get("azimuth"))
    directions = np.column_stack([np.cos(turn), np.sin(turn)])
    if len(picks) < 2 or np.linalg.norm(directions, -2) < _LEAST_CROSSING:
        return None
    along = np.sin(np.radians(picks["dip"]))
    sines = np.linalg.lstsq(directions, along)[0] + 0.0
    scatter = np.sum((along - directions @ sines) ** 2) / max(len(picks) - 2, 1)
    stated = np.radians(np.nan_to_num(picks.get("dip_sd")).max()) ** 2
    return Minimum(sines, stated * np.eye(2) + scatter * inverse(directions.T @ directions))
