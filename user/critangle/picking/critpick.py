"""Critical angles of many gathers: a row each, in order, holding only a few at a time."""

import hashlib
import math
import pickle
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Protocol

import numpy as np

from critangle import __version__
from critangle.core import parallel
from critangle.core.errors import Caution, InputError, caution
from critangle.core.gather import Gather
from critangle.core.progress import progress
from critangle.core.table import Table
from critangle.core.threads import thread_count
from critangle.picking.line import Station, along_line
from critangle.picking.methods import METHODS, Curve, choose_method, pick_one
from critangle.picking.pick import Pick, Reason, Target, WarningCode
from critangle.processing.sectors import azimuth_spread
from critangle.processing.sectors import sectors as in_sectors

SHOWN = 4  # gathers whose evidence is kept for a figure
MOST_JOINT = 16  # gathers in one fit; they must lie over one plane
_NAMED = 5
_WORTH_A_POOL = 12  # gathers; with fewer, a quick method is done before the workers have started


@dataclass(frozen=True, eq=False)
class Shot:
    """A gather or curve with its field record's number, and why it could not be read if so."""

    recorded: Gather | Curve
    number: float = math.nan
    fault: str = ""


class Journal(Protocol):
    """Finished picks by the digest of what went into them."""

    def recall(self, key: str) -> Any: ...
    def record(self, key: str, value: Any) -> None: ...


@dataclass(frozen=True)
class Run:
    """How the work is done. `jobs` processes, 0 for every core, or the Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None
    journal: Journal | None = None
    evidence: bool = False
    joint: int = 1

    def __post_init__(self) -> None:
        if not 1 <= self.joint <= MOST_JOINT:
            raise InputError(f"joint={self.joint} must be from 1 to {MOST_JOINT}")
        if not 0 <= self.jobs <= 1024:
            raise InputError(f"jobs={self.jobs} must be from 1 to 1024, or 0 for every core")


@dataclass(frozen=True, eq=False)
class Survey:
    """The table, reasons and warnings with the rows they concern, and a few rows' evidence."""

    table: Table
    messages: Mapping[str, list[int]]
    shown: Mapping[int, tuple[Gather | Curve, Pick]]
    resumed: int = 0

    def remarks(self) -> Iterator[str]:
        """Each message once, after the gathers that it concerns; missing angles come first."""
        for message in sorted(self.messages, key=lambda text: text.startswith("warning")):
            rows = self.messages[message]
            names = ", ".join(map(self._name, rows[:_NAMED]))
            if len(rows) == len(self.table):
                yield message
            elif len(rows) > _NAMED:
                yield f"gathers {names} and {len(rows) - _NAMED} more: {message}"
            else:
                yield f"gather{'s' * (len(rows) > 1)} {names}: {message}"

    def _name(self, row: int) -> str:
        name = f"{self.table['gather'][row]:.0f}"
        for column in ("azimuth", "shot"):
            if math.isfinite(value := self.table.get(column)[row]):
                return f"{name} ({column} {value:.7g})"
        return name


@dataclass(frozen=True, eq=False)
class _Result:
    row: dict[str, float]
    message: str
    pick: Pick | None = None


def critpick(
    gathers: Gather | Curve | Sequence[Gather | Curve],
    target: Target | None = None,
    method: str = "auto",
    *,
    sectors: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    joint: int = 1,
) -> Table:
    """The table of `sfcritpick`: a row for each gather, or for each of its azimuth `sectors`.

    `auto` takes "waveform" if `target` names an event and "headwave" if not. The reason for a
    missing angle is issued as a `Caution`. `picking.methods.pick_one` gives the evidence too.
    """
    shots = [Shot(g) for g in ([gathers] if isinstance(gathers, Gather | Curve) else gathers)]
    run = Run(jobs, scheduler, joint=joint)
    survey = pick_survey(shots, len(shots), target or Target(), method, sectors, run)
    for message in survey.remarks():
        caution(message)
    return survey.table


