"""The columns of a section's table, and their deviations."""

from collections.abc import Sequence

import numpy as np

from critangle.core.arrays import Array
from critangle.media.relations import poisson_ratio
from critangle.refraction.linefit import LineFit
from critangle.refraction.misfit import Wave
from critangle.refraction.rays import cell_shares, legs_of

_LINEAR = 1e-3  # the draws are scaled by this, so that errors propagate to first order
# The incident and the refracted wave of each angle.
_ANGLES = {"angle_pp": ("p", "p"), "angle_ss": ("s", "s"), "angle_sp": ("s", "p")}


def section_columns(fit: LineFit, kinds: str, positions: Array) -> dict[str, Array]:
    """A value for each position (m) and layer. `kinds` has p or s for each of the fit's waves."""

    def at_nodes(waves: Sequence[Wave]) -> dict[str, Array]:
        return _at_nodes(dict(zip(kinds, waves, strict=True)))

    def sampled(rows: Array) -> Array:
        return np.array([np.interp(positions, section.nodes, row) for row in rows])

    section, centre = fit.waves[0].section, at_nodes(fit.waves)
    moved = [at_nodes(fit.misfit.waves_at(fit.solution.x + _LINEAR * d)) for d in fit.draws().T]
    values, deviations = {name: sampled(rows) for name, rows in centre.items()}, {}
    for name, rows in centre.items():
        squares = [(each[name] - rows) ** 2 for each in moved]
        deviations[name] = sampled(np.sqrt(np.mean(squares, axis=0)) / _LINEAR)
    for name in _ANGLES:
        sine, sd = values[name], deviations[name]
        sine = np.where(sine < 1, sine, np.nan)
        low, high = np.degrees(np.arcsin(np.clip([sine - sd, sine + sd], 0, 1)))
        values[name], deviations[name] = np.degrees(np.arcsin(sine)), (high - low) / 2
    cells = np.searchsorted(section.cell_edges[1:-1], positions)
    grids = {
        "position": positions,
        "elevation": section.surface.at(positions),
        "layer": np.arange(1.0, fit.count + 1)[:, None],
        **values,
        **{f"{name}_sd": sd for name, sd in deviations.items()},
        "rays": sum(ray_counts(wave) for wave in fit.waves)[:, cells],  # type: ignore[index]
    }
    shape = fit.count, len(positions)
    return {name: np.broadcast_to(grid, shape).T.ravel() for name, grid in grids.items()}


def _at_nodes(waves: dict[str, Wave]) -> dict[str, Array]:
    """Each quantity as [layer, node], with sines in place of the angles."""
    section = next(iter(waves.values())).section
    unknown = np.full(section.velocity.shape, np.nan)
    interval, above, below = ({"p": unknown, "s": unknown} for _ in range(3))
    for kind, wave in waves.items():
        interval[kind] = wave.section.interval_velocity
        above[kind] = np.vstack([wave.section.base_velocity, unknown[0]])
        below[kind] = np.vstack([wave.section.velocity[1:], unknown[0]])
        below[kind][list(wave.continuous)] = np.nan
    return {
        "depth": np.vstack([section.top_depths[1:], unknown[0]]),
        "vp": interval["p"],
        "vs": interval["s"],
        "poisson": poisson_ratio(interval["p"], interval["s"]),
        **{
            name: above[incident] / below[refracted]
            for name, (incident, refracted) in _ANGLES.items()
        },
    }


def ray_counts(wave: Wave) -> Array:
    """How many legs of rays pass through each layer in each node's cell."""
    counts = np.zeros(wave.section.velocity.shape)
    for legs in legs_of(wave.rays):
        np.add.at(counts[legs.layer], cell_shares(wave.section, legs)[1], 1)
    return counts
