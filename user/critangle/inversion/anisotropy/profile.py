"""The best slowness curve for each trial axis, and what the set of them leaves open.

With the axis fixed the fit is nearly linear. Over the axis it is not: a narrow fan of azimuths can
have several minima, and a weakly anisotropic target has none to speak of. So every axis is tried,
and a standard deviation is read off all the curves that the readings admit.

A fifth node says where, from 0 to 1, the readings lie between their least and greatest ray share.
That depends on which traces decided the picks, so it is fitted too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.anisotropy.curve import SHEAR_SD, USUAL_SHEAR, SlownessCurve
from critangle.inversion.anisotropy.readings import Readings
from critangle.processing.sectors import turn_between

_NODE_PRIOR_SD = (
    0.5  # the prior on each node, relative to the mean slowness: it only keeps them finite
)
_UNRESOLVED = 0.15  # a node this uncertain is held by that prior, not by the readings
_PRIOR = np.array([1.0, 1.0, 1.0, USUAL_SHEAR, 0.5])
_PRIOR_SD = np.array([_NODE_PRIOR_SD, _NODE_PRIOR_SD, _NODE_PRIOR_SD, SHEAR_SD, 12**-0.5])
_BOUNDS = np.array([[0.3, 0.3, 0.3, 0.01, -0.5], [3.0, 3.0, 3.0, 0.6, 1.5]])
_STEP = 1e-5
_PERTURBATIONS = _STEP * np.eye(len(_PRIOR) + 1, len(_PRIOR), -1)  # none, then each node in turn
_FLIP = [2, 1, 0, 3, 4]  # the nodes as seen from the other axis
_AXIS_STEP = 1.0  # degrees
_DRIFT = 1e-3  # about how much a degree of azimuth changes a slowness, relatively
_BATCH = 20_000  # axes times readings that are fitted together
_MOST_DELTA_CHI2 = 9.0  # rise of χ² up to which a curve still counts


@dataclass(frozen=True)
class IsotropicFit:
    """One slowness, `level` ± `sd` s/m, at every azimuth."""

    level: float
    sd: float

    @classmethod
    def through(cls, readings: Readings) -> "IsotropicFit":
        level, weight = np.average(readings.slowness, weights=readings.sd**-2, returned=True)
        return cls(float(level), float(weight**-0.5))

    def estimate(self, quantity: Callable[[Array], Array]) -> tuple[float, float]:
        value = float(quantity(self.ordered))
        perturbed = float(quantity(IsotropicFit(self.level * (1 + _STEP), 0).ordered))
        return value, abs(perturbed - value) * self.sd / (_STEP * self.level)

    @property
    def ordered(self) -> Array:
        return np.r_[np.full(3, self.level), _PRIOR[3:]]

    def slowness(self, azimuth: Array) -> Array:
        return np.full(np.shape(azimuth), self.level)

    def expected(self, readings: Readings) -> Array:
        return self.slowness(readings.azimuth)


@dataclass(frozen=True, eq=False)
class AxisProfile:
    """For each trial axis (degrees): nodes, χ², and a square root of the nodes' covariance."""

    curve: SlownessCurve
    axes: Array
    nodes: Array
    misfit: Array
    root: Array

    @cached_property
    def best(self) -> int:
        return int(np.argmin(self.misfit))

    @cached_property
    def _axis_difference(self) -> tuple[Array, Array]:
        """How much slower each curve is along its axis than across it, with the deviation."""
        sd = np.linalg.norm(self.root[:, 0] - self.root[:, 2], axis=1)
        return self.nodes[:, 0] - self.nodes[:, 2], sd

    @cached_property
    def _fast_axis_is_across(self) -> Array:
        """Where x1, the faster direction, is across the axis. If that is open, x1 is the axis."""
        gap, sd = self._axis_difference
        return (gap > 0) & (sd < _UNRESOLVED * self.nodes[:, 0])

    @property
    def ordered(self) -> Array:
        """The best curve's nodes, from x1."""
        nodes = self.nodes[self.best]
        return nodes[_FLIP] if self._fast_axis_is_across[self.best] else nodes

    @property
    def fast_azimuth(self) -> Array:
        """Of the best curve's x1, degrees."""
        return (self.axes + 90 * self._fast_axis_is_across)[self.best]

    def rests_on_prior(self, quantity: Callable[[Array], Array], sd: float) -> bool:
        """Whether a function of the nodes, with this deviation, is held by no more than the prior.

        It must depend on a node that the readings leave open, in a way that does not cancel.
        """
        values = quantity(self.ordered * (1 + _PERTURBATIONS))
        jacobian = (values[1:] - values[0])[self._open_nodes] / _STEP
        loose = _NODE_PRIOR_SD * np.abs(jacobian).max(initial=0)
        return bool(0 < 0.1 * loose < sd)

    @cached_property
    def _open_nodes(self) -> list[int]:
        estimates = [self.estimate(itemgetter((..., node))) for node in range(3)]
        return [node for node, (value, sd) in enumerate(estimates) if sd > _UNRESOLVED * value]

    def slowness(self, azimuth: Array) -> Array:
        """The best curve's phase slowness, s/m."""
        return self.curve.slowness(self.nodes[self.best], azimuth - self.axes[self.best])

    def expected(self, readings: Readings) -> Array:
        """What the best curve makes of each reading, s/m."""
        return _expected(self.curve, self.nodes[self.best], self.axes[self.best], readings)

    def estimate(
        self, quantity: Callable[[Array], Array], about: float | None = None
    ) -> tuple[float, float]:
        """A function of the nodes, ordered from x1: its best value and its standard deviation.

        That is the Gaussian deviation where the fit is linear. Elsewhere it is wide enough for
        every admitted curve to lie within two of the value, or three if its χ² is that far up.
        """
        flip = self._fast_axis_is_across[:, None, None]
        perturbed = self.nodes[:, None] * (1 + _PERTURBATIONS)
        values = quantity(np.where(flip, perturbed[..., _FLIP], perturbed))
        jacobian = (values[:, 1:] - values[:, :1]) / (_STEP * self.nodes)
        sd = np.linalg.norm(np.einsum("ti,tij->tj", jacobian, self.root), axis=1)
        value = float(values[self.best, 0]) if about is None else about
        rise = self.misfit - self.misfit[self.best]
        reach = np.abs(values[:, 0] - value) + sd * np.sqrt(np.maximum(4 - rise, 0))
        return value, _deviation(reach, rise)

    def direction(self) -> tuple[float, float]:
        """Azimuth of x1 and its deviation. Each curve also stands for its axes changing places."""
        x1, swap = (
            self.axes + 90 * self._fast_axis_is_across,
            np.divide(*self._axis_difference) ** 2,
        )
        rise = self.misfit - self.misfit[self.best]
        turns = turn_between(np.r_[x1, x1 + 90], x1[self.best])
        return float(x1[self.best]), _deviation(np.abs(turns), np.r_[rise, rise + swap])


