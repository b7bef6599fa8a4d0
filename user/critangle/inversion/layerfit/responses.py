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


class RecordOperator:
    """The responses of `records`, on grids of wavenumbers that were made for some `layers`.

    Records of the same kind of shot share one `ForwardOperator`.
    """

    def __init__(
        self, records: Sequence[FitRecord], layers: Layers, time_axis: TimeAxis, options: Options
    ) -> None:
        self._records, self._shots = records, {}
        for shot in dict.fromkeys(map(_shot, records)):
            members = [record for record in records if _shot(record) == shot]
            offsets = np.unique(np.concatenate([each.gather.offsets for each in members]))
            components = tuple({each.acquisition.comp: 0 for each in members})
            own = replace(options, components=() if shot.comp == "p" else components)
            forward = ForwardOperator.covering(layers, shot, offsets, time_axis, own)
            self._shots[shot] = forward, offsets, components

    def __call__(self, layers: Layers, changes: Array | None = None) -> list[Array]:
        """For each record [1 + change, trace, s], scaled as its traces are but for one factor."""
        spectra = {
            shot: forward.at_offsets(forward.plane_waves(layers, changes), offsets)
            for shot, (forward, offsets, _) in self._shots.items()
        }
        responses = []
        for record in self._records:
            _, offsets, components = self._shots[_shot(record)]
            rows = np.searchsorted(offsets, record.gather.offsets)
            own = spectra[_shot(record)][:, components.index(record.acquisition.comp), rows]
            # In SI the responses are too small for single precision.
            size = np.sqrt(np.mean(np.abs(own[0] / record.rms) ** 2)) or 1.0
            responses.append((own / (size * record.rms)).astype(np.complex64))
        return responses


class RecordOperators:
    """The operators that have been made for some `records`, so that later trials can use them."""

    def __init__(self, records: Sequence[FitRecord], time_axis: TimeAxis, options: Options) -> None:
        self._records, self._time_axis, self._options = records, time_axis, options
        self._made: list[tuple[Acquisition, Array, RecordOperator]] = []

    def suited_to(self, layers: Layers, first: Acquisition) -> RecordOperator:
        """The newest whose grids are fine enough for the layers, but not much finer; or a new one.

        `first` is how the first record was shot.
        """
        options = self._options
        extremes = np.array([1 / layers.slowest.min(), min(layers.vp.max(), options.fastest)])
        for shot, covered, operator in reversed(self._made):
            ratios = extremes / covered
            if shot == first and ratios.max() < options.slack and ratios.prod() > options.slack**-4:
                return operator
        records = [record.shot_as(first) for record in self._records]
        operator = RecordOperator(records, layers, self._time_axis, options)
        self._made.append((first, extremes, operator))
        return operator


def _shot(record: FitRecord) -> Acquisition:
    acquisition = record.acquisition
    return acquisition if acquisition.comp == "p" else replace(acquisition, comp="z")
