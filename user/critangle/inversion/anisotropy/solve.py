"""Choose the symmetry that the azimuths can support, fit it, and fill the table."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.table import Table, TableLike, as_table
from critangle.core.units import SLOWEST
from critangle.inversion.anisotropy import readings as tables
from critangle.inversion.anisotropy.curve import SlownessCurve
from critangle.inversion.anisotropy.dip import stated_plane, without_dip
from critangle.inversion.anisotropy.profile import AxisProfile, IsotropicFit, profile
from critangle.inversion.anisotropy.readings import Readings
from critangle.inversion.anisotropy.weights import ReadingWeights, weigh
from critangle.media.critical import APPROXIMATIONS
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers
from critangle.processing.sectors import turn_between

SYMMETRIES = ("auto", "vti", "elliptic")
ROUTES = ("auto", "angle", "slowness")
VELOCITIES = ("auto", "phase", "ray")
_SAME_LINE = 1.0  # degrees
_WIDEST_DIRECTION = 22.5  # degrees: at two deviations, the other axis is as near
# Relative errors of the nodes, all together and each alone, that no scatter shows. The waveform
# pick takes the target as isotropic; tests/bench/bench_anisotropy.py measures what that costs.
_WAVEFORM_BIAS = np.vstack([1e-3 * np.array([1, 1, 1, 0, 0]), 5e-4 * np.eye(3, 5)])
_UNKNOWN = (math.nan, math.nan)
_AZIMUTHAL = ("eps1", "eps2", "delta3", "deps", "vhor1", "vhor2")

Estimates = dict[str, tuple[float, float]]  # value and standard deviation, by column
Quantities = dict[str, Callable[[Array], Array]]  # functions of a curve's nodes, by column


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The table of `sfanisoinv`, and what a figure needs to bear it out.

    `kept` masks the `readings` that were fitted; `expected` is what the fit makes of each.
    `slowness` gives its phase slowness at any azimuths. Both are in s/m.
    """

    table: Table
    readings: Readings
    kept: Array
    expected: Array
    slowness: Callable[[Array], Array]

    def summary(self) -> list[tuple[str, str]]:
        """The main columns that are resolved, each with its value and deviation as text."""
        digits = {"azimuth": 1, "deps": 3, "eps1": 3, "eps2": 3, "delta3": 3, "eta": 3}
        if self.table["dip"][0] > 0:
            digits |= {"dip": 2, "dip_azimuth": 0}
        if np.isnan(self.table["eps"][0]):
            digits |= {"vhor1": 0, "vhor2": 0}
        entries = []
        for name, count in digits.items():
            value, sd = self.table.get(name)[0], self.table.get(f"{name}_sd")[0]
            count += sd < 10.0**-count
            if math.isfinite(value):
                entries.append((name, f"{value:.{count}f}" + f" +- {sd:.{count}f}" * int(sd >= 0)))
        return entries


