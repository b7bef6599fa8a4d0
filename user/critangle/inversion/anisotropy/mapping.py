"""Anisotropy at every node or shot of a survey."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.core.survey import Run, remarks
from critangle.core.table import Table, TableLike, as_table
from critangle.core.warningcodes import WarningCode
from critangle.inversion.anisotropy.node import Choices, NodeFit, distinct_lines, fit_node
from critangle.inversion.anisotropy.readings import one_interface
from critangle.media.typed import LayersLike, as_layers


def anisoinv(
    picks: TableLike, vp1: float | None = None, vp2: float | None = None, *,
    layers: LayersLike | None = None, interface: int | None = None, approx: str = "exact",
    route: str = "auto", velocity: str = "auto", symmetry: str = "auto",
    axis: float | None = None, vnmo: float | Sequence[float] | None = None, jobs: int = 1,
) -> Table:  # fmt: skip
    """Find fracture direction and anisotropy from PP critical angles at several azimuths.

    Each angle gives the target's horizontal velocity, by sin θ / V1(θ) = 1 / Vhor (Landrø and
    Tsvankin 2007, eq. 1). That of an orthorhombic rock is then fitted against azimuth.

    Parameters
    ----------
    picks : Table
        From `critpick` or `critangle`; or `azimuth` with `angle` or `velocity`, and perhaps `_sd`.
    vp1 : float, optional
        The P velocity above the interface (m/s). Without it or `layers`, the slowness is inverted.
    vp2 : float, optional
        The target's vertical P velocity (m/s). The ε's need it.
    layers : Layers or Table, optional
        The overburden and the target, in place of `vp1` and `vp2`.
    interface : int, optional
        The target's top, from 1. By default that at the picks' depth, or the deepest.
    approx : {"exact", "weak"}
        The Christoffel equation, or the paper's first-order equations.
    route : {"auto", "angle", "slowness"}
        The column to invert. "auto" takes the angle if the overburden is given.
    velocity : {"auto", "phase", "ray"}
        What the picks measure. Give "ray" for head-wave velocities that you have typed.
    symmetry : {"auto", "vti", "elliptic"}
        A simpler target, if that is known.
    axis : float, optional
        The azimuth of a symmetry plane (degrees), if that is known.
    vnmo : float or (float, float), optional
        The target's interval NMO velocity, or those along x1 and x2 (m/s). It adds `eta`.
    jobs : int
        The number of processes; 0 for every core.

    Returns
    -------
    Table
        A row for each node or shot, at `x` and `y`: the fast `azimuth` and its compass `strike`
        (degrees), `eps1`, `eps2`, `deps`, `delta3` and more, each with `_sd`. Shots with only one
        or two azimuths each are pooled. What is not resolved is NaN, and a `Caution` says why.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(
    ...     thickness=1000, vp=[2100, 2800], vs=1200, rho=2500, eps2=[0, 0.1], azimuth=35
    ... )
    >>> fit = ca.anisoinv(ca.critangle(rock, range(0, 180, 30)), vp1=2100, vp2=2800)
    >>> fit["azimuth"].round().tolist(), fit["deps"].round(3).tolist()
    ([35.0], [0.1])
    """
    table, interface = one_interface(as_table(picks, "picks"), interface)
    choices = Choices(
        vp1, vp2, None if layers is None else as_layers(layers), interface, approx, route, velocity,
        symmetry, axis, [] if vnmo is None else np.ravel(vnmo).astype(float).tolist(),
    )  # fmt: skip
    nodes = [table.select(rows) for rows in _nodes(table)]
    results = Run(jobs).results(partial(fit_node, choices), nodes, len(nodes), quick=True)
    rows, notes, messages = [], [], defaultdict(list)
    for number, (node, result) in enumerate(results, 1):
        fit = result.value or NodeFit.empty(choices, WarningCode.FAILED, result.failure)
        said = [*fit.warnings, *((WarningCode.OTHER, text) for text in result.cautions)]
        codes = float(sum({code for code, _ in said}))
        rows.append(
            fit.row | {"x": _mean(node.get("x")), "y": _mean(node.get("y")), "warning": codes}
        )
        notes.append(fit.notes)
        for _, text in said:
            messages[text].append(str(number))
    said_once = remarks(messages, len(nodes), "row")
    for remark in said_once:
        caution(remark)
    # The header holds what is true of every row.
    common = {key: text for key, text in notes[0].items() if all(n.get(key) == text for n in notes)}
    found = Table.of_rows(rows, common)
    if len(nodes) > 1:
        return found.with_drawing("anisotropy:draw_fracture_map", found)
    return found.with_drawing("anisotropy:draw_anisotropy", found, fit, said_once)


def summary(table: Table) -> dict[str, str]:
    """The first row's main columns that are resolved, each as a value and its deviation."""
    digits = {"azimuth": 1, "strike": 1, "deps": 3, "eps1": 3, "eps2": 3, "delta3": 3, "eta": 3}
    if table["dip"][0] > 0:
        digits |= {"dip": 2, "dip_azimuth": 0}
    if np.isnan(table["eps"][0]):
        digits |= {"vhor1": 0, "vhor2": 0}
    entries = {}
    for name, count in digits.items():
        value, sd = table.get(name)[0], table.get(f"{name}_sd")[0]
        count += sd < 10.0**-count
        if math.isfinite(value):
            entries[name] = f"{value:.{count}f}" + f" +- {sd:.{count}f}" * int(sd >= 0)
    return entries


def _nodes(picks: Table) -> list[Array]:
    """The rows of each node or shot, in the table's order, told by position or else by number.

    Those with fewer than three lines can show nothing alone, so they are pooled, and come last.
    """
    places = np.column_stack([picks.get("x"), picks.get("y")])
    numbers = picks.get("shot") if np.isfinite(picks.get("shot")).any() else picks.get("gather")
    groups = defaultdict(list)
    for row, (place, number) in enumerate(zip(places, numbers, strict=True)):
        groups[str(place.round(3).tolist() if np.isfinite(place).all() else number)].append(row)
    azimuths = np.nan_to_num(picks.get("azimuth"))
    nodes = [rows for rows in groups.values() if len(distinct_lines(azimuths[rows])) > 2]
    pooled = np.setdiff1d(np.arange(len(picks)), [row for rows in nodes for row in rows])
    if nodes and (count := len(groups) - len(nodes)) > 1:
        caution(f"{count} nodes have under three azimuths each, so the last row pools them")
    return [*map(np.array, nodes), *[pooled] * (len(pooled) > 0 or not nodes)]


def _mean(values: Array) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan
