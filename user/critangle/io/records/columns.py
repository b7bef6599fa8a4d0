"""Records as text: a column a channel, a row a sample, and perhaps a first column of times."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.delimited import parse_matrix
from critangle.io.headings import read_heading
from critangle.io.records.components import UNNAMED
from critangle.io.records.record import Record

_LONGEST_INTERVAL = 0.01  # s; times with no unit that step by more are in ms or count samples


def read_columns(path: Path, dt: float | None) -> Iterator[Record]:
    """The file's one record. Its interval is 0 where neither `dt` nor a time column gives it."""
    headings, values = parse_matrix(path.read_bytes(), str(path))
    if len(values) > 1 and _counts_channels(values[0]):
        values = values[1:]
    if len(values) < 2:
        raise InputError(f"{path} is not SEG-Y, SU, SEG-2 or columns of samples; check the file")
    start, interval = 0.0, 0.0
    heading = read_heading(headings[0] if headings else "")
    steady = [_is_even(column) for column in values.T]
    if heading.standard == "time" and not steady[0]:
        raise InputError(f"the times in {path} are not evenly spaced; restore the missing rows")
    if values.shape[1] > 1 and steady[0] and (heading.standard == "time" or not all(steady)):
        start, interval = _time_axis(values[:, 0], units.factor(heading.unit, "s"), dt)
        values = values[:, 1:]
    count = values.shape[1]
    yield Record(
        number=np.nan,
        spread=None,
        channels=np.arange(1, count + 1),
        components=np.full(count, UNNAMED),
        starts=np.full(count, start),
        intervals=np.full(count, interval),
        counts=np.full(count, len(values)),
        places=np.arange(count),
        load=lambda places: values.T[places],
    )


def _counts_channels(row: Array) -> bool:
    """Whether a row is 1, 2, 3, ...: the headings, and not samples."""
    return len(row) > 2 and row[0] in (0, 1) and bool((np.diff(row) == 1).all())


def _is_even(column: Array) -> bool:
    """Whether a column rises in equal steps, but for the rounding of its digits."""
    step = (column[-1] - column[0]) / (len(column) - 1)
    line = column[0] + step * np.arange(len(column))
    return bool(step > 0 and np.abs(column - line).max() < 0.3 * step)


def _time_axis(times: Array, seconds: float | None, dt: float | None) -> tuple[float, float]:
    """Start and interval (s) of a column whose unit is `seconds` long, if that is known."""
    step = (times[-1] - times[0]) / (len(times) - 1)
    if seconds is None and dt:
        counts_samples = step == 1 and times[0] == 1
        return 0.0 if counts_samples else times[0] * dt / step, dt
    if seconds is None:
        seconds = 1.0 if step <= _LONGEST_INTERVAL else 0.0
    return times[0] * seconds, step * seconds