def anisoinv(
    picks: TableLike, vp1: float | None = None, vp2: float | None = None, *,
    layers: LayersLike | None = None, interface: int | None = None, approx: str = "exact",
    route: str = "auto", velocity: str = "auto", symmetry: str = "auto",
    axis: float | None = None, vnmo: float | Sequence[float] | None = None,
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

    Returns
    -------
    Table
        One row: the fast `azimuth` (degrees), `eps1`, `eps2`, `deps`, `delta3` and more, each with
        `_sd`. What the picks cannot resolve is NaN, and a `Caution` says why.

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
    found = solve(
        as_table(picks, "picks"), vp1, vp2, layers=None if layers is None else as_layers(layers),
        interface=interface, approx=approx, route=route, velocity=velocity, symmetry=symmetry,
        axis=axis, vnmo=vnmo,
    )  # fmt: skip
    return found.table.with_drawing("anisotropy:draw_anisotropy", found)


def solve(
    picks: Table, vp1: float | None = None, vp2: float | None = None, *,
    layers: Layers | None = None, interface: int | None = None, approx: str = "exact",
    route: str = "auto", velocity: str = "auto", symmetry: str = "auto",
    axis: float | None = None, vnmo: float | Sequence[float] | None = None,
) -> Anisotropy:  # fmt: skip
    """Fit the target's horizontal P velocity against azimuth to a table of PP critical angles.

    Each angle gives sin θ / V1(θ) = 1 / Vhor (Landrø and Tsvankin 2007, eq. 1), with V1 from `vp1`
    or `layers`; without them the picks' slowness is used. `vp2` is the target's vertical velocity
    and `vnmo` its interval NMO velocity, or those along x1 and x2, all in m/s. `axis` is a known
    symmetry azimuth in degrees. `velocity` says whether the picks measure the "phase" or the "ray"
    velocity; "auto" reads that off the table. What the picks cannot resolve is NaN, and a `Caution`
    says why.
    """
    require_choice("approx", approx, APPROXIMATIONS)
    require_choice("route", route, ROUTES)
    require_choice("velocity", velocity, VELOCITIES)
    require_choice("symmetry", symmetry, SYMMETRIES)
    if axis is not None and not math.isfinite(axis):
        raise InputError("axis= is not a number; give degrees, or leave it out")
    nmo = [] if vnmo is None else np.ravel(vnmo).astype(float).tolist()
    if len(nmo) > 2:
        raise InputError("vnmo= takes one velocity, or those along x1 and x2")
    found, interface = tables.one_interface(picks, interface)
    ground = tables.known_layers(found, layers, interface, _speed("vp1", vp1), _speed("vp2", vp2))
    readings, route = tables.read(found, ground, route, velocity, approx == "weak")
    curve = SlownessCurve(approx == "weak", symmetry == "elliptic")
    quantities = _quantities(curve, ground.vp2, [_speed("vnmo", v) for v in nmo])
    estimates = dict.fromkeys(("azimuth", *quantities, "dip", "dip_azimuth"), _UNKNOWN)
    notes = {"approx": approx, "route": route}
    if not len(readings):
        caution("no row has a critical angle, so nothing is resolved")
        table = _table(estimates, 0, math.nan, notes | {"symmetry": "unresolved"})
        return Anisotropy(
            table, readings, np.zeros(0, bool), np.zeros(0), lambda azimuth: azimuth * np.nan
        )
    _check_scale(readings, ground.vp2)
    method, plane, dip_unknowns = tables.picking_method(picks), stated_plane(found), 0
    if plane is None and method in ("", "headwave", "waveform") and not tables.is_modelled(picks):
        v1 = np.median(found.get("v1")) if ground.above is None else ground.above.vp[-1]
        readings, plane, dip_unknowns = without_dip(readings, float(v1))
    estimates |= plane.estimates() if plane else {}
    symmetry, axis, unknowns = _symmetry(readings, symmetry, axis)
    unknowns += dip_unknowns
    model = _isotropic if symmetry in ("vti", "unresolved") else _fitted(curve, axis)
    weighting = weigh(readings, model, unknowns)
    if method == "waveform" and readings.spread.any() and model is not _isotropic:
        readings = _with_sector_error(readings, profile(weighting.readings, curve, axis, False))
        weighting = weigh(readings, model, unknowns)
    resolved, fit, symmetry = _estimate(weighting, curve, quantities, symmetry, axis)
    estimates |= _with_shared_errors(resolved, weighting.widened, fit, quantities, axis)
    if method == "waveform":
        estimates = _with_bias(estimates, quantities, fit.ordered)
    elif method in ("slope", "residual"):
        caution(f"picks of method={method} come late; the deviations leave that bias out")
    if np.isnan(readings.sd).all() and weighting.freedom <= 0 and not tables.is_modelled(picks):
        caution("the picks have no deviations and are too few to show a scatter; add angle_sd")
        estimates = {name: (value, math.nan) for name, (value, _) in estimates.items()}
    if not weighting.kept.all():
        lost = ", ".join(f"{azimuth:.4g}" for azimuth in readings.azimuth[~weighting.kept])
        caution(f"left out as far off the other picks' curve: azimuth {lost}")
    kept, expected = weighting.kept, fit.expected(readings)
    misfit = np.sqrt(np.mean((expected / readings.slowness - 1)[kept] ** 2))
    table = _table(estimates, int(kept.sum()), float(misfit), notes | {"symmetry": symmetry})
    return Anisotropy(table, readings, kept, expected, fit.slowness)


def _speed(name: str, value: Any) -> Any:
    require_positive(**{name: value})
    if value is not None and value < SLOWEST:
        raise InputError(f"{name}={value:g} is too slow for a P wave; give it in m/s")
    return value


def _check_scale(readings: Readings, vp2: float) -> None:
    velocity = 1 / float(np.median(readings.slowness))
    if abs(math.log(velocity / vp2)) > math.log(2):
        raise InputError(
            f"the picks give a horizontal velocity near {velocity:.4g} m/s, which no anisotropy "
            f"makes of a vertical {vp2:g}; check vp1=, vp2= and that angles are in degrees"
        )


def _quantities(curve: SlownessCurve, vp2: float, nmo: list[float]) -> Quantities:
    """x1 is the first node's direction, so superscript 2, the plane normal to x2, goes with it."""

    def tsvankin(name: str) -> Callable[[Array], Array]:
        return lambda nodes: curve.parameters(nodes, vp2)[name]

    def eta(node: int, vnmo: float) -> Callable[[Array], Array]:
        return lambda nodes: ((nodes[..., node] * vnmo) ** -2 - 1) / 2

    def mean(first: str, second: str) -> Callable[[Array], Array]:
        return lambda nodes: (columns[first](nodes) + columns[second](nodes)) / 2

    columns: Quantities = {name: tsvankin(name) for name in ("eps1", "eps2", "delta3")}
    columns["deps"] = lambda nodes: columns["eps2"](nodes) - columns["eps1"](nodes)
    columns["eps"] = mean("eps1", "eps2")
    columns["vhor1"] = lambda nodes: 1 / nodes[..., 2]
    columns["vhor2"] = lambda nodes: 1 / nodes[..., 0]
    columns["vhor"] = mean("vhor1", "vhor2")
    if nmo:
        columns |= {"eta1": eta(2, nmo[-1]), "eta2": eta(0, nmo[0]), "eta": mean("eta1", "eta2")}
    return columns


def _symmetry(readings: Readings, asked: str, axis: float | None) -> tuple[str, float | None, int]:
    """The symmetry to fit, its axis if that is fixed, and how many unknowns the lines bear on."""
    lines = _lines(readings.azimuth)
    if asked == "vti":
        return "vti", None, 1
    symmetry, nodes = ("elliptic", 2) if asked == "elliptic" else ("orthorhombic", 3)
    if axis is None and len(lines) == 1:
        caution("one azimuth shows no direction; the target is taken as VTI")
        return "vti", None, 1
    if axis is None and len(lines) == 2 and abs(np.ptp(lines) - 90) < _SAME_LINE:
        caution("the two lines are taken to lie in the symmetry planes")
        axis = float(lines[0])
    if axis is not None:
        return symmetry, axis, min(len(_lines(np.abs(turn_between(lines, axis)))), nodes)
    if len(lines) <= nodes:
        caution(
            f"{len(lines)} azimuths cannot resolve the direction and the curve's shape; record "
            f"{nodes + 1} or more, or give axis=" + " or symmetry=elliptic" * (len(lines) == 3)
        )
        return "unresolved", None, 1
    return symmetry, None, nodes + 1


def _lines(azimuth: Array) -> Array:
    """The distinct azimuths from 0° to 180°."""
    lines: list[float] = []
    for line in np.sort(azimuth % 180):
        if not lines or min(line - lines[-1], lines[0] + 180 - line) >= _SAME_LINE:
            lines.append(line)
    return np.array(lines)


def _isotropic(readings: Readings) -> Array:
    return IsotropicFit.through(readings).expected(readings)


def _fitted(curve: SlownessCurve, axis: float | None) -> Callable[[Readings], Array]:
    return lambda part: profile(part, curve, axis, False).expected(part)


def _with_sector_error(readings: Readings, fit: AxisProfile) -> Readings:
    """A waveform fit favours the traces of a sector that agree, so it may average much less."""
    blur = fit.expected(readings) - fit.expected(replace(readings, spread=0 * readings.spread))
    return replace(readings, sd=np.hypot(np.nan_to_num(readings.sd), blur / 2))


def _estimate(
    weighting: ReadingWeights,
    curve: SlownessCurve,
    quantities: Quantities,
    symmetry: str,
    axis: float | None,
) -> tuple[Estimates, AxisProfile | IsotropicFit, str]:
    """The columns, the fitted curve, and the symmetry that the picks turned out to support."""
    readings = weighting.widened
    flat = IsotropicFit.through(readings)
    as_vti = {name: flat.estimate(of) for name, of in quantities.items()}
    if symmetry in ("vti", "unresolved"):
        open_ = ("delta3", "deps") if symmetry == "vti" else (*_AZIMUTHAL, "eta1", "eta2")
        return {name: as_vti[name] for name in as_vti if name not in open_}, flat, symmetry
    fit = profile(readings, curve, axis)
    rise = np.sum(((readings.slowness - flat.level) / readings.sd) ** 2) - fit.misfit[fit.best]
    constraints = len(readings) - weighting.freedom - 1
    if axis is None and not weighting.rejects(rise * weighting.student_factor**2, constraints):
        caution("the picks do not vary with azimuth beyond their errors, so there is no direction")
        # The deviations say how much anisotropy these azimuths could have missed.
        hidden = {name: fit.estimate(of, as_vti[name][0]) for name, of in quantities.items()}
        means = {name: as_vti[name] for name in as_vti.keys() & {"eps", "vhor", "eta"}}
        return hidden | means, flat, "vti"
    estimates = {name: fit.estimate(of) for name, of in quantities.items()}
    if loose := [n for n, of in quantities.items() if fit.rests_on_prior(of, estimates[n][1])]:
        caution(f"these azimuths leave {', '.join(loose)} unresolved; spread them more widely")
    estimates |= dict.fromkeys(loose, _UNKNOWN)
    return {"azimuth": _direction(fit, axis), **estimates}, fit, symmetry


def _with_shared_errors(
    estimates: Estimates, readings: Readings, fit: AxisProfile | IsotropicFit,
    quantities: Quantities, axis: float | None,
) -> Estimates:  # fmt: skip
    """Each deviation widened by what the shared errors do to its estimate, if anything."""
    widened = dict(estimates)
    for error in readings.shared.T:
        moved = replace(readings, slowness=readings.slowness + error)
        changes = {}
        if isinstance(fit, IsotropicFit):
            nodes = IsotropicFit.through(moved).ordered
        else:
            other = profile(moved, fit.curve, axis, False)
            nodes = other.ordered
            changes["azimuth"] = turn_between(other.fast_azimuth, fit.fast_azimuth)
        changes |= {name: of(nodes) - of(fit.ordered) for name, of in quantities.items()}
        for name in widened.keys() & changes.keys():
            widened[name] = widened[name][0], math.hypot(widened[name][1], changes[name])
    return widened


def _with_bias(estimates: Estimates, quantities: Quantities, nodes: Array) -> Estimates:
    widened = dict(estimates)
    for name, of in quantities.items():
        value, sd = estimates[name]
        widened[name] = value, math.hypot(sd, *(of(nodes * (1 + _WAVEFORM_BIAS)) - of(nodes)))
    return widened


def _direction(fit: AxisProfile, axis: float | None) -> tuple[float, float]:
    azimuth, sd = fit.direction()
    if sd > _WIDEST_DIRECTION:
        caution("the picks do not say which direction is the faster")
        return _UNKNOWN
    return round(azimuth, 4) % 180, sd if axis is None else math.nan


def _table(estimates: Estimates, picks: int, misfit: float, notes: dict[str, str]) -> Table:
    first = ("azimuth", "eps1", "eps2", "delta3", "deps")
    row = {name: estimates[name][0] for name in first}
    row |= {f"{name}_sd": estimates[name][1] for name in first}
    for name, (value, sd) in estimates.items():
        row |= {name: value, f"{name}_sd": sd}
    return Table.of(row | {"picks": picks, "misfit": misfit}, notes)
