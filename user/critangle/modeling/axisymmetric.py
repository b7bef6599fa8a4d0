"""The sum over wavenumbers of `channels`, in blocks that bound its memory and share the cores."""

from itertools import pairwise

import numpy as np

from critangle.core.arrays import Array
from critangle.core.threads import for_each
from critangle.media.layers import Layers
from critangle.modeling.channels import Channels
from critangle.modeling.compiler.arguments import LANES, padded
from critangle.modeling.radial import radial_table
from critangle.modeling.response import ONE_DIRECTION, Plan, Response

_TABLE_ENTRIES = 1 << 23  # of one radial table: 32 or 64 MB
_BLOCK_ENTRIES = 1 << 16  # frequencies times wavenumbers, to stay in a core's cache


class AxisymmetricSum:
    def __init__(self, plan: Plan, distances: Array) -> None:
        self._plan, self._distances = plan, distances
        self._channels = Channels(plan.acquisition, plan.options)
        width = max(LANES, padded(_TABLE_ENTRIES // (self._channels.orders * len(distances))))
        size = plan.grid.size
        self._bands = [slice(at, min(at + width, size)) for at in range(0, size, width)]
        self._only_table = self._table(self._bands[0]) if len(self._bands) == 1 else None

    def __call__(self, layers: Layers) -> Array:
        """Spectra [component, azimuth, distance, frequency]."""
        plan, channels = self._plan, self._channels
        spectra = np.zeros((*channels.outputs, len(self._distances), len(plan.clock.s)), complex)
        if layers.axisymmetric.all():
            responses = list(channels.responses(layers, plan))
            passes = [(ONE_DIRECTION, slice(None))]
        else:  # a line source: the wave vector points along each azimuth in turn
            responses = [Response(layers, plan, 3, channels.index)] if channels else []
            passes = [(np.array([a]), slice(i, i + 1)) for i, a in enumerate(plan.options.azimuths)]
        for band in self._bands:
            table = self._table(band) if self._only_table is None else self._only_table

            def add(rows: slice, band: slice = band, table: Array = table) -> None:
                columns = slice(band.start, min(plan.counts[rows].max(), band.stop))
                shape = (1, len(channels), 1, columns.stop - columns.start, rows.stop - rows.start)
                for direction, azimuths in passes:
                    waves = np.zeros(shape, plan.complex_dtype)
                    for response in responses:
                        response.write(waves, rows, columns, direction)
                    field = channels.transform(table, waves[0, :, 0], plan.grid.step)
                    spectra[:, azimuths, :, rows] += field[:, azimuths]

            for_each(add, self._blocks(band))
        return spectra

    def _blocks(self, band: slice) -> list[slice]:
        """An even number of runs of frequencies with about equal work, the highest first.

        Rounding depends on them, so they must not depend on the number of threads.
        """
        work = np.cumsum(np.clip(self._plan.grid.counts, band.start, band.stop) - band.start)
        count = 2 * -(-work[-1] // (2 * _BLOCK_ENTRIES))
        edges = np.unique(np.searchsorted(work, np.linspace(0, work[-1], count + 1), "right"))
        return [slice(a, b) for a, b in pairwise(edges.tolist())][::-1]

    def _table(self, band: slice) -> Array:
        plan, orders = self._plan, self._channels.orders
        return radial_table(
            plan.acquisition.dim, orders, self._distances, plan.grid, band, plan.dtype
        )
