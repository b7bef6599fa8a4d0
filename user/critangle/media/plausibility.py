"""The velocities that earth materials can have, for a last check on any estimate."""

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.units import FOOT

# m/s. The slowest are those of gassy peat or loose dry soil, and of sea-floor mud in shear. The
# fastest are a little over those of the uppermost mantle, the deepest refractor of any survey.
VELOCITY_RANGE = {"p": (60.0, 9000.0), "s": (8.0, 5200.0)}


def implausible_velocity(velocities: ArrayLike, wave: str = "p", name: str = "v") -> str:
    """Say why no earth material has one of these velocities, and what the likely cause is.

    Parameters
    ----------
    velocities : array_like
        In m/s. NaN (unknown) and 0 (shear in a fluid) are passed over.
    wave : {"p", "s"}
        The kind of wave.
    name : str
        What the message calls the velocity.

    Returns
    -------
    str
        The text of a warning, or "" if all the velocities are possible.

    Examples
    --------
    >>> implausible_velocity([450, 1800])
    ''
    >>> implausible_velocity(1.8, "p", "v2")[:44]
    'v2=1.8 m/s is slower than the P waves of any'
    """
    values = np.ravel(np.asarray(velocities, float))
    values = values[values > 0]
    slowest, fastest = VELOCITY_RANGE[wave]
    if values.size and values.max() > fastest:
        value, how = values.max(), "faster"
        if value * FOOT <= fastest:
            cause = "lengths may be in feet, or the interface may dip"
        else:
            cause = (
                "lengths may be in cm or mm, or lack their scalar, or the sample interval is wrong"
            )
    elif values.size and values.min() < slowest:
        value, how = values.min(), "slower"
        if 1000 * value <= fastest:
            cause = "lengths are probably in km, or times in ms"
        else:
            cause = "offsets may be trace numbers, or the wave is of another kind"
    else:
        return ""
    return (
        f"{name}={value:.4g} m/s is {how} than the {wave.upper()} waves of any earth material: "
        f"{cause}"
    )
