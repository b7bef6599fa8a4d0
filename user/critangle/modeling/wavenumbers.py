"""The grid of horizontal wavenumbers: its step, and where it may stop at each frequency."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.media.layers import Layers
from critangle.media.stiffness import rotate, tensor
from critangle.media.waves import Medium, coupled_waves
from critangle.modeling.attenuation import modulus_factor
from critangle.modeling.compiler.arguments import LANES, padded
from critangle.modeling.setup import Options, locate, thickness_between
from critangle.modeling.timeaxis import TimeAxis

MAX_WAVENUMBERS = 1 << 21
_NEAREST = 1e-7  # the least distance that is resolved, over the spacing of the source's images
# Plane waves that a second grid must save to repay its set-up: in one run, and in a fit.
_SECOND_GRID_SAVING, _SECOND_GRID_SAVING_IN_A_FIT = 100_000, 20_000
_SINGLE_PRECISION_E_FOLDS = 14.3  # by which its rounding may be magnified; ε is exp(-16)
# The slowest guided wave over the slowest body wave. A Rayleigh wave has at least 0.87 unless
# Poisson's ratio is negative, while a Scholte wave can come near 0.65.
_SLOWEST_RAYLEIGH_WAVE, _SLOWEST_SURFACE_WAVE = 0.8, 0.65


@dataclass(frozen=True, eq=False)
class Grid:
    """Wavenumbers `step` rad/m apart. Each frequency uses `counts`, the last under `taper`.

    It serves distances up to `reach` m. `rise` [frequency, wavenumber], if given, fades it in.
    """

    step: float
    counts: Array
    taper: Array
    reach: float = math.inf
    rise: Array | None = None

    @cached_property
    def size(self) -> int:
        return int(padded(self.counts.max()))


@dataclass(frozen=True, eq=False)
class Sampling:
    """The grids whose sums add up to the field.

    No wave outruns `fastest` (m/s). With `needs_double` the sum cancels too much for single
    precision.
    """

    grids: tuple[Grid, ...]
    fastest: float
    needs_double: bool


def choose_sampling(
    layers: Layers, acquisition: Acquisition, distances: Array, clock: TimeAxis, options: Options
) -> Sampling:
    """A step that keeps the source's images out of the record (Bouchon 1981, BSSA 71).

    The sum stops where the waves have decayed on their way to the receiver, or, if that is
    sooner, under a taper past the last pole, so smooth that the rest cancels at every offset.
    """
    fastest, slowest, rates = _speeds(layers, acquisition, clock, options)
    fastest = min(fastest, options.fastest)
    farthest, omega = distances.max(), np.abs(clock.s)
    # The correction at k = 0 errs most at far offsets, so those count more than once.
    spacing = max(1.6 * farthest + 1.05 * fastest * clock.duration, 2 * farthest)
    spacing *= max(1e-4 / options.tol, 1) ** (1 / 6)  # the order of the error at k = 0
    in_fluid = layers.fluid[locate(layers, acquisition)[0]]
    force_in_fluid = acquisition.source != "explosion" and in_fluid
    if acquisition.dim == 3 and (force_in_fluid or acquisition.source in ("fx", "fy")):
        spacing = max(1.25 * spacing, 4 * farthest)  # it is rougher for J2, and for a factor 1/s²
    step = 2 * math.pi / spacing
    poles = omega / _slowest_guided_wave(layers, slowest) + _flexural_wavenumber(
        layers, acquisition
    )
    path, speeds = _shortest_path(layers, acquisition, options, slowest, rates)
    nearest = distances.min() if path.any() else distances[distances > 0].min(initial=spacing)
    if max(nearest, path.sum()) < _NEAREST * spacing:
        caution(f"tol={options.tol:g} is not met within {_NEAREST * spacing:.2g} m of the source")
    nearest = max(nearest, _NEAREST * spacing)

    # Near the source the integrand grows as a power of k, and must then fall the further.
    wavelength_ratio = 12 * slowest.min() / omega[-1] / max(path.sum(), nearest / 3)
    growth = _static_growth(layers, acquisition) * math.log1p(wavelength_ratio)
    if acquisition.free and layers.fluid[0]:  # each ghost cancels all but about depth / wavelength
        depths = np.array([acquisition.zs, acquisition.zr])
        growth += np.log1p(layers.vp[0] / omega[-1] / depths[depths > 0]).sum()
    # The taper moves with frequency, so part of its error is spread over the record, and undamping
    # magnifies it. For a force in a fluid that is all of it.
    e_folds = (
        1 - math.log(options.tol) + growth + math.log(clock.gain) * (1 if force_in_fluid else 0.4)
    )
    sharpness = e_folds + 4  # of the taper, whose side lobes fall about as exp(-sharpness)
    end = _EndTaper(poles, 2.4 * sharpness / nearest, sharpness)
    if path.any():
        decayed = _EndTaper(_decay_wavenumber(path, speeds, omega, e_folds), 7 / path.sum(), 6.0)
        end = min(replace(end, start=np.minimum(poles, decayed.start)), decayed, key=_EndTaper.mean)
    if min(poles[-1], end.start[-1]) > MAX_WAVENUMBERS * step:
        slow = int(np.argmin(slowest))
        raise InputError(
            f"layer {slow + 1}: a velocity of {slowest[slow]:.3g} m/s needs more than "
            f"{MAX_WAVENUMBERS} wavenumbers; lower freq, nt or the offsets, or check the units"
        )
    # In a fluid the dilatation is q² - k² over q, which loses as much to rounding as k² would.
    cancelled = 2 * math.log1p(wavelength_ratio) if in_fluid and acquisition.comp == "p" else 0.0
    magnified = growth + cancelled + math.log(clock.gain / options.tol)
    needs_double = force_in_fluid or magnified > _SINGLE_PRECISION_E_FOLDS
    saving = _SECOND_GRID_SAVING_IN_A_FIT if options.slack > 1 else _SECOND_GRID_SAVING
    return Sampling(_grids(step, poles, end, sharpness, saving), fastest, needs_double)


@dataclass(frozen=True, eq=False)
class _EndTaper:
    """A taper from `start` over `width` rad/m: the integral of exp(sharpness √(1 - x²)).

    That window is as good as Kaiser's and quicker to make (Barnett, Magland and af Klinteberg 2019,
    SIAM J. Sci. Comput. 41).
    """

    start: Array
    width: float
    sharpness: float

    def mean(self) -> float:
        return float(self.start.mean() + self.width)

    def grid(self, step: float) -> Grid:
        x = np.linspace(-1, 1, max(int(self.width / step), LANES))
        ramp = np.cumsum(np.exp(self.sharpness * np.sqrt(1 - x * x)))
        counts = np.ceil(self.start / step).astype(np.int64) + 3 + len(ramp)
        return Grid(step, counts, 1 - ramp / ramp[-1])


def _grids(
    step: float, poles: Array, end: _EndTaper, sharpness: float, least_saving: int
) -> tuple[Grid, ...]:
    """One grid; or, if that is less work, a fine one through the poles and a coarse one beyond.

    Past the last pole the response is smooth, so it reaches only the offsets near the source.
    """
    stride = int(math.sqrt(end.mean() / step / sharpness))
    crossover = _EndTaper(poles, 2 * sharpness / math.pi * 1.2 * stride * step, sharpness)
    saved = (end.mean() - crossover.mean() - end.mean() / max(stride, 1)) / step * len(poles)
    if stride < 2 or saved < least_saving:
        return (end.grid(step),)
    fine = crossover.grid(step)
    last = replace(end, start=np.maximum(end.start, step * fine.counts))
    last = replace(last, width=max(last.width, crossover.width), sharpness=sharpness)
    coarse = last.grid(stride * step)
    along = stride * np.arange(coarse.size) - (fine.counts - len(fine.taper))[:, None]
    rise = 1 - np.r_[1.0, fine.taper][np.clip(along + 1, 0, len(fine.taper))]
    return fine, replace(coarse, reach=math.pi / coarse.step, rise=rise)


def _speeds(
    layers: Layers, acquisition: Acquisition, clock: TimeAxis, options: Options
) -> tuple[float, Array, Array]:
    """The fastest horizontal velocity; each layer's slowest; and its least static decay over k."""
    fast, slow = layers.vp.copy(), layers.slowest
    rates = np.ones(len(layers))
    for layer in np.flatnonzero(~layers.isotropic):
        c = rotate(layers.own_stiffness[layer] / layers.rho[layer], np.arange(0.0, 91, 7.5))
        tilts = np.radians(np.arange(7.5, 91, 7.5))
        normals = np.column_stack([np.sin(tilts), 0 * tilts, np.cos(tilts)])
        christoffel = np.einsum("aijkl,tj,tl->atik", tensor(c), normals, normals)
        speeds = np.sqrt(np.linalg.eigvalsh(christoffel))
        fast[layer], slow[layer] = speeds[:, -1].max(), (speeds[..., 0] / normals[:, 0]).min()
        static = coupled_waves(Medium.of(0j, c / c.max()), 1.0)
        rates[layer] = min(1.0, np.real(static.q).min())
    if acquisition.dim == 2 and layers.isotropic.all() and _only_sh(acquisition, options):
        fast = slow  # with a point source, P and SV reach the cross-line component too
    band = clock.s[[0, -1]]
    dispersion = np.abs(modulus_factor(np.minimum(layers.qp, layers.qs), band, options.fref)) ** 0.5
    fastest = (fast * np.maximum(dispersion[1], 1)).max() * options.slack
    return fastest, slow * np.minimum(dispersion[0] ** 0.5, 1) / options.slack, rates


