"""The last check on a pick, whatever its method: could the ground and the spread give it?"""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.warningcodes import WarningCode
from critangle.media.plausibility import implausible_velocity
from critangle.picking.pick import Pick, Target

# For each mode, the kind of the incident wave (v1) and of the refracted one (v2).
_WAVES = {"pp": "pp", "ps": "pp", "ss": "ss", "sh": "ss", "sp": "sp"}
_REACH = 1.02  # a critical offset may pass the last trace by this factor, for its rounding


def check_pick(pick: Pick, offsets: Array, target: Target) -> Pick:
    """Warn of a velocity that no earth material has, or of a geometry that contradicts itself.

    Parameters
    ----------
    pick : Pick
        The answer of any method.
    offsets : ndarray
        Signed offsets (m) of the live traces from which it was found.
    target : Target
        What was asked for; its mode says which waves v1 and v2 belong to.

    Returns
    -------
    Pick
        The same answer, with `IMPLAUSIBLE_VELOCITY` or `GEOMETRY` added where they apply.
    """
    if not pick.warning & WarningCode.IMPLAUSIBLE_VELOCITY:
        named = zip((pick.v1, pick.v2), _WAVES[target.mode], ("v1", "v2"), strict=True)
        if doubt := next(filter(None, (implausible_velocity(*each) for each in named)), ""):
            pick = pick.warned(WarningCode.IMPLAUSIBLE_VELOCITY, doubt)
    unchecked = pick.found and len(offsets) and not pick.warning & WarningCode.GEOMETRY
    if unchecked and (doubt := _contradiction(pick, float(np.abs(offsets).max()))):
        pick = pick.warned(WarningCode.GEOMETRY, doubt)
    return pick


def _contradiction(pick: Pick, farthest: float) -> str:
    crossover = abs(pick.extra.get("crossover", np.nan))
    if crossover > farthest:
        return (
            f"the crossover, at {crossover:.4g} m, lies past the last trace, at {farthest:.4g} m, "
            "so no first break can be a head wave: the source position or the trigger time is "
            "probably wrong"
        )
    if abs(pick.offset) > _REACH * farthest:
        return (
            f"the critical offset, {abs(pick.offset):.4g} m, lies past the last trace, at "
            f"{farthest:.4g} m, so the angle is extrapolated: check the offsets, or record farther"
        )
    if pick.depth <= 0:
        return (
            f"the interface comes out at a depth of {pick.depth:.3g} m: the trigger time or the "
            "source position is probably wrong"
        )
    if pick.v2 <= pick.v1:
        return "v2 is not above v1, so there can be no critical angle: check v1= and the offsets"
    return ""
