"""Which gathers of a survey are picked together, and the picking of one such group."""

import math
import warnings
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from critangle.core.errors import Caution, InputError
from critangle.core.gather import Gather
from critangle.core.warningcodes import WarningCode
from critangle.picking.methods import Curve, pick_one
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.plausibility import check_pick

_MOST_AZIMUTHS = 36  # in one fit, whose unknowns grow with them


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather or curve with its field record's number, and why it could not be read if so.

    `index` is its place in the input, which the sectors of one gather share.
    """

    recorded: Gather | Curve
    number: float = math.nan
    fault: str = ""
    index: int = 0


@dataclass(frozen=True, eq=False)
class Group:
    """The `shots` from row `first` of the table on. Their fit gives the rows in `reported`."""

    shots: Sequence[Shot]
    first: int
    reported: range

    def shot(self, row: int) -> Shot:
        return self.shots[row - self.first]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A row of the table, what is said of it, and its pick if a figure wants the evidence."""

    row: dict[str, float]
    messages: Sequence[str]
    pick: Pick | None = None


def in_groups(shots: Iterator[Shot], count: int, method: str, joint: int) -> Iterator[Group]:
    """Each shot with its `joint` nearest; or else the azimuths of one shot, for a waveform fit."""
    if joint > 1:
        yield from _with_neighbours(shots, count, min(joint, count))
        return
    run: list[Shot] = []
    first = 0
    for shot in shots:
        if run and not _is_another_azimuth(run, shot):
            yield Group(run, first, range(first, first + len(run)))
            run, first = [], first + len(run)
        run.append(shot)
        if method != "waveform" or math.isnan(shot.recorded.azimuth):
            yield Group(run, first, range(first, first + 1))
            run, first = [], first + 1
    if run:
        yield Group(run, first, range(first, first + len(run)))


def _with_neighbours(shots: Iterator[Shot], count: int, size: int) -> Iterator[Group]:
    """A window slides along the line. At either end it also serves the shots past its middle."""
    window: deque[Shot] = deque(maxlen=size)
    for row, shot in enumerate(shots):
        window.append(shot)
        if (first := row + 1 - size) >= 0:
            middle = first + (size - 1) // 2
            reported = range(middle if first else 0, count if row == count - 1 else middle + 1)
            yield Group(list(window), first, reported)


def _is_another_azimuth(run: list[Shot], shot: Shot) -> bool:
    def identity(each: Shot) -> str:
        gather = each.recorded
        assert isinstance(gather, Gather)
        return repr((gather.source, gather.nt, gather.dt, gather.start))

    azimuth = shot.recorded.azimuth
    new = math.isfinite(azimuth) and all(azimuth != each.recorded.azimuth for each in run)
    return new and len(run) < _MOST_AZIMUTHS and identity(shot) == identity(run[0])


def pick_group(
    group: Group, target: Target, method: str, evidence: Collection[int], alone: bool
) -> list[Outcome]:
    """One task. Warnings go back with the outcomes, since a worker has no terminal.

    The rows in `evidence` keep their picks. A group `alone` in its survey raises its errors.
    """
    rows = range(group.first, group.first + len(group.shots))
    readable = [row for row in rows if not group.shot(row).fault]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Caution)
        try:
            found = _picks([group.shot(row).recorded for row in readable], target, method)
        except Exception as error:
            if alone:
                raise
            return [_failed(error)] * len(group.reported)
    picks = dict(zip(readable, found, strict=True))
    cautions = list(dict.fromkeys(str(w.message) for w in caught if w.category is Caution))
    return [
        _outcome(picks[row], cautions, row in evidence)
        if row in picks
        else flagged(group.shot(row).fault)
        for row in group.reported
    ]


def _picks(recorded: list[Gather | Curve], target: Target, method: str) -> list[Pick]:
    together = [each for each in recorded if isinstance(each, Gather) and each.live.any()]
    if len(together) < 2:
        return [pick_one(each, target, method) for each in recorded]
    from critangle.picking.waveform import pick_together

    picks = dict(zip(together, pick_together(together, target), strict=True))
    return [
        check_pick(picks[each], each.offsets[each.live], target)
        if isinstance(each, Gather) and each in picks
        else pick_one(each, target, method)
        for each in recorded
    ]


def _outcome(pick: Pick, cautions: list[str], keep: bool) -> Outcome:
    if pick.found and pick.message and not pick.warning:
        pick = replace(pick, warning=WarningCode.OTHER)
    for text in cautions:
        pick = pick.warned(WarningCode.OTHER, text)
    message = pick.message
    if not pick.found:
        message = f"no angle: {message or pick.reason.name.lower().replace('_', ' ')}"
    if pick.warning:
        message = f"warning: {message}"
    row = {name: float(value) for name, value in pick.row().items()}
    return Outcome(row, list(filter(None, [message, pick.note])), pick if keep else None)


def _failed(error: Exception) -> Outcome:
    if isinstance(error, InputError):
        return flagged(str(error))
    cause = f"{type(error).__name__}: {error}"
    message = f"a fault in critangle, not in the gather ({cause}); please report it"
    return flagged(message, Reason.PROGRAM_FAULT)


def flagged(cause: str, reason: Reason = Reason.BAD_GATHER) -> Outcome:
    """The row of a gather that gave no pick at all."""
    return Outcome(Pick(reason).row(), [f"no angle: {cause}"])
