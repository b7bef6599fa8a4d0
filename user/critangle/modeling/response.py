"""A stack, packed for the response kernel."""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.media.stiffness import rotate
from critangle.media.waves import Medium
from critangle.modeling import probes
from critangle.modeling.attenuation import modulus_factor, shear_part
from critangle.modeling.clock import Clock
from critangle.modeling.compiler.machine import LANES, aligned, padded, run
from critangle.modeling.kernels.layout import Kind, Part, Variant, vectors_per_layer
from critangle.modeling.kernels.response import trace_response
from critangle.modeling.setup import Options, locate, thickness_between
from critangle.modeling.wavenumbers import Grid


@dataclass(frozen=True, eq=False)
class Plan:
    """What stays the same when only the layers' values change."""

    acquisition: Acquisition
    clock: Clock
    grid: Grid
    options: Options
    dtype: type


class Response:
    """G[reader, emitter](s, k, φ): what a receiver's probe reads when a source's probe emits.

    `size` is 1 for SH, 2 for P-SV and 3 for all waves. Values come in units that suit single
    precision; times `scale` they are in SI.
    """

    def __init__(
        self,
        layers: Layers,
        plan: Plan,
        size: int,
        readers: tuple[str, ...],
        emitters: tuple[str, ...],
    ) -> None:
        self.plan, self.readers, self.emitters = plan, readers, emitters
        acquisition, options, grid = plan.acquisition, plan.options, plan.grid
        source, receiver = locate(layers, acquisition)
        ends = [(receiver, acquisition.zr, readers), (source, acquisition.zs, emitters)]
        self._flipped = ends[0][:2] > ends[1][:2]
        self._ends = ends[::-1] if self._flipped else ends

        self._unit_k = grid.step * math.sqrt(grid.size)
        self._unit_c = float(
            np.exp(np.log(layers.rho * layers.vp * (layers.vs + layers.vp / 10)).mean())
        )
        units = {"dilatation": self._unit_k, "pressure": self._unit_k * self._unit_c}
        self.scale = units.get(readers[0], 1) * units.get(emitters[0], 1) / units["pressure"]
        self._wavenumbers: Array = (grid.step / self._unit_k * np.arange(grid.size)).astype(
            plan.dtype
        )
        self._taper = np.r_[np.ones(grid.size), grid.taper, np.zeros(LANES)].astype(plan.dtype)

        self._layers, self._vacuum = layers, int(acquisition.free)
        kinds = np.select(
            [layers.fluid, layers.isotropic, layers.axisymmetric],
            [Kind.FLUID, Kind.ISOTROPIC, Kind.VTI], Kind.ORTHORHOMBIC,
        )  # fmt: skip
        self._kinds = np.r_[[Kind.VACUUM] * self._vacuum, kinds].astype(np.int64)
        self._geometry = self._thicknesses()
        self._variant = Variant(
            size,
            tuple(map(Kind, sorted({Kind.VACUUM, Kind.ISOTROPIC, *kinds.tolist()}))),
            (len(self._ends[0][2]), len(self._ends[1][2])),
            bool(np.isfinite([layers.qp, layers.qs]).any()),
            options.multiples,
            options.conversions or size == 1,
        )
        # Within the top layer the direct field is one term; elsewhere it is subtracted.
        simple = source == receiver == 0
        self._background = None
        if not (options.direct or simple):
            whole = replace(plan, options=replace(options, direct=True))
            self._background = Response(layers.select([0]), whole, size, readers, emitters)
        extinction = (3 - math.log(options.tol / plan.clock.gain)) / 2
        self._settings: Array = np.array([extinction, options.direct or not simple], plan.dtype)
        self._turned: dict[bytes, tuple[Array, Array]] = {}

    def __call__(self, rows: slice, columns: slice, directions: Array) -> Array:
        """G[reader, emitter, frequency, direction, real or imaginary, wavenumber], tapered.

        `rows` selects frequencies and `columns` wavenumbers; `directions` are φ in degrees.
        """
        grid, dtype, variant = self.plan.grid, self.plan.dtype, self._variant
        width = columns.stop - columns.start
        counts = np.repeat(grid.counts[rows], len(directions)) - columns.start
        media, weights = self._tables(self.plan.clock.s[rows], directions)
        out = np.zeros((*variant.probes, len(media), len(directions), 2, width), dtype)
        run(
            trace_response, variant, dtype,
            out=out, width=width, cases=len(counts), counts=padded(np.clip(counts, 0, width)),
            wavenumbers=self._wavenumbers[columns], taper=self._taper,
            taper_starts=grid.size + len(grid.taper) - counts,
            layers=len(self._kinds), kinds=self._kinds, geometry=self._geometry,
            media=media.view(dtype), probes=weights.view(dtype), settings=self._settings,
            upper=self._ends[0][0] + self._vacuum, lower=self._ends[1][0] + self._vacuum,
            scratch=aligned((len(self._kinds), vectors_per_layer(variant), LANES), dtype),
        )  # fmt: skip
        if grid.rise is not None:
            out *= grid.rise[rows, None, None, columns].astype(dtype)
        if self._flipped:
            out = out.swapaxes(0, 1)
        if self._background is not None:
            out -= self._background.scale / self.scale * self._background(rows, columns, directions)
        return out

    def _thicknesses(self) -> Array:
        layers = self._layers
        (_, upper, _), (_, lower, _) = self._ends
        geometry = np.zeros((len(self._kinds), len(Part)))
        bounds = (
            (0.0, max(upper, 0.0)),
            (upper, max(upper, lower)),
            (lower, max(lower, layers.tops[-1])),
        )
        for part, depths in zip(Part, bounds, strict=False):
            geometry[self._vacuum :, part] = thickness_between(layers, *depths) * self._unit_k
        geometry[: self._ends[1][0] + self._vacuum, Part.BELOW] = 0
        geometry[:, Part.SOFT] = self._kinds <= Kind.FLUID
        return geometry.astype(self.plan.dtype)

    def _tables(self, s: Array, directions: Array) -> tuple[Array, Array]:
        """The layers' `Medium` and probes' weights: [frequency, direction, layer or probe, :]."""
        layers, dtype = self._layers, np.result_type(self.plan.dtype, np.complex64)
        holders = [layer for layer, _, names in self._ends for _ in names]
        moduli, weights = self._moduli(directions)
        media = np.zeros((len(s), len(directions), len(self._kinds), len(Medium._fields)), dtype)
        solid = media[:, :, self._vacuum :]
        solid[...], readings = moduli[0], np.empty((len(s), *weights.shape[1:]), dtype)
        readings[...] = weights[0]
        if self._variant.lossy:
            for part, q in ((1, layers.qp), (2, layers.qs)):
                change = modulus_factor(q, s, self.plan.options.fref)[:, None, :, None] - 1
                solid += change * moduli[part]
                readings += change[:, :, holders] * weights[part]
        solid[..., 0] = s[:, None, None] ** 2 * (layers.rho / (self._unit_c * self._unit_k**2))
        return media, readings

    def _moduli(self, directions: Array) -> tuple[Array, Array]:
        """The tables at the reference frequency, then their parts that Qp and Qs govern."""
        if (key := directions.tobytes()) not in self._turned:
            layers = self._layers
            c = layers.own_stiffness / self._unit_c
            shear = shear_part(c)
            parts = np.stack([c, c - shear, shear])[:, None]
            if len(directions) > 1 or not layers.axisymmetric.all():
                parts = rotate(parts, layers.azimuth - directions[:, None])
            weights = np.stack(
                [
                    probes.weights(name, parts[:, :, layer])
                    * np.array([1, name == "pressure", name == "pressure"])[:, None, None]
                    for layer, _, names in self._ends
                    for name in names
                ],
                axis=-2,
            )
            self._turned[key] = np.stack(Medium.of(0 * parts[..., 0, 0], parts), axis=-1), weights
        return self._turned[key]
