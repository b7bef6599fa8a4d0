"""How far the readings are trusted: their own deviations, widened to the scatter about the fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.inversion.anisotropy.readings import Readings

Model = Callable[[Readings], Array]  # fits readings, and returns its slowness at each of them

ROUNDING = 1e-7  # relative; tables are stored in single precision
_FIRST_SCATTER = 1e-3
_FALSE_ALARM = 0.003
_TWO_SIGMA = 0.97725


@dataclass(frozen=True, eq=False)
class ReadingWeights:
    """`readings` with the deviations to fit by, and `kept`, the mask of those that are no blunder.

    `scatter` (s/m) is what had to be added to each deviation, in quadrature, for χ² to equal the
    degrees of `freedom` (Paule and Mandel 1982). `student_factor` allows for a scatter that so few
    readings measure; it is 1 while their own deviations account for the misfit.
    """

    readings: Readings
    kept: Array
    freedom: int
    scatter: float
    student_factor: float

    @property
    def widened(self) -> Readings:
        return replace(self.readings, sd=self.readings.sd * self.student_factor)

    def rejects(self, rise: float, constraints: int) -> bool:
        """Whether a simpler model is refuted by raising χ² so much with so many constraints."""
        from scipy import special

        if self.student_factor == 1:
            return bool(rise > special.chdtri(constraints, _FALSE_ALARM))
        # With one or two degrees of freedom the F test would refute nothing, however plain.
        limit = special.fdtri(constraints, max(self.freedom, 3), 1 - _FALSE_ALARM)
        return bool(rise > constraints * limit)


def weigh(readings: Readings, model: Model, unknowns: int) -> ReadingWeights:
    """Drop blunders one by one, a fifth of the readings at most, and measure the rest's scatter."""
    given = readings.sd[np.isfinite(readings.sd)]
    sd = np.nan_to_num(readings.sd, nan=given.max(initial=0))
    readings = replace(readings, sd=np.hypot(sd, ROUNDING * readings.slowness))
    kept = np.ones(len(readings), bool)
    while True:
        part, freedom = readings.select(kept), int(kept.sum()) - unknowns
        scatter, residual = _fit_with_scatter(part, model, freedom)
        may_drop = freedom > 3 and (~kept).sum() < min(len(kept) // 5, 10)
        blunder = _blunder(part, model, freedom, residual) if may_drop else None
        if blunder is None:
            break
        kept[np.flatnonzero(kept)[blunder]] = False
    student_factor = _student_factor(float(np.sum((residual / part.sd) ** 2)), freedom)
    return ReadingWeights(_with_scatter(part, scatter), kept, freedom, scatter, student_factor)


def _with_scatter(readings: Readings, scatter: float) -> Readings:
    return replace(readings, sd=np.hypot(readings.sd, scatter))


def _fit_with_scatter(readings: Readings, model: Model, freedom: int) -> tuple[float, Array]:
    """The added scatter and the residuals. It starts high, lest the fit chase the noise."""
    scatter = _FIRST_SCATTER * float(readings.slowness.mean())
    for _ in range(8):
        residual = readings.slowness - model(_with_scatter(readings, scatter))
        old, scatter = scatter, _excess(residual, readings.sd, freedom)
        change = np.hypot(readings.sd, scatter) / np.hypot(readings.sd, old)
        if np.abs(np.log(change)).max() < 0.2:
            break
    return scatter, residual


def _excess(residual: Array, sd: Array, freedom: int) -> float:
    """Newton's method on 1/χ², which is nearly linear in the added variance."""
    variance = 0.0
    for _ in range(30 if freedom > 0 else 0):
        terms = residual**2 / (sd**2 + variance)
        if (chi2 := terms.sum()) < freedom * (1 + 1e-6):
            break
        variance += (chi2 / freedom - 1) * chi2 / np.sum(terms / (sd**2 + variance))
    return math.sqrt(variance)


def _student_factor(chi2: float, freedom: int) -> float:
    if freedom <= 0 or chi2 <= freedom:
        return 1.0
    from scipy import special

    plausible = chi2 < special.chdtri(freedom, 0.05)
    return 1.0 if plausible else float(special.stdtrit(freedom, _TWO_SIGMA)) / 2


def _blunder(readings: Readings, model: Model, freedom: int, residual: Array) -> int | None:
    """The reading that lies far outside both its own deviation and the others' scatter."""
    if np.sum((residual / readings.sd) ** 2) < freedom + 15:
        return None
    from scipy import special

    limit = special.stdtrit(freedom - 1, 1 - _FALSE_ALARM / (2 * len(readings)))
    rises = {}
    for row in np.argsort(-np.abs(residual) / readings.sd)[:3].tolist():
        others = np.arange(len(readings)) != row
        scatter, left = _fit_with_scatter(readings.select(others), model, freedom - 1)
        judged = _with_scatter(readings, scatter)
        whole = np.sum(((readings.slowness - model(judged)) / judged.sd) ** 2)
        rises[row] = whole - np.sum((left / judged.sd[others]) ** 2)
    worst = max(rises, key=rises.__getitem__)
    return worst if rises[worst] > max(limit**2, 25) else None
