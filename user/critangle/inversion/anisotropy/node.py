"""One node's row: choose the symmetry that its azimuths can support, and fit it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, require_choice, require_positive
from critangle.core.table import Table
from critangle.core.units import SLOWEST
from critangle.core.warningcodes import WarningCode
from critangle.fitting.posterior import Minimum, Posterior
from critangle.fitting.uncertainty import covariance, inverse, is_significant
from critangle.inversion.anisotropy import readings as tables
from critangle.inversion.anisotropy.curve import (
    AXIS,
    BULGE,
    CONTRAST,
    DIP_X,
    DIP_Y,
    LEVEL,
    SlownessCurve,
)
from critangle.inversion.anisotropy.dip import plane_columns, stated_plane
from critangle.inversion.anisotropy.fit import CurveFit, with_blunders
from critangle.inversion.anisotropy.readings import Readings
from critangle.media.critical import APPROXIMATIONS
from critangle.media.layers import Layers
from critangle.media.plausibility import implausible_velocity
from critangle.processing.sectors import turn_between

_SAME_LINE = 1.0  # degrees
_WIDEST_DIRECTION = 22.5  # degrees: at two deviations, the other axis is as near
_WIDEST_GAP = 135.0  # degrees between azimuths, beyond which no direction has its opposite
# With larger deviations than these, the prior says about as much of the shape as the readings do.
_UNRESOLVED_SD = {CONTRAST: 0.04, BULGE: 0.02}
# The allowance for a wrong model, as deviations of ln slowness. The waveform pick takes the target
# as isotropic, and tests/bench/bench_anisotropy.py measures what that costs.
_WAVEFORM_ALLOWANCE = {LEVEL: 1e-3, CONTRAST: 7e-4, BULGE: 7e-4}

_FLAT, _ISOTROPIC = ("dip_x", "dip_y"), ("axis", "contrast", "bulge")
_FIRST, _MEANS = ("azimuth", "eps1", "eps2", "delta3", "deps"), ("eps", "vhor", "eta")
_UNKNOWN = (math.nan, math.nan)

Estimates = dict[str, tuple[float, float]]  # value and standard deviation, by column
Warnings = list[tuple[WarningCode, str]]


@dataclass(frozen=True, eq=False)
class Choices:
    """The arguments of `anisoinv` that hold for every node."""

    vp1: float | None
    vp2: float | None
    layers: Layers | None
    interface: int | None
    approx: str
    route: str
    velocity: str
    symmetry: str
    axis: float | None
    vnmo: list[float]

    def __post_init__(self) -> None:
        require_choice("approx", self.approx, APPROXIMATIONS)
        require_choice("route", self.route, ("auto", "angle", "slowness"))
        require_choice("velocity", self.velocity, ("auto", "phase", "ray"))
        require_choice("symmetry", self.symmetry, ("auto", "vti", "elliptic"))
        if self.axis is not None and not math.isfinite(self.axis):
            raise InputError("axis= is not a number; give degrees, or leave it out")
        if len(self.vnmo) > 2:
            raise InputError("vnmo= takes one velocity, or those along x1 and x2")
        for name, value in [
            ("vp1", self.vp1),
            ("vp2", self.vp2),
            *(("vnmo", v) for v in self.vnmo),
        ]:
            require_positive(**{name: value})
            if value is not None and value < SLOWEST:
                raise InputError(f"{name}={value:g} is too slow for a P wave; give it in m/s")


@dataclass(frozen=True, eq=False)
class NodeFit:
    """A row of the table, its warnings and notes, and for a figure the `fit` with its best `x`."""

    row: dict[str, float]
    warnings: Warnings
    notes: dict[str, str]
    fit: CurveFit | None = None
    x: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def empty(cls, choices: Choices, code: WarningCode, why: str) -> "NodeFit":
        notes = {"approx": choices.approx, "symmetry": "unresolved"}
        return cls(_row(choices, {}, 0, math.nan), [(code, why)], notes)


def fit_node(choices: Choices, picks: Table) -> NodeFit:
    """Fit the target's horizontal P velocity against azimuth to the picks of one node."""
    found, method = picks.select(picks.get("found", 1) != 0), tables.picking_method(picks)
    ground = tables.known_layers(found, choices.layers, choices.interface, choices.vp1, choices.vp2)
    weak = choices.approx == "weak"
    readings, route = tables.read(found, ground, choices.route, choices.velocity, weak)
    if not len(readings):
        why = "no row has a critical angle, so nothing is resolved"
        return NodeFit.empty(choices, WarningCode.UNRESOLVED, why)
    warnings: Warnings = []
    v1 = float(np.median(found.get("v1")) if ground.above is None else ground.above.vp[-1])
    curve = SlownessCurve(weak, v1 if v1 * readings.slowness.max() < 1 else math.nan)
    symmetry, fit = _of_symmetry(readings, curve, choices, warnings)
    plane = stated_plane(found)
    if plane is None and method in ("", "headwave", "waveform") and not tables.is_modelled(picks):
        fit, plane = _with_dip(fit)
    # Too few lines to fit the anisotropy cannot tell a blunder from it either.
    fits = [fit] if symmetry == "unresolved" else with_blunders(fit)
    if method == "waveform" and readings.spread.any() and "axis" not in fit.held:
        fits = with_blunders(replace(fit, readings=_with_sector_error(fits[0])))
    report = _Report(ground.vp2, choices.vnmo, method == "waveform", warnings)
    estimates, fit, x = report.of(fits, symmetry)
    estimates |= plane_columns(plane) if plane else {}
    if np.isnan(readings.sd).all() and fits[0].freedom <= 0 and not tables.is_modelled(picks):
        why = "the picks have no deviations and are too few to show a scatter; add angle_sd"
        warnings.append((WarningCode.OTHER, why))
        estimates = {name: (value, math.nan) for name, (value, _) in estimates.items()}
    misfit = np.sqrt(np.mean((curve.expected(x, readings) / readings.slowness - 1)[fit.kept] ** 2))
    row = _row(choices, estimates, int(fit.kept.sum()), float(misfit))
    symmetry = "vti" if symmetry != "unresolved" and "axis" in fit.held else symmetry
    notes = {"approx": choices.approx, "route": route, "symmetry": symmetry}
    # The copy of the fit holds no cached functions, which could not be sent from a worker.
    return NodeFit(row, [*warnings, *_doubts(fit, method, row)], notes, replace(fit), x)


