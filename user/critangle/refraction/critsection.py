"""A section of velocities, Poisson's ratio and critical angles: the function of `sfcritsection`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.gather import Gather, as_gathers
from critangle.core.table import Table, TableLike, as_table
from critangle.core.threads import serial_blas
from critangle.refraction import checks, layering, settings
from critangle.refraction.boreholes import Boreholes
from critangle.refraction.breaks import noise_floor
from critangle.refraction.checks import Doubt
from critangle.refraction.coverage import Coverage
from critangle.refraction.firstbreaks import firstbreaks
from critangle.refraction.geometry import on_map
from critangle.refraction.layering import Candidate
from critangle.refraction.linefit import LineFit
from critangle.refraction.misfit import SectionPrior
from critangle.refraction.picks import Traveltimes, picked, surface_of
from critangle.refraction.quantities import contour_columns, layer_columns, ray_counts
from critangle.refraction.section import Surface
from critangle.refraction.start import nodes_for

Picks = TableLike | Gather | Iterable[Gather]
MOST_PICKS = 500_000
_GRID_ROWS = 50  # at least, and fewer than twice that


@dataclass(frozen=True, eq=False)
class FittedSection:
    """The `table` of a `fit` to `picks`, which hold a table for each letter (p, s) of `kinds`.

    `rival` is another section that fits about as well, and `shear` a layer table that gave Vs.
    `zmax` (m) is the depth down to which it is gridded and drawn.
    """

    table: Table
    fit: LineFit
    kinds: str
    picks: tuple[Table, ...]
    messages: tuple[str, ...]
    rival: LineFit | None
    shear: Table | None
    coverage: Coverage
    contours: Sequence[float]
    zmax: float

    def residuals(self) -> Table:
        """The picks with `model`, `residual`, `trigger` and `static` (s), and the ray's `layer`.

        `model` includes both corrections. `shear` is 1 for the S picks.
        """
        parts = []
        for table, wave, kind in zip(self.picks, self.fit.waves, self.kinds, strict=True):
            trigger = wave.correction("trigger") + wave.delayed * wave.delay
            added: dict[str, Any] = {
                "model": wave.times,
                "residual": wave.residuals,
                "trigger": trigger,
                "static": wave.times - wave.rays.times - trigger,
                "layer": wave.rays.layer + 1,
                "shear": kind == "s",
            }
            parts.append(Table.of(table.columns() | added))
        names = dict.fromkeys(name for part in parts for name in part.fields)
        return Table.of({name: np.concatenate([p.get(name) for p in parts]) for name in names})

    def grid(self) -> Table:
        """`position x y depth elevation` (m), `vp vs` (m/s) and `coverage` (rays) on a grid."""
        stations, wave = self.table["position"], self.fit.waves[0]
        steps = min(round(np.ptp(stations) / wave.picks.spacing), len(stations))
        along = np.linspace(stations.min(), stations.max(), max(steps, 1) + 1)
        step = 2 ** np.floor(np.log2(self.zmax / _GRID_ROWS))
        depths = step * np.arange(self.zmax // step + 1)
        position, depth = (v.ravel() for v in np.meshgrid(along, depths, indexing="ij"))
        speeds = {"vp": np.nan * depth, "vs": np.nan * depth}
        for kind, each in zip(self.kinds, self.fit.waves, strict=True):
            speeds[f"v{kind}"] = each.section.velocity_at(position, depth)
        if self.shear is not None:
            layer = sum(
                depth >= wave.section.top_depth(k, position) for k in range(1, self.fit.count)
            )
            nearest = np.abs(along[:, None] - stations).argmin(axis=1).repeat(len(depths))
            speeds["vs"] = self.table["vs"][nearest + layer]
        columns = {"position": position, **on_map(self.picks, position), "depth": depth}
        columns |= {"elevation": wave.section.surface.at(position) - depth, **speeds}
        return Table.of(columns | {"coverage": self.coverage.counts(along, depths)})


def critsection(
    picks: Picks, shear: Picks | None = None, mode: str | None = None, nlayers: int | None = None,
    *, boreholes: TableLike | None = None, contours: Sequence[float] = (),
    zmax: float | None = None, title: str = "", grid: bool = False,
) -> Table:  # fmt: skip
    """Fit layers with uneven interfaces and velocity gradients to the first breaks of a line.

    The critical angles at a layer's base are asin(Vp1/Vp2), asin(Vs1/Vs2) and asin(Vs1/Vp2), from
    the velocities just above and just below it (Zuniga, Draganov and Ghose 2023).

    Parameters
    ----------
    picks : Table, or gathers
        `sx` and `gx` (m along the line) and `time` (s), and perhaps the other columns of
        `firstbreaks`. Gathers are picked first.
    shear : Table, gathers or LayerFit, optional
        The SH picks of the same line, which share its interfaces. Or layers with `thickness` and
        `vs` and their `_sd`, as `layerfit` finds them.
    mode : {"pp", "sh"}, optional
        The wave of `picks`; by default that with which they were made, or else "pp".
    nlayers : int, optional
        The number of layers; by default the fewest that explain the picks.
    boreholes : Table, optional
        `position` (m), `layer` (from 1) and the `depth` of its base (m), and perhaps `depth_sd`.
    contours : sequence of float
        Velocities (m/s) whose depths are wanted. 1500 adds the columns `depth_1500` and its `_sd`.
    zmax : float, optional
        The depth (m) of the figure and the grid; by default a little below the rays.
    title : str
        The figure's title.
    grid : bool
        Return the section on a grid instead: `position x y depth elevation vp vs coverage`.

    Returns
    -------
    Table
        A row for each geophone position and layer: `position elevation layer depth` (m), `vp vs`
        (m/s), `poisson`, `angle_pp angle_ss angle_sp` (degrees), their deviations as `_sd`, the
        number of `rays` there, `x y` on the map, and `warning`. What the picks do not give is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from critangle import Table, critsection
    >>> sx, gx = np.meshgrid([-1.0, 23, 47], np.arange(0.0, 48, 2))
    >>> time = np.minimum(abs(gx - sx) / 500, abs(gx - sx) / 1000 + 0.01)
    >>> section = critsection(Table.of({"sx": sx, "gx": gx, "time": time}))
    >>> int(np.nanmedian(section["angle_pp"]).round())
    30
    """
    section = fit_section(picks, shear, mode, nlayers, boreholes, contours, zmax)
    table = section.grid() if grid else section.table
    return table.with_drawing("section:draw_section", section, title)


def fit_section(
    picks: Picks, shear: Picks | None = None, mode: str | None = None, nlayers: int | None = None,
    boreholes: TableLike | None = None, contours: Sequence[float] = (), zmax: float | None = None,
) -> FittedSection:  # fmt: skip
    """As `critsection`, with the fit behind the table."""
    mode = mode or (str(picks.notes.get("mode", "pp")) if isinstance(picks, Table) else "pp")
    noise_floor(mode)
    contours = np.atleast_1d(contours).tolist()
    require_positive(zmax=zmax, contours=min(contours, default=None))
    if shear is not None and mode == "sh":
        raise InputError("shear= goes with P picks; give those as the input, with mode=pp")
    given = {"s" if mode == "sh" else "p": _as_table(picks, mode)}
    layers = None if shear is None else _as_table(shear, "sh")
    if layers is not None and not {"thickness", "vs"} <= set(layers.fields):
        given["s"], layers = layers, None
    kinds, whole = "".join(given), [_with_positions(table) for table in given.values()]
    tables = tuple(table.select(picked(table)) for table in whole)
    with serial_blas():
        candidates = _candidates(tables, surface_of(whole), nlayers, boreholes)
        fit, columns = candidates[0].fit, layer_columns(candidates, kinds, layers)
    section, coverage = fit.waves[0].section, Coverage.of(fit.waves)
    reach = coverage.reach(section.nodes)
    columns |= contour_columns(fit, contours, np.maximum(reach, section.top_depths[-1]))
    ratios = columns["vp"] / columns["vs"]
    doubts = [*checks.doubts_about(fit, kinds, whole), *checks.doubts_about_shear(ratios, layers)]
    rival = next((each.fit for each in candidates[1:] if checks.differs(fit, each.fit)), None)
    if rival:
        doubts.append(checks.doubt_about_rival(fit, rival))
        columns["depth_other"] = rival.waves[0].section.top_depths[-1]
        columns[f"v{kinds[0]}_other"] = rival.waves[0].section.velocity[-1]
    notes: dict[str, str | float] = {"mode": mode, "nlayers": fit.count}
    notes["boreholes"] = np.unique(fit.misfit.prior.boreholes.positions).size
    for wave, kind in zip(fit.waves, kinds, strict=True):
        notes |= {f"misfit_{kind}": wave.misfit, f"delay_{kind}": wave.delay if wave.delayed else 0}
        if wave.continuous:
            notes["water_table"] = wave.continuous[0] + 1
    messages = tuple(dict.fromkeys(doubt.message for doubt in doubts))
    for number, message in enumerate(messages, 1):
        caution(message)
        notes[f"warning{number}"] = message
    # The figure leaves room under the bedrock, but not for the few rays that dive deepest.
    depth = max(
        np.median(reach), np.quantile(section.top_depths[-1], 0.75) * 1.5, np.diff(section.nodes)[0]
    )
    table = Table.of(_at_geophones(fit, tables, columns, doubts), notes)
    return FittedSection(
        table, fit, kinds, tables, messages, rival, layers, coverage, contours, zmax or float(depth)
    )


def _candidates(
    tables: Sequence[Table], surface: Surface, count: int | None, boreholes: TableLike | None
) -> list[Candidate]:
    """The best section of the picks, and those that fit about as well."""
    times = [Traveltimes.of(table) for table in tables]
    for each in times:
        each.require_enough()
    if max(each.receivers.min() for each in times) > min(each.receivers.max() for each in times):
        raise InputError("the P and the shear geophones do not overlap; give both the same origin")
    nodes = nodes_for(times)
    holes = (
        Boreholes() if boreholes is None else Boreholes.of(as_table(boreholes, "boreholes"), nodes)
    )
    if count is not None and not holes.least_count <= count <= settings.MOST_LAYERS:
        limits = f"{holes.least_count} to {settings.MOST_LAYERS}"
        cause = " with these boreholes" if holes.layers.size else ""
        raise InputError(f"nlayers={count} is out of range; the limit is {limits}{cause}")
    least, prior = count or holes.least_count, SectionPrior()
    counts = range(least, (count or max(least, settings.MOST_CHOSEN)) + 1)
    found, *shear = (
        layering.ranked(layering.fit_wave(t, surface, nodes, prior, counts)) for t in times
    )
    if shear:
        found = layering.ranked(layering.fit_both(found[0].fit, shear[0][0].fit, prior, counts))
        found[0] = replace(found[0], fit=layering.with_water_table(found[0].fit))
    found = [held for each in found for held in layering.without_unproven_gradients(each)]
    found.sort(key=lambda each: each.cost)
    if not holes.layers.size:
        return found
    return layering.ranked([layering.tied_to(holes, each.fit) for each in found])


def _at_geophones(
    fit: LineFit, picks: Sequence[Table], columns: dict[str, Array], doubts: Sequence[Doubt]
) -> dict[str, Array]:
    """The table's columns, from values that are given as [layer, node] or [node]."""
    section = fit.waves[0].section
    positions = np.unique(np.concatenate([table["gx"] for table in picks]).round(2))
    warning = np.zeros((fit.count, 1), int)
    for doubt in doubts:
        warning[doubt.layer] |= doubt.code
    cells = np.searchsorted(section.cell_edges[1:-1], positions)
    grids = {
        "position": positions,
        "elevation": section.surface.at(positions),
        "layer": np.arange(1.0, fit.count + 1)[:, None],
        **{
            name: np.array(
                [np.interp(positions, section.nodes, row) for row in np.atleast_2d(rows)]
            )
            for name, rows in columns.items()
        },
        "rays": np.sum([ray_counts(wave) for wave in fit.waves], axis=0)[:, cells],
        **on_map(picks, positions),
        "warning": warning,
    }
    shape = fit.count, len(positions)
    return {name: np.broadcast_to(grid, shape).T.ravel() for name, grid in grids.items()}


def _as_table(picks: Any, mode: str) -> Table:
    records = isinstance(picks, Gather | Iterable) and not hasattr(picks, "columns")
    return firstbreaks(as_gathers(picks), mode) if records else as_table(picks, "picks")


def _with_positions(table: Table) -> Table:
    if "gx" not in table and {"sx", "offset"} <= set(table.fields):
        table = Table.of(table.columns() | {"gx": table["sx"] + table["offset"]}, table.notes)
    if not {"sx", "gx", "time"} <= set(table.fields):
        raise InputError(
            f"picks need the columns sx, gx and time; these have {', '.join(table.fields)}"
        )
    if len(table) > MOST_PICKS:
        raise InputError(
            f"{len(table)} picks pass the limit of {MOST_PICKS}; fit the line in parts"
        )
    return table
