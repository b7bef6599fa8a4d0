"""The forward operator of the waveform fits: from layers to spectra, with their derivatives.

It works in two steps, so that a fit can reuse or alter what lies between them. `plane_waves` gives
the response at each wavenumber and frequency, and `at_offsets` sums those to the receivers.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.threads import for_each, serial_blas
from critangle.media.layers import Layers
from critangle.modeling.channels import Channels, offset_signs
from critangle.modeling.radial import radial_table
from critangle.modeling.response import Plan, Response
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import Grid, choose_sampling

# The rows of a change of the layers. The last two are 1/Qp and 1/Qs.
VARIED = ("thickness", "vp", "vs", "rho", "loss_p", "loss_s")
_WORK_A_BLOCK = 400_000  # plane waves times layers: a few ms, which repays a thread
_FREQUENCIES_A_BLOCK = 8  # their derivatives then stay in a core's cache until they are summed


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
        self, acquisition: Acquisition, clock: TimeAxis, grids: Sequence[Grid], options: Options
    ) -> None:
        self.acquisition, self.clock = acquisition, clock
        dtype = options.precision(axisymmetric=True)
        self._plans = [Plan(acquisition, clock, grid, options, dtype) for grid in grids]
        self.wavenumbers = np.concatenate([grid.step * np.arange(grid.size) for grid in grids])
        self._channels = Channels(acquisition, replace(options, azimuths=options.azimuths[:1]))
        self._last_table: tuple[bytes | None, Array] = (None, np.zeros(0))

    @classmethod
    def covering(
        cls, layers: Layers, acquisition: Acquisition, offsets: Array, clock: TimeAxis,
        options: Options,
    ) -> "ForwardOperator":  # fmt: skip
        """The operator whose grids serve those offsets, and layers within `options.slack`."""
        sampling = choose_sampling(layers, acquisition, np.unique(np.abs(offsets)), clock, options)
        options = replace(options, double=options.double or sampling.needs_double)
        return cls(acquisition, clock, sampling.grids, options)

    def shot_as(self, acquisition: Acquisition) -> "ForwardOperator":
        """The operator with the same grids, for a source and receivers at other depths."""
        if acquisition == self.acquisition:
            return self
        grids = [plan.grid for plan in self._plans]
        return ForwardOperator(acquisition, self.clock, grids, self._plans[0].options)

    def plane_waves(self, layers: Layers, changes: Array | None = None) -> Array:
        """The response [1 + change, channel, wavenumber, frequency] in SI units.

        After the response itself come its derivatives along `changes` [change, VARIED, layer].
        They come from the adjoint of the recursion: any number of them costs about four responses
        for each channel. Source and receiver keep their depths when a thickness changes.
        """
        changes = None if changes is None or len(changes) == 0 else np.asarray(changes, float)
        responses = self._responses(layers, changes)
        count = 1 if changes is None else 1 + len(changes)
        shape = (count, len(self._channels), 1, len(self.wavenumbers), len(self.clock.s))
        out = np.zeros(shape, self._plans[0].complex_dtype)

        def fill(rows: slice) -> None:
            for start, response in responses:
                columns = slice(0, response.plan.grid.size)
                response.write(out[..., rows], rows, columns, start=start)

        size = max(_WORK_A_BLOCK // (len(self.wavenumbers) * len(layers)), 1)
        for_each(fill, self._blocks(size))
        return out[:, :, 0]

    def derivatives(self, layers: Layers, changes: Array, offsets: Array, taper: Array) -> Array:
        """Spectra [offset, change, frequency] of the first component's derivatives.

        They are those of `plane_waves` times `taper` [wavenumber], at the offsets. But a few
        frequencies are done at a time, on every core, so that memory does not grow with them.
        """
        first, responses = self._plans[0], self._responses(layers, changes)
        table = self._table(np.asarray(offsets, float)) * taper.astype(first.dtype)
        spectra = np.zeros((len(offsets), len(self.clock.s), len(changes)), complex)

        def fill(rows: slice) -> None:
            for start, response in responses:
                width = response.plan.counts[rows].max()
                # The kernel writes a wavenumber's changes one after another, so they lie so.
                block = (len(self.clock.s[rows]), 1 + len(changes))
                out = np.zeros((len(self._channels), 1, width, *block), first.complex_dtype)
                response.write(np.moveaxis(out, -1, 0), rows, slice(0, width))
                flat = out.reshape(len(out), width, -1)
                summed = self._channels.transform(table[..., start:], flat, first.grid.step)
                spectra[:, rows] += summed.reshape(-1, *block)[..., 1:]

        for_each(fill, self._blocks(_FREQUENCIES_A_BLOCK))
        return spectra.mT

    def _blocks(self, size: int) -> list[slice]:
        """Of so many frequencies. The highest take longest, so they come first."""
        return [slice(at, at + size) for at in range(0, len(self.clock.s), size)][::-1]

    def _responses(self, layers: Layers, changes: Array | None) -> list[tuple[int, Response]]:
        """Each grid's responses, with the place of its first wavenumber."""
        if not layers.axisymmetric.all():
            raise InputError("a waveform fit takes isotropic or VTI layers, not orthorhombic ones")
        starts = np.cumsum([0, *(plan.grid.size for plan in self._plans)]).tolist()
        return [
            (start, response)
            for start, plan in zip(starts, self._plans, strict=False)
            for response in self._channels.responses(layers, plan, changes)
        ]

    def at_offsets(self, plane_waves: Array, offsets: Array) -> Array:
        """Spectra [..., component, offset, frequency] of what `plane_waves` gives.

        A negative offset lies at the opposite azimuth, where a horizontal force is reversed. The
        spectra are always complex128, since their squares can underflow in single precision.
        """
        first = self._plans[0]
        plane_waves = np.ascontiguousarray(plane_waves, first.complex_dtype)
        with serial_blas():
            table = self._table(np.asarray(offsets, float))
            return self._channels.transform(table, plane_waves, first.grid.step)[..., 0, :, :]

    def _table(self, offsets: Array) -> Array:
        """The radial table of all grids, in units of the first one's step. The last is kept."""
        key, table = self._last_table
        if key == offsets.tobytes():
            return table
        distances, dim, tables = np.abs(offsets), self.acquisition.dim, []
        signs = offset_signs(self.acquisition, offsets)
        for plan in self._plans:
            grid, served = plan.grid, distances <= plan.grid.reach
            table = radial_table(
                dim,
                self._channels.orders,
                distances * served,
                grid,
                slice(0, grid.size),
                plan.dtype,
            )
            weights = (grid.step / self._plans[0].grid.step) ** (dim - 1) * signs * served
            tables.append(table * weights.astype(plan.dtype)[:, None])
        table = np.concatenate(tables, axis=-1)
        self._last_table = offsets.tobytes(), table
        return table
