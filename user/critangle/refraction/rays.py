"""First-arrival times through a section, and their derivatives, by Fermat's principle.

A ray crosses some layers downward, runs along or dives below the top of the next, and crosses the
same layers upward. Each leg is a circular arc, as in a constant velocity gradient (Slotnick 1959,
Lessons in Seismic Computing), with the mean slowness of the ground that it passes. The points where
a ray meets the interfaces are chosen for least time from a fan below its source and its receiver,
so the work is proportional to the number of picks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.section import Section

# Horizontal distance over depth. With steps of 7°, the delay in a layer is at most 0.2% too long.
_FAN = np.tan(np.radians(np.arange(-77, 78, 7)))
_SHORT = 1e-5  # m
_NO_BASE = 1e9  # m, the thickness of the last layer
_STEP = 1e-6  # of a leg's length, for differentiating its time


@dataclass(frozen=True, eq=False)
class Rays:
    """For each pick: its `times` (s), and the deepest layer that its ray enters, from 0.

    `down` and `up` are [layer, pick]: where (m along the line) the ray meets each layer's top on
    the source's and on the receiver's side. `detour` (m) is as in `trace_rays`.
    """

    times: Array
    layer: Array
    down: Array
    up: Array
    detour: Array


@dataclass(frozen=True, eq=False)
class _Points:
    """Points on a layer's top or base, with its thickness and slowness there.

    `integral` is that of the slowness along the line, s.
    """

    x: Array
    z: Array
    thickness: Array
    slowness: Array
    integral: Array

    @classmethod
    def of(cls, section: Section, layer: int, x: Array, base: bool = False) -> "_Points":
        slowness, edges = 1 / section.velocity[layer], section.cell_edges
        thickness = np.full(x.shape, _NO_BASE)
        if layer < section.count - 1:
            thickness = np.interp(x, section.nodes, section.thickness[layer])
        return cls(
            x,
            section.top_elevation(layer + base, x),
            thickness,
            slowness[np.searchsorted(edges[1:-1], x)],
            np.interp(x, edges, section.slowness_integral[layer]),
        )

    def __getitem__(self, index: Any) -> "_Points":
        return _Points(*(values[index] for values in vars(self).values()))


def _mean_slowness(a: _Points, b: _Points) -> Array:
    apart = np.abs(b.x - a.x)
    # A short extra length at the first point keeps the mean right where the two coincide.
    return (np.abs(b.integral - a.integral) + _SHORT * a.slowness) / (apart + _SHORT)


def _arc(chord: Array, gradient: Array | float) -> Array:
    """Time × end velocity of the arc between two points of equal velocity, m."""
    if not np.any(gradient):
        return chord
    half = np.abs(gradient * chord / 2) + 1e-12
    return chord * np.arcsinh(half) / half


def _crossing(chord: Array, gradient: Array | float, thickness: Array) -> Array:
    """Time × top velocity from a layer's top to its base, m."""
    return _arc(chord / np.sqrt(1 + gradient * thickness), gradient)


def _turning(chord: Array, gradient: Array | float, thickness: Array) -> Array:
    """The same from top to top. A ray that would dive below the base runs along it instead."""
    if not np.any(gradient):
        return chord
    rise = gradient * thickness
    diving = np.minimum(chord, 2 * np.sqrt(thickness * (2 + rise) / np.maximum(gradient, 1e-30)))
    return _arc(diving, gradient) + (chord - diving) / (1 + rise)


def _turning_time(a: _Points, b: _Points, detour: Array, gradient: float) -> Array:
    chord = np.sqrt((np.abs(b.x - a.x) + detour) ** 2 + (b.z - a.z) ** 2)
    return _mean_slowness(a, b) * _turning(chord, gradient, (a.thickness + b.thickness) / 2)


