"""Records as text: a column a channel, a row a sample, and perhaps columns of times."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.delimited import parse_matrix
from critangle.io.records.record import Record, new_traces

_LONGEST_INTERVAL = 0.01  # s; times with no unit that step by more are in ms or count samples
_FEWEST_ORDERED = 8  # samples; fewer are in order by chance more than once in 20 000 rows
_NUMBER = re.compile(r"[^\W\d_][ _#]*(\d+)$")  # as in "Channel 12"


def read_columns(path: Path, dt: float | None) -> Iterator[Record]:
    """The file's one record. Its interval is 0 where neither `dt` nor a time column gives it.

    A column that rises evenly holds times or counts the rows, wherever it stands.
    """
    headings, values = parse_matrix(path.read_bytes(), str(path))
    skipped = int(not headings and _has_numbers_for_headings(values, path))
    values = values[skipped:]
    if len(values) < 2:
        raise InputError(f"{path} is not SEG-Y, SU, SEG-2 or columns of samples; check the file")
    clocks = {i: bool(each.unit) for i, each in enumerate(headings) if each.standard == "time"}
    steady = np.array([_is_even(column) for column in values.T])
    if not steady[list(clocks)].all():
        raise InputError(f"the times in {path} are not evenly spaced; restore the missing rows")
    if not clocks and not steady.all():
        # Of a counter and times that have no headings, the times have the smaller step.
        rising = sorted(np.flatnonzero(steady).tolist(), key=lambda i: _step(values[:, i]) == 1)
        clocks = dict.fromkeys(rising[:1], False)
    channels = np.flatnonzero(~steady | (not clocks))
    if not channels.size:
        raise InputError(f"{path} holds times and no samples; check the file")
    numbers = [int(n) for i in channels if headings for n in _NUMBER.findall(headings[i].written)]
    if len(numbers) == len(channels) and sorted(numbers) != numbers:
        caution(f"the channels of {path} are taken from left to right, not by their numbers")
    start, interval = _shared_time_axis(values, clocks, dt, path)
    load = partial(_load, path, skipped)
    fields = {"start": start, "interval": interval, "count": len(values), "place": channels}
    yield Record(path, new_traces(len(channels), load=load, **fields))


def _load(path: Path, skipped: int, traces: Array) -> Array:
    return parse_matrix(path.read_bytes(), str(path))[1][skipped:].T[traces["place"]]


def _has_numbers_for_headings(values: Array, path: Path) -> bool:
    """Whether the first row holds the channels' numbers or offsets, and not samples."""

    def is_ordered(row: Array) -> bool:
        return abs(np.sign(np.diff(row)).sum()) == len(row) - 1

    if len(values) < 3:
        return False
    first, second = values[:2, int(_is_even(values[1:, 0])) :]
    if len(first) > 2 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return True
    if len(first) < 3 or not is_ordered(first) or is_ordered(second):
        return False
    if len(first) < _FEWEST_ORDERED and np.ptp(np.diff(first).round(6)):
        return False
    caution(f"the first row of {path}, {first[0]:g} to {first[-1]:g}, is taken for headings")
    return True


def _step(column: Array) -> float:
    return float(column[-1] - column[0]) / (len(column) - 1)


def _is_even(column: Array) -> bool:
    """Whether a column rises in equal steps, but for the rounding of its digits."""
    line = column[0] + _step(column) * np.arange(len(column))
    return bool(np.abs(column - line).max() < 0.3 * _step(column))


def _shared_time_axis(
    values: Array, clocks: dict[int, bool], dt: float | None, path: Path
) -> Sequence[float]:
    """Start and interval (s) of the columns of times.

    `clocks` holds their places, and whether each had a unit and so is in s.
    """
    axes = [_time_axis(values[:, i], in_seconds, dt) for i, in_seconds in clocks.items()]
    if axes and not np.allclose(axes, axes[0]):
        raise InputError(f"the columns of times in {path} differ; save the channels on one axis")
    return axes[0] if axes else (0.0, 0.0)


def _time_axis(times: Array, in_seconds: bool, dt: float | None) -> tuple[float, float]:
    """Start and interval (s) of one column of times; both 0 if its unit cannot be told."""
    step = _step(times)
    if dt and not in_seconds:
        counts_samples = step == 1 and times[0] == 1
        return 0.0 if counts_samples else times[0] * dt / step, dt
    return (times[0], step) if in_seconds or step <= _LONGEST_INTERVAL else (0.0, 0.0)
