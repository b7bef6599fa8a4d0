"""The posterior of a slowness curve: over the axis, and over which readings are blunders."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import Gaussian, UnknownVariance
from critangle.fitting.parameters import Parameters
from critangle.fitting.posterior import Minimum, Posterior
from critangle.fitting.search import Stage, explore
from critangle.fitting.solver import FunctionProblem, Point, Problem, Solution, minimise
from critangle.fitting.uncertainty import noise_scale
from critangle.inversion.anisotropy.curve import AXIS, SlownessCurve, unknowns
from critangle.inversion.anisotropy.readings import Readings

_ROUNDING = 1e-7  # relative; tables are stored in single precision
_START_AXES = np.arange(0, 180, 30)  # degrees
_AXIS_SPACING = 10  # degrees between the axes at which the posterior is sampled
_ITERATIONS, _TOLERANCE = 30, 0.01  # of a descent, and the gain of χ² at which it stops
_TRUST = 2  # the degrees of freedom that the picks' own deviations are worth as evidence of noise
_BLUNDER_CHANCE = 0.05  # that any one reading is a blunder; for one with a warning, it is a half
_BLUNDER_SIZE = 0.05  # relative, as of a skipped cycle
_SUSPECTS = 6  # the largest residuals, which are each tried as a blunder
_NEGLIGIBLE = 20.0  # the χ² behind the best at which another answer is forgotten


@dataclass(frozen=True, eq=False)
class CurveFit:
    """The fit of a `curve` to the `kept` ones of some `readings`.

    The unknowns named in `held` stay at their starts, and a given `axis` (degrees) is that of
    either symmetry plane. `count` is how many unknowns the readings bear on.
    """

    readings: Readings
    curve: SlownessCurve
    held: tuple[str, ...]
    axis: float | None
    count: int
    kept: Array

    @property
    def freedom(self) -> int:
        return int(self.kept.sum()) - self.count

    @property
    def has_deviations(self) -> bool:
        return bool((self.readings.sd > 0).any())

    @cached_property
    def sd(self) -> Array:
        """Each reading's deviation (s/m). One that has none gets the largest of the others."""
        stated = self.readings.sd
        filled = np.nan_to_num(stated, nan=np.nan_to_num(stated).max())
        return np.hypot(filled, _ROUNDING * self.readings.slowness)

    @cached_property
    def best(self) -> Solution[Point]:
        """With the level of the noise unknown, since the readings may scatter more than stated."""
        problem = self._problem(unknowns(self.readings))
        starts = [problem.parameters.vector({"axis": axis}) for axis in self._axes(_START_AXES)]
        stages = [Stage(len(starts), 4, self._free), Stage(2, _ITERATIONS, self._free)]
        loss = UnknownVariance(max(self.freedom, 0) + _TRUST, _TRUST)
        return explore(problem, starts, stages, loss, tolerance=_TOLERANCE)[0]

    @cached_property
    def chi2(self) -> float:
        return float(self.best.trial.residual @ self.best.trial.residual)

    @cached_property
    def scale(self) -> float:
        """The factor by which the readings' deviations must grow to cover their scatter."""
        return noise_scale(self.chi2, self.freedom)

    @cached_property
    def cost(self) -> float:
        """-2 ln probability of this choice of blunders, with the noise level integrated out."""
        freedom = max(self.freedom, 1) + _TRUST * self.has_deviations
        scatter = freedom * math.log((self.chi2 + _TRUST) / 2) - 2 * math.lgamma(freedom / 2)
        widths = (_BLUNDER_SIZE * self.readings.slowness / self.sd)[~self.kept]
        chances = np.where(self.readings.warning, 0.5, _BLUNDER_CHANCE)[~self.kept]
        blunders = 2 * np.log(np.hypot(1, widths) / chances).sum()
        prior = self.best.problem.parameters.prior_residual(self.best.x)
        return float(scatter + blunders + prior @ prior)

    def refined(self, scale: float) -> Solution[Point]:
        """The best fit if the deviations are known to be `scale` times those stated."""
        return self._descend(self.best.problem, self.best.x, scale)

    @cached_property
    def minima(self) -> list[Minimum]:
        """The best curve near each of a fan of axes, best first. Together they have the `cost`.

        A narrow fan of azimuths has several minima, and weak anisotropy has none to speak of. So
        the axis's flat prior is split into overlapping Gaussians, and each gives one minimum.
        """
        best, found = self.refined(self.scale), []
        for axis in self._axes(best.x[AXIS] + np.arange(0, 180, _AXIS_SPACING)):
            problem = self._problem(unknowns(self.readings, axis, _AXIS_SPACING / 2))
            start = best.x if axis == best.x[AXIS] else problem.parameters.start
            found.append(self._descend(problem, start, self.scale, best.cost + _NEGLIGIBLE))
        own = Posterior.of(found)
        shares = zip(own.minima, own.weights, strict=True)
        return [replace(each, cost=self.cost - 2 * math.log(w)) for each, w in shares if w > 0]

    @cached_property
    def _free(self) -> list[str]:
        held = {*self.held, *["axis"] * (self.axis is not None)}
        return [name for name in unknowns(self.readings).names if name not in held]

    def _axes(self, unless_known: Array) -> Array:
        if "axis" in self.held:
            return unless_known[:1]
        return unless_known if self.axis is None else self.axis + np.array([0, 90])

    def _descend(
        self, problem: Problem[Point], start: Array, scale: float, goal: float = math.inf
    ) -> Solution[Point]:
        return minimise(problem, start, self._free, Gaussian(scale), _ITERATIONS, _TOLERANCE, goal)

    def _problem(self, parameters: Parameters) -> FunctionProblem:
        weights, steps = self.kept / self.sd, 1e-7 * np.eye(len(parameters))

        def residual(x: Array) -> Array:
            expected = self.curve.expected(x[..., None, :], self.readings)
            return weights * (expected - self.readings.slowness)

        # The curve takes all the perturbed unknowns at once, which is several times faster.
        return FunctionProblem(
            parameters, residual, lambda x: (residual(x + steps) - residual(x)).T / steps[0, 0]
        )


def with_blunders(whole: CurveFit) -> list[CurveFit]:
    """The likely choices of readings to leave out, best first.

    One more is left out while that is likelier than a wider scatter of them all, and while the
    rest can be checked: by one degree of freedom, or three if they state no deviations. A fifth of
    the readings may go, or one.
    """
    fits = [best := whole]
    for _ in range(max(min(len(whole.kept), 50) // 5, 1)):
        if best.freedom < (2 if best.has_deviations else 4) or best.scale == 1:
            break
        rows = np.arange(len(best.kept))
        suspects = np.argsort(-np.abs(best.best.trial.residual))[: min(_SUSPECTS, best.kept.sum())]
        fits += [replace(best, kept=best.kept & (rows != row)) for row in suspects]
        best, last = min(fits, key=lambda each: each.cost), best
        if best is last:
            break
    return sorted((f for f in fits if f.cost < best.cost + _NEGLIGIBLE), key=lambda f: f.cost)
