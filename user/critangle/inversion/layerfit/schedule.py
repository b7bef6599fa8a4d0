"""The schedule: the order in which a fit takes in the data.

A relative error δ in the layers shifts a wave that has travelled N cycles by Nδ cycles, whatever
its type and frequency. So each stage admits a larger N, once the last has made δ small enough.
"""

import math
from dataclasses import dataclass

import numpy as np

from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.records import FrequencyBand


@dataclass(frozen=True)
class Precision:
    """How closely the data are fitted, on at most so many `traces`.

    A coefficient may be wrong by `model_error` times its own amplitude and `floor` times its
    trace's. `tol` is the modeller's tolerance.
    """

    traces: int
    model_error: float
    floor: float
    tol: float


ROUGH = Precision(tuning.EARLY_TRACES, 0.3, 0.01, 0.01)
FINAL = Precision(tuning.FINAL_TRACES, 0.02, 0.003, 0.001)


@dataclass(frozen=True)
class FitStage:
    """The frequencies up to `highest` Hz, each for `cycles` of its periods after the source fired.

    The wavelet lasts `wavelet_half_length` s either side of its peak. A stage that is not `whole`
    leaves some of the record out.
    """

    cycles: float
    highest: float
    wavelet_half_length: float
    precision: Precision = ROUGH
    whole: bool = False

    @property
    def early(self) -> bool:
        """Whether it has too few data to choose among fits."""
        return self.cycles < tuning.EARLY_CYCLES and not self.whole


def plan_stages(band: FrequencyBand, first_arrival: float, end: float) -> list[FitStage]:
    """For records whose nearest waves come `first_arrival` s after the source, used to `end` s."""
    stages, cycles = [], max(tuning.FIRST_CYCLES, 1 + band.lowest * first_arrival)
    while cycles < band.highest * end / 2 or cycles < tuning.EARLY_CYCLES:
        # The band grows with the square root of the cycles, and so does the time that they span.
        highest = band.dominant * math.sqrt(cycles / tuning.FAIR_CYCLES)
        highest = min(max(highest, 2 * band.lowest), band.highest)
        stages.append(FitStage(cycles, highest, float(np.clip(cycles / 2, 2, 4)) / band.dominant))
        cycles *= 1.6 if cycles < tuning.FAIR_CYCLES else 2.0
    return [*stages, FitStage(band.highest * end, band.highest, 4 / band.dominant, whole=True)]