def pick_survey(
    shots: Iterable[Shot], count: int, target: Target, method: str, sectors: int | None, run: Run
) -> Survey:
    """Pick `count` shots. Among several, one that fails gives a flagged row."""
    shots = iter(shots)
    if (first := next(shots, None)) is None:
        raise InputError("there are no gathers to pick")
    method = choose_method(method, target, first.recorded)
    total = count * (sectors or 1)
    wanted = set(np.linspace(0, total - 1, SHOWN).round().astype(int)) if run.evidence else set()
    jobs = run.jobs or (thread_count() if method == "waveform" or total >= _WORTH_A_POOL else 1)
    settings = pickle.dumps((__version__, method, target))
    messages: dict[str, list[int]] = {}
    rows, stations, shown, resumed = [], [], {}, 0

    def tasks(workers: parallel.Workers) -> Iterator[tuple[Any, Any]]:
        for row, (index, shot) in enumerate(_split(chain([first], shots), sectors)):
            key = _digest(settings, row, shot.recorded) if run.journal else ""
            known = run.journal.recall(key) if run.journal else None
            known = None if row in wanted else known  # a figure needs the evidence again
            task = (_pick, shot, target, method, row in wanted, total == 1)
            future = parallel.Done(_Result(*known)) if known else workers.submit(*task)
            yield (index, shot, "" if known else key, bool(known)), future

    with parallel.workers(min(jobs, total), run.scheduler) as workers:
        results = progress(workers.in_order(tasks(workers)), total, "gather")
        for row, ((index, shot, key, known), result) in enumerate(results):
            if isinstance(result, parallel.LostTask):
                result = _flagged(str(result))
            elif run.journal and key and result.row["reason"] != Reason.PROGRAM_FAULT:
                run.journal.record(key, (result.row, result.message))
            rows.append({"gather": index + 1, "azimuth": shot.recorded.azimuth, **result.row})
            rows[-1]["method"] = METHODS[method].code
            if sectors and isinstance(shot.recorded, Gather) and not shot.fault:
                rows[-1]["azimuth_spread"] = azimuth_spread(shot.recorded)
            stations.append(Station.of(shot.recorded, shot.number))
            resumed += known
            if result.message:
                messages.setdefault(result.message, []).append(row)
            if result.pick:
                shown[row] = shot.recorded, result.pick
    if all(row["reason"] == Reason.BAD_GATHER for row in rows):
        raise InputError(next(iter(messages)).removeprefix("no angle: "))
    if all(row["reason"] == Reason.PROGRAM_FAULT for row in rows):
        raise RuntimeError(next(iter(messages)).removeprefix("no angle: "))
    table = Table.of_rows(rows, {"method": method, "mode": target.mode})
    return Survey(table if sectors else along_line(table, stations), messages, shown, resumed)


def _split(shots: Iterable[Shot], sectors: int | None) -> Iterator[tuple[int, Shot]]:
    for index, shot in enumerate(shots):
        if sectors is None or shot.fault:
            yield index, shot
        elif isinstance(shot.recorded, Curve):
            raise InputError("sectors= needs the gather itself, with its coordinates")
        else:
            yield from (
                (index, Shot(part, shot.number)) for part in in_sectors(shot.recorded, sectors)
            )


def _pick(shot: Shot, target: Target, method: str, evidence: bool, alone: bool) -> _Result:
    """One task. Warnings go back with the result, since a worker has no terminal."""
    if shot.fault:
        return _flagged(shot.fault)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Caution)
        try:
            pick = pick_one(shot.recorded, target, method)
        except Exception as error:
            if alone:
                raise
            if isinstance(error, InputError):
                return _flagged(str(error))
            cause = f"{type(error).__name__}: {error}"
            return _flagged(
                f"a fault in critangle, not in the gather ({cause}); please report it",
                Reason.PROGRAM_FAULT,
            )
    if pick.found and pick.message and not pick.warning:
        pick = replace(pick, warning=WarningCode.OTHER)
    for text in dict.fromkeys(str(w.message) for w in caught if w.category is Caution):
        pick = pick.warned(WarningCode.OTHER, text)
    message = pick.message
    if not pick.found:
        message = f"no angle: {message or pick.reason.name.lower().replace('_', ' ')}"
    if pick.warning:
        message = f"warning: {message}"
    row = {name: float(value) for name, value in pick.row().items()}
    return _Result(row, message, pick if evidence else None)


def _flagged(cause: str, reason: Reason = Reason.BAD_GATHER) -> _Result:
    return _Result(Pick(reason).row(), f"no angle: {cause}")


def _digest(settings: bytes, row: int, recorded: Gather | Curve) -> str:
    digest = hashlib.sha256(settings + str(row).encode())
    for value in vars(recorded).values():
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).data if is_array else repr(value).encode())
    return digest.hexdigest()[:32]
