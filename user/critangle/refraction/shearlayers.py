"""Shear velocities for a section of P, from a table of layers such as `sflayerfit` writes.

The table is a profile under one spread, with interfaces of its own. Each interface of the section
is identified with the table's nearest, if they lie close, so that the error of a depth does not
mix rock into the soil above it.
"""

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.refraction import settings
from critangle.refraction.section import Section


def shear_velocities(layers: Table, section: Section, errors: float = 0.0) -> Array:
    """Vs (m/s) as [kind, draw, layer, node]: the average in each layer, at its base and at its top.

    The first draw is the best value. The others are moved by `errors` times their likely errors:
    those of the table, and as much change along the line as the section's own velocity shows.
    Of several profiles, told apart by `position`, each node takes the nearest.
    """
    random, size = np.random.default_rng(1), settings.DRAWS + 1

    def drawn(values: Array, relative_sd: Array) -> Array:
        noise = random.standard_normal((size, len(values))) * (np.arange(size) > 0)[:, None]
        return values * np.exp(errors * relative_sd * noise)

    fitted = layers.select(np.isfinite(layers["vs"]))
    if not len(fitted) or not (fitted["vs"] > 0).all():
        raise InputError("the layers of shear= need a positive vs")
    places, index = np.unique(np.nan_to_num(fitted.get("position")), return_inverse=True)
    nearest = np.abs(section.nodes[:, None] - places).argmin(axis=1)
    result = np.empty((3, size, *section.velocity.shape))
    for number in np.unique(nearest):
        profile, nodes = fitted.select(index == number), nearest == number
        if not (profile["thickness"][:-1] > 0).all():
            raise InputError("the layers of shear= need a positive thickness, but for the last")
        vs, thickness = (
            drawn(
                profile[n],
                np.nan_to_num(profile.get(f"{n}_sd") / profile[n], nan=settings.SHEAR_SD),
            )
            for n in ("vs", "thickness")
        )
        bases = np.cumsum(thickness[:, :-1], axis=1)
        own = _in_layers(vs, bases, section.top_depths[1:, nodes].mean(axis=1))
        result[..., nodes] = own[..., None]
    return result * drawn(np.ones(section.count), np.log(section.velocity).std(axis=1))[..., None]


def _in_layers(vs: Array, bases: Array, interfaces: Array) -> Array:
    """Vs as [kind, draw, layer] between `interfaces` (m), from draws of `vs` and `bases`."""
    depths = np.tile(np.r_[0, interfaces], (len(vs), 1))
    ratios = np.abs(np.log(interfaces[:, None] / bases[0]))
    for k, row in enumerate(ratios if bases.size else ()):
        match = row.argmin()
        if row[match] < np.log(settings.SAME_INTERFACE) and ratios[:, match].argmin() == k:
            depths[:, k + 1] = bases[:, match]
    tops = np.pad(bases, ((0, 0), (1, 0)))
    inside = np.clip(depths[..., None] - tops[:, None], 0, np.diff(tops, append=np.inf)[:, None])
    times = np.sum(inside / vs[:, None], axis=2)
    above, below = (vs[:, np.searchsorted(bases[0], depths[0], side)] for side in ("left", "right"))  # type: ignore[call-overload]
    average = np.column_stack([np.diff(depths) / np.diff(times), below[:, -1]])
    return np.array([average, np.roll(above, -1, axis=1), below])
