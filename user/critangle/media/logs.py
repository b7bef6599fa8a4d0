"""A well log, and the flat layers that stand for it."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.table import Table
from critangle.media import relations
from critangle.media.layers import MAX_LAYERS

BLOCKS = 50
_MEDIAN_STEP = 0.954  # between neighbours in white noise of unit variance
_EDGE_REACH = 30.0  # m
_LARGEST_VS = 0.86  # of Vp; beyond it the bulk modulus is negative
_SMALLEST_STEP = 1e-3  # relative change across a boundary, below which it is not worth having


@dataclass(frozen=True, eq=False)
class WellLog:
    """Samples at increasing `depth` (m), in m/s and kg/m3, with NaN where nothing was measured."""

    depth: Array
    vp: Array
    vs: Array
    rho: Array

    def between(self, top: float, base: float) -> "WellLog":
        inside = (self.depth >= top) & (self.depth <= base)
        return WellLog(*(curve[inside] for curve in vars(self).values()))


def block_log(
    log: WellLog, block: float | None = None, most: int = BLOCKS, vtop: float | None = None
) -> Table:
    """The layer table of a log, with the share of each layer's Vs and density that is estimated.

    Layers are `block` m thick (0 keeps every sample), or without it, at most `most` layers end
    where the log changes most. Each has the vertical velocities of Backus's (1962) average. The
    last is the half-space. The ground above the log is a layer of P velocity `vtop` (m/s), or
    without that, the first layer reaches up to depth 0.
    """
    require_positive(vtop=vtop)
    if block is not None and block < 0:
        raise InputError(f"block={block:g} is negative; give a thickness in m")
    sonic = log.depth[np.isfinite(log.vp) & (log.depth >= 0)]
    if len(sonic) < 2:
        raise InputError(
            "the log has no P velocities at positive depths; check zmin=, zmax= and curves="
        )
    log = log.between(sonic[0], sonic[-1])
    full, estimated = _fill(log)
    # A first block that also stands for the ground above the log needs a fair sample.
    cover = min(int(np.searchsorted(log.depth, 1.05 * log.depth[0])), len(log.depth) // 50)
    cover = 0 if vtop else cover
    starts = _changes(full, most, cover) if block is None else _regular(log.depth, block)
    starts = starts[(starts == 0) | (starts >= cover)]
    if len(starts) > MAX_LAYERS:
        raise InputError(f"block={block:g} makes over {MAX_LAYERS} layers; make it thicker")
    edges = np.r_[log.depth[0], (log.depth[1:] + log.depth[:-1]) / 2, log.depth[-1]]
    widths = np.diff(edges)

    def mean(values: Array) -> Array:
        return np.add.reduceat(values * widths, starts) / np.add.reduceat(widths, starts)

    rho = mean(full.rho)
    vp, vs = (1 / np.sqrt(rho * mean(1 / (full.rho * v**2))) for v in (full.vp, full.vs))
    columns = {"vp": vp, "vs": vs, "rho": rho, "depth": edges[starts]}
    flags = {f"{name}_estimated": mask for name, mask in estimated.items()}
    columns = _up_to_surface(columns | {k: mean(v) for k, v in flags.items()}, log.depth[-1], vtop)
    tops, poisson = columns["depth"], relations.poisson_ratio(columns["vp"], columns["vs"])
    return Table.of(
        {"thickness": np.diff(tops, append=tops[-1]), **columns, "poisson": poisson},
        {name: float(np.average(mask, weights=widths)) for name, mask in flags.items()}
        | {"log_top": float(log.depth[0]), "log_base": float(log.depth[-1])},
    )


def _up_to_surface(columns: dict[str, Array], base: float, vtop: float | None) -> dict[str, Array]:
    """The blocks of a log that ends at `base` m, with the ground above it."""
    top = columns["depth"][0]
    if vtop is not None and top > 0:
        vp = np.array(vtop)
        cover = {"vp": vp, "vs": _usual_vs(vp), "rho": relations.gardner_density(vp), "depth": 0}
        return {name: np.r_[cover.get(name, 1), values] for name, values in columns.items()}
    if top > 0.05 * base:
        caution(
            f"the log starts at {top:.0f} m; its first layer, vp={columns['vp'][0]:.0f}, is taken "
            "to reach the surface, unless vtop= gives the velocity above"
        )
    return columns | {"depth": np.r_[0.0, columns["depth"][1:]]}


def _fill(log: WellLog) -> tuple[WellLog, dict[str, Array]]:
    """The log without gaps, and the masks of the samples that were not measured."""
    gap = np.isnan(log.vp)
    vp = 1 / np.interp(log.depth, log.depth[~gap], 1 / log.vp[~gap])
    vs = np.where(log.vs < _LARGEST_VS * vp, log.vs, np.nan)
    missing = {"vp": gap, "vs": np.isnan(vs), "rho": np.isnan(log.rho)}
    vs = np.minimum(_scaled_into_gaps(vs, _usual_vs(vp), log.depth), _LARGEST_VS * vp)
    rho = _scaled_into_gaps(log.rho, relations.gardner_density(vp), log.depth)
    routes = {"vp": "interpolation", "vs": "the mudrock line", "rho": "Gardner's relation"}
    for name, mask in missing.items():
        if mask.any():
            depths = log.depth[mask]
            caution(
                f"{name} is missing over {100 * mask.mean():.3g}% of the log, between "
                f"{depths[0]:.0f} and {depths[-1]:.0f} m; it is estimated by {routes[name]}"
            )
    return WellLog(log.depth, vp, vs, rho), missing


def _usual_vs(vp: Array) -> Array:
    """The mudrock line, which is for wet rock and reaches 0 near the speed of sound in water.

    Vp/Vs is held to 10 there, and falls to 2 in ground so slow that it must be dry.
    """
    return np.maximum(relations.mudrock_vs(vp), vp * np.interp(vp, [1000, 1400], [0.5, 0.1]))


def _scaled_into_gaps(measured: Array, trend: Array, depth: Array) -> Array:
    """The trend meets the measurements at a gap's edges, so that they do not reflect.

    Away from the edges it takes the scale that fits the log as a whole.
    """
    known = np.isfinite(measured)
    if not known.any():
        return trend
    scale, logged = (measured / trend)[known], np.r_[-np.inf, depth[known], np.inf]
    below = np.searchsorted(logged, depth)
    near = np.exp(-np.minimum(logged[below] - depth, depth - logged[below - 1]) / _EDGE_REACH)
    scale = near * np.interp(depth, depth[known], scale) + (1 - near) * np.median(scale)
    return np.where(known, measured, scale * trend)


def _regular(depth: Array, block: float) -> Array:
    """First sample of each block, with boundaries at multiples of its thickness."""
    if block == 0:
        return np.arange(len(depth))
    return np.flatnonzero(np.diff(np.floor(depth / block + 1e-9), prepend=-1))


class _Cut(NamedTuple):
    """The `change` in the sum of squares when samples `first` to `end` are parted `at`."""

    change: float
    first: int
    at: int
    end: int


def _changes(log: WellLog, most: int, cover: int) -> Array:
    """First sample of each block, by always making the cut that removes most variance.

    This keeps a sharp contact sharp, where regular blocks would split its contrast in two. The
    first block holds at least `cover` samples.
    """
    curves = np.log([log.vp, log.vs, log.rho]).T
    sums = np.vstack([np.zeros(3), np.cumsum(curves - curves.mean(axis=0), axis=0)])
    shortest = max(1, len(curves) // (10 * most))  # a spike must not become a layer

    def best_cut(first: int, end: int) -> _Cut:
        cuts = np.arange(max(first + shortest, cover), end - shortest + 1)
        if len(cuts) == 0 or np.ptp(curves[first:end], axis=0).max() < _SMALLEST_STEP:
            return _Cut(0, first, first, end)
        above, below = (cuts - first)[:, None], (end - cuts)[:, None]
        step = (sums[end] - sums[cuts]) / below - (sums[cuts] - sums[first]) / above
        gain = (step**2 * above * below).sum(axis=1) / (end - first)
        return _Cut(-gain.max(), first, int(cuts[gain.argmax()]), end)

    edges, candidates = [0, len(curves)], [best_cut(0, len(curves))]
    while len(edges) <= most and (cut := heapq.heappop(candidates)).change < 0:
        edges.append(cut.at)
        heapq.heappush(candidates, best_cut(cut.first, cut.at))
        heapq.heappush(candidates, best_cut(cut.at, cut.end))
    # Early cuts were made without the later ones: each is placed again between its neighbours,
    # and dropped if the log's noise could explain it (Bayesian information criterion).
    jitter = np.sum((np.median(np.abs(np.diff(curves, axis=0)), axis=0) / _MEDIAN_STEP) ** 2)
    jitter *= len(curves) > BLOCKS  # in a list of a few beds every step is real
    starts = [0]
    for end in sorted(edges)[2:]:
        if -(cut := best_cut(starts[-1], end)).change > 2 * np.log(len(curves)) * jitter:
            starts.append(cut.at)
    return np.array(starts)