def distinct_lines(azimuth: Array, period: float = 180) -> Array:
    """The different azimuths from 0° up to the period."""
    lines: list[float] = []
    for line in np.sort(azimuth % period):
        if not lines or min(line - lines[-1], lines[0] + period - line) >= _SAME_LINE:
            lines.append(line)
    return np.array(lines)


def _of_symmetry(
    readings: Readings, curve: SlownessCurve, choices: Choices, warnings: Warnings
) -> tuple[str, CurveFit]:
    """The symmetry that these lines allow, and its fit under a flat interface."""
    lines, axis, kept = distinct_lines(readings.azimuth), choices.axis, np.ones(len(readings), bool)
    isotropic = CurveFit(readings, curve, (*_FLAT, *_ISOTROPIC), None, 1, kept)
    if choices.symmetry == "vti":
        return "vti", isotropic
    if axis is None and len(lines) == 1:
        why = "one azimuth shows no direction; the target is taken as VTI"
        warnings.append((WarningCode.UNRESOLVED, why))
        return "vti", isotropic
    if axis is None and len(lines) == 2 and abs(np.ptp(lines) - 90) < _SAME_LINE:
        why = "the two lines are taken to lie in the symmetry planes"
        warnings.append((WarningCode.OTHER, why))
        axis = float(lines[0])
    elliptic = choices.symmetry == "elliptic"
    count = 4 - elliptic  # the axis, and the slownesses along it, across it and between
    if axis is not None:
        count = min(len(distinct_lines(np.abs(turn_between(lines, axis)))), count - 1)
    elif len(lines) < count:
        why = (
            f"{len(lines)} azimuths cannot resolve the direction and the curve's shape; record "
            f"{count} or more, or give axis=" + " or symmetry=elliptic" * (len(lines) == 3)
        )
        warnings.append((WarningCode.UNRESOLVED, why))
        return "unresolved", isotropic
    fit = CurveFit(readings, curve, (*_FLAT, *["bulge"] * elliptic), axis, count, kept)
    return "elliptic" if elliptic else "orthorhombic", fit


