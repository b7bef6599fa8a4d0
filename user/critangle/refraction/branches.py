"""First breaks against distance as straight branches, each faster than the one before.

The first arrival is the lower envelope of the branches. They are added one at a time while each
earns its place, under a law of errors that expects some breaks to be wrong altogether: most often
late, where the first arrival was too faint to see.
"""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.refraction.lines import Origin, correlation_length

_LATE, _EARLY = 0.15, 0.02  # shares of wrong breaks
_MEASURED, _HINTED = (3.0, 1 / 12), (1.8, 1 / 100)  # see _Search.earns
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

    Where the breaks hint at a further branch, too faintly to measure it, `doubt` is the error that
    this leaves in the first head wave's intercept and slowness.
    """

    direct: Branch | None = None
    heads: tuple[Branch, ...] = ()
    doubt: Array | None = None

    @property
    def branches(self) -> tuple[Branch, ...]:
        return (self.direct, *self.heads) if self.direct else self.heads


def find_branches(
    distances: Array, times: Array, trust: Array, period: float, origin: Origin
) -> Side:
    """The branches of breaks (s; NaN for none) at these distances (m), each with a `trust` to 1."""
    known = np.isfinite(times)
    if np.unique(distances[known]).size < 2:
        return Side()
    search = _Search(distances[known], times[known], trust[known], period, origin)
    best = fit = search.improved(np.empty((0, 2)))
    doubt = None
    for count in range(2, min(_MOST_BRANCHES, known.sum() // 2) + 1):
        if search.earns(fit := search.improved(fit.lines), best, *_MEASURED):
            best, doubt = fit, None
        elif search.earns(fit, best, *_HINTED):
            doubt = search.difference(fit, best)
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
        return Side(first, tuple(rest), doubt)
    return Side(None, (first, *rest), doubt)


@dataclass(frozen=True, eq=False)
class _Fit:
    lines: Array  # rows of intercept and slowness, slowest first
    members: Array  # [line, break]
    residuals: Array
    likelihood: float


class _Search:
    def __init__(
        self, distances: Array, times: Array, trust: Array, period: float, origin: Origin
    ) -> None:
        self.x, self.t, self.period, self.origin = distances, times, period, origin
        self.span = max(np.ptp(times) / 2, 2 * period)
        order = np.argsort(distances, kind="stable")
        # Far breaks share their errors, which come of the ground; only near ones show the top.
        self.at_source = bool(distances.min() < 0.12 * distances.max())
        ranks = np.argsort(order)
        self.votes = trust * (1 + self.at_source * len(order) / 12 / (1 + ranks))
        self.early = _EARLY * np.where(self.at_source & (ranks < 3), 0.05, 1)
        # Closer together near the source, where the branches are short.
        ranks = (np.linspace(0, 1, _MOST_ANCHORS) ** 1.5 * (len(order) - 1)).round().astype(int)
        anchors = order[np.union1d(ranks, np.arange(min(len(order), 6)))]
        x, t = np.r_[0, distances[anchors]], np.r_[origin.time, times[anchors]]
        near, far = np.nonzero((x[:, None] < x) & (t[:, None] < t))
        slowness = (t[far] - t[near]) / (x[far] - x[near])
        self.trials = np.vstack([np.column_stack([t[near] - slowness * x[near], slowness]), (0, 0)])
        self.trial_times = self._times(self.trials)

    def improved(self, lines: Array) -> _Fit:
        """The best fit with one more line, from a strict start and from a lenient one."""
        fits, starts = [], [(lines, self.period / 40), (lines, self.period / 8)]
        if len(lines) == 1:  # the one line may cut across both branches
            far = self.votes * (self.x > np.median(self.x))
            starts.append(
                (self._with_best_trial(lines[:0], self.period / 20, far), self.period / 20)
            )
        for start, scale in starts:
            more = self._with_best_trial(start, scale, self.votes)
            for _ in range(len(lines)):  # each old line may now have a better place
                more = self._with_best_trial(more[1:], scale, self.votes)
            fits.append(self._polish(more, scale))
        return max(fits, key=lambda fit: fit.likelihood)

    def starts_direct(self, fit: _Fit) -> bool:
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

    def earns(self, fit: _Fit, simpler: _Fit, closer: float, least: float) -> bool:
        """Whether the added branches are more than scatter or skipped swings.

        A second head wave must also be more than rolling ground, which bends the first: it must
        bring the fit `closer` by this factor, from a misfit of at `least` so many periods.
        """
        slowness, counts = fit.lines[:, 1], fit.members.sum(axis=1)
        if not self.x[fit.members[0]].any() or counts[1:].min() < 3 or slowness[-1] <= 0:
            return False
        gain, contrast = fit.likelihood - simpler.likelihood, (slowness[:-1] / slowness[1:]).min()
        used = fit.members.sum(axis=0) > 0
        inflation = correlation_length(self.x[used], fit.residuals[used])
        if len(slowness) == 2 and self.starts_direct(fit):
            return contrast > 1.1 and gain > (4 + 3 * (counts[0] > 2)) * inflation**0.25
        enough = counts[0] > (1 if self.starts_direct(fit) else 3) and counts[1:].min() > 3
        before, after = (self._misfit(f.lines, used) for f in (simpler, fit))
        enough &= before > max(closer * after, least * self.period)
        return enough and contrast > 1.15 and gain > 10 * np.sqrt(inflation)

    def difference(self, rival: _Fit, fit: _Fit) -> Array:
        """Between their first head waves; halved, or less if the rival's has few of the breaks."""
        if len(fit.lines) == 1 or not self.starts_direct(fit):
            return np.zeros(2)  # with no direct wave, neither is known to be the first interface's
        share = rival.members[1].sum() / max(fit.members[1].sum(), 1)
        return (rival.lines[1] - fit.lines[1]) * min(share, 0.5)

    def _misfit(self, lines: Array, used: Array) -> float:
        """RMS (s) of these breaks about the plain least-squares lines nearest to `lines`."""
        x, t = self.x[used], self.t[used]
        on = self._times(lines)[:, used].argmin(axis=0) == np.arange(len(lines))[:, None]
        design = np.vstack([on, on * x]).T
        return float(np.std(t - design @ np.linalg.lstsq(design, t)[0]))

    def _times(self, lines: Array) -> Array:
        return lines[:, :1] + lines[:, 1:] * self.x

    def _densities(self, residuals: Array, scale: float) -> tuple[Array, Array]:
        """Of a right break (Student's t with 5 degrees of freedom) and of a wrong one."""
        spread = 1 + (residuals / scale) ** 2 / 5
        right = (1 - _LATE - _EARLY) * 0.38 / (scale * spread * spread * spread)
        return right, np.where(residuals > 0, _LATE, self.early) / self.span

    def _with_best_trial(self, lines: Array, scale: float, votes: Array) -> Array:
        envelope = np.minimum(self._times(lines).min(axis=0, initial=np.inf), self.trial_times)
        likelihood = np.log(np.add(*self._densities(self.t - envelope, scale))) @ votes
        return np.vstack([lines, self.trials[likelihood.argmax()]])

    def _polish(self, lines: Array, scale: float) -> _Fit:
        """Expectation-maximisation of the lines and of the breaks' scatter."""
        lines = lines[np.argsort(-lines[:, 1])]
        for _ in range(12):
            times = self._times(lines)
            on = times.argmin(axis=0) == np.arange(len(lines))[:, None]
            residuals = self.t - times.min(axis=0)
            right, wrong = self._densities(residuals, scale)
            trust = right / (right + wrong)
            weights = trust * 6 / (5 + (residuals / scale) ** 2)
            freedom = max(trust.sum() - 2 * len(lines), 1)
            scale = np.clip(
                np.sqrt(weights @ residuals**2 / freedom), self.period / 50, self.period / 6
            )
            for row, own in enumerate(on * weights / scale**2):
                pull = self.origin.weight(lines[row, 0]) if row == 0 and len(lines) > 1 else 0.0
                moments = own.sum() + pull, own @ self.x, own @ self.x**2
                if (size := moments[0] * moments[2] - moments[1] ** 2) > 1e-9 * moments[1] ** 2:
                    t, xt = own @ self.t + pull * self.origin.time, own @ (self.x * self.t)
                    lines[row] = moments[2] * t - moments[1] * xt, moments[0] * xt - moments[1] * t
                    lines[row] /= size
        likelihood = np.log(right + wrong) @ self.votes
        if self.at_source:  # the spread should show the direct wave
            likelihood += np.log(self.origin.weight(lines[0, 0]) * self.origin.sd**2 + 0.05)
        return _Fit(lines, on & (trust > 0.5), residuals, likelihood)
