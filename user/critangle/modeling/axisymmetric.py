"""Spectra at offsets where no sum over the wave vector's direction is needed.

That is so for isotropic and VTI stacks, whose dependence on direction is the probes' own, and for a
line source, whose waves all travel along the line of receivers.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from critangle.core.arrays import Array
from critangle.core.threads import for_each, thread_count
from critangle.media.layers import Layers
from critangle.modeling import probes
from critangle.modeling.compiler.machine import LANES, padded
from critangle.modeling.radial import radial_table
from critangle.modeling.response import Plan, Response

_TABLE_ENTRIES = 1 << 23
_BLOCK_ENTRIES = 1 << 17  # frequencies times wavenumbers, to stay in a core's cache


class AxisymmetricSum:
    def __init__(self, plan: Plan, distances: Array) -> None:
        self._plan, self._distances = plan, distances
        source, options = plan.acquisition.source, plan.options
        components = options.components or (plan.acquisition.comp,)
        self._shape = len(components), len(options.azimuths)
        # For each pair of probes and each order of the transform, its weight in each output.
        self._weights: dict[tuple[str, str, int], Array] = {}
        for row, component in enumerate(components):
            for term in probes.terms(source, component):
                order = abs(term.spin + term.turn)
                order = order % 2 if plan.acquisition.dim == 2 else order
                key = (term.reader, term.emitter, order)
                weight = self._weights.setdefault(key, np.zeros(self._shape, complex))
                weight[row] += [1j**order * probes.bearing(term, a) for a in options.azimuths]
        self._weights = {k: w for k, w in self._weights.items() if np.abs(w).max() > 1e-12}
        self._orders = 1 + max((order for *_, order in self._weights), default=0)
        slab = max(LANES, padded(_TABLE_ENTRIES // (self._orders * len(distances))))
        size = plan.grid.size
        self._slabs = [slice(at, min(at + slab, size)) for at in range(0, size, slab)]
        self._only_table = self._table(self._slabs[0]) if len(self._slabs) == 1 else None

    def __call__(self, layers: Layers) -> Array:
        """Spectra [component, azimuth, distance, frequency]."""
        plan = self._plan
        spectra = np.zeros((*self._shape, len(self._distances), len(plan.clock.s)), complex)
        passes = list(self._passes(layers))
        for columns in self._slabs:
            table = self._table(columns) if self._only_table is None else self._only_table

            def add(rows: slice, columns: slice = columns, table: Array = table) -> None:
                width = min(padded(plan.grid.counts[rows].max()), columns.stop) - columns.start
                used = slice(columns.start, columns.start + width)
                for response, direction, azimuths in passes:
                    green = response(rows, used, direction)
                    self._transform(green, response, table, spectra[:, azimuths, :, rows], azimuths)

            for_each(add, self._blocks(columns))
        return spectra

    def _transform(
        self, green: Array, response: Response, table: Array, out: Array, azimuths: slice
    ) -> None:
        plan, width = self._plan, green.shape[-1]
        scale = response.scale * plan.grid.step ** (plan.acquisition.dim - 1)
        for (reader, emitter, order), weight in self._weights.items():
            if reader in response.readers and emitter in response.emitters:
                channel = green[response.readers.index(reader), response.emitters.index(emitter)]
                summed = table[order, :, :width] @ channel.reshape(-1, width).T
                summed = summed.view(np.result_type(summed, np.complex64))
                out += scale * weight[:, azimuths, None, None] * summed

    def _passes(self, layers: Layers) -> Iterator[tuple[Response, Array, slice]]:
        """Each kernel run: its response, its direction, and the azimuths that it serves."""

        def response(size: int, pairs: list[tuple[str, str]]) -> Response:
            readers, emitters = (tuple(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
            return Response(layers, self._plan, size, readers, emitters)

        pairs = [key[:2] for key in self._weights]
        if layers.axisymmetric.all():
            for size, count in ((2, 0), (1, 2)):  # SH moves V alone, and P-SV never moves it
                if kept := [pair for pair in pairs if pair.count("V") == count]:
                    yield response(size, kept), np.zeros(1), slice(None)
        elif pairs:
            coupled = response(3, pairs)
            for i, azimuth in enumerate(self._plan.options.azimuths):
                yield coupled, np.array([azimuth]), slice(i, i + 1)

    def _blocks(self, columns: slice) -> list[slice]:
        """Runs of frequencies with about equal work, a whole number of them a thread."""
        work = np.cumsum(
            np.clip(self._plan.grid.counts, columns.start, columns.stop) - columns.start
        )
        threads = thread_count()
        count = threads * -(-work[-1] // (threads * _BLOCK_ENTRIES))
        edges = np.unique(np.searchsorted(work, np.linspace(0, work[-1], count + 1), "right"))
        return [slice(a, b) for a, b in pairwise(edges)][::-1]

    def _table(self, columns: slice) -> Array:
        plan = self._plan
        dim = plan.acquisition.dim
        return radial_table(dim, self._orders, self._distances, plan.grid, columns, plan.dtype)
