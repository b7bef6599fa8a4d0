"""Spectra of a point source in layers that differ with azimuth, by Fourier-Bessel harmonics.

With F(k, φ) = Σ F_n(k) exp(inφ), the field at distance x and azimuth θ is
(1/2π) Σ iⁿ exp(inθ) ∫ F_n J_n(kx) k dk. Each tile of frequencies and wavenumbers doubles its
directions until its top harmonics are negligible. Only tiles near poles and branch points need
many.
"""

from collections.abc import Iterator

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.core.threads import in_order
from critangle.media.layers import Layers
from critangle.modeling import probes
from critangle.modeling.compiler.arguments import LANES
from critangle.modeling.radial import radial_table
from critangle.modeling.response import Channel, Plan, Response

MAX_DIRECTIONS = 2048  # in 180 degrees
_FIRST_DIRECTIONS = 8
_ROWS, _COLUMNS = 16, 4 * LANES  # frequencies and wavenumbers in a tile
_TABLE_ENTRIES = 1 << 23  # of one radial table: 64 MB


class AzimuthalSum:
    def __init__(self, plan: Plan, distances: Array, source_amplitude: Array) -> None:
        """Frequencies at which the `source_amplitude` is small are computed less closely."""
        self._plan, self._distances = plan, distances
        self._source_amplitude = source_amplitude / source_amplitude.max()
        components = plan.options.components or (plan.acquisition.comp,)
        self._terms = [list(probes.terms(plan.acquisition.source, c)) for c in components]
        every = [term for terms in self._terms for term in terms]
        pairs = dict.fromkeys((term.reader, term.emitter) for term in every)
        self._channels = {pair: index for index, pair in enumerate(pairs)}

    def __call__(self, layers: Layers) -> Array:
        """Spectra [component, azimuth, distance, frequency]."""
        plan = self._plan
        shape = (
            len(self._terms),
            len(plan.options.azimuths),
            len(self._distances),
            len(plan.clock.s),
        )
        spectra = np.zeros(shape, complex)
        harmonics = _Harmonics(layers, plan, self._channels)
        allowed = self._allowed_error(harmonics)

        def fields(columns: slice) -> list[tuple[slice, slice, Array]]:
            """What one band of wavenumbers adds, at runs of distances and of frequencies."""
            tables: dict[int, Array] = {}
            parts = []
            for rows in reversed(self._row_blocks(columns)):
                series = harmonics.converged(rows, columns, allowed[rows])
                for near, table in self._tables(series.shape[1] + 3, columns, tables):
                    parts.append((near, rows, self._transform(series, table, harmonics.origin)))
            return parts

        size = plan.grid.size
        bands = [slice(at, min(at + _COLUMNS, size)) for at in range(0, size, _COLUMNS)]
        # The bands are added in one order, so that rounding does not depend on the threads.
        for parts in in_order(fields, bands):
            for near, rows, field in parts:
                spectra[:, :, near, rows] += field
        if harmonics.fell_short:
            caution(
                f"tol={plan.options.tol:g} is not met with {MAX_DIRECTIONS} directions; "
                "lower the frequency or shorten the record"
            )
        spectra *= plan.grid.step**2
        return spectra

    def _row_blocks(self, columns: slice) -> list[slice]:
        counts = self._plan.grid.counts
        first = int(np.argmax(counts > columns.start))
        return [slice(at, at + _ROWS) for at in range(first, len(counts), _ROWS)]

    def _allowed_error(self, harmonics: "_Harmonics") -> Array:
        """A bound at each frequency on the top harmonics of G sqrt(k), from the main one's."""
        plan, main = self._plan, int(np.argmax(self._source_amplitude))
        green = harmonics.response(slice(main, main + 1), slice(0, plan.grid.size), np.zeros(1))
        energy = (np.abs(green) ** 2).sum(axis=(0, 1, 3)) * np.arange(plan.grid.size)
        live = energy[: plan.grid.counts[main] - len(plan.grid.taper)]
        typical = np.sqrt(min(live.mean(), np.median(live[live >= 1e-4 * live.max()])))
        return plan.options.tol / plan.clock.gain * typical / (self._source_amplitude + 1e-12)

    def _tables(
        self, orders: int, columns: slice, kept: dict[int, Array]
    ) -> Iterator[tuple[slice, Array]]:
        """Radial tables for runs of distances; a small one is kept for the next tile."""
        grid, count = self._plan.grid, len(self._distances)
        reach = grid.step * columns.stop * self._distances.max()
        orders = min(orders, int(reach + 6 * reach ** (1 / 3)) + 6)  # J_n(x) vanishes for n >> x
        if kept and max(kept) >= orders:
            yield slice(None), kept[max(kept)][:orders]
            return
        kept.clear()
        run = max(1, _TABLE_ENTRIES // (orders * _COLUMNS))
        for at in range(0, count, run):
            near = slice(at, at + run)
            table = radial_table(3, orders, self._distances[near], grid, columns, np.float64)
            if run >= count:
                kept[orders] = table
            yield near, table

    def _transform(self, series: Array, table: Array, origin: float) -> Array:
        """The field [component, azimuth, distance, frequency] of one tile's even harmonics."""
        directions, width, frequencies = series.shape[1:]
        orders, distances = table.shape[:2]
        angles = np.radians(np.array(self._plan.options.azimuths) - origin)
        fields = np.zeros((len(self._terms), len(angles), distances * frequencies), complex)
        for field, terms in zip(fields, self._terms, strict=True):
            parity = (terms[0].spin + terms[0].turn) % 2
            used = np.arange(parity, orders, 2)
            signed = np.stack([used, -used], axis=1)
            for spin in {term.spin for term in terms}:
                total = np.zeros((len(used), 2, width, frequencies), complex)
                for term in (term for term in terms if term.spin == spin):
                    index = (signed - spin - term.turn) // 2
                    weight = probes.coefficient_toward(term, origin) * (
                        2 * np.abs(index) < directions
                    )
                    channel = series[self._channels[term.reader, term.emitter]]
                    total += weight[..., None, None] * channel[index % directions]
                summed = (table[parity::2, None] @ total.view(float)).view(complex)
                turn = np.exp(1j * np.multiply.outer(angles, signed - spin))
                turn *= (1j**used * np.where(used == 0, 0.5, 1))[:, None]
                field += turn.reshape(len(angles), -1) @ summed.reshape(2 * len(used), -1)
        return fields.reshape(*fields.shape[:2], distances, frequencies)


class _Harmonics:
    """The response's Fourier series in φ - `origin`, which has period 180 degrees."""

    def __init__(self, layers: Layers, plan: Plan, channels: dict[Channel, int]) -> None:
        self._response, self.fell_short = Response(layers, plan, 3, channels), False
        axes = layers.azimuth[~layers.axisymmetric]
        self.origin = float(axes[0]) if len(axes) else 0.0
        self._mirrored = not ((axes - self.origin) % 90).any()  # a shared plane halves the work
        self._signs = np.array([(-1) ** pair.count("V") for pair in channels])[:, None, None, None]

    def response(self, rows: slice, columns: slice, directions: Array) -> Array:
        """G[channel, direction, wavenumber, frequency]."""
        frequencies = len(self._response.plan.clock.s[rows])
        shape = (len(self._signs), len(directions), columns.stop - columns.start, frequencies)
        green = np.zeros(shape, complex)
        self._response.write(green[None], rows, columns, directions)
        return green

    def converged(self, rows: slice, columns: slice, allowed: Array) -> Array:
        """Coefficients [channel, harmonic / 2, wavenumber, frequency], in FFT order."""
        count = _FIRST_DIRECTIONS
        samples = self._sample(rows, columns, np.arange(count), count)
        while True:
            top = np.arange(count // 2 - 1, count // 2 + 2)
            analysis = np.exp(-2j * np.pi / count * np.outer(top, np.arange(count))) / count
            tail = analysis @ samples.reshape(*samples.shape[:2], -1)
            size = (np.abs(tail) ** 2).sum(axis=(0, 1)).reshape(samples.shape[2:]).mean(axis=0)
            enough = (size * (columns.start + columns.stop) / 2 <= allowed**2).all()
            if enough or count >= MAX_DIRECTIONS:
                self.fell_short |= not enough
                return np.fft.fft(samples, axis=1, norm="forward")
            count *= 2
            finer = np.empty((len(samples), count, *samples.shape[2:]), complex)
            finer[:, ::2] = samples
            finer[:, 1::2] = self._sample(rows, columns, np.arange(1, count, 2), count)
            samples = finer

    def _sample(self, rows: slice, columns: slice, index: Array, count: int) -> Array:
        """G[channel, direction, wavenumber, frequency] at 180 index / count degrees."""
        own = index[index <= count // 2] if self._mirrored else index
        green = self.response(rows, columns, self.origin + 180 / count * own)
        images = np.searchsorted(own, count - index[len(own) :])
        return np.concatenate([green, self._signs * green[:, images]], axis=1)
