"""The schedule: the order in which a fit takes in the data.

A relative error δ in the layers shifts a wave that has travelled N cycles by Nδ cycles, whatever
its type and frequency. So each stage admits a larger N, once the last has made δ small enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from critangle.inversion.layerfit.records import FrequencyBand

_FIRST_CYCLES = 2.5  # a start 15% wrong is then well within half a cycle


@dataclass(frozen=True)
class FitStage:
    """How much of the data one stage fits, and how closely.

    It takes frequencies up to `highest` Hz, each for `cycles` of its periods after the source
    fired, on at most `traces` traces. A coefficient may be wrong by `model_error` times its own
    amplitude and `floor` times its trace's. The wavelet lasts `wavelet_half_length` s either side
    of its peak, and `tol` is the modeller's. A `partial` stage is final but leaves data out.
    """

    cycles: float
    highest: float
    wavelet_half_length: float
    traces: int = 48
    model_error: float = 0.3
    floor: float = 0.01
    tol: float = 1e-2
    final: bool = False
    partial: bool = False

    def as_final(self, partial: bool = False) -> "FitStage":
        """The same data on every trace, fitted as closely as the modeller allows."""
        return replace(
            self, traces=500, model_error=0.02, floor=3e-3, tol=1e-3, final=True, partial=partial
        )


def plan_stages(band: FrequencyBand, first_arrival: float, end: float) -> list[FitStage]:
    """For records whose nearest waves come `first_arrival` s after the source, used to `end` s."""
    stages: list[FitStage] = []
    cycles = max(_FIRST_CYCLES, 1 + band.lowest * first_arrival)
    while cycles < 0.5 * band.highest * end or len(stages) < 2:
        highest = 0.6 * band.dominant * (cycles / _FIRST_CYCLES) ** 0.45
        highest = min(max(highest, 2 * band.lowest), band.highest)
        stages.append(FitStage(cycles, highest, float(np.clip(cycles / 2, 2, 4)) / band.dominant))
        cycles *= 1.6 if cycles < 10 else 2.0
    cycles = max(band.highest * end, stages[-1].cycles)
    return [*stages, FitStage(cycles, band.highest, 4 / band.dominant).as_final()]
