"""Every shot of a line fitted alone: in parallel, in order, and resumably."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.survey import Run, remarks
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode, number_of
from critangle.inversion.layerfit.fit import fit_layers
from critangle.inversion.layerfit.settings import Settings
from critangle.media.layers import Layers


class LineShot(NamedTuple):
    """A gather and its other components, its field record's `number`, and any reading `fault`."""

    gather: Gather
    radial: tuple[Gather, ...] = ()
    sh: tuple[Gather, ...] = ()
    number: float = math.nan
    fault: str = ""


@dataclass(frozen=True, eq=False)
class LayerLine:
    """A row a shot and layer; each shot's verdict; and the warnings, with their gathers."""

    table: Table
    verdicts: list[str]
    remarks: list[str]
    resumed: int


def fit_line(
    shots: Iterable[LineShot], count: int, layers: Layers | Table | None, acquisition: Acquisition,
    settings: Settings, run: Run,
) -> LayerLine:  # fmt: skip
    """Fit `count` shots. A failed one gets a flagged row."""
    rows, verdicts, resumed, messages = [], [], 0, defaultdict(list)
    failed = Table.of({"warning": number_of(WarningCode.FAILED, "sflayerfit")})
    results = run.results(partial(_fit_shot, layers, acquisition, settings), shots, count)
    for number, (shot, result) in enumerate(results, 1):
        table, verdict, warnings = result.value or (failed, "failed", [f"no fit: {result.failure}"])
        place = {"gather": number, "shot": shot.number, "position": _position(shot.gather)}
        for layer, values in enumerate(table.values, 1):
            rows.append(place | {"layer": layer} | dict(zip(table.fields, values, strict=True)))
        for message in (*warnings, *result.cautions):
            messages[message].append(str(number))
        verdicts.append(verdict)
        resumed += result.resumed
    return LayerLine(Table.of_rows(rows), verdicts, remarks(messages, count), resumed)


def _fit_shot(
    layers: Layers | Table | None, acquisition: Acquisition, settings: Settings, shot: LineShot
) -> tuple[Table, str, list[str]]:
    """A shot's table, verdict and warnings."""
    if shot.fault:
        raise InputError(shot.fault)
    fit = fit_layers(shot.gather, shot.radial, shot.sh, layers, acquisition, settings)
    table = Table.of(fit.table.columns() | {"misfit": float(fit.table.notes["misfit"])})
    return table, fit.verdict, list(fit.warnings)


def _position(gather: Gather) -> float:
    """The x (m) of the middle of the spread, under which the layers lie; NaN if it is unknown."""
    if gather.receivers is None or not np.isfinite(x := gather.receivers[:, 0]).any():
        return math.nan
    return float(np.nanmean(x))