def trace_rays(
    section: Section, sources: Array, receivers: Array, detour: Array | float = 0.0
) -> Rays:
    """The first arrival between each pair of positions (m) on the surface.

    On a crooked line, `detour` (m) is how much farther apart they are than their positions say.
    """
    detour = detour + np.zeros(len(sources))
    stations, index = np.unique(np.r_[sources, receivers], return_inverse=True)
    source, receiver = index.reshape(2, -1)
    fans, delays, parents = _fans(section, stations)
    times, layers = np.full(len(source), np.inf), np.zeros(len(source), int)
    ends = np.zeros((2, len(source)), int)
    for layer, (fan, delay) in enumerate(zip(fans, delays, strict=True)):
        points = _Points.of(section, layer, fan)
        own = np.full_like(ends, fan.shape[1] // 2)
        # The two ends hardly affect each other, so each is chosen in turn with the other held,
        # the receiver's at first only roughly.
        for moved, stride in ((1, 4), (0, 1), (1, 1)) if layer else ((1, 1),):
            station, other = (receiver, source) if moved else (source, receiver)
            held, tried = (other[:, None], own[1 - moved][:, None]), np.s_[station, ::stride]
            gradient = section.gradient[layer]
            total = _turning_time(points[held], points[tried], detour[:, None], gradient)
            total += delay[held] + delay[tried]
            own[moved] = stride * total.argmin(axis=1)
        earlier = total.min(axis=1) < times
        times[earlier], layers[earlier] = total.min(axis=1)[earlier], layer
        ends[:, earlier] = own[:, earlier]
    paths = np.full((2, section.count, len(source)), np.nan)
    for path, station, end in zip(paths, (source, receiver), ends, strict=True):
        for layer in reversed(range(section.count)):
            deep = layers >= layer
            path[layer, deep] = fans[layer][station[deep], end[deep]]
            end[deep] = parents[layer][station[deep], end[deep]]
    return Rays(times, layers, paths[0], paths[1], detour)


def _fans(section: Section, stations: Array) -> tuple[list[Array], list[Array], list[Array]]:
    """For each layer, as [station, point]: points on its top, the least time to each from the
    station, and the point of the fan above through which that ray comes."""
    fans, delays = [stations[:, None]], [np.zeros((len(stations), 1))]
    parents = [np.zeros((len(stations), 1), int)]
    for layer in range(section.count - 1):
        fan = stations[:, None] + section.top_depth(layer + 1, stations)[:, None] * _FAN
        top = _Points.of(section, layer, fans[-1])[:, None, :]
        base = _Points.of(section, layer, fan, base=True)[:, :, None]
        chord = np.sqrt((base.x - top.x) ** 2 + (base.z - top.z) ** 2)
        leg = _mean_slowness(top, base) * _crossing(chord, section.gradient[layer], base.thickness)
        total = delays[-1][:, None, :] + leg
        fans.append(fan)
        delays.append(total.min(axis=2))
        parents.append(total.argmin(axis=2))
    return fans, delays, parents


@dataclass(frozen=True, eq=False)
class RaySegments:
    """The parts of some `picks`' rays within one `layer`, from `start` to `end` (m).

    They run from its top to its base if `crossing`, and otherwise from top to top.
    """

    layer: int
    crossing: bool
    picks: Array
    start: Array
    end: Array


def legs_of(rays: Rays) -> Iterator[RaySegments]:
    for layer in range(len(rays.down)):
        if (picks := np.flatnonzero(rays.layer == layer)).size:
            yield RaySegments(layer, False, picks, rays.down[layer, picks], rays.up[layer, picks])
        if (picks := np.flatnonzero(rays.layer > layer)).size:
            start, end = np.hstack([rays.down[:, picks], rays.up[:, picks]])[layer : layer + 2]
            yield RaySegments(layer, True, np.tile(picks, 2), start, end)


def cell_shares(section: Section, legs: RaySegments) -> tuple[Array, Array, Array]:
    """For each cell that each leg passes: the leg, the cell's node, and its share of the leg."""
    edges = section.cell_edges
    left, right = np.minimum(legs.start, legs.end), np.maximum(legs.start, legs.end) + 1e-6
    first, last = np.searchsorted(edges[1:-1], [left, right])
    counts = last - first + 1
    leg = np.repeat(np.arange(len(left)), counts)
    node = first[leg] + np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]
    inside = np.minimum(right[leg], edges[node + 1]) - np.maximum(left[leg], edges[node])
    return leg, node, inside / (right - left)[leg]


