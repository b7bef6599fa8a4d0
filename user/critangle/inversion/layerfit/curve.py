"""A measured dispersion curve as further data, such as one from passive noise."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.core.units import SLOWEST
from critangle.fitting.derivatives import finite_differences
from critangle.inversion.layerfit import tuning
from critangle.media.layers import Layers
from critangle.media.surfacewaves import phase_velocities
from critangle.modeling.operator import varied_values, with_varied_values

COLUMNS = ("frequency", "velocity", "velocity_sd", "wavelength", "shot")  # of a typed curve


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """The fundamental mode's phase `velocities` (m/s) at rising `frequencies` (Hz).

    `wave` is "rayleigh" or "love".
    """

    frequencies: Array
    velocities: Array
    relative_sd: Array
    wave: str

    @classmethod
    def of(cls, table: Table, wave: str) -> "MeasuredCurve":
        """The table's points, with neighbours averaged if there are many."""
        rows = np.array([table["frequency"], table["velocity"], table.get("velocity_sd")])
        rows = rows[:, ~np.isnan(rows[1])]  # a frequency may have no pick
        if (
            not rows.size
            or not np.isfinite(rows[:2]).all()
            or (rows <= 0).any()
            or rows[1].max() < SLOWEST
        ):
            raise InputError("curve= needs frequencies in Hz and velocities in m/s, all positive")
        rows[2] = np.nan_to_num(rows[2] / rows[1], nan=tuning.STATED_SD)
        count = min(rows.shape[1], tuning.CURVE_POINTS)
        groups = np.array_split(np.log(rows[:, np.argsort(rows[0])]), count, axis=1)
        frequencies, velocities, sd = np.exp([group.mean(axis=1) for group in groups]).T
        return cls(frequencies, velocities, sd, wave)

    def residual(self, layers: Layers) -> Array:
        """In deviations. A wave that these layers do not guide counts as the half-space's S."""
        modelled = phase_velocities(layers, self.frequencies, self.wave)
        modelled = np.nan_to_num(modelled, nan=layers.slowest[-1])
        return np.log(modelled / self.velocities) / self.relative_sd

    def jacobian(self, layers: Layers, changes: Array) -> Array:
        """The residual's derivatives along `changes` [change, column, layer]."""

        def residual(steps: Array) -> Array:
            values = varied_values(layers) + np.tensordot(steps, changes, 1)
            return self.residual(with_varied_values(layers, values))

        # The steps must be well above the precision of disba's roots.
        return finite_differences(residual, np.zeros(len(changes)), steps=tuning.WEAK)
