"""What makes each trace differ from that of flat layers: dip, relief, statics and gains.

Every correction is a set of unknowns with a Gaussian prior about zero. The size of most priors is
learnt from the record, so that flat, even ground pays little for them.
"""

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.priors import Scale
from critangle.picking.waveform.profile import hats
from critangle.picking.waveform.record import Recording

TIME_KNOTS = 8  # along the record, of a gain or a delay that varies with time
DEPTH_KNOTS = 4  # down the profile, of a thickening that varies with depth
_TRACES_A_KNOT = 16  # along the spread, of those gains and delays, and of relief
_TRACES_A_STATIC = 4  # between the knots of the statics that neighbours share
_SLANT = 0.6  # of the record's length, by which the time knots come later on the farthest trace

# The effects on one trace, by number. A gain (ln) and a delay (periods) have one value for the
# whole trace, and then one at each time knot. `DEPTH` is the share by which all depths grow. Those
# of the `SHOT` are the directivity of its arrays, and the logarithms of factors on the depths of
# the source and the receivers. The rest change the profile itself; see `Model.own_changes`.
GAINS, DELAYS = np.arange(2 * (1 + TIME_KNOTS)).reshape(2, -1)
DEPTH = DELAYS[-1] + 1
DIRECTIVITY, SOURCE_DEPTH, RECEIVER_DEPTH = SHOT = DEPTH + 1 + np.arange(3)
SENSORS = ("zs", "zr")  # the corrections to the depths that were not given
# The changes of the profile, with the number of shapes that each has. Those `UNDER_TARGET` tell
# azimuths or surveys apart, and those `OVER_TARGET` only surveys.
UNDER_TARGET = {"own_velocity": 1, "own_steps": 3, "own_shear": 1, "own_density": 1, "own_time": 1}
OVER_TARGET = {"water_velocity": 1, "water_time": 1, "overburden": DEPTH_KNOTS}
OWN = UNDER_TARGET | OVER_TARGET | {"unit_slope": DEPTH_KNOTS}
_OWN_ENDS = RECEIVER_DEPTH + 1 + np.cumsum([0, *OWN.values()])
_OWN_EFFECTS = dict(zip(OWN, map(np.arange, _OWN_ENDS, _OWN_ENDS[1:]), strict=False))
EFFECTS = _OWN_ENDS[-1]
OWN_GROUND = slice(_OWN_ENDS[0], EFFECTS)

# The priors' deviations. A slope is the share by which depths grow over `Recording.slope_length`.
SCALES = {
    "gain": Scale(0.15, 0.05, 0.6),  # ln; planting and coupling
    "gain_trend": Scale(0.3, 0.3, 1),  # ln over the spread; a gain for spreading, or for ghosts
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
    "directivity": Scale(0.3, 0.3, 1),  # nepers, for a wave along the water's surface
    "zs": Scale(1.0),  # ln
    "zr": Scale(1.0),
    "own_velocity": Scale(0.1),  # ln; fractures change it by up to a tenth
    "own_steps": Scale(0.02, 0.005, 0.1),  # ln, where that change ends
    "own_shear": Scale(0.1, 0.03, 0.3),
    "own_density": Scale(0.03, 0.01, 0.05),
    "own_time": Scale(0.02, 0.02, 0.1),
    "water_velocity": Scale(0.01),  # ln; a season changes it by some m/s
    "water_time": Scale(0.02),
    "overburden": Scale(0.005, 0.002, 0.05),  # ln velocity; compaction, or a leak
}


class Corrections:
    """The corrections to some `rows` of a record, whose traces lie in `groups`.

    The traces of a group share one set of layers. `sizes` counts the unknowns of each correction,
    and `used` lists those that bear on the rows. The j-th of all those changes the effect of
    number `effect[j]` on row i by `along[i, j]`.
    """

    def __init__(self, record: Recording, rows: Array, groups: Array) -> None:
        self.sizes: dict[str, int] = {}
        self.used: dict[str, Array] = {}
        parts = []
        for name, (along, effects) in _corrections(record, groups).items():
            columns = np.repeat(along[rows], np.size(effects), axis=1)
            used = np.flatnonzero(columns.any(axis=0))
            self.sizes[name], self.used[name] = columns.shape[1], used
            parts.append((columns[:, used], np.tile(effects, along.shape[1])[used]))
        self.along, self.effect = (np.hstack(each) for each in zip(*parts, strict=True))

    def effects(self, x: Array) -> Array:
        """What the used unknowns `x` do: [row, EFFECTS]."""
        return self.along * x @ np.eye(EFFECTS)[self.effect]

    def by_unknowns(self, by_effects: Array) -> Array:
        """The transpose of `effects`: from [row, EFFECTS, any] to [unknown, any]."""
        sums = np.empty((len(self.effect), by_effects.shape[2]))
        for effect in np.unique(self.effect):
            own = self.effect == effect
            sums[own] = self.along[:, own].T @ by_effects[:, effect]
        return sums