def time_derivatives(section: Section, rays: Rays) -> Any:
    """A sparse COO array [pick, unknown], by ln thickness, ln velocity and gradient in that order.

    A small move of a least-time path does not change its time, so the paths are held.
    """
    from scipy.sparse import coo_array

    size, nodes = len(section.nodes), section.nodes
    first_velocity = section.thickness.size
    first_gradient = first_velocity + section.velocity.size
    entries: list[tuple[Array, Array, Array]] = []

    def by_thickness(picks: Array, layer: int, x: Array, derivative: Array) -> None:
        place = np.interp(x, nodes, np.arange(size))
        left = np.minimum(place.astype(int), size - 2)
        for node, share in ((left, left + 1 - place), (left + 1, place - left)):
            value = derivative * share * section.thickness[layer, node]
            entries.append((picks, layer * size + node, value))

    for legs in legs_of(rays):
        layer, picks, gradient = legs.layer, legs.picks, section.gradient[legs.layer]
        a = _Points.of(section, layer, legs.start)
        b = _Points.of(section, layer, legs.end, base=legs.crossing)
        across = np.abs(b.x - a.x) + (0 if legs.crossing else rays.detour[picks])
        chord = np.hypot(across, b.z - a.z) + 1e-9
        thickness = b.thickness if legs.crossing else (a.thickness + b.thickness) / 2
        length, slowness = _crossing if legs.crossing else _turning, _mean_slowness(a, b)
        centre, step = length(chord, gradient, thickness), _STEP * chord
        per_chord = slowness * (length(chord + step, gradient, thickness) - centre) / step
        per_thickness = slowness * (length(chord, gradient, thickness + step) - centre) / step
        step = _STEP / chord
        per_gradient = slowness * (length(chord, gradient + step, thickness) - centre) / step

        per_depth = per_chord * (a.z - b.z) / chord  # of the leg's end; its start has the opposite
        for above in range(layer):
            by_thickness(picks, above, a.x, -per_depth)
            by_thickness(picks, above, b.x, per_depth)
        if legs.crossing:
            by_thickness(picks, layer, b.x, per_depth + per_thickness)
        elif layer < section.count - 1:
            by_thickness(picks, layer, a.x, per_thickness / 2)
            by_thickness(picks, layer, b.x, per_thickness / 2)
        leg, node, share = cell_shares(section, legs)
        per_velocity = -centre[leg] * share / section.velocity[layer, node]
        entries.append((picks[leg], first_velocity + layer * size + node, per_velocity))
        entries.append((picks, np.full(len(picks), first_gradient + layer), per_gradient))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    shape = len(rays.times), first_gradient + section.count
    return coo_array((values, (rows, columns)), shape=shape)


def ray_path(section: Section, rays: Rays, pick: int, points: int = 16) -> tuple[Array, Array]:
    """Positions and elevations (m) along one ray, for drawing."""
    layer = int(rays.layer[pick])
    x = np.linspace(rays.down[layer, pick], rays.up[layer, pick], points)
    half, height = abs(x[-1] - x[0]) / 2, 1 / max(section.gradient[layer], 1e-9)
    # The arc's centre lies where the velocity would fall to zero, `height` above the layer's top.
    below = np.sqrt(height**2 + np.maximum(half**2 - (x - x.mean()) ** 2, 0)) - height
    z = section.top_elevation(layer, x) - below
    if layer < section.count - 1:
        z = np.maximum(z, section.top_elevation(layer + 1, x))
    for above in reversed(range(layer)):
        ends = np.array([rays.down[above, pick], rays.up[above, pick]])
        tops = section.top_elevation(above, ends)
        x, z = np.r_[ends[0], x, ends[1]], np.r_[tops[0], z, tops[1]]
    return x, z
