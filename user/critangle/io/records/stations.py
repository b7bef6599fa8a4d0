"""The geometry of a gather from that of its traces: the point that they share, and the heights on
land or the depths under water."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.core.mapping import known_heights
from critangle.io.records.components import recorded_component
from critangle.io.spreads import Spread

_HEIGHT_DECIMALS = 3  # traces hold heights in single precision, which is good to a millimetre
_SAME_LEVEL = 1.0  # m; two heights or depths that differ by less say the same
_GENTLE_SLOPE = 0.05  # that ground may have between a source and even a level spread
_UNEVEN_DEPTHS = 0.1  # of the receivers' depth; a range greater than this is warned of
_SWELL = 5.0  # m; towed receivers rise and sink by this much


def has_offsets(traces: Array) -> bool:
    """Whether the offsets of a gather's traces are known, and are not one placeholder for all."""
    offsets = traces["offset"]
    rays = np.nan_to_num(np.c_[offsets, traces["receiver"] - traces["source"]])
    return bool(
        np.isfinite(offsets).all() and (np.ptp(rays, axis=0) if len(rays) > 1 else rays).any()
    )


def spread_of(traces: Array, sort: str = "shot", number: float = math.nan) -> Spread:
    """The spread of one gather's traces, an array of `record.TRACE`.

    The point that the traces share becomes the spread's `source`. So in a receiver gather the two
    ends exchange their roles, as reciprocity allows.
    """
    comp = recorded_component(traces["component"])
    spread = Spread(traces["offset"].copy(), number=number, sort=sort, comp=comp)
    shared, other = ("receiver", "source") if sort == "receiver" else ("source", "receiver")
    rays = traces[other] - traces[shared]
    if np.isfinite(rays).all():
        centre = np.median(traces[shared] + rays / 2 * (sort == "cmp"), axis=0)
        spread = replace(
            spread, source=(float(centre[0]), float(centre[1])), receivers=centre + rays
        )
    levels = {
        name: traces[name].astype(float).round(_HEIGHT_DECIMALS)
        for name in ("source_height", "receiver_height", "source_depth", "water_depth")
    }
    if _is_under_water(comp, **levels):
        return replace(spread, **_depths(comp, **levels))  # type: ignore[arg-type]
    heights = _land_heights(levels["source_height"], levels["receiver_height"], spread.offsets)
    height = _median(heights[shared])
    # Where the shared end moves, as in a midpoint gather, each trace keeps its sum of heights.
    others = heights[other] + np.nan_to_num(heights[shared] - height) * (sort == "cmp")
    return replace(
        spread,
        source_elevation=height,
        elevations=others if np.isfinite(others).any() else None,
        source_depth=_positive(levels["source_depth"]),
    )


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else math.nan


def _positive(depths: Array) -> float:
    """The usual depth. Headers have 0 where none was entered."""
    return _median(depths[depths > 0])


def _is_under_water(
    comp: str, source_height: Array, receiver_height: Array, source_depth: Array, water_depth: Array
) -> bool:
    """Whether the headers give a water depth, or else put both ends under a surface at height 0.

    Land may lie below sea level too, but there the source is at the level of the receivers.
    """
    if np.mean(water_depth > 0) > 0.5:
        return True
    source, receiver = _median(source_height), _median(receiver_height)
    if source == 0:
        return receiver < 0 and (comp == "p" or _median(source_depth) > 0)
    towed = np.ptp(receiver_height) == 0 and abs(source - receiver) >= _SAME_LEVEL
    return source < 0 and receiver < 0 and (comp == "p" or bool(towed))


def _depths(
    comp: str, source_height: Array, receiver_height: Array, source_depth: Array, water_depth: Array
) -> dict[str, float]:
    """The depths (m) under the water's surface of the source, the receivers and the floor."""
    water, source = _positive(water_depth), _positive(source_depth)
    # Some write the source's depth as its elevation; others write that of the floor under it.
    if math.isnan(source) and not _positive(-source_height) > water / 2:
        source = _positive(-source_height)
    depths = -receiver_height[receiver_height < 0]
    receiver = _median(depths)
    # Geophones lie on the floor. So do receivers whose positive height is the water's depth.
    geophone = comp not in ("", "p")
    if math.isnan(receiver) and (geophone or abs(_median(receiver_height) - water) < _SAME_LEVEL):
        receiver = water
    if depths.size and np.ptp(depths) > max(_UNEVEN_DEPTHS * receiver, _SWELL):
        caution(
            "the receivers of a gather lie at unlike depths, and the median stands for all; "
            "sort=receiver gives each its own"
        )
    water = receiver if geophone and math.isnan(water) else water
    return {"source_depth": source, "receiver_depth": receiver, "water_depth": water}


def _land_heights(sources: Array, receivers: Array, offsets: Array) -> dict[str, Array]:
    """The heights (m) of both ends, with NaN for an end whose heights were never filled in.

    Such an end has 0 throughout. That is a real height only if the ground could fall to it from
    the other end of the shortest offset, at the steepest slope that it has along the spread.
    """
    heights = {"source": sources, "receiver": receivers}
    heights = {end: known_heights(values, "the records") for end, values in heights.items()}
    for end, other in (("source", "receiver"), ("receiver", "source")):
        if np.nan_to_num(heights[end]).any():
            continue
        known = np.isfinite(heights[other])
        if not heights[other][known].any():
            return dict.fromkeys(heights, np.full(len(offsets), np.nan))
        order = np.argsort(offsets[known])
        x, z = offsets[known][order], heights[other][known][order]
        slope = np.max(np.abs(np.diff(z)) / np.maximum(np.diff(x), 1), initial=_GENTLE_SLOPE)
        nearest = np.abs(x).argmin()
        if (heights[end] == 0).any() and abs(z[nearest]) > slope * abs(x[nearest]) + _SAME_LEVEL:
            caution(
                f"the {end}'s elevation is 0, far from the {other}'s, and is taken as not given"
            )
            heights[end] = np.full(len(offsets), np.nan)
    return heights