def _with_dip(flat: CurveFit) -> tuple[CurveFit, Minimum | None]:
    """The fit with a dip if the readings need one, and its plane if the velocity above is known.

    Anisotropy is the same in opposite directions and the effect of dip is opposite, so the
    azimuths must go round the shot, with two to spare after any curve of anisotropy.
    """
    around = distinct_lines(flat.readings.azimuth, 360)
    spare = len(around) - min(len(distinct_lines(around)), 5)
    if spare < 2 or np.diff(around, append=around[0] + 360).max() > _WIDEST_GAP:
        return flat, None
    held = tuple(name for name in flat.held if name not in _FLAT)
    dipping = replace(flat, held=held, count=flat.count + 2)
    likeliest = with_blunders(dipping)[0]
    solution, places = likeliest.refined(likeliest.scale), [DIP_X, DIP_Y]
    sines, errors = solution.x[places], covariance(solution)[np.ix_(places, places)]
    dips = is_significant(sines @ inverse(errors) @ sines, 2)
    plane = Minimum(sines * dips, errors) if math.isfinite(flat.curve.v1) else None
    return dipping if dips else flat, plane


def _with_sector_error(fit: CurveFit) -> Readings:
    """A waveform fit favours the traces of a sector that agree, so it may average much less."""
    readings, x = fit.readings, fit.best.x
    narrow = replace(readings, spread=0 * readings.spread)
    blur = fit.curve.expected(x, readings) - fit.curve.expected(x, narrow)
    return replace(readings, sd=np.hypot(np.nan_to_num(readings.sd), blur / 2))


