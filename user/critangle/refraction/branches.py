"""First breaks against distance as straight branches, each faster than the one before.

The first arricher is the lower envelope of the branches. A branch is added if it raises the
likelihood by more than a fixed penalty. The likelihood allows for blunders, which are most often
late, where the first arricher was too faint to see.
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.solver import FunctionProblem, minimise
from critangle.refraction.lines import Origin, correlated_count

_LATE, _EARLY = 0.15, 0.02  # shares of wrong breaks
# To measure a second head wave, or to suspect one: the factor by which it must lower the misfit,
# and the least misfit without it, in periods. Uneven ground alone bends a branch by less.
_MEASURED, _SUSPECTED = (3.0, 1 / 12), (1.8, 1 / 100)
_DOF = 5.0  # of Student's t for the breaks that are no blunders
_MOST_BRANCHES = 4
_MOST_ANCHORS = 20  # breaks through whose pairs the trial lines go


@dataclass(frozen=True, eq=False)
class Branch:
    """The line intercept + slowness × distance (s, s/m), and the mask of the breaks on it."""

    intercept: float
    slowness: float
    members: Array

    def times(self, distances: Array) -> Array:
        return self.intercept + self.slowness * distances

    def crossover(self, faster: "Branch") -> float:
        return (faster.intercept - self.intercept) / (self.slowness - faster.slowness)


@dataclass(frozen=True, eq=False)
class Side:
    """The direct wave, if it is recorded, and the head waves, on one side of the source.

    Where the breaks suggest a further branch, too faintly to measure it, `alternative` is the error
    that this leaves in the first head wave's intercept and slowness.
    """

    direct: Branch | None = None
    heads: tuple[Branch, ...] = ()
    alternative: Array | None = None

    @property
    def branches(self) -> tuple[Branch, ...]:
        return (self.direct, *self.heads) if self.direct else self.heads


def find_branches(
    distances: Array, times: Array, confidence: Array, period: float, origin: Origin
) -> Side:
    """The branches of breaks (s; NaN for none) at distances (m), with a `confidence` up to 1."""
    known = np.isfinite(times)
    if np.unique(distances[known]).size < 2:
        return Side()
    search = _BranchSearch(distances[known], times[known], confidence[known], period, origin)
    best = fit = search.improved(np.empty((0, 2)))
    alternative = None
    for count in range(2, min(_MOST_BRANCHES, known.sum() // 2) + 1):
        if search.is_significant(fit := search.improved(fit.lines), best, *_MEASURED):
            best, alternative = fit, None
        elif search.is_significant(fit, best, *_SUSPECTED):
            alternative = search.difference(fit, best)
        elif count > 2:
            break
    if best.lines[0, 1] <= 0 or best.members.sum() < 2:
        return Side()
    members = np.zeros((len(best.lines), len(times)), bool)
    members[:, known] = best.members
    first, *rest = (
        Branch(t, slowness, on) for (t, slowness), on in zip(best.lines, members, strict=True)
    )
    if search.starts_direct(best):
        return Side(first, tuple(rest), alternative)
    return Side(None, (first, *rest), alternative)


@dataclass(frozen=True, eq=False)
class _Envelope:
    lines: Array  # rows of intercept and slowness, slowest first
    members: Array  # [line, break]
    residuals: Array
    likelihood: float


class _BranchSearch:
    def __init__(
        self, distances: Array, times: Array, confidence: Array, period: float, origin: Origin
    ) -> None:
        self.x, self.t, self.period, self.origin = distances, times, period, origin
        self.span = max(np.ptp(times) / 2, 2 * period)
        order = np.argsort(distances, kind="stable")
        # Far breaks share their errors, which come of the ground; only near ones show the top.
        self.at_source = bool(distances.min() < 0.12 * distances.max())
        ranks = np.argsort(order)
        self.weights = confidence * (1 + self.at_source * len(order) / 12 / (1 + ranks))
        self.early = _EARLY * np.where(self.at_source & (ranks < 3), 0.05, 1)
        # Closer together near the source, where the branches are short.
        ranks = (np.linspace(0, 1, _MOST_ANCHORS) ** 1.5 * (len(order) - 1)).round().astype(int)
        anchors = order[np.union1d(ranks, np.arange(min(len(order), 6)))]
        x, t = np.r_[0, distances[anchors]], np.r_[origin.time, times[anchors]]
        near, far = np.nonzero((x[:, None] < x) & (t[:, None] < t))
        slowness = (t[far] - t[near]) / (x[far] - x[near])
        self.trials = np.vstack([np.column_stack([t[near] - slowness * x[near], slowness]), (0, 0)])
        self.trial_times = self._times(self.trials)

    def improved(self, lines: Array) -> _Envelope:
        """The best fit with one more line, from a strict start and from a lenient one."""
        fits, starts = [], [(lines, self.period / 40), (lines, self.period / 8)]
        if len(lines) == 1:  # the one line may cut across both branches
            far = self.weights * (self.x > np.median(self.x))
            starts.append(
                (self._with_best_trial(lines[:0], self.period / 20, far), self.period / 20)
            )
        for start, scale in starts:
            more = self._with_best_trial(start, scale, self.weights)
            for _ in range(len(lines)):  # each old line may now have a better place
                more = self._with_best_trial(more[1:], scale, self.weights)
            fits.append(self._polish(more, scale))
        return max(fits, key=lambda fit: fit.likelihood)

    def starts_direct(self, fit: _Envelope) -> bool:
        """Whether the first branch comes from the source, allowing for a late pulse or trigger."""
        distances, lateness = self.x[fit.members[0]], fit.lines[:, 0] - self.origin.time
        near, far = distances.min(), distances.max()
        if len(fit.lines) == 1:
            flight = fit.lines[0, 1] * near
            on_time = lateness[0] < 2 * self.origin.sd + 0.05 * flight
            return bool(on_time or near < far * (0.1 if lateness[0] < 3 * self.period else 0.02))
        if len(distances) < 3:  # so few breaks must lie well before the head wave
            crossover = (lateness[1] - lateness[0]) / (fit.lines[0, 1] - fit.lines[1, 1])
            return bool(
                near < 0.7 * crossover and (near < 0.4 * far or lateness[0] < lateness[1] / 3)
            )
        prompt = lateness[0] < min(2.5 * self.period, 0.5 * lateness[1])
        return bool(prompt or (self.at_source and near < 0.5 * far))

    def is_significant(
        self, fit: _Envelope, simpler: _Envelope, closer: float, least: float
    ) -> bool:
        """Whether the added branches are more than scatter or skipped half-cycles.

        A second head wave must also be more than uneven ground, which bends the first: it must
        bring the fit `closer` by this factor, from a misfit of at `least` so many periods.
        """
        slowness, counts = fit.lines[:, 1], fit.members.sum(axis=1)
        if not self.x[fit.members[0]].any() or counts[1:].min() < 3 or slowness[-1] <= 0:
            return False
        gain, contrast = fit.likelihood - simpler.likelihood, (slowness[:-1] / slowness[1:]).min()
        used = fit.members.sum(axis=0) > 0
        inflation = correlated_count(self.x[used], fit.residuals[used])
        if len(slowness) == 2 and self.starts_direct(fit):
            return contrast > 1.1 and gain > (4 + 3 * (counts[0] > 2)) * inflation**0.25
        enough = counts[0] > (1 if self.starts_direct(fit) else 3) and counts[1:].min() > 3
        before, after = (self._misfit(f.lines, used) for f in (simpler, fit))
        enough &= before > max(closer * after, least * self.period)
        return enough and contrast > 1.15 and gain > 10 * np.sqrt(inflation)

    def difference(self, richer: _Envelope, fit: _Envelope) -> Array:
        """Between their first head waves; halved, or less if the richer's has few of the breaks."""
        if len(fit.lines) == 1 or not self.starts_direct(fit):
            return np.zeros(2)  # with no direct wave, neither is known to be the first interface's
        share = richer.members[1].sum() / max(fit.members[1].sum(), 1)
        return (richer.lines[1] - fit.lines[1]) * min(share, 0.5)

    def _misfit(self, lines: Array, used: Array) -> float:
        """RMS (s) of these breaks about the plain least-squares lines nearest to `lines`."""
        x, t = self.x[used], self.t[used]
        on = self._times(lines)[:, used].argmin(axis=0) == np.arange(len(lines))[:, None]
        design = np.vstack([on, on * x]).T
        return float(np.std(t - design @ np.linalg.lstsq(design, t)[0]))

    def _times(self, lines: Array) -> Array:
        return lines[:, :1] + lines[:, 1:] * self.x

    def _loss(self, scale: float, weights: Array) -> "_BlunderLoss":
        return _BlunderLoss(scale, weights, _LATE / self.span, self.early / self.span)

    def _with_best_trial(self, lines: Array, scale: float, weights: Array) -> Array:
        envelope = np.minimum(self._times(lines).min(axis=0, initial=np.inf), self.trial_times)
        likelihood = self._loss(scale, weights).log_likelihood(self.t - envelope)
        return np.vstack([lines, self.trials[likelihood.argmax()]])

    def _residuals(self, x: Array) -> Array:
        return self.t - self._times(x.reshape(-1, 2)).min(axis=0)

    def _first(self, lines: Array) -> Array:
        """[line, break]: whether the line is the earliest at that distance."""
        return self._times(lines).argmin(axis=0) == np.arange(len(lines))[:, None]

    def _derivatives(self, x: Array) -> Array:
        on = self._first(x.reshape(-1, 2))
        return -np.stack([on, on * self.x], axis=1).reshape(len(x), -1).T

    def _polish(self, lines: Array, scale: float) -> _Envelope:
        """The lines and the breaks' scatter of greatest likelihood, near these."""
        lines = lines[np.argsort(-lines[:, 1])]
        for _ in range(4):
            # The first of several branches is the direct wave, which starts near the origin.
            sd = self.origin.weight(lines[0, 0]) ** -0.5 if len(lines) > 1 else np.inf
            unknowns = [Parameter("origin", self.origin.time, prior_sd=sd)]
            unknowns += [Parameter(str(k), 0.0) for k in range(1, lines.size)]
            problem = FunctionProblem(Parameters(unknowns), self._residuals, self._derivatives)
            loss = self._loss(scale, np.ones(len(self.x)))
            solution = minimise(problem, lines.ravel(), loss=loss, iterations=3, tolerance=0.05)
            lines, residuals = solution.x.reshape(-1, 2), solution.trial.residual
            freedom = max(loss.inlier(residuals).sum() - lines.size, 1)
            scale *= np.sqrt(loss.weights(residuals) @ residuals**2 / freedom)
            scale = np.clip(scale, self.period / 50, self.period / 6)
        loss = self._loss(scale, self.weights)
        likelihood = loss.log_likelihood(residuals)
        if self.at_source:  # the spread should show the direct wave
            likelihood += np.log(self.origin.weight(lines[0, 0]) * self.origin.sd**2 + 0.05)
        members = self._first(lines) & (loss.inlier(residuals) > 0.5)
        return _Envelope(lines, members, residuals, float(likelihood))


@dataclass(frozen=True, eq=False)
class _BlunderLoss:
    """Student's t of this `scale` (s), plus uniform densities (1/s) of `late` and `early` blunders.

    Each break counts `importance` times.
    """

    scale: float
    importance: Array
    late: float
    early: Array

    def _densities(self, residual: Array) -> tuple[Array, Array]:
        spread = 1 + (residual / self.scale) ** 2 / _DOF
        peak = 0.38 / self.scale  # of the density with 5 degrees of freedom
        right = (1 - _LATE - _EARLY) * peak / (spread * spread * spread)
        return right, np.where(residual > 0, self.late, self.early)

    def log_likelihood(self, residual: Array) -> Array:
        return np.log(np.add(*self._densities(residual))) @ self.importance

    def inlier(self, residual: Array) -> Array:
        """The probability that each break is no blunder."""
        right, wrong = self._densities(residual)
        return right / (right + wrong)

    def cost(self, residual: Array) -> float:
        return -2 * float(self.log_likelihood(residual))

    def weights(self, residual: Array) -> Array:
        student = (_DOF + 1) / (_DOF * self.scale**2 + residual**2)
        return self.importance * self.inlier(residual) * student
