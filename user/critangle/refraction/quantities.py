"""The columns of a section's table, and their deviations."""

from collections.abc import Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.fitting.posterior import Minimum, Posterior
from critangle.media.relations import poisson_ratio
from critangle.refraction.layering import Candidate
from critangle.refraction.linefit import LineFit
from critangle.refraction.misfit import Wave
from critangle.refraction.rays import cell_shares, legs_of
from critangle.refraction.shearlayers import shear_velocities

_LINEAR = 1e-3  # the draws are scaled by this, so that errors propagate to first order
# The incident and the refracted wave of each angle.
_ANGLES = {"angle_pp": ("p", "p"), "angle_ss": ("s", "s"), "angle_sp": ("s", "p")}


def layer_columns(
    candidates: Sequence[Candidate], kinds: str, shear: Table | None
) -> dict[str, Array]:
    """Each quantity and its deviation as [layer, node], from the best candidate and its rivals.

    `kinds` has p or s for each wave of the fits, and `shear` is a layer table in place of S picks.
    """
    fit, *rivals = (each.fit for each in candidates)
    posterior = Posterior(Minimum(each.fit.solution.x, None, each.cost) for each in candidates)
    moved = [fit.misfit.waves_at(fit.solution.x + _LINEAR * draw) for draw in fit.draws.T]
    others = [_quantities([rival.waves], kinds, None) for rival in rivals]
    columns, deviations = {}, {}
    for name, drawn in _quantities([fit.waves, *moved], kinds, shear).items():
        values = np.array([drawn[0], *(_matched(each[name][0], name, fit) for each in others)])
        variance = np.mean((drawn[1:] - drawn[0]) ** 2, axis=0) / _LINEAR**2
        value, sd = drawn[0], posterior.combine(values, np.array([variance] * len(values))).sd
        if name in _ANGLES:
            sine = np.where(value < 1, value, np.nan)
            value, low, high = np.degrees(np.arcsin(np.clip([sine, sine - sd, sine + sd], 0, 1)))
            sd = (high - low) / 2
        columns[name], deviations[f"{name}_sd"] = value, sd
    return columns | deviations


def _quantities(
    draws: Sequence[Sequence[Wave]], kinds: str, shear: Table | None
) -> dict[str, Array]:
    """Each quantity as [draw, layer, node], with sines in place of the angles."""
    depths = np.roll([waves[0].section.top_depths for waves in draws], -1, axis=1)
    depths[:, -1] = np.nan
    speeds = dict.fromkeys("ps", np.full((3, *depths.shape), np.nan))
    for w, kind in enumerate(kinds):
        speeds[kind] = np.stack([_velocities(waves[w]) for waves in draws], axis=1)
    if shear is not None:
        speeds["s"] = shear_velocities(shear, draws[0][0].section, _LINEAR)
    vp, vs = speeds["p"][0], speeds["s"][0]
    sines = {
        name: speeds[incident][1] / np.roll(speeds[refracted][2], -1, axis=1) + 0 * depths
        for name, (incident, refracted) in _ANGLES.items()
    }
    return {"depth": depths, "vp": vp, "vs": vs, "poisson": poisson_ratio(vp, vs), **sines}


def _velocities(wave: Wave) -> Array:
    """[kind, layer, node]: the average in each layer, at its base, and below a jump at its top."""
    section, top = wave.section, wave.section.velocity.copy()
    top[np.array(wave.continuous, int) + 1] = np.nan
    return np.array([section.interval_velocity, [*section.base_velocity, top[0] * np.nan], top])


def _matched(values: Array, name: str, fit: LineFit) -> Array:
    """A rival's values on the layers of `fit`. With other layers, only the bedrock compares."""
    if len(values) == fit.count:
        return values
    matched = np.full((fit.count, values.shape[1]), np.nan)
    if name in ("depth", "vp", "vs") and min(len(values), fit.count) > 1:
        row = -2 if name == "depth" else -1
        matched[row] = values[row]
    return matched


def contour_columns(fit: LineFit, velocities: Sequence[float], deepest: Array) -> dict[str, Array]:
    """The depth (m) at each node to each velocity of the first wave, where it is above `deepest`.

    The depth jumps as a layer's velocity passes the contour's, so its deviation is taken from whole
    draws. In one that never reaches the velocity, the depth counts as twice the `deepest`.
    """
    columns = {}
    for velocity in velocities:
        sections = (fit.misfit.waves_at(fit.solution.x + d)[0].section for d in fit.draws.T)
        drawn = np.minimum([section.depth_to(velocity) for section in sections], 2 * deepest)
        depth = fit.waves[0].section.depth_to(velocity)
        depth[depth > deepest] = np.nan
        columns[f"depth_{velocity:.0f}"] = depth
        columns[f"depth_{velocity:.0f}_sd"] = np.sqrt(np.mean((drawn - depth) ** 2, axis=0))
    return columns


def ray_counts(wave: Wave) -> Array:
    """How many legs of rays pass through each layer in each node's cell."""
    counts = np.zeros(wave.section.velocity.shape)
    for legs in legs_of(wave.rays):
        np.add.at(counts[legs.layer], cell_shares(wave.section, legs)[1], 1)
    return counts
