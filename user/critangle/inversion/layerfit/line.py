"""Every shot of a line fitted alone: in parallel, in order, and resumably."""

import hashlib
import math
import pickle
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critangle.core import parallel
from critangle.core.acquisition import Acquisition
from critangle.core.errors import Caution, InputError
from critangle.core.gather import Gather
from critangle.core.progress import progress
from critangle.core.table import Table
from critangle.core.threads import thread_count
from critangle.core.version import fingerprint
from critangle.core.warningcodes import WarningCode, number_of
from critangle.inversion.layerfit.fit import fit_layers
from critangle.inversion.layerfit.settings import Settings
from critangle.media.layers import Layers

if TYPE_CHECKING:
    from critangle.picking.critpick import Journal

MAX_JOBS = 1024


class LineShot(NamedTuple):
    """A gather and its other components, its field record's `number`, and any reading `fault`."""

    gather: Gather
    radial: tuple[Gather, ...] = ()
    sh: tuple[Gather, ...] = ()
    number: float = math.nan
    fault: str = ""


class _Outcome(NamedTuple):
    """A shot's result in plain lists, which a journal can hold."""

    columns: dict[str, list[float]]
    verdict: str
    messages: list[str]


@dataclass(frozen=True, eq=False)
class LayerLine:
    """A row a shot and layer; each shot's verdict; and the gathers that each warning concerns."""

    table: Table
    verdicts: list[str]
    messages: Mapping[str, list[int]]
    resumed: int


def fit_line(
    shots: Iterable[LineShot], count: int, layers: Layers | None, acquisition: Acquisition,
    settings: Settings, jobs: int = 1, scheduler: str | None = None,
    journal: "Journal | None" = None,
) -> LayerLine:  # fmt: skip
    """Fit `count` shots on `jobs` processes, 0 for every core. A failed one gets a flagged row."""
    if not 0 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs={jobs} must be from 1 to {MAX_JOBS}, or 0 for every core")
    choices = pickle.dumps((fingerprint(), layers and layers.columns(), acquisition, settings))
    rows, verdicts, resumed = [], [], 0
    messages: dict[str, list[int]] = {}

    def tasks(workers: parallel.Workers) -> Iterator[tuple[Any, Any]]:
        for index, shot in enumerate(shots):
            key = _digest(choices, index, shot) if journal else ""
            known = journal.recall(key) if journal else None
            task = (_fit_shot, shot, layers, acquisition, settings)
            future = parallel.Done(_Outcome(*known)) if known else workers.submit(*task)
            place = {"gather": index + 1, "shot": shot.number, "position": _position(shot.gather)}
            yield (place, key, bool(known)), future

    with parallel.workers(min(jobs or thread_count(), count), scheduler) as workers:
        for (place, key, known), outcome in progress(
            workers.in_order(tasks(workers)), count, "shot"
        ):
            if isinstance(outcome, parallel.LostTask):
                outcome = _failed(str(outcome))
            elif journal and not known and outcome.verdict != "fault":
                journal.record(key, outcome)
            for layer, values in enumerate(zip(*outcome.columns.values(), strict=True), 1):
                rows.append(
                    place | {"layer": layer} | dict(zip(outcome.columns, values, strict=True))
                )
            for message in outcome.messages:
                messages.setdefault(message, []).append(place["gather"])
            verdicts.append(outcome.verdict)
            resumed += known
    if set(verdicts) <= {"failed", "fault"}:
        raise (RuntimeError if "fault" in verdicts else InputError)(next(iter(messages)))
    return LayerLine(Table.of_rows(rows), verdicts, messages, resumed)


def _fit_shot(
    shot: LineShot, layers: Layers | None, acquisition: Acquisition, settings: Settings
) -> _Outcome:
    """One task. Warnings go back with the result, since a worker has no terminal."""
    if shot.fault:
        return _failed(shot.fault)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Caution)
        try:
            fit = fit_layers(shot.gather, shot.radial, shot.sh, layers, acquisition, settings)
        except InputError as error:
            return _failed(str(error))
        except Exception as error:
            cause = f"a fault in critangle, not in the gather ({type(error).__name__}: {error})"
            return _failed(f"{cause}; please report it")._replace(verdict="fault")
    others = dict.fromkeys(str(each.message) for each in caught if each.category is Caution)
    columns = fit.table.columns() | {"misfit": np.full(len(fit.table), fit.table.notes["misfit"])}
    lists = {name: values.tolist() for name, values in columns.items()}
    return _Outcome(lists, fit.verdict, [*fit.warnings, *others])


def _failed(cause: str) -> _Outcome:
    return _Outcome(
        {"warning": [number_of(WarningCode.FAILED, "sflayerfit")]}, "failed", [f"no fit: {cause}"]
    )


def _position(gather: Gather) -> float:
    """The x (m) of the middle of the spread, under which the layers lie; NaN if it is unknown."""
    if gather.receivers is None or not np.isfinite(x := gather.receivers[:, 0]).any():
        return math.nan
    return float(np.nanmean(x))


def _digest(choices: bytes, index: int, shot: LineShot) -> str:
    digest = hashlib.sha256(choices + str(index).encode())
    for gather in (shot.gather, *shot.radial, *shot.sh):
        digest.update(pickle.dumps((gather.dt, gather.start)))
        digest.update(gather.offsets.tobytes() + gather.data.tobytes())
    return digest.hexdigest()[:32]
