"""The operator: each record's impulse response, and its derivatives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.inversion.layerfit.records import FitRecord
from critangle.media.layers import Layers
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis


class RecordResponses:
    """Records of the same kind of shot share one `ForwardOperator`.

    Its grids are made again when the layers' velocities leave the range that `options.slack` gives
    them, or when they have become much finer than is needed.
    """

    def __init__(self, records: Sequence[FitRecord], time_axis: TimeAxis, options: Options) -> None:
        self._records, self._time_axis, self._options = records, time_axis, options
        self._operators: dict[Acquisition, ForwardOperator] = {}
        self._covered = np.full(2, np.nan)
        self._shots: dict[Acquisition, tuple[Array, tuple[str, ...]]] = {}
        for shot in dict.fromkeys(map(_shot, records)):
            members = [record for record in records if _shot(record) == shot]
            offsets = np.unique(np.concatenate([each.gather.offsets for each in members]))
            self._shots[shot] = offsets, tuple({each.acquisition.comp: 0 for each in members})

    def __call__(self, layers: Layers, changes: Array | None = None) -> list[Array]:
        """For each record [1 + change, trace, s], scaled as its traces are but for one factor."""
        self._cover(layers)
        spectra = {
            shot: forward.at_offsets(forward.plane_waves(layers, changes), self._shots[shot][0])
            for shot, forward in self._operators.items()
        }
        responses = []
        for record in self._records:
            offsets, components = self._shots[_shot(record)]
            rows = np.searchsorted(offsets, record.gather.offsets)
            own = spectra[_shot(record)][:, components.index(record.acquisition.comp), rows]
            # In SI the responses are too small for single precision.
            size = np.sqrt(np.mean(np.abs(own[0] / record.rms) ** 2)) or 1.0
            responses.append((own / (size * record.rms)).astype(np.complex64))
        return responses

    def _cover(self, layers: Layers) -> None:
        fastest = min(layers.vp.max(), self._options.fastest)
        extremes = np.array([1 / layers.slowest.min(), fastest])
        ratios, slack = extremes / self._covered, self._options.slack
        if (ratios < slack).all() and ratios.prod() > slack**-4:
            return
        self._covered = extremes
        for shot, (offsets, components) in self._shots.items():
            options = replace(self._options, components=() if shot.comp == "p" else components)
            self._operators[shot] = ForwardOperator.covering(
                layers, shot, offsets, self._time_axis, options
            )


def _shot(record: FitRecord) -> Acquisition:
    acquisition = record.acquisition
    return acquisition if acquisition.comp == "p" else replace(acquisition, comp="z")
