"""Critical angles of many gathers: rows in order, holding only a few gathers at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.survey import Run, TaskResult, remarks
from critangle.core.table import Table, TableLike
from critangle.core.warningcodes import WarningCode
from critangle.media.typed import LayersLike
from critangle.picking.curves import Pickable, as_recorded
from critangle.picking.groups import Group, Shot, in_groups, pick_group
from critangle.picking.line import Station, along_line
from critangle.picking.methods import METHODS, Curve, choose_method
from critangle.picking.pick import Pick, Reason, Target
from critangle.processing.sectors import azimuth_spread, natural_sectors
from critangle.processing.sectors import sectors as in_sectors

SHOWN = 4  # gathers whose evidence is kept for a figure
MOST_JOINT = 16  # gathers in one fit; they must lie over one plane


@dataclass(frozen=True, eq=False)
class Survey:
    """The picks of many gathers.

    Attributes
    ----------
    table : Table
        A row a pick.
    remarks : sequence of str
        The reasons and warnings, each with the gathers that it concerns.
    shown : mapping
        For a few gathers, by their first row: the gather, and that row's pick with its evidence.
    profile : Table or None
        The first profile among each gather's picks. If there are several gathers, the columns
        `gather` and `azimuth` tell them apart.
    count, found, resumed : int
        How many gathers there are, how many gave an angle, and how many were in the journal.
    """

    table: Table
    remarks: Sequence[str]
    shown: Mapping[int, tuple[Gather | Curve, Pick]]
    profile: Table | None
    count: int
    found: int
    resumed: int


def critpick(
    gathers: Pickable | Sequence[Pickable], target: Target | None = None, method: str = "auto", *,
    mode: str = "pp", t0: float | None = None, v: float | None = None, delay: float = 0.0,
    times: TableLike | None = None, source: str | None = None, comp: str | None = None,
    zs: float | None = None, zr: float | None = None, free: bool = True, dim: int = 3,
    v1: float | None = None, depth: float | None = None, dip: float | None = None,
    layers: LayersLike | None = None, sectors: int | None = None, jobs: int = 1,
    scheduler: str | None = None, joint: int = 1, all: bool = False,
) -> Table:  # fmt: skip
    """Measure the critical angle of each gather, with its standard deviation.

    Parameters
    ----------
    gathers : Gather or list of Gather
        Or what `eventrms` or `specrecomp` returns, for the published picks.
    target : Target, optional
        The interface to measure and what is known of it, in place of the keys from `mode` to
        `layers`. By default it is the first interface, in P waves.
    method : {"auto", "waveform", "headwave", "slope", "residual", "pspeak"}
        "auto" fits the waveform with an event or `all`, and otherwise the first breaks.
    mode : {"pp", "ss", "sh", "sp", "ps"}
        The wave on its way down and up.
    t0, v, delay : float, optional
        The reflection's zero-offset time (s) and moveout velocity (m/s), each to 10%, and roughly
        when the source pulse peaks (s).
    times : Table, optional
        The reflection's picked `offset` (m) and `time` (s), in place of `t0` and `v`.
    source, comp, zs, zr, free, dim : optional
        How the record was made; see `Acquisition`. The defaults are those usual for the mode.
    v1, depth, dip : float, optional
        The incident wave's velocity (m/s), and the interface's depth (m) and dip (°), if known.
    layers : Layers or Table, optional
        The known layers above the interface.
    sectors : int, optional
        Bin each gather's traces into this many sectors of azimuth, and give a row for each.
        A node that was shot from several directions is binned anyway.
    jobs : int
        The number of processes; 0 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to spread the gathers over.
    joint : int
        Fit each gather's waveform together with its neighbours, this many in all.
    all : bool
        With no event named, give a row for each interface that turns critical within the spread.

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
    >>> picks = ca.critpick(shots, mode="sh", t0=0.125, v=95, delay=0.03, free=False, dim=2)
    >>> picks["angle"].round().tolist()  # asin(100 / 200)
    [30.0]
    """
    target = Target.of(
        target, mode=mode, t0=t0, v=v, delay=delay, times=times, source=source, comp=comp, zs=zs,
        zr=zr, free=free, dim=dim, v1=v1, depth=depth, dip=dip, layers=layers, all=all,
    )  # fmt: skip
    recorded, tracked = as_recorded(gathers)
    target = replace(target, event=tracked or target.event)
    run = Run(jobs, scheduler)
    shots = (Shot(each, getattr(each, "number", math.nan)) for each in recorded)
    survey = pick_survey(shots, len(recorded), target, method, run, sectors, joint)
    for message in survey.remarks:
        caution(message)
    return survey.table.with_drawing("picks:draw_survey", survey)


def pick_survey(
    shots: Iterable[Shot], count: int, target: Target, method: str, run: Run,
    sectors: int | None = None, joint: int = 1, evidence: bool = True,
) -> Survey:  # fmt: skip
    """Pick `count` shots. Among several, one that fails gives a flagged row."""
    shots = iter(shots)
    if (first := next(shots, None)) is None:
        raise InputError("there are no gathers to pick")
    method = choose_method(method, target, first.recorded)
    chosen, total = METHODS[method], count * (_sectors_of(first, sectors) or 1)
    if not 1 <= joint <= MOST_JOINT:
        raise InputError(f"joint={joint} must be from 1 to {MOST_JOINT}")
    if joint > 1 and (total > count or sectors or not chosen.pick_together):
        raise InputError(
            "joint= fits the waveforms of whole shots; give t0= and v=, and no sectors="
        )
    wanted = np.linspace(0, total - 1, SHOWN * evidence).round()
    parts = enumerate(_split(chain([first], shots), sectors))
    groups = in_groups((replace(s, shown=n in wanted) for n, s in parts), total, chosen, joint)
    first_group = next(groups)
    size = len(first_group.shots)
    tasks = total - size + 1 if joint > 1 else math.ceil(total / size)
    work, quick = partial(pick_group, target, chosen), not chosen.pick_together
    results = run.results(work, chain([first_group], groups), tasks, quick)

    rows: list[dict[str, float]] = []
    layers: list[dict[str, float]] = []
    messages = defaultdict(list)
    stations, shown, found, resumed = [], {}, [], 0
    for shot, picks, was_known in _by_shot(results):
        place = {"gather": shot.index + 1, "azimuth": shot.recorded.azimuth}
        station = Station.of(shot.recorded, shot.number)
        more = {"method": chosen.code, "x": station.source[0], "y": station.source[1]}
        if shot.is_sector and isinstance(shot.recorded, Gather):
            more["azimuth_spread"] = azimuth_spread(shot.recorded)
        if shot.shown and picks[0].reason not in (Reason.BAD_GATHER, Reason.PROGRAM_FAULT):
            shown[len(rows)] = shot.recorded, picks[0]
        for pick in picks:
            rows.append(place | chosen.with_columns(pick).row() | more)
            stations.append(station)
            for message in messages_of(pick):
                messages[message].append(_name(shot))
        for profile in [pick.profile for pick in picks if pick.profile is not None][:1]:
            label = place if total > 1 else {}
            layers += (label | dict(zip(profile.fields, v, strict=True)) for v in profile.values)
        found.append(any(pick.found for pick in picks))
        resumed += was_known
    table = Table.of_rows(rows, {"method": method, "mode": target.mode})
    table = table if "azimuth_spread" in table else along_line(table, stations)
    return Survey(
        table, remarks(messages, len(found)), shown,
        Table.of_rows(layers) if layers else None, len(found), sum(found), resumed,
    )  # fmt: skip


def _sectors_of(shot: Shot, asked: int | None) -> int | None:
    """A node that was shot from several directions is split even if that is not asked for."""
    if asked is None and isinstance(shot.recorded, Gather) and shot.recorded.sort == "receiver":
        return natural_sectors(shot.recorded)
    return asked


def _split(shots: Iterable[Shot], sectors: int | None) -> Iterator[Shot]:
    for index, shot in enumerate(shots):
        if (count := _sectors_of(shot, sectors)) is None or shot.fault:
            yield replace(shot, index=index)
        elif isinstance(shot.recorded, Curve):
            raise InputError("sectors= needs the gather itself, with its coordinates")
        else:
            parts = in_sectors(shot.recorded, count)
            yield from (Shot(part, shot.number, index=index, is_sector=True) for part in parts)


def _by_shot(
    results: Iterable[tuple[Group, TaskResult[list[list[Pick]]]]],
) -> Iterator[tuple[Shot, list[Pick], bool]]:
    """Each shot, its picks with all their warnings, and whether they came from the journal."""
    for group, result in results:
        for number, shot in enumerate(group.shots[group.reported]):
            picks = picks_of(result, result.value[number] if result.value else [], shot.fault)
            yield shot, picks, result.resumed


def picks_of(result: TaskResult[Any], picks: Sequence[Pick], fault: str = "") -> list[Pick]:
    """A task's `picks` with the warnings that it issued, or one that says why it failed."""
    if result.value is None:
        reason = Reason.PROGRAM_FAULT if result.program_fault else Reason.BAD_GATHER
        return [Pick(reason, fault or result.failure)]
    return [_cautioned(pick, result.cautions) for pick in picks]


def _cautioned(pick: Pick, cautions: Sequence[str]) -> Pick:
    """Whatever was said while an angle was picked must also show in its `warning` column."""
    if pick.found and pick.message and not pick.warning:
        pick = replace(pick, warning=WarningCode.OTHER)
    for text in cautions:
        pick = pick.warned(WarningCode.OTHER, text)
    return pick


def messages_of(pick: Pick) -> list[str]:
    """Its reason or warning in words, and its note."""
    message = pick.message
    if not pick.found:
        message = f"no angle: {message or pick.reason.name.lower().replace('_', ' ')}"
    if pick.warning:
        message = f"warning: {message}"
    return list(filter(None, [message, pick.note]))


def _name(shot: Shot) -> str:
    for label, value in (("azimuth", shot.recorded.azimuth), ("shot", shot.number)):
        if math.isfinite(value):
            return f"{shot.index + 1} ({label} {value:.7g})"
    return str(shot.index + 1)
