"""From plane waves to receivers, where no sum over the wave vector's direction is needed.

That is so for isotropic and VTI stacks, whose dependence on direction is the probes' own, and for a
line source, whose waves all travel along the line of receivers.
"""

from collections.abc import Iterator

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.modeling import probes
from critangle.modeling.response import Channel, Plan, Response
from critangle.modeling.setup import Options


class Channels:
    """The pairs of probes that an acquisition needs, and their weights in each output.

    `index` gives each channel's place among the plane waves. `orders` is how many orders of the
    radial transform they take.
    """

    def __init__(self, acquisition: Acquisition, options: Options) -> None:
        components = options.components or (acquisition.comp,)
        self.outputs, self._dim = (len(components), len(options.azimuths)), acquisition.dim
        weights: dict[tuple[Channel, int], Array] = {}
        for row, component in enumerate(components):
            for term in probes.terms(acquisition.source, component):
                order = abs(term.spin + term.turn)
                order = order % 2 if acquisition.dim == 2 else order
                key = ((term.reader, term.emitter), order)
                weights.setdefault(key, np.zeros(self.outputs, complex))[row] += [
                    1j**order * probes.coefficient_toward(term, a) for a in options.azimuths
                ]
        self._weights = {key: w for key, w in weights.items() if np.abs(w).max() > 1e-12}
        pairs = dict.fromkeys(pair for pair, _ in self._weights)
        self.index = {pair: index for index, pair in enumerate(pairs)}
        self.orders = 1 + max((order for _, order in self._weights), default=0)

    def __len__(self) -> int:
        return len(self.index)

    def responses(
        self, layers: Layers, plan: Plan, changes: Array | None = None
    ) -> Iterator[Response]:
        """The P-SV and the SH response of isotropic or VTI layers, each if it is needed."""
        for size, count in ((2, 0), (1, 2)):  # SH moves V alone, and P-SV never moves it
            if kept := {pair: i for pair, i in self.index.items() if pair.count("V") == count}:
                yield Response(layers, plan, size, kept, changes)

    def transform(self, table: Array, plane_waves: Array, step: float) -> Array:
        """Spectra [..., component, azimuth, distance, frequency].

        `plane_waves` [..., channel, wavenumber, frequency] are `step` rad/m apart, and `table` is
        their `radial_table`.
        """
        *leading, _, width, frequencies = plane_waves.shape
        shape = (*leading, *self.outputs, table.shape[1], frequencies)
        spectra = None
        for (pair, order), weight in self._weights.items():
            channel = plane_waves[..., self.index[pair], :, :].view(table.dtype)
            summed = (table[order, :, :width] @ channel).view(plane_waves.dtype)
            term = step ** (self._dim - 1) * weight[..., None, None] * summed[..., None, None, :, :]
            spectra = term if spectra is None else np.add(spectra, term, out=spectra)
        return np.zeros(shape, complex) if spectra is None else spectra


def offset_signs(acquisition: Acquisition, offsets: Array) -> Array:
    """A negative offset lies at the opposite azimuth, where a horizontal force is reversed."""
    return np.where((offsets < 0) & (acquisition.source in ("fx", "fy")), -1.0, 1.0)