@dataclass(frozen=True, eq=False)
class _Report:
    """Turns fits into columns, and adds to the `warnings` what they leave unresolved."""

    vp2: float
    vnmo: list[float]
    from_waveforms: bool
    warnings: Warnings

    def of(self, fits: list[CurveFit], symmetry: str) -> tuple[Estimates, CurveFit, Array]:
        """The columns, and the fit and unknowns that they come from."""
        posterior = Posterior(minimum for each in fits for minimum in each.minima)
        fit = fits[0]
        estimates = self._estimates(fit, posterior)
        if symmetry in ("vti", "unresolved"):
            known = estimates.keys() - {"delta3", "deps"} if symmetry == "vti" else _MEANS
            return _only(estimates, known), fit, posterior.best.x
        constraints = max(fit.count - 1, 1)
        flat = replace(fit, held=(*fit.held, *_ISOTROPIC), count=fit.count - constraints)
        scatter = math.sqrt(max(fit.chi2 / fit.freedom, 1)) if fit.freedom > 0 else 1
        rise = flat.refined(scatter).cost - fit.refined(scatter).cost
        freedom = fit.freedom if fit.scale > scatter else math.inf
        if fit.axis is None and not is_significant(rise, constraints, freedom):
            self._unresolved(
                "the picks do not vary with azimuth beyond their errors, so there is no direction"
            )
            isotropic = self._estimates(flat, level := Posterior(flat.minima))
            # The deviations say how much anisotropy these azimuths could have missed.
            for name in isotropic.keys() - _MEANS:
                (value, _), (other, sd) = isotropic[name], estimates[name]
                isotropic[name] = value, math.hypot(sd, other - value)
            return isotropic, flat, level.best.x
        fit = next(each for each in fits if posterior.best in each.minima)
        if loose := self._held_by_prior(fit, posterior, estimates):
            self._unresolved(
                f"these azimuths leave {', '.join(loose)} unresolved; spread them more widely"
            )
        direction = {} if {"vhor1", "vhor2"} & set(loose) else self._direction(fit, posterior)
        return _only(estimates, estimates.keys() - loose) | direction, fit, posterior.best.x

    def _estimates(self, fit: CurveFit, posterior: Posterior) -> Estimates:
        x = posterior.best.x
        wrong = [_WAVEFORM_ALLOWANCE.get(n, 0) * self.from_waveforms for n in range(len(x))]
        allowance = self._deviations(fit, x, np.diag(wrong) ** 2)
        found = posterior.estimate(partial(self._values, fit), allowance)
        names = fit.curve.columns(x, self.vp2, self.vnmo)
        return dict(zip(names, zip(found.value, found.sd, strict=True), strict=True))

    def _values(self, fit: CurveFit, x: Array) -> list[Array]:
        return list(fit.curve.columns(x, self.vp2, self.vnmo).values())

    def _deviations(self, fit: CurveFit, x: Array, errors: Array) -> Array:
        """Of the columns, if the unknowns `x` had the covariance `errors`."""
        return Posterior([Minimum(x, errors)]).estimate(partial(self._values, fit)).sd

    def _held_by_prior(self, fit: CurveFit, posterior: Posterior, found: Estimates) -> list[str]:
        """The columns that depend on a part of the curve's shape that the readings leave open."""
        x = posterior.best.x
        limits = np.array([_UNRESOLVED_SD.get(place, 0) for place in range(len(x))])
        limits *= posterior.estimate(np.copy).sd > limits
        owed = zip(found, self._deviations(fit, x, np.diag(limits**2)), strict=True)
        return [name for name, sd in owed if 0 < sd / 2 < found[name][1]]

    def _direction(self, fit: CurveFit, posterior: Posterior) -> Estimates:
        azimuth = float(posterior.best.x[AXIS])
        turn = posterior.estimate(lambda x: turn_between(x[AXIS], azimuth))
        if turn.sd > _WIDEST_DIRECTION:
            self._unresolved("the picks do not say which direction is the faster")
            return {}
        sd = float(turn.sd) if fit.axis is None else math.nan
        return {
            "azimuth": (round(azimuth, 4) % 180, sd),
            "strike": (round(90 - azimuth, 4) % 180, sd),
        }

    def _unresolved(self, why: str) -> None:
        self.warnings.append((WarningCode.UNRESOLVED, why))


def _only(estimates: Estimates, names: Iterable[str]) -> Estimates:
    return {name: estimates[name] for name in estimates.keys() & set(names)}


def _doubts(fit: CurveFit, method: str, row: dict[str, float]) -> Warnings:
    """What is to be said of the picks and of the velocities."""
    inherited = WarningCode(int(np.bitwise_or.reduce(fit.readings.warning[fit.kept])))
    doubts = [
        (code, "some of the picks carry warnings, which the row takes over")
        for code in inherited & ~WarningCode.LATE_METHOD
    ]
    if method in ("slope", "residual") or WarningCode.LATE_METHOD in inherited:
        why = "picks of a published method come late; the deviations leave that bias out"
        doubts.append((WarningCode.LATE_METHOD, why))
    if lost := ", ".join(f"{azimuth:.4g}" for azimuth in fit.readings.azimuth[~fit.kept]):
        why = f"left out as far off the other picks' curve: azimuth {lost}"
        doubts.append((WarningCode.PARTIAL_FIT, why))
    found = (implausible_velocity(row[name], "p", name) for name in ("vhor1", "vhor2", "vhor"))
    if why := next(filter(None, found), ""):
        doubts.append((WarningCode.IMPLAUSIBLE_VELOCITY, why))
    return doubts


def _row(choices: Choices, estimates: Estimates, picks: int, misfit: float) -> dict[str, float]:
    """Every column, with those of the first release in front."""
    row = dict.fromkeys([*_FIRST, *(f"{name}_sd" for name in _FIRST)], math.nan)
    etas = ("eta1", "eta2", "eta") * bool(choices.vnmo)
    for name in (*_FIRST, "eps", "vhor1", "vhor2", "vhor", *etas, "dip", "dip_azimuth", "strike"):
        row[name], row[f"{name}_sd"] = estimates.get(name, _UNKNOWN)
    return row | {"picks": picks, "misfit": misfit}
