"""Critical angles of many gathers: a row each, in order, holding only a few at a time."""

import hashlib
import math
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Protocol

import numpy as np

from critangle.core import parallel
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.progress import progress
from critangle.core.table import Table
from critangle.core.threads import thread_count
from critangle.core.version import fingerprint
from critangle.media.typed import as_layers
from critangle.picking.curves import Pickable, as_recorded
from critangle.picking.groups import Group, Outcome, Shot, flagged, in_groups, pick_group
from critangle.picking.line import Station, along_line
from critangle.picking.methods import METHODS, Curve, choose_method, with_columns
from critangle.picking.pick import Pick, Reason, Target
from critangle.processing.sectors import azimuth_spread
from critangle.processing.sectors import sectors as in_sectors

SHOWN = 4  # gathers whose evidence is kept for a figure
MOST_JOINT = 16  # gathers in one fit; they must lie over one plane
_NAMED = 5
_WORTH_A_POOL = 12  # gathers; with fewer, a quick method is done before the workers have started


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


def critpick(
    gathers: Pickable | Sequence[Pickable],
    target: Target | None = None,
    method: str = "auto",
    *,
    sectors: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    joint: int = 1,
) -> Table:
    """Measure the critical angle of each gather, with its standard deviation.

    Parameters
    ----------
    gathers : Gather or list of Gather
        Or what `eventrms` or `specrecomp` returns, for the published picks.
    target : Target, optional
        The interface to measure and what is known of it. By default the first one, in P waves.
    method : {"auto", "waveform", "headwave", "slope", "residual", "pspeak"}
        "auto" fits the waveform if `target` names an event, and otherwise the first breaks.
    sectors : int, optional
        Bin each gather's traces into this many sectors of azimuth, and give a row for each.
    jobs : int
        The number of processes; 0 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to spread the gathers over.
    joint : int
        Fit each gather's waveform together with its neighbours, this many in all.

    Returns
    -------
    Table
        A row a gather: `found`, `angle` (degrees), `offset` and `depth` (m), `v1` and `v2` (m/s),
        their deviations, `warning`, and the method's own columns. A missing angle has a `reason`,
        which is also issued as a `Caution`. The table's `plot` shows the evidence.

    Examples
    --------
    >>> import critangle as ca
    >>> sand = ca.Layers.of(thickness=6, vp=600, vs=[100, 200], rho=2000)
    >>> shear = ca.Acquisition("fy", "t", free=False, dim=2)
    >>> shots = ca.reflectivity(sand, shear, range(1, 25), nt=180, dt=0.002, freq=40, delay=0.03)
    >>> target = ca.Target(ca.Event(t0=0.125, v=95, delay=0.03), "sh", shear)
    >>> ca.critpick(shots, target)["angle"].round().tolist()  # asin(100 / 200)
    [30.0]
    """
    (recorded, tracked), target = as_recorded(gathers), target or Target()
    overburden = None if target.overburden is None else as_layers(target.overburden)
    target = replace(target, event=tracked or target.event, overburden=overburden)
    run = Run(jobs, scheduler, evidence=True, joint=joint)
    survey = pick_survey(map(Shot, recorded), len(recorded), target, method, sectors, run)
    for message in survey.remarks():
        caution(message)
    return survey.table.with_drawing("picks:draw_survey", survey)


def pick_survey(
    shots: Iterable[Shot], count: int, target: Target, method: str, sectors: int | None, run: Run
) -> Survey:
    """Pick `count` shots. Among several, one that fails gives a flagged row."""
    shots = iter(shots)
    if (first := next(shots, None)) is None:
        raise InputError("there are no gathers to pick")
    method = choose_method(method, target, first.recorded)
    if run.joint > 1 and (method != "waveform" or sectors):
        raise InputError(
            "joint= fits the waveforms of whole shots; give t0= and v=, and no sectors="
        )
    total = count * (sectors or 1)
    wanted = set(np.linspace(0, total - 1, SHOWN).round().astype(int)) if run.evidence else set()
    groups = in_groups(_split(chain([first], shots), sectors), total, method, run.joint)
    first_group = next(groups)
    jobs = run.jobs or (thread_count() if method == "waveform" or total >= _WORTH_A_POOL else 1)
    jobs = min(jobs, math.ceil(total / len(first_group.reported)))
    settings = pickle.dumps((fingerprint(), method, target))
    messages: dict[str, list[int]] = {}
    rows: list[dict[str, float]] = []
    every_column = with_columns(Pick(), method).row()
    stations, shown, resumed = [], {}, 0

    def tasks(workers: parallel.Workers) -> Iterator[tuple[Any, Any]]:
        for group in chain([first_group], groups):
            key = _digest(settings, group) if run.journal else ""
            evidence = wanted.intersection(group.reported)
            # A figure needs the evidence, which the journal does not keep.
            known = run.journal.recall(key) if run.journal and not evidence else None
            if known:
                yield (group, "", True), parallel.Done([Outcome(*each) for each in known])
            else:
                task = (pick_group, group, target, method, evidence, len(group.shots) == total)
                yield (group, key, False), workers.submit(*task)

    def outcomes(workers: parallel.Workers) -> Iterator[tuple[Shot, Outcome, bool]]:
        for (group, key, known), results in workers.in_order(tasks(workers)):
            if isinstance(results, parallel.LostTask):
                results = [flagged(str(results))] * len(group.reported)
            elif (
                run.journal
                and key
                and all(r.row["reason"] != Reason.PROGRAM_FAULT for r in results)
            ):
                run.journal.record(key, [(each.row, each.messages) for each in results])
            yield from (
                (group.shot(row), r, known) for row, r in zip(group.reported, results, strict=True)
            )

    with parallel.workers(jobs, run.scheduler) as workers:
        for row, (shot, result, known) in enumerate(progress(outcomes(workers), total, "gather")):
            place = {"gather": shot.index + 1, "azimuth": shot.recorded.azimuth}
            rows.append(place | every_column | result.row)
            rows[-1]["method"] = METHODS[method].code
            if sectors and isinstance(shot.recorded, Gather) and not shot.fault:
                rows[-1]["azimuth_spread"] = azimuth_spread(shot.recorded)
            stations.append(Station.of(shot.recorded, shot.number))
            resumed += known
            for message in result.messages:
                messages.setdefault(message, []).append(row)
            if result.pick:
                shown[row] = shot.recorded, result.pick
    if all(row["reason"] == Reason.BAD_GATHER for row in rows):
        raise InputError(next(iter(messages)).removeprefix("no angle: "))
    if all(row["reason"] == Reason.PROGRAM_FAULT for row in rows):
        raise RuntimeError(next(iter(messages)).removeprefix("no angle: "))
    table = Table.of_rows(rows, {"method": method, "mode": target.mode})
    return Survey(table if sectors else along_line(table, stations), messages, shown, resumed)


def _split(shots: Iterable[Shot], sectors: int | None) -> Iterator[Shot]:
    for index, shot in enumerate(shots):
        if sectors is None or shot.fault:
            yield replace(shot, index=index)
        elif isinstance(shot.recorded, Curve):
            raise InputError("sectors= needs the gather itself, with its coordinates")
        else:
            parts = in_sectors(shot.recorded, sectors)
            yield from (Shot(part, shot.number, index=index) for part in parts)


def _digest(settings: bytes, group: Group) -> str:
    digest = hashlib.sha256(settings + repr((group.first, group.reported)).encode())
    for value in (value for shot in group.shots for value in vars(shot.recorded).values()):
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).data if is_array else repr(value).encode())
    return digest.hexdigest()[:32]
