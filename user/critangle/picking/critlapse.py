"""The change of a target between a base survey and a monitor: a row for each pair of gathers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather, as_gathers
from critangle.core.survey import Run, remarks
from critangle.core.table import Table, TableLike
from critangle.media.typed import LayersLike
from critangle.picking.critpick import messages_of, picks_of
from critangle.picking.pick import Evidence, Pick, Reason, Target
from critangle.picking.plausibility import check_pick
from critangle.processing.hum import without_hum
from critangle.processing.sectors import natural_sectors, sectors, turn_between

_CHANGES = tuple(f"{x}change{end}" for x in ("", "angle_", "offset_") for end in ("", "_sd"))
_OF_BASE = ("v2_sd", "angle", "angle_sd", "offset", "depth", "depth_sd", "reason")
_APART = 0.02  # of the longest offset, by which a shot or a node may have moved
_TURNED = 10.0  # degrees by which a line may have turned


class Place(NamedTuple):
    """What pairs a gather: its x and y (m), longest offset (m), azimuth (degrees) and component."""

    x: float
    y: float
    reach: float
    azimuth: float
    comp: str

    @classmethod
    def of(cls, spread: Any, azimuth: float) -> "Place":
        """From a gather, or from its geometry."""
        x, y = spread.source or (math.nan, math.nan)
        return cls(x, y, float(np.abs(spread.offsets).max()), azimuth, spread.comp)


@dataclass(frozen=True, eq=False)
class Lapse:
    """The `table`, its reasons and warnings, and the first row's pick and difference, if any."""

    table: Table
    remarks: Sequence[str]
    shown: tuple[Pick, Evidence] | None


def critlapse(
    base: Gather | Sequence[Gather], monitor: Gather | Sequence[Gather],
    target: Target | None = None, *, mode: str = "pp", t0: float | None = None,
    v: float | None = None, delay: float = 0.0, times: TableLike | None = None,
    source: str | None = None, comp: str | None = None, zs: float | None = None,
    zr: float | None = None, free: bool = True, dim: int = 3, v1: float | None = None,
    depth: float | None = None, dip: float | None = None, layers: LayersLike | None = None,
    jobs: int = 1, scheduler: str | None = None,
) -> Table:  # fmt: skip
    """Measure how the velocity under an interface has changed between two surveys.

    Each base gather is fitted together with the monitor's at the same place, so that the errors
    they share cancel. The change is v2(monitor) / v2(base) - 1 (Landrø and Tsvankin 2007).

    Parameters
    ----------
    base, monitor : Gather or list of Gather
        The surveys. Gathers are paired by position and component, or else by their order.
    target : Target, optional
        The interface and what is known of it, in place of the keys from `mode` to `layers`.
    mode, t0, v, delay, times, source, comp, zs, zr, free, dim, v1, depth, dip, layers : optional
        As for `critpick`. They describe the base.
    jobs : int
        The number of processes; 0 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to spread the gathers over.

    Returns
    -------
    Table
        A row for each base gather, or each line of a node: the base's `v2` (m/s), `change`,
        `angle_change` (degrees) and `offset_change` (m), their deviations, and `warning`.

    Examples
    --------
    >>> import critangle as ca
    >>> shear = ca.Acquisition("fy", "t", free=False, dim=2)
    >>> def survey(vs):
    ...     sand = ca.Layers.of(thickness=4, vp=600, vs=[100, vs], rho=2000)
    ...     return ca.reflectivity(sand, shear, range(1, 17), nt=130, dt=0.002, freq=40, delay=0.03)
    >>> keys = {"mode": "sh", "t0": 0.08, "v": 100, "delay": 0.03, "free": False, "dim": 2}
    >>> ca.critlapse(survey(200), survey(190), **keys)["change"].round(2).tolist()
    [-0.05]
    """
    target = Target.of(
        target, mode=mode, t0=t0, v=v, delay=delay, times=times, source=source, comp=comp, zs=zs,
        zr=zr, free=free, dim=dim, v1=v1, depth=depth, dip=dip, layers=layers,
    )  # fmt: skip
    surveys = as_gathers(base), as_gathers(monitor)
    partners = pair_places(*([Place.of(g, g.azimuth) for g in each] for each in surveys))
    lapse = compare_surveys(*surveys, partners, target, Run(jobs, scheduler))
    for message in lapse.remarks:
        caution(message)
    return lapse.table.with_drawing("lapse:draw_lapse", lapse)