def _slowest_guided_wave(layers: Layers, slowest: Array) -> float:
    """A lower bound (m/s), given each layer's `slowest` body wave."""
    bound = _SLOWEST_SURFACE_WAVE * slowest.min()
    if layers.fluid.any() or not layers.isotropic.all() or (layers.vs > 0.71 * layers.vp).any():
        return bound
    loading = np.sqrt(layers.rho / np.maximum.accumulate(layers.rho))  # by denser layers above
    return max(bound, _SLOWEST_RAYLEIGH_WAVE * (slowest * loading).min())


def _static_growth(layers: Layers, acquisition: Acquisition) -> int:
    """The powers of k by which the static response outgrows that of a force in a solid."""
    source, receiver = layers.fluid[list(locate(layers, acquisition))]
    explosion, pressure = acquisition.source == "explosion", acquisition.comp == "p"
    if source and receiver:
        return 2 * (not explosion) + 2 * (not pressure)  # each brings 1/s with its k
    return int(explosion and not source) + int(pressure and not receiver)


def _only_sh(acquisition: Acquisition, options: Options) -> bool:
    return set(options.components or acquisition.comp) == {"t"}


def _shortest_path(
    layers: Layers, acquisition: Acquisition, options: Options, slowest: Array, rates: Array
) -> tuple[Array, Array]:
    """The vertical legs (m) that every wave must cover, and the least velocity on each."""
    depths = acquisition.zs, acquisition.zr
    path = thickness_between(layers, *sorted(depths))
    if not options.direct and len(layers) > 1:
        path[0] += 2 * max(layers.thickness[0] - max(depths), 0)
    if not options.direct and any(locate(layers, acquisition)):
        # The top layer's own field is subtracted, and its waves must have decayed too.
        return path * rates.min() / options.slack, np.minimum(slowest, slowest[0])
    edges = np.r_[0.0 if acquisition.free else -np.inf, layers.tops[1:], np.inf]
    legs, speeds = [], []
    # What leaves an explosion or reaches a hydrophone is P as far as the nearest boundary.
    only_p = acquisition.source == "explosion", acquisition.comp == "p"
    for layer, depth, pure in zip(locate(layers, acquisition), depths, only_p, strict=True):
        if pure and layers.isotropic[layer] and not layers.fluid[layer]:
            legs.append(min(path[layer], *np.abs(edges[layer : layer + 2] - depth)))
            speeds.append(slowest[layer] * layers.vp[layer] / layers.vs[layer])
            path[layer] -= legs[-1]
    return np.r_[path * rates, legs] / options.slack, np.r_[slowest, speeds]


def _decay_wavenumber(path: Array, speeds: Array, omega: Array, e_folds: float) -> Array:
    """The k at which Σ h sqrt(k² - ω²/v²) reaches `e_folds`, by bisection at a few frequencies."""
    nodes = np.linspace(omega[0], omega[-1], 17)
    edges, path = (nodes[:, None] / speeds[path > 0]) ** 2, path[path > 0]
    low, high = 0 * nodes, np.sqrt(edges.max(axis=1) + (e_folds / path.sum()) ** 2)
    for _ in range(10 if len(path) > 1 else 0):
        middle = (low + high) / 2
        enough = np.sqrt(np.maximum(middle[:, None] ** 2 - edges, 0)) @ path > e_folds
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.interp(omega, nodes, high)


def _flexural_wavenumber(layers: Layers, acquisition: Acquisition) -> float:
    """A bound (rad/m) on the slow waves of a floating plate or a fluid-filled gap: kh below 2."""
    fluid = layers.fluid
    changes = layers.tops[1:][fluid[1:] != fluid[:-1]]
    if acquisition.free and not fluid[0]:
        changes = np.r_[0.0, changes]
    return 2 / np.diff(changes).min(initial=np.inf)
