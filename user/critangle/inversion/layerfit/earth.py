"""The modelled impulse response for each record of a fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.inversion.layerfit.records import Traces
from critangle.media.layers import Layers
from critangle.modeling.clock import Clock
from critangle.modeling.modeller import Modeller
from critangle.modeling.setup import Options


class Earth:
    """The records' impulse responses. Records of the same kind of shot share one modelling run."""

    def __init__(
        self, records: Sequence[Traces], layers: Layers, clock: Clock, options: Options
    ) -> None:
        groups: dict[Acquisition, list[Traces]] = {}
        for record in records:
            groups.setdefault(_shot(record), []).append(record)
        self._modellers, places = {}, {}
        for shot, members in groups.items():
            offsets = np.unique(np.concatenate([each.gather.offsets for each in members]))
            components = tuple(dict.fromkeys(each.acquisition.comp for each in members))
            chosen = replace(options, components=() if shot.comp == "p" else components)
            self._modellers[shot] = Modeller(layers, shot, offsets, clock, chosen)
            for each in members:
                rows = np.searchsorted(offsets, each.gather.offsets)
                places[each] = (components.index(each.acquisition.comp), 0, rows)
        self._places = [(_shot(record), places[record]) for record in records]
        self._scales = [1 / record.rms for record in records]
        # In SI the responses are too small for single precision.
        self._scales = [
            scale / (np.abs(green).max() or 1.0)
            for scale, green in zip(self._scales, self.responses(layers), strict=True)
        ]

    def responses(self, layers: Layers) -> list[Array]:
        """For each record [trace, s], scaled as its traces are but for one factor."""
        spectra = {shot: each.spectra(layers) for shot, each in self._modellers.items()}
        return [
            spectra[shot][place] * scale
            for (shot, place), scale in zip(self._places, self._scales, strict=True)
        ]


def _shot(record: Traces) -> Acquisition:
    acquisition = record.acquisition
    return acquisition if acquisition.comp == "p" else replace(acquisition, comp="z")
