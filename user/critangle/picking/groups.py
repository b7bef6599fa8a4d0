"""Which gathers of a survey are picked together, and the picking of one such group."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.picking.methods import Curve, Method, pick_all
from critangle.picking.pick import Pick, Reason, Target

_MOST_AZIMUTHS = 36  # in one fit, whose unknowns grow with them


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather or curve with its field record's number, and why it could not be read if so.

    `index` is its place in the input, which the sectors of one gather share. If it is `shown` in
    a figure, its picks keep their evidence.
    """

    recorded: Gather | Curve
    number: float = math.nan
    fault: str = ""
    index: int = 0
    shown: bool = False
    is_sector: bool = False


@dataclass(frozen=True, eq=False)
class Group:
    """`shots` that are fitted together. The table takes the picks of the `reported` ones."""

    shots: Sequence[Shot]
    reported: slice


def in_groups(shots: Iterator[Shot], count: int, method: Method, joint: int) -> Iterator[Group]:
    """Each shot with its `joint` nearest; or else the azimuths of one shot, if the method can."""
    if joint > 1:
        yield from _with_neighbours(shots, count, min(joint, count))
        return
    run: list[Shot] = []
    for shot in shots:
        if run and not _is_another_azimuth(run, shot):
            yield Group(run, slice(None))
            run = []
        run.append(shot)
        if not method.pick_together or math.isnan(shot.recorded.azimuth):
            yield Group(run, slice(None))
            run = []
    if run:
        yield Group(run, slice(None))


def _with_neighbours(shots: Iterator[Shot], count: int, size: int) -> Iterator[Group]:
    """A window slides along the line. At either end it also serves the shots past its middle."""
    window: deque[Shot] = deque(maxlen=size)
    middle = (size - 1) // 2
    for seen, shot in enumerate(shots, 1):
        window.append(shot)
        if seen >= size:
            reported = slice(0 if seen == size else middle, size if seen == count else middle + 1)
            yield Group(list(window), reported)


def _is_another_azimuth(run: list[Shot], shot: Shot) -> bool:
    def identity(each: Shot) -> str:
        gather = each.recorded
        assert isinstance(gather, Gather)
        return repr((gather.source, gather.comp, gather.nt, gather.dt, gather.start))

    azimuth = shot.recorded.azimuth
    new = math.isfinite(azimuth) and all(azimuth != each.recorded.azimuth for each in run)
    return new and len(run) < _MOST_AZIMUTHS and identity(shot) == identity(run[0])


def pick_group(target: Target, method: Method, group: Group) -> list[list[Pick]]:
    """The picks of each reported shot of a group."""
    readable = [shot for shot in group.shots if not shot.fault]
    if not readable:
        raise InputError(group.shots[0].fault)
    if isinstance(first := readable[0].recorded, Gather):
        target = replace(target, acquisition=target.acquisition.with_headers(first))
    found = pick_all([shot.recorded for shot in readable], target, method)
    picks = dict(zip(readable, found, strict=True))
    return [
        [Pick(Reason.BAD_GATHER, shot.fault)]
        if shot.fault
        else [pick if shot.shown else replace(pick, evidence=None) for pick in picks[shot]]
        for shot in group.shots[group.reported]
    ]
