"""Priors that hold the named interface to a known v1, depth or dip."""

from collections.abc import Callable

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.derivatives import finite_differences
from critangle.fitting.priors import Prior
from critangle.picking.pick import Target
from critangle.picking.waveform.interfaces import Interface
from critangle.picking.waveform.model import Unknowns
from critangle.picking.waveform.record import Recording


def held_values(target: Target) -> dict[str, float]:
    """What the user knows, by its name in `Measures`."""
    given = {"v1": target.v1, "depth": target.depth, "dip": target.dip}
    return {name: value for name, value in given.items() if value is not None}


def held_priors(record: Recording, target: Target) -> Callable[[Unknowns, Array], list[Prior]]:
    """The function that gives those priors for changes to the unknowns `x`."""
    held = held_values(target)
    # Each is relative to this size. For a dip that makes it radians.
    sizes = np.array([np.degrees(1) if name == "dip" else value for name, value in held.items()])

    def priors(unknowns: Unknowns, x: Array) -> list[Prior]:
        slope, level = unknowns.places["slope"], []
        if target.dip == 0 and len(slope) and not record.surface_slope.any():
            slopes = unknowns.moved(x).corrections["slope"][unknowns.corrections.used["slope"]]
            level = [Prior("held", np.eye(len(slope)), slopes, first=slope[0])]
        if not (held and unknowns.model.target):
            return level

        def departures(x: Array) -> Array:
            # An azimuth's own dip is not the plane's, so it is the first azimuth's that is held.
            member = 0 if record.azimuthal else record.middle
            interface = Interface(
                unknowns.moved(x), unknowns.model.target, record, member, target.mode
            )
            return (
                np.array([getattr(interface.measures, n) - value for n, value in held.items()])
                / sizes
            )

        places = np.append(np.arange(unknowns.of_profile), slope)
        rows = finite_differences(departures, x, places) @ np.eye(len(unknowns))[places]
        return [*level, Prior("held", rows, departures(x))]

    return priors
