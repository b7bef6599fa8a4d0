"""The forward operator of the waveform fits: from layers to spectra, with their derivatives.

It works in two steps, so that a fit can reuse or alter what lies between them. `plane_waves` gives
the response at each wavenumber and frequency, and `at_offsets` sums those to the receivers.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.modeling import probes
from critangle.modeling.clock import Clock
from critangle.modeling.radial import radial_table
from critangle.modeling.response import Plan, Response
from critangle.modeling.setup import Options
from critangle.modeling.wavenumbers import Grid, choose_sampling

# The rows of a change of the layers. The last two are 1/Qp and 1/Qs.
VARIED = ("thickness", "vp", "vs", "rho", "loss_p", "loss_s")


def varied_values(layers: Layers) -> Array:
    """The values [VARIED, layer] by which the operator can differentiate."""
    return np.array(
        [layers.thickness, layers.vp, layers.vs, layers.rho, 1 / layers.qp, 1 / layers.qs]
    )


def with_varied_values(layers: Layers, values: Array) -> Layers:
    """The layers with other values [VARIED, layer], which are not checked."""
    thickness, vp, vs, rho = values[:4]
    with np.errstate(divide="ignore"):
        qp, qs = 1 / values[4:]
    return replace(layers, thickness=thickness, vp=vp, vs=vs, rho=rho, qp=qp, qs=qs)


class ForwardOperator:
    """The impulse response of isotropic or VTI layers, on fixed `grids` of wavenumbers.

    `wavenumbers` (rad/m) are those of every grid, one after another.
    """

    def __init__(
        self, acquisition: Acquisition, clock: Clock, grids: Sequence[Grid], options: Options
    ) -> None:
        self.acquisition, self.clock = acquisition, clock
        self._plans = [Plan(acquisition, clock, grid, options, np.float64) for grid in grids]
        self.wavenumbers = np.concatenate([grid.step * np.arange(grid.size) for grid in grids])
        components = options.components or (acquisition.comp,)
        weights: dict[tuple[str, str, int], Array] = {}
        for row, component in enumerate(components):
            for term in probes.terms(acquisition.source, component):
                order = abs(term.spin + term.turn)
                order = order % 2 if acquisition.dim == 2 else order
                key = (term.reader, term.emitter, order)
                weight = weights.setdefault(key, np.zeros(len(components), complex))
                weight[row] += 1j**order * probes.bearing(term, options.azimuths[0])
        self._weights = {key: w for key, w in weights.items() if np.abs(w).max() > 1e-12}
        self._channels = list(dict.fromkeys(key[:2] for key in self._weights))
        self._components = len(components)

    @classmethod
    def covering(
        cls, layers: Layers, acquisition: Acquisition, offsets: Array, clock: Clock,
        options: Options,
    ) -> "ForwardOperator":  # fmt: skip
        """The operator whose grids serve those offsets, and layers within `options.slack`."""
        sampling = choose_sampling(layers, acquisition, np.unique(np.abs(offsets)), clock, options)
        return cls(acquisition, clock, sampling.grids, options)

    def plane_waves(self, layers: Layers, changes: Array | None = None) -> Array:
        """The response [1 + change, channel, wavenumber, frequency] in SI units.

        After the response itself come its derivatives along `changes` [change, VARIED, layer].
        """
        values, centre = varied_values(layers), self._response(layers)
        results = [centre]
        for change in () if changes is None else changes:
            size = np.abs(change) / np.where(np.arange(6)[:, None] < 4, np.abs(values) + 1e-9, 1)
            step = 1e-6 / (size.max() + 1e-30)
            moved = with_varied_values(layers, values + step * change)
            results.append((self._response(moved) - centre) / step)
        return np.array(results)

    def at_offsets(self, plane_waves: Array, offsets: Array) -> Array:
        """Spectra [..., component, offset, frequency] of what `plane_waves` gives.

        A negative offset lies at the opposite azimuth, where a horizontal force is reversed.
        """
        distances, dim = np.abs(offsets), self.acquisition.dim
        orders = 1 + max((order for *_, order in self._weights), default=0)
        tables = [
            radial_table(dim, orders, distances, grid, slice(0, grid.size), np.float64)
            * (grid.step ** (dim - 1) * (distances <= grid.reach))[:, None]
            for grid in (plan.grid for plan in self._plans)
        ]
        table = np.concatenate(tables, axis=-1)
        if self.acquisition.source in ("fx", "fy"):
            table *= np.where(offsets < 0, -1.0, 1.0)[:, None]
        shape = (*plane_waves.shape[:-3], self._components, len(offsets), len(self.clock.s))
        spectra = np.zeros(shape, complex)
        for (reader, emitter, order), weight in self._weights.items():
            channel = plane_waves[..., self._channels.index((reader, emitter)), :, :]
            summed = (table[order] @ np.ascontiguousarray(channel).view(float)).view(complex)
            spectra += weight[:, None, None] * summed[..., None, :, :]
        return spectra

    def _response(self, layers: Layers) -> Array:
        shape = (len(self._channels), len(self.wavenumbers), len(self.clock.s))
        result, first = np.zeros(shape, complex), 0
        for plan in self._plans:
            columns = slice(first, first + plan.grid.size)
            for size, count in ((2, 0), (1, 2)):  # SH moves V alone, and P-SV never moves it
                if pairs := [pair for pair in self._channels if pair.count("V") == count]:
                    readers, emitters = (tuple(dict.fromkeys(n)) for n in zip(*pairs, strict=True))
                    response = Response(layers, plan, size, readers, emitters)
                    green = response(slice(None), slice(0, plan.grid.size), np.zeros(1))
                    for reader, emitter in pairs:
                        parts = green[readers.index(reader), emitters.index(emitter), :, 0]
                        channel = self._channels.index((reader, emitter))
                        result[channel, columns] = (
                            response.scale * (parts[:, 0] + 1j * parts[:, 1]).T
                        )
            first = columns.stop
        return result
