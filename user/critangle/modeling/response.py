"""A stack, packed into the tables that the response kernel reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.media.layers import Layers
from critangle.media.stiffness import TSVANKIN, orthorhombic, rotate
from critangle.media.waves import Medium
from critangle.modeling import probes
from critangle.modeling.attenuation import log_modulus_by_loss, modulus_factor, shear_part
from critangle.modeling.compiler.arguments import LANES, Scratch, padded
from critangle.modeling.compiler.backend import run
from critangle.modeling.kernels.layout import Addresses, Kind, Part, Property, Variant
from critangle.modeling.kernels.response import response_kernel
from critangle.modeling.legs import SweepLegs
from critangle.modeling.setup import Options, locate
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import Grid

Channel = tuple[str, str]  # the receiver's probe and the source's
ONE_DIRECTION = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Plan:
    """What stays the same when only the layers' values change."""

    acquisition: Acquisition
    clock: TimeAxis
    grid: Grid
    options: Options
    dtype: type
    _attenuation: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def complex_dtype(self) -> np.dtype:
        return np.result_type(self.dtype, np.complex64)

    @cached_property
    def unit_wavenumber(self) -> float:
        """The kernel's unit, rad/m, which keeps its numbers within single precision's range."""
        return self.grid.step * math.sqrt(self.grid.size)

    @cached_property
    def wavenumbers(self) -> Array:
        step = self.grid.step / self.unit_wavenumber
        return (step * np.arange(self.grid.size)).astype(self.dtype)

    @cached_property
    def s_squared(self) -> Array:
        return (self.clock.s**2 / abs(self.clock.s[-1]) ** 2).astype(self.complex_dtype)

    @cached_property
    def counts(self) -> Array:
        return padded(self.grid.counts)

    @cached_property
    def taper(self) -> tuple[Array, Array]:
        """Weights on the wavenumbers, and the index at which each frequency's weights start."""
        grid = self.grid
        weights = np.concatenate([np.ones(grid.size), grid.taper, np.zeros(grid.size + LANES)])
        starts = grid.size + len(grid.taper) - grid.counts
        if grid.rise is not None:
            weights = (weights[starts[:, None] + np.arange(grid.size)] * grid.rise).ravel()
            starts = grid.size * np.arange(len(starts))
        return weights.astype(self.dtype), starts

    @cached_property
    def extinction(self) -> Array:
        """The e-folds of one-way decay past which a wave's echo is well below the tolerance."""
        return np.array([(3 - math.log(self.options.tol / self.clock.gain)) / 2], self.dtype)

    @cached_property
    def whole(self) -> "Plan":
        """The same plan with the direct field kept."""
        return replace(self, options=replace(self.options, direct=True))

    def attenuation(self, layers: Layers) -> Array:
        """[frequency, layer, 4]: the factors on the P and S moduli, then d ln(factor) / d(1/Q).

        The last table is kept, since most trials of a fit have the same Q.
        """
        q = np.full((self.acquisition.free + len(layers), 2), np.inf)
        q[-len(layers) :, 0], q[-len(layers) :, 1] = layers.qp, layers.qs
        if (table := self._attenuation.get(q.tobytes())) is None:
            distinct, index = np.unique(q, return_inverse=True)
            both = [
                function(distinct, self.clock.s, self.options.fref).astype(self.complex_dtype)
                for function in (modulus_factor, log_modulus_by_loss)
            ]
            index = index.reshape(q.shape)
            table = np.hstack(both).take(np.hstack([index, index + len(distinct)]), axis=1)
            self._attenuation.clear()
            self._attenuation[q.tobytes()] = table
        return table


