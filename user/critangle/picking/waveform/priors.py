"""What is expected of the ground before the record is seen.

Velocity is a random walk down each unit, about that unit's own gradient. Its steps follow
Student's t, which lets a few be large: that keeps interfaces sharp and units quiet, and so stands
for a skin, a bed or a blur alike. A known overburden centres all this on its own values.
"""

from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.priors import Prior, Scale, student_weights
from critangle.picking.waveform.corrections import SCALES as OF_CORRECTIONS
from critangle.picking.waveform.model import Model, Unknowns
from critangle.picking.waveform.profile import (
    DENSITY,
    MUDROCK_VP,
    SHEAR,
    TIME,
    USUAL_LOSS,
    VELOCITY,
)

WATER_VELOCITY, WATER_DENSITY = 1490.0, 1030.0  # m/s and kg/m3, of the sea
FINEST_CELL = 1 / 8  # periods of one-way time: thinner beds reflect nothing in the band
_DOF = 3.0  # of Student's t
_ROCK_SHEAR = -0.9  # Vp/Vs = 1.8
_KNOWN_WEIGHT = 25.0  # a known Vp/Vs or density is five times as sure as a usual one
_GROWTH_SHARE = 0.3  # of the expected growth, within which a gradient keeps while there is one

# Deviations of the logarithms in `Profile.cells`, and of 1/Q.
SCALES = OF_CORRECTIONS | {
    "step": Scale(0.025, 0.002, 0.03),  # of velocity, over the finest cell
    "first_step": Scale(0.06),  # the same while the interfaces are being sought
    # That of a fall of velocity over that of a rise, while waves are being taken in. Otherwise deep
    # velocities sink, since a wave that is missing fits better than one that is out of phase.
    "fall": Scale(0.35),
    "gradient": Scale(0.08, 0.003, 0.08),  # of velocity, over a period
    "known": Scale(0.03),  # of a known velocity, over a period
    "water": Scale(0.02),  # of its velocity
    "jump": Scale(0.5),  # of velocity, at an interface
    "shear": Scale(1.0),  # about Vp/Vs = 2.4
    "mudrock": Scale(0.25),
    "shear_jump": Scale(0.7),
    "shear_step": Scale(0.3, 0.02, 0.4),  # from knot to knot within a unit
    "density": Scale(0.3),  # about the usual one
    "density_jump": Scale(0.1),
    "loss": Scale(0.02),
    "held": Scale(0.01),  # of a value that the user gives, while the search is far from it
    "time": Scale(0.3),  # of a unit in one iteration, which only keeps the step short
}
# Where those that are learnt start, for a blocky model: ground as plain as can be, at any dip.
PLANE_GROUND = {
    "slope": 0.2, "warp": 0.002, "relief": 0.0005, "smooth_static": 0.005, "step": 0.005,
    "gradient": 0.02,
}  # fmt: skip
ROUGH_SURFACE = {"static": 0.3, "smooth_static": 0.2}  # the same, for a record with large statics
_UNEVEN = {"warp": (0.004, 0.014), "relief": (0.0015, 0.005)}  # on plane and on swelling ground
# Once there are units: given values are held, and Vp/Vs no longer steps at interfaces by its knots.
IN_UNITS = {"held": 1e-5, "shear_step": 0.1}


def scales_of(model: Model) -> dict[str, float]:
    return {name: scale.usual for name, scale in SCALES.items()} | dict(model.scales)


def unevenness(model: Model) -> float:
    """From 0 where the record shows plane ground, to 1 where it clearly swells."""
    return float(max(np.interp(model.scales[name], ends, (0, 1)) for name, ends in _UNEVEN.items()))


