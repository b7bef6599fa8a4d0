"""The first breaks of a whole line: the function behind `sffirstbreaks`.

Each shot is picked alone, and a section is fitted to all the picks. The section obeys reciprocity
and holds what every other shot saw of the same ground, so its times guide a second pick.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.survey import Run
from critangle.core.table import Table, as_table
from critangle.core.threads import serial_blas
from critangle.processing.hum import without_hum
from critangle.processing.signal import running_mean
from critangle.refraction import tuning
from critangle.refraction.breaks import (
    FirstArrivals,
    arrival_period,
    first_arrivals,
    noise_floor,
)
from critangle.refraction.checks import wrong_triggers
from critangle.refraction.edits import with_edits
from critangle.refraction.geometry import trace_slices, trace_table
from critangle.refraction.linefit import refine
from critangle.refraction.misfit import SectionPrior, Wave
from critangle.refraction.picks import PickFlag, Traveltimes, surface_of
from critangle.refraction.rays import trace_rays
from critangle.refraction.start import flat_start, nodes_for


def firstbreaks(
    gathers: Gather | Iterable[Gather],
    mode: str = "pp",
    edits: Table | None = None,
    shots: Sequence[float] | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Table:
    """Pick the first break of every trace of a line.

    Parameters
    ----------
    gathers : Gather or iterable of Gather
        The shots, with the positions of their sources and receivers.
    mode : {"pp", "sh"}
        The wave to pick.
    edits : Table, optional
        Corrections: `time` (s; NaN removes a pick) with `shot` and `channel`, or `sx` and `gx`.
    shots : sequence of float, optional
        The records' numbers; by default they count from 1.
    jobs : int
        The number of processes; 0 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to spread the shots over.

    Returns
    -------
    Table
        A row a trace: `shot channel sx sz gx gz offset` (m), `time` and `time_sd` (s), `flag`
        (0 good, 1 doubtful, 2 no pick, 3 edited) and the shot's `trigger` error (s). `time` counts
        from the record's time zero, and is not corrected for the trigger.

    Examples
    --------
    >>> import numpy as np
    >>> from critangle import Gather, firstbreaks
    >>> offsets, t = np.arange(2.0, 50, 2), 0.00025 * np.arange(600)
    >>> age = np.maximum(t - offsets[:, None] / 500, 0)
    >>> shot = Gather(np.sin(500 * age) * np.exp(-150 * age), 0.00025, offsets)
    >>> firstbreaks(shot)["time"][[4, 9]].round(3).tolist()
    [0.02, 0.04]
    """
    gathers = [gathers] if isinstance(gathers, Gather) else list(gathers)
    table = pick_line(gathers, mode, shots, Run(jobs, scheduler))
    table = table if edits is None else with_edits(table, as_table(edits, "edits"))
    return table.with_drawing("firstbreaks:draw_firstbreaks", gathers, table)


def pick_line(gathers: list[Gather], mode: str, shots: Sequence[float] | None, run: Run) -> Table:
    """As `firstbreaks`, without edits. A shot that cannot be picked keeps rows with no time."""
    floor = noise_floor(mode)
    usable = {k: g for k, g in enumerate(gathers) if g.live.any() and g.nt >= tuning.LEAST_SAMPLES}
    if not usable:
        raise InputError(
            f"first breaks need a live trace of {tuning.LEAST_SAMPLES} samples; none is given"
        )
    traces, slices = trace_table(gathers, shots), trace_slices(gathers)
    with serial_blas():
        usable = _of_each(usable, without_hum, run)
        periods = _of_each(usable, partial(arrival_period, floor=floor), run)
        usable, period = {k: usable[k] for k in periods}, float(np.median([*periods.values()]))
        found = _of_each(usable, partial(first_arrivals, floor=floor, period=period), run)
        rows = [slices[k].start + np.flatnonzero(gathers[k].live) for k in found]
        arrivals = [
            replace(each, traces=each.traces.with_floor(tuning.GUIDED_FLOOR * floor))
            for each in found.values()
        ]
        line = _Line(traces, rows, arrivals, period)
        for _ in range(tuning.PASSES if np.unique(traces["sx"]).size > 1 else 0):
            with suppress(InputError):  # too few picks for a section
                line.pick_again(line.fit_guide())
    table = line.table(mode)
    if line.guide is not None and (triggers := wrong_triggers(table.select(line.used), line.guide)):
        caution(f"{triggers}; time is not corrected, and sfcritsection allows for it")
    for shot in np.setdiff1d(table["shot"], table["shot"][table["flag"] == PickFlag.GOOD]):
        caution(f"shot {shot:g} has no clear first break; look at plot=")
    return table


def _of_each(
    gathers: Mapping[int, Gather], work: Callable[[Gather], Any], run: Run
) -> dict[int, Any]:
    """What the work gives for each gather, by its index. One that fails is named and left out."""
    results = list(run.results(work, gathers.values(), len(gathers), quick=True))
    values = {}
    for index, (_, result) in zip(gathers, results, strict=True):
        for message in filter(None, (result.failure, *result.cautions)):
            caution(f"gather {index + 1}: {message}")
        if not result.failure:
            values[index] = result.value
    return values


def _faint(offsets: Array, deviations: Array) -> Array:
    """Mask of the picks that hardly stand out of the noise, or whose neighbours mostly do not.

    Among many traces of noise, a few look like arrivals by chance. `deviations` are in periods.
    """
    faint, order = ~(deviations < tuning.DOUBTFUL_SD), np.argsort(offsets, kind="stable")
    among_faint = running_mean(faint[order].astype(float), 3)[np.argsort(order)] > 0.5
    return faint | (among_faint & (deviations > tuning.DOUBTFUL_SD / 2))


def _spread(values: Array, groups: Array, used: Array) -> Array:
    """For each row, the value that the `used` rows of its group have; NaN if it has none."""
    of_group = np.full(groups.max() + 1, np.nan)
    of_group[groups[used]] = values
    return of_group[groups]


class _Line:
    """The present picks of the `traces`, of which each of `arrivals` has these `rows`."""

    def __init__(
        self, traces: Table, rows: list[Array], arrivals: list[FirstArrivals], period: float
    ) -> None:
        self.traces, self.rows, self.arrivals, self.period = traces, rows, arrivals, period
        self.guide: Wave | None = None
        self.predicted = self.triggers = np.full(len(traces), np.nan)
        self._read()

    def _column(self, parts: Iterable[Array]) -> Array:
        column = np.full(len(self.traces), np.nan)
        column[np.concatenate(self.rows)] = np.concatenate(list(parts))
        return column

    def _read(self) -> None:
        onsets = [each.onsets() for each in self.arrivals]
        times, deviations = map(self._column, zip(*onsets, strict=True))
        self.traces = Table.of(self.traces.columns() | {"time": times, "time_sd": deviations})
        self.picks = Traveltimes.of(self.traces)
        self.heights = np.nan_to_num(self._column(each.first.heights for each in self.arrivals))
        self.polarity = self._expected_polarity()
        offsets, relative = self.traces["offset"], deviations / self.period
        self.faint = self._column(_faint(offsets[own], relative[own]) for own in self.rows) != 0

    def _expected_polarity(self) -> Array:
        """Each trace's first motion, as that of its shot times that of its geophone."""
        shots, geophones = self.picks.shots, self.picks.geophones
        votes = np.clip(self.heights / (2 * tuning.SURE), -1, 1)
        # Near the source the first half-cycle is the least likely to have been lost in noise.
        nearness = 1 / (1 + self.picks.distances / (6 * self.picks.spacing))
        of_shot = np.sign(np.bincount(shots, votes * nearness))[shots]
        agreement = np.bincount(geophones, votes * of_shot) / np.bincount(geophones)
        reversed_ = (agreement < -0.5) & (np.bincount(geophones) > 1)
        return np.where(reversed_[geophones], -of_shot, of_shot)

    def fit_guide(self) -> Wave:
        """Fit a section to the picks of the expected polarity, and predict every trace's time."""
        used, every = ~self.faint & (self.heights * self.polarity > 0), self.picks
        picks, prior = Traveltimes.of(self.traces.select(used)), SectionPrior()
        picks.require_enough()
        surface, nodes = surface_of([self.traces]), nodes_for([every])
        start = flat_start(picks, surface, nodes, prior, tuning.GUIDE_LAYERS, delayed=True)
        self.guide = guide = refine([start], prior, 3).waves[0]
        self.used, self.triggers = used, _spread(guide.correction("trigger"), every.shots, used)
        order = np.argsort(picks.distances)
        self.predicted = (
            trace_rays(guide.section, every.sources, every.receivers, every.detour).times
            + np.interp(every.distances, picks.distances[order], guide.correction("drift")[order])
            + np.nan_to_num(_spread(guide.correction("static"), every.geophones, used))
            + self.triggers
            + guide.delay
        )
        return guide

    def pick_again(self, guide: Wave) -> None:
        for k, (rows, old) in enumerate(zip(self.rows, self.arrivals, strict=True)):
            if np.isnan(self.triggers[rows[0]]):
                continue
            # The section is fitted to onsets, and a half-cycle's break comes a little later.
            lags = old.first.times - self.picks.times[rows]
            times = self.predicted[rows] + np.nanmedian(lags)
            self.arrivals[k] = old.guided(times, guide.scatter, self.polarity[rows])
        self._read()

    def table(self, mode: str) -> Table:
        times, deviations = self.picks.times, self.traces["time_sd"]
        residuals = np.abs(times - self.predicted)
        expected = np.hypot(deviations, self.guide.scatter if self.guide else np.nan)
        doubtful = self.faint | (self.heights * self.polarity < 0)
        doubtful |= residuals > tuning.DOUBTFUL_RESIDUAL * expected
        # A doubtful pick may be on the next half-cycle. With no section to say where its shot's
        # arrivals are, it may be anywhere among the picks.
        spread = np.nanstd(times) if np.isfinite(times).any() else np.nan
        errors = np.hypot(self.period / 2, np.where(np.isnan(residuals), spread, residuals))
        deviations = np.where(doubtful, np.maximum(deviations, errors), deviations)
        flags = np.select([np.isnan(times), doubtful], [PickFlag.NO_PICK, PickFlag.DOUBTFUL], 0)
        columns = {"time_sd": deviations, "flag": flags, "trigger": self.triggers}
        return Table.of(self.traces.columns() | columns, {"mode": mode, "period": self.period})
