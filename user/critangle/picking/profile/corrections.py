"""What makes each trace differ from that of flat layers: dip, relief, statics and gains.

Every correction is a set of unknowns with a Gaussian prior about zero. The size of most priors is
learnt from the record, so that flat, even ground pays little for them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.priors import Scale
from critangle.picking.profile.profile import hats
from critangle.picking.profile.record import Recording

TIME_KNOTS = 8  # along the record, of a gain or a delay that varies with time
DEPTH_KNOTS = 4  # down the profile, of a thickening that varies with depth
_TRACES_A_KNOT = 16  # along the spread, of those gains and delays, and of relief
_TRACES_A_STATIC = 4  # between the knots of the statics that neighbours share
_SLANT = 0.6  # of the record's length, by which the time knots come later on the farthest trace

# The effects on one trace. `GAIN` (ln) and `DELAY` (periods) are given at each time knot. `DEPTH`
# is the share by which all depths grow, and `DIRECTIVITY` that of source and receiver arrays. The
# rest change the profile itself: ln velocity, shear and density under an azimuth, and ln thickness
# at each depth knot.
GAIN, DELAY = slice(0, TIME_KNOTS), slice(TIME_KNOTS, 2 * TIME_KNOTS)
DEPTH, DIRECTIVITY, OWN_VELOCITY, OWN_SHEAR, OWN_DENSITY = range(DELAY.stop, DELAY.stop + 5)
THICKENING = slice(OWN_DENSITY + 1, OWN_DENSITY + 1 + DEPTH_KNOTS)
OWN_GROUND, EFFECTS = slice(OWN_VELOCITY, THICKENING.stop), THICKENING.stop

# The priors' deviations. A slope is the share by which depths grow over `Recording.slope_length`.
SCALES = {
    "gain": Scale(0.15, 0.05, 0.6),  # ln; planting and coupling
    "gain_trend": Scale(0.3),  # ln over the spread; a gain for spreading, or ghosts over a dip
    "gain_in_time": Scale(0.05, 0.01, 1.5),  # ln; automatic gain control, or a wrong decay
    "static": Scale(0.04, 0.005, 0.15),  # periods
    "smooth_static": Scale(0.02, 0.002, 0.3),  # periods
    "warp": Scale(0.01, 0.002, 0.3),  # periods from knot to knot; the swell of single units
    "relief": Scale(0.003, 0.0005, 0.05),  # of the depth, from knot to knot
    "slope": Scale(0.1, 0.1, 0.5),  # of all the units
    "unit_slope": Scale(0.1),  # besides, at each depth knot
    "elevation": Scale(0.1),  # periods at the greatest height, since rays are not vertical
    "trigger": Scale(0.3),  # periods
    "shot_depth": Scale(0.1),  # of the depth, under shots of unknown position
    "directivity": Scale(0.3),  # nepers, for a wave along the water's surface
    "own_velocity": Scale(0.1),  # ln; fractures change it by up to a tenth
    "own_shear": Scale(0.3),
    "own_density": Scale(0.05),
}


@dataclass(frozen=True, eq=False)
class _Correction:
    """Unknown (p, q) changes trace i by `along[i, p]` times `effects[q]`, a row of `EFFECTS`."""

    along: Array
    effects: Array


class Corrections:
    """The corrections to some `rows` of a record, whose traces lie in `groups`.

    The traces of a group share one set of layers. `sizes` counts the unknowns of each correction,
    `used` lists those that bear on the rows, and `matrix` takes those to the rows' effects.
    """

    def __init__(self, record: Recording, rows: Array, groups: Array) -> None:
        from scipy.sparse import csr_array, hstack, kron

        matrices: dict[str, Any] = {
            name: kron(csr_array(each.along[rows]), csr_array(each.effects.T), "csr")
            for name, each in _corrections(record, groups).items()
        }
        self.sizes = {name: matrix.shape[1] for name, matrix in matrices.items()}
        self.used = {name: np.unique(matrix.indices) for name, matrix in matrices.items()}
        self.matrix = hstack([matrices[name][:, used] for name, used in self.used.items()], "csr")


def time_knots(record: Recording, rows: Array, times: Array, end: float) -> Array:
    """The weights [row, knot, time] of knots up to `end` s, which slant with offset as waves do."""
    length = end - times[0]
    slant = _SLANT * length * record.distances[rows, None] / record.distances.max()
    return hats(times - times[0] - slant, np.linspace(0, length, TIME_KNOTS)).mT.astype("f4")


def _corrections(record: Recording, groups: Array) -> dict[str, _Correction]:
    """By their names in `SCALES`. One that the geometry does not allow changes no trace."""
    each = np.eye(EFFECTS)
    gain, delay = each[GAIN].sum(axis=0, keepdims=True), each[DELAY].sum(axis=0, keepdims=True)
    traces, members = np.eye(len(record)), np.eye(len(record.sources))[record.member]
    azimuths = members * (record.azimuthal and groups.any())
    shots = members * (np.arange(len(record.sources)) != record.middle) * (not record.azimuthal)
    midpoints = (record.midpoints - record.sources[record.middle]) / record.slope_length
    middles = (np.bincount(groups, midpoints[:, 0]) / np.bincount(groups))[groups, None]
    steps = _along_spread(record, _TRACES_A_KNOT, cumulative=True)
    offsets = members * record.gather.offsets[:, None]
    relief = steps - offsets @ np.linalg.lstsq(offsets, steps)[0]  # a trend in it would be dip
    heights = record.heights[:, None] / (np.abs(record.heights).max() or 1)
    return {
        "gain": _Correction(traces, gain),
        "gain_trend": _Correction(offsets / record.distances.max(), gain),
        "gain_in_time": _Correction(_along_spread(record, _TRACES_A_KNOT), each[GAIN]),
        "static": _Correction(traces, delay),
        "smooth_static": _Correction(_along_spread(record, _TRACES_A_STATIC), delay),
        "warp": _Correction(steps, each[DELAY]),
        "relief": _Correction(relief, each[[DEPTH]]),
        "slope": _Correction(midpoints, each[[DEPTH]]),
        "unit_slope": _Correction(middles * (groups.any() > azimuths.any()), each[THICKENING]),
        "elevation": _Correction(heights, each[DELAY]),
        "trigger": _Correction(shots, delay),
        "shot_depth": _Correction(shots * (not record.placed), each[[DEPTH]]),
        "directivity": _Correction(np.ones((len(record), 1)), each[[DIRECTIVITY]]),
        "own_velocity": _Correction(azimuths, each[[OWN_VELOCITY]]),
        "own_shear": _Correction(azimuths, each[[OWN_SHEAR]]),
        "own_density": _Correction(azimuths, each[[OWN_DENSITY]]),
    }


def _along_spread(record: Recording, traces_a_knot: int, cumulative: bool = False) -> Array:
    """Interpolation [trace, knot] along each gather's offsets.

    If `cumulative`, the unknowns are the steps from knot to knot, and their sum is 0 at the source.
    """
    columns, offsets = [], np.append(record.gather.offsets, 0)
    for own in record.member == np.arange(len(record.sources))[:, None]:
        spanned = offsets[np.append(own, cumulative)]
        knots = np.linspace(spanned.min(), spanned.max(), own.sum() // traces_a_knot + 2)
        weights = hats(offsets, knots)
        if cumulative:
            weights = np.cumsum(weights[:, :0:-1], axis=1)
            weights -= weights[-1]
        columns.append(weights[:-1] * own[:, None])
    return np.hstack(columns)