def priors(unknowns: Unknowns, model: Model, period: float) -> list[Prior]:
    """The priors on further changes to `model`, which `unknowns` have moved. `period` is in s."""
    profile, of_cells = model.profile, unknowns.cell_changes.transpose(1, 2, 0)
    cells, known = np.eye(len(profile)), profile.rows >= 0

    def on(name: str, row: int, matrix: Array, centre: Any = 0.0, weights: Any = 1.0) -> Prior:
        """A prior on sums of one row of the cells. A sum of known cells is centred on its own."""
        expected = matrix @ profile.expected[row] * (np.abs(matrix) @ ~known == 0)
        departures = matrix @ profile.cells[row] - expected - centre
        return Prior(name, matrix @ of_cells[row], departures, weights)

    def long_tailed(prior: Prior) -> Prior:
        weights = student_weights(prior.departures, SCALES[prior.name].usual, _DOF)
        return Prior(prior.name, prior.rows, prior.departures, weights)

    jumps = cells[profile.interfaces] - cells[profile.interfaces - 1]
    solid_jumps = jumps[~profile.fluid[profile.interfaces - 1]]
    tops = np.append(0, profile.interfaces)
    tops = tops[~profile.fluid[tops]]
    sureness = np.where(known[tops], _KNOWN_WEIGHT, 1)
    knots = unknowns.bases[SHEAR].argmax(axis=1)
    knot_steps = np.diff(cells[knots], axis=0)[np.diff(profile.units[knots]) == 0]
    times = unknowns.bases[TIME].argmax(axis=1)
    losses = np.eye(unknowns.of_profile)[-2:]
    # Under water, Vp/Vs follows the mudrock line down to that of rock.
    wet = knots[profile.fluid[0] & ~known[knots] & (profile.wave == "p")]
    mudrock = profile.shear_by_velocity * (np.log(MUDROCK_VP) - profile.cells[VELOCITY, wet])
    slopes = profile.shear_by_velocity * (mudrock > _ROCK_SHEAR)[:, None]
    of_mudrock = of_cells[SHEAR, wet] + slopes * of_cells[VELOCITY, wet]
    off_mudrock = profile.cells[SHEAR, wet] - np.maximum(mudrock, _ROCK_SHEAR)
    corrections = {**model.corrections, "slope": model.corrections["slope"] - model.level}
    return [
        *_random_walk(model, period, of_cells[VELOCITY]),
        on("known", VELOCITY, cells[known], weights=profile.times[known] / period),
        on("water", VELOCITY, cells[profile.fluid & ~known], np.log(WATER_VELOCITY)),
        long_tailed(on("jump", VELOCITY, jumps)),
        on("shear", SHEAR, cells[tops], weights=sureness),
        long_tailed(Prior("mudrock", of_mudrock, off_mudrock)),
        on("shear_jump", SHEAR, solid_jumps),
        on("shear_step", SHEAR, knot_steps),
        on("density", DENSITY, cells[tops], weights=sureness),
        on("density_jump", DENSITY, solid_jumps),
        Prior("time", of_cells[TIME, times], 0.0 * times),
        Prior("loss", losses, profile.loss - USUAL_LOSS * (profile.known is None)),
        *(
            Prior(name, np.eye(len(used)), corrections[name][used], first=places[0])
            for name, used in unknowns.corrections.used.items()
            if len(places := unknowns.places[name])
        ),
    ]


def _random_walk(model: Model, period: float, of_velocities: Array) -> tuple[Prior, Prior]:
    """The priors on the steps within units, less each unit's gradient, and on those gradients.

    A gradient is no unknown of its own. It is the weighted mean of its unit's steps, drawn toward
    the expected growth.
    """
    profile, scales = model.profile, scales_of(model)
    known = profile.rows >= 0
    within = np.diff(profile.units) == 0
    lengths = (profile.times[1:] + profile.times[:-1])[within] / 2 / period
    differences = np.diff(np.eye(len(profile)), axis=0)[within]
    both_known = (known[1:] & known[:-1])[within]
    steps = differences @ profile.cells[VELOCITY] - both_known * (
        differences @ profile.expected[VELOCITY]
    )
    units = profile.units[1:][within]
    members = np.unique(units)[:, None] == units
    growth = profile.growth * ~(members @ both_known)
    name, spread = "step", scales["gradient"]
    if profile.growth:
        name, spread = "first_step", _GROWTH_SHARE * profile.growth
    # A random walk's variance grows with its length.
    sharpness, departures = FINEST_CELL / lengths, steps
    for scale in (max(scales[name], SCALES["step"].usual), scales[name], scales[name]):
        weights = sharpness * student_weights(departures * np.sqrt(sharpness), scale, _DOF)
        weights *= np.where((departures < 0) & (profile.growth > 0), scales["fall"] ** -2, 1)
        precisions = members * weights * lengths / scale**2
        totals = precisions @ lengths + spread**-2
        means = precisions / totals[:, None]
        gradients = means @ steps + growth / spread**2 / totals
        departures = steps - lengths * (gradients @ members)
    of_steps = differences @ of_velocities
    of_gradients = means @ of_steps
    return (
        Prior(name, of_steps - (members * lengths).T @ of_gradients, departures, weights),
        Prior("gradient", of_gradients, gradients - growth, (scales["gradient"] / spread) ** 2),
    )