def profile(
    readings: Readings, curve: SlownessCurve, axis: float | None, whole: bool = True
) -> AxisProfile:
    """Curves about the given axis, or else about all axes, densely near each minimum of χ².

    Unless the `whole` is wanted, for deviations, only the minima are kept.
    """
    if axis is not None:
        return _fit(readings, curve, np.array([axis]))
    coarse = np.arange(0, 90, _AXIS_STEP)
    misfit = _scan(readings, curve, coarse, _AXIS_STEP)
    lowest = np.flatnonzero((misfit <= np.roll(misfit, 1)) & (misfit <= np.roll(misfit, -1)))
    centres, width = coarse[lowest[np.argsort(misfit[lowest])[:3]]], _AXIS_STEP
    for _ in range(8):
        axes = centres[:, None] + width * np.linspace(-1, 1, 11)
        near = _scan(readings, curve, axes.ravel(), width / 5).reshape(axes.shape)
        centres, width = axes[np.arange(len(axes)), near.argmin(axis=1)], width / 5
        sharp = (_DRIFT * width * readings.slowness < 0.1 * readings.sd).all()
        if sharp and (np.sort(near)[:, 2] - near.min(axis=1) < 0.01).all():
            break
    if not whole:
        return _fit(readings, curve, centres)
    apart = np.geomspace(width, 5 * _AXIS_STEP, 60)
    around = centres[:, None] + np.r_[-apart, 0, apart]
    return _fit(readings, curve, np.r_[coarse, around.ravel()])


def _scan(readings: Readings, curve: SlownessCurve, axes: Array, spacing: float) -> Array:
    """χ², with deviations widened so that no minimum is narrower than the axes' spacing."""
    sd = np.hypot(readings.sd, _DRIFT * spacing * readings.slowness)
    return _fit(replace(readings, sd=sd), curve, axes).misfit


def _deviation(reach: Array, rise: Array) -> float:
    return float(np.max((reach / np.sqrt(np.maximum(rise, 4)))[rise <= _MOST_DELTA_CHI2]))


def _expected(curve: SlownessCurve, nodes: Array, axis: Array, readings: Readings) -> Array:
    """Two points, one deviation either side, average any sector to third order in its width."""
    least, greatest = readings.shares.T
    angle, share = readings.azimuth - axis, least + nodes[..., 4] * (greatest - least)
    sides = (-1, 1) if readings.spread.any() else (0,)
    return np.mean([curve.apparent(nodes, angle + s * readings.spread, share) for s in sides], 0)


def _fit(readings: Readings, curve: SlownessCurve, axes: Array) -> AxisProfile:
    """Gauss-Newton for all the axes at once, in units of the mean slowness."""
    if len(axes) > 1 and len(axes) * len(readings) > _BATCH:
        halves = [_fit(readings, curve, half) for half in np.array_split(axes, 2)]
        parts = zip(*((half.nodes, half.misfit, half.root) for half in halves), strict=True)
        return AxisProfile(curve, axes, *map(np.concatenate, parts))
    unit = IsotropicFit.through(readings).level
    data, sd = readings.slowness / unit, readings.sd / unit
    nodes = np.tile(_PRIOR, (len(axes), 1))
    prior = np.broadcast_to(np.diag(1 / _PRIOR_SD), (len(axes), len(_PRIOR), len(_PRIOR)))
    for step in range(6):
        perturbed = nodes[:, None] + _PERTURBATIONS
        values = _expected(curve, perturbed[:, :, None], axes[:, None, None], readings)
        residual = np.hstack([(data - values[:, 0]) / sd, (_PRIOR - nodes) / _PRIOR_SD])
        jacobian = (values[:, 1:] - values[:, :1]) / (_STEP * sd)
        jacobian[:, 3:] *= step > 1  # until the slownesses are right, these would chase their error
        q, r = np.linalg.qr(np.concatenate([jacobian.mT, prior], axis=1))
        root = np.linalg.inv(r)
        if step < 5:
            nodes = np.clip(nodes + (root @ q.mT @ residual[..., None])[..., 0], *_BOUNDS)
    units = np.array([unit, unit, unit, 1.0, 1.0])
    return AxisProfile(
        curve, axes, nodes * units, np.sum(residual**2, axis=1), root * units[:, None]
    )
