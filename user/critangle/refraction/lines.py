"""A straight line through first breaks, with errors that allow for uneven ground."""

from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import LEAST_SQUARES, Loss, StudentT
from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.solver import FunctionProblem, Solution, minimise
from critangle.fitting.uncertainty import correlation_length, covariance

_NEAR_FIELD = 0.1  # periods by which a break at the source may be out
_BLUNDER = 4.5  # deviations from the line, beyond which a break is left out
_BY_BREAK = ("rows", "distances", "times", "deviations")
_BORROWED = 2  # degrees of freedom that a short branch takes from a guess at the scatter


@dataclass(frozen=True)
class Origin:
    """When (s) a break at the source itself is expected, and the deviation of that."""

    time: float
    sd: float

    def weight(self, intercept: float) -> float:
        """1 / variance of this expectation, which gives way to breaks that contradict it."""
        return 1 / (self.sd**2 + (intercept - self.time) ** 2 / 4)


@dataclass(frozen=True, eq=False)
class Timing:
    """Breaks (s) at distances (m) along one branch, and the deviation (s) that noise gives each.

    `rows` holds a trace for each; a break that was read on a stack stands for its neighbours too.
    `drift` (s) is how far the pulse's change of shape may move the last break against the first.
    """

    rows: Array
    distances: Array
    times: Array
    deviations: Array
    drift: float = 0.0

    def select(self, which: Array) -> "Timing":
        return replace(self, **{name: getattr(self, name)[which] for name in _BY_BREAK})

    def joined(self, other: "Timing") -> "Timing":
        both = {name: np.r_[getattr(self, name), getattr(other, name)] for name in _BY_BREAK}
        return replace(self, **both)


@dataclass(frozen=True, eq=False)
class Line:
    """Time (s) = intercept + slowness (s/m) × distance, through the breaks in `timing`.

    Each row of `errors` is an independent error of (intercept, slowness). `scatter` (s) is that of
    the breaks beyond what noise explains.
    """

    intercept: float
    slowness: float
    errors: Array
    scatter: float
    timing: Timing

    @property
    def slowness_sd(self) -> float:
        return float(np.linalg.norm(self.errors[:, 1]))

    @property
    def residuals(self) -> Array:
        return self.timing.times - self.times(self.timing.distances)

    def times(self, distances: Array) -> Array:
        return self.intercept + self.slowness * distances


def fit_line(
    timing: Timing, period: float, guess: float | None = None, origin: Origin | None = None
) -> Line | None:
    """Weighted least squares, with the scatter that noise does not explain estimated.

    `guess` (s) is a guess at that scatter, and `origin` a further observation of the intercept.
    Blunders are found with a robust loss and left out.
    """
    x, t, noise = timing.distances, timing.times, timing.deviations
    if np.unique(x if origin is None else np.r_[x, 0].round(9)).size < 2:
        return None
    design = np.column_stack([np.ones_like(x), x])
    intercept = Parameter(
        "intercept", origin.time if origin else 0.0, prior_sd=origin.sd if origin else np.inf
    )
    unknowns = Parameters([intercept, Parameter("slowness", 0.0)])

    def fitted(deviations: Array, loss: Loss, start: Array | None) -> Solution:
        weighted = design / deviations[:, None]
        problem = FunctionProblem(
            unknowns, lambda v: weighted @ v - t / deviations, lambda _: weighted
        )
        return minimise(problem, start, loss=loss, iterations=3, tolerance=1e-3)

    borrowed = _BORROWED * (guess is not None or len(x) < 4)
    guess = period / 20 if guess is None else guess
    scatter = period / 10
    line = fitted(np.hypot(noise, scatter), LEAST_SQUARES, None).x
    for _ in range(6):
        variances = noise**2 + scatter**2 + (1e-3 * period) ** 2
        line = fitted(np.sqrt(variances), StudentT(), line).x
        residuals = t - design @ line
        kept = residuals**2 < _BLUNDER**2 * variances
        if not kept.any():
            return None
        freedom = max(kept.sum() - 2, 0)
        excess = residuals**2 * len(x) / max(len(x) - 2, 1) - noise**2
        own = max(np.average(excess, weights=kept / variances**2), 0) * freedom
        scatter = np.sqrt((own + borrowed * guess**2) / max(freedom + borrowed, 1))
    solution = fitted(np.where(kept, np.sqrt(variances), np.inf), LEAST_SQUARES, line)
    if (line := solution.x)[1] <= 0 or np.unique(x[kept]).size + bool(origin) < 2:
        return None
    length = correlated_count(x[kept], (residuals / np.sqrt(variances))[kept])
    # Student's t: few independent breaks leave the scatter itself uncertain.
    independent = max((freedom + borrowed) / length, 2)
    student = 1 + 1.2 / independent
    errors = np.linalg.cholesky(covariance(solution)).T * np.sqrt(length) * student
    tilt = timing.drift / (x[kept].max() - (0 if origin else x[kept].min()) or np.inf)
    errors = np.vstack([errors, (0 if origin else -tilt * x[kept].mean(), tilt)])
    return Line(float(line[0]), float(line[1]), errors, float(scatter), timing.select(kept))


def fit_direct(timing: Timing, period: float, guess: float, origin: Origin) -> Line | None:
    """The direct wave, which starts at the origin unless its breaks show a delay.

    The two readings are weighed by their probabilities, and their difference joins the errors.
    """
    plain = fit_line(timing, period, guess)
    if plain is None:
        return fit_line(timing, period, guess, origin)
    # Within a wavelength of the source, the slower waves have not yet separated from the first.
    near_field = _NEAR_FIELD * period / (1 + (timing.distances * plain.slowness / period) ** 2)
    deviations = np.hypot(timing.deviations, np.minimum(near_field, 3 * plain.scatter))
    drift = float(np.hypot(timing.drift, np.ptp(near_field) / 4))
    timing = replace(timing, deviations=deviations, drift=drift)
    anchored, free = fit_line(timing, period, guess, origin), fit_line(timing, period, guess)
    if anchored is None or free is None:
        return anchored or free
    share = _chance_on_time(plain, period, origin)
    gap = np.array([free.intercept - anchored.intercept, free.slowness - anchored.slowness])
    errors = [np.sqrt(share) * anchored.errors, np.sqrt(1 - share) * free.errors]
    return replace(
        anchored if share > 0.5 else free,
        intercept=float(free.intercept - share * gap[0]),
        slowness=float(free.slowness - share * gap[1]),
        errors=np.vstack([*errors, np.sqrt(share * (1 - share)) * gap]),
    )


def _chance_on_time(line: Line, period: float, origin: Origin) -> float:
    """Probability that the line starts at the origin, and not anywhere within a period of it."""
    late = line.intercept - origin.time
    nearest = line.timing.distances == line.timing.distances.min()
    # Velocity that rises with depth also leaves an intercept, but the nearest break is then early.
    late += 2 * np.clip(line.residuals[nearest].mean(), -max(late, 0) / 2, 0)
    sd = np.hypot(origin.sd, np.linalg.norm(line.errors[:, 0]))
    odds = np.hypot(period, sd) / sd * (1 + (late / sd) ** 2 / 10) ** -5.5
    return float(odds / (1 + odds))


def correlated_count(distances: Array, residuals: Array) -> float:
    """How many neighbouring residuals are worth one independent residual."""
    ordered = residuals[np.argsort(distances, kind="stable")]
    if len(ordered) < 5 or not ordered.any():
        return 1.0
    return correlation_length(ordered[1:] @ ordered[:-1] / (ordered @ ordered), len(ordered) / 3)
