"""The first breaks of one gather."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.refraction.halfcycles import FLOOR, first_breaks


@dataclass(frozen=True, eq=False)
class Breaks:
    """A time and its deviation (s) for each trace, NaN for none; and the arrivals' period (s)."""

    times: Array
    deviations: Array
    period: float


def gather_breaks(gather: Gather, mode: str = "pp") -> Breaks:
    """The first breaks of P (`mode="pp"`) or of SH (`"sh"`), in the order of the traces."""
    times, deviations = np.full((2, len(gather.offsets)), np.nan)
    if not gather.live.any():
        return Breaks(times, deviations, np.nan)
    traces, first = first_breaks(gather, 0.02 if mode == "sh" else FLOOR)
    times[gather.live] = first.times
    deviations[gather.live] = traces.period * np.hypot(1 / 32, 0.25 / first.heights)
    return Breaks(times, deviations, traces.period)