class Response:
    """G[channel](s, k, φ) in SI units: what a receiver's probe reads when a source's probe emits.

    `size` is 1 for SH, 2 for P-SV and 3 for all waves. `channels` maps each channel to its index
    in the output. `changes` [change, 6, layer] are those of `ForwardOperator.plane_waves`.
    """

    def __init__(
        self, layers: Layers, plan: Plan, size: int, channels: dict[Channel, int],
        changes: Array | None = None,
    ) -> None:  # fmt: skip
        self.plan, self._layers = plan, layers
        acquisition, options, dtype = plan.acquisition, plan.options, plan.dtype
        source, receiver = locate(layers, acquisition)
        ends = [(receiver, acquisition.zr), (source, acquisition.zs)]
        source_above = ends[0] > ends[1]
        upper, lower = sorted(ends)
        self._vacuum = vacuum = int(acquisition.free)
        self._names, upper_probes, channel_table = _probes(tuple(channels.items()), source_above)
        self._holders = [upper[0]] * upper_probes + [lower[0]] * (len(self._names) - upper_probes)
        legs = SweepLegs(layers, upper, lower, vacuum, changes is not None)

        kinds = _kinds(layers)
        self._isotropic = max(kinds) <= Kind.ISOTROPIC
        self._variant = Variant(
            size,
            tuple(sorted({Kind.VACUUM, Kind.ISOTROPIC, *kinds})),
            changes is not None or min(layers.qp.min(), layers.qs.min()) < math.inf,
            options.multiples,
            options.conversions or size == 1,
            changes is not None,
        )
        unit_k = plan.unit_wavenumber
        unit_c = math.exp(np.log(layers.rho * layers.vp * (layers.vs + layers.vp / 10)).mean())
        units = {"dilatation": unit_k, "pressure": unit_k * unit_c}
        reader, emitter = next(iter(channels))
        scale = units.get(reader, 1) * units.get(emitter, 1) / units["pressure"]

        properties = np.zeros((len(Property), vacuum + len(layers)))
        density, own = layers.rho / unit_c, properties[:, vacuum:]
        own[Property.DENSITY] = density * (abs(plan.clock.s[-1]) / unit_k) ** 2
        own[Property.P_MODULUS] = density * layers.vp**2
        own[Property.S_MODULUS] = density * layers.vs**2
        own[Property.THICKNESS_BELOW] = legs.below * unit_k
        properties[Property.NOT_SOLID] = properties[Property.S_MODULUS] == 0

        # Within the top layer the direct field is one term; elsewhere it is subtracted.
        in_top_layer = source == receiver == 0
        self._direct_field = None
        if not (options.direct or in_top_layer):
            top_change = None if changes is None else changes[:, :, :1]
            self._direct_field = Response(
                _top_layer(layers), plan.whole, size, channels, top_change
            )

        at = Addresses(self._variant, vacuum + len(layers), len(legs.layers), len(self._names))
        scratch = Scratch(at.product(legs.lower_leg - legs.upper_leg + 1))
        self._arguments = {
            "layers": vacuum + len(layers),
            "kinds": np.array([Kind.VACUUM] * vacuum + kinds, np.int64),
            "properties": properties.T.astype(dtype, order="C"),
            "legs": len(legs.layers),
            "leg_layers": legs.layers,
            "leg_thicknesses": (legs.thicknesses * unit_k).astype(dtype),
            "upper_leg": legs.upper_leg,
            "lower_leg": legs.lower_leg,
            "probes": len(self._names),
            "upper_probes": upper_probes,
            "probe_layers": np.array(self._holders, np.int64) + vacuum,
            "channels": len(channels),
            "channel_table": channel_table,
            "scale": np.array([scale], dtype),
            "direct": np.array([options.direct or not in_top_layer], dtype),
            "extinction": plan.extinction,
            "values": scratch,
        }
        if changes is not None:
            self._arguments |= {"adjoints": scratch, **self._sparse_changes(changes, legs, at)}
        self._attenuation = plan.attenuation(layers) if self._variant.lossy else None
        self._turned: dict[bytes, tuple[Array, Array]] = {}

    def write(
        self, out: Array, rows: slice, columns: slice, directions: Array = ONE_DIRECTION,
        start: int = 0,
    ) -> None:  # fmt: skip
        """Write tapered values into zeros `out`[1 + change, channel, direction, k, frequency].

        `rows` selects frequencies and `columns` wavenumbers, which go into `out` from wavenumber
        `start` on. `directions` are φ in degrees. `out` may be any view with positive
        strides.
        """
        plan, dtype = self.plan, self.plan.dtype
        taper, taper_starts = plan.taper
        counts = np.minimum(plan.counts[rows], columns.stop) - columns.start
        stiffness_parts, probe_weights = self._parts(directions)
        attenuation = plan.s_squared if self._attenuation is None else self._attenuation[rows]
        strides = [stride // out.itemsize for stride in out.strides]
        span = 1 + np.dot(np.subtract(out.shape, 1), strides)
        memory = np.lib.stride_tricks.as_strided(out, (span,), (out.itemsize,))
        run(
            response_kernel, self._variant, dtype, **self._arguments,
            out=memory.view(dtype), block_stride=strides[0], channel_stride=strides[1],
            direction_stride=strides[2], column_stride=strides[3], row_stride=strides[4],
            out_start=start, directions=len(directions), rows=len(counts), counts=counts,
            wavenumbers=plan.wavenumbers[columns], s_squared=plan.s_squared[rows].view(dtype),
            attenuation=attenuation.view(dtype), taper=taper,
            taper_starts=taper_starts[rows] + columns.start,
            stiffness_parts=stiffness_parts, probe_weights=probe_weights,
        )  # fmt: skip
        if self._direct_field is not None:
            direct = np.zeros(out.shape, out.dtype)
            self._direct_field.write(direct, rows, columns, directions, start)
            out -= direct

    def _sparse_changes(
        self, changes: Array, legs: SweepLegs, at: Addresses
    ) -> dict[str, Array | int]:
        """The changes as compressed sparse rows, on the addresses of the kernel's inputs."""
        layers, count = self._layers, len(changes)
        by_layer = changes[:, 1:].transpose(0, 2, 1).copy()
        by_layer[..., 0] /= layers.vp
        by_layer[..., 1] /= np.where(layers.fluid, np.inf, layers.vs)
        by_layer[..., 2] /= layers.rho
        by_leg = legs.thickness_changes(changes[:, 0]) * self.plan.unit_wavenumber
        dense = np.hstack([by_layer.reshape(count, -1), by_leg])  # as these lie in the scratch
        change, column = np.nonzero(dense)
        return {
            "changes": count,
            "change_starts": np.searchsorted(change, np.arange(count + 1)),
            "change_addresses": column + at.parameters(self._vacuum),
            "change_sizes": dense[change, column].astype(self.plan.dtype),
        }

    def _parts(self, directions: Array) -> tuple[Array, Array]:
        """Stiffnesses and probes' weights: [direction, layer or probe, `Part`, :]."""
        if self._isotropic:
            return _isotropic_parts(self._names, len(directions), self.plan.dtype)
        if (key := directions.tobytes()) not in self._turned:
            layers = self._layers
            parts = rotate(self._own_parts, (layers.azimuth - directions[:, None])[..., None])
            table: Array = np.stack(Medium.of(0, parts)[1:], axis=-1).astype(self.plan.dtype)
            table = np.concatenate([table[:, : self._vacuum], table], axis=1)
            weights = _probe_weights(self._names, parts[:, self._holders], self.plan.dtype)
            self._turned[key] = np.ascontiguousarray(table), weights
        return self._turned[key]

    @cached_property
    def _own_parts(self) -> Array:
        anisotropy = {name: getattr(self._layers, name) for name in TSVANKIN}
        return _stiffness_parts(self._layers.vs / self._layers.vp, anisotropy)


def _kinds(layers: Layers) -> list[Kind]:
    kinds = [Kind.FLUID if vs == 0 else Kind.ISOTROPIC for vs in layers.vs.tolist()]
    if not (isotropic := layers.isotropic).all():
        for layer, vti in zip(
            np.flatnonzero(~isotropic), layers.axisymmetric[~isotropic], strict=True
        ):
            kinds[layer] = Kind.VTI if vti else Kind.ORTHORHOMBIC
    return kinds


def _top_layer(layers: Layers) -> Layers:
    return Layers(**{**layers.columns(slice(1)), "thickness": np.zeros(1)})


@cache
def _probes(
    channels: tuple[tuple[Channel, int], ...], source_above: bool
) -> tuple[tuple[str, ...], int, Array]:
    """All probes, upper ones first; how many those are; and [channel, (upper, lower, output)]."""
    pairs = [pair[::-1] if source_above else pair for pair, _ in channels]
    upper, lower = (list(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
    table = [
        (upper.index(above), len(upper) + lower.index(below), output)
        for (above, below), (_, output) in zip(pairs, channels, strict=True)
    ]
    return (*upper, *lower), len(upper), np.array(table, np.int64)


def _stiffness_parts(velocity_ratio: Array, anisotropy: dict[str, Array]) -> Array:
    """Voigt matrices [layer, `Part`, 6, 6] of layers with that vs/vp, less the constant part."""
    step = 1e-5  # in ln(vs/vp); the central difference is then right to 1e-10
    solid = velocity_ratio > 0
    ratios = np.exp([[0.0], [step], [-step]]) * velocity_ratio
    stiffness = orthorhombic(1.0, ratios, 1.0, **anisotropy)
    shear = shear_part(stiffness)
    of_p, higher, lower = stiffness - shear
    of_s = shear[0] / np.where(solid, velocity_ratio**2, 1)[:, None, None]
    return np.stack([of_p, of_s, (higher - lower) / (2 * step)], axis=1)


def _probe_weights(names: Sequence[str], parts: Array, dtype: type) -> Array:
    """[direction, probe, `Part`, term], from the parts of the stiffness where each probe is."""
    weights: Array = np.zeros((*parts.shape[:2], len(Part), probes.PROBE_TERMS), dtype)
    for probe, name in enumerate(names):
        if name == "pressure":
            weights[:, probe, : Part.CONSTANT] = probes.pressure_weights(parts[:, probe])
        else:
            weights[:, probe, Part.CONSTANT] = probes.WEIGHTS[name]
    return weights


@cache
def _isotropic_parts(names: tuple[str, ...], directions: int, dtype: type) -> tuple[Array, Array]:
    """The kernel knows an isotropic stiffness, so only the probes need a table."""
    parts = _stiffness_parts(np.full(len(names), 0.5), {}).round(6)
    weights = _probe_weights(names, np.broadcast_to(parts, (directions, *parts.shape)), dtype)
    return np.zeros(1, dtype), weights