def pair_places(base: Sequence[Place], monitor: Sequence[Place]) -> list[int | None]:
    """For each base gather, the index of the monitor's at its place; None if there is none."""
    x, y, _, azimuths = np.array([each[:4] for each in monitor]).T
    if np.isnan([each.x for each in base]).all() or np.isnan(x).all():
        if len(base) != len(monitor):
            raise InputError(
                f"the base has {len(base)} gathers and the monitor {len(monitor)}, with no "
                "coordinates to pair them by; read both with sfshotread, or give as many of each"
            )
        return list(range(len(base)))
    partners, least = [], math.inf
    components = np.array([each.comp for each in monitor])
    for place in base:
        distances = np.nan_to_num(np.hypot(x - place.x, y - place.y), nan=math.inf)
        least = min(least, distances.min())
        other = (components != place.comp) & (components != "") & bool(place.comp)
        distances[other | (np.abs(turn_between(azimuths, place.azimuth)) > _TURNED)] = math.inf
        partners.append(int(distances.argmin()) if distances.min() < _APART * place.reach else None)
    if all(partner is None for partner in partners):
        cause = f"its nearest gather lies {least:.0f} m from any of the base"
        if least < _APART * max(place.reach for place in base):
            cause = "it has other components or azimuths than the base"
        raise InputError(f"the monitor shares no gather with the base: {cause}; check monitor=")
    return partners


def compare_surveys(
    base: Iterable[Gather], monitor: Iterable[Gather], partners: Sequence[int | None],
    target: Target, run: Run,
) -> Lapse:  # fmt: skip
    """Fit each base gather with its partner. Surveys in one order are read a gather at a time."""
    if target.event is None:
        raise InputError("a change is measured at one reflection; give t0= and v=, or times=")
    work, rows, messages, shown = partial(_fit_pair, target), [], defaultdict(list), None
    results = run.results(work, _pairs(base, monitor, partners), len(partners))
    for number, ((gather, _, _), result) in enumerate(results, 1):
        lines = result.value or [(gather.azimuth, Pick(), None)]
        picks = picks_of(result, [pick for _, pick, _ in lines])
        for pick, (azimuth, _, difference) in zip(picks, lines, strict=True):
            row = dict.fromkeys(_CHANGES, math.nan) | pick.row()
            place = {"gather": number, "x": gather.position[0], "y": gather.position[1]}
            names = ("found", "v2", *_CHANGES, *_OF_BASE, "warning")
            rows.append(place | {name: row[name] for name in names} | {"azimuth": azimuth})
            shown = shown or (difference and (pick, difference))
            for message in messages_of(pick):
                messages[message].append(str(number))
    table = Table.of_rows(rows, {"mode": target.mode})
    return Lapse(table, remarks(messages, len(partners)), shown or None)


def _pairs(
    base: Iterable[Gather], monitor: Iterable[Gather], partners: Sequence[int | None]
) -> Iterator[tuple[Gather, Gather | None, bool]]:
    """Each base gather, its partner, and whether it is the first to have one."""
    last_use = {partner: index for index, partner in enumerate(partners) if partner is not None}
    first = min(index for index, partner in enumerate(partners) if partner is not None)
    waiting: dict[int | None, Gather] = {}
    monitors = enumerate(monitor)
    for index, (gather, partner) in enumerate(zip(base, partners, strict=True)):
        while partner is not None and partner not in waiting:
            number, other = next(monitors)
            if number in last_use:
                waiting[number] = other
        yield gather, waiting.get(partner), index == first
        if partner is not None and last_use[partner] == index:
            del waiting[partner]


def _fit_pair(
    target: Target, pair: tuple[Gather, Gather | None, bool]
) -> list[tuple[float, Pick, Evidence | None]]:
    """The azimuth, the pick and the difference of each line that both surveys have."""
    from critangle.picking.waveform.change import pick_change

    base, monitor, shown = pair
    if monitor is None:
        return [(base.azimuth, Pick(Reason.BAD_GATHER, "the monitor has no gather here"), None)]
    target, found = replace(target, acquisition=target.acquisition.with_headers(base)), []
    count = natural_sectors(base) or natural_sectors(monitor)
    lines, others = (sectors(each, count) if count else [each] for each in (base, monitor))
    for line in lines:
        other = min(others, key=lambda each: _turn(line, each))
        first, second = np.abs(line.offsets), np.abs(other.offsets)
        share_offsets = first.min() < second.max() and second.min() < first.max()
        if share_offsets and _turn(line, other) <= _TURNED:
            pick, difference = pick_change(without_hum(line), without_hum(other), target)
            pick = check_pick(pick if shown else replace(pick, evidence=None), line.offsets, target)
            found.append((line.azimuth, pick, difference if shown else None))
    if not found:
        raise InputError("the monitor was shot at other offsets or along other lines than the base")
    return found


def _turn(gather: Gather, other: Gather) -> float:
    """The angle (degrees) between two lines; 0 if either has no direction on the map."""
    azimuths = []
    for each in (gather, other):
        if each.receivers is None or each.source is None:
            return 0.0
        x, y = each.offsets @ (each.receivers[:, :2] - each.source)
        azimuths.append(np.degrees(np.arctan2(y, x)))
    return float(np.nan_to_num(np.abs(turn_between(*azimuths))))
