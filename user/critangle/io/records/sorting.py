"""Shot, receiver and midpoint gathers: which of them a survey holds, and which traces make each.

Traces are arrays with the fields `source`, `receiver`, `offset` and `cdp` of `record.TRACE`.
"""

from collections.abc import Iterable

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.mapping import line_direction

FEWEST_TRACES = 6  # no method can use a gather of fewer
_SAME_PLACE = 0.01  # m; surveys give positions to the centimetre
_MOST_COMPONENTS = 4  # of a node; a file may hold each component's gathers in turn


def labels(*columns: Array) -> Array:
    """Numbers from 0 for the distinct rows of these columns, in the order of their first rows."""
    keys = np.column_stack(columns)
    order = np.lexsort(keys.T)
    starts = np.r_[True, np.diff(keys[order], axis=0).any(axis=1)]
    numbers = np.empty(len(keys), np.int32)
    numbers[order] = np.argsort(np.argsort(order[starts]))[np.cumsum(starts) - 1]
    return numbers


def _groups(numbers: Array) -> list[Array]:
    """The indices that have each of the `labels`."""
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def recognise_sort(traces: Array, records: Array) -> str:
    """ "shot", "receiver" or "cmp", for live traces in file order with their record numbers.

    Shots are the default. Another sort is chosen only if its gathers are larger, and either the
    file holds them one after another, or the shots are too small to be of use.
    """
    if len(traces) < FEWEST_TRACES:
        return "shot"
    if not _has_coordinates(traces):
        by_cdp, by_record = labels(traces["cdp"]), labels(records)
        named_shots = by_record.any() and _lie_together(by_record)
        return "cmp" if by_cdp.any() and _lie_together(by_cdp) and not named_shots else "shot"
    shots, receivers = labels(traces["source"]), labels(traces["receiver"])
    pairs = labels(shots, receivers).max() + 1
    midpoints = traces["cdp"] if _has_cdp(traces) else traces["source"] + traces["receiver"]
    others = {"receiver": receivers, "cmp": labels(midpoints.round(2))}
    sort = min(others, key=lambda name: others[name].max())
    fold, shot_fold = pairs / (others[sort].max() + 1), pairs / (shots.max() + 1)
    if fold < FEWEST_TRACES or fold <= shot_fold:
        return "shot"
    in_order = _lie_together(others[sort]) and not _lie_together(shots)
    return sort if in_order or shot_fold < min(FEWEST_TRACES, fold / 2) else "shot"


def sorted_traces(traces: Array, sort: str, size: float | None) -> Iterable[tuple[int, Array]]:
    """The number of each gather and the indices of its traces, for `sort` "receiver" or "cmp" and
    bins of `size` m."""
    placed = _has_coordinates(traces)
    if sort == "cmp" and size is None and (_has_cdp(traces) if placed else traces["cdp"].any()):
        numbers, bins = np.unique(traces["cdp"], return_inverse=True)
        return zip(numbers.tolist(), _groups(bins), strict=True)
    if not placed:
        raise InputError(
            f"sort={sort} needs the coordinates of sources and receivers; give geometry= with sx "
            "and gx"
        )
    if sort == "receiver":
        return enumerate(_groups(_receiver_labels(traces["receiver"], size or _SAME_PLACE)), 1)
    midpoints = (traces["source"] + traces["receiver"]) / 2
    x, y = line_direction(np.vstack([traces["source"], traces["receiver"]]))
    # Square bins along the line, of which the first trace's is centred on its midpoint.
    cells = (midpoints - midpoints[0]) @ [[x, -y], [y, x]] / (size or _half_spacing(traces))
    bins = np.unique(np.floor(cells.round(6) + 0.5), axis=0, return_inverse=True)[1]
    return enumerate(_groups(bins.ravel()), 1)


def _has_coordinates(traces: Array) -> bool:
    """Whether the coordinates are filled in at both ends, so that they account for the offsets."""
    points = np.hstack([traces["source"], traces["receiver"]])
    if not np.isfinite(points).all() or not np.ptp(points, axis=0).any():
        return False
    pairs = labels(points)
    return bool(pairs.max() == labels(pairs, np.abs(traces["offset"]).round()).max())


def _has_cdp(traces: Array) -> bool:
    """Whether the `cdp` numbers name midpoint bins; converters also put channel numbers there.

    Among traces with one receiver, midpoints scatter half as much as sources. In a bin they must
    scatter less than half of that.
    """
    bins = labels(traces["cdp"])
    first = traces[np.unique(bins, return_index=True)[1]]
    sources, receivers = (traces[end] - first[end][bins] for end in ("source", "receiver"))
    return bool(bins.any() and np.abs(sources + receivers).sum() / 2 < np.abs(sources).sum() / 4)


def _lie_together(numbers: Array) -> bool:
    """Whether traces with the same label follow one another, in runs as long as a gather."""
    runs = np.count_nonzero(np.diff(numbers)) + 1
    return bool(runs <= min(_MOST_COMPONENTS * (numbers.max() + 1), len(numbers) / FEWEST_TRACES))


def _receiver_labels(points: Array, radius: float) -> Array:
    """Each position that has no receiver yet starts one, which takes all within `radius` (m)."""
    from scipy.spatial import KDTree

    exact = labels(points)
    distinct = points[np.unique(exact, return_index=True)[1]]
    tree, receivers = KDTree(distinct), np.full(len(distinct), -1)
    for index, point in enumerate(distinct):
        if receivers[index] < 0:
            near = np.array(tree.query_ball_point(point, radius))
            receivers[near[receivers[near] < 0]] = index
    return labels(receivers[exact])


def _half_spacing(traces: Array) -> float:
    """The natural midpoint bin (m): half the usual distance between neighbouring receivers, or
    between sources if they are closer."""
    from scipy.spatial import KDTree

    ends = (np.unique(traces[end].round(2), axis=0) for end in ("source", "receiver"))
    return min(float(np.median(KDTree(p).query(p, 2)[0][:, 1])) for p in ends) / 2
