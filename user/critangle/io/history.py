"""What the programs in a header's history did to its axes."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.io.header import MAX_AXES, Axis, Header, assignments

_SIGNATURE = re.compile(r"^\S+\t(\S+)\t.*:\t.*@.*$", re.MULTILINE)
_SPLITTING = {"sfomp", "sfmpi"}
# After these, o and d still say which samples are left.
TRACEABLE = {"sfwindow", "sftransp", "sfreverse", *_SPLITTING}
_JOINING = {"sfcat", "sfmerge", "sfrcat", "sfinterleave"}
_SHUFFLING = {"sfrotate", "sfheadersort"}


@dataclass(frozen=True)
class Step:
    """One program's entry in a history."""

    program: str
    assigned: Mapping[str, str]

    @property
    def splits(self) -> bool:
        """Whether it cut out one part of a parallel run. `Flow(split=)` marks its sfwindow."""
        marked = self.program == "sfwindow" and int(self.assigned.get("ncpu", 0)) > 1
        return marked or self.program in _SPLITTING

    def shuffles(self, number: int) -> bool:
        """Whether it may have moved samples along an axis without saying so."""
        if self.program != "sfreverse":
            return self.program in _SHUFFLING
        # It writes o and d of each axis that it reverses; only o with opt=n, neither with opt=i.
        turned = [k for k in range(1, MAX_AXES + 1) if f"o{k}" in self.assigned]
        return not turned or (number in turned and f"d{number}" not in self.assigned)


def steps(header: Header, since: str | None = None) -> Iterator[Step]:
    """The entries of a history; with `since`, those after the last assignment of that key."""
    text = header.history.rpartition(f"\t{since}=")[2] if since else header.history
    first, *rest = _SIGNATURE.split(text)
    for name, entry in zip(["an edit", *rest[::2]], [first, *rest[1::2]], strict=True):
        yield Step(name.rpartition("/")[2], assignments(entry))


def is_part(header: Header) -> bool:
    """Whether this input is one part of a parallel run, not yet joined to the others."""
    marks = [step.splits for step in steps(header) if step.splits or step.program in _JOINING]
    return bool(marks and marks[-1])


def gathers_before(header: Header) -> int:
    """How many gathers lie ahead of this input, if it is one part of a parallel run; else 0."""
    values: dict[str, str] = {}
    count = 0
    for step in steps(header):
        before, values = Header("", values), values | dict(step.assigned)
        if step.program in _JOINING:
            count = 0
        elif step.splits:
            count, inner = 0, 1
            for number in range(3, MAX_AXES + 1):
                whole, part = before.axis(number), Header("", values).axis(number)
                count += inner * round((part.o - whole.o) / (whole.d or math.inf))
                inner *= whole.n
    return count


def locate(header: Header, number: int, written: Axis, since: str) -> Array | str:
    """Which samples of `written` axis `number` now holds, or else the program that lost track.

    The axis was written together with the key `since`.
    """
    now = header.axis(number)
    changers, shufflers = _later_programs(header, number, written, since)
    unchanged = _same(now, written)
    suspects = shufflers + [
        name for name in changers if name in _JOINING or not (unchanged or name in TRACEABLE)
    ]
    if suspects:
        return suspects[-1]
    if unchanged:
        return np.arange(now.n)
    # Madagascar writes o and d with six digits, so each is rounded on its own.
    exact = np.array([now.o - written.o, now.d]) / written.d
    first, jump = np.round(exact).astype(int)
    indices = first + jump * np.arange(now.n)
    on_grid = np.abs(exact - (first, jump)).max() < 0.1
    on_grid &= (now.label, now.unit) == (written.label, written.unit)
    if on_grid and indices.min() >= 0 and indices.max() < written.n:
        return indices
    return changers[-1] if changers else "an edit"


def _same(a: Axis, b: Axis) -> bool:
    close = np.allclose([a.o, a.d], [b.o, b.d], rtol=1e-5, atol=1e-5 * abs(b.d))
    return a.n == b.n and a.unit == b.unit and bool(close)


def _later_programs(
    header: Header, number: int, written: Axis, since: str
) -> tuple[list[str], list[str]]:
    """Those that changed the axis, and those that may have moved samples without saying so."""
    values = {key: str(value) for key, value in written.values(number).items()}
    changers, shufflers, axis, whole = [], [], written, None
    for step in steps(header, since):
        values |= step.assigned
        before, axis = axis, Header("", values).axis(number)
        if step.splits:
            whole = before
        rejoined = step.program in _JOINING and whole is not None and _same(axis, whole)
        if not _same(axis, before) and not rejoined:
            changers.append(step.program)
        if step.shuffles(number) and axis.n > 1:
            shufflers.append(step.program)
    return changers, shufflers
