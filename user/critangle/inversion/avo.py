"""Shuey's R0 and A against time, from a moveout-corrected gather."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.inversion.avo_angles import AngleModel
from critangle.inversion.avo_regression import Estimate, Regression
from critangle.media.layers import Layers
from critangle.media.linearised import GARDNER_B, shuey_basis
from critangle.processing.signal import dominant_frequency, running_mean

MAX_SAMPLES = 4_000_000
USUAL_ANGLE = 30.0
B_SD = 0.5
UNRESOLVED = 100.0  # the standard error of an A that the data say nothing about
_WILD_A = 100.0  # R0 is so near 0 that only the gradient means anything
_LARGE_A = 10.0  # more than this is believed only of an R0 that stands out of the noise
_FALSE_ALARM = 12.0  # noise correlated with itself seldom passes this many of its variances
_SHORT_OF_CRITICAL = 2 / 3  # Shuey's curve cannot follow the rise beyond


@dataclass(frozen=True)
class Settings:
    """How to fit; the fields are described under `avofit`."""

    amin: float = 0.0
    amax: float | None = None
    b: float = GARDNER_B
    b_sd: float = B_SD
    window: float | None = None
    delay: float = 0.0

    def __post_init__(self) -> None:
        require_positive(b_sd=self.b_sd or None, window=self.window or None)
        if not 0 <= self.amin < (USUAL_ANGLE if self.amax is None else self.amax) <= 90:
            raise InputError("amin= and amax= are degrees; keep 0 <= amin < amax <= 90")


@dataclass(frozen=True, eq=False)
class AvoFit:
    """The table, and as [time, trace] the `angles`, the samples `used` and their `model`."""

    table: Table
    gather: Gather
    angles: Array
    used: Array
    model: Array


def avofit(
    gather: Gather, depth: float | None = None, *,
    v0: float | None = None, gradient: float = 0.0, layers: Layers | None = None,
    interface: int | None = None, azimuth: float = 0.0, amin: float = 0.0,
    amax: float | None = None, b: float = GARDNER_B, b_sd: float = B_SD,
    window: float | None = None, delay: float = 0.0,
) -> Table:  # fmt: skip
    """The table `time R0 R0_sd A A_sd G G_sd noise fold angle`, a row a sample.

    It fits R0 [1 + A sin²θ + B (tan²θ - sin²θ)] (Shuey 1985); G is R0 A. Angles come as for
    `incidence`, once `delay` s is taken from the times. They run from `amin` to `amax` degrees, by
    default to 30 or two thirds of a known critical angle. B has the prior `b` ± `b_sd`. A is fitted
    over `window` s, by default a dominant period. Where R0 is lost in the noise, A is damped toward
    0 and `A_sd` grows to 100. Times with fewer than four traces are NaN.
    """
    model = AngleModel(depth, v0, gradient, layers, interface, azimuth)
    return fit_gather(gather, model, Settings(amin, amax, b, b_sd, window, delay)).table


def fit_gather(gather: Gather, model: AngleModel, settings: Settings) -> AvoFit:
    """`avofit`, with the evidence. A gather that cannot be fitted gives NaN and a warning."""
    if not 0 < gather.data.size <= MAX_SAMPLES:
        raise InputError(f"a gather may hold up to {MAX_SAMPLES} samples; cut it with sfwindow")
    finite = np.isfinite(gather.data.T)
    data = np.where(finite, gather.data.T, 0).astype(float)
    peak = np.abs(data).max() or 1.0
    data /= peak
    # A zero is a mute or a dead trace, unless the gather is silent at that time.
    live = finite & data.any(axis=0) & ((data != 0) | ~data.any(axis=1, keepdims=True))
    period = _period(data, gather.dt)
    window = period if settings.window is None else settings.window
    half = round(min(window / gather.dt / 2, gather.nt))
    angles, critical = model.angles(gather.times - settings.delay, gather.offsets, period)
    largest = settings.amax or np.fmin(USUAL_ANGLE, _SHORT_OF_CRITICAL * critical)[:, None]
    used = live & (angles >= settings.amin - 1e-9) & (angles <= largest + 1e-9) & (angles < 89.9)
    basis = shuey_basis(np.where(used, angles, 0))
    basis[..., 0] += settings.b * basis[..., 2]

    regression = Regression(basis, used.astype(float), round(period / gather.dt))
    regression = regression.reweighted(data).reweighted(data)
    estimate = regression.fit(data, settings.b_sd)
    sd = np.sqrt(np.diagonal(estimate.covariance, axis1=1, axis2=2).T[:2]) * regression.widening
    (r0, g, _), (r0_sd, g_sd) = peak * estimate.terms.T, peak * sd
    a, a_sd = _ratio(regression, estimate, data, live, half, settings.b_sd)
    columns = {
        "R0": r0, "R0_sd": r0_sd, "A": a, "A_sd": a_sd, "G": g, "G_sd": g_sd,
        "noise": peak * np.sqrt(estimate.variance),
    }  # fmt: skip
    columns = {name: np.where(regression.solvable, v, np.nan) for name, v in columns.items()}
    columns |= {"fold": used.sum(axis=1), "angle": np.where(used, angles, 0).max(axis=1)}
    _warn_of_gaps(regression.solvable, data)
    table = Table.of({"time": gather.times, **columns}, {"window": window})
    used &= regression.solvable[:, None]
    return AvoFit(table, gather, angles, used, peak * regression.predict(estimate.terms))


def _period(data: Array, dt: float) -> float:
    """The dominant period (s). Stacks of a few traces each lower the noise yet keep a reversal."""
    if len(data) < 4:
        return dt
    stacks = np.stack([part.sum(axis=1) for part in np.array_split(data, 3, axis=1)])
    power = np.sum(np.abs(np.fft.rfft(stacks - stacks.mean(axis=1, keepdims=True))) ** 2, axis=0)
    return 1 / dominant_frequency(np.fft.rfftfreq(len(data), dt), power)


def _ratio(
    regression: Regression, estimate: Estimate, data: Array, live: Array, half: int, b_sd: float
) -> Array:
    """[A, its standard error], from the traces correlated with R0 over `half` samples each way.

    The correlation does not vanish where the wavelet crosses zero. Its residuals across the traces
    give the error whatever the noise's spectrum.
    """
    pilot = estimate.terms[:, :1]
    own_noise = regression.predict(estimate.covariance[:, 0]) * (regression.weights > 0)
    size = np.sqrt(running_mean(pilot**2, half, axis=0) + 1e-12)
    matched = running_mean(pilot * data - own_noise, half, axis=0) / size
    whole = running_mean(~live, half, axis=0) == 0
    regression = Regression(regression.basis, regression.weights * whole, regression.half)
    fit = regression.fit(matched, b_sd)
    r0, g, _ = fit.terms.T
    c = fit.covariance
    # As in Fieller's interval, a ratio has no bounds until its denominator stands out of the noise.
    firm = np.sqrt(np.maximum(r0 * np.abs(r0) - _FALSE_ALARM * c[:, 0, 0], 0))
    a = g * r0 / (r0**2 + c[:, 0, 0])
    a /= 1 + (a / np.maximum(_WILD_A * firm / np.hypot(r0, 1e-30), _LARGE_A)) ** 8
    variance = (c[:, 1, 1] - 2 * a * c[:, 0, 1] + a**2 * c[:, 0, 0]) * regression.widening**2
    error = np.sqrt(variance + (g - a * r0) ** 2)  # what the damping took from A counts too
    a_sd = error / np.maximum(firm, error / UNRESOLVED)
    return np.where(regression.solvable, [a, a_sd], np.nan)


def _warn_of_gaps(solvable: Array, data: Array) -> None:
    loudest = np.argmax(np.median(np.abs(data), axis=1))
    if not data.any():
        caution("a gather holds no signal; its rows are NaN")
    elif not solvable[loudest]:
        caution(
            "the strongest event has under four traces in the range of angles, so its rows are NaN;"
            " check the velocities, raise amax= or record nearer offsets"
        )