def time_knots(record: Recording, rows: Array, times: Array, end: float) -> Array:
    """The weights [row, knot, time] of the whole trace, and then of knots up to `end` (s).

    The knots slant with offset, as waves do.
    """
    length = end - times[0]
    slant = _SLANT * length * record.distances[rows, None] / record.distances.max()
    knots = hats(times - times[0] - slant, np.linspace(0, length, TIME_KNOTS))
    return np.insert(knots.mT.astype("f4"), 0, 1, axis=1)


def _corrections(record: Recording, groups: Array) -> dict[str, tuple[Array, Array]]:
    """By their names in `SCALES`: patterns [trace, pattern], and the effects that each can have.

    A correction that the geometry does not allow changes no trace.
    """
    traces, members = np.eye(len(record)), np.eye(len(record.sources))[record.member]
    owners = members * (record.own_grounds and groups.any())
    owners[:, 0] *= not record.repeated  # the base survey has the profile itself
    shots = members * (np.arange(len(record.sources)) != record.middle) * (not record.azimuthal)
    midpoints = (record.midpoints - record.sources[record.middle]) / record.slope_length
    middles = (np.bincount(groups, midpoints[:, 0]) / np.bincount(groups))[groups, None]
    steps = _along_spread(record, _TRACES_A_KNOT, cumulative=True)
    offsets = members * record.gather.offsets[:, None]
    trends = offsets.sum(axis=1, keepdims=True) if record.repeated else offsets
    relief = steps - trends @ np.linalg.lstsq(trends, steps)[0]  # a trend in it would be dip
    heights = record.heights[:, None] / (np.abs(record.heights).max() or 1)
    every = np.ones((len(record), 1))
    return {
        "gain": (traces, GAINS[0]),
        "gain_trend": (offsets / record.distances.max(), GAINS[0]),
        "gain_in_time": (_along_spread(record, _TRACES_A_KNOT), GAINS[1:]),
        "static": (traces, DELAYS[0]),
        "smooth_static": (_along_spread(record, _TRACES_A_STATIC), DELAYS[0]),
        "warp": (steps, DELAYS[1:]),
        "relief": (relief, DEPTH),
        "slope": (midpoints, DEPTH),
        "unit_slope": (middles * (groups.any() > owners.any()), _OWN_EFFECTS["unit_slope"]),
        "elevation": (heights, DELAYS[1:]),
        "trigger": (shots, DELAYS[0]),
        "shot_depth": (shots * (not record.placed), DEPTH),
        "directivity": (every, DIRECTIVITY),
        "zs": (every * ("zs" in record.assumed), SOURCE_DEPTH),
        "zr": (every * ("zr" in record.assumed), RECEIVER_DEPTH),
        **{name: (owners, _OWN_EFFECTS[name]) for name in UNDER_TARGET},
        **{name: (owners * record.repeated, _OWN_EFFECTS[name]) for name in OVER_TARGET},
    }


def _along_spread(record: Recording, traces_a_knot: int, cumulative: bool = False) -> Array:
    """Interpolation [trace, knot] along each gather's offsets.

    If `cumulative`, the unknowns are the steps from knot to knot, and their sum is 0 at the source.
    """
    columns, offsets = [], np.append(record.gather.offsets, 0)
    lines = record.member * (not (cumulative and record.repeated))  # surveys share their relief
    for own in lines == np.unique(lines)[:, None]:
        spanned = offsets[np.append(own, cumulative)]
        knots = np.linspace(
            spanned.min(), spanned.max(), np.bincount(record.member[own]).max() // traces_a_knot + 2
        )
        weights = hats(offsets, knots)
        if cumulative:
            weights = np.cumsum(weights[:, :0:-1], axis=1)
            weights -= weights[-1]
        columns.append(weights[:-1] * own[:, None])
    return np.hstack(columns)
